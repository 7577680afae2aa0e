//! Chooses the size of a raster's tiles, so that streaming and decoding stay within their memory.

use imgz_raster::{RasterError, Shape};
use imgz_select::BAND_BYTES;

use crate::EncodeSettings;

/// A codec's own choice of tile is kept up to this size, even if one tile exceeds a band.
const TILE_BYTES: usize = 256 << 20;
/// Tiles that a band squeezes below this size are widened, as each costs a header and tables.
const SQUEEZED_TILE_BYTES: usize = 512 << 10;
/// The largest band of tiles that the caller chose, and the most that one tile may cost. Together
/// they leave room for a file's steps within a decoder's default limit of 2 GiB.
const CHOSEN_BAND_BYTES: usize = 512 << 20;
pub(crate) const MAX_TILE_COST: usize = 1 << 30;

pub(crate) fn resized(
    like: Shape,
    [width, height, frames]: [usize; 3],
) -> Result<Shape, RasterError> {
    Shape::new(width, height, like.channels(), like.sample_type())?.with_frames(frames)
}

/// The largest size of equal parts of `len` that is at most `most`.
fn even(len: usize, most: usize) -> usize {
    len.div_ceil(len.div_ceil(most.max(1)))
}

/// The tile for stored rows of this shape, which are the picture's columns if `is_transposed`.
pub(crate) fn plan(shape: Shape, is_transposed: bool, settings: &EncodeSettings) -> Shape {
    let whole = [shape.width(), shape.height(), shape.frames()];
    let (mut size, band_bytes) = match settings.tile {
        Some([width, height, frames]) => {
            let size =
                if is_transposed { [height, width, frames] } else { [width, height, frames] };
            (size.map(|len| if len == 0 { usize::MAX } else { len }), CHOSEN_BAND_BYTES)
        }
        None => {
            let liked = settings.choice.tile_shape(shape);
            let size = [liked.width(), liked.height(), liked.frames()];
            (size, liked.byte_len().clamp(BAND_BYTES, TILE_BYTES))
        }
    };
    size = [0, 1, 2].map(|axis| size[axis].min(whole[axis]));

    let frames = band_bytes / (shape.row_len() * shape.height());
    if frames < size[2] {
        size[2] = even(shape.frames(), frames);
    }
    let rows = band_bytes / shape.row_len();
    if rows < size[1] {
        size[1] = if rows >= 32 { rows / 32 * 32 } else { rows.max(1) };
        let column = size[1] * shape.row_len() / shape.width();
        size[0] = even(shape.width(), size[0].max(SQUEEZED_TILE_BYTES / column));
    }
    loop {
        let tile = resized(shape, size).unwrap_or(shape);
        match size.iter().rposition(|&len| len > 1) {
            Some(axis) if settings.tile_cost(tile) > MAX_TILE_COST => {
                size[axis] = size[axis].div_ceil(2);
            }
            _ => return tile,
        }
    }
}
