//! The model at work on one band of one plane. Encoder and decoder share every line of it.

use imgz_entropy::lanes::MAX_SHIFT;
use imgz_predict::lanes::{Weights, pair, weighted_sum};
use imgz_residual::lanes::FRACTION_BITS;
use imgz_simd::{LANES, Lanes, Mask, Simd};

use crate::band::{Band, LEAD, Own, Site, Window, offset, window};
use crate::classes::{Block, GROUP_LANES};
use crate::echo::{Echo, HINT_BITS, Neighbours};
use crate::model::{MAX_REFERENCES, Model, OWN_TAPS, REFERENCE_TAPS, Tap};

/// Errors are kept in eighths.
const ERROR_BITS: u32 = 3;
/// The scale estimates the error's size with this many bits of fraction: its weights are in 64ths.
const SCALE_BITS: i32 = ERROR_BITS as i32 + 6;
/// The smallest scale that has tables of its own is 2 to this power: a sixteenth.
const FIRST_OCTAVE: i32 = SCALE_BITS - 4;
/// Each octave above this one, where the scale reaches 4, stores one more low bit as it is.
const LAST_WHOLE_OCTAVE: i32 = SCALE_BITS + 2;
/// The first own taps cover the step just before, so a decoder should read them last.
const NEAR_TAPS: usize = 2;

pub const HERE: usize = offset((0, 0));
pub const WEST: usize = offset((-1, 0));
pub const NORTH_EAST: usize = offset((1, -1));
pub const OWN_OFFSETS: [usize; OWN_TAPS.len()] = offsets(OWN_TAPS);
pub const REFERENCE_OFFSETS: [usize; REFERENCE_TAPS.len()] = offsets(REFERENCE_TAPS);

const fn offsets<const N: usize>(taps: [Tap; N]) -> [usize; N] {
    let (mut offsets, mut tap) = ([0; N], 0);
    while tap < N {
        offsets[tap] = offset(taps[tap]);
        tap += 1;
    }
    offsets
}

/// How far each lane is behind lane 0.
static LAGS: [i32; LANES] = {
    let (mut lags, mut lane) = ([0; LANES], 0);
    while lane < LANES {
        lags[lane] = 2 * lane as i32;
        lane += 1;
    }
    lags
};

/// The lanes that are inside the image at one step, and those that have yet to enter it.
#[derive(Clone, Copy)]
pub struct Edge<S: Simd> {
    pub inside: Mask<S>,
    before: Mask<S>,
}

impl<S: Simd> Edge<S> {
    #[inline(always)]
    pub fn new(simd: S, band: &Band, step: usize) -> Self {
        let lags = Lanes::load(simd, &LAGS);
        // Differences are held to the range of the lags, so that any width fits a lane.
        let near = |column: usize| step.saturating_sub(LEAD - 1 + column).min(2 * LANES) as i32;
        let (entered, left) = (near(0), near(band.width));
        let inside = lags.less(lags.same(entered.min(2 * band.rows as i32)))
            & lags.same(left - 1).less(lags);
        Self { inside, before: lags.same(entered - 1).less(lags) }
    }

    /// Outside the image a cell repeats a neighbour: the north-eastern one on the left, else the
    /// western one.
    #[inline(always)]
    fn outside(self, simd: S, cells: &Window) -> Lanes<S> {
        self.before
            .select(Lanes::load(simd, &cells[NORTH_EAST..]), Lanes::load(simd, &cells[WEST..]))
    }
}

/// Stores one step's samples.
#[inline(always)]
pub fn put_samples<S: Simd>(
    simd: S,
    own: &mut Own<'_>,
    step: usize,
    new: Lanes<S>,
    edge: Option<Edge<S>>,
) {
    let cells = own.window(step);
    let new = match edge {
        Some(edge) => edge.inside.select(new, edge.outside(simd, cells) >> 16),
        None => new,
    };
    (new << 16 | Lanes::load(simd, &cells[WEST..]).shr_unsigned(16)).store(&mut cells[HERE..]);
    own.hand_down(step);
}

/// Stores how far one step's predictions were off.
#[inline(always)]
pub fn put_errors<S: Simd>(
    simd: S,
    own: &mut Own<'_>,
    step: usize,
    (samples, prediction): (Lanes<S>, Lanes<S>),
    edge: Option<Edge<S>>,
) {
    let cells = own.window(step);
    let error = ((samples << FRACTION_BITS) - prediction).abs() >> (FRACTION_BITS - ERROR_BITS);
    let error = error.min(error.same(i16::MAX.into()));
    let means = (Lanes::load(simd, &cells[WEST..]) + Lanes::load(simd, &cells[NORTH_EAST..]))
        .shr_unsigned(16);
    let new = ((error << 1) + means * 3) >> 3 << 16 | error;
    match edge {
        Some(edge) => edge.inside.select(new, edge.outside(simd, cells)),
        None => new,
    }
    .store(&mut cells[HERE..]);
    own.hand_down(step);
}

/// Runs `$body` for each step of a band, with the step's number, its [`Site`] and its [`Edge`]. The
/// body is compiled twice, so that blocks wholly inside the image pay nothing for edges.
macro_rules! each_step {
    ($simd:expr, $band:expr, $plane:expr, $block:ident => $enter:expr, |$step:ident, $site:ident, $edge:ident| $body:expr) => {
        for $block in 0..$band.steps() / $crate::band::BLOCK_STEPS {
            let () = $enter;
            let $site = &mut $plane.site($block);
            let steps = (0..$crate::band::BLOCK_STEPS)
                .map(|step| $block * $crate::band::BLOCK_STEPS + step);
            if $band.is_full($block) {
                for $step in steps {
                    let $edge = None;
                    $body
                }
            } else {
                for $step in steps {
                    let $edge = Some($crate::kernel::Edge::new($simd, $band, $step));
                    $body
                }
            }
        }
    };
}
pub(crate) use each_step;

/// One plane that the predictor reads.
#[derive(Debug, Clone, Default)]
pub struct Taps {
    /// Each tap's weights for each lane, in the current block.
    weights: [Weights; OWN_TAPS.len()],

    pub count: usize,
}

#[derive(Debug, Default)]
pub struct Kernel {
    pub own: Taps,
    /// Those that the model lacks have no taps.
    pub references: [Taps; MAX_REFERENCES],
    pub tap_count: usize,
    /// For each class, each tap's pair of weights.
    pub class_weights: Vec<i32>,
    /// The same for the lanes whose taps would leave the band at the bottom or the image at the top.
    pub rim_weights: Vec<(usize, Vec<i32>)>,
    scale_weights: [i32; 3],
    scale_floor: i32,
    /// The bits of an octave, in a float, that do not count towards the table.
    coarseness: i32,
    pub echo: Echo,

    hinted_tables: i32,
    /// Samples are kept less this, so that they fit signed 16 bits.
    pub middle: u16,
    /// The bounds of a prediction.
    lowest: i32,
    highest: i32,
}

impl Kernel {
    /// Gets ready for a band of a plane whose samples reach `max`.
    pub fn prepare(&mut self, model: &Model, band: &Band, max: u16) {
        for (index, taps) in std::iter::once(&mut self.own).chain(&mut self.references).enumerate()
        {
            taps.count = model.sources.get(index).map_or(0, |source| source.tap_count);
        }
        self.tap_count = model.tap_count();
        let [a, b, c, d, e, f, floor] = model.scale_weights;
        self.scale_weights = [pair(a, b), pair(c, d), pair(e, f)];
        self.scale_floor = floor << ERROR_BITS;
        self.coarseness = 23 - model.octave_bits as i32;
        self.echo = model.echo;
        self.hinted_tables = (model.echo.octaves() << model.octave_bits) * ((1 << HINT_BITS) - 1);
        self.middle = max.div_ceil(2);
        self.lowest = -i32::from(self.middle) << FRACTION_BITS;
        // Just under the highest value, so that the next likeliest is the one below.
        self.highest = (i32::from(max - self.middle) << FRACTION_BITS) - 1;

        self.class_weights = paired(&model.weights);
        let top = 0..if band.top == 0 { 3.min(band.rows - 1) } else { 0 };
        let rim = |lane| (lane, paired(&without_missing_rows(model, band, lane)));
        self.rim_weights.clear();
        self.rim_weights.extend(top.chain([band.rows - 1]).map(rim));
        self.rim_weights.retain(|(_, weights)| *weights != self.class_weights);
    }

    /// Gives each lane the weights of its class in a block, unless it has them from the block before.
    #[inline(always)]
    pub fn enter_block(&mut self, map: &[Block], index: usize) {
        if index > 0 && map[index] == map[index - 1] {
            return;
        }
        let mut first = 0;
        for taps in std::iter::once(&mut self.own)
            .chain(&mut self.references)
            .take_while(|taps| taps.count > 0)
        {
            let range = |class: u8| {
                let start = usize::from(class) * self.tap_count + first;
                start..start + taps.count
            };
            let [a, b, c, d] = map[index].map(|class| &self.class_weights[range(class)]);
            for ((((lanes, &a), &b), &c), &d) in taps.weights.iter_mut().zip(a).zip(b).zip(c).zip(d)
            {
                lanes
                    .0
                    .copy_from_slice([a, b, c, d].map(|pair| [pair; GROUP_LANES]).as_flattened());
            }
            for (lane, pairs) in &self.rim_weights {
                let pairs = &pairs[range(map[index][lane / GROUP_LANES])];
                taps.weights.iter_mut().zip(pairs).for_each(|(lanes, &pair)| lanes.0[*lane] = pair);
            }
            first += taps.count;
        }
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&self, simd: S, site: &Site<'_>, step: usize) -> Lanes<S> {
        let (own, Taps { weights, count }) = (window(site.samples.span, step), &self.own);
        let (near, far) = OWN_OFFSETS.split_at(NEAR_TAPS);
        let mut sum = weighted_sum(
            simd,
            Lanes::splat(simd, 0),
            own,
            far,
            &weights[NEAR_TAPS..],
            count - NEAR_TAPS,
        );
        for (taps, span) in self.references.iter().zip(site.references) {
            if taps.count == 0 {
                break;
            }
            sum = weighted_sum(
                simd,
                sum,
                window(span, step),
                &REFERENCE_OFFSETS,
                &taps.weights,
                taps.count,
            );
        }
        weighted_sum(simd, sum, own, near, weights, NEAR_TAPS).clamp(self.lowest, self.highest)
    }

    /// The table and the shift to code with.
    #[inline(always)]
    pub fn context<S: Simd>(
        &self,
        simd: S,
        site: &Site<'_>,
        step: usize,
        prediction: Lanes<S>,
    ) -> (Lanes<S>, Lanes<S>) {
        let hint = match self.echo {
            Echo::Ignored => prediction.same(0),
            Echo::Hinted => Neighbours::new(simd, site, step).nearness(prediction),
            Echo::Coded => Neighbours::new(simd, site, step).likeness(),
        };
        let (own, guide) = (window(site.errors.span, step), window(site.guide, step));
        let mut scale = prediction.same(self.scale_floor);
        for (cells, weights) in
            [&own[WEST..], &own[NORTH_EAST..], &guide[HERE..]].into_iter().zip(self.scale_weights)
        {
            scale = scale + Lanes::load(simd, cells).dot_pairs(scale.same(weights));
        }
        let octaves =
            scale.max(scale.same(1 << FIRST_OCTAVE)).float_bits() - ((127 + FIRST_OCTAVE) << 23);
        let shift = ((octaves >> 23) - (LAST_WHOLE_OCTAVE - FIRST_OCTAVE)).clamp(0, MAX_SHIFT);
        let level = octaves >> octaves.same(self.coarseness);
        (((level << HINT_BITS) + hint).min(level + self.hinted_tables), shift)
    }
}

fn paired(weights: &[i32]) -> Vec<i32> {
    weights.as_chunks().0.iter().map(|&[low, high]| pair(low, high)).collect()
}

/// The weights for a lane. Those above the image go to the western neighbour, and those below the
/// band to the reference's own place.
fn without_missing_rows(model: &Model, band: &Band, lane: usize) -> Vec<i32> {
    let mut all = model.weights.clone();
    for mut weights in all.chunks_exact_mut(2 * model.tap_count()) {
        for source in &model.sources {
            for (tap, &(_, dy)) in source.taps().iter().enumerate() {
                let heir = match (band.top + lane).checked_add_signed(dy) {
                    None => source.west(),
                    Some(row) if row >= band.top + band.rows => 1,
                    Some(_) => continue,
                };
                weights[heir] += std::mem::take(&mut weights[2 * tap])
                    + std::mem::take(&mut weights[2 * tap + 1]);
            }
            weights = &mut weights[2 * source.tap_count..];
        }
    }
    all
}
