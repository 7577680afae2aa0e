//! Rice codes for blocks of 32 numbers, laid out so that vectors can read them.
//!
//! Each block has a width: 0 if all its numbers are zero, else one more than the low bits that are
//! stored as they are. Changes of width and the numbers' high parts go into one unary stream, which
//! decodes by table without knowing any width. The low bits follow, a 32-bit word for each.
//!
//! Two forms serve what is not geometric. A *sparse* block, with many zeros among large numbers, is
//! a mask; its other numbers join a run of their own. A *plain* run, for noise, has only low bits.

use imgz_bits::{BitsError, ByteReader, write_varint};
use imgz_simd::vector::{i16x32, mask16x32, prelude::*, u8x32, u16x32};
use imgz_simd::{LANES, Simd, through_memory};

/// The numbers that share a width.
pub type Block = [u16; LANES];

const MAX_WIDTH: u32 = 17;
/// The symbol of a sparse block, among those for changes of width.
const SPARSE: u32 = 3;
/// A block's unary codes take at most this many bytes: its high parts add up to less than 64.
const UNARY_BYTES: usize = (2 * MAX_WIDTH as usize + 2 + 64 + LANES).div_ceil(8);

/// For each byte, the places of its set bits, one to a byte.
static PLACES: [u64; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let mut bit = 0;
        while bit < 8 {
            if byte >> bit & 1 == 1 {
                table[byte] = table[byte] << 8 | (7 - bit);
            }
            bit += 1;
        }
        byte += 1;
    }
    table
};

#[inline(always)]
fn sum<S: Simd>(numbers: u16x32<S>) -> u32 {
    numbers.pairwise_widening_add().reduce_sum()
}

/// About how many eighths of a bit each number of this block takes.
#[inline(always)]
pub fn cost<S: Simd>(simd: S, block: &Block) -> u32 {
    ((sum(u16x32::from_slice(simd, block)) + 24) as f32).to_bits() >> 20 & 0xff
}

/// Codes runs of blocks, and keeps its buffers between them.
#[derive(Debug, Default)]
pub struct Coder {
    unary: Vec<u8>,
    low_bits: Vec<[u8; 4]>,
    /// What sparse blocks hold beside their zeros, each less one.
    extras: Vec<Block>,
}

/// Bits gathered highest first, and the whole bytes already written.
struct Unary<'a> {
    bytes: &'a mut [u8],
    len: usize,
    pending: u64,
    count: u32,
}

impl Unary<'_> {
    /// Appends `count` bits, from 1 to 56.
    #[inline(always)]
    fn put(&mut self, bits: u64, count: u32) {
        (self.pending, self.count) = (self.pending << count | bits, self.count + count);
        self.bytes[self.len..][..8]
            .copy_from_slice(&(self.pending << (64 - self.count)).to_be_bytes());
        (self.len, self.count) = (self.len + self.count as usize / 8, self.count % 8);
    }
}

/// The width that suits numbers with this mean, in 32nds, if their distribution is geometric.
#[inline(always)]
fn width_for(mean: u32) -> u32 {
    ((mean + 12) / 32).clamp(1, 1 << 15).ilog2() + 1
}

impl Coder {
    /// Appends a run of blocks, and then any run of extras.
    #[inline(always)]
    pub fn encode<S: Simd>(
        &mut self,
        simd: S,
        blocks: &[Block],
        is_plain: bool,
        out: &mut Vec<u8>,
    ) {
        let mut extras = std::mem::take(&mut self.extras);
        extras.resize(extras.len().max(blocks.len() + 1), [0; LANES]);
        let (mut count, start) = (0, out.len());
        simd.vectorize(
            #[inline(always)]
            || {
                count =
                    self.encode_run(simd, blocks, is_plain, Some(extras.as_flattened_mut()), out)
            },
        );
        // The decoder needs the extras first.
        let end = out.len();
        write_varint(out, count as u64);
        if count > 0 {
            extras.as_flattened_mut()[count..count.next_multiple_of(LANES)].fill(0);
            self.encode_run(simd, &extras[..count.div_ceil(LANES)], false, None, out);
        }
        out[start..].rotate_left(end - start);
        self.extras = extras;
    }

    /// Returns the number of extras. Without room for them no block is sparse.
    #[inline(always)]
    fn encode_run<S: Simd>(
        &mut self,
        simd: S,
        blocks: &[Block],
        is_plain: bool,
        mut extras: Option<&mut [u16]>,
        out: &mut Vec<u8>,
    ) -> usize {
        self.unary.resize(self.unary.len().max(blocks.len() * UNARY_BYTES + 8), 0);
        self.low_bits.resize(self.low_bits.len().max(blocks.len() * 16), [0; 4]);
        let mut unary = Unary { bytes: &mut self.unary, len: 0, pending: 0, count: 0 };
        let (mut words, mut previous, mut extra_count) = (0, 0, 0);
        for block in blocks {
            let numbers = u16x32::from_slice(simd, block);
            let total = sum(numbers);
            let width = match total {
                0 => 0,
                _ if is_plain => (numbers.reduce_max() | 1).ilog2() + 2,
                _ => width_for(total),
            };
            if let Some(extras) = extras.as_mut().filter(|_| width > 1 && !is_plain) {
                let others = !numbers.simd_eq(0);
                let mask = others.to_bitmask() as u32;
                let count = mask.count_ones();
                // The mask takes a bit for each number, and the others' width grows.
                if (32 - count) * width > 44
                    && count * (width_for(total * 32 / count) + 1) + 44
                        < 32 * width + (total >> (width - 1))
                {
                    unary.put(1, SPARSE + 1);
                    self.low_bits[words] = mask.to_le_bytes();
                    (numbers - 1).compress(others).store_slice(&mut extras[extra_count..][..LANES]);
                    (words, extra_count) = (words + 1, extra_count + count as usize);
                    continue;
                }
            }
            let change = width as i32 - std::mem::replace(&mut previous, width) as i32;
            let symbol = ((change << 1) ^ (change >> 31)) as u32;
            unary.put(1, symbol + u32::from(symbol >= SPARSE) + 1);
            let Some(shift) = width.checked_sub(1) else { continue };

            let mut rest: i16x32<S> = (numbers << (16 - shift.max(1))).bitcast();
            for word in &mut self.low_bits[words..][..shift as usize] {
                *word = (rest.simd_lt(0).to_bitmask() as u32).to_le_bytes();
                rest += rest;
            }
            words += shift as usize;
            if is_plain {
                continue;
            }

            let (low, high) = ((numbers >> shift) + 1).split();
            let mut lengths = low.narrow(high).to_array();
            through_memory(&mut lengths);
            for lengths in lengths.as_chunks::<8>().0 {
                let total =
                    (u64::from_le_bytes(*lengths).wrapping_mul(0x0101_0101_0101_0101) >> 56) as u32;
                if total <= 56 {
                    unary.put(
                        lengths
                            .iter()
                            .fold(0u64, |bits, &length| bits.wrapping_shl(length.into()) + 1),
                        total,
                    );
                    continue;
                }
                for &length in lengths {
                    (1..length).for_each(|_| unary.put(0, 1));
                    unary.put(1, 1);
                }
            }
        }
        let len = unary.len + usize::from(unary.count > 0);
        write_varint(out, len as u64);
        out.extend_from_slice(&self.unary[..len]);
        out.extend_from_slice(self.low_bits[..words].as_flattened());
        extra_count
    }

    /// Fills `blocks` from what one call of [`encode`](Self::encode) wrote.
    #[inline(always)]
    pub fn decode<S: Simd>(
        &mut self,
        simd: S,
        bytes: &mut ByteReader<'_>,
        is_plain: bool,
        blocks: &mut [Block],
    ) -> Result<(), BitsError> {
        let count = bytes.size()?;
        if count > blocks.len() * LANES {
            return Err(BitsError::Malformed);
        }
        let mut extras = std::mem::take(&mut self.extras);
        extras.resize(extras.len().max(blocks.len() + 1), [0; LANES]);
        if count > 0 {
            simd.vectorize(
                #[inline(always)]
                || {
                    self.decode_run(
                        simd,
                        bytes,
                        false,
                        &[0; LANES],
                        &mut extras[..count.div_ceil(LANES)],
                    )
                },
            )?;
        }
        self.decode_run(simd, bytes, is_plain, &extras.as_flattened()[..count + LANES], blocks)?;
        self.extras = extras;
        Ok(())
    }

    /// `extras` has a block of room after its last number.
    #[inline(always)]
    fn decode_run<S: Simd>(
        &mut self,
        simd: S,
        bytes: &mut ByteReader<'_>,
        is_plain: bool,
        mut extras: &[u16],
        blocks: &mut [Block],
    ) -> Result<(), BitsError> {
        let unary = bytes.sized_bytes()?;
        if unary.len() > blocks.len() * UNARY_BYTES || unary.last() == Some(&0) {
            return Err(BitsError::Malformed);
        }
        let mut places = self.find_ones(unary);
        let (mut words, mut width) = (bytes.rest().as_chunks::<4>().0, 0u32);
        let available = words.len();
        for block in blocks {
            let [before, own, ..] = *places else { return Err(BitsError::Truncated) };
            let symbol = u32::from(own.wrapping_add(!before));
            places = &places[1..];
            if symbol == SPARSE {
                let mask =
                    u32::from_le_bytes(*words.split_off_first().ok_or(BitsError::Truncated)?);
                let others = u16x32::from_slice(simd, &extras[..LANES]) + 1;
                others.expand(mask16x32::from_bitmask(simd, mask.into())).store_slice(block);
                extras = &extras[mask.count_ones() as usize..];
                if extras.len() < LANES {
                    return Err(BitsError::Malformed);
                }
                continue;
            }
            let change = (symbol - u32::from(symbol > SPARSE)) as i32;
            width = width.wrapping_add_signed((change >> 1) ^ -(change & 1));
            if width == 0 {
                *block = [0; LANES];
                continue;
            }
            if width > MAX_WIDTH {
                return Err(BitsError::Malformed);
            }
            let mut numbers = i16x32::splat(simd, 0);
            if !is_plain {
                let own: &[u8; LANES + 1] = places.first_chunk().ok_or(BitsError::Truncated)?;
                let (low, high) = (u8x32::from_slice(simd, &own[1..])
                    + !u8x32::from_slice(simd, &own[..LANES]))
                .widen();
                (numbers, places) = (low.combine(high).bitcast(), &places[LANES..]);
            }
            for word in words.split_off(..width as usize - 1).ok_or(BitsError::Truncated)? {
                numbers += numbers
                    - mask16x32::from_bitmask(simd, u32::from_le_bytes(*word).into()).to_vector();
            }
            numbers.bitcast::<u16x32<S>>().store_slice(block);
        }
        bytes.bytes(4 * (available - words.len()))?;
        if places.len() == 1 && extras.len() == LANES { Ok(()) } else { Err(BitsError::Malformed) }
    }

    /// The place of every set bit, modulo 256, after that of an imagined one just before the first.
    #[inline(always)]
    fn find_ones(&mut self, unary: &[u8]) -> &[u8] {
        const ROOM: usize = 128 + 8;
        self.unary.resize(self.unary.len().max(1 + unary.len() * 8 + ROOM), 0);
        self.unary[0] = u8::MAX;
        let mut len = 1;
        let (runs, tail) = unary.as_chunks::<16>();
        let mut last = [0; 16];
        last[..tail.len()].copy_from_slice(tail);
        for (number, run) in runs.iter().chain([&last]).enumerate() {
            // A run has at most 128 ones, which the compiler can tell, so no store needs a check.
            let (room, mut used) = (&mut self.unary[len..][..ROOM], 0);
            let start = (number as u64 & 1) * 0x8080_8080_8080_8080;
            for (index, &byte) in run.iter().enumerate() {
                let places =
                    PLACES[usize::from(byte)] + start + index as u64 * 0x0808_0808_0808_0808;
                room[used..][..8].copy_from_slice(&places.to_le_bytes());
                used += u64::from(byte).count_ones() as usize;
            }
            len += used;
        }
        &self.unary[..len]
    }
}
