//! The encoder's choice of a class for each block.

use imgz_entropy::lanes::log2;
use imgz_residual::lanes::FRACTION_BITS;
use imgz_simd::vector::prelude::*;
use imgz_simd::{LANES, Lanes, Simd};

use crate::band::{BLOCK_STEPS, Band, Plane, Window, window};
use crate::classes::{Block, GROUP_LANES, GROUPS, is_used};
use crate::kernel::{Edge, HERE, Kernel, OWN_OFFSETS, REFERENCE_OFFSETS};
use crate::model::MAX_CLASSES;

/// Fills `map` with the cheapest classes, judged by one step in every `thinning`.
#[inline(always)]
pub fn choose<S: Simd>(
    simd: S,
    kernel: &Kernel,
    band: &Band,
    plane: &mut Plane<'_>,
    thinning: usize,
    map: &mut [Block],
) {
    let taps = kernel.tap_count;
    let classes = kernel.class_weights.len() / taps;
    if classes == 1 {
        return;
    }
    // The rim's lanes use other weights, so they have no vote.
    let mut voters = [-1; LANES];
    kernel.rim_weights.iter().for_each(|(lane, _)| voters[*lane] = 0);
    let voters = Lanes::load(simd, &voters);
    let judged = (BLOCK_STEPS / thinning * GROUP_LANES) as f32;
    // Rounding costs about a quarter of a step, however good the prediction.
    let floor = judged * 0.5 * (1 << FRACTION_BITS) as f32;
    let per_bit = 1.5 / (judged * (BLOCK_STEPS * GROUP_LANES) as f32).sqrt();

    let mut left = [0; GROUPS];
    for (index, block) in map.iter_mut().enumerate() {
        let site = plane.site(index);
        let mut costs = [[0.0; MAX_CLASSES]; GROUPS];
        // Two classes at a time share each load of the samples.
        for first in (0..classes).step_by(2) {
            let weights =
                |class: usize| &kernel.class_weights[class.min(classes - 1) * taps..][..taps];
            let mut errors = [voters.same(0); 2];
            for step in (thinning / 2..BLOCK_STEPS).step_by(thinning) {
                let step = index * BLOCK_STEPS + step;
                let own = window(site.samples.span, step);
                let actual = Lanes::load(simd, &own[HERE..]) >> 16 << FRACTION_BITS;
                let mut sums = [voters.same(0) - actual; 2];
                let mut pairs = weights(first).iter().zip(weights(first + 1));
                add_taps(simd, &mut sums, own, &OWN_OFFSETS[..kernel.own.count], &mut pairs);
                for (taps, span) in kernel.references.iter().zip(site.references) {
                    let cells = window(span, step);
                    add_taps(simd, &mut sums, cells, &REFERENCE_OFFSETS[..taps.count], &mut pairs);
                }
                let voters = match band.is_full(index) {
                    true => voters,
                    false => voters & Edge::new(simd, band, step).inside.to_lanes(),
                };
                errors =
                    [errors[0] + (sums[0].abs() & voters), errors[1] + (sums[1].abs() & voters)];
            }
            for (class, errors) in (first..).zip(errors) {
                for (costs, errors) in costs.iter_mut().zip(errors.quarters()) {
                    costs[class] = errors.reduce_sum() as u32 as f32 + floor;
                }
            }
        }
        let mut above = left[1];
        for (group, costs) in costs.iter_mut().enumerate() {
            for costs in &mut costs.as_chunks_mut::<8>().0[..classes.div_ceil(8)] {
                costs.iter_mut().for_each(|cost| *cost = log2(*cost) + 4.0 * per_bit);
            }
            costs[usize::from(above)] -= 2.0 * per_bit;
            costs[usize::from(left[group])] -= 3.0 * per_bit;
            // Costs are positive, so their bits sort as they do; the class rides in the lowest.
            let keys =
                costs[..classes].iter().zip(0..).map(|(cost, class)| cost.to_bits() & !31 | class);
            let best = (keys.min().unwrap_or(0) & 31) as u8;
            above = if is_used(band, index, group) { best } else { left[group] };
            block[group] = above;
        }
        left = *block;
    }
}

#[inline(always)]
fn add_taps<'a, S: Simd>(
    simd: S,
    sums: &mut [Lanes<S>; 2],
    cells: &Window,
    offsets: &[usize],
    weights: &mut impl Iterator<Item = (&'a i32, &'a i32)>,
) {
    for (&offset, (&a, &b)) in offsets.iter().zip(weights) {
        let pairs = Lanes::load(simd, &cells[offset.min(cells.len() - LANES)..]);
        *sums =
            [sums[0] + pairs.dot_pairs(pairs.same(a)), sums[1] + pairs.dot_pairs(pairs.same(b))];
    }
}
