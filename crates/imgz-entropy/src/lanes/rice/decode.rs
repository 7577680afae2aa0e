//! Reads runs of blocks.

use imgz_bits::{BitsError, ByteReader};
use imgz_simd::vector::{mask8x32, mask16x32, prelude::*, u8x32, u16x32};
use imgz_simd::{LANES, Simd};

use super::{Block, MAX_WIDTH, SPARSE, TOGETHER, UNARY_BYTES, grow, unary};

/// Decodes runs of blocks, and keeps its buffers between them.
#[derive(Debug, Default)]
pub struct Decoder {
    places: Vec<u8>,
    extras: Vec<Block>,
}

impl Decoder {
    /// Fills `blocks` from what one call of [`Encoder::encode`](super::Encoder::encode) wrote.
    #[inline(always)]
    pub fn decode<S: Simd>(
        &mut self,
        simd: S,
        bytes: &mut ByteReader<'_>,
        is_plain: bool,
        blocks: &mut [Block],
    ) -> Result<(), BitsError> {
        let (Self { places, extras }, count) = (self, bytes.size()?);
        if count > blocks.len() * LANES {
            return Err(BitsError::Malformed);
        }
        grow(extras, blocks.len() + 1);
        if count > 0 {
            read_run(
                simd,
                (bytes, places),
                false,
                &[0; LANES],
                &mut extras[..count.div_ceil(LANES)],
            )?;
        }
        read_run(simd, (bytes, places), is_plain, &extras.as_flattened()[..count + LANES], blocks)
    }
}

#[inline(always)]
fn widen<S: Simd>(bytes: u8x32<S>) -> u16x32<S> {
    let (first, second) = bytes.widen();
    first.combine(second)
}

/// The first few of `words`, with zeros for those that are missing.
#[cold]
fn padded(words: &[[u8; 4]]) -> [[u8; 4]; 16] {
    std::array::from_fn(|at| words.get(at).copied().unwrap_or_default())
}

/// `extras` has a block of room after its last number.
#[inline(always)]
fn read_run<S: Simd>(
    simd: S,
    (bytes, places): (&mut ByteReader<'_>, &mut Vec<u8>),
    is_plain: bool,
    mut extras: &[u16],
    blocks: &mut [Block],
) -> Result<(), BitsError> {
    let codes = bytes.sized_bytes()?;
    if codes.len() > blocks.len() * UNARY_BYTES || codes.last() == Some(&0) {
        return Err(BitsError::Malformed);
    }
    let mut places = unary::find_ones(simd, codes, places);
    let (mut words, mut width) = (bytes.rest().as_chunks::<4>().0, 0u32);
    let available = words.len();
    for block in blocks {
        let [before, own, ..] = *places else { return Err(BitsError::Truncated) };
        let symbol = u32::from(own.wrapping_add(!before));
        places = &places[1..];
        if symbol == SPARSE {
            let mask = u32::from_le_bytes(*words.split_off_first().ok_or(BitsError::Truncated)?);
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
        let (shift, mut numbers, spare) = (width - 1, u16x32::splat(simd, 0), &mut None);
        let next: &[_; 16] = words.first_chunk().unwrap_or_else(|| spare.insert(padded(words)));
        for (group, words) in next.as_chunks::<TOGETHER>().0.iter().enumerate() {
            let mut bits = u8x32::splat(simd, 0);
            for &word in words.iter().rev() {
                let mask = mask8x32::from_bitmask(simd, u32::from_le_bytes(word).into());
                bits += bits - mask.to_vector().cast_unsigned();
            }
            numbers |= widen(bits) << (group * TOGETHER) as u32;
            if shift as usize <= (group + 1) * TOGETHER {
                break;
            }
        }
        words = words.get(shift as usize..).ok_or(BitsError::Truncated)?;
        let unit = u16x32::splat(simd, (1u32 << shift) as u16);
        numbers &= unit - 1;
        if !is_plain {
            let own: &[u8; LANES + 1] = places.first_chunk().ok_or(BitsError::Truncated)?;
            let high = u8x32::from_slice(simd, &own[1..]) + !u8x32::from_slice(simd, &own[..LANES]);
            (numbers, places) = (numbers | (widen(high) * unit), &places[LANES..]);
        }
        numbers.store_slice(block);
    }
    bytes.bytes(4 * (available - words.len()))?;
    if places.len() == 1 && extras.len() == LANES { Ok(()) } else { Err(BitsError::Malformed) }
}
