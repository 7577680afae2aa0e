//! A plain decoder for the lanes codec, written from `docs/format-planes.md` and
//! `docs/format-lanes.md`: one sample at a time, in rows and columns. It uses none of the real
//! one's code, and panics at damage.

mod bits;
mod full;
mod quick;
mod recipe;
mod side;
mod tables;

use imgz_raster::Shape;

use bits::Bits;
use recipe::{Component, Recipe};

/// What a form must know of the planes that it decodes.
struct Layout {
    width: usize,
    height: usize,
    frames: usize,
    components: Vec<Component>,
}

pub fn decode(payload: &[u8], shape: Shape) -> Vec<u8> {
    let bits = &mut Bits::new(payload);
    let recipe = Recipe::read(bits, shape);
    let (width, height, frames) = (shape.width(), shape.height(), shape.frames());
    let layout = Layout { width, height, frames, components: recipe.components() };
    let planes = match bits.rest() {
        rest if layout.components.is_empty() => {
            assert!(rest.is_empty());
            Vec::new()
        }
        [0, rest @ ..] => quick::decode(&mut Bits::new(rest), &layout),
        rest => full::decode(&mut Bits::new(rest), &layout),
    };
    recipe.restore(shape, &planes)
}

/// 0, 1, 2, 3, ... mean 0, -1, 1, -2, ...
fn signed(number: u32) -> i32 {
    if number.is_multiple_of(2) { (number / 2) as i32 } else { -1 - (number / 2) as i32 }
}
