//! Moves samples between a plane's rows and a band's steps, 32 steps at a time.

use std::ops::Range;

use imgz_simd::{LANES, Simd, Words, transpose};

use crate::band::{Band, LEAD, LINE, Line};

/// The part of a run of steps in which a lane is inside the image, and where that starts in the band.
#[inline(always)]
fn overlap(band: &Band, run: usize, lane: usize) -> (Range<usize>, usize) {
    let (first, lag) = (run * LANES, LEAD + 2 * lane);
    let end = if lane < band.rows { (lag + band.width).saturating_sub(first).min(LANES) } else { 0 };
    (lag.saturating_sub(first).min(end)..end, lane * band.width + first.saturating_sub(lag))
}

/// Fills the band's lines from `plane`, less `middle`. Cells outside the image get arbitrary values.
#[inline(always)]
pub fn load<S: Simd>(simd: S, band: &Band, plane: &[u16], middle: u16, lines: &mut [Line]) {
    let (top, middle) = (band.range().start, Words::splat(simd, middle as i16));
    let runs = &mut lines.as_chunks_mut::<LANES>().0[..band.steps().div_ceil(LANES)];
    for (run, lines) in runs.iter_mut().enumerate() {
        transpose(
            simd,
            #[inline(always)]
            |lane| {
                let at = (top + lane * band.width + run * LANES).wrapping_sub(LEAD + 2 * lane);
                match plane.get(at..).and_then(<[u16]>::first_chunk::<LANES>) {
                    Some(samples) => Words::load(simd, samples),
                    None => Words::load(simd, &padded(band, &plane[top..], run, lane)),
                }
            },
            #[inline(always)]
            |step, cells| (cells - middle).store(&mut lines[step][LINE - LANES..]),
        );
    }
}

#[cold]
fn padded(band: &Band, samples: &[u16], run: usize, lane: usize) -> [u16; LANES] {
    let (mut padded, (inside, at)) = ([0; LANES], overlap(band, run, lane));
    if !inside.is_empty() {
        padded[inside.clone()].copy_from_slice(&samples[at..][..inside.len()]);
    }
    padded
}

/// The inverse of [`load`], into the band's own `samples`.
#[inline(always)]
pub fn store<S: Simd>(simd: S, band: &Band, lines: &[Line], middle: u16, samples: &mut [u16]) {
    let middle = Words::splat(simd, middle as i16);
    let runs = &lines.as_chunks::<LANES>().0[..band.steps().div_ceil(LANES)];
    let mut rows = [[0; LANES]; LANES];
    for (run, lines) in runs.iter().enumerate() {
        let is_full = band.is_full(2 * run) && band.is_full(2 * run + 1);
        let first = (run * LANES).wrapping_sub(LEAD);
        transpose(
            simd,
            #[inline(always)]
            |step| Words::load(simd, &lines[step][LINE - LANES..]) + middle,
            #[inline(always)]
            |lane, row| match is_full {
                true => row.store(&mut samples[first + lane * (band.width - 2)..]),
                false => row.store(&mut rows[lane]),
            },
        );
        for (lane, row) in rows.iter().enumerate().take(if is_full { 0 } else { band.rows }) {
            match overlap(band, run, lane) {
                (inside, _) if inside.is_empty() => {}
                (inside, at) if inside.len() == LANES => samples[at..][..LANES].copy_from_slice(row),
                (inside, at) => samples[at..][..inside.len()].copy_from_slice(&row[inside]),
            }
        }
    }
}
