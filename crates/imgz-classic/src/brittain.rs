//! Brittain and El-Sakka's pipeline: block matching, with the five tables coded by context mixing.
//!
//! The paper hands each table to PAQ6. Here the tables are interleaved in one arithmetic code, so
//! that an entry's context can be the samples around it.

use imgz_entropy::binary::{BitCoder, Counter, Decoder, Encoder, NumberModel};
use imgz_entropy::mixing::ContextMixer;
use imgz_lz2d::{Lz2dError, Match, Params, PlainCoder, Preset, Site, TableCoder};
use imgz_predict::{Neighbours, gap};

use crate::catalogue::Kind;
use crate::error::Failure;
use crate::{Layer, Method};

fn params(method: &Method, preset: Preset) -> Params {
    let mut params = Params::new(preset).with_exhaustive_search(method.get("search") == Some(1));
    let mut set = |name: &str, with: fn(Params, u32) -> Params| {
        params = method.get(name).map_or(params, |value| with(params, value));
    };
    set("search-width", |params, value| params.with_search_width(value as u8));
    set("search-height", |params, value| params.with_search_height(value as u8));
    set("threshold", |params, value| params.with_threshold(value as u16));
    set("min-match-size", |params, value| params.with_min_match_size(value as u16));
    set("max-mse", |params, tenths| params.with_max_mse(f64::from(tenths) / 10.0));
    set("no-match-block-width", |p, width| {
        p.with_no_match_block(width as u8, p.no_match_block().1)
    });
    set("no-match-block-height", |p, height| {
        p.with_no_match_block(p.no_match_block().0, height as u8)
    });
    params
}

/// The methods that `preset=auto` stands for, or none for any other preset.
pub(crate) fn presets(method: &Method) -> Vec<Method> {
    // Past the four presets stands "auto".
    let count = Preset::ALL.len() as u32;
    (0..count)
        .filter(|_| method.get("preset") == Some(count))
        .map(|preset| method.with("preset", preset))
        .collect()
}

pub(crate) fn encode(method: &Method, layer: &Layer, out: &mut Vec<u8>) -> Result<(), Failure> {
    let params = &params(method, Preset::ALL[method.get("preset").unwrap_or(0) as usize]);
    if method.kind == Kind::Gs2dlzPlain {
        let mut coder = PlainCoder::new(Encoder::new(out));
        imgz_lz2d::encode(layer.plane(), layer.max(), params, &mut coder)?;
        coder.into_inner().finish();
    } else {
        let mut model = Model::new(Encoder::new(out), layer);
        imgz_lz2d::encode(layer.plane(), layer.max(), params, &mut model)?;
        model.coder.finish();
    }
    Ok(())
}

pub(crate) fn decode(method: &Method, bytes: &[u8], layer: &mut Layer) -> Result<(), Failure> {
    // The presets agree on the one thing that decoding needs.
    let params = &params(method, Preset::Natural);
    let decoder = if method.kind == Kind::Gs2dlzPlain {
        let mut coder = PlainCoder::new(Decoder::new(bytes));
        imgz_lz2d::decode(&mut coder, layer.max(), params, layer.plane_mut())?;
        coder.into_inner()
    } else {
        let mut model = Model::new(Decoder::new(bytes), layer);
        imgz_lz2d::decode(&mut model, layer.max(), params, layer.plane_mut())?;
        model.coder
    };
    Ok(decoder.finish()?)
}

const CONTEXTS: usize = 8;
/// Sets of weights for each table: one for each kind of decision about a difference.
const MIXERS: usize = 36;

struct Model<C> {
    coder: C,
    has_match: [Counter; 4],
    recent_matches: usize,
    match_fields: [NumberModel; 4],
    differences: ContextMixer<CONTEXTS>,
    /// For each column, with one to spare at each end, the size of the latest difference in it.
    recent: Vec<u16>,
}

/// Two steps an octave, up to 33.
fn magnitude(value: u32) -> usize {
    let octave = (value | 2).ilog2() - 1;
    (2 * octave + (value >> octave)).min(33) as usize
}

fn signed(value: i32) -> usize {
    2 * magnitude(value.unsigned_abs()) + usize::from(value < 0)
}

impl<C: BitCoder> Model<C> {
    fn new(coder: C, layer: &Layer) -> Self {
        let table_bits = (layer.samples.len().ilog2() + 2).clamp(10, 17);
        Self {
            coder,
            has_match: Default::default(),
            recent_matches: 0,
            match_fields: Default::default(),
            differences: ContextMixer::new(table_bits, 2 * MIXERS, 10),
            recent: vec![0; layer.width + 2],
        }
    }

    fn contexts(&self, site: &Site) -> [usize; CONTEXTS] {
        let Neighbours { w, ww, n, nw, ne, nn, .. } = site.around;
        let base = i32::from(site.prediction);
        let [left, above, right] = [0, 1, 2].map(|i| u32::from(self.recent[site.x + i]));
        let slope =
            w.abs_diff(nw) + n.abs_diff(nw) + n.abs_diff(ne) + w.abs_diff(ww) + n.abs_diff(nn);
        let (errors, slope) = (magnitude(left + above + right / 2), magnitude(slope));
        let energy = errors + slope;
        let texture =
            [w, n, nw, ne, ww, nn].iter().fold(0, |bits, &v| 2 * bits + usize::from(v > base));
        let contexts = [
            [errors, slope, 0],
            [signed(gap(&site.around) - base), energy, 0],
            [signed(w - base), signed(n - base), 0],
            [signed(w + n - nw - base), energy / 2, 0],
            [signed(n + ne - site.around.nne - base), signed(2 * w - ww - base), 0],
            [texture, energy / 4, 0],
            // Learns which values an image uses at all.
            [site.prediction.into(), 0, 0],
            [signed(ne - base), signed(nw - base), energy / 8],
        ];
        let table = usize::from(site.matched.is_some());
        contexts.map(|[a, b, c]| {
            let key = (a << 16 | b << 8 | c << 1 | table) as u32;
            (key.wrapping_mul(0x9e37_79b1) >> 15) as usize
        })
    }
}

impl<C: BitCoder> TableCoder for Model<C> {
    fn block(&mut self, matched: Option<Match>) -> Result<Option<Match>, Lz2dError> {
        if self.coder.is_overrun() {
            return Err(Lz2dError::Truncated);
        }
        let has_match =
            self.has_match[self.recent_matches].code(&mut self.coder, matched.is_some());
        self.recent_matches = self.recent_matches % 2 * 2 + usize::from(has_match);
        if !has_match {
            return Ok(None);
        }
        matched.unwrap_or_default().code(&mut self.coder, &mut self.match_fields).map(Some)
    }

    /// Codes the difference as: zero or not, its sign, its bit length in unary, and its bits.
    fn sample(&mut self, site: &Site, sample: u16) -> Result<u16, Lz2dError> {
        let (contexts, table) = (self.contexts(site), usize::from(site.matched.is_some()));
        let mut decide = |bit: bool, node: usize, mixer: usize| {
            let contexts = contexts.map(|context| context + node);
            self.differences.code(&mut self.coder, bit, contexts, table * MIXERS + mixer)
        };
        let (actual, mut size, mut is_below) =
            (u32::from(sample.abs_diff(site.prediction)), 0, false);
        if decide(actual > 0, 0, 0) {
            is_below = decide(sample < site.prediction, 1, 1);
            let (side, mut len) = (usize::from(is_below), 1);
            while len < 16 && decide(actual >> len > 0, 2 * len + side, 1 + len) {
                len += 1;
            }
            size = 1;
            for at in (0..len - 1).rev() {
                // Each length has a tree of its own for its top five bits. Lower bits share a node.
                let node = 32
                    + 2 * ((1 << (len - 1).min(5))
                        + 32 * len.saturating_sub(6)
                        + if size < 32 { size } else { 0 });
                size = 2 * size + usize::from(decide(actual >> at & 1 == 1, node + side, 20 + at));
            }
        }
        self.recent[site.x + 1] = size as u16;
        let step = if is_below { u16::checked_sub } else { u16::checked_add };
        step(site.prediction, size as u16).ok_or(Lz2dError::Sample)
    }
}
