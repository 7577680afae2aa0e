//! Predicts an image sample from its neighbours.
//!
//! The crate knows nothing of how residuals are mapped or coded.
//!
//! A [`Scanner`] walks an image and hands out each sample's [`Neighbours`]. A [`Predictor`] is any
//! function of those; [`Named`] has the published ones. [`Partition`] picks the best of several for
//! each part of an image.
//!
//! ```
//! use imgz_predict::{Named, Predictor, Scanner};
//!
//! let rows = [[10, 20, 30], [15, 25, 35]];
//! let mut errors = Vec::new();
//! let mut scanner = Scanner::new(3, 255);
//! for row in rows {
//!     scanner.row(|x, around| {
//!         errors.push(i32::from(row[x]) - i32::from(Named::Jpeg4.predict(around, 255)));
//!         row[x]
//!     });
//! }
//! assert_eq!(errors, [-118, 10, 10, 5, 0, 0]);
//! ```

#![cfg_attr(not(any(test, feature = "std")), no_std)]

extern crate alloc;

mod gradient;
#[cfg(feature = "unstable-lanes")]
pub mod lanes;
mod named;
mod partition;
mod scan;

pub use gradient::gap;
pub use named::Named;
pub use partition::Partition;
pub use scan::{Neighbours, Predictor, Scanner};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
