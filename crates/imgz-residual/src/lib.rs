//! Maps a sample and its prediction to a symbol, and back.
//!
//! The crate knows nothing of how predictions are made or how symbols are coded.

#[cfg(feature = "unstable-lanes")]
pub mod lanes;
