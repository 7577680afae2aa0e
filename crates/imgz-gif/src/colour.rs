//! Choosing palettes, and fitting pixels to them.
//!
//! Inside the crate a pixel is a `u32` with red in the low byte and alpha in the high one. Alpha is
//! 255, or the whole pixel is 0.

mod design;
mod histogram;
mod map;
mod nearest;
mod remap;

use crate::Error;
pub(crate) use design::{Price, Sample, design};
pub use histogram::Histogram;
pub(crate) use map::ColourMap;
pub(crate) use nearest::Nearest;
pub use remap::{Dither, Remapper};

pub(crate) fn pack([r, g, b]: [u8; 3]) -> u32 {
    u32::from_le_bytes([r, g, b, 255])
}

pub(crate) fn unpack(pixel: u32) -> [u8; 3] {
    let [r, g, b, _] = pixel.to_le_bytes();
    [r, g, b]
}

#[inline(always)]
pub(crate) fn channels(pixel: u32) -> [f32; 3] {
    let [r, g, b] = unpack(pixel);
    [r.into(), g.into(), b.into()]
}

#[inline(always)]
pub(crate) fn rounded([r, g, b]: [f32; 3]) -> u32 {
    pack([(r + 0.5) as u8, (g + 0.5) as u8, (b + 0.5) as u8])
}

/// The squared distance between two pixels' colours.
#[inline]
pub(crate) fn distance(a: u32, b: u32) -> u32 {
    let square = |shift: u32| {
        let step = (a >> shift & 255).abs_diff(b >> shift & 255) as u16;
        u32::from(step * step)
    };
    square(0) + square(8) + square(16)
}

/// The largest difference between two pixels in any colour channel.
#[inline(always)]
pub(crate) fn gap(a: u32, b: u32) -> u8 {
    let step = |shift: u32| ((a >> shift & 255) as i32 - (b >> shift & 255) as i32).abs();
    step(0).max(step(8)).max(step(16)) as u8
}

/// GIF has no partial transparency: a pixel that is less than half opaque is clear.
pub(crate) fn from_rgba([r, g, b, alpha]: [u8; 4]) -> u32 {
    if alpha < 128 { 0 } else { pack([r, g, b]) }
}

pub(crate) fn check_palette(palette: &[[u8; 3]]) -> Result<(), Error> {
    if (1..=256).contains(&palette.len()) {
        Ok(())
    } else {
        Err(Error::invalid("a palette needs 1 to 256 colours"))
    }
}
