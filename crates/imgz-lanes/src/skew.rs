//! Moves samples between a plane's rows and a band's steps, 32 steps at a time.

use imgz_simd::{LANES, Simd, Transposer, Words};

use crate::band::{Band, LEAD, LINE, Line};

/// Fills the band's lines from `plane`, less `middle`. Cells outside the image get arbitrary values.
#[inline(always)]
pub fn load<S: Simd>(simd: S, band: &Band, plane: &[u16], middle: u16, lines: &mut [Line]) {
    let (top, middle) = (band.range().start, Words::splat(simd, middle as i16));
    let runs = &mut lines.as_chunks_mut::<LANES>().0[..band.steps().div_ceil(LANES)];
    // A CPU fetches one run of memory ahead far better than the 32 that the lanes read.
    std::hint::black_box(
        plane[band.range()].iter().step_by(32).fold(0, |any, sample| any | sample),
    );
    let mut transposer = Transposer::new(simd);
    for (run, lines) in runs.iter_mut().enumerate() {
        transposer.run(
            #[inline(always)]
            |lane| {
                let at = (top + lane * band.width + run * LANES).wrapping_sub(LEAD + 2 * lane);
                match plane.get(at..).and_then(<[u16]>::first_chunk::<LANES>) {
                    Some(samples) => Words::load(simd, samples),
                    None => Words::load(simd, &padded(plane, at)),
                }
            },
            #[inline(always)]
            |step, cells| (cells - middle).store(&mut lines[step][LINE - LANES..]),
        );
    }
}

/// The samples from `at`, which may have wrapped below zero, with zeros for those that are missing.
#[cold]
fn padded(plane: &[u16], at: usize) -> [u16; LANES] {
    std::array::from_fn(|step| plane.get(at.wrapping_add(step)).copied().unwrap_or(0))
}

/// The inverse of [`load`], into the band's own `samples`.
#[inline(always)]
pub fn store<S: Simd>(simd: S, band: &Band, lines: &[Line], middle: u16, samples: &mut [u16]) {
    let middle = Words::splat(simd, middle as i16);
    let runs = &lines.as_chunks::<LANES>().0[..band.steps().div_ceil(LANES)];
    let transposer = &mut Transposer::new(simd);
    for (run, lines) in runs.iter().enumerate() {
        store_run(
            transposer,
            band,
            (run * LANES) as isize - LEAD as isize,
            2,
            #[inline(always)]
            |step| Words::load(simd, &lines[step][LINE - LANES..]) + middle,
            samples,
        );
    }
}

/// Stores what lies inside the image of 32 steps. At the first, lane 0 is at `column`, and each
/// other lane is `lag` columns behind the one above.
#[inline(always)]
pub fn store_run<S: Simd>(
    transposer: &mut Transposer<S>,
    band: &Band,
    column: isize,
    lag: usize,
    steps: impl FnMut(usize) -> Words<S>,
    samples: &mut [u16],
) {
    let is_inside = column >= (lag * (LANES - 1)) as isize && column as usize + LANES <= band.width;
    if band.rows == LANES && is_inside {
        let pitch = band.width - lag;
        let samples = &mut samples[column as usize..][..(LANES - 1) * pitch + LANES];
        transposer.run(
            steps,
            #[inline(always)]
            |lane, row| row.store(&mut samples[lane * pitch..]),
        );
    } else {
        transposer.run(
            steps,
            #[inline(always)]
            |lane, row| store_part(band, lane, column - (lag * lane) as isize, row, samples),
        );
    }
}

/// Stores what lies inside the image of one lane's samples from `column` on.
#[inline(always)]
fn store_part<S: Simd>(
    band: &Band,
    lane: usize,
    column: isize,
    row: Words<S>,
    samples: &mut [u16],
) {
    let (first, end) = ((-column).max(0), (band.width as isize - column).min(LANES as isize));
    if first >= end || lane >= band.rows {
        return;
    }
    let (simd, at) = (row.0.simd, (lane * band.width) as isize + column);
    if let Some(target) = samples.get_mut(at as usize..).and_then(<[u16]>::first_chunk_mut::<LANES>)
    {
        let places = Words::places(simd);
        let inside =
            places.same(first as i16 - 1).less(places) & places.less(places.same(end as i16));
        return inside.select(row, Words::load(simd, target)).store(target);
    }
    let part = &row.to_array()[first as usize..end as usize];
    samples[(at + first) as usize..][..part.len()].copy_from_slice(part);
}
