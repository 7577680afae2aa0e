//! The shapes that codecs see.

use imgz_raster::Shape;

/// Streaming holds two bands of tiles at a time, so this sets its memory.
pub const BAND_BYTES: usize = 32 << 20;
/// The pixels in all frames of a tile, at least.
const VOLUME: usize = 1 << 21;

/// The tiles that `raster` is best cut into at a level. Larger ones compress better; smaller ones
/// spread over more threads, and make a region cheaper to read.
pub fn tile_shape(level: u8, raster: Shape) -> Shape {
    // Equal parts, so that no sliver is left at an edge.
    let even = |len: usize, most: usize| len.div_ceil(len.div_ceil(most.max(1)));
    let (side, light) = match level {
        // The quick form has no model to pay for.
        ..=1 => (512, 16),
        2..=6 => (1024, 16),
        _ => (1536, 8),
    };
    // A pixel of more than `light` bytes takes the room of several, which bounds the memory.
    let share = |pixels: usize| {
        pixels * light / (raster.channels() * raster.sample_type().size()).max(light)
    };
    let volume = share(VOLUME.max(2 * side * side));
    // Frames are predicted from one another in short groups, so that one stays quick to read. Large
    // frames get smaller tiles, to leave room for a group.
    let group = if level < 7 { 8 } else { 16 };
    let depth = raster.frames().min(8).min(BAND_BYTES / (raster.byte_len() / raster.frames()));
    let area = share(side * side).min(volume / depth.max(1));
    // Thin tiles are folded, so their length does no harm.
    let longest = |other: usize| if other < 16 { usize::MAX } else { 4 * side };
    let reach = |other: usize| (area / other).clamp(area.isqrt().max(32), longest(other));
    let width = even(raster.width(), reach(raster.height()));
    let height = even(raster.height(), reach(width).min(reach(raster.width())));
    let height = height.next_multiple_of(32).min(raster.height());
    // Small frames are quick to read anyway.
    let group = ((1 << 18) / (width * height)).max(group);
    let frames = even(raster.frames(), group.min(volume / (width * height)));
    let tile = Shape::new(width, height, raster.channels(), raster.sample_type());
    tile.and_then(|tile| tile.with_frames(frames)).unwrap_or(raster)
}

/// The same bytes in the shape that the codecs are given. Each plane has a fixed cost, so many tiny
/// ones are laid out as one: channels side by side, and frames below one another.
pub fn folded(tile: Shape) -> Shape {
    let (mut width, mut height) = (tile.width(), tile.height());
    let (mut channels, mut frames) = (tile.channels(), tile.frames());
    if height < 16 {
        (height, frames) = (height * frames, 1);
    }
    if channels > 4 && (width < 32 || height < 16) {
        (width, channels) = (width * channels, 1);
    }
    let folded = Shape::new(width, height, channels, tile.sample_type());
    folded.and_then(|folded| folded.with_frames(frames)).unwrap_or(tile)
}
