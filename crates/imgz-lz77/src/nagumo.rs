//! Nagumo, Lu and Watson, "Image Compression with Modified LZ77 Coding".
//!
//! A sample *matches* when its prediction error fits the width that its neighbours suggest. The
//! stream is a series of runs: a length, the matching errors at their estimated widths, and one
//! more sample with its width in unary. No run crosses the end of a row. Errors wrap around at the
//! samples' depth, and bits are packed lowest first.
//!
//! Runs are short and their ends are as good as random, so both loops are written without
//! branches on the data: a mispredicted branch costs more than a whole sample.

use std::hint::select_unpredictable as select;

use imgz_bits::{BitsError, WordReader};
use imgz_predict::{Neighbours, Predictor, Scanner};
use imgz_raster::{Plane, PlaneMut};

use crate::Lz77Error;

/// A length takes at most this many bits. The paper sets no limit.
const MAX_LENGTH_BITS: u32 = 15;

#[inline(always)]
fn bit_length(value: u32) -> u32 {
    (2 * value + 1).ilog2()
}

/// The width that the error is expected to need (section 2.3).
#[inline(always)]
fn estimated_width(&Neighbours { w, n, nw, .. }: &Neighbours) -> u32 {
    // The bit length of half the sum.
    ((n.abs_diff(nw) + w.abs_diff(nw)) | 1).ilog2()
}

/// The width of an error in two's complement, and none for zero (section 2.4).
#[inline(always)]
fn width_of(error: i32) -> u32 {
    bit_length(((error << 1) ^ (error >> 31)) as u32)
}

/// The bits of the next run's length, after a run of `len` (section 2.7).
#[inline(always)]
fn next_length_bits(length_bits: u32, len: u32, all_matched: bool) -> u32 {
    // A run of half the buffer or more has the present bit length, so one rule covers both.
    select(all_matched, (length_bits + 1).min(MAX_LENGTH_BITS), (len | 1).ilog2() + 1)
}

fn largest_sample(depth: u32) -> Result<u16, Lz77Error> {
    if (1..=16).contains(&depth) { Ok(u16::MAX >> (16 - depth)) } else { Err(Lz77Error::Depth) }
}

/// Appends the code of a plane whose samples have `depth` bits.
pub fn encode(
    plane: Plane<'_, u16>,
    depth: u32,
    predictor: &impl Predictor,
    out: &mut Vec<u8>,
) -> Result<(), Lz77Error> {
    let max = largest_sample(depth)?;
    if plane.rows().any(|row| row.iter().fold(0, |all, &sample| all | sample) > max) {
        return Err(Lz77Error::Depth);
    }
    let width = plane.width();
    let mut scanner = Scanner::new(width, max);
    // Each sample's bits above a byte that counts them, and a spare for a run that ends the row.
    let mut codes = vec![0u64; width + 1];
    // How many samples match from each on. At first only whether it does itself.
    let mut matching = vec![0u32; width + 1];
    let mut packer = Packer { bytes: vec![0; 7 * width + 16], pending: 0, count: 0 };
    let mut length_bits = 1;
    for row in plane.rows() {
        scanner.row(
            #[inline(always)]
            |x, around| {
                let error = i32::from(row[x]) - i32::from(predictor.predict(around, max));
                let error = error << (32 - depth) >> (32 - depth);
                let (estimate, needed) = (estimated_width(around), width_of(error));
                let matches = needed <= estimate;
                // A miss spells its width in unary, and so can drop its top bit (section 2.5).
                let unary = needed.saturating_sub(estimate);
                let kept = select(matches, estimate, needed.wrapping_sub(1));
                let bits = (error as u32 & ((1 << kept) - 1)) << unary | (1 << unary) >> 1;
                codes[x] = u64::from(bits) << 8 | u64::from(kept + unary);
                matching[x] = matches.into();
                row[x]
            },
        );
        let mut run = 0;
        for count in matching[..width].iter_mut().rev() {
            run = (run + 1) & count.wrapping_neg();
            *count = run.min(1 << MAX_LENGTH_BITS);
        }
        let prefix = |code: &mut u64, bits: u32, count: u32| {
            *code =
                (*code >> 8 << count | u64::from(bits)) << 8 | ((*code & 0xff) + u64::from(count));
        };
        let mut x = 0;
        while x < width {
            let (longest, available) = ((1 << length_bits) - 1, matching[x]);
            let (len, all_matched) = (available.min(longest), available > longest);
            // After the longest run, one bit says whether the next sample matches (section 2.6).
            prefix(&mut codes[x + len as usize], all_matched.into(), (len == longest).into());
            prefix(&mut codes[x], len, length_bits);
            length_bits = next_length_bits(length_bits, len, all_matched);
            x += len as usize + 1;
        }
        codes[width] = 0;
        packer.pack(&codes[..width], out);
    }
    out.extend((packer.count > 0).then_some(packer.pending as u8));
    Ok(())
}

/// Packs a row of codes, each of up to 48 bits, by storing a whole word after every one.
struct Packer {
    bytes: Vec<u8>,
    pending: u64,
    count: u64,
}

impl Packer {
    fn pack(&mut self, codes: &[u64], out: &mut Vec<u8>) {
        let (mut pending, mut count, mut at) = (self.pending, self.count, 0);
        let bytes = &mut self.bytes[..];
        for code in codes {
            pending |= code >> 8 << count;
            count += code & 0xff;
            bytes[at..at + 8].copy_from_slice(&pending.to_le_bytes());
            at += count as usize / 8;
            pending >>= count & 56;
            count %= 8;
        }
        out.extend_from_slice(&bytes[..at]);
        (self.pending, self.count) = (pending, count);
    }
}

/// Fills `plane` from the start of `bytes`, and returns the bytes after its code.
pub fn decode<'a>(
    bytes: &'a [u8],
    depth: u32,
    predictor: &impl Predictor,
    mut plane: PlaneMut<'_, u16>,
) -> Result<&'a [u8], Lz77Error> {
    let max = largest_sample(depth)?;
    let mut scanner = Scanner::new(plane.width(), max);
    let mut reader = WordReader::new(bytes);
    let mut length_bits = 1;
    for y in 0..plane.height() {
        // The run's length, and its samples yet to come, counting the one after it.
        let (mut len, mut left, mut widest) = (0, 0, 0);
        let row = scanner.row(
            #[inline(always)]
            |_, around| {
                let (bits, longest) = (reader.peek(), (1 << length_bits) - 1);
                let starts = left == 0;
                len = select(starts, bits as u32 & longest, len);
                left = select(starts, len, left.wrapping_sub(1));
                let skipped = select(starts, length_bits, 0);
                let (ends, bits) = (left == 0, bits >> skipped);
                let unary = select(ends, (bits as u32 | 1 << 17).trailing_zeros() + 1, 0);
                let excess = unary - u32::from(ends & (len == longest));
                let missed = u32::from(excess > 0);

                let needed = estimated_width(around) + excess;
                let kept = needed - missed;
                let (field, top) = ((bits >> unary) & ((1 << kept) - 1), (1u64 << kept) >> 1);
                // A match extends its top bit as the sign, and a miss the opposite of it.
                let is_negative = (field & top != 0) != (missed == 1);
                let error = field.wrapping_sub(u64::from(is_negative) << kept);
                reader.skip(skipped + unary + kept);
                widest = widest.max(needed);
                length_bits =
                    select(ends, next_length_bits(length_bits, len, missed == 0), length_bits);
                predictor.predict(around, max).wrapping_add(error as u16) & max
            },
        );
        plane.row_mut(y).copy_from_slice(row);
        if reader.is_overrun() {
            return Err(Lz77Error::Truncated);
        }
        if left > 1 || widest > depth {
            return Err(Lz77Error::Corrupt);
        }
        if left == 1 {
            length_bits = next_length_bits(length_bits, len, false);
        }
    }
    reader.finish().map_err(|error| match error {
        BitsError::Truncated => Lz77Error::Truncated,
        _ => Lz77Error::Corrupt,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn estimates_follow_the_table_of_section_2_3() {
        for (estimate, width) in
            [(0, 0), (1, 1), (2, 2), (3, 2), (7, 3), (8, 4), (127, 7), (128, 8)]
        {
            let mut around = Neighbours::flat(0);
            (around.n, around.w) = (estimate, estimate + 1);
            assert_eq!(estimated_width(&around), width);
        }
    }

    #[test]
    fn widths_follow_the_formula_of_section_2_4() {
        let errors = [0, -1, 1, -2, 2, 3, -4, 4, -5, 127, -128];
        assert_eq!(errors.map(width_of), [0, 1, 2, 2, 3, 3, 3, 4, 4, 8, 8]);
    }

    #[test]
    fn the_lookahead_follows_section_2_7() {
        let after = |len, all_matched| 1 << next_length_bits(4, len, all_matched);
        assert_eq!([after(15, true), after(15, false), after(8, false)], [32, 16, 16]);
        assert_eq!([7, 4, 3, 1, 0].map(|len| after(len, false)), [8, 8, 4, 2, 2]);
    }
}
