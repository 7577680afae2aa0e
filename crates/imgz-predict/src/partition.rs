//! The best of several predictors for each part of an image (Daaboul, "Local Prediction for
//! Lossless Image Compression", section 3).

use alloc::vec;
use alloc::vec::Vec;
use core::num::NonZeroUsize;

use imgz_raster::Plane;

use crate::{Predictor, Scanner};

/// A grid of equal parts, each with a predictor of its own. Parts at the edges are cut short.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Partition {
    width: NonZeroUsize,
    height: NonZeroUsize,
}

impl Partition {
    /// Blocks of this size; a height of one makes them line segments. `None` if a side is zero.
    pub fn new(width: usize, height: usize) -> Option<Self> {
        Some(Self { width: NonZeroUsize::new(width)?, height: NonZeroUsize::new(height)? })
    }

    /// The width of a part.
    pub fn width(self) -> usize {
        self.width.get()
    }

    /// The height of a part.
    pub fn height(self) -> usize {
        self.height.get()
    }

    /// For each part in raster order, the index of the predictor whose errors have the lowest
    /// zero-order entropy. The first wins a tie, and only the first 256 are tried.
    ///
    /// Errors wrap around at `max`, the largest possible sample.
    pub fn choose(self, plane: Plane<'_, u16>, max: u16, predictors: &[impl Predictor]) -> Vec<u8> {
        let (width, modulus) = (plane.width(), u32::from(max) + 1);
        let across = width.div_ceil(self.width());
        let parts = across * plane.height().div_ceil(self.height());
        let (mut choices, mut best) = (vec![0; parts], vec![0; parts]);
        let mut counts = vec![0u64; modulus as usize];
        let mut band = Vec::new();
        for (index, predictor) in (0..=u8::MAX).zip(predictors) {
            let mut scanner = Scanner::new(width, max);
            for (y, row) in plane.rows().enumerate() {
                scanner.row(|x, around| {
                    let error = u32::from(row[x].min(max)) + modulus
                        - u32::from(predictor.predict(around, max));
                    band.push(if error < modulus { error } else { error - modulus } as u16);
                    row[x]
                });
                if (y + 1) % self.height != 0 && y + 1 < plane.height() {
                    continue;
                }
                for (column, left) in (0..width).step_by(self.width()).enumerate() {
                    let right = width.min(left.saturating_add(self.width()));
                    let errors = || band.chunks(width).flat_map(|row| &row[left..right]);
                    errors().for_each(|&error| counts[usize::from(error)] += 1);
                    // Entropy is a constant less the sum of n log n, so the largest sum wins.
                    let sum = errors()
                        .map(|&error| n_log_n(core::mem::take(&mut counts[usize::from(error)])))
                        .sum();
                    let part = y / self.height * across + column;
                    if sum > best[part] {
                        (best[part], choices[part]) = (sum, index);
                    }
                }
                band.clear();
            }
        }
        choices
    }
}

/// `n log2 n` in 65536ths. Integers make the choice the same on every machine.
fn n_log_n(n: u64) -> u64 {
    const SMALL: [u64; 257] = {
        let mut table = [0; 257];
        let mut n = 2;
        while n < table.len() {
            table[n] = n as u64 * log2(n as u64);
            n += 1;
        }
        table
    };
    SMALL.get(n as usize).copied().unwrap_or_else(|| n * log2(n))
}

/// Each squaring of the mantissa gives one more bit of the logarithm.
const fn log2(n: u64) -> u64 {
    let (mut log, mut mantissa) = (n.ilog2() as u64, (n << n.leading_zeros()) >> 32);
    let mut bit = 0;
    while bit < 16 {
        let square = mantissa * mantissa;
        let carry = square >> 63;
        (log, mantissa) = (log << 1 | carry, square >> (31 + carry));
        bit += 1;
    }
    log
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Named;

    #[test]
    fn each_part_gets_the_predictor_along_its_stripes() {
        let stripe = |i: usize| (i * i * 37 % 251) as u16;
        let samples: Vec<u16> =
            (0..20 * 12).map(|i| stripe(if i % 20 < 8 { i % 20 } else { i / 20 })).collect();
        let plane = Plane::new(&samples, 20, 12).unwrap();
        let choices =
            Partition::new(8, 8).unwrap().choose(plane, 255, &[Named::West, Named::North]);
        assert_eq!(choices, [1, 0, 0, 1, 0, 0]);
    }

    #[test]
    fn the_logarithm_is_right_to_its_last_bit() {
        for n in [1, 2, 3, 255, 1000, 123_456_789] {
            assert!((log2(n) as f64 - (n as f64).log2() * 65_536.0).abs() < 1.01);
        }
    }
}
