//! Writes the blocks of a sequential scan without a branch for each block or coefficient.
//!
//! First the blocks' numbers are packed into a list, each with its place. Then vectors turn those
//! into symbols and bits, and last the codes are looked up and written, four at a time.

use imgz_simd::Simd;
use imgz_simd::vector::{i16x32, mask16x32, prelude::*};

use super::bits::{Pen, Sink};
use super::codes::{Encoding, ZEROS};
use crate::block::Block;

/// The list is written out once it holds this many tokens. Even the longest fit a sink's stage.
const BATCH: usize = 512;
const ROOM: usize = 1024;
/// A symbol's index has these fields above it: whether it is DC, the component, and the codes for
/// sixteen zeros that come before it.
const DC_SHIFT: u32 = 8;
const MEMBER_SHIFT: u32 = 9;
const ZEROS_SHIFT: u32 = 11;
const SYMBOLS: usize = 1 << ZEROS_SHIFT;

pub struct Tokens {
    /// Each symbol's code, with room below for its number, above their length together.
    codes: [u64; SYMBOLS],
    /// A component and a place for each token, after the last place of a block.
    tags: [i16; 1 + ROOM],
    indices: [i16; ROOM],
    /// The numbers, and later their bits. A zero in the last place ends a block.
    numbers: [i16; ROOM],
    len: usize,
}

impl Tokens {
    /// For the DC and the AC table of each component.
    pub fn new<'a>(tables: impl Iterator<Item = &'a Encoding>) -> Box<Self> {
        let (codes, tags) = ([0; SYMBOLS], [63; 1 + ROOM]);
        let mut tokens =
            Box::new(Self { codes, tags, indices: [0; ROOM], numbers: [0; ROOM], len: 0 });
        for (index, table) in tables.enumerate() {
            for (symbol, entry) in
                tokens.codes[(index ^ 1) << DC_SHIFT..][..256].iter_mut().enumerate()
            {
                let ((bits, len), size) = (table.code(symbol as u8), symbol as u32 & 15);
                *entry = u64::from(bits << size) << 32 | u64::from(len + size);
            }
        }
        tokens
    }

    /// Takes a block, with the difference that stands for its DC value.
    #[inline(always)]
    pub fn push<S: Simd>(
        &mut self,
        simd: S,
        member: usize,
        difference: i16,
        block: &Block,
        sink: &mut Sink,
    ) {
        let tags = i16x32::from_fn(simd, |place| place as i16) + (member << 6) as i16;
        let (start, mut len) = (self.len % BATCH, self.len % BATCH);
        for (half, always) in [1, 1 << 31].into_iter().enumerate() {
            let numbers = block.half(simd, half);
            let places = numbers.simd_ne(0).to_bitmask() as u32 | always;
            let mask = mask16x32::from_bitmask(simd, places.into());
            numbers.compress(mask).store_slice(&mut self.numbers[len..len + 32]);
            (tags + 32 * half as i16).compress(mask).store_slice(&mut self.tags[len + 1..len + 33]);
            len += places.count_ones() as usize;
        }
        (self.numbers[start], self.len) = (difference, len);
        if len >= BATCH {
            self.flush(simd, sink);
        }
    }

    #[inline(always)]
    pub fn flush<S: Simd>(&mut self, simd: S, sink: &mut Sink) {
        let len = std::mem::take(&mut self.len).min(BATCH + 64);
        for at in (0..len).step_by(32) {
            let [before, tags] = [at, at + 1].map(
                #[inline(always)]
                |at| i16x32::from_slice(simd, &self.tags[at..at + 32]),
            );
            let numbers = i16x32::from_slice(simd, &self.numbers[at..at + 32]);
            let mut ones = numbers.abs() & 0x7fff;
            for shift in [1, 2, 4, 8] {
                ones |= ones >> shift;
            }
            let zero = i16x32::splat(simd, 0);
            let run = numbers.simd_eq(0).select(zero, (tags - before - 1) & 63);
            let class = (tags & 63).simd_eq(0).select(zero + (1 << DC_SHIFT), zero);
            let above = (run >> 4) << ZEROS_SHIFT | (tags >> 6) << MEMBER_SHIFT | class;
            (above | (run & 15) << 4 | ones.count_ones())
                .store_slice(&mut self.indices[at..at + 32]);
            ((numbers + (numbers >> 15)) & ones).store_slice(&mut self.numbers[at..at + 32]);
        }
        let mut pen = sink.pen_for(8 * len);
        let (indices, last_indices) = self.indices[..len].as_chunks::<4>();
        let (numbers, last_numbers) = self.numbers[..len].as_chunks::<4>();
        for (indices, numbers) in indices.iter().zip(numbers) {
            let (mut bits, mut count, mut all) = (0u64, 0u32, 0);
            for (&index, &number) in indices.iter().zip(numbers) {
                let code = self.codes[index as usize % SYMBOLS];
                bits = bits.wrapping_shl(code as u32) | code >> 32 | u64::from(number as u16);
                (count, all) = (count + code as u32, all | index);
            }
            if count <= 56 && all >> ZEROS_SHIFT == 0 {
                pen.put(bits, count);
            } else {
                self.put_each(&mut pen, indices, numbers);
            }
        }
        self.put_each(&mut pen, last_indices, last_numbers);
    }

    #[inline(always)]
    fn put_each(&self, pen: &mut Pen<'_>, indices: &[i16], numbers: &[i16]) {
        for (&index, &number) in indices.iter().zip(numbers) {
            let index = index as usize;
            let zeros = self.codes[(index & !255 | usize::from(ZEROS)) % SYMBOLS];
            (0..index >> ZEROS_SHIFT).for_each(|_| pen.put(zeros >> 32, zeros as u32));
            let code = self.codes[index % SYMBOLS];
            pen.put(code >> 32 | u64::from(number as u16), code as u32);
        }
    }
}
