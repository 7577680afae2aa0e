//! Rewrites a tile as simpler ones, and puts it together again. Internal to imgz.
//!
//! The tile codecs are made for large pictures of small integers. A signal, a stack of thumbnails or
//! a field of decimals is *recast* as such pictures, its *parts*, and a few bytes of parameters.
//! This crate codes no samples itself. `docs/format-recast.md` gives the forms.

mod changes;
pub mod copies;
mod enlarged;
mod fixed;
mod folded;
pub mod grid;
pub mod holes;
mod inset;
mod mosaic;
pub mod number;
mod rises;
mod tile;

use imgz_bits::{BitsError, ByteReader};
use imgz_raster::Shape;

pub use crate::tile::Part;
use crate::tile::Tile;

/// A way to rewrite a tile. The numbers are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Long series, folded into rectangles.
    Folded = 0,
    /// Small frames, side by side.
    Mosaic = 1,
    /// Pixels that each stand for several.
    Enlarged = 2,
    /// A first frame, and the blocks that change after it.
    Changes = 3,
    /// A rectangle, and what is around it.
    Inset = 4,
    /// Multiples of a step.
    Grid = 5,
    /// Wide integers, as small differences.
    Rises = 6,
    /// Floats as fixed-point numbers, and the bits that those leave out.
    Fixed = 7,
}

impl Form {
    /// Every form, in the order of their numbers.
    pub const ALL: [Self; 8] = {
        use Form::*;
        [Folded, Mosaic, Enlarged, Changes, Inset, Grid, Rises, Fixed]
    };
}

/// A tile in another form.
#[derive(Debug)]
pub struct Recast {
    /// Which form.
    pub form: Form,
    /// What it needs beside its parts.
    pub parameters: Vec<u8>,
    /// The simpler tiles.
    pub parts: Vec<Part>,
}

/// What the caller knows of a tile and of its codec.
#[derive(Debug, Clone, Copy)]
pub struct Hints {
    /// Whether it is worth searching for an inset.
    pub has_flat_areas: bool,
    /// Whether the codec predicts only from the nearest neighbours.
    pub is_quick: bool,
}

/// The tile in the first form that a quick look expects to pay, if any.
pub fn split(shape: Shape, samples: &[u8], hints: Hints) -> Option<Recast> {
    let tile = Tile { shape, samples };
    folded::split(tile)
        .or_else(|| changes::split(tile))
        .or_else(|| enlarged::split(tile))
        .or_else(|| mosaic::split(tile))
        .or_else(|| grid::find(tile))
        .or_else(|| fixed::split(tile))
        .or_else(|| rises::split(tile))
        .or_else(|| hints.is_quick.then(|| folded::split_colours(tile)).flatten())
        .or_else(|| hints.has_flat_areas.then(|| inset::split(tile)).flatten())
}

/// Fills `samples`, which has the length of `shape`, from a form's parameters and parts.
pub fn join(
    form: Form,
    parameters: &[u8],
    parts: &[Part],
    shape: Shape,
    samples: &mut [u8],
) -> Result<(), BitsError> {
    let parameters = ByteReader::new(parameters);
    let joined = match form {
        Form::Folded => folded::join(parts, samples),
        Form::Mosaic => mosaic::join(parts, shape, samples),
        Form::Enlarged => enlarged::join(parameters, parts, shape, samples),
        Form::Changes => changes::join(parameters.rest(), parts, shape, samples),
        Form::Inset => inset::join(parameters, parts, shape, samples),
        Form::Grid => grid::join(parameters.rest(), parts, shape, samples),
        Form::Rises => rises::join(parameters, parts, shape, samples),
        Form::Fixed => fixed::join(parameters, parts, shape, samples),
    };
    joined.ok_or(BitsError::Malformed)
}
