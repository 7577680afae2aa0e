use std::sync::Arc;

use super::check_palette;
use super::{Nearest, channels, from_rgba, pack, rounded};
use crate::{Bitmap, Error, Rect};

const CACHE_BITS: u32 = 16;

/// How to make up for colours that a palette lacks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dither {
    /// Take the nearest colour.
    #[default]
    None,
    /// Floyd and Steinberg's error diffusion.
    FloydSteinberg,
    /// Atkinson's error diffusion, which passes on three quarters of the error.
    Atkinson,
    /// A fixed 8x8 pattern.
    Ordered,
    /// A fixed 3x3 pattern.
    Ordered3,
    /// A fixed 4x4 pattern.
    Ordered4,
    /// A fixed pattern that looks random.
    Scattered,
    /// Dots in staggered rows, each in a cell of so many pixels a side.
    Halftone(u8),
    /// Dots on a square grid.
    SquareHalftone(u8),
    /// Diagonal lines.
    Diagonal,
}

impl Dither {
    /// A fixed pattern's threshold at a pixel, from 0 to 1.
    fn threshold(self, x: usize, y: usize) -> f32 {
        let share = |rank: usize, count: usize| (rank as f32 + 0.5) / count as f32;
        // Bayer's matrix: the bits of x ^ y and of y, interleaved and reversed.
        let bayer = |bits: usize| {
            let rank =
                (0..bits).fold(0, |rank, bit| rank << 2 | ((x ^ y) >> bit & 1) << 1 | y >> bit & 1);
            share(rank, 1 << (2 * bits))
        };
        // The area of the dot that reaches a pixel. Past the cell's sides it is the corners that shrink.
        let dot = |x: usize, cell: usize| {
            let [dx, dy] = [x, y].map(|at| (share(at % cell, cell) - 0.5).abs());
            let area = |dx: f32, dy: f32| std::f32::consts::PI * (dx * dx + dy * dy);
            if dx + dy <= 0.5 {
                area(dx, dy).min(0.99)
            } else {
                (1.0 - area(0.5 - dx, 0.5 - dy)).max(0.01)
            }
        };
        match self {
            Self::Ordered3 => share([2, 6, 3, 5, 0, 8, 1, 7, 4][y % 3 * 3 + x % 3], 9),
            Self::Ordered4 => bayer(2),
            // Steps of the plastic number's inverse powers spread the thresholds evenly.
            Self::Scattered => share((x % 64 * 49_471 + y % 64 * 37_345) % 65_536, 65_536),
            Self::Halftone(cell) => {
                let cell = usize::from(cell).max(1);
                dot(x + y / cell % 2 * cell / 2, cell)
            }
            Self::SquareHalftone(cell) => dot(x, usize::from(cell).max(1)),
            Self::Diagonal => share([0, 2, 4, 6, 7, 5, 3, 1][(x + y) % 8], 8),
            _ => bayer(3),
        }
    }
}

/// Fits true-colour pictures to a palette.
///
/// A pixel that is the same as in the picture before keeps its index, so still areas do not flicker.
#[derive(Debug, Clone)]
pub struct Remapper {
    palette: Arc<[[u8; 3]]>,
    colours: Vec<u32>,
    transparent: Option<u8>,
    dither: Dither,
    nearest: Nearest,
    cache: Vec<(u32, u8)>,
    previous: (Rect, Vec<u32>, Vec<u8>),
}

impl Remapper {
    /// A remapper to 1 to 256 colours. With `transparency`, one more entry follows them, so 255 is the most.
    pub fn new(colours: &[[u8; 3]], transparency: bool, dither: Dither) -> Result<Self, Error> {
        let palette: Arc<[[u8; 3]]> =
            colours.iter().copied().chain(transparency.then_some([0; 3])).collect();
        check_palette(colours)?;
        check_palette(&palette)?;
        let colours: Vec<u32> = colours.iter().copied().map(pack).collect();
        let (transparent, nearest) =
            (transparency.then_some(colours.len() as u8), Nearest::new(&colours));
        let cache = vec![(0, 0); 1 << CACHE_BITS];
        Ok(Self {
            palette,
            colours,
            transparent,
            dither,
            nearest,
            cache,
            previous: Default::default(),
        })
    }

    /// The palette of every bitmap that this makes.
    pub fn palette(&self) -> &Arc<[[u8; 3]]> {
        &self.palette
    }

    /// Fits the pixels of `rect`, given as red, green, blue and alpha.
    pub fn remap(&mut self, rgba: &[[u8; 4]], rect: Rect) -> Result<Bitmap, Error> {
        let pixels: Vec<u32> = rgba.iter().copied().map(from_rgba).collect();
        let has_holes = pixels.contains(&0);
        if pixels.len() != rect.area() {
            return Err(Error::invalid("a picture needs one pixel for each of its rectangle"));
        }
        if has_holes && self.transparent.is_none() {
            return Err(Error::invalid(
                "the picture has transparent pixels, and the palette no entry for them",
            ));
        }
        let (old_rect, old_pixels, old_indices) = std::mem::take(&mut self.previous);
        let width = usize::from(rect.width);
        // The errors owed to this row and the next two, with two spare columns on each side.
        let mut owed = [(); 3].map(|()| vec![[0f32; 3]; width + 4]);
        let mut indices = Vec::with_capacity(pixels.len());
        for (y, row) in rect.rows().zip(pixels.chunks(width.max(1))) {
            for (x, &pixel) in row.iter().enumerate() {
                let at = indices.len();
                indices.push(match self.dither {
                    _ if pixel == 0 => self.transparent.unwrap_or(0),
                    _ if old_rect == rect && old_pixels[at] == pixel => old_indices[at],
                    Dither::None => self.index_of(pixel),
                    Dither::FloydSteinberg | Dither::Atkinson => self.diffused(pixel, x, &mut owed),
                    _ => self.patterned(pixel, usize::from(rect.left) + x, y),
                });
            }
            owed.rotate_left(1);
            owed[2].fill([0.0; 3]);
        }
        self.previous = (rect, pixels, indices.clone());
        let transparent = self.transparent.filter(|_| has_holes);
        Ok(Bitmap { rect, palette: self.palette.clone(), transparent, interlaced: false, indices })
    }

    fn index_of(&mut self, pixel: u32) -> u8 {
        let slot = &mut self.cache[(pixel.wrapping_mul(0x9E37_79B1) >> (32 - CACHE_BITS)) as usize];
        if slot.0 != pixel {
            *slot = (pixel, self.nearest.find(channels(pixel)).0);
        }
        slot.1
    }

    fn diffused(&mut self, pixel: u32, x: usize, owed: &mut [Vec<[f32; 3]>; 3]) -> u8 {
        // Rows down, columns right plus two, and sixteenths of the error.
        let shares: &[(usize, usize, f32)] = match self.dither {
            Dither::Atkinson => {
                &[(0, 3, 2.0), (0, 4, 2.0), (1, 1, 2.0), (1, 2, 2.0), (1, 3, 2.0), (2, 2, 2.0)]
            }
            _ => &[(0, 3, 7.0), (1, 1, 3.0), (1, 2, 5.0), (1, 3, 1.0)],
        };
        // A colour that the palette has stays as it is, so that flat areas stay clean.
        let own = self.index_of(pixel);
        if self.colours[usize::from(own)] == pixel {
            return own;
        }
        let wanted = [0, 1, 2].map(|c| (channels(pixel)[c] + owed[0][x + 2][c]).clamp(0.0, 255.0));
        let index = self.index_of(rounded(wanted));
        let got = channels(self.colours[usize::from(index)]);
        for &(down, right, share) in shares {
            (0..3).for_each(|c| owed[down][x + right][c] += (wanted[c] - got[c]) * share / 16.0);
        }
        index
    }

    /// Mixes the nearest colour with one on the pixel's other side, in the share that matches it best.
    fn patterned(&mut self, pixel: u32, x: usize, y: usize) -> u8 {
        let (wanted, near) = (channels(pixel), self.index_of(pixel));
        let from = channels(self.colours[usize::from(near)]);
        let beyond =
            |reach: f32| rounded([0, 1, 2].map(|c| wanted[c] + reach * (wanted[c] - from[c])));
        let mut others =
            [1.0, 3.0, 9.0, 27.0].into_iter().map(|reach| self.index_of(beyond(reach)));
        let Some(far) = others.find(|&index| index != near) else { return near };
        let to = channels(self.colours[usize::from(far)]);
        let along =
            |point: [f32; 3]| (0..3).map(|c| (point[c] - from[c]) * (to[c] - from[c])).sum::<f32>();
        if along(wanted) > along(to) * self.dither.threshold(x, y) { far } else { near }
    }
}
