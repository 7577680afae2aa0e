//! The walk from block to block that encoder and decoder share (figures 1 and 2).

use alloc::vec;
use alloc::vec::Vec;

use imgz_predict::{Neighbours, Predictor, gap};
use imgz_raster::{Plane, PlaneMut};

use crate::search::best_match;
use crate::{Lz2dError, Params};

/// A block that is an approximate copy of the samples a little to the left and above.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Match {
    /// Columns from the source to the block.
    pub left: u8,
    /// Rows from the source to the block.
    pub up: u8,
    /// The block's width.
    pub width: u8,
    /// The block's height.
    pub height: u8,
}

/// A sample about to be coded.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Site {
    /// Its column.
    pub x: usize,
    /// Its row.
    pub y: usize,
    /// Its block's match, if there is one.
    pub matched: Option<Match>,
    /// The source sample in a match, and otherwise the gradient-adjusted prediction.
    pub prediction: u16,
    /// The seven neighbours that the gradient-adjusted predictor uses. One that is not yet coded
    /// takes the value of a nearer one.
    pub around: Neighbours,
}

/// Stores or recalls the entries of the five tables, in the order in which they arise.
///
/// When encoding, each call is given the truth and returns it. When decoding, it is given nothing
/// of meaning and returns what was stored. So one model can serve both directions.
pub trait TableCoder {
    /// Codes the match flag of a block, and with a match its location and dimensions.
    fn block(&mut self, matched: Option<Match>) -> Result<Option<Match>, Lz2dError>;

    /// Codes a sample: its residual in a match, and otherwise its prediction error.
    fn sample(&mut self, site: &Site, sample: u16) -> Result<u16, Lz2dError>;
}

/// Finds the blocks of a plane with samples from 0 to `max`, and hands them to `coder`.
pub fn encode(
    plane: Plane<'_, u16>,
    max: u16,
    params: &Params,
    coder: &mut impl TableCoder,
) -> Result<(), Lz2dError> {
    Canvas::new(plane.width(), plane.height(), max).walk(Some(plane), params, coder)
}

/// Fills a plane with what `coder` recalls.
pub fn decode(
    coder: &mut impl TableCoder,
    max: u16,
    params: &Params,
    mut plane: PlaneMut<'_, u16>,
) -> Result<(), Lz2dError> {
    let mut canvas = Canvas::new(plane.width(), plane.height(), max);
    canvas.walk(None, params, coder)?;
    for (y, row) in canvas.samples.chunks(plane.width()).enumerate() {
        plane.row_mut(y).copy_from_slice(row);
    }
    Ok(())
}

/// The samples coded so far.
struct Canvas {
    samples: Vec<u16>,
    /// Blocks only ever extend a column downwards, so one number says how much of it is coded.
    depths: Vec<usize>,
    height: usize,
    max: u16,
}

impl Canvas {
    fn new(width: usize, height: usize, max: u16) -> Self {
        Self { samples: vec![0; width * height], depths: vec![0; width], height, max }
    }

    #[inline]
    fn get(&self, x: usize, y: usize, right: isize, up: usize) -> Option<u16> {
        let (x, y) = (x.checked_add_signed(right)?, y.checked_sub(up)?);
        (y < *self.depths.get(x)?).then(|| self.samples[y * self.depths.len() + x])
    }

    #[inline]
    fn neighbours(&self, x: usize, y: usize) -> Neighbours {
        let nearest = self.get(x, y, 0, 1).or(self.get(x, y, -1, 0));
        let mut around = Neighbours::flat(nearest.unwrap_or(self.max.div_ceil(2)));
        let get = |right, up, otherwise| self.get(x, y, right, up).map_or(otherwise, i32::from);
        around.nw = get(-1, 1, around.n);
        around.w = get(-1, 0, around.n);
        around.ww = get(-2, 0, around.w);
        around.ne = get(1, 1, around.n);
        around.nn = get(0, 2, around.n);
        around.nne = get(1, 2, around.ne);
        around
    }

    fn walk(
        &mut self,
        source: Option<Plane<'_, u16>>,
        params: &Params,
        coder: &mut impl TableCoder,
    ) -> Result<(), Lz2dError> {
        let width = self.depths.len();
        self.code_block((0, 0), (width, 1), None, source, coder)?;
        for root @ (x, y) in (1..self.height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            if self.depths[x] > y {
                continue;
            }
            let matched = coder
                .block(source.and_then(|plane| best_match(plane, &self.depths, root, params)))?;
            let sides = matched.map_or(params.no_match_block, |found| (found.width, found.height));
            let sides = (usize::from(sides.0), usize::from(sides.1));
            let within = (sides.0.min(width - x), sides.1.min(self.height - y));
            if matched.is_some() && (within != sides || sides.0 == 0 || sides.1 == 0) {
                return Err(Lz2dError::Match);
            }
            self.code_block(root, within, matched, source, coder)?;
        }
        Ok(())
    }

    fn code_block(
        &mut self,
        (left, top): (usize, usize),
        (width, height): (usize, usize),
        matched: Option<Match>,
        source: Option<Plane<'_, u16>>,
        coder: &mut impl TableCoder,
    ) -> Result<(), Lz2dError> {
        for y in top..top + height {
            let row = source.map(|plane| plane.row(y));
            for x in left..left + width {
                if self.depths[x] > y {
                    continue;
                }
                let around = self.neighbours(x, y);
                let prediction = match matched {
                    Some(found) => self
                        .get(x, y, -isize::from(found.left), found.up.into())
                        .ok_or(Lz2dError::Match)?,
                    None => gap.predict(&around, self.max),
                };
                let actual = row.map_or(0, |row| row[x]);
                let sample = coder.sample(&Site { x, y, matched, prediction, around }, actual)?;
                if actual.max(sample) > self.max {
                    return Err(Lz2dError::Sample);
                }
                self.samples[y * self.depths.len() + x] = sample;
                self.depths[x] = y + 1;
            }
        }
        Ok(())
    }
}
