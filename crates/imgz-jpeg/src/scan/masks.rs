//! Gathers and spreads the bits under a mask, in one instruction where the CPU has a fast one.

use imgz_simd::Simd;

/// The bits that `mask` selects, packed at the bottom.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub fn pick_bits<S: Simd>(simd: S, bits: u64, mut mask: u64) -> u64 {
    // Some CPUs with only AVX2 take hundreds of cycles for the instruction.
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = simd.level().as_avx512() {
        imgz_simd::vector::kernel!(
            #[inline(always)]
            fn pext(simd: Avx512, bits: u64, mask: u64) -> u64 {
                std::arch::x86_64::_pext_u64(bits, mask)
            }
        );
        return pext(avx512, bits, mask);
    }
    let mut picked = 0;
    for place in 0..mask.count_ones() {
        picked |= (bits >> mask.trailing_zeros() & 1) << place;
        mask &= mask - 1;
    }
    picked
}

/// The inverse of [`pick_bits`].
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub fn place_bits<S: Simd>(simd: S, mut bits: u64, mut mask: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = simd.level().as_avx512() {
        imgz_simd::vector::kernel!(
            #[inline(always)]
            fn pdep(simd: Avx512, bits: u64, mask: u64) -> u64 {
                std::arch::x86_64::_pdep_u64(bits, mask)
            }
        );
        return pdep(avx512, bits, mask);
    }
    let mut placed = 0;
    while bits != 0 {
        placed |= mask & mask.wrapping_neg() & (bits & 1).wrapping_neg();
        (mask, bits) = (mask & mask.wrapping_sub(1), bits >> 1);
    }
    placed
}
