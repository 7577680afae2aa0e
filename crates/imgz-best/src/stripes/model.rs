//! The model of one component: predicts a sample in each stripe, codes them, and learns from them.

use imgz_entropy::binary::{BitCoder, NumberModel};
use imgz_simd::vector::{f32x16, i32x16, mask32x16, prelude::*};
use imgz_simd::{Level, Simd, dispatch};

use super::bins::{Bins, MOST_BITS, TABLES, lanes};
use super::fit::{BLOCK, Fit, TAPS};
use super::grid::Grid;
use super::keys::{hash, keys};
use super::wide::{LANES, Wide, exp2, log2};
use crate::softmax::{BINS, FINE_BITS, LAST};
use crate::taps;

/// What the error's scale is estimated from: a constant, and the logarithms of sizes nearby.
const INPUTS: usize = 15;

/// The stripes that are inside the image, a bit each, and those that are right of it.
#[derive(Debug, Clone, Copy)]
pub struct Reach {
    pub inside: u16,
    pub beyond: u16,
}

#[derive(Debug)]
pub struct Model {
    level: Level,
    index: usize,
    max: i32,
    fit: Fit,
    bins: Bins,
    escapes: NumberModel,
    /// The offsets of each tap and its parent, and of the guides.
    offsets: [[usize; 2]; TAPS],
    guides: [usize; 2],
    /// Errors near a column, fading with distance: squared, over a narrow area, and over a wide one.
    /// Column `x` is at `x + 1`.
    trails: Vec<[Wide; 3]>,
    /// Of the scale's inputs.
    weights: [Wide; INPUTS],
    /// It falls from a brisk start.
    rate: f32,

    /// The samples in hand.
    inputs: [Wide; INPUTS],
    mean: Wide,
    prediction: Wide,
    log_scale: Wide,
    keys: [[[i32; LANES]; 2]; TABLES - 1],
    shifts: [i32; LANES],
    /// The first bin's number, and then the lowest value that the sample may still have.
    found: [i32; LANES],
}

impl Model {
    /// Makes the model of component `index`, for so many samples in all.
    pub fn new(grid: &Grid, index: usize, samples: usize) -> Self {
        Self {
            level: imgz_simd::level(),
            index,
            max: 0,
            fit: Fit::new(grid.columns),
            bins: Bins::new((samples.ilog2() + 3).clamp(12, MOST_BITS)),
            escapes: NumberModel::default(),
            offsets: Default::default(),
            guides: [0; 2],
            trails: vec![[Wide([1.0; LANES]); 3]; grid.columns + 2],
            weights: Default::default(),
            rate: 0.02,
            inputs: Default::default(),
            mean: Wide::default(),
            prediction: Wide::default(),
            log_scale: Wide::default(),
            keys: Default::default(),
            shifts: [0; LANES],
            found: [0; LANES],
        }
    }

    /// Finds the taps in the grid's current layer, whose samples go up to `max`.
    pub fn begin_layer(&mut self, grid: &Grid, max: i32) {
        let taps = taps::taps(self.index, grid.components, grid.layer);
        self.offsets =
            std::array::from_fn(|at| [taps[at], taps[at].parent()].map(|tap| grid.offset(tap)));
        self.guides =
            taps::guides(self.index, grid.components, grid.layer).map(|tap| grid.offset(tap));
        self.max = max;
    }

    /// Codes a column's samples, and notes them in the grid. A decoder's `values` mean nothing.
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        grid: &mut Grid,
        (column, reach): (usize, Reach),
        values: &[i32; LANES],
    ) -> [i32; LANES] {
        self.prepare(grid, column, reach.inside);
        let mut coarse = 0;
        for lane in lanes(reach.inside) {
            let (value, shift, first) = (values[lane], self.shifts[lane], self.found[lane]);
            let wanted = (value >> shift) - first;
            let bin = match self.bins.code(coder, lane, wanted.clamp(0, LAST), FINE_BITS) {
                0 => -(self.escapes.code(coder, wanted.unsigned_abs()).min(1 << 16) as i32),
                LAST => LAST + self.escapes.code(coder, (wanted - LAST) as u32).min(1 << 16) as i32,
                bin => bin,
            };
            let raw = coder
                .code_raw((value >> FINE_BITS) as u32, (shift as u32).saturating_sub(FINE_BITS));
            // Only damage can leave the range.
            self.found[lane] =
                (((first + bin).max(0) << shift) + (raw << FINE_BITS) as i32).min(self.max);
            coarse |= u16::from(shift > 0) << lane;
        }
        if coarse != 0 {
            self.refine(coarse);
            for lane in lanes(coarse) {
                let bits = FINE_BITS.min(self.shifts[lane] as u32);
                let fine = self.bins.code(coder, lane, values[lane], bits);
                self.found[lane] = (self.found[lane] + fine).min(self.max);
            }
        }
        self.finish(grid, column, reach);
        if (column + 1).is_multiple_of(BLOCK) || column + 1 == grid.columns {
            self.end_block(column / BLOCK);
        }
        self.found
    }

    // These four enter vector code. They are not generic over the coder, so they are compiled once.

    fn prepare(&mut self, grid: &Grid, column: usize, inside: u16) {
        dispatch!(self.level, simd => {
            self.predict(simd, grid, column);
            // Bins are as narrow as lets them cover the likely values. The outer two hold all others.
            let shifts = i32x16::truncate_from((self.log_scale.get(simd) - 0.7).max(0.0));
            let middle = i32x16::truncate_from(self.prediction.get(simd) + 0.5);
            let first = (middle >> shifts) - BINS as i32 / 2;
            shifts.store_slice(&mut self.shifts);
            first.store_slice(&mut self.found);
            let last = (i32x16::splat(simd, self.max) >> shifts) - first;
            self.ask(simd, [first << shifts, shifts, -first, last], inside, false);
        });
    }

    fn refine(&mut self, coarse: u16) {
        dispatch!(self.level, simd => {
            self.bins.learn(simd);
            let (first, zero) = (i32x16::from_slice(simd, &self.found), i32x16::splat(simd, 0));
            let last = (((zero + 1) << i32x16::from_slice(simd, &self.shifts)) - 1).min(-first + self.max);
            self.ask(simd, [first, zero, zero, last], coarse, true);
        });
    }

    fn finish(&mut self, grid: &mut Grid, column: usize, reach: Reach) {
        dispatch!(self.level, simd => {
            self.bins.learn(simd);
            self.learn(simd, grid, column, reach);
        });
    }

    fn end_block(&mut self, block: usize) {
        dispatch!(self.level, simd => {
            self.fit.end_block(simd, block);
            self.bins.reweigh(simd);
            // The stripes pool what they have learnt about the scale.
            for weights in &mut self.weights {
                let own = weights.get(simd);
                weights.set((own + own.rotate_elements_left::<1>()).max(-8.0).min(8.0) * 0.5);
            }
        });
    }

    #[inline(always)]
    fn predict<S: Simd>(&mut self, simd: S, grid: &Grid, column: usize) {
        let (pixel, west, north) = (grid.at(column), grid.components, grid.stride);
        let (cells, at) = (grid.cells.as_slice(), pixel + self.index);
        macro_rules! read {
            ($field:ident: $($at:expr),+) => { ($(cells[$at].$field.get(simd)),+) };
        }
        for (taps, [own, parent]) in self.fit.pending.iter_mut().zip(self.offsets) {
            let (own, parent) = read!(sample: at.wrapping_add(own), at.wrapping_add(parent));
            taps[column % BLOCK].set(own - parent);
        }
        let (above, over) = (at - north, at - 2 * north);
        let (w, n, nw, ne, ww, nn) =
            read!(sample: at - west, above, above - west, above + west, at - 2 * west, over);
        let (mean, max) = ((w + n) * 0.5 + grid.base(simd, pixel, self.index), self.max as f32);
        let prediction = (mean + self.fit.predict(simd, column)).max(0.0).min(max);
        self.mean.set(mean);
        self.prediction.set(prediction);
        let slopes = (w - nw).abs() + (n - ne).abs() + (n - nw).abs();
        let far_slopes = (w - ww).abs() + (n - nn).abs();

        let [left, trail, right] =
            self.trails[column..].first_chunk_mut().expect("there are margins");
        for which in 0..3 {
            let sides = left[which].get(simd) + right[which].get(simd);
            trail[which].set(sides * 0.375 + trail[which].get(simd) * 0.25);
        }
        let (w, n, nw, ne, ww, nn) =
            read!(error: at - west, above, above - west, above + west, at - 2 * west, over);
        let ring = read!(error: above - 2 * west, over - west, over + west, above + 2 * west);
        let [first, second] = [at.wrapping_add(self.guides[0]), at.wrapping_add(self.guides[1])];
        let first = read!(error: first, first - west, first - north, first - north + west);
        let second = read!(error: second, second - west, second - north, second - north + west);
        let guess = (w + n) * 0.15 + (nw + ne) * 0.08 + trail[1].get(simd) * 0.54;
        let sizes: [_; INPUTS - 2] = [
            w + n,
            nw + ne,
            (ww + nn + (ring.0 + ring.1) + (ring.2 + ring.3)) * 0.25,
            trail[2].get(simd),
            trail[0].get(simd).sqrt(),
            (prediction - mean).abs(),
            slopes * 0.25,
            far_slopes * 0.25,
            first.0,
            (first.1 + first.2 + first.3) * 0.5,
            second.0,
            (second.1 + second.2 + second.3) * 0.5,
            prediction.min(-prediction + max).sqrt() * 0.25,
        ];
        let level = log2(guess + 0.25);
        self.inputs[0].set(level * 0.25);
        self.inputs[1].set(f32x16::splat(simd, 1.0));
        for (input, &size) in self.inputs[2..].iter_mut().zip(&sizes) {
            input.set(((log2(size + 0.25) - level) * 0.5).max(-2.0).min(2.0));
        }
        let mut sum = level;
        for (input, weight) in self.inputs.iter().zip(&self.weights) {
            sum += input.get(simd) * weight.get(simd);
        }
        let log_scale = sum.max(-4.0).min(15.0);
        self.log_scale.set(log_scale);
        let grade = i32x16::truncate_from(log_scale + 4.0);
        for (kept, [context, anchor]) in
            self.keys.iter_mut().zip(&keys(simd, grid, (pixel, self.index), grade))
        {
            context.store_slice(&mut kept[0]);
            anchor.store_slice(&mut kept[1]);
        }
    }

    /// Mixes the bins of `2^shifts` values from `first` on, of which `low` to `high` are possible.
    #[inline(always)]
    fn ask<S: Simd>(
        &mut self,
        simd: S,
        [first, shifts, low, high]: [i32x16<S>; 4],
        asked: u16,
        is_fine: bool,
    ) {
        let (mask, log_scale) = (self.bins.mask(), self.log_scale.get(simd));
        let questions = &mut self.bins.questions;
        let per_bin: f32x16<S> = ((-shifts + 127) << 23).bitcast();
        let peak = (self.prediction.get(simd) - f32x16::float_from(first) + 0.5) * per_bin - 0.5;
        questions.peak.set(peak);
        questions.sharpness.set(exp2(f32x16::float_from(shifts) - log_scale) * 0.38);
        questions.low.set(f32x16::float_from(low));
        questions.high.set(f32x16::float_from(high));
        questions.asked = asked;
        let octave = i32x16::truncate_from(log_scale + 2.0);
        let mixer = if is_fine { (octave - 3).max(0).min(2) + 5 } else { octave.max(0).min(4) };
        mixer.store_slice(&mut questions.mixer);
        // The first table corrects the curve's shape.
        let quarters = if is_fine { shifts - 1 } else { i32x16::truncate_from(peak * 4.0) };
        let shape = hash(i32x16::truncate_from(log_scale * 2.0 + 8.0) << 8, quarters);
        (hash(shape, shifts) >> 12 & mask).store_slice(&mut questions.places[0]);
        for (places, [context, anchor]) in questions.places[1..].iter_mut().zip(&self.keys) {
            let start = hash(i32x16::from_slice(simd, context), shifts) >> 12;
            ((start + ((first - i32x16::from_slice(simd, anchor)) >> shifts)) & mask)
                .store_slice(places);
        }
        self.bins.mix(simd);
    }

    #[inline(always)]
    fn learn<S: Simd>(&mut self, simd: S, grid: &mut Grid, column: usize, reach: Reach) {
        let is_inside = mask32x16::from_bitmask(simd, reach.inside.into());
        let is_beyond = mask32x16::from_bitmask(simd, reach.beyond.into());
        let (pixel, zero) = (grid.at(column), f32x16::splat(simd, 0.0));
        let sample = f32x16::float_from(i32x16::from_slice(simd, &self.found));
        let error = (sample - self.prediction.get(simd)).abs();

        // Right of the image a place repeats the one on its left, and above or below it the one above.
        let (at, stored) = (pixel + self.index, sample - grid.base(simd, pixel, self.index));
        let (west, north) = (&grid.cells[at - grid.components], &grid.cells[at - grid.stride]);
        let stored = is_inside
            .select(stored, is_beyond.select(west.sample.get(simd), north.sample.get(simd)));
        let error =
            is_inside.select(error, is_beyond.select(west.error.get(simd), north.error.get(simd)));
        grid.cells[at].sample.set(stored);
        grid.cells[at].error.set(error);

        let scale = exp2(self.log_scale.get(simd));
        // A sample counts for less where errors are large, as it does in the code's length.
        let doubt = ((scale + self.trails[column + 1][2].get(simd)) * 0.5 + 1.0) * (scale + 1.0);
        self.fit.importance[column % BLOCK].set(is_inside.select((zero + 1.0) / doubt, zero));
        self.fit.pending[TAPS][column % BLOCK].set(sample - self.mean.get(simd));

        for (which, (new, rate)) in
            [(error * error, 0.12), (error, 0.25), (error, 0.05)].into_iter().enumerate()
        {
            // The least bit is added, so that fading never reaches the slow subnormal numbers.
            let trail = &mut self.trails[column + 1][which];
            trail.set(trail.get(simd) + (new + 1e-6 - trail.get(simd)) * rate);
            let (trail, last) = (*trail, grid.columns);
            if column == 0 {
                let edge = self.trails[last][which].0[LANES - 1];
                self.trails[last + 1][which].set(trail.of_right(simd, edge));
            } else if column + 1 == last {
                let edge = self.trails[1][which].0[0];
                self.trails[0][which].set(trail.of_left(simd, edge));
            }
        }

        // The likelihood's slope, for a t distribution with six degrees of freedom.
        let spread = error * error / (scale * scale);
        let slope = spread * 7.0 / (spread + 6.0) - 1.0;
        let is_floored = self.log_scale.get(simd).simd_le(-4.0) & slope.simd_lt(0.0);
        let step = (is_inside & !is_floored).select(slope * self.rate, zero);
        self.rate -= (self.rate - 0.004) * self.rate * 0.05;
        for (weights, inputs) in self.weights.iter_mut().zip(&self.inputs) {
            weights.set(weights.get(simd) + inputs.get(simd) * step);
        }
    }
}
