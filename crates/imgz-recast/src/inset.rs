//! A natural picture within a drawn or a plain one, so that each gets the codec that suits it.

use std::ops::Range;

use imgz_bits::{ByteReader, write_varint};
use imgz_raster::Shape;

use crate::tile::{Part, Tile, copy_rows, pixel_len, resized};
use crate::{Form, Recast};

/// The search looks at `LOOKS` pixels of each block.
const SIDE: usize = 32;
const LOOKS: usize = 6;
/// The fewest blocks that pay for a part of their own.
const LEAST_BLOCKS: i32 = 24;

/// 1 for a pixel that differs from its neighbours on the left and above, and -1 for any other.
fn score(tile: Tile<'_>, x: usize, y: usize) -> i32 {
    let differs = |x, y, other: &[u8]| !tile.pixel(x, y).iter().eq(other);
    let here = tile.pixel(x, y);
    if differs(x.saturating_sub(1), y, here) && differs(x, y.saturating_sub(1), here) {
        1
    } else {
        -1
    }
}

/// The columns and rows of the blocks whose scores have the greatest sum, by Kadane's method.
fn best_blocks(scores: &[Vec<i32>]) -> (i32, Range<usize>, Range<usize>) {
    let mut best = (0, 0..0, 0..0);
    for top in 0..scores.len() {
        let mut columns = vec![0; scores[0].len()];
        for (bottom, row) in scores.iter().enumerate().skip(top) {
            let (mut sum, mut left) = (0, 0);
            for (right, (column, score)) in columns.iter_mut().zip(row).enumerate() {
                *column += score;
                if sum <= 0 {
                    (sum, left) = (0, right);
                }
                sum += *column;
                if sum > best.0 {
                    best = (sum, left..right + 1, top..bottom + 1);
                }
            }
        }
    }
    best
}

/// Moves both ends of some blocks outwards, up to a block, over lines that are not quite plain.
fn extend(blocks: Range<usize>, len: usize, is_plain: impl Fn(usize) -> bool) -> Range<usize> {
    let (start, end) = (blocks.start * SIDE + SIDE / 2, blocks.end * SIDE - SIDE / 2);
    let before = (0..start).rev().take(2 * SIDE).take_while(|&line| !is_plain(line)).count();
    let after = (end..len).take(2 * SIDE).take_while(|&line| !is_plain(line)).count();
    start - before..end + after
}

fn find(tile: Tile<'_>) -> Option<(Range<usize>, Range<usize>)> {
    let (width, height) = (tile.shape.width(), tile.shape.height());
    let block = |left: usize, top: usize| -> i32 {
        (0..LOOKS).map(|look| score(tile, left + 3 + 5 * look, top + (13 * look + 3) % SIDE)).sum()
    };
    let row = |top| (0..width / SIDE).map(|left| block(left * SIDE, top * SIDE)).collect();
    let scores: Vec<Vec<i32>> = (0..height / SIDE).map(row).collect();
    let (sum, columns, rows) = best_blocks(&scores);
    let blocks = (columns.len() * rows.len()) as i32;
    if blocks < LEAST_BLOCKS || columns.len().min(rows.len()) < 3 || sum < blocks * LOOKS as i32 / 3
    {
        return None;
    }
    let along = |blocks: &Range<usize>| probe_line(blocks.start * SIDE..blocks.end * SIDE);
    let xs = extend(columns.clone(), width, |x| {
        along(&rows).all(|y| tile.pixel(x, y) == tile.pixel(x, y + 1))
    });
    let ys =
        extend(rows, height, |y| along(&columns).all(|x| tile.pixel(x, y) == tile.pixel(x + 1, y)));

    // What is left must be drawn, or a picture would only be cut in two.
    let outside = |left: usize, top: usize| {
        !xs.contains(&(left * SIDE + SIDE / 2)) || !ys.contains(&(top * SIDE + SIDE / 2))
    };
    let rest = scores.iter().enumerate().flat_map(|(top, row)| {
        row.iter().enumerate().filter(move |&(left, _)| outside(left, top)).map(|(_, &score)| score)
    });
    let (count, sum) = rest.fold((0, 0), |(count, sum), score| (count + 1, sum + score));
    let is_drawn = 4 * count >= blocks && -10 * sum >= 8 * count * LOOKS as i32;
    (is_drawn && !has_few_colours(tile, &xs, &ys)).then_some((xs, ys))
}

/// Whether a colour picture comes from a palette, as an ultrasound scan does. The codec for drawn
/// pictures then suits it too.
fn has_few_colours(tile: Tile<'_>, xs: &Range<usize>, ys: &Range<usize>) -> bool {
    let row = |y| xs.clone().step_by(xs.len() / 24).map(move |x| tile.pixel(x, y));
    let mut pixels: Vec<&[u8]> = ys.clone().step_by(ys.len() / 24).flat_map(row).collect();
    pixels.sort_unstable();
    tile.shape.channels() > 1 && 2 * pixels.chunk_by(PartialEq::eq).count() < pixels.len()
}

/// Some places of a line, each with another after it.
fn probe_line(line: Range<usize>) -> impl Iterator<Item = usize> {
    (line.start + SIDE..line.end - SIDE).step_by(line.len() / 32)
}

pub fn split(tile: Tile<'_>) -> Option<Recast> {
    let (shape, pixel) = (tile.shape, pixel_len(tile.shape));
    // Around a scan of deep samples lies only padding, which costs the natural codec little.
    (shape.sample_type().size() == 1
        && shape.frames() == 1
        && (3 * SIDE..=128 * SIDE).contains(&shape.height())
        && shape.width() >= 3 * SIDE)
        .then_some(())?;
    let (xs, ys) = find(tile)?;
    let (inset, start) =
        (resized(shape, xs.len(), ys.len(), 1)?, ys.start * shape.row_len() + xs.start * pixel);
    let (mut rest, mut samples) = (tile.samples.to_vec(), vec![0; inset.byte_len()]);
    let from = (&tile.samples[start..], shape.row_len());
    copy_rows(from, (&mut samples, inset.row_len()), inset.row_len(), ys.len());
    let beside = match (xs.start, ys.start) {
        (0, 0) => tile.pixel(shape.width() - 1, shape.height() - 1),
        (x, y) => tile.pixel(x.saturating_sub(1), y.saturating_sub(1)),
    };
    let blank = beside.repeat(xs.len());
    for row in rest[start..].chunks_mut(shape.row_len()).take(ys.len()) {
        row[..blank.len()].copy_from_slice(&blank);
    }
    let mut parameters = Vec::new();
    write_varint(&mut parameters, xs.start as u64);
    write_varint(&mut parameters, ys.start as u64);
    let parts = vec![Part { shape, samples: rest }, Part { shape: inset, samples }];
    Some(Recast { form: Form::Inset, parameters, parts })
}

pub fn join(
    mut parameters: ByteReader<'_>,
    parts: &[Part],
    shape: Shape,
    samples: &mut [u8],
) -> Option<()> {
    let (x, y, [rest, inset]) = (parameters.size().ok()?, parameters.size().ok()?, parts) else {
        return None;
    };
    let (width, height) = (inset.shape.width(), inset.shape.height());
    (x <= shape.width().checked_sub(width)? && y <= shape.height().checked_sub(height)?)
        .then_some(())?;
    samples.copy_from_slice(rest.of_shape(shape)?);
    let from = (inset.of_shape(resized(shape, width, height, 1)?)?, inset.shape.row_len());
    let into = (&mut samples[y * shape.row_len() + x * pixel_len(shape)..], shape.row_len());
    copy_rows(from, into, inset.shape.row_len(), height);
    Some(())
}
