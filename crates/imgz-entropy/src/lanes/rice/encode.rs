//! Writes runs of blocks.

use imgz_bits::write_varint;
use imgz_simd::vector::{i8x32, prelude::*, u8x32, u16x16, u16x32};
use imgz_simd::{LANES, Simd};

use super::{Block, SPARSE, TOGETHER, UNARY_BYTES, grow, unary};

#[inline(always)]
fn sum<S: Simd>(numbers: u16x32<S>) -> u32 {
    numbers.pairwise_widening_add().reduce_sum()
}

#[inline(always)]
fn low_bytes<S: Simd>(numbers: u16x32<S>) -> u8x32<S> {
    let (first, second) = numbers.split();
    first.narrow(second)
}

/// About how many eighths of a bit each number of this block takes.
#[inline(always)]
pub fn cost<S: Simd>(simd: S, block: &Block) -> u32 {
    ((sum(u16x32::from_slice(simd, block)) + 24) as f32).to_bits() >> 20 & 0xff
}

/// The low bits that suit numbers with this mean, in 32nds, if their distribution is geometric.
#[inline(always)]
fn shift_for(mean: u32) -> u32 {
    (((mean + 12) / 32) | 1).ilog2().min(15)
}

/// Codes runs of blocks, and keeps its buffers between them.
#[derive(Debug, Default)]
pub struct Encoder {
    /// The caller's blocks, and the extras.
    runs: [Run; 2],
    /// What sparse blocks hold beside their zeros, each less one.
    extras: Vec<Block>,
    unary: Vec<u8>,
}

/// A run taken apart. Each buffer has room after its length.
#[derive(Debug, Default)]
struct Run {
    /// The zeros of each unary code.
    codes: (Vec<u8>, usize),
    words: (Vec<[u8; 4]>, usize),
}

impl Encoder {
    /// Appends any run of extras, and then the run of these blocks.
    #[inline(always)]
    pub fn encode<S: Simd>(
        &mut self,
        simd: S,
        blocks: &[Block],
        is_plain: bool,
        out: &mut Vec<u8>,
    ) {
        let Self { runs: [own, others], extras, unary } = self;
        grow(extras, blocks.len() + 1);
        grow(unary, blocks.len() * UNARY_BYTES + 8);
        let count = own.fill(simd, blocks, is_plain, Some(extras.as_flattened_mut()));
        write_varint(out, count as u64);
        if count > 0 {
            extras.as_flattened_mut()[count..count.next_multiple_of(LANES)].fill(0);
            others.fill(simd, &extras[..count.div_ceil(LANES)], false, None);
        }
        for run in [others, own].into_iter().skip(usize::from(count == 0)) {
            let len = unary::pack(simd, &run.codes.0[..run.codes.1], unary);
            write_varint(out, len as u64);
            out.extend_from_slice(&unary[..len]);
            out.extend_from_slice(run.words.0[..run.words.1].as_flattened());
        }
    }
}

impl Run {
    /// Returns the number of extras. Without room for them no block is sparse.
    #[inline(always)]
    fn fill<S: Simd>(
        &mut self,
        simd: S,
        blocks: &[Block],
        is_plain: bool,
        mut extras: Option<&mut [u16]>,
    ) -> usize {
        grow(&mut self.codes.0, blocks.len() * (1 + LANES));
        grow(&mut self.words.0, blocks.len() * 16);
        let (all_codes, all_words) = (&mut self.codes.0[..], &mut self.words.0[..]);
        let (mut code_count, mut word_count, mut extra_count, mut previous) = (0, 0, 0, 0);
        for block in blocks {
            let codes = &mut all_codes[code_count..code_count + 1 + LANES];
            let words = &mut all_words[word_count..word_count + 16];
            let numbers = u16x32::from_slice(simd, block);
            let (total, others) = (sum(numbers), !numbers.simd_eq(0));
            let shift = match is_plain {
                true => u16::BITS - numbers.reduce_max().leading_zeros(),
                false => shift_for(total),
            };
            let (width, mask) = (shift + u32::from(total > 0), others.to_bitmask() as u32);
            // The mask takes a bit for each number, and the others' width grows.
            if mask.count_zeros() * width > 44
                && let Some(extras) = extras.as_mut().filter(|_| !is_plain)
                && mask.count_ones() * (shift_for(total * 32 / mask.count_ones()) + 2) + 44
                    < 32 * width + (total >> shift)
            {
                (codes[0], words[0]) = (SPARSE as u8, mask.to_le_bytes());
                (numbers - 1).compress(others).store_slice(&mut extras[extra_count..][..LANES]);
                (code_count, word_count) = (code_count + 1, word_count + 1);
                extra_count += mask.count_ones() as usize;
                continue;
            }
            let change = width as i32 - std::mem::replace(&mut previous, width) as i32;
            let symbol = ((change << 1) ^ (change >> 31)) as u32;
            codes[0] = (symbol + u32::from(symbol >= SPARSE)) as u8;
            code_count += 1;
            if total == 0 {
                continue;
            }
            if !is_plain {
                low_bytes(numbers >> shift).store_slice(&mut codes[1..]);
                code_count += LANES;
            }
            for (group, words) in words.as_chunks_mut::<TOGETHER>().0.iter_mut().enumerate() {
                let bits: u16x16<S> = low_bytes(numbers >> (group * TOGETHER) as u32).bitcast();
                for (bit, word) in words.iter_mut().enumerate() {
                    let signs: i8x32<S> = (bits << (7 - bit as u32)).bitcast();
                    *word = (signs.simd_lt(0).to_bitmask() as u32).to_le_bytes();
                }
                if shift as usize <= (group + 1) * TOGETHER {
                    break;
                }
            }
            word_count += shift as usize;
        }
        (self.codes.1, self.words.1) = (code_count, word_count);
        extra_count
    }
}
