//! Picks the vector level, and names the vectors that kernels work on. Internal to imgz.
//!
//! A kernel is written once, generic over [`Simd`] and `#[inline(always)]`, and entered through
//! [`dispatch!`]. This crate holds no kernels.

pub mod floats;
mod lanes;
mod level;

pub use fearless_simd::{self as vector, Level, Simd, dispatch};
pub use lanes::{LANES, Lanes, Mask, through_memory};
pub use level::{level, level_name, levels, with_level};
