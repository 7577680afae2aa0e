//! The search for the largest approximate match (section 2.2, figure 9).

use imgz_raster::Plane;

use crate::{Match, Params};

/// The longest side of a match. The paper sets no limit; this one bounds the time.
const MAX_SIDE: usize = u8::MAX as usize;
/// The fast search leaves a candidate that would need this many more exact samples to bring its
/// mean squared error within the limit.
const HOPELESS: f64 = 64.0;

/// Finds the best match for the block rooted at `(x, y)`. In each column, the samples above
/// `depths[column]` are already coded.
pub(crate) fn best_match(
    plane: Plane<'_, u16>,
    depths: &[usize],
    (x, y): (usize, usize),
    params: &Params,
) -> Option<Match> {
    let (mut best, mut best_size) = (None, u64::from(params.min_match_size));
    let rows = MAX_SIDE.min(plane.height() - y);
    // For each column of the candidate: its new samples, and their squared error.
    let mut columns = [(0u64, 0u64); MAX_SIDE];
    let roots =
        (0..params.search.1).flat_map(|up| (0..params.search.0).map(move |left| (left, up)));
    for (left, up) in roots.skip(1).filter(|&(l, u)| usize::from(l) <= x && usize::from(u) <= y) {
        let (from_x, from_y) = (x - usize::from(left), y - usize::from(up));
        let mut width = MAX_SIDE.min(plane.width() - x);
        let (mut size, mut error) = (0, 0);
        for row in 0..rows {
            if (width * rows) as u64 <= best_size {
                break;
            }
            let targets = &plane.row(y + row)[x..x + width];
            let sources = &plane.row(from_y + row)[from_x..from_x + width];
            let mut end = 0;
            for ((target, source), sums) in targets.iter().zip(sources).zip(&mut columns) {
                if row == 0 {
                    *sums = (0, 0);
                }
                if y + row >= depths[x + end] {
                    // A source inside the block is decoded by the time that it is needed.
                    let is_known = from_x + end >= x || from_y + row < depths[from_x + end];
                    let difference = target.abs_diff(*source);
                    if !is_known || difference > params.threshold {
                        break;
                    }
                    let squared = u64::from(difference).pow(2);
                    *sums = (sums.0 + 1, sums.1 + squared);
                    (size, error) = (size + 1, error + squared);
                }
                end += 1;
            }
            if row > 0 {
                columns[end..width]
                    .iter()
                    .for_each(|sums| (size, error) = (size - sums.0, error - sums.1));
            }
            width = end;
            let allowed = params.max_mse * size as f64;
            if size > best_size && error as f64 <= allowed {
                best = Some(Match { left, up, width: width as u8, height: row as u8 + 1 });
                best_size = size;
            }
            if !params.is_exhaustive
                && row > 0
                && error as f64 > allowed + HOPELESS * params.max_mse
            {
                break;
            }
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Preset;

    /// A flat image of 9 by 11 with its first row coded, and samples that match nothing.
    fn search(outliers: &[(usize, usize)], depths: [usize; 9], params: Params) -> Option<Match> {
        let mut samples = [0; 9 * 11];
        outliers.iter().for_each(|&(x, y)| samples[9 * y + x] = 200);
        let params = params.with_search_width(1).with_search_height(2);
        best_match(Plane::new(&samples, 9, 11).unwrap(), &depths, (0, 1), &params)
    }

    #[test]
    fn figure_7_offers_seven_by_three_and_two_by_eight() {
        let params = Params::new(Preset::Natural).with_min_match_size(0);
        let found = search(&[(7, 1), (2, 4), (0, 9)], [1; 9], params);
        assert_eq!(found, Some(Match { left: 0, up: 1, width: 7, height: 3 }));
        // With one column fewer at the top than 16 samples need, the tall one wins.
        let found = search(&[(5, 1), (2, 4), (0, 9)], [1; 9], params);
        assert_eq!(found, Some(Match { left: 0, up: 1, width: 2, height: 8 }));
    }

    #[test]
    fn figure_8_counts_twenty_new_samples_and_ignores_the_coded_ones() {
        let (outliers, depths) = ([(5, 1), (6, 1), (0, 5)], [1, 1, 1, 1, 3, 3, 1, 1, 1]);
        let with_size = |size| {
            search(&outliers, depths, Params::new(Preset::Natural).with_min_match_size(size))
        };
        assert_eq!(with_size(19), Some(Match { left: 0, up: 1, width: 6, height: 4 }));
        assert_eq!(with_size(20), None);
    }
}
