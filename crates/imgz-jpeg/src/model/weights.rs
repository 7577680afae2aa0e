//! The weights of the taps: where they start, and how they follow a picture.
//!
//! Each weight has a *doubt*, the variance of a Kalman filter of its own. It shrinks with the
//! evidence and grows with time, and sets how far the weight moves.

use std::sync::OnceLock;

use imgz_simd::Simd;
use imgz_simd::vector::prelude::*;

use super::design::Size;
use super::math::{Floats, LANES, clamp};
use super::taps::{Tap, Target};

/// The first weights of the size are no taps': the least size, the spread that is added to it, and
/// the base and the gain of the gate.
pub const SHAPE: usize = 4;
const MEAN_WEIGHTS: usize = 32;
const SIZE_WEIGHTS: usize = 48;

/// The weights of one target. Those of the size are positive, and move by factors.
#[derive(Debug, Clone)]
#[repr(C, align(64))]
pub struct Weights {
    pub mean: [f32; MEAN_WEIGHTS],
    pub size: [f32; SIZE_WEIGHTS],
    mean_doubt: [f32; MEAN_WEIGHTS],
    size_doubt: [f32; SIZE_WEIGHTS],
}

/// Updates doubts, and gives the moves.
#[inline(always)]
fn filter<S: Simd>(doubts: &mut [f32], gradient: Floats<S>, drift: f32, most: f32) -> Floats<S> {
    let doubt = Floats::from_slice(gradient.simd, doubts);
    let doubt = doubt / (doubt * gradient * gradient + 1.0);
    (doubt + drift).min(most).store_slice(doubts);
    doubt * gradient
}

/// The doubts at the start, which are also the most.
const MEAN_DOUBT: f32 = 4e-4;
const SIZE_DOUBT: f32 = 0.1;

impl Weights {
    /// Weights that know nothing of pictures.
    pub fn plain(size: Size) -> Self {
        let mut weights = Self {
            mean: [0.0; MEAN_WEIGHTS],
            size: [0.3 / size.size_taps() as f32; SIZE_WEIGHTS],
            mean_doubt: [MEAN_DOUBT; MEAN_WEIGHTS],
            size_doubt: [SIZE_DOUBT; SIZE_WEIGHTS],
        };
        weights.size[..SHAPE].copy_from_slice(&[0.01, 0.15, 0.35, 0.1]);
        weights
    }

    #[inline(always)]
    pub fn shape(&self) -> [f32; SHAPE] {
        self.size.as_chunks().0[0]
    }

    #[inline(always)]
    pub fn move_mean<S: Simd>(&mut self, cell: usize, gradient: Floats<S>) {
        let doubts = &mut self.mean_doubt[LANES * cell..][..LANES];
        let moves = filter(doubts, clamp(gradient, -1e12, 1e12), 1e-5, MEAN_DOUBT);
        let weights = &mut self.mean[LANES * cell..][..LANES];
        clamp(Floats::from_slice(moves.simd, weights) + moves, -8.0, 8.0).store_slice(weights);
    }

    #[inline(always)]
    pub fn move_size<S: Simd>(&mut self, cell: usize, gradient: Floats<S>) {
        let home = &mut self.size[LANES * cell..][..LANES];
        let weights = Floats::from_slice(gradient.simd, home);
        let doubts = &mut self.size_doubt[LANES * cell..][..LANES];
        let moves = filter(doubts, clamp(gradient, -1e12, 1e12) * weights, 2e-3, SIZE_DOUBT);
        let factors = (moves * 0.5 + 1.0) * moves + 1.0;
        clamp(weights * factors, 1.0 / 16384.0, 64.0).store_slice(home);
    }
}

/// A model's taps, and the weights that it starts from.
#[derive(Clone)]
pub struct Start {
    /// For each target, its signed taps and then the others, with the number of the former.
    pub taps: Vec<(Vec<Tap>, usize)>,
    pub weights: Vec<Weights>,
}

impl Start {
    pub fn plain(size: Size) -> Self {
        let taps_of = |index| {
            let target = Target::of_index(index);
            let means = target.mean_taps(size);
            ([&means[..], &target.size_taps(size)].concat(), means.len())
        };
        let taps = (0..Target::COUNT).map(taps_of).collect();
        Self { taps, weights: vec![Weights::plain(size); Target::COUNT] }
    }

    pub fn built_in(size: Size) -> &'static Self {
        static STARTS: [OnceLock<Start>; 3] = [const { OnceLock::new() }; 3];
        STARTS[size as usize].get_or_init(|| {
            let stored: &[u8] = match size {
                Size::Small => include_bytes!("../../weights/small.bin"),
                Size::Medium => include_bytes!("../../weights/medium.bin"),
                Size::Large => include_bytes!("../../weights/large.bin"),
            };
            let mut start = Self::plain(size);
            for (weight, &bytes) in start.stored().zip(stored.as_chunks().0) {
                *weight = f32::from_bits(u32::from(u16::from_le_bytes(bytes)) << 16);
            }
            start
        })
    }

    /// The weights in the order of their file, which holds the high half of each.
    pub fn stored(&mut self) -> impl Iterator<Item = &mut f32> {
        self.weights.iter_mut().zip(&self.taps).flat_map(|(weights, (taps, means))| {
            weights.mean[..*means].iter_mut().chain(&mut weights.size[..SHAPE + taps.len() - means])
        })
    }
}
