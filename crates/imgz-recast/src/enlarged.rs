//! Pictures that were enlarged by repeating each pixel, the same number of times both ways.

use imgz_bits::ByteReader;
use imgz_raster::Shape;

use crate::tile::{Part, Tile, frame_len, pixel_len, probe, resized};
use crate::{Form, Recast};

const FACTORS: [u8; 4] = [8, 4, 3, 2];

fn reduced(shape: Shape, factor: usize) -> Option<Shape> {
    resized(shape, shape.width().div_ceil(factor), shape.height().div_ceil(factor), shape.frames())
}

/// Runs a loop over pixels with their length as a constant, where that is a usual one.
#[inline(always)]
fn with_pixel_len(len: usize, mut work: impl FnMut(usize)) {
    match len {
        1 => work(1),
        2 => work(2),
        3 => work(3),
        4 => work(4),
        _ => work(len),
    }
}

fn widen(small: &[u8], row: &mut [u8], len: usize, factor: usize) {
    with_pixel_len(
        len,
        #[inline(always)]
        |len| {
            for (pixel, run) in small.chunks_exact(len).zip(row.chunks_mut(factor * len)) {
                run.chunks_exact_mut(len).for_each(|into| into.copy_from_slice(pixel));
            }
        },
    );
}

fn reduce(tile: Tile<'_>, factor: usize) -> Option<Part> {
    let (shape, len) = (tile.shape, pixel_len(tile.shape));
    // A plain area looks enlarged by any factor, so some of the probed places must show an edge.
    let mut edges = 0;
    for at in probe(shape.width() * shape.height(), 256) {
        let (x, y) = (at % shape.width(), at / shape.width());
        let (left, top) = (x - x % factor, y - y % factor);
        (tile.pixel(x, y) == tile.pixel(left, top)).then_some(())?;
        edges += usize::from(tile.pixel(x, y) != tile.pixel(left.saturating_sub(1), top));
    }
    (edges >= 8).then_some(())?;

    let small = reduced(shape, factor)?;
    let (mut samples, mut again) = (vec![0; small.byte_len()], vec![0; shape.row_len()]);
    let runs = tile
        .samples
        .chunks(frame_len(shape))
        .flat_map(|frame| frame.chunks(factor * shape.row_len()));
    for (rows, small) in runs.zip(samples.chunks_mut(small.row_len())) {
        with_pixel_len(
            len,
            #[inline(always)]
            |len| {
                for (into, run) in small.chunks_exact_mut(len).zip(rows.chunks(factor * len)) {
                    into.copy_from_slice(&run[..len]);
                }
            },
        );
        widen(small, &mut again, len, factor);
        rows.chunks(shape.row_len()).all(|row| row == again).then_some(())?;
    }
    Some(Part { shape: small, samples })
}

pub fn split(tile: Tile<'_>) -> Option<Recast> {
    (tile.shape.width().min(tile.shape.height()) >= 64).then_some(())?;
    FACTORS.into_iter().find_map(|factor| {
        let parts = vec![reduce(tile, factor.into())?];
        Some(Recast { form: Form::Enlarged, parameters: vec![factor], parts })
    })
}

pub fn join(
    mut parameters: ByteReader<'_>,
    parts: &[Part],
    shape: Shape,
    samples: &mut [u8],
) -> Option<()> {
    let (factor @ 1.., [part]) = (usize::from(parameters.byte().ok()?), parts) else { return None };
    let small = part.of_shape(reduced(shape, factor)?)?.chunks(part.shape.row_len());
    let runs = samples
        .chunks_mut(frame_len(shape))
        .flat_map(|frame| frame.chunks_mut(factor * shape.row_len()));
    for (rows, small) in runs.zip(small) {
        let (first, others) = rows.split_at_mut(shape.row_len());
        widen(small, first, pixel_len(shape), factor);
        others.chunks_mut(first.len()).for_each(|row| row.copy_from_slice(first));
    }
    Some(())
}
