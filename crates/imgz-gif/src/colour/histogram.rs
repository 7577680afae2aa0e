use super::{ColourMap, Price, Sample, channels, design, from_rgba, rounded, unpack};

/// Past this many colours, neighbours are pooled.
const MOST_CELLS: usize = 1 << 15;
const SAMPLING: usize = 7;

/// Counts the colours of any number of pictures in bounded memory, and proposes a palette for them.
#[derive(Debug, Clone, Default)]
pub struct Histogram {
    keys: ColourMap,
    cells: Vec<Cell>,
    /// The low bits that each channel has lost.
    coarseness: u32,
    transparency: bool,
}

#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    sum: [f64; 3],
    weight: f64,
    count: f64,
}

impl Histogram {
    /// Counts pixels of red, green, blue and alpha. Those less than half opaque are transparent.
    pub fn add(&mut self, rgba: &[[u8; 4]]) {
        self.transparency |= rgba.iter().any(|&pixel| from_rgba(pixel) == 0);
        // Once colours are pooled, a sample serves as well as all.
        let step = if self.coarseness > 0 { SAMPLING } else { 1 };
        for run in rgba.chunk_by(|a, b| a == b).step_by(step).filter(|run| from_rgba(run[0]) != 0) {
            let count = (run.len() * step) as f32;
            self.count(from_rgba(run[0]), count, count);
        }
    }

    /// Whether any pixel was transparent. A palette then needs a spare entry.
    pub fn has_transparency(&self) -> bool {
        self.transparency
    }

    /// From 1 to `most` colours, and never over 256. If the colours counted fit, they are exact.
    pub fn palette(&self, most: usize) -> Vec<[u8; 3]> {
        let (most, mut samples) = (most.clamp(1, 256), self.samples());
        match samples.len() {
            0 => vec![[0; 3]],
            len if len <= most => {
                samples.iter().map(|sample| unpack(rounded(sample.colour))).collect()
            }
            _ => design(&mut samples, most, Price::default()).into_iter().map(unpack).collect(),
        }
    }

    /// Whether [`Self::palette`] with this bound holds every colour counted.
    pub fn fits(&self, most: usize) -> bool {
        self.coarseness == 0 && self.cells.len() <= most.min(256)
    }

    pub(crate) fn count(&mut self, pixel: u32, weight: f32, count: f32) {
        let ([r, g, b], factor) = (channels(pixel), f64::from(weight));
        let sum = [f64::from(r) * factor, f64::from(g) * factor, f64::from(b) * factor];
        self.pool(pixel, Cell { sum, weight: weight.into(), count: count.into() });
        self.shrink_to(MOST_CELLS);
    }

    pub(crate) fn shrink_to(&mut self, cells: usize) {
        while self.cells.len() > cells {
            let (keys, cells) = (std::mem::take(&mut self.keys), std::mem::take(&mut self.cells));
            self.coarseness += 1;
            keys.colours().iter().zip(cells).for_each(|(&pixel, cell)| self.pool(pixel, cell));
        }
    }

    pub(crate) fn samples(&self) -> Vec<Sample> {
        let sample = |cell: &Cell| Sample {
            colour: cell.sum.map(|sum| (sum / cell.weight) as f32),
            weight: cell.weight as f32,
            count: cell.count as f32,
        };
        self.cells.iter().map(sample).collect()
    }

    fn pool(&mut self, pixel: u32, more: Cell) {
        let number = self.keys.add(pixel & !(((1 << self.coarseness) - 1) * 0x01_0101));
        self.cells.resize(self.keys.len(), Cell::default());
        let cell = &mut self.cells[number];
        (0..3).for_each(|c| cell.sum[c] += more.sum[c]);
        cell.weight += more.weight;
        cell.count += more.count;
    }
}
