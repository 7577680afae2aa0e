//! Reads one block of each kind of scan, as in T.81, F.2.2 and G.2.
//!
//! Each function gives nothing where the bits are no block, or one that the writer cannot make.

use imgz_simd::Simd;

use super::bits::Bits;
use super::codes::{Decoding, Entry};
use super::masks::place_bits;
use crate::block::Block;

/// Reads the difference of a DC value from the one before.
#[inline(always)]
pub fn dc_difference(bits: &mut Bits<'_>, table: &Decoding) -> Option<i16> {
    let window = bits.peek();
    let entry = table.entry(window).filter(|entry| entry.run == 0)?;
    bits.at += usize::from(entry.total);
    Some(std::hint::select_unpredictable(entry.size == 0, 0, entry.number(window)))
}

/// The blocks that an end-of-band code covers, this one included.
#[inline(always)]
fn end_of_band(bits: &mut Bits<'_>, entry: Entry) -> u32 {
    1 << entry.run | bits.take(entry.run.into()) as u32
}

/// How a band ended.
#[derive(Clone, Copy)]
pub struct Ending {
    /// The blocks that its end-of-band code covers, or zero if it has none.
    pub run: u32,
    /// Whether that code is its only one.
    pub is_empty: bool,
}

/// Reads a band's first bits.
#[inline(always)]
pub fn first_ac(
    bits: &mut Bits<'_>,
    table: &Decoding,
    (band, shift): (u64, u32),
    block: &mut Block,
) -> Option<Ending> {
    let (first, end) = (band.trailing_zeros(), 64 - band.leading_zeros());
    let (mut place, mut after_zeros) = (first, 0);
    while place < end {
        let window = bits.peek();
        let entry = table.entry(window)?;
        bits.at += usize::from(entry.total);
        if entry.size != 0 {
            place += u32::from(entry.run);
            if place >= end || u32::from(entry.size) + shift > 15 {
                return None;
            }
            block.0[place as usize % 64] = entry.number(window) << shift;
            place += 1;
        } else if entry.run == 15 {
            place += 16;
            after_zeros = place;
        } else {
            let ending = Ending { run: end_of_band(bits, entry), is_empty: place == first };
            return (place != after_zeros).then_some(ending);
        }
    }
    (place != after_zeros).then_some(Ending { run: 0, is_empty: false })
}

/// Reads one more bit of a band. In a block that is `covered` by a run, there are no codes.
#[inline(always)]
pub fn refined_ac<S: Simd>(
    simd: S,
    bits: &mut Bits<'_>,
    table: &Decoding,
    (band, shift): (u64, u32),
    is_covered: bool,
    block: &mut Block,
) -> Option<Ending> {
    let known = block.nonzero(simd) & band;
    let (mut left, mut additions, mut is_after_zeros) = (band, 0u64, false);
    let mut ending = Ending { run: 0, is_empty: false };
    // The coefficients that are new, and those of them that are negative.
    let mut signs = [0; 2];
    while left != 0 && !is_covered {
        let window = bits.peek();
        let entry = table.entry(window).filter(|entry| entry.size <= 1)?;
        bits.at += usize::from(entry.total);
        if entry.size == 0 && entry.run != 15 {
            ending = Ending { run: end_of_band(bits, entry), is_empty: left == band };
            break;
        }
        let zeros = place_bits(simd, 1 << entry.run, left & !known);
        if zeros == 0 {
            return None;
        }
        let passed = zeros ^ (zeros - 1);
        let count = (known & left & passed).count_ones();
        additions = additions << count | bits.take_many(count);
        left &= !passed;
        is_after_zeros = entry.size == 0;
        // A positive number is a one.
        let (new, sign) =
            (if is_after_zeros { 0 } else { zeros }, window.wrapping_shl(entry.len.into()) >> 63);
        signs = [signs[0] | new, signs[1] | new & sign.wrapping_sub(1)];
    }
    let count = (known & left).count_ones();
    additions = additions << count | bits.take_many(count);
    let in_order = additions.reverse_bits() >> 1 >> (63 - known.count_ones());
    block.refine(simd, place_bits(simd, in_order, known) | signs[0], signs[1], shift);
    (!is_after_zeros).then_some(ending)
}
