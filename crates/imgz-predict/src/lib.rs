//! Predicts an image sample from its neighbours.
//!
//! The crate knows nothing of how residuals are mapped or coded.

#[cfg(feature = "unstable-lanes")]
pub mod lanes;
