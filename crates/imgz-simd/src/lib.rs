//! Picks the vector level, and names the vectors that kernels work on. Internal to imgz.
//!
//! A kernel is written once, generic over [`Simd`] and `#[inline(always)]`, and entered through
//! [`dispatch!`]. This crate holds no kernels.

pub mod floats;
mod lanes;
mod level;
mod operators;
mod transpose;
mod words;

pub use fearless_simd::{self as vector, Level, Simd, dispatch};
pub use lanes::Lanes;
pub use level::{is_wide, level, level_name, levels, with_level};
pub use transpose::{Transposer, zip_in_blocks};
pub use words::{LANES, Mask, Words, through_memory};
