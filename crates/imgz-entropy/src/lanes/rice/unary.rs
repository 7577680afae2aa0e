//! Unary codes, many at a time. A code is some zeros and a one, and bytes fill from their lowest bit.

use imgz_simd::vector::{mask8x64, prelude::*, u8x64, u32x16, u64x8};
use imgz_simd::{Simd, is_wide, through_memory};

use super::grow;

/// Codes that are packed at once.
const BATCH: usize = 64;

/// For each byte, the places of its set bits, one to a byte.
static PLACES: [u64; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let mut bit = 8;
        while bit > 0 {
            bit -= 1;
            if byte >> bit & 1 == 1 {
                table[byte] = table[byte] << 8 | bit;
            }
        }
        byte += 1;
    }
    table
};

/// Bits not yet in a whole byte, and how many bits there are in all.
#[derive(Default)]
struct Writer {
    pending: u64,
    count: usize,
}

impl Writer {
    /// Appends up to 56 bits.
    #[inline(always)]
    fn put(&mut self, bits: u64, count: u64, bytes: &mut [u8]) {
        let (at, used) = (self.count / 8, self.count as u64 % 8);
        self.pending |= bits << used;
        bytes[at..at + 8].copy_from_slice(&self.pending.to_le_bytes());
        self.pending >>= (used + count) & 56;
        self.count += count as usize;
    }

    #[inline(always)]
    fn put_each(&mut self, zeros: &[u8], bytes: &mut [u8]) {
        for &zeros in zeros {
            // No code has twice as many zeros as fit at once.
            self.put(0, u64::from(zeros / 2), bytes);
            self.put(1 << zeros.div_ceil(2), u64::from(zeros.div_ceil(2)) + 1, bytes);
        }
    }
}

/// Writes a code with each number of `zeros`, all below 64. Returns how many of `bytes` they fill;
/// eight more must be there.
#[inline(always)]
pub fn pack<S: Simd>(simd: S, zeros: &[u8], bytes: &mut [u8]) -> usize {
    let (batches, rest) = zeros.as_chunks::<BATCH>();
    let mut writer = Writer::default();
    for batch in batches {
        // Within each four codes, the place of each one's last bit.
        let zeros: u32x16<S> = u8x64::from_slice(simd, batch).bitcast();
        let pairs = zeros + (zeros << 8);
        let places = pairs + (pairs << 16) + 0x0302_0100;
        let (one, last) = (u32x16::splat(simd, 1), places >> 24);
        if cfg!(target_endian = "big") || last.cast_signed().simd_gt(27).any_true() {
            writer.put_each(batch, bytes);
            continue;
        }
        let fours = one << (places & 31)
            | one << (places >> 8 & 31)
            | one << (places >> 16 & 31)
            | one << last;
        let (fours, counts): (u64x8<S>, u64x8<S>) = (fours.bitcast(), (last + 1).bitcast());
        let first = counts & 0xffff_ffff;
        let mut eights = [
            (fours & 0xffff_ffff | (fours >> 32) << first).to_array(),
            (first + (counts >> 32)).to_array(),
        ];
        through_memory(&mut eights);
        for (&bits, &count) in eights[0].iter().zip(&eights[1]) {
            writer.put(bits, count, bytes);
        }
    }
    writer.put_each(rest, bytes);
    writer.count.div_ceil(8)
}

/// The place of every set bit, modulo 256, after that of an imagined one just before the first.
#[inline(always)]
pub fn find_ones<'a, S: Simd>(simd: S, bytes: &[u8], places: &'a mut Vec<u8>) -> &'a [u8] {
    const ROOM: usize = 128 + 64;
    grow(places, 1 + bytes.len() * 8 + ROOM);
    let (places, mut len) = (&mut places[..], 1);
    places[0] = u8::MAX;
    let (runs, tail) = bytes.as_chunks::<16>();
    let mut last = [0; 16];
    last[..tail.len()].copy_from_slice(tail);
    // Hidden, or the compiler would load each multiple of it as a constant.
    let stride = std::hint::black_box(0x0808_0808_0808_0808);
    for (number, run) in runs.iter().chain([&last]).enumerate() {
        // A run has at most 128 ones, which the compiler can tell, so no store needs a check.
        let (room, mut used) = (&mut places[len..][..ROOM], 0);
        if is_wide::<S>() {
            for (half, &bits) in run.as_chunks().0.iter().enumerate() {
                let bits = u64::from_le_bytes(bits);
                let all = u8x64::from_fn(simd, |at| at as u8) + (128 * number + 64 * half) as u8;
                all.compress(mask8x64::from_bitmask(simd, bits))
                    .store_slice(&mut room[used..][..64]);
                used += bits.count_ones() as usize;
            }
        } else {
            let mut start = (number as u64 & 1) * 0x8080_8080_8080_8080;
            for &byte in run {
                room[used..][..8]
                    .copy_from_slice(&(PLACES[usize::from(byte)] + start).to_le_bytes());
                start = start.wrapping_add(stride);
                used += u64::from(byte).count_ones() as usize;
            }
        }
        len += used;
    }
    &places[..len]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_and_long_codes_come_back_at_every_level() {
        let zeros: Vec<u8> =
            (0..1000).map(|at| if at % 200 < 190 { at * 7 % 5 } else { at % 64 } as u8).collect();
        let bits: Vec<bool> =
            zeros.iter().flat_map(|&zeros| (0..=zeros).map(move |at| at == zeros)).collect();
        let byte = |bits: &[bool]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit));
        let expected: Vec<u8> = bits.chunks(8).map(byte).collect();
        for (name, level) in imgz_simd::levels() {
            let (mut bytes, mut places) = (vec![0xff; expected.len() + 8], Vec::new());
            let len = imgz_simd::dispatch!(level, simd => pack(simd, &zeros, &mut bytes));
            assert_eq!(bytes[..len], expected, "{name}");
            let places = imgz_simd::dispatch!(level, simd => find_ones(simd, &expected, &mut places).to_vec());
            let back: Vec<u8> =
                places.windows(2).map(|pair| pair[1].wrapping_add(!pair[0])).collect();
            assert_eq!(back, zeros, "{name}");
        }
    }
}
