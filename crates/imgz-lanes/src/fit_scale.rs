//! The encoder's fit of the weights that turn nearby errors into a scale.

use imgz_predict::lanes::{Batch, LeastSquares};
use imgz_simd::{LANES, Lanes, Simd};

use crate::band::{Band, Cells, LEAD};
use crate::kernel::{Kernel, edge};
use crate::model::{MAX_WEIGHT, Model};

/// Weights are stored in 64ths.
const UNIT: f32 = 64.0;

/// Learns from every band of one role, and offers new weights whenever it has seen four times as
/// much as before.
#[derive(Debug)]
pub struct ScaleFitter {
    sums: LeastSquares,
    variables: Vec<Batch>,
    weights: Vec<f32>,
    bands: usize,
}

impl ScaleFitter {
    pub fn new(model: &Model) -> Self {
        let mut weights = vec![0.0; model.scale_weights.len()];
        // The errors and means at the first two taps.
        weights[..4].copy_from_slice(&[0.1, 0.4, 0.1, 0.4]);
        let mut sums = LeastSquares::default();
        sums.reset(weights.len() + 1);
        Self { sums, variables: vec![[0.0; 64]; weights.len() + 1], weights, bands: 0 }
    }

    /// Looks at one step in every `thinning` of a band whose errors are known.
    #[inline(always)]
    pub fn observe<S: Simd>(
        &mut self,
        simd: S,
        kernel: &Kernel,
        band: &Band,
        errors: &Cells,
        thinning: usize,
    ) -> Option<Vec<i32>> {
        self.bands += 1;
        let floor = self.weights.len() - 1;
        let sc = crate::tune("sc", 1.0);
        self.variables[floor] = [1.0; 64];
        // Later bands add less to what is known.
        let stride = thinning * (1 + self.bands / 4);
        let last = LEAD + band.width + 2 * (band.rows - 1);
        for first in (LEAD + band.rows..last).step_by(2 * stride) {
            let mut importance = [0.0; 64];
            for (half, step) in [first, (first + stride).min(last - 1)].into_iter().enumerate() {
                let (window, lanes) = (errors.window(step), half * LANES..(half + 1) * LANES);
                for (tap, &offset) in kernel.scale_taps.iter().enumerate() {
                    let cells = Lanes::load(simd, &window[offset..]);
                    (cells & 0xffff).store_floats(&mut self.variables[2 * tap][lanes.clone()]);
                    (cells >> 16).store_floats(&mut self.variables[2 * tap + 1][lanes.clone()]);
                }
                let own = Lanes::load(simd, &window[kernel.own..]) & 0xffff;
                own.store_floats(&mut self.variables[floor + 1][lanes.clone()]);
                let inside = match edge(simd, band, step) {
                    Some(edge) => edge.inside.to_lanes() & 1,
                    None => own.same(1),
                };
                inside.store_floats(&mut importance[lanes]);
            }
            let mut scales = [0.0f32; 64];
            for (variable, weight) in self.variables.iter().zip(&self.weights) {
                scales.iter_mut().zip(variable).for_each(|(scale, value)| *scale += value * weight);
            }
            for ((importance, scale), error) in
                importance.iter_mut().zip(scales).zip(&mut self.variables[floor + 1])
            {
                // An error's spread grows with its scale. An outlier must not outweigh the rest.
                let scale = if scale > 0.0 { scale + sc } else { sc };
                *importance /= scale * scale;
                *error = if *error < 5.0 * scale { *error } else { 5.0 * scale };
            }
            self.sums.add(simd, &self.variables, &importance);
        }
        (self.bands.is_power_of_two() && self.bands.ilog2().is_multiple_of(2)).then(|| {
            self.sums.solve(&mut self.weights, crate::tune("sstiff", 30.0).into());
            self.sums.fade(0.3);
            let stored =
                |weight: &f32| ((weight * UNIT).round() as i32).clamp(-MAX_WEIGHT, MAX_WEIGHT);
            let mut stored: Vec<i32> = self.weights.iter().map(stored).collect();
            stored[floor] = (stored[floor] / 8).max(0);
            stored
        })
    }
}
