//! Designs a palette: splits clusters of colours while that pays, then settles them by k-means.

use std::ops::Range;

use super::{Nearest, rounded};

const SETTLING_ROUNDS: usize = 3;

/// A colour that a palette should serve.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sample {
    pub colour: [f32; 3],
    /// How much its squared error counts.
    pub weight: f32,
    /// How many pixels have it.
    pub count: f32,
}

/// The squared error that a further colour must save.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Price {
    /// For its place in the palette.
    pub per_colour: f32,
    /// For each bit of entropy that it adds to the indices.
    pub per_bit: f32,
}

#[derive(Clone, Copy, Default)]
struct Moments {
    sum: [f64; 3],
    weight: f64,
    count: f64,
    /// The heaviest sample's weight and colour.
    heaviest: (f32, [f32; 3]),
}

impl Moments {
    fn add(&mut self, sample: &Sample) {
        (0..3).for_each(|c| self.sum[c] += f64::from(sample.colour[c] * sample.weight));
        self.weight += f64::from(sample.weight);
        self.count += f64::from(sample.count);
        if sample.weight > self.heaviest.0 {
            self.heaviest = (sample.weight, sample.colour);
        }
    }

    fn of(samples: &[Sample]) -> Self {
        let mut moments = Self::default();
        samples.iter().for_each(|sample| moments.add(sample));
        moments
    }

    /// A colour that outweighs all the others stays exact, so that a flat background does not shift.
    fn pixel(&self) -> u32 {
        rounded(if f64::from(self.heaviest.0) > self.weight / 2.0 {
            self.heaviest.1
        } else {
            self.mean()
        })
    }

    fn mean(&self) -> [f32; 3] {
        self.sum.map(|sum| (sum / self.weight) as f32)
    }
}

struct Cluster {
    samples: Range<usize>,
    /// Where the best cut falls, and what it gains after its price.
    cut: usize,
    gain: f64,
}

/// At most `most` distinct opaque pixels, the most used first. Every weight must be above zero.
pub(crate) fn design(samples: &mut [Sample], most: usize, price: Price) -> Vec<u32> {
    if samples.is_empty() {
        return Vec::new();
    }
    let mut clusters = vec![examine(samples, 0..samples.len(), price)];
    while clusters.len() < most {
        let best =
            (0..clusters.len()).max_by(|&a, &b| clusters[a].gain.total_cmp(&clusters[b].gain));
        let Some(best) = best.filter(|&best| clusters[best].gain > 0.0) else { break };
        let Cluster { samples: range, cut, .. } = clusters.swap_remove(best);
        clusters
            .extend([range.start..cut, cut..range.end].map(|part| examine(samples, part, price)));
    }
    let mut cells: Vec<Moments> =
        clusters.into_iter().map(|cluster| Moments::of(&samples[cluster.samples])).collect();
    let palette = |cells: &[Moments]| cells.iter().map(Moments::pixel).collect::<Vec<_>>();
    for _ in 0..if cells.len() < samples.len() { SETTLING_ROUNDS } else { 0 } {
        let nearest = Nearest::new(&palette(&cells));
        cells.fill(Moments::default());
        samples
            .iter()
            .for_each(|sample| cells[usize::from(nearest.find(sample.colour).0)].add(sample));
        cells.retain(|cell| cell.weight > 0.0);
    }
    cells.sort_by(|a, b| b.count.total_cmp(&a.count));
    palette(&cells).into_iter().collect::<super::ColourMap>().colours().to_vec()
}

/// Sorts a cluster along its widest channel, and finds the cut that removes the most error.
fn examine(samples: &mut [Sample], range: Range<usize>, price: Price) -> Cluster {
    let part = &mut samples[range.clone()];
    let whole = Moments::of(part);
    let mean = whole.mean();
    let spread = [0, 1, 2]
        .map(|c| part.iter().map(|s| s.weight * (s.colour[c] - mean[c]).powi(2)).sum::<f32>());
    let widest = (0..3).max_by(|&a, &b| spread[a].total_cmp(&spread[b])).unwrap_or(0);
    part.sort_by_key(|sample| sample.colour[widest].to_bits());
    let (mut low, mut best) = (Moments::default(), (0.0, 0, 0.0));
    for (index, sample) in part.iter().enumerate().take(part.len() - 1) {
        low.add(sample);
        let rest = whole.weight - low.weight;
        let offset: f64 =
            (0..3).map(|c| (low.sum[c] - whole.sum[c] / whole.weight * low.weight).powi(2)).sum();
        let saved = offset * whole.weight / (low.weight * rest);
        if rest > 0.0 && saved > best.0 {
            best = (saved, index + 1, low.count / whole.count);
        }
    }
    let (saved, cut, share) = best;
    // The binary entropy function, to within 0.13 bits, by arithmetic that is the same on every CPU.
    let bits = whole.count * (4.0 * share * (1.0 - share)).max(0.0).sqrt();
    let gain = saved - f64::from(price.per_colour) - f64::from(price.per_bit) * bits;
    Cluster { cut: range.start + cut, samples: range, gain }
}
