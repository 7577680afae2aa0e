//! The bounds that keep content: how far a pixel, and a block of pixels, may stray from the source.
//!
//! Grain hides in texture, but a star, a ghost of old text or a fill on a plain ground does not. So a
//! pixel's leeway grows with the contrast around it. A block's mean has the same small leeway everywhere.

use super::vector::Vector;
use crate::Rect;
use crate::colour::gap;

/// Contrast is measured in cells of this side.
const CELL: usize = 4;
/// The leeway of each channel on a plain ground, what a level of contrast adds, and the most.
const LEAST_LEEWAY: f32 = 13.0;
const LEEWAY_PER_CONTRAST: f32 = 6.0;
const MOST_LEEWAY: f32 = 128.0;

/// The blocks lie on the screen's own grid, with this side.
pub(super) const BLOCK: usize = 8;
/// A block's mean may be off by a share of its pixels' least leeway, within these bounds.
const BLOCK_SHARE: f32 = 0.4;
const BLOCK_LEEWAYS: (f32, f32) = (8.0, 20.0);

/// How far each pixel of a picture may stray, in any channel.
pub(super) fn leeways(pixels: &[u32], width: usize) -> Vec<u8> {
    let (width, height) = (width.max(1), pixels.len() / width.max(1));
    // Each cell's steps to the left and upwards, within a border of empty cells.
    let stride = width.div_ceil(CELL) + 2;
    let mut steps = vec![0u16; stride * (height.div_ceil(CELL) + 2)];
    let mut row_steps = vec![0u16; width.next_multiple_of(CELL)];
    for (y, row) in pixels.chunks(width).enumerate() {
        let above = &pixels[y.saturating_sub(1) * width..][..width];
        for (step, (pair, &above)) in row_steps[1..].iter_mut().zip(row.windows(2).zip(&above[1..]))
        {
            *step = u16::from(gap(pair[1], pair[0])) + u16::from(gap(pair[1], above));
        }
        let cells = &mut steps[(y / CELL + 1) * stride + 1..];
        for (cell, steps) in cells.iter_mut().zip(row_steps.as_chunks::<CELL>().0) {
            *cell += steps.iter().sum::<u16>();
        }
    }
    let mut leeways = vec![0; pixels.len()];
    for (band, rows) in leeways.chunks_mut(CELL * width).enumerate() {
        for (column, leeways) in rows[..width].chunks_mut(CELL).enumerate() {
            let corner = band * stride + column;
            let three =
                |row: usize| steps[corner + row * stride..][..3].iter().map(|&sum| u32::from(sum));
            let around: u32 = (0..3).flat_map(three).sum();
            // A plain cell stays plain beside a busy one, and a lone speck makes no texture.
            let steps = (around / 9).min(2 * u32::from(steps[corner + stride + 1]));
            let contrast = steps as f32 / (2 * CELL * CELL) as f32;
            leeways.fill((LEAST_LEEWAY + LEEWAY_PER_CONTRAST * contrast).min(MOST_LEEWAY) as u8);
        }
        (width..rows.len()).step_by(width).for_each(|start| rows.copy_within(..width, start));
    }
    leeways
}

/// The smallest rectangle of whole blocks around `rect`, within the screen.
pub(super) fn whole_blocks(rect: Rect, screen: Rect) -> Rect {
    let widen = |lines: std::ops::Range<usize>, len: u16| {
        lines.start / BLOCK * BLOCK..lines.end.next_multiple_of(BLOCK).min(len.into())
    };
    Rect::spanning(widen(rect.columns(), screen.width), widen(rect.rows(), screen.height))
}

/// The sum of a block's errors, and the most that it may be in any channel.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub sum: Vector,
    pub budget: f32,
}

impl Block {
    /// The share of the budget that is spent.
    #[inline(always)]
    pub fn spent(&self) -> f32 {
        self.sum.largest() / self.budget
    }
}

/// The blocks that a rectangle touches.
#[derive(Clone)]
pub(super) struct Blocks {
    rect: Rect,
    columns: usize,
    blocks: Vec<Block>,
}

impl Blocks {
    /// Blocks without errors, for the leeways of a rectangle's pixels.
    pub fn new(rect: Rect, leeways: &[u8]) -> Self {
        let count = |lines: std::ops::Range<usize>| lines.end.div_ceil(BLOCK) - lines.start / BLOCK;
        let budget = |leeway: u8| {
            (BLOCK_SHARE * f32::from(leeway)).clamp(BLOCK_LEEWAYS.0, BLOCK_LEEWAYS.1)
                * (BLOCK * BLOCK) as f32
        };
        let (columns, empty) =
            (count(rect.columns()), Block { sum: Vector::default(), budget: budget(u8::MAX) });
        let mut blocks = Self { rect, columns, blocks: vec![empty; columns * count(rect.rows())] };
        for (y, span) in rect.rows().zip(rect.spans(rect)).step_by(CELL) {
            for (x, &leeway) in rect.columns().zip(&leeways[span]).step_by(CELL) {
                let block = blocks.at_mut(x, y);
                block.budget = block.budget.min(budget(leeway));
            }
        }
        blocks
    }

    /// Adds the errors within `part`, which both pictures hold, times `sign`. Transparent pixels have none.
    pub fn add(&mut self, part: Rect, source: &[u32], shown: &[u32], sign: f32) {
        for (y, span) in part.rows().zip(part.spans(part)) {
            let (source, shown) = (&source[span.clone()], &shown[span]);
            if source == shown {
                continue;
            }
            for (x, (&source, &shown)) in part.columns().zip(source.iter().zip(shown)) {
                if source != shown && source != 0 && shown != 0 {
                    let block = self.at_mut(x, y);
                    block.sum = block.sum + (Vector::of(source) - Vector::of(shown)) * sign;
                }
            }
        }
    }

    #[inline(always)]
    fn index(&self, x: usize, y: usize) -> usize {
        let (left, top) = (usize::from(self.rect.left), usize::from(self.rect.top));
        (y / BLOCK - top / BLOCK) * self.columns + x / BLOCK - left / BLOCK
    }

    /// The block of a pixel of the screen.
    #[inline(always)]
    pub fn at(&self, x: usize, y: usize) -> &Block {
        &self.blocks[self.index(x, y)]
    }

    #[inline(always)]
    pub fn at_mut(&mut self, x: usize, y: usize) -> &mut Block {
        let index = self.index(x, y);
        &mut self.blocks[index]
    }

    /// The largest share of its budget that any block has spent.
    pub fn most_spent(&self) -> f32 {
        self.blocks.iter().map(Block::spent).fold(0.0, f32::max)
    }
}
