//! The model at work on one band of one plane. Encoder and decoder share every line of it.

use imgz_entropy::lanes::{LAST_TABLE, MAX_SHIFT};
use imgz_predict::lanes::{pair, weighted_sum};
use imgz_residual::lanes::{FRACTION_BITS, doubt};
use imgz_simd::{LANES, Lanes, Mask, Simd};

use crate::band::{BLOCK_STEPS, Band, Bands, LEAD, LINE};
use crate::classes::{Block, GROUP_LANES};
use crate::model::{Model, Tap};

/// Errors are kept in eighths.
const ERROR_BITS: u32 = 3;
/// The scale estimates the error's size with this many bits of fraction: its weights are in 64ths.
pub const SCALE_BITS: u32 = ERROR_BITS + 6;
/// The smallest scale that has tables of its own is 2 to this power: a sixteenth.
const FIRST_OCTAVE: i32 = SCALE_BITS as i32 - 4;
/// Tables depend on the prediction's fraction for this many octaves, up to a scale of 1.
const DOUBT_OCTAVES: i32 = 4;
/// Each octave above this one, where the scale reaches 4, stores one more low bit as it is.
const LAST_WHOLE_OCTAVE: i32 = SCALE_BITS as i32 + 2;

/// How far each lane is behind lane 0.
static LAGS: [i32; LANES] = {
    let mut lags = [0; LANES];
    let mut lane = 0;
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

#[derive(Debug, Default)]
pub struct Kernel {
    /// Where the sample being coded lies in a window.
    pub own: usize,
    pub taps: Vec<usize>,
    pub scale_taps: Vec<usize>,
    /// For each class, each tap's pair of weights.
    pub class_weights: Vec<i32>,
    /// The same for the lanes whose taps would leave the band at the bottom or the image at the top.
    pub rim_weights: Vec<(usize, Vec<i32>)>,
    /// Each tap's weights for each lane, in the current block.
    weights: Vec<[i32; LANES]>,
    scale_weights: Vec<i32>,
    scale_floor: i32,
    tables_per_octave: i32,
    doubt_bits: u32,
    /// Samples are kept less this, so that they fit signed 16 bits.
    pub middle: u16,
    pub lowest: i32,
    pub highest: i32,
}

impl Kernel {
    /// Gets ready for a band of a plane whose samples reach `max`.
    pub fn prepare(&mut self, model: &Model, bands: &Bands, band: &Band, plane: usize, max: u16) {
        self.own = bands.offset(plane, (0, 0));
        self.taps.clear();
        self.scale_taps.clear();
        for source in &model.sources {
            let offset = |&tap: &Tap| bands.offset(plane - source.distance, tap);
            self.taps.extend(source.taps().iter().map(offset));
            self.scale_taps.extend(source.scale_taps().iter().map(offset));
        }
        self.weights.resize(self.taps.len(), [0; LANES]);
        (self.tables_per_octave, self.doubt_bits) = (model.tables_per_octave, model.doubt_bits);
        self.middle = max.div_ceil(2);
        (self.lowest, self.highest) = (-i32::from(self.middle), i32::from(max - self.middle));

        self.class_weights = paired(&model.weights);
        let top = 0..if band.top == 0 { 3.min(band.rows - 1) } else { 0 };
        let rim = |lane| (lane, paired(&without_missing_rows(model, band, lane)));
        self.rim_weights.clear();
        self.rim_weights.extend(top.chain([band.rows - 1]).map(rim));
    }

    pub fn set_scale_weights(&mut self, model: &Model) {
        self.scale_weights = paired(&model.scale_weights);
        self.scale_floor = model.scale_weights[2 * self.scale_taps.len()] << ERROR_BITS;
    }

    /// Gives each lane the weights of its class, where a block with other classes begins.
    #[inline(always)]
    pub fn enter_step(&mut self, map: &[Block], step: usize) {
        let index = step / BLOCK_STEPS;
        if !step.is_multiple_of(BLOCK_STEPS) || (index > 0 && map[index] == map[index - 1]) {
            return;
        }
        let block = map[index];
        let taps = self.taps.len();
        for (group, class) in block.into_iter().enumerate() {
            let pairs = &self.class_weights[usize::from(class) * taps..][..taps];
            for (lanes, &pair) in self.weights.iter_mut().zip(pairs) {
                lanes[group * GROUP_LANES..][..GROUP_LANES].fill(pair);
            }
        }
        for (lane, pairs) in &self.rim_weights {
            let pairs = &pairs[usize::from(block[lane / GROUP_LANES]) * taps..][..taps];
            for (lanes, &pair) in self.weights.iter_mut().zip(pairs) {
                lanes[*lane] = pair;
            }
        }
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&self, simd: S, samples: &[i32]) -> Lanes<S> {
        // Just under the highest value, so that the next likeliest is the one below.
        weighted_sum(simd, samples, &self.taps, &self.weights)
            .clamp(self.lowest << FRACTION_BITS, (self.highest << FRACTION_BITS) - 1)
    }

    #[inline(always)]
    pub fn doubt<S: Simd>(&self, prediction: Lanes<S>) -> Lanes<S> {
        doubt(prediction, self.doubt_bits)
    }

    /// The table and the shift to code with.
    #[inline(always)]
    pub fn context<S: Simd>(
        &self,
        simd: S,
        errors: &[i32],
        doubt: Lanes<S>,
    ) -> (Lanes<S>, Lanes<S>) {
        let mut scale = Lanes::splat(simd, self.scale_floor);
        for (&tap, &weights) in self.scale_taps.iter().zip(&self.scale_weights) {
            scale = scale + Lanes::load(simd, &errors[tap..]).dot_pairs(scale.same(weights));
        }
        // Octaves above the first, in 128ths.
        let octaves = (scale.max(scale.same(1 << FIRST_OCTAVE)).float_bits() >> 16)
            - ((127 + FIRST_OCTAVE) << 7);
        let step = octaves.dot_pairs(scale.same(self.tables_per_octave)) >> 7;
        let split = (DOUBT_OCTAVES * self.tables_per_octave) * ((1 << self.doubt_bits) - 1);
        let table = ((step << self.doubt_bits) + doubt).min(step + split) + 1;
        let shift = (octaves >> 7) - (LAST_WHOLE_OCTAVE - FIRST_OCTAVE);
        (table.min(scale.same(LAST_TABLE)), shift.clamp(0, MAX_SHIFT))
    }

    /// Stores this step's samples. Outside the image they repeat a neighbour.
    #[inline(always)]
    pub fn put_samples<S: Simd>(
        &self,
        simd: S,
        samples: &mut [i32],
        new: Lanes<S>,
        edge: Option<Edge<S>>,
    ) {
        let (west, north_east) = self.neighbours(simd, samples);
        let new = match edge {
            Some(edge) => edge.inside.select(new, edge.before.select(north_east, west) >> 16),
            None => new,
        };
        (new << 16 | west.shr_unsigned(16)).store(&mut samples[self.own..]);
    }

    /// Stores how far this step's predictions were off.
    #[inline(always)]
    pub fn put_errors<S: Simd>(
        &self,
        simd: S,
        errors: &mut [i32],
        (samples, prediction): (Lanes<S>, Lanes<S>),
        edge: Option<Edge<S>>,
    ) {
        let (west, north_east) = self.neighbours(simd, errors);
        let error = ((samples << FRACTION_BITS) - prediction).abs() >> (FRACTION_BITS - ERROR_BITS);
        let error = error.min(error.same(i16::MAX.into()));
        let mean = ((error << 1) + (west + north_east).shr_unsigned(16) * 3) >> 3;
        let cells = mean << 16 | error;
        match edge {
            Some(edge) => edge.inside.select(cells, edge.before.select(north_east, west)),
            None => cells,
        }
        .store(&mut errors[self.own..]);
    }

    #[inline(always)]
    fn neighbours<S: Simd>(&self, simd: S, cells: &[i32]) -> (Lanes<S>, Lanes<S>) {
        let line = &cells[self.own - LINE - 1..][..LANES + 1];
        (Lanes::load(simd, &line[1..]), Lanes::load(simd, line))
    }
}

/// What lies outside the image at this step, if anything does.
#[inline(always)]
pub fn edge<S: Simd>(simd: S, band: &Band, step: usize) -> Option<Edge<S>> {
    if band.is_full(step) {
        return None;
    }
    let lags = Lanes::load(simd, &LAGS);
    // Differences are held to the range of the lags, so that any width fits a lane.
    let near = |column: usize| step.saturating_sub(LEAD - 1 + column).min(2 * LANES) as i32;
    let (entered, left) = (lags.same(near(0)), lags.same(near(band.width)));
    let inside = lags.less(entered.min(lags.same(2 * band.rows as i32))) & (left - 1).less(lags);
    Some(Edge { inside, before: (entered - 1).less(lags) })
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
