//! Turns rasters into streams of tiles and back. Internal to imgz.
//!
//! This crate cuts tiles, spreads them over threads, finds regions and keeps to the limits. It
//! does not know how a tile is coded, nor any file format. Its tests are those of `imgz`.

mod bands;
mod cache;
mod catalog;
mod copies;
mod cutter;
mod decoder;
mod encoder;
mod error;
mod header;
pub mod probe;
mod records;
mod region;
mod settings;
mod spares;
mod tally;
mod tile;
mod tiling;
pub mod zstd;

pub use bands::Bands;
pub use cache::{Cache, Key};
pub use catalog::{Catalog, peek_raster};
pub use cutter::{Cutter, RecordQueue};
pub use decoder::Decoder;
pub use encoder::{Encoder, check_rows, encode, max_encoded_len};
pub use error::{Cause, Error, Result};
pub use header::{Header, within};
pub use imgz_select::{Bound, Loss};
pub use records::{Event, Records, next_stream, read_bound};
pub use settings::{DecodeSettings, EncodeSettings};
pub use spares::spares_record;
pub use tally::{Damage, Tally};
pub use tile::{Decoding, Finished};
