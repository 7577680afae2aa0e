//! Splits a file into samples and other bytes, and joins them again. Internal to imgz.
//!
//! A scanner proposes [`Image`]s, which say which bytes are samples and how they lie, or gives the
//! [`Members`] of a container. A [`Joiner`] splits each [`Span`] of an image into rows and a
//! [`Step`], which says how to get the bytes back from the rows. Running steps never parses the
//! file's format. So a scanner's mistake costs ratio and not data, and a new scanner needs no new
//! decoder.

mod coding;
mod image;
mod join;
mod long;
mod member;
mod parts;
mod piece;
mod reason;
mod segment;
mod source;
mod span;
mod split;
mod step;
mod stored;

pub use coding::Coding;
pub use image::{Image, Layout, arrange};
pub use join::Joiner;
pub use long::LongStream;
pub use member::{Holds, Member, MemberKind, Members};
pub use parts::{Measure, Parts, StoredPart};
pub use piece::{Packing, Piece};
pub use reason::{Reason, Scan};
pub use segment::{Segment, Wrap};
pub use source::{Feed, Hollow, ReadSeek, Source};
pub use span::{MAX_SPAN_BYTES, Part, Span};
pub use split::Split;
pub use step::{DEPTHS, Step};
pub use stored::JoinError;
