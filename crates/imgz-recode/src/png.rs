//! PNG's five row filters (PNG specification, section 9).

use imgz_simd::{dispatch, level};

use crate::RecodeError;

const BAD_ROWS: RecodeError = RecodeError::Invalid("the PNG data is not a whole number of rows");
const BAD_FILTER: RecodeError = RecodeError::Invalid("a PNG row has an unknown filter type");

/// Splits the filtered rows of one image or interlace pass into samples and filter types, and
/// appends both.
///
/// `row_bytes` leaves out the type byte. `pixel_bytes` is 1, 2, 3, 4, 6 or 8, and 1 for depths
/// below a byte.
pub fn png_unfilter(
    filtered: &[u8],
    row_bytes: usize,
    pixel_bytes: usize,
    samples: &mut Vec<u8>,
    filter_types: &mut Vec<u8>,
) -> Result<(), RecodeError> {
    check_row(row_bytes, pixel_bytes)?;
    if filtered.is_empty() {
        return Ok(());
    }
    if row_bytes >= filtered.len() || !filtered.len().is_multiple_of(row_bytes + 1) {
        return Err(BAD_ROWS);
    }
    if filtered.iter().step_by(row_bytes + 1).any(|&kind| kind > 4) {
        return Err(BAD_FILTER);
    }
    let unfilter = match pixel_bytes {
        1 => unfilter_row::<1>,
        2 => unfilter_row::<2>,
        3 => unfilter_row::<3>,
        4 => unfilter_row::<4>,
        6 => unfilter_row::<6>,
        _ => unfilter_row::<8>,
    };
    let zeros = vec![0; row_bytes];
    samples.reserve(filtered.len());
    for (y, row) in filtered.chunks_exact(row_bytes + 1).enumerate() {
        filter_types.push(row[0]);
        let start = samples.len();
        samples.extend_from_slice(&row[1..]);
        let (done, current) = samples.split_at_mut(start);
        unfilter(row[0], if y == 0 { &zeros } else { &done[start - row_bytes..] }, current);
    }
    Ok(())
}

/// Appends the filtered rows that [`png_unfilter`] took apart.
pub fn png_refilter(
    samples: &[u8],
    filter_types: &[u8],
    row_bytes: usize,
    pixel_bytes: usize,
    out: &mut Vec<u8>,
) -> Result<(), RecodeError> {
    check_row(row_bytes, pixel_bytes)?;
    if filter_types.len().checked_mul(row_bytes) != Some(samples.len()) {
        return Err(BAD_ROWS);
    }
    if filter_types.iter().any(|&kind| kind > 4) {
        return Err(BAD_FILTER);
    }
    let zeros = vec![0; row_bytes.min(samples.len())];
    let mut above = &zeros[..];
    out.reserve(samples.len() + filter_types.len());
    for (row, &kind) in samples.chunks_exact(row_bytes).zip(filter_types) {
        out.push(kind);
        let start = out.len();
        out.extend_from_slice(row);
        let filtered = &mut out[start..];
        dispatch!(level(), _ => match kind {
            0 => {}
            1 => filter_row(above, row, pixel_bytes, filtered, |w, _, _| w),
            2 => filter_row(above, row, pixel_bytes, filtered, |_, n, _| n),
            3 => filter_row(above, row, pixel_bytes, filtered, average),
            _ => filter_row(above, row, pixel_bytes, filtered, paeth),
        });
        above = row;
    }
    Ok(())
}

fn check_row(row_bytes: usize, pixel_bytes: usize) -> Result<(), RecodeError> {
    let whole = matches!(pixel_bytes, 1..=4 | 6 | 8) && row_bytes.is_multiple_of(pixel_bytes);
    if whole && row_bytes > 0 { Ok(()) } else { Err(BAD_ROWS) }
}

#[inline(always)]
fn average(w: u8, n: u8, _: u8) -> u8 {
    (w & n) + ((w ^ n) >> 1)
}

#[inline(always)]
fn paeth(w: u8, n: u8, nw: u8) -> u8 {
    // The specification's three distances, kept within bytes so that a row filters in vectors.
    let (from_w, from_n) = (n.abs_diff(nw), w.abs_diff(nw));
    let from_nw = if (n < nw) == (w < nw) { u8::MAX } else { from_w.abs_diff(from_n) };
    let (nearer, distance) = if from_w <= from_n { (w, from_w) } else { (n, from_n) };
    if distance <= from_nw { nearer } else { nw }
}

/// Takes the predictions from `filtered`, which starts as a copy of `row`.
#[inline(always)]
fn filter_row(
    above: &[u8],
    row: &[u8],
    step: usize,
    filtered: &mut [u8],
    predict: impl Fn(u8, u8, u8) -> u8,
) {
    let (first, rest) = filtered.split_at_mut(step);
    for (x, &n) in first.iter_mut().zip(above) {
        *x = x.wrapping_sub(predict(0, n, 0));
    }
    let (west, north, north_west) =
        (&row[..rest.len()], &above[step..][..rest.len()], &above[..rest.len()]);
    for i in 0..rest.len() {
        rest[i] = rest[i].wrapping_sub(predict(west[i], north[i], north_west[i]));
    }
}

fn unfilter_row<const STEP: usize>(kind: u8, above: &[u8], row: &mut [u8]) {
    let edge = ([0; STEP], [0; STEP]);
    match kind {
        0 => {}
        1 => _ = add_predictions::<STEP>(above, row, edge, |w, _, _| w),
        2 => row.iter_mut().zip(above).for_each(|(x, &n)| *x = x.wrapping_add(n)),
        3 => _ = add_predictions::<STEP>(above, row, edge, average),
        _ => add_paeth::<STEP>(above, row),
    }
}

/// Paeth's filter is the slowest to undo, since each pixel waits for the one before. But where a
/// pixel equals the one above and residuals of zero follow, as in flat artwork, the row above goes on.
fn add_paeth<const STEP: usize>(above: &[u8], row: &mut [u8]) {
    /// A multiple of every pixel size.
    const STRETCH: usize = 48;
    let (mut w, mut nw) = ([0; STEP], [0; STEP]);
    for (stretch, above) in row.chunks_mut(STRETCH).zip(above.chunks(STRETCH)) {
        if w == nw && *stretch == [0; STRETCH] {
            stretch.copy_from_slice(above);
            w.copy_from_slice(&above[STRETCH - STEP..]);
            nw = w;
        } else {
            (w, nw) = add_predictions(above, stretch, (w, nw), paeth);
        }
    }
}

/// Starts from the pixels to the west and the north-west, and returns those for what follows.
#[inline]
fn add_predictions<const STEP: usize>(
    above: &[u8],
    row: &mut [u8],
    (mut w, mut nw): ([u8; STEP], [u8; STEP]),
    predict: impl Fn(u8, u8, u8) -> u8,
) -> ([u8; STEP], [u8; STEP]) {
    for (pixel, n) in row.as_chunks_mut::<STEP>().0.iter_mut().zip(above.as_chunks::<STEP>().0) {
        w = std::array::from_fn(|i| pixel[i].wrapping_add(predict(w[i], n[i], nw[i])));
        (*pixel, nw) = (w, *n);
    }
    (w, nw)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paeth_equals_the_specification_everywhere() {
        for all in 0..1u32 << 24 {
            let [w, n, nw, _] = all.to_le_bytes();
            let estimate = i32::from(w) + i32::from(n) - i32::from(nw);
            let nearest = [w, n, nw].into_iter().min_by_key(|&x| estimate.abs_diff(x.into()));
            assert_eq!(Some(paeth(w, n, nw)), nearest);
        }
    }

    #[test]
    fn known_rows_unfilter_and_come_back() {
        let filtered = [1, 10, 5, 2, 1, 250, 3, 4, 4, 4, 1, 1, 0, 7, 8];
        let (mut samples, mut types, mut again) = (vec![], vec![], vec![]);
        png_unfilter(&filtered, 2, 1, &mut samples, &mut types).unwrap();
        assert_eq!(samples, [10, 15, 11, 9, 9, 13, 10, 14, 7, 8]);
        png_refilter(&samples, &types, 2, 1, &mut again).unwrap();
        assert_eq!(again, filtered);
        assert_eq!(png_unfilter(&[5, 0], 1, 1, &mut samples, &mut types), Err(BAD_FILTER));
        assert_eq!(png_unfilter(&[0; 4], 2, 1, &mut samples, &mut types), Err(BAD_ROWS));
    }

    #[test]
    fn flat_stretches_unfilter_like_any_others() {
        let samples: Vec<u8> =
            (0..4 * 240).map(|i| (i % 240 / 100 + usize::from(i == 500)) as u8).collect();
        for step in [1, 2, 3, 4, 6, 8] {
            let (mut filtered, mut again) = (vec![], vec![]);
            png_refilter(&samples, &[4; 4], 240, step, &mut filtered).unwrap();
            png_unfilter(&filtered, 240, step, &mut again, &mut vec![]).unwrap();
            assert_eq!(again, samples);
        }
    }

    #[test]
    fn every_pixel_size_comes_back() {
        let byte = |i: usize| if i.is_multiple_of(25) { i / 25 % 5 } else { i * i / 7 } as u8;
        let filtered: Vec<u8> = (0..250).map(byte).collect();
        for step in [1, 2, 3, 4, 6, 8] {
            let (mut samples, mut types, mut again) = (vec![], vec![], vec![]);
            png_unfilter(&filtered, 24, step, &mut samples, &mut types).unwrap();
            png_refilter(&samples, &types, 24, step, &mut again).unwrap();
            assert_eq!(again, filtered);
        }
    }
}
