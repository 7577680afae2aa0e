//! One plane of a line's even or odd blocks: the forecast, and what is learnt from the outcome.

use imgz_simd::Simd;
use imgz_simd::vector::prelude::*;

use super::curve::{Curve, StoredCurve};
use super::math::{Cell, Floats, LANES, OCTAVE, fold, log, over};
use super::sheet::Sheet;
use super::taps::CHUNK;
use super::weights::{SHAPE, Weights};

/// Sixteen blocks on their way through a pass.
#[derive(Debug, Clone, Copy, Default)]
pub struct Step {
    pub curve: StoredCurve,
    pub value: Cell,
    /// The sums of the signed taps and of the magnitudes. Later, the gradients by them.
    sums: [Cell; 2],
}

const MEAN: usize = 0;
const SIZE: usize = 1;

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    /// The offsets of the signed taps, and of those whose magnitudes count.
    pub taps: [&'a [[u32; CHUNK]]; 2],
    /// The groups that take part, in order.
    pub groups: &'a [u16],
    /// One over the quantiser's step.
    pub per_step: f32,
}

impl Pass<'_> {
    /// The rows of a chunk of taps, all of one length, so that one check serves them.
    #[inline(always)]
    fn rows<'s>(self, sheet: &'s Sheet<'_>, taps: &[u32; CHUNK]) -> [&'s [[f32; LANES]]; CHUNK] {
        let len = self.groups.last().map_or(0, |&last| usize::from(last) + 1);
        let [a, b, c, d] = *taps;
        [
            sheet.row(a as usize, len),
            sheet.row(b as usize, len),
            sheet.row(c as usize, len),
            sheet.row(d as usize, len),
        ]
    }

    /// Sums one kind of tap, a chunk at a time.
    #[inline(always)]
    fn weigh<S: Simd, const KIND: usize>(
        self,
        simd: S,
        sheet: &Sheet<'_>,
        weights: &[f32],
        steps: &mut [Step],
    ) {
        let mut chunks = self.taps[KIND].iter().zip(weights.as_chunks::<CHUNK>().0);
        let Some((taps, weights)) = chunks.next() else {
            return steps.iter_mut().for_each(|step| step.sums[KIND] = Cell::default());
        };
        let (rows, first) = (self.rows(sheet, taps), *weights);
        for (step, &group) in steps.iter_mut().zip(self.groups) {
            step.sums[KIND].set(weigh_chunk::<S, KIND>(simd, rows, first, group));
        }
        for (taps, &weights) in chunks {
            let rows = self.rows(sheet, taps);
            for (step, &group) in steps.iter_mut().zip(self.groups) {
                let sum = &mut step.sums[KIND];
                sum.set(sum.get(simd) + weigh_chunk::<S, KIND>(simd, rows, weights, group));
            }
        }
    }

    /// A step's mean and the size that its miss should have, both in quantiser steps.
    #[inline(always)]
    pub fn expect<S: Simd>(self, simd: S, least: f32, step: &Step) -> (Floats<S>, Floats<S>) {
        let size = (step.sums[SIZE].get(simd) * self.per_step + least).min(4000.0);
        (step.sums[MEAN].get(simd) * self.per_step, size)
    }

    #[inline(always)]
    pub fn forecast<S: Simd>(
        self,
        simd: S,
        sheet: &Sheet<'_>,
        weights: &Weights,
        steps: &mut [Step],
    ) {
        self.weigh::<S, MEAN>(simd, sheet, &weights.mean, steps);
        self.weigh::<S, SIZE>(simd, sheet, &weights.size[SHAPE..], steps);
        let [least, spread, gate_base, gate_gain] = weights.shape();
        for step in steps {
            let (mean, size) = self.expect(simd, least, step);
            let both = over(1.0, (size + spread) * size);
            let gate = log((size * gate_base + gate_gain) * both + 1.0);
            step.curve.set(Curve { mean, slope: size * OCTAVE * both, gate });
        }
    }

    /// For each of a chunk of taps, the sum over the steps of its products with a gradient, folded.
    #[inline(always)]
    fn correlate<S: Simd, const KIND: usize>(
        self,
        simd: S,
        sheet: &Sheet<'_>,
        taps: &[u32; CHUNK],
        steps: &[Step],
    ) -> Floats<S> {
        let (rows, mut sums) = (self.rows(sheet, taps), [Floats::splat(simd, 0.0); CHUNK]);
        for (step, &group) in steps.iter().zip(self.groups) {
            let gradient = step.sums[KIND].get(simd);
            for index in 0..CHUNK {
                sums[index] += tap::<S, KIND>(simd, rows[index], group) * gradient;
            }
        }
        fold(sums)
    }

    /// Moves the weights towards what would have coded these steps in fewer bits.
    #[inline(always)]
    pub fn learn<S: Simd>(
        self,
        simd: S,
        sheet: &Sheet<'_>,
        weights: &mut Weights,
        steps: &mut [Step],
    ) {
        let [least, _, gate_base, gate_gain] = weights.shape();
        let zero = Floats::splat(simd, 0.0);
        let mut shape = [zero; SHAPE];
        for step in steps.iter_mut() {
            let curve = step.curve.get(simd);
            let by = curve.gradient(step.value.get(simd));
            let per_size = over(1.0, self.expect(simd, least, step).1);
            let (factor, slope) = (per_size * gate_gain + gate_base, curve.slope * (1.0 / OCTAVE));
            let by_product = by.gate * over(1.3 * OCTAVE, factor * slope + 1.0);
            let by_spread = -(by_product * factor + by.slope * OCTAVE) * (slope * slope);
            let by_base = by_product * slope;
            let by_gain = by_base * per_size;
            let by_size = by_spread - by_gain * (per_size * gate_gain);
            for (sum, term) in shape.iter_mut().zip([by_size, by_spread, by_base, by_gain]) {
                *sum += term;
            }
            step.sums[MEAN].set(by.mean * self.per_step);
            step.sums[SIZE].set(by_size * self.per_step);
        }
        for (cell, chunks) in self.taps[MEAN].chunks(LANES / CHUNK).enumerate() {
            let mut folded = [zero; LANES / CHUNK];
            for (folded, taps) in folded.iter_mut().zip(chunks) {
                *folded = self.correlate::<S, MEAN>(simd, sheet, taps, steps);
            }
            weights.move_mean(cell, fold(folded));
        }
        for cell in 0..(self.taps[SIZE].len() + 1).div_ceil(LANES / CHUNK) {
            let mut folded = [zero; LANES / CHUNK];
            for (chunk, folded) in (cell * (LANES / CHUNK)..).zip(&mut folded) {
                if chunk == 0 {
                    *folded = fold(shape);
                } else if let Some(taps) = self.taps[SIZE].get(chunk - 1) {
                    *folded = self.correlate::<S, SIZE>(simd, sheet, taps, steps);
                }
            }
            weights.move_size(cell, fold(folded));
        }
    }
}

#[inline(always)]
fn tap<S: Simd, const KIND: usize>(simd: S, row: &[[f32; LANES]], group: u16) -> Floats<S> {
    let tap = Floats::from_slice(simd, &row[usize::from(group)]);
    if KIND == MEAN { tap } else { tap.abs() }
}

#[inline(always)]
fn weigh_chunk<S: Simd, const KIND: usize>(
    simd: S,
    rows: [&[[f32; LANES]]; CHUNK],
    weights: [f32; CHUNK],
    group: u16,
) -> Floats<S> {
    let mut terms = [Floats::splat(simd, 0.0); CHUNK];
    for index in 0..CHUNK {
        terms[index] = tap::<S, KIND>(simd, rows[index], group) * weights[index];
    }
    (terms[0] + terms[1]) + (terms[2] + terms[3])
}
