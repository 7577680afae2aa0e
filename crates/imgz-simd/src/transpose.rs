//! Turns rows into columns.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{i16x8, i16x32, i32x4, i64x2};

use crate::{LANES, Words, through_memory};

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn zip_512<const BITS: u32>(simd: Avx512, a: __m512i, b: __m512i) -> [__m512i; 2] {
        match BITS {
            16 => [_mm512_unpacklo_epi16(a, b), _mm512_unpackhi_epi16(a, b)],
            32 => [_mm512_unpacklo_epi32(a, b), _mm512_unpackhi_epi32(a, b)],
            _ => [_mm512_unpacklo_epi64(a, b), _mm512_unpackhi_epi64(a, b)],
        }
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn zip_256<const BITS: u32>(simd: Avx2, a: __m256i, b: __m256i) -> [__m256i; 2] {
        match BITS {
            16 => [_mm256_unpacklo_epi16(a, b), _mm256_unpackhi_epi16(a, b)],
            32 => [_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b)],
            _ => [_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b)],
        }
    }
);

#[cfg_attr(optimised, inline(always))]
fn zip_128<const BITS: u32, S: Simd>(a: i16x8<S>, b: i16x8<S>) -> [i16x8<S>; 2] {
    match BITS {
        16 => a.interleave(b).into(),
        32 => {
            let (low, high) = a.bitcast::<i32x4<S>>().interleave(b.bitcast::<i32x4<S>>());
            [low.bitcast(), high.bitcast()]
        }
        _ => {
            let (low, high) = a.bitcast::<i64x2<S>>().interleave(b.bitcast::<i64x2<S>>());
            [low.bitcast(), high.bitcast()]
        }
    }
}

/// Within each block of 16 bytes, takes pieces of 16, 32 or 64 `BITS` from `a` and `b` in turn. The
/// blocks' first halves fill the first result.
#[cfg_attr(optimised, inline(always))]
pub fn zip_in_blocks<const BITS: u32, S: Simd>(a: i16x32<S>, b: i16x32<S>) -> [i16x32<S>; 2] {
    let simd = a.simd;
    let ((a_low, a_high), (b_low, b_high)) = (a.split(), b.split());
    // The portable vectors only zip across the whole register, which is slower.
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = simd.level().as_avx512() {
        let [low, high] = zip_512::<BITS>(avx512, a.into(), b.into());
        return [low.simd_into(simd), high.simd_into(simd)];
    } else if let Some(avx2) = simd.level().as_avx2() {
        let low = zip_256::<BITS>(avx2, a_low.into(), b_low.into());
        let high = zip_256::<BITS>(avx2, a_high.into(), b_high.into());
        let mut results = [a; 2];
        for (result, (low, high)) in results.iter_mut().zip(low.into_iter().zip(high)) {
            *result = simd.combine_i16x16(low.simd_into(simd), high.simd_into(simd));
        }
        return results;
    }
    let mut halves = [[a_low; 2]; 2];
    for (half, (a, b)) in halves.iter_mut().zip([(a_low, b_low), (a_high, b_high)]) {
        let (a, b) = (a.split(), b.split());
        let (low, high) = (zip_128::<BITS, S>(a.0, b.0), zip_128::<BITS, S>(a.1, b.1));
        *half = [low[0].combine(high[0]), low[1].combine(high[1])];
    }
    let [low, high] = halves;
    [simd.combine_i16x16(low[0], high[0]), simd.combine_i16x16(low[1], high[1])]
}

/// Transposes the eight rows of each block of eight lanes.
#[cfg_attr(optimised, inline(always))]
fn transpose_blocks<S: Simd>([a, b, c, d, e, f, g, h]: [i16x32<S>; 8]) -> [i16x32<S>; 8] {
    let ([a, b], [c, d]) = (zip_in_blocks::<16, S>(a, b), zip_in_blocks::<16, S>(c, d));
    let ([e, f], [g, h]) = (zip_in_blocks::<16, S>(e, f), zip_in_blocks::<16, S>(g, h));
    let ([a, b], [c, d]) = (zip_in_blocks::<32, S>(a, c), zip_in_blocks::<32, S>(b, d));
    let ([e, f], [g, h]) = (zip_in_blocks::<32, S>(e, g), zip_in_blocks::<32, S>(f, h));
    let ([a, b], [c, d], [e, f], [g, h]) = (
        zip_in_blocks::<64, S>(a, e),
        zip_in_blocks::<64, S>(b, f),
        zip_in_blocks::<64, S>(c, g),
        zip_in_blocks::<64, S>(d, h),
    );
    [a, b, c, d, e, f, g, h]
}

/// Room to transpose 32 rows in. Making it takes a while, so one should serve many.
pub struct Transposer<S: Simd>([[i16x32<S>; 8]; LANES / 8]);

impl<S: Simd> Transposer<S> {
    /// The room.
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self([[i16x32::splat(simd, 0); 8]; LANES / 8])
    }

    /// Asks `row` for each of 32 rows in turn, and gives `column` each of their 32 columns. Both
    /// should be `#[inline(always)]`.
    #[cfg_attr(optimised, inline(always))]
    pub fn run(
        &mut self,
        mut row: impl FnMut(usize) -> Words<S>,
        mut column: impl FnMut(usize, Words<S>),
    ) {
        let simd = self.0[0][0].simd;
        for (group, rows) in self.0.iter_mut().enumerate() {
            let mut read = [i16x32::splat(simd, 0); 8];
            for (index, read) in read.iter_mut().enumerate() {
                *read = row(8 * group + index).0;
            }
            *rows = transpose_blocks(read);
        }
        // Loads move whole blocks at no cost to the vector units.
        through_memory(&mut self.0);
        for block in 0..LANES / 8 {
            for index in 0..8 {
                let mut parts = [i16x8::splat(simd, 0); 4];
                for (part, rows) in parts.iter_mut().zip(&self.0) {
                    *part =
                        i16x8::from_slice(simd, &rows[index].as_array().as_chunks::<8>().0[block]);
                }
                let [a, b, c, d] = parts;
                column(8 * block + index, Words(a.combine(b).combine(c.combine(d))));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_become_columns_at_every_level() {
        let rows: [[u16; LANES]; LANES] =
            std::array::from_fn(|y| std::array::from_fn(|x| (100 * y + x) as u16));
        for (name, level) in crate::levels() {
            let mut columns = [[0; LANES]; LANES];
            crate::dispatch!(level, simd => {
                Transposer::new(simd).run(|y| Words::load(simd, &rows[y]), |x, words| words.store(&mut columns[x]))
            });
            assert_eq!(columns, std::array::from_fn(|x| rows.map(|row| row[x])), "{name}");
        }
    }
}
