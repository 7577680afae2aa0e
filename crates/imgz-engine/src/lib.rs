//! Turns rasters into streams of tiles and back. Internal to imgz.
//!
//! This crate cuts tiles, spreads them over threads, finds regions and keeps to the limits. It
//! does not know how a tile is coded, nor any file format. Its tests are those of `imgz`.

mod buffer;
mod catalog;
mod cutter;
mod decoder;
mod encoder;
mod error;
mod header;
mod limits;
mod pool;
#[cfg(feature = "zstd")]
pub mod probe;
mod records;
mod region;
mod settings;
mod spares;
mod tally;
mod tile;
mod tiling;
mod walk;

pub use buffer::Buffer;
pub use catalog::peek_raster;
pub use cutter::{Cutter, TilePool, with_tile_pool};
pub use decoder::{Decoder, decode};
pub use encoder::{Encoder, encode, max_encoded_len};
pub use error::{Cause, Error, Result};
pub use header::{Header, Orientation};
pub use limits::{DecodeSettings, zeroed};
pub use settings::EncodeSettings;
pub use spares::{read_spares, spares_record};
pub use tally::{Damage, Tally};
pub use tile::Finished;
pub use walk::{Loss, Sink, next_stream, walk};
