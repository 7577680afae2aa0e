//! Nagumo, Lu and Watson, "Image Compression with Modified LZ77 Coding".
//!
//! A sample *matches* when its prediction error fits the width that its neighbours suggest. The
//! stream is a series of runs: a length, the matching errors at their estimated widths, and one
//! more sample with its width in unary. No run crosses the end of a row. Errors wrap around at the
//! samples' depth, and bits are packed lowest first.
//!
//! Runs are short and their ends are as good as random, so both loops are written without
//! branches on the data: a mispredicted branch costs more than a whole sample.

use alloc::vec;
use alloc::vec::Vec;
use core::hint::select_unpredictable as select;

use imgz_predict::{Neighbours, Predictor, Scanner};
use imgz_raster::{Plane, PlaneMut};

use crate::Lz77Error;

/// Compiles a call for each instruction set: the wider ones bring quicker shifts and bit counts too.
/// Only `std` can tell which one the CPU has.
macro_rules! with_best_instructions {
    ($call:expr) => {{
        #[cfg(feature = "std")]
        let result = imgz_simd::dispatch!(imgz_simd::level(), _ => $call);
        #[cfg(not(feature = "std"))]
        let result = $call;
        result
    }};
}

/// A length takes at most this many bits. The paper sets no limit.
const MAX_LENGTH_BITS: u32 = 15;

#[inline(always)]
fn log2(value: u32) -> u32 {
    // A float's exponent, which unlike a count of leading zeros has a vector form everywhere.
    ((value as i32 as f32).to_bits() >> 23).wrapping_sub(127)
}

/// Unlike `ilog2`, this compiles to a count of leading zeros, which on some processors is several
/// times quicker than a bit scan.
#[inline(always)]
fn bit_length(value: u32) -> u32 {
    u32::BITS - value.leading_zeros()
}

/// The bit length of this is the width that the error is expected to need (section 2.3).
#[inline(always)]
fn activity(&Neighbours { w, n, nw, .. }: &Neighbours) -> u32 {
    ((n - nw).abs() + (w - nw).abs()) as u32 / 2
}

/// The width of an error in two's complement, and none for zero (section 2.4).
#[inline(always)]
fn width_of(error: i32) -> u32 {
    log2(((error << 2) ^ (error >> 31)) as u32 | 1)
}

/// The bits of the next run's length, after a run of `len` (section 2.7).
#[inline(always)]
fn next_length_bits(length_bits: u32, len: u32, all_matched: bool) -> u32 {
    // A run of half the buffer or more has the present bit length, so one rule covers both.
    select(all_matched, (length_bits + 1).min(MAX_LENGTH_BITS), bit_length(len).max(1))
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
    with_best_instructions!(encode_rows(plane, depth, max, predictor, out));
    Ok(())
}

#[inline(always)]
fn encode_rows(
    plane: Plane<'_, u16>,
    depth: u32,
    max: u16,
    predictor: &impl Predictor,
    out: &mut Vec<u8>,
) {
    let width = plane.width();
    let mut scanner = Scanner::new(width, max);
    // Only the loop over runs is serial. The others are apart from it so that they use vectors.
    let (mut errors, mut estimates) = (vec![0i32; width], vec![0u32; width]);
    // How many samples match from each on. At first only whether it does itself.
    let mut matching = vec![0u32; width];
    // Bits above a byte that counts them: what goes before each sample, and then all of its code.
    // A run that ends the row writes one prefix too many.
    let (mut prefixes, mut codes) = (vec![0u32; width + 1], vec![0u64; width]);
    let mut packer = Packer { bytes: vec![0; 7 * width + 16], pending: 0, count: 0 };
    let mut length_bits = 1;
    for row in plane.rows() {
        let (row, errors, estimates) =
            (&row[..width], &mut errors[..width], &mut estimates[..width]);
        scanner.row(
            #[inline(always)]
            |x, around| {
                errors[x] = i32::from(row[x]) - i32::from(predictor.predict(around, max));
                estimates[x] = activity(around);
                row[x]
            },
        );
        for ((error, estimate), matches) in
            errors.iter_mut().zip(&mut *estimates).zip(&mut matching)
        {
            *error = *error << (32 - depth) >> (32 - depth);
            *estimate = log2(2 * *estimate + 1);
            *matches = u32::from(width_of(*error) <= *estimate).wrapping_neg();
        }
        let mut run = 0u32;
        for count in matching.iter_mut().rev() {
            run = run.wrapping_add(1) & *count;
            *count = run;
        }
        let mut x = 0;
        while let Some(&available) = matching.get(x) {
            let longest = (1 << length_bits) - 1;
            let (len, all_matched) = (available.min(longest), available > longest);
            // After the longest run, one bit says whether the next sample matches (section 2.6).
            prefixes[x + len as usize] = u32::from(all_matched) << 8 | u32::from(len == longest);
            prefixes[x] = len << 8 | length_bits;
            length_bits = next_length_bits(length_bits, len, all_matched);
            x += len as usize + 1;
        }
        let samples = errors.iter().zip(&*estimates).zip(&mut prefixes);
        for (((&error, &estimate), prefix), code) in samples.zip(&mut codes) {
            // A miss spells its width in unary, and so can drop its top bit (section 2.5).
            let unary = width_of(error).saturating_sub(estimate);
            let kept = estimate + unary.saturating_sub(1);
            let bits = (error as u32 & ((1 << kept) - 1)) << unary | (1 << unary) >> 1;
            let prefix = core::mem::take(prefix);
            *code = u64::from(bits) << (8 + prefix % 32) | u64::from(prefix + kept + unary);
        }
        packer.pack(&codes, out);
    }
    out.extend((packer.count > 0).then_some(packer.pending as u8));
}

/// Packs a row of codes, each of up to 48 bits, by storing a whole word after every one.
struct Packer {
    bytes: Vec<u8>,
    pending: u64,
    count: u64,
}

impl Packer {
    #[inline(always)]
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
    plane: PlaneMut<'_, u16>,
) -> Result<&'a [u8], Lz77Error> {
    with_best_instructions!(decode_rows(bytes, depth, predictor, plane))
}

#[inline(always)]
fn decode_rows<'a>(
    bytes: &'a [u8],
    depth: u32,
    predictor: &impl Predictor,
    mut plane: PlaneMut<'_, u16>,
) -> Result<&'a [u8], Lz77Error> {
    let max = largest_sample(depth)?;
    let (mut scanner, mut runs) = (Scanner::new(plane.width(), max), Runs::new(bytes));
    for y in 0..plane.height() {
        let mut widest = 0;
        let row = scanner.row(
            #[inline(always)]
            |_, around| {
                let error = runs.error(bit_length(activity(around)), &mut widest);
                predictor.predict(around, max).wrapping_add(error as u16) & max
            },
        );
        plane.row_mut(y).copy_from_slice(row);
        runs.end_row()?;
        if widest > depth {
            return Err(Lz77Error::Corrupt);
        }
    }
    runs.finish()
}

/// The runs of one plane. A length is read as soon as the run before it ends, which takes it off the
/// path from one sample to the next.
struct Runs<'a> {
    window: Window<'a>,
    /// The bits of the length that the last sample was followed by, if any.
    length_bits: u32,
    /// The run's kind, and its matches yet to come.
    run: u32,
    left: u32,
}

impl<'a> Runs<'a> {
    #[inline(always)]
    fn new(bytes: &'a [u8]) -> Self {
        let mut runs = Self {
            window: Window { bytes, at: 0, bits: 0, count: 0 },
            length_bits: 1,
            run: 0,
            left: 0,
        };
        runs.begin_run();
        runs
    }

    #[inline(always)]
    fn begin_run(&mut self) {
        self.window.refill();
        self.left = self.window.take(self.length_bits);
        self.run = run_kind(self.left, self.length_bits);
    }

    /// Reads the error of a sample with this estimated width, and notes its own in `widest`.
    #[inline(always)]
    fn error(&mut self, estimate: u32, widest: &mut u32) -> u32 {
        let (window, ends) = (&mut self.window, self.left == 0);
        window.refill();
        let zeros = (window.bits as u32 | 1 << 16).trailing_zeros();
        let step = &STEPS[(select(ends, self.run, 0) + zeros) as usize % STEPS.len()];
        window.take(step.unary.into());
        let kept = estimate + u32::from(step.extra);
        *widest = kept.wrapping_sub(step.sign as u32).max(*widest);
        // A match extends its top bit as the sign, and a miss the opposite of it.
        let top = (1u64 << kept >> 1) as u32;
        let error =
            (window.take(kept) ^ top).wrapping_sub(top) ^ (step.sign as u32).wrapping_shl(kept);

        self.length_bits = step.length_bits.into();
        let len = window.take(self.length_bits);
        self.run = select(ends, run_kind(len, self.length_bits), self.run);
        self.left = select(ends, len, self.left.wrapping_sub(1));
        error
    }

    #[inline(always)]
    fn end_row(&mut self) -> Result<(), Lz77Error> {
        if self.length_bits == 0 && self.left == 0 {
            // The row ended a run, with no sample after it. That counts as a miss.
            self.length_bits = STEPS[self.run as usize + 1].length_bits.into();
            self.begin_run();
        }
        if self.window.position() > 8 * self.window.bytes.len() as u64 + u64::from(self.length_bits)
        {
            return Err(Lz77Error::Truncated);
        }
        if self.length_bits == 0 { Err(Lz77Error::Corrupt) } else { Ok(()) }
    }

    /// The bytes after the code.
    fn finish(self) -> Result<&'a [u8], Lz77Error> {
        // The last length that was read belongs to no run.
        let end = self.window.position() - u64::from(self.length_bits);
        let (code, rest) = self.window.bytes.split_at(end.div_ceil(8) as usize);
        let has_padding =
            code.last().is_some_and(|last| !end.is_multiple_of(8) && last >> (end % 8) != 0);
        if has_padding { Err(Lz77Error::Corrupt) } else { Ok(rest) }
    }
}

/// What the decoder must know of a run when it ends, as the start of a row of `STEPS`: the bit
/// length of its length, and whether that was the longest possible.
#[inline(always)]
fn run_kind(len: u32, length_bits: u32) -> u32 {
    64 * (bit_length(len) + 1) + 32 * u32::from(len + 1 == 1 << length_bits)
}

/// How to read one sample.
#[derive(Clone, Copy)]
struct Step {
    /// The bits before its error, and the error's bits beyond the estimate.
    unary: u8,
    extra: u8,
    /// -1 for a miss, and otherwise 0.
    sign: i8,
    /// The bits of the length that follows it.
    length_bits: u8,
}

/// Sections 2.6 and 2.7 as a table, by the kind of run and the zero bits that come next. Its first
/// row is for the samples inside a run.
static STEPS: [Step; 2048] = {
    let mut steps = [Step { unary: 0, extra: 0, sign: 0, length_bits: 0 }; 2048];
    let mut index = 64;
    while index < steps.len() {
        let (len_bits, longest, zeros) =
            (index as u32 / 64 - 1, index as u8 / 32 % 2, index as u8 % 32);
        let matches = zeros < longest;
        steps[index] = Step {
            unary: zeros + 1,
            extra: zeros.saturating_sub(longest),
            sign: matches as i8 - 1,
            length_bits: if len_bits == 0 || (matches && len_bits < MAX_LENGTH_BITS) {
                len_bits + 1
            } else {
                len_bits
            } as u8,
        };
        index += 1;
    }
    steps
};

/// The next bits of the stream, held in a register. Past the end they are zeros.
struct Window<'a> {
    bytes: &'a [u8],
    at: usize,
    bits: u64,
    count: u32,
}

impl Window<'_> {
    /// Brings the count up to at least 56, which is more than a valid sample takes.
    #[inline(always)]
    fn refill(&mut self) {
        let word = match self.bytes.get(self.at..self.at + 8).and_then(<[u8]>::first_chunk) {
            Some(word) => u64::from_le_bytes(*word),
            None => last_word(self.bytes, self.at),
        };
        self.count %= 64;
        self.bits |= word << self.count;
        self.at += (self.count as usize ^ 63) / 8;
        self.count |= 56;
    }

    /// Takes up to 32 bits.
    #[inline(always)]
    fn take(&mut self, count: u32) -> u32 {
        let value = self.bits & ((1 << count) - 1);
        self.bits >>= count;
        self.count = self.count.wrapping_sub(count);
        value as u32
    }

    fn position(&self) -> u64 {
        (8 * self.at as u64).saturating_sub((self.count % 64).into())
    }
}

#[cold]
fn last_word(bytes: &[u8], at: usize) -> u64 {
    bytes.iter().skip(at).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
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
            assert_eq!(bit_length(activity(&around)), width);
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
