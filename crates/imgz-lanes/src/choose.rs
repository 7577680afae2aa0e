//! The encoder's choice of a class for each block.

use imgz_residual::lanes::FRACTION_BITS;
use imgz_simd::vector::{f32x16, i16x32, i32x16, prelude::*};
use imgz_simd::{LANES, Lanes, Simd, Words, zip_in_blocks};

use crate::band::{BLOCK_STEPS, Band, HERE, LINE, Plane};
use crate::classes::{Block, GROUP_LANES, GROUPS, is_used};
use crate::kernel::{OWN_OFFSETS, REFERENCE_OFFSETS};
use crate::model::{MAX_CLASSES, MAX_REFERENCES, Model};
use crate::step::Edge;

/// Classes that are judged together, and so share each load of the samples.
const TOGETHER: usize = 4;
/// The sample to predict counts as one more tap.
const MAX_TAPS: usize = 1 + OWN_OFFSETS.len() + MAX_REFERENCES * REFERENCE_OFFSETS.len();

/// The cells of one tap, throughout a block.
type Cells = [u16; (BLOCK_STEPS - 1) * LINE + 1 + LANES];

#[derive(Debug, Default)]
pub struct Chooser {
    /// Each tap's source, and where its cells start in a span.
    taps: Vec<(usize, usize)>,
    /// For each few classes and each tap, those classes' pairs of weights.
    weights: Vec<[i32; TOGETHER]>,
}

impl Chooser {
    fn prepare(&mut self, model: &Model) {
        self.taps.clear();
        self.taps.push((0, HERE - 1));
        for (index, source) in model.sources.iter().enumerate() {
            let offsets: &[usize] = if index == 0 { &OWN_OFFSETS } else { &REFERENCE_OFFSETS };
            self.taps.extend(offsets[..source.tap_count].iter().map(|offset| (index, offset - 1)));
        }
        let pair = |pair: [i16; 2]| {
            let [[a, b], [c, d]] = pair.map(i16::to_ne_bytes);
            i32::from_ne_bytes([a, b, c, d])
        };
        self.weights.clear();
        for classes in model.weights.chunks(TOGETHER) {
            self.weights.push([pair([0, -1 << FRACTION_BITS]); TOGETHER]);
            let class = |at: usize| &classes[at.min(classes.len() - 1)];
            for (index, source) in model.sources.iter().enumerate() {
                let pairs = |tap| std::array::from_fn(|at| pair(class(at)[index][tap]));
                self.weights.extend((0..source.tap_count).map(pairs));
            }
        }
    }

    /// Fills `map` with the cheapest classes, judged by one sample in every `thinning`.
    #[inline(always)]
    pub fn choose<S: Simd>(
        &mut self,
        simd: S,
        model: &Model,
        band: &Band,
        plane: &mut Plane<'_>,
        thinning: usize,
        map: &mut [Block],
    ) {
        let classes = model.weights.len();
        if classes == 1 {
            return;
        }
        self.prepare(model);
        let judged = (BLOCK_STEPS * GROUP_LANES / thinning) as f32;
        // Rounding costs about a quarter of a step, however good the prediction.
        let floor = judged * 0.5 * (1 << FRACTION_BITS) as f32;
        // What a bit is worth, in the bits of a float, which serve as its logarithm.
        let bit =
            ((2 << 23) as f32 / (judged * (BLOCK_STEPS * GROUP_LANES) as f32).sqrt()) as i32 & !31;

        let mut left = [0; GROUPS];
        // For each few classes, each group's costs. A cost's lowest bits name its class.
        let mut keys = [[[0; TOGETHER]; GROUPS]; MAX_CLASSES / TOGETHER];
        for (index, block) in map.iter_mut().enumerate() {
            let site = plane.site(index);
            let [a, b, c] = site.references;
            let (spans, mut cells) = ([&*site.own, a, b, c], [&[0; _]; MAX_TAPS]);
            for (cells, &(source, start)) in cells.iter_mut().zip(&self.taps) {
                *cells = spans[source][start..].first_chunk().expect("a span holds every tap");
            }
            let mut least = i32x16::splat(simd, i32::MAX);
            for (few, (weights, keys)) in
                self.weights.chunks(self.taps.len()).zip(&mut keys).enumerate()
            {
                let errors = errors(simd, (band, index), (&cells, weights), thinning);
                let costs = f32x16::float_from(totals(errors) & i32::MAX) + floor;
                let numbers =
                    i32x16::from_fn(simd, |at| (at % TOGETHER) as i32) + (few * TOGETHER) as i32;
                let own = costs.bitcast::<i32x16<S>>() & !31 | numbers.min(classes as i32 - 1);
                own.store_slice(keys.as_flattened_mut());
                least = least.min(own);
            }
            let (least, mut above) = (least.to_array(), left[1]);
            for (group, least) in least.as_chunks::<TOGETHER>().0.iter().enumerate() {
                // A class costs about four bits to name, two if it is the one above, and one if it
                // stays.
                let key = |class: u8, saved: i32| {
                    let class = usize::from(class) % MAX_CLASSES;
                    keys[class / TOGETHER][group][class % TOGETHER] - saved * bit
                };
                let known = key(left[group], 3).min(key(above, 2));
                let best = (least.iter().fold(known, |a, &b| a.min(b)) & 31) as u8;
                above = if is_used(band, index, group) { best } else { left[group] };
                block[group] = above;
            }
            left = *block;
        }
    }
}

/// By how much a few classes miss in a block, for each two lanes. The even lanes and the odd ones
/// are looked at in turn.
#[inline(always)]
fn errors<S: Simd>(
    simd: S,
    (band, block): (&Band, usize),
    (cells, weights): (&[&Cells], &[[i32; TOGETHER]]),
    thinning: usize,
) -> [i32x16<S>; TOGETHER] {
    let (mut errors, is_full) = ([i32x16::splat(simd, 0); TOGETHER], band.is_full(block));
    for look in 0..2 * BLOCK_STEPS / thinning {
        let (step, half) = ((look * thinning + thinning / 2) / 2 % BLOCK_STEPS, look % 2);
        let mut sums = [i32x16::splat(simd, 0); TOGETHER];
        for (cells, weights) in cells.iter().zip(weights) {
            let pairs = Words::load(simd, &cells[step * LINE + half..]).0;
            for (sum, &weight) in sums.iter_mut().zip(weights) {
                let weights: i16x32<S> = i32x16::splat(simd, weight).bitcast();
                *sum += pairs.pairwise_dot_product(weights);
            }
        }
        if !is_full {
            let inside = Edge::new(simd, band, block * BLOCK_STEPS + step).inside.to_words();
            let inside = ((Lanes::widen(inside) << 16) >> 16).0[half];
            for sum in &mut sums {
                *sum &= inside;
            }
        }
        for (errors, sum) in errors.iter_mut().zip(&sums) {
            *errors += sum.abs();
        }
    }
    errors
}

/// In each group's four places, the four vectors' totals over that group.
#[inline(always)]
fn totals<S: Simd>([a, b, c, d]: [i32x16<S>; TOGETHER]) -> i32x16<S> {
    let [low, high] = zip_in_blocks::<32, S>(a.bitcast(), b.bitcast());
    let first = low.bitcast::<i32x16<S>>() + high.bitcast::<i32x16<S>>();
    let [low, high] = zip_in_blocks::<32, S>(c.bitcast(), d.bitcast());
    let second = low.bitcast::<i32x16<S>>() + high.bitcast::<i32x16<S>>();
    let [low, high] = zip_in_blocks::<64, S>(first.bitcast(), second.bitcast());
    low.bitcast::<i32x16<S>>() + high.bitcast::<i32x16<S>>()
}
