//! Entropy, correlation and mean error of an image's residuals.

use imgz_classic::Layer;
use imgz_residual::Named as Mapping;

/// The figures of one predictor's symbols under one mapping, as means over the planes.
#[derive(Clone, Copy)]
pub struct Figures {
    pub mapping: Mapping,
    /// Zero-order, in bits a symbol.
    pub entropy: f64,
    /// Pearson's, of each symbol with the one to its right. Zero where the symbols do not vary.
    pub correlation: f64,
    /// The mean size of a symbol.
    pub mean: f64,
}

pub struct PredictorRow {
    pub predictor: imgz_predict::Named,
    /// The mean absolute difference between a sample and its prediction.
    pub mean_error: f64,
    pub figures: Vec<Figures>,
}

impl PredictorRow {
    pub fn of(predictor: imgz_predict::Named, layers: &[Layer]) -> Self {
        let blank = |&mapping| Figures { mapping, entropy: 0.0, correlation: 0.0, mean: 0.0 };
        let mut row =
            Self { predictor, mean_error: 0.0, figures: Mapping::ALL.iter().map(blank).collect() };
        let share = 1.0 / layers.len() as f64;
        for layer in layers {
            let predictions = layer.predictions(&predictor);
            let errors = layer.plane().rows().flatten().zip(&predictions);
            row.mean_error +=
                share * mean(errors.map(|(sample, &guess)| sample.abs_diff(guess).into()));
            for figures in &mut row.figures {
                let values = values(layer, &predictions, figures.mapping);
                figures.entropy += share * entropy(&values, layer.max());
                figures.correlation += share * correlation(&values, layer.plane().width());
                figures.mean += share * mean(values.iter().map(|value| value.unsigned_abs()));
            }
        }
        row
    }

    /// The entropy of the plain differences.
    pub fn entropy(&self) -> f64 {
        self.figures[0].entropy
    }
}

/// The symbols as numbers. Differences wrap around, so their upper half is negative.
pub fn values(layer: &Layer, predictions: &[u16], mapping: Mapping) -> Vec<i32> {
    let unused = if mapping == Mapping::Difference { 16 + layer.max().leading_zeros() } else { 0 };
    let symbols = layer.symbols(predictions, &mapping).into_iter();
    symbols.map(|symbol| i32::from(symbol) << unused >> unused).collect()
}

fn mean(values: impl Iterator<Item = u32>) -> f64 {
    let (sum, count) = values.fold((0, 0u64), |(sum, n), value| (sum + u64::from(value), n + 1));
    sum as f64 / count as f64
}

fn entropy(values: &[i32], max: u16) -> f64 {
    let mut counts = vec![0u32; usize::from(max) + 1];
    values.iter().for_each(|&value| counts[usize::from(value as u16 & max)] += 1);
    let shares = counts.iter().filter(|&&n| n > 0).map(|&n| f64::from(n) / values.len() as f64);
    shares.map(|share| share * share.recip().log2()).sum()
}

fn correlation(values: &[i32], width: usize) -> f64 {
    let mut sums = [0i64; 6];
    for pair in values.chunks(width).flat_map(|row| row.windows(2)) {
        let (a, b) = (i64::from(pair[0]), i64::from(pair[1]));
        sums.iter_mut().zip([1, a, b, a * a, b * b, a * b]).for_each(|(sum, term)| *sum += term);
    }
    let [n, a, b, aa, bb, ab] = sums.map(i128::from);
    let spread = ((n * aa - a * a) as f64 * (n * bb - b * b) as f64).sqrt();
    if spread > 0.0 { (n * ab - a * b) as f64 / spread } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_figures_of_coopers_ramp() {
        // Section 4.3 of the thesis works these out for a ramp, and for its XOR differences.
        let ramp = [0, 1, 2, 3, 4, 5, 6, 7, 6, 5, 4, 3, 2, 1, 0];
        let xor = [1, 3, 1, 7, 1, 3, 1, 1, 3, 1, 7, 1, 3, 1];
        let ours =
            [entropy(&ramp, 7), entropy(&xor, 7), correlation(&ramp, 15), correlation(&xor, 14)];
        for (ours, published) in ours.into_iter().zip([2.97, 1.38, 0.90, -0.48]) {
            assert!((ours - published).abs() < 0.1, "{ours} for {published}");
        }
        assert_eq!([correlation(&[5; 4], 2), correlation(&ramp, 1)], [0.0; 2]);
    }
}
