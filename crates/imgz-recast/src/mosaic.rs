//! Small frames that have nothing to do with one another, side by side in one large one.

use imgz_raster::Shape;

use crate::number::{Number, number_at};
use crate::tile::{Part, Tile, copy_rows, frame_len, probe, resized};
use crate::{Form, Recast, with_number};

/// Wider frames fill the lanes well enough alone.
const NARROW: usize = 96;
const WIDEST: usize = 2048;

/// Whether a sample is mostly nearer to the one above it than to the one in the frame before.
fn are_unrelated<T: Number>(Tile { shape, samples }: Tile<'_>) -> bool {
    let (row, frame) = (shape.row_len() / T::SIZE, frame_len(shape) / T::SIZE);
    let (mut for_rows, mut for_frames) = (0, 0);
    for at in probe(samples.len() / T::SIZE - frame, 512) {
        let [here, above, before] =
            [0, row, frame].map(|back| number_at::<T>(samples, at + frame - back).to_f64());
        for_rows += usize::from((here - above).abs() < (here - before).abs());
        for_frames += usize::from((here - above).abs() > (here - before).abs());
    }
    for_rows > 3 * for_frames
}

/// Where a frame starts in the mosaic.
fn place(frame: usize, shape: Shape, mosaic: Shape) -> usize {
    let across = mosaic.width() / shape.width();
    frame / across * shape.height() * mosaic.row_len() + frame % across * shape.row_len()
}

pub fn split(tile: Tile<'_>) -> Option<Recast> {
    let shape = tile.shape;
    let is_small = shape.width() <= NARROW && shape.frames() >= 16 && shape.height() > 1;
    if !is_small || !with_number!(shape.sample_type(), T => are_unrelated::<T>(tile)) {
        return None;
    }
    let down = shape.frames().div_ceil(WIDEST / shape.width());
    let down = down.max(32usize.div_ceil(shape.height()).min(shape.frames() / 8));
    let across = shape.frames().div_ceil(down);
    let mosaic = resized(
        shape,
        across * shape.width(),
        shape.frames().div_ceil(across) * shape.height(),
        1,
    )?;
    let mut samples = vec![0; mosaic.byte_len()];
    for (number, frame) in tile.samples.chunks(frame_len(shape)).enumerate() {
        let into = (&mut samples[place(number, shape, mosaic)..], mosaic.row_len());
        copy_rows((frame, shape.row_len()), into, shape.row_len(), shape.height());
    }
    let parts = vec![Part { shape: mosaic, samples }];
    Some(Recast { form: Form::Mosaic, parameters: Vec::new(), parts })
}

pub fn join(parts: &[Part], shape: Shape, samples: &mut [u8]) -> Option<()> {
    let [part] = parts else { return None };
    let across = (part.shape.width() / shape.width()).max(1);
    let height = shape.frames().div_ceil(across) * shape.height();
    let mosaic = part.of_shape(resized(shape, across * shape.width(), height, 1)?)?;
    for (number, frame) in samples.chunks_mut(frame_len(shape)).enumerate() {
        let from = (&mosaic[place(number, shape, part.shape)..], part.shape.row_len());
        copy_rows(from, (frame, shape.row_len()), shape.row_len(), shape.height());
    }
    Some(())
}
