//! Frames that hardly change: the first, and the blocks of the others that differ from the one before.

use imgz_raster::Shape;

use crate::tile::{Part, Tile, copy_rows, frame_len, pixel_len, probe, resized};
use crate::{Form, Recast};

const SIDE: usize = 32;
/// The changed blocks lie this many in a row.
const ACROSS: usize = 32;
/// A block on its own is coded worse than in its place, so at most one in this many may change.
const RARITY: usize = 8;

/// A block of a later frame: where it starts, the bytes of each row, and its rows.
struct Block {
    start: usize,
    len: usize,
    rows: usize,
}

fn blocks(shape: Shape, frame: usize) -> impl Iterator<Item = Block> {
    let step = SIDE * pixel_len(shape);
    (0..shape.height()).step_by(SIDE).flat_map(move |top| {
        (0..shape.row_len()).step_by(step).map(move |left| Block {
            start: frame * frame_len(shape) + top * shape.row_len() + left,
            len: step.min(shape.row_len() - left),
            rows: SIDE.min(shape.height() - top),
        })
    })
}

fn block_count(shape: Shape) -> usize {
    (shape.frames() - 1) * shape.width().div_ceil(SIDE) * shape.height().div_ceil(SIDE)
}

fn sheet_for(shape: Shape, changed: usize) -> Option<Shape> {
    resized(shape, SIDE * changed.min(ACROSS), SIDE * changed.div_ceil(ACROSS), 1)
}

fn place(number: usize, sheet: Shape) -> usize {
    number / ACROSS * SIDE * sheet.row_len() + number % ACROSS * SIDE * pixel_len(sheet)
}

pub fn split(Tile { shape, samples }: Tile<'_>) -> Option<Recast> {
    (shape.frames() > 1 && shape.width().min(shape.height()) >= 4 * SIDE).then_some(())?;
    let (frame, row) = (frame_len(shape), shape.row_len());
    let differs = |at: usize, len: usize| samples[at..][..len] != samples[at - frame..][..len];
    let probed = probe(samples.len() - frame - SIDE, 256).filter(|at| differs(frame + at, SIDE));
    (probed.count() <= 256 / RARITY).then_some(())?;
    // The screen codec follows drawn frames better, and skips their plain areas as quickly.
    let busy = probe(frame - row, 256).filter(|&at| samples[at] != samples[at + row]);
    (busy.count() >= 64).then_some(())?;

    let (mut flags, mut changed) = (vec![0u8; block_count(shape).div_ceil(8)], Vec::new());
    for (number, block) in (1..shape.frames()).flat_map(|frame| blocks(shape, frame)).enumerate() {
        if (0..block.rows).any(|y| differs(block.start + y * row, block.len)) {
            flags[number / 8] |= 1 << (number % 8);
            changed.push(block);
        }
    }
    (changed.len() * RARITY <= block_count(shape)).then_some(())?;
    let first = resized(shape, shape.width(), shape.height(), 1)?;
    let mut parts = vec![Part { shape: first, samples: samples[..frame].to_vec() }];
    if let Some(sheet) = sheet_for(shape, changed.len()) {
        let mut gathered = vec![0; sheet.byte_len()];
        for (number, block) in changed.iter().enumerate() {
            let into = (&mut gathered[place(number, sheet)..], sheet.row_len());
            copy_rows((&samples[block.start..], row), into, block.len, block.rows);
        }
        parts.push(Part { shape: sheet, samples: gathered });
    }
    flags.truncate(flags.iter().rposition(|&flags| flags != 0).map_or(0, |last| last + 1));
    Some(Recast { form: Form::Changes, parameters: flags, parts })
}

pub fn join(flags: &[u8], parts: &[Part], shape: Shape, samples: &mut [u8]) -> Option<()> {
    let (len, changed) =
        (frame_len(shape), flags.iter().map(|flags| flags.count_ones() as usize).sum());
    let first = parts.first()?.of_shape(resized(shape, shape.width(), shape.height(), 1)?)?;
    let sheet = sheet_for(shape, changed);
    parts[1..].iter().map(|part| part.shape).eq(sheet).then_some(())?;
    samples[..len].copy_from_slice(first);
    let mut flags = flags.iter().flat_map(|flags| (0..8).map(move |bit| flags >> bit & 1 == 1));
    let mut number = 0;
    for frame in 1..shape.frames() {
        samples.copy_within((frame - 1) * len..frame * len, frame * len);
        for block in blocks(shape, frame).filter(|_| flags.next() == Some(true)) {
            let from = (&parts[1].samples[place(number, sheet?)..], sheet?.row_len());
            copy_rows(from, (&mut samples[block.start..], shape.row_len()), block.len, block.rows);
            number += 1;
        }
    }
    (number == changed).then_some(())
}
