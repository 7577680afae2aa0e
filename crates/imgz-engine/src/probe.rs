//! Runs zstd only where it may win.
//!
//! The tile codecs are faster than zstd and nearly always smaller, so running it over everything
//! would cost more than all the rest. It wins by repeats that the codecs do not see. Near repeats
//! show in a small sample, and far ones in a sparse search.

use imgz_raster::Shape;

use crate::{Result, zstd};

/// Below this size, running zstd costs little more than guessing.
const ALWAYS_RUN: usize = 8 << 10;
/// The sample is one slice of this size from every `SLICE_EVERY` bytes.
const SLICE: usize = 4 << 10;
const SLICE_EVERY: usize = 192 << 10;
/// The search remembers every 127th position and tries every 128th. These have no common factor,
/// so it cannot miss a repeat longer than their product, and finds a share of the shorter ones.
const REMEMBER_EVERY: usize = 127;
const TRY_EVERY: usize = 128;

/// A zstd frame of `bytes`, if one is shorter than `ours`.
pub fn zstd_if_smaller(bytes: &[u8], ours: usize, level: u8) -> Result<Option<Vec<u8>>> {
    unless_hopeless(bytes, ours, level, Trust::Little)
}

/// How far the guess of zstd's size is trusted.
#[derive(Clone, Copy, PartialEq)]
enum Trust {
    Little,
    /// Our codecs see most repeats in a small tile.
    More,
    /// Wide samples are mostly noise, so no codec comes out far below the guess.
    Most,
}

/// The same for a tile.
pub(crate) fn zstd_tile(
    shape: Shape,
    samples: &[u8],
    ours: usize,
    level: u8,
) -> Result<Option<Vec<u8>>> {
    let trust = match samples.len() {
        _ if shape.sample_type().size() >= 4 && level <= 3 => Trust::Most,
        ..=SLICE_EVERY => Trust::More,
        _ => Trust::Little,
    };
    unless_hopeless(samples, ours, level, trust)
}

fn unless_hopeless(bytes: &[u8], ours: usize, level: u8, trust: Trust) -> Result<Option<Vec<u8>>> {
    if bytes.len() > ALWAYS_RUN && !may_win(bytes, ours, trust)? {
        return Ok(None);
    }
    let harder = zstd::level(level);
    let mut frame = zstd::compress(bytes, harder.min(3))?;
    // More effort seldom gains a fifth.
    let has_time = level > 3 || (bytes.len() > ALWAYS_RUN && trust != Trust::More);
    if harder > 3 && frame.len() - frame.len() / 5 < ours && has_time {
        frame = std::cmp::min_by_key(frame, zstd::compress(bytes, harder)?, Vec::len);
    }
    Ok((frame.len() < ours).then_some(frame))
}

/// Whether zstd is worth running on `bytes`, against a rival of the size `ours`.
pub fn zstd_may_win(bytes: &[u8], ours: usize) -> Result<bool> {
    Ok(bytes.len() <= ALWAYS_RUN || may_win(bytes, ours, Trust::Little)?)
}

fn may_win(bytes: &[u8], ours: usize, trust: Trust) -> Result<bool> {
    let is_bold = trust == Trust::More;
    let slices = (bytes.len() / SLICE_EVERY).max(2);
    let (step, len) =
        (bytes.len() / slices, SLICE.min(bytes.len() / if is_bold { 32 } else { 16 }));
    let mut sample = Vec::with_capacity(slices * len);
    for slice in 0..slices {
        sample.extend_from_slice(&bytes[slice * step + (step - len) / 2..][..len]);
    }
    let ratio = zstd::compress(&sample, 1)?.len() as f64 / sample.len() as f64;
    // Where a sample shrinks this much, the whole shrinks by any amount, and zstd is quick.
    if ratio < if is_bold { 0.1 } else { 0.3 } {
        return Ok(true);
    }
    let guess = (bytes.len() - repeated(bytes)) as f64 * ratio;
    Ok(ours as f64 > [0.7, 0.8, 0.93][trust as usize] * guess)
}

/// How many bytes lie in the long repeats that a sparse search finds.
fn repeated(bytes: &[u8]) -> usize {
    let word = |at: usize| bytes[at..].first_chunk().map_or(0, |&word| u64::from_le_bytes(word));
    let bits = (bytes.len() / REMEMBER_EVERY).clamp(2, 1 << 15).ilog2() + 1;
    let slot = |word: u64| (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as usize;
    // Each slot has a position and a few bits of the word there, which spare most look-ups.
    let mut table = vec![(0u32, 0u32); 1 << bits];
    let bytes = &bytes[..bytes.len().min(u32::MAX as usize)];
    let (mut covered, mut floor, mut remembered, mut at) = (0, 0, 0, TRY_EVERY);
    while at + 8 <= bytes.len() {
        while remembered < at {
            table[slot(word(remembered))] = (remembered as u32, word(remembered) as u32);
            remembered += REMEMBER_EVERY;
        }
        let (earlier, check) = table[slot(word(at))];
        let earlier = earlier as usize;
        if check == word(at) as u32 && word(earlier) == word(at) {
            let same = |(a, b): &(&u8, &u8)| a == b;
            let ahead = common_prefix(&bytes[at..], &bytes[earlier..]);
            let behind = bytes[floor..at]
                .iter()
                .rev()
                .zip(bytes[..earlier].iter().rev())
                .take_while(same)
                .count();
            covered += ahead + behind;
            floor = at + ahead;
            at = floor / TRY_EVERY * TRY_EVERY;
        }
        at += TRY_EVERY;
    }
    covered
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let len = 8 * words.take_while(|(a, b)| a == b).count();
    len + a[len..].iter().zip(&b[len..]).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise(len: usize) -> Vec<u8> {
        (0..len as u64).map(|n| twox_hash::XxHash3_64::oneshot(&n.to_le_bytes()) as u8).collect()
    }

    #[test]
    fn far_repeats_are_noticed_and_noise_is_passed_over() {
        let block = noise(300_001);
        assert!(!may_win(&block, block.len() / 2, Trust::Little).unwrap());
        let repeats = block.repeat(4);
        assert_eq!(repeated(&repeats), 3 * block.len());
        assert!(zstd_if_smaller(&repeats, repeats.len() / 2, 3).unwrap().is_some());
    }
}
