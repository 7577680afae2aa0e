//! LZ77 for bytes, for symbols and for images.
//!
//! [`compress`] and [`decompress`] turn bytes into fewer bytes, quickly. [`window`] is the textbook form: it finds earlier copies of any symbols, as tokens for the caller
//! to code. [`nagumo`] is for images: it matches samples against their predictions, and its tokens
//! are their own bit code. The crate knows nothing of files or channels.
//!
//! ```
//! use imgz_lz77::nagumo;
//! use imgz_predict::Named;
//! use imgz_raster::{Plane, PlaneMut};
//!
//! let samples: Vec<u16> = (0..32 * 32).map(|i| i % 32 + i / 32).collect();
//! let mut bytes = Vec::new();
//! nagumo::encode(Plane::new(&samples, 32, 32)?, 8, &Named::Jpeg4, &mut bytes)?;
//! assert!(bytes.len() < 256);
//!
//! let mut decoded = vec![0; 32 * 32];
//! nagumo::decode(&bytes, 8, &Named::Jpeg4, PlaneMut::new(&mut decoded, 32, 32)?)?;
//! assert_eq!(decoded, samples);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![cfg_attr(not(any(test, feature = "std")), no_std)]

extern crate alloc;

mod bytes;
mod error;
pub mod nagumo;
pub mod window;

pub use bytes::{compress, decompress};
pub use error::Lz77Error;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
