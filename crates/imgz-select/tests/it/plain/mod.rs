//! A plain decoder for the lanes codec, written from `docs/format-lanes.md`: one sample at a time,
//! in rows and columns. It shares only the recipe and the bit readers with the real one, and panics
//! at damage.

mod full;
mod quick;
mod side;
mod tables;

use imgz_planes::Planes;
use imgz_raster::Shape;

pub fn decode(payload: &[u8], shape: Shape) -> Vec<u8> {
    let mut planes = Planes::default();
    match planes.prepare(shape, shape.height(), payload).unwrap() {
        [] => assert!(planes.components().is_empty()),
        [0, rest @ ..] => quick::decode(rest, &mut planes),
        rest => full::decode(rest, &mut planes),
    }
    let mut samples = vec![0; shape.byte_len()];
    planes.join(0..shape.height(), &mut samples);
    samples
}

/// 0, 1, 2, 3, ... mean 0, -1, 1, -2, ...
fn signed(number: u32) -> i32 {
    if number.is_multiple_of(2) { (number / 2) as i32 } else { -1 - (number / 2) as i32 }
}
