//! The Huffman-coded data of scans: read into blocks, and written from them again.
//!
//! All scans of a picture move in step, a row at a time, so not even a progressive picture needs
//! more than a row of blocks. Where a scan is not what the writer would make of its blocks, the
//! reader leaves [`Notes`].

mod bits;
mod cache;
mod codes;
mod intervals;
mod masks;
mod notes;
mod pairs;
mod read;
mod read_block;
mod tokens;
mod write;
mod write_block;

pub use notes::Notes;
pub use read::{ReadingTables, ScanReader};
pub use write::{ScanWriter, WritingTables};
