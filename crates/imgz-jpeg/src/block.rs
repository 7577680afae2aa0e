//! A block of coefficients, and the order in which JPEG keeps them.

use imgz_simd::Simd;
use imgz_simd::vector::{i16x32, mask16x32, prelude::*};

/// The quantised coefficients of eight by eight samples, in zigzag order.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub struct Block(pub [i16; 64]);

impl Block {
    pub const ZERO: Self = Self([0; 64]);

    #[inline(always)]
    pub fn half<S: Simd>(&self, simd: S, half: usize) -> i16x32<S> {
        i16x32::from_slice(simd, &self.0[32 * half..][..32])
    }

    /// A bit for each coefficient that is not zero.
    #[inline(always)]
    pub fn nonzero<S: Simd>(&self, simd: S) -> u64 {
        let low = self.half(simd, 0).simd_eq(0).to_bitmask();
        !(low | self.half(simd, 1).simd_eq(0).to_bitmask() << 32)
    }

    /// A bit for each coefficient whose magnitude has bit `shift`.
    #[inline(always)]
    pub fn having<S: Simd>(&self, simd: S, shift: u32) -> u64 {
        let low = (self.half(simd, 0).abs() & 1 << shift).simd_ne(0).to_bitmask();
        low | (self.half(simd, 1).abs() & 1 << shift).simd_ne(0).to_bitmask() << 32
    }

    /// Adds bit `shift` to the magnitudes of the coefficients that `places` has a bit for. Zeros
    /// among them become negative if `negative` has their bit.
    #[inline(always)]
    pub fn refine<S: Simd>(&mut self, simd: S, places: u64, negative: u64, shift: u32) {
        for half in 0..2 {
            let mask = mask16x32::from_bitmask(simd, places >> (32 * half) & 0xffff_ffff);
            let negative = mask16x32::from_bitmask(simd, negative >> (32 * half) & 0xffff_ffff);
            let (before, bit) = (self.half(simd, half), 1 << shift);
            let grown = (before.simd_lt(0) | negative).select(before - bit, before + bit);
            let after = mask.select(grown, before);
            after.store_slice(&mut self.0[32 * half..][..32]);
        }
    }

    /// A bit for each coefficient whose magnitude has a bit at `shift` or above.
    #[inline(always)]
    pub fn reaching<S: Simd>(&self, simd: S, shift: u32) -> u64 {
        let below = ((1 << shift) - 1) as i16;
        let low = self.half(simd, 0).abs().simd_gt(below).to_bitmask();
        low | self.half(simd, 1).abs().simd_gt(below).to_bitmask() << 32
    }
}

/// The horizontal and the vertical frequency at each place of the zigzag order.
pub const FREQUENCIES: [(u8, u8); 64] = {
    let mut frequencies = [(0, 0); 64];
    let (mut place, mut diagonal) = (0, 0);
    while diagonal < 15 {
        let mut along = 0;
        while along <= diagonal {
            let across = diagonal - along;
            if along < 8 && across < 8 {
                frequencies[place] =
                    if diagonal % 2 == 0 { (along, across) } else { (across, along) };
                place += 1;
            }
            along += 1;
        }
        diagonal += 1;
    }
    frequencies
};

/// The place in the zigzag order of each horizontal and vertical frequency.
pub const PLACES: [[u8; 8]; 8] = {
    let mut places = [[0; 8]; 8];
    let mut place = 0;
    while place < 64 {
        let (u, v) = FREQUENCIES[place];
        places[u as usize][v as usize] = place as u8;
        place += 1;
    }
    places
};
