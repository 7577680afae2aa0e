//! Codes symbols by their probability.
//!
//! [`rans`], [`huffman`] and [`golomb`] code a whole slice of symbols. [`binary`] is an arithmetic coder for
//! models of your own, such as those in [`order0`] and [`mixing`].
//!
//! The crate knows nothing of images. All arithmetic is on integers, so a stream decodes the same
//! on every machine.
//!
//! ```
//! use imgz_entropy::binary::{BitCoder, Counter, Decoder, Encoder};
//!
//! // One model serves both directions: a decoder ignores the bits that it is handed.
//! fn model(coder: &mut impl BitCoder, bits: &mut [bool]) {
//!     let mut counter = Counter::default();
//!     for bit in bits {
//!         *bit = counter.code(coder, *bit);
//!     }
//! }
//!
//! let mut bits: Vec<bool> = (0..1000).map(|i| i % 50 == 0).collect();
//! let mut bytes = Vec::new();
//! let mut encoder = Encoder::new(&mut bytes);
//! model(&mut encoder, &mut bits);
//! encoder.finish();
//! assert!(bytes.len() < 25);
//!
//! let mut decoded = vec![false; 1000];
//! let mut decoder = Decoder::new(&bytes);
//! model(&mut decoder, &mut decoded);
//! decoder.finish()?;
//! assert_eq!(decoded, bits);
//! # Ok::<(), imgz_entropy::BitsError>(())
//! ```

#![cfg_attr(not(any(test, feature = "std")), no_std)]

extern crate alloc;

pub mod binary;
pub mod golomb;
pub mod huffman;
#[cfg(feature = "unstable-lanes")]
pub mod lanes;
pub mod mixing;
pub mod order0;
pub mod rans;
mod symbols;

pub use imgz_bits::BitsError;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
