//! Floats that FITS stores as integers in tiles: the FITS standard 4.0, section 10.2 and appendix I.

use std::sync::LazyLock;

use imgz_raster::{Region, SampleType};

use crate::conversion::{number_at, put_number};

/// The stored integer that stands for exactly 0 under [`Dither::KeepsZero`].
const ZERO: f64 = -2_147_483_646.0;
const RANDOM_LEN: usize = 10_000;

/// The standard's table of random numbers, from the generator of Park and Miller.
static RANDOM: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let seeds = std::iter::successors(Some(1u64), |seed| Some(seed * 16_807 % 2_147_483_647));
    seeds.skip(1).take(RANDOM_LEN).map(|seed| (seed as f64 / 2_147_483_647.0) as f32).collect()
});

/// What was added before rounding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Dither {
    None,
    Subtractive,
    KeepsZero,
}

/// How an image's tiles were quantised.
#[derive(Debug)]
pub struct Quantised {
    /// The width, height and frames of the image, and of a tile.
    pub sizes: [[usize; 3]; 2],
    /// Each tile's scale, its zero, and the integer that stands for no number.
    pub tiles: Vec<[f64; 3]>,
    /// What was added before rounding.
    pub dither: Dither,
    /// Where in the table the first tile starts, from 1.
    pub seed: usize,
}

/// The random number for a tile's pixel. Each pass through the table starts where the next of the
/// table's own numbers says.
fn random(mut pass: usize, mut pixel: usize) -> f64 {
    loop {
        pixel += (RANDOM[pass % RANDOM_LEN] * 500.0) as usize;
        if pixel < RANDOM_LEN {
            return RANDOM[pixel].into();
        }
        (pass, pixel) = (pass + 1, pixel - RANDOM_LEN);
    }
}

impl Quantised {
    /// Fills `values` from the 32-bit `samples` of a region.
    pub(crate) fn restore(
        &self,
        region: Region,
        samples: &[u8],
        values: &mut [u8],
        wanted: SampleType,
    ) {
        let [size, tile] = self.sizes;
        let [across, down] = [0, 1].map(|axis| size[axis].div_ceil(tile[axis]));
        for index in 0..samples.len() / 4 {
            let (row, x) = (index / region.width(), region.x() + index % region.width());
            let place = [
                x,
                region.y() + row % region.height(),
                region.frames().start + row / region.height(),
            ];
            let [column, band, layer] = [0, 1, 2].map(|axis| place[axis] / tile[axis]);
            let [x, y, z] = [0, 1, 2].map(|axis| place[axis] % tile[axis]);
            let (width, height) =
                (tile[0].min(size[0] - column * tile[0]), tile[1].min(size[1] - band * tile[1]));
            let number = (layer * down + band) * across + column;
            let [scale, zero, blank] = self.tiles[number];
            let value = match (number_at(samples, index, SampleType::I32), self.dither) {
                (sample, _) if sample == blank => f64::NAN,
                (ZERO, Dither::KeepsZero) => 0.0,
                (sample, Dither::None) => sample * scale + zero,
                (sample, _) => {
                    let added =
                        random(number + self.seed + RANDOM_LEN - 1, (z * height + y) * width + x);
                    (sample - added + 0.5) * scale + zero
                }
            };
            put_number(values, index, wanted, value);
        }
    }
}
