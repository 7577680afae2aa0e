//! Splits a file into samples and other bytes, and joins them again. Internal to imgz.
//!
//! A scanner proposes [`Image`]s: which bytes are samples, and how they lie. A [`Splitter`] turns
//! each [`Span`] of an image into rows and a *step*, which says how to get the bytes back from the
//! rows. A [`Joiner`] runs steps, and never parses the file's format. So a scanner's mistake costs
//! ratio and not data, and a new scanner needs no new decoder.

mod coding;
mod image;
mod join;
mod piece;
mod reason;
mod source;
mod split;

pub use coding::Coding;
pub use image::{Facing, Image, Layout, MAX_SPAN_BYTES, Part, Span, arrange};
pub use join::{JoinError, Joiner, Step};
pub use piece::{Packing, Piece};
pub use reason::{Reason, Scan};
pub use source::{ReadSeek, Source};
pub use split::{Splitter, copy_step, skip_step};
