//! The marker segments of a JPEG: everything but the bits of its scans.

mod find;
mod markers;
mod parse;
mod picture;
mod tables;

pub use find::{Found, find, find_in_stream};
pub use markers::FIRST_RESTART;
pub use parse::parse;
pub use picture::{Component, MOST_BLOCKS_IN_BYTE, Picture, Scan, ScanKind, Slot};
pub use tables::{HuffmanTable, STANDARD_HUFFMAN, Tables};
