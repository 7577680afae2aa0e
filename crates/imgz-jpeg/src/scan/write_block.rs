//! Writes the AC coefficients of one block, as in T.81, F.1.2.2 and G.1.2.

use imgz_simd::Simd;

use super::bits::Pen;
use super::codes::{Encoding, ZEROS};
use super::masks::pick_bits;
use crate::block::Block;

/// Writes the coefficients that `places` has a bit for, each after its run of zeros. The band
/// starts at `first`.
#[inline(always)]
pub fn numbers(
    pen: &mut Pen<'_>,
    table: &Encoding,
    (mut places, first): (u64, u32),
    shift: u32,
    block: &Block,
) {
    let mut next = first;
    while places != 0 {
        let place = places.trailing_zeros();
        let number = block.0[place as usize % 64];
        // The shift rounds towards zero.
        let number = number.wrapping_add(number >> 15 & ((1 << shift) - 1)) >> shift;
        table.put_number(pen, place - next, number);
        (places, next) = (places & (places - 1), place + 1);
    }
}

/// The next bit of each coefficient that earlier scans have found, with the first at the top.
#[derive(Clone, Copy)]
pub struct Additions {
    bits: u64,
    pub count: u32,
}

impl Additions {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, known: u64, shift: u32, block: &Block) -> Self {
        let bits = pick_bits(simd, block.having(simd, shift), known).reverse_bits();
        Self { bits, count: known.count_ones() }
    }

    /// Writes the first `count` of them.
    #[inline(always)]
    pub fn put(&mut self, pen: &mut Pen<'_>, count: u32) {
        pen.put_many(self.bits >> 1 >> (63 - count), count);
        (self.bits, self.count) = (self.bits << count, self.count - count);
    }
}

/// Writes the coefficients that are `new` in a refinement, with the additions before the last.
#[inline(always)]
pub fn refinement(
    pen: &mut Pen<'_>,
    table: &Encoding,
    (band, known, mut new): (u64, u64, u64),
    additions: &mut Additions,
    block: &Block,
) {
    let mut left = band;
    while new != 0 {
        let mut passed = new ^ (new - 1);
        let mut zeros = left & passed & !known;
        let run = zeros.count_ones() - 1;
        if run < 16 {
            let is_positive = block.0[new.trailing_zeros() as usize % 64] > 0;
            table.put(pen, (run << 4 | 1) as u8, is_positive.into(), 1);
            new &= new - 1;
        } else {
            (0..15).for_each(|_| zeros &= zeros - 1);
            passed = zeros ^ (zeros - 1);
            table.put(pen, ZEROS, 0, 0);
        }
        additions.put(pen, (known & left & passed).count_ones());
        left &= !passed;
    }
}
