//! What both forms make their contexts from.

use crate::runs::RUN;

/// Neighbourhoods of 1, 2, 4, 6, 12 and 24 pixels.
pub const ORDERS: usize = 6;

/// How a pixel was found: by the first candidate, a later one, or not at all; 0 is by a run or a steady match.
pub const FIRST: u8 = 1;
pub const LATER: u8 = 2;
pub const LITERAL: u8 = 3;

/// How likely a surprise is, below 4. One that a run owes grows likelier as the run goes on.
#[inline(always)]
pub fn pressure(owes_surprise: bool, column: usize) -> usize {
    let along = column % RUN;
    usize::from(owes_surprise) * (1 + usize::from(along >= 8) + usize::from(along >= 13))
}

/// Folds a value into a hash.
#[inline(always)]
pub fn hash(seed: u32, value: u32) -> u32 {
    (seed.rotate_left(15) ^ value).wrapping_add(0x7f4a_7c15).wrapping_mul(0x9e37_79b1)
}

/// Two steps for each doubling of a size.
#[inline(always)]
pub fn grade(size: i32) -> u32 {
    ((size.unsigned_abs().min(4095) + 1).pow(2)).ilog2()
}

/// Which of the western, northern, north-western and north-eastern pixels are equal, below 8.
#[inline(always)]
pub fn shape([west, north, north_west, north_east]: [u32; 4]) -> usize {
    usize::from(west == north_west)
        | usize::from(north == north_west) << 1
        | usize::from(north == north_east) << 2
}

/// The hash of each neighbourhood of the pixel at `at`, from the smallest.
#[inline(always)]
pub fn hashes(pixels: &[u32], at: usize, stride: usize) -> [u64; ORDERS] {
    let row = |up: usize| -> &[u32; 7] {
        pixels[at - up * stride - 3..].first_chunk().expect("there are margins")
    };
    let (own, one, two, three) = (row(0), row(1), row(2), row(3));
    let fold = |hash: u64, a: u32, b: u32| {
        (hash.rotate_left(29) ^ (u64::from(a) << 32 | u64::from(b)))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    let first = fold(1, own[2], 0);
    let second = fold(2, own[2], one[3]);
    let fourth = fold(second ^ 4, one[2], one[4]);
    let sixth = fold(fourth ^ 6, own[1], two[3]);
    let ring = fold(fold(fold(12, one[1], one[5]), two[2], two[4]), two[1], two[5]);
    let twelfth = fold(sixth, (ring >> 32) as u32, ring as u32);
    let sides = fold(fold(fold(24, own[0], one[0]), one[6], two[0]), two[6], three[0]);
    let top = fold(fold(fold(25, three[1], three[2]), three[3], three[4]), three[5], three[6]);
    [first, second, fourth, sixth, twelfth, fold(twelfth, (sides >> 32) as u32, (top >> 32) as u32)]
}
