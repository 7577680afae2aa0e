//! The whole model of one component: predicts a sample, codes it, and learns from it.

use imgz_entropy::binary::{BitCoder, NumberModel};
use imgz_entropy::lanes::exp2;
use imgz_simd::floats::Eight;
use imgz_simd::vector::{f32x8, prelude::*};
use imgz_simd::{Level, Simd, dispatch};

use crate::contexts::{self, Key, hash};
use crate::effort::{EFFORTS, Effort};
use crate::least_squares::{self, LeastSquares, Taps};
use crate::scale::Scale;
use crate::sheet::{Cell, Sheet};
use crate::softmax::{BINS, FINE_BITS, LAST, MAX_TABLES, Softmax};
use crate::taps::{self, Tap};

const MAX_WINDOWS: usize = 3;

fn table_bits(effort: &Effort, samples: usize) -> u32 {
    (samples.ilog2() + 3).clamp(12, effort.table_bits)
}

pub fn scratch_bytes(width: usize, samples: usize) -> usize {
    let effort = &EFFORTS[EFFORTS.len() - 1];
    let windows = effort.windows.iter().map(|window| least_squares::scratch_bytes(window, width));
    windows.fold((4 << table_bits(effort, samples)) + 32 * width + (1 << 16), usize::saturating_add)
}

/// Errors near a column, fading with distance: each window's, squared, then the blend's over a
/// narrow and a wide area.
type Trail = Eight;
const NARROW: usize = MAX_WINDOWS;
const WIDE: usize = MAX_WINDOWS + 1;

#[derive(Debug)]
pub struct Component {
    level: Level,
    index: usize,
    windows: Vec<LeastSquares>,
    scale: Scale,
    mixer: Softmax,
    escapes: NumberModel,
    /// The offsets of each eight taps, and of their parents.
    offsets: Vec<[[usize; 8]; 2]>,
    /// The offsets of the two planes whose errors tell most about this one's, and of the same
    /// component a layer before.
    guides: [usize; 2],
    before: Option<usize>,
    /// Column `x` is at `x + 1`.
    trails: Vec<Trail>,
    tap_count: usize,
    tables: usize,

    /// The sample in hand.
    taps: Taps,
    mean: f32,
    predictions: [f32; MAX_WINDOWS],
    blend: f32,
    log_scale: f32,
    keys: [Key; MAX_TABLES],
}

impl Component {
    /// Makes the model of component `index`, for rows of this width and so many samples in all.
    pub fn new(effort: &Effort, index: usize, width: usize, samples: usize) -> Self {
        Self {
            level: imgz_simd::level(),
            index,
            windows: effort
                .windows
                .iter()
                .map(|&window| LeastSquares::new(window, width))
                .collect(),
            scale: Scale::new(),
            mixer: Softmax::new(
                1 + effort.windows.len(),
                effort.tables,
                table_bits(effort, samples),
            ),
            escapes: NumberModel::default(),
            offsets: Vec::new(),

            guides: [0; 2],
            before: None,
            trails: vec![Eight([1.0; 8]); width + 2],
            tap_count: 8 * effort.windows[0].eights,
            tables: effort.tables,
            taps: Taps::default(),
            mean: 0.0,
            predictions: [0.0; MAX_WINDOWS],
            blend: 0.0,
            log_scale: 0.0,
            keys: [(0, 0); MAX_TABLES],
        }
    }

    /// Finds the taps in the sheet's current layer.
    pub fn begin_layer(&mut self, sheet: &Sheet) {
        let taps = taps::taps(self.index, sheet.components, sheet.layer);
        let offsets = |eight: &[Tap; 8]| {
            [*eight, eight.map(Tap::parent)].map(|taps| taps.map(|tap| sheet.offset(tap)))
        };
        self.offsets = taps.as_chunks().0.iter().take(self.tap_count / 8).map(offsets).collect();
        self.before =
            (sheet.layer > 0).then(|| sheet.offset(Tap { dx: 0, dy: 0, component: 0, back: 1 }));
        self.guides =
            taps::guides(self.index, sheet.components, sheet.layer).map(|tap| sheet.offset(tap));
    }

    #[inline(always)]
    fn predict<S: Simd>(&mut self, simd: S, sheet: &Sheet, column: usize, max: i32) {
        let (pixel, west, north) = (sheet.at(column), sheet.components, sheet.stride());
        let (cells, at) = (sheet.cells.as_slice(), pixel + self.index);
        for (taps, [own, parents]) in self.taps.iter_mut().zip(&self.offsets) {
            let samples = f32x8::from_fn(simd, |tap| cells[at.wrapping_add(own[tap])].sample);
            taps.set(
                samples - f32x8::from_fn(simd, |tap| cells[at.wrapping_add(parents[tap])].sample),
            );
        }
        self.mean = (cells[at - west].sample + cells[at - north].sample) * 0.5
            + sheet.base(pixel, self.index);

        // The windows are blended by how well each has done nearby.
        let trails = &mut self.trails[column..][..3];
        let trail =
            (trails[0].get(simd) + trails[2].get(simd)) * 0.375 + trails[1].get(simd) * 0.25;
        trails[1].set(trail);
        let trail = trail.to_array();
        for (window, prediction) in self.windows.iter_mut().zip(&mut self.predictions) {
            *prediction =
                (self.mean + window.predict(simd, column, &self.taps)).clamp(0.0, max as f32);
        }
        let (mut sum, mut trust) = (self.predictions[0], 1.0);
        for (prediction, error) in
            self.predictions.iter().zip(trail).take(self.windows.len()).skip(1)
        {
            let ratio = (trail[0] + 0.01) / (error + 0.01);
            let square = (ratio * ratio).clamp(1e-3, 1e3);
            (sum, trust) = (sum + prediction * square * square, trust + square * square);
        }
        // Rounding can leave the range, and a root below would be NaN, whose bits differ by CPU.
        self.blend = (sum / trust).min(max as f32);

        let cell = |left: isize, up: usize| {
            cells[(at - up * north).wrapping_add_signed(-left * west as isize)]
        };
        let [w, n, nw, ne, ww, nn] =
            [cell(1, 0), cell(0, 1), cell(1, 1), cell(-1, 1), cell(2, 0), cell(0, 2)];
        let ring = [cell(2, 1).error, cell(1, 2).error, cell(-1, 2).error, cell(-2, 1).error];
        let guide =
            |which: usize, back: usize| cells[at.wrapping_add(self.guides[which]) - back].error;
        let last = self.predictions[self.windows.len() - 1];
        let sizes = [
            Eight([
                (w.error + n.error) * 0.15 + (nw.error + ne.error) * 0.08 + trail[NARROW] * 0.54,
                w.error + n.error,
                nw.error + ne.error,
                (ww.error + nn.error + (ring[0] + ring[1]) + (ring[2] + ring[3])) * 0.25,
                trail[WIDE],
                trail[0].sqrt(),
                (self.blend - self.mean).abs() + (self.predictions[0] - last).abs(),
                (self.predictions[0] - last).abs()
                    + (self.predictions[self.windows.len() / 2] - last).abs(),
            ]),
            Eight([
                ((w.sample - nw.sample).abs()
                    + (n.sample - ne.sample).abs()
                    + (n.sample - nw.sample).abs())
                    * 0.25,
                ((w.sample - ww.sample).abs() + (n.sample - nn.sample).abs()) * 0.25,
                guide(0, 0),
                (guide(0, west) + guide(0, north) + guide(0, north - west)) * 0.5,
                guide(1, 0),
                (guide(1, west) + guide(1, north) + guide(1, north - west)) * 0.5,
                self.blend.min(max as f32 - self.blend).sqrt() * 0.25,
                0.0,
            ]),
        ];
        self.log_scale = self.scale.estimate(simd, &sizes);
        let grade = (self.log_scale + 4.0) as i32;
        contexts::keys(
            sheet,
            (pixel, self.index),
            self.before,
            grade,
            &mut self.keys[..self.tables],
        );
    }

    /// Sets the mixer's question: which of the bins of `2^shift` values from `first` on.
    #[inline(always)]
    fn ask(&mut self, first: i32, shift: u32, is_fine: bool, open: u32) {
        let question = &mut self.mixer.question;
        let per_bin = 1.0 / (1 << shift) as f32;
        question.sharpness = exp2(shift as f32 - self.log_scale) * 0.33;
        let peaks = [self.blend, self.predictions[0], self.predictions[1], self.predictions[2]];
        question.peaks = peaks.map(|peak| (peak - first as f32 + 0.5) * per_bin - 0.5);
        let half_octaves = (self.log_scale * 2.0 + 8.0) as i32;
        // The first table corrects the curves' shape.
        let quarters = (question.peaks[0] * 4.0).clamp(0.0, 128.0) as i32;
        self.keys[0] = (hash(half_octaves as u32, if is_fine { -1 } else { quarters }), first);
        for (place, (context, anchor)) in
            question.places.iter_mut().zip(self.keys).take(self.tables)
        {
            let start =
                (context ^ context >> 15).wrapping_add(shift).wrapping_mul(0x2c1b_3c6d) >> 8;
            *place = start.wrapping_add_signed((first - anchor) >> shift);
        }
        (question.mixer, question.open) =
            (usize::from(is_fine) << 5 | half_octaves.min(31) as usize, open);
    }

    /// Codes the sample in a column, from 0 to `max` and none of `excluded`, and notes it in the sheet.
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        sheet: &mut Sheet,
        column: usize,
        (value, max): (i32, i32),
        excluded: &[i32],
    ) -> i32 {
        self.prepare(sheet, column, max);
        // Bins are as narrow as lets them cover the likely values. The outer two hold all others.
        let shift = (self.log_scale - 0.2).max(0.0) as u32;
        let first = ((self.blend + 0.5) as i32 >> shift) - BINS as i32 / 2;
        let open = |first: i32, shift: u32, count: i32| {
            let (low, high) =
                ((-first).clamp(0, count), ((max >> shift) - first + 1).clamp(0, count));
            let open = ((1u64 << high) - (1u64 << low)) as u32;
            let excluded = excluded
                .iter()
                .map(|other| other - first)
                .filter(|bin| shift == 0 && (1..LAST).contains(bin));
            Some(excluded.fold(open, |open, bin| open & !(1 << bin)))
                .filter(|&rest| rest != 0)
                .unwrap_or(open.max(1))
        };
        let wanted = (value >> shift) - first;
        let bin = self.choose(
            coder,
            (first << shift, shift, None),
            open(first, shift, LAST + 1),
            wanted.clamp(0, LAST),
        );
        let bin = match bin {
            0 => -(self.escapes.code(coder, wanted.unsigned_abs()).min(1 << 16) as i32),
            LAST => LAST + self.escapes.code(coder, (wanted - LAST) as u32).min(1 << 16) as i32,
            bin => bin,
        };
        // Only damage can leave the range.
        let mut found = (first + bin).clamp(0, max >> shift) << shift;
        if shift > 0 {
            let fine = shift.min(FINE_BITS);
            found = (found + (coder.code_raw((value >> fine) as u32, shift - fine) << fine) as i32)
                .min(max);
            found += self.choose(
                coder,
                (found, 0, Some(fine)),
                open(found, 0, 1 << fine),
                value - found,
            );
        }
        self.finish(sheet, column, found as f32);
        found
    }

    /// Mixes, codes and learns one choice: among all bins, or among the values of `fine` bits.
    #[inline(always)]
    fn choose(
        &mut self,
        coder: &mut impl BitCoder,
        (first, shift, fine): (i32, u32, Option<u32>),
        open: u32,
        bin: i32,
    ) -> i32 {
        let bits = fine.unwrap_or(FINE_BITS);
        self.mix(first, shift, fine.is_some(), open, bits < FINE_BITS);
        let bin = self.mixer.code(coder, bin as usize, bits);
        self.learn(bin, bits < FINE_BITS);
        bin as i32
    }

    // These four enter vector code. They are not generic over the coder, so they are compiled once.

    fn mix(&mut self, first: i32, shift: u32, is_fine: bool, open: u32, is_half: bool) {
        dispatch!(self.level, simd => {
            self.ask(first, shift, is_fine, open);
            if is_half { self.mixer.mix::<_, 1>(simd) } else { self.mixer.mix::<_, 2>(simd) }
        });
    }

    fn learn(&mut self, bin: usize, is_half: bool) {
        dispatch!(self.level, simd => if is_half { self.mixer.learn::<_, 1>(simd, bin) } else { self.mixer.learn::<_, 2>(simd, bin) });
    }

    fn prepare(&mut self, sheet: &Sheet, column: usize, max: i32) {
        dispatch!(self.level, simd => self.predict(simd, sheet, column, max));
    }

    fn finish(&mut self, sheet: &mut Sheet, column: usize, sample: f32) {
        let (at, error) = (sheet.at(column) + self.index, (sample - self.blend).abs());
        sheet.cells[at] = Cell { sample: sample - sheet.base(at - self.index, self.index), error };
        let [a, b, c] =
            self.predictions.map(|prediction| (sample - prediction) * (sample - prediction));
        let trail = &mut self.trails[column + 1];

        let scale = exp2(self.log_scale);
        // A sample counts for less where errors are large, as it does in the code's length.
        let importance = 1.0 / (((scale + trail.0[WIDE]) * 0.5 + 1.0) * (scale + 1.0));
        // The likelihood's slope, for a t distribution with six degrees of freedom.
        let spread = error * error / (scale * scale);
        let slope = 7.0 * spread / (6.0 + spread) - 1.0;
        dispatch!(self.level, simd => {
            // The least bit is added, so that fading never reaches the slow subnormal numbers.
            let new = f32x8::from_slice(simd, &[a, b, c, error, error, 0.0, 0.0, 0.0]) + 1e-6;
            let rates = f32x8::from_slice(simd, &[0.12, 0.12, 0.12, 0.25, 0.05, 0.0, 0.0, 0.0]);
            trail.set(trail.get(simd) + (new - trail.get(simd)) * rates);
            self.windows.iter_mut().for_each(|window| window.learn(simd, &self.taps, sample - self.mean, importance));
            self.scale.learn(simd, if self.log_scale <= -4.0 { slope.max(0.0) } else { slope });
        });
    }
}
