//! GS-2D-LZ: Brittain and El-Sakka, "Grayscale true two-dimensional dictionary-based image
//! compression".
//!
//! The image is covered by blocks, each rooted at the first sample not yet coded. A block is an
//! approximate copy of nearby samples where [`Params`] allow one, and is predicted otherwise.
//! [`encode`] and [`decode`] hand every block and sample to a [`TableCoder`]. [`Tables`] just
//! collects the paper's five tables, and [`PlainCoder`] codes them. [`compress`] and [`decompress`] do it all
//! for an image of bytes.
//!
//! ```
//! use imgz_lz2d::{Params, Preset, Tables, decode, encode};
//! use imgz_raster::{Plane, PlaneMut};
//!
//! let samples: Vec<u16> = (0..40 * 40).map(|i| i % 40 % 3 * 100).collect();
//! let params = Params::new(Preset::Graphic);
//! let mut tables = Tables::default();
//! encode(Plane::new(&samples, 40, 40)?, 255, &params, &mut tables)?;
//! assert_eq!(tables.dimensions(), [(40, 39)]);
//!
//! let mut decoded = vec![0; 40 * 40];
//! decode(&mut tables.reader(), 255, &params, PlaneMut::new(&mut decoded, 40, 40)?)?;
//! assert_eq!(decoded, samples);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![cfg_attr(not(any(test, feature = "std")), no_std)]

extern crate alloc;

mod error;
mod params;
mod plain;
mod search;
mod tables;
mod walk;

pub use error::Lz2dError;
pub use params::{Params, Preset};
pub use plain::{PlainCoder, compress, decompress};
pub use tables::Tables;
pub use walk::{Match, Site, TableCoder, decode, encode};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
