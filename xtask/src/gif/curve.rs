//! Compares size against quality for two optimisers, in the manner of the Bjøntegaard rate.

use super::quality::{NO_ERROR_DB, Scores};

/// Above this range every tool is nearly lossless, and below it the picture is ruined.
const PSNR_RANGE: [f64; 2] = [30.0, 45.0];
const GRID: u32 = 64;

/// One run of one tool.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub bytes: usize,
    pub scores: Scores,
    pub seconds: f64,
}

/// Rising quality and log size, without the points that are lossless or that another beats.
fn frontier(points: &[Point], metric: usize) -> Vec<(f64, f64)> {
    let mut sorted: Vec<_> =
        points.iter().map(|point| (point.scores[metric], (point.bytes as f64).ln())).collect();
    sorted.sort_by(|a, b| a.1.total_cmp(&b.1).then(b.0.total_cmp(&a.0)));
    sorted.retain(|point| point.0 < NO_ERROR_DB);
    sorted.dedup_by(|larger, kept| larger.0 <= kept.0);
    sorted
}

/// Linear between the points, and level beyond them.
fn interpolate(curve: &[(f64, f64)], x: f64) -> f64 {
    let after = curve.partition_point(|point| point.0 < x);
    let (low, high) = (curve[after.saturating_sub(1)], curve[after.min(curve.len() - 1)]);
    if high.0 > low.0 { low.1 + (high.1 - low.1) * (x - low.0) / (high.0 - low.0) } else { low.1 }
}

/// Our size over the smallest rival's at equal quality, and the share of the rivals' range that we reach.
pub fn size_ratio(ours: &[Point], rivals: &[Vec<Point>], metric: usize) -> Option<(f64, f64)> {
    let ours = frontier(ours, metric);
    let theirs: Vec<_> = rivals
        .iter()
        .map(|rival| frontier(rival, metric))
        .filter(|curve| !curve.is_empty())
        .collect();
    let lowest = theirs.iter().map(|curve| curve[0].0).reduce(f64::min)?;
    let highest = theirs.iter().map(|curve| curve[curve.len() - 1].0).reduce(f64::max)?;
    // The rivals' own points translate the range of PSNR into this metric.
    let sorted = |k: usize| {
        let lossy = rivals.iter().flatten().filter(|point| point.scores[metric] < NO_ERROR_DB);
        let mut scores: Vec<f64> = lossy.map(|point| point.scores[k]).collect();
        scores.sort_by(f64::total_cmp);
        scores
    };
    let translation: Vec<_> = sorted(0).into_iter().zip(sorted(metric)).collect();
    let [low, high] = PSNR_RANGE.map(|psnr| interpolate(&translation, psnr).clamp(lowest, highest));
    let (start, stop) = (low.max(ours.first()?.0), high.min(ours.last()?.0));
    let gap = |step: u32| {
        let quality = (start + (stop - start) * f64::from(step) / f64::from(GRID - 1)).min(stop);
        let reaching = theirs.iter().filter(|curve| quality <= curve[curve.len() - 1].0);
        interpolate(&ours, quality)
            - reaching.map(|curve| interpolate(curve, quality)).fold(f64::INFINITY, f64::min)
    };
    let cover = if high > low { (stop - start) / (high - low) } else { 1.0 };
    (start <= stop).then(|| (((0..GRID).map(gap).sum::<f64>() / f64::from(GRID)).exp(), cover))
}

/// Our mean time for a run in the range, over the fastest rival's.
pub fn time_ratio(ours: &[Point], rivals: &[Vec<Point>]) -> f64 {
    let mean = |points: &[Point]| {
        let inside = |point: &Point| (PSNR_RANGE[0]..=PSNR_RANGE[1]).contains(&point.scores[0]);
        let all = !points.iter().any(inside);
        let times: Vec<f64> =
            points.iter().filter(|point| all || inside(point)).map(|point| point.seconds).collect();
        times.iter().sum::<f64>() / times.len() as f64
    };
    mean(ours) / rivals.iter().map(|rival| mean(rival)).fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_the_size_over_two_thirds_of_the_range() {
        let curve = |points: &[(usize, f64)]| {
            points
                .iter()
                .map(|&(bytes, score)| Point { bytes, scores: [score; 5], seconds: 1.0 })
                .collect::<Vec<_>>()
        };
        let rivals = [curve(&[(100, 25.0), (400, 45.0)]), curve(&[(900, 25.0), (3000, 45.0)])];
        let (ratio, cover) =
            size_ratio(&curve(&[(100, 35.0), (200, 45.0), (300, 40.0)]), &rivals, 0).unwrap();
        assert!((ratio - 0.5).abs() < 1e-9 && (cover - 2.0 / 3.0).abs() < 1e-9, "{ratio} {cover}");
    }
}
