//! Value sets: whether one pays, and its stored form, which is runs of equal gaps.

use imgz_bits::{BitReader, BitWriter, BitsError};

use crate::fields::{read_wide, write_wide};

/// Each run's gap and length.
fn runs(values: &[u64]) -> impl Iterator<Item = (u64, u32)> {
    let mut gaps = values.windows(2).map(|pair| pair[1] - pair[0]).peekable();
    std::iter::from_fn(move || {
        let gap = gaps.next()?;
        Some((gap, 1 + std::iter::from_fn(|| gaps.next_if_eq(&gap)).count() as u32))
    })
}

pub fn write(values: &[u64], bits: &mut BitWriter<'_>) {
    let mut octave = 0;
    for (gap, length) in runs(values) {
        bits.write_signed(gap.ilog2() as i32 - octave as i32, 0);
        octave = gap.ilog2();
        write_wide(bits, gap, octave);
        bits.write_unsigned(length - 1, 0);
    }
}

/// Reads a set of `max + 1` values.
pub fn read(max: u16, bits: &mut BitReader<'_>) -> Result<Vec<u64>, BitsError> {
    let (mut values, mut value, mut octave) = (vec![0], 0u64, 0u32);
    while values.len() <= max.into() {
        let next = octave.checked_add_signed(bits.read_signed(0)?).filter(|&next| next < 64);
        octave = next.ok_or(BitsError::Malformed)?;
        let gap = 1 << octave | read_wide(bits, octave)?;
        let more = bits.read_unsigned(0)? as usize;
        if more > usize::from(max) - values.len() {
            return Err(BitsError::Malformed);
        }
        for _ in 0..=more {
            value = value.checked_add(gap).ok_or(BitsError::Malformed)?;
            values.push(value);
        }
    }
    Ok(values)
}

/// Whether ranks in `values` are worth coding in place of `len` samples, judged by the ranks of
/// some. A sample saves the logarithm of the spacing around its value.
pub fn pays(values: &[u64], ranks: impl Iterator<Item = usize>, len: usize) -> bool {
    let (mut eighths, mut count) = (0u64, 0u64);
    for rank in ranks {
        let (below, above) = (rank.saturating_sub(1), (rank + 1).min(values.len() - 1));
        let twice =
            (values[above] - values[below]).min(1 << 12) * 2 / (above - below).max(1) as u64;
        eighths += u64::from(u128::from(twice.max(2)).pow(8).ilog2() - 8);
        count += 1;
    }
    let cost: u64 = runs(values).map(|(gap, _)| 6 + u64::from(gap.ilog2())).sum();
    // Ranks bend the scale that prediction relies on, so a slight saving is no saving.
    eighths * 3 > count && eighths * len as u64 > cost * 2 * 8 * count
}
