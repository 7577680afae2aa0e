//! Maps a sample and its prediction to a symbol, and back.
//!
//! The crate knows nothing of how predictions are made or how symbols are coded.
//!
//! ```
//! use imgz_residual::{Mapping, Named};
//!
//! // 127 and 128 are neighbours, but differ in every bit.
//! assert_eq!(Named::Xor.map(128, 127, 255), 255);
//! assert_eq!(Named::Baseline.map(128, 127, 255), 1);
//! assert_eq!(Named::Baseline.unmap(1, 127, 255), 128);
//! ```

#![cfg_attr(not(any(test, feature = "std")), no_std)]

#[cfg(feature = "unstable-lanes")]
pub mod lanes;
mod mapping;

pub use mapping::{Mapping, Named};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
