//! Sample types, shapes and checked views of images.
//!
//! This is the vocabulary that the other imgz crates share. It holds no codec.
//!
//! ```
//! use imgz_raster::{SampleType, Shape};
//!
//! let shape = Shape::new(640, 480, 3, SampleType::U16)?.with_frames(2)?;
//! assert_eq!(shape.byte_len(), 640 * 480 * 3 * 2 * 2);
//! # Ok::<(), imgz_raster::RasterError>(())
//! ```

#![cfg_attr(not(any(test, feature = "std")), no_std)]

extern crate alloc;

mod copy;
mod error;
mod geometry;
mod orientation;
mod owned;
mod plane;
mod region;
mod sample;
mod shape;
mod view;

pub use error::{CodecError, RasterError};
pub use geometry::{ByteOrder, Strides};
pub use orientation::Orientation;
pub use owned::Raster;
pub use plane::{Plane, PlaneMut};
pub use region::Region;
pub use sample::{Sample, SampleType};
pub use shape::Shape;
pub use view::{View, ViewMut};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
