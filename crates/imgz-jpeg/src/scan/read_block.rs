//! Reads one block of each kind of scan, as in T.81, F.2.2 and G.2.
//!
//! Each function gives nothing where the bits are no block, or one that the writer cannot make.

use imgz_simd::Simd;

use super::bits::Bits;
use super::codes::{Decoding, Entry};
use crate::block::Block;

/// Reads the difference of a DC value from the one before.
#[inline(always)]
pub fn dc_difference(bits: &mut Bits<'_>, table: &Decoding) -> Option<i16> {
    let window = bits.peek();
    let entry = table.entry(window).filter(|entry| entry.run == 0)?;
    bits.at += usize::from(entry.total);
    Some(std::hint::select_unpredictable(entry.size == 0, 0, entry.number(window)))
}

/// Reads the AC coefficients of a sequential scan as libjpeg does, and says whether the writer
/// would spell them the same way.
#[inline(always)]
pub fn sequential_ac(bits: &mut Bits<'_>, table: &Decoding, block: &mut Block) -> Option<bool> {
    let (mut place, mut after_zeros) = (1, 0);
    let mut ahead = bits.peek();
    while place < 64 {
        // The look-up takes what the last window had left, so it need not wait for this load.
        let window = bits.peek();
        let mut entry = table.quick(ahead);
        if entry.size == 0 {
            entry = table.entry(window)?;
            if entry.size == 0 {
                bits.at += usize::from(entry.total);
                if entry.run != 15 {
                    return Some(entry.run == 0 && place != after_zeros);
                }
                place += 16;
                (after_zeros, ahead) = (place, bits.peek());
                continue;
            }
        }
        ahead = window.wrapping_shl(entry.total.into());
        bits.at += usize::from(entry.total);
        place += usize::from(entry.run);
        block.0[place % 64] = entry.number(window);
        place += 1;
    }
    Some(place == 64 && place != after_zeros)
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
    while left != 0 && !is_covered {
        let window = bits.peek();
        let entry = table.entry(window).filter(|entry| entry.size <= 1)?;
        bits.at += usize::from(entry.total);
        if entry.size == 0 && entry.run != 15 {
            ending = Ending { run: end_of_band(bits, entry), is_empty: left == band };
            break;
        }
        let mut zeros = left & !known;
        for _ in 0..entry.run {
            zeros &= zeros.wrapping_sub(1);
        }
        if zeros == 0 {
            return None;
        }
        let passed = zeros ^ (zeros - 1);
        let count = (known & left & passed).count_ones();
        additions = additions << count | bits.take_many(count);
        left &= !passed;
        is_after_zeros = entry.size == 0;
        if !is_after_zeros {
            block.0[zeros.trailing_zeros() as usize % 64] = entry.number(window) << shift;
        }
    }
    let count = (known & left).count_ones();
    additions = additions << count | bits.take_many(count);
    // One loop for the whole block costs one wrong guess of its length, not one for each code.
    let mut places = known;
    while additions != 0 {
        let place = places.ilog2();
        let coefficient = &mut block.0[place as usize];
        *coefficient += ((additions as i16 & 1) << shift) * (*coefficient >> 15 | 1);
        (places, additions) = (places ^ 1 << place, additions >> 1);
    }
    (!is_after_zeros).then_some(ending)
}
