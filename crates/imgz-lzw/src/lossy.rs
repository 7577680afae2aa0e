//! The three lossy coders of Steven Pigeon's *An Optimizing Lossy Generalization of LZW*.
//!
//! Each may send a string of the table that only resembles the input. Any LZW decoder reads the
//! result. Equation numbers are the paper's.
//!
//! ```
//! use imgz_lzw::lossy::{Coder, Score};
//! use imgz_lzw::{Dialect, decode};
//!
//! let greys: Vec<u8> = (0..4000u32).map(|n| 100 + (n * n % 7) as u8).collect();
//! let distance = |a: u8, b: u8| f32::from(a.abs_diff(b));
//! let coder = Coder::optimising(2.0, Score::squared_length(0.5)?)?;
//! let mut stream = Vec::new();
//! coder.encode(&greys, Dialect::TIFF, &distance, &mut stream)?;
//!
//! let mut shown = vec![0; greys.len()];
//! decode(&stream, Dialect::TIFF, &mut shown)?;
//! assert!(greys.iter().zip(&shown).all(|(a, b)| a.abs_diff(*b) <= 2));
//! # Ok::<(), imgz_lzw::LzwError>(())
//! ```
//!
//! # Where this departs from the paper
//! - Equation 4 extends the table with the next *input* symbol, but a decoder uses the first symbol
//!   of the next *string*. They differ once that string is inexact. So the first symbol of each
//!   string is exact here, which keeps both tables equal and equation 4 as written.
//! - Chiang's `K` is only said to be proportional to the local variance. Here it is 1 plus the
//!   caller's weight times the mean squared distance between neighbours among the next 16 symbols.

mod measures;
mod search;

pub use measures::{ColourMetric, Match, Metric, Objective, Score};
pub use search::Coder;
