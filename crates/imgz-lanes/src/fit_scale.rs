//! The encoder's fit of the weights that turn nearby errors into a scale.

use imgz_predict::lanes::{Batch, LeastSquares};
use imgz_simd::{LANES, Lanes, Simd};

use crate::band::{BLOCK_STEPS, Band, LEAD, Plane, window};
use crate::kernel::{Edge, HERE, NORTH_EAST, WEST};
use crate::model::{FIRST_SCALE_WEIGHTS, MAX_WEIGHT, ScaleWeights};

/// Weights are stored in 64ths.
const UNIT: f32 = 64.0;
/// The floor's place among the weights. It is stored eight times as coarsely.
const FLOOR: usize = 6;
/// Added to a scale before dividing by it: three eighths of a step.
const LEAST_SCALE: f32 = 3.0;

/// Learns from the bands of one role, and offers new weights whenever it has seen four times as
/// many as before.
#[derive(Debug)]
pub struct ScaleFitter {
    sums: LeastSquares,
    weights: [f32; FLOOR + 1],
    bands: usize,
}

impl ScaleFitter {
    pub fn new() -> Self {
        let mut sums = LeastSquares::default();
        sums.reset(FLOOR + 2);
        Self { sums, weights: FIRST_SCALE_WEIGHTS.map(|weight| weight as f32 / UNIT), bands: 0 }
    }

    /// Looks at some steps of a band whose errors are known.
    #[inline(always)]
    pub fn observe<S: Simd>(
        &mut self,
        simd: S,

        band: &Band,
        plane: &mut Plane<'_>,
    ) -> Option<ScaleWeights> {
        self.bands += 1;
        let mut variables: [Batch; FLOOR + 2] = [[0.0; 64]; FLOOR + 2];
        variables[FLOOR] = [1.0; 64];
        // Later bands add less to what is known.
        let stride = 8 * (1 + self.bands / 2);
        let end = LEAD + band.width + 2 * (band.rows - 1);
        for first in (LEAD + band.rows..end).step_by(2 * stride) {
            let mut importance = [0.0; 64];
            for (half, step) in [0, LANES].into_iter().zip([first, (first + stride).min(end - 1)]) {
                let site = plane.site(step / BLOCK_STEPS);
                let (own, guide) = (window(site.errors.span, step), window(site.guide, step));
                let taps = [&own[WEST..], &own[NORTH_EAST..], &guide[HERE..]];
                for (tap, cells) in taps.into_iter().enumerate() {
                    let cells = Lanes::load(simd, cells);
                    (cells & 0xffff).store_floats(&mut variables[2 * tap][half..]);
                    (cells >> 16).store_floats(&mut variables[2 * tap + 1][half..]);
                }
                (Lanes::load(simd, &own[HERE..]) & 0xffff)
                    .store_floats(&mut variables[FLOOR + 1][half..]);
                (Edge::new(simd, band, step).inside.to_lanes() & 1)
                    .store_floats(&mut importance[half..]);
            }
            let mut scales = [0.0f32; 64];
            for (variable, weight) in variables.iter().zip(self.weights) {
                scales.iter_mut().zip(variable).for_each(|(scale, value)| *scale += value * weight);
            }
            for ((importance, scale), error) in
                importance.iter_mut().zip(scales).zip(&mut variables[FLOOR + 1])
            {
                // An error's spread grows with its scale. An outlier must not outweigh the rest.
                let scale = if scale > 0.0 { scale + LEAST_SCALE } else { LEAST_SCALE };
                *importance /= scale * scale;
                *error = if *error < 5.0 * scale { *error } else { 5.0 * scale };
            }
            self.sums.add(simd, &variables, &importance);
        }
        (self.bands.is_power_of_two() && self.bands.ilog2().is_multiple_of(2)).then(|| {
            self.sums.solve(&mut self.weights, 30.0);
            self.sums.fade(0.3);
            let mut stored = self.weights.map(|weight| (weight * UNIT).round() as i32);
            stored[FLOOR] = (stored[FLOOR] / 8).max(0);
            stored.map(|weight| weight.clamp(-MAX_WEIGHT, MAX_WEIGHT))
        })
    }
}
