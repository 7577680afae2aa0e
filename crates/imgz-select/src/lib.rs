//! Chooses and runs the codec for one tile. Internal to imgz.
//!
//! A tile is a [`Shape`] and its samples, packed and little-endian: channels within pixels within
//! rows within frames. This crate knows nothing of files, threads or checksums.

mod papers;

use std::fmt;

use imgz_raster::Shape;

/// A tile codec. The numbers are stored in streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Codec {
    /// The samples as they are.
    Stored = 0,
    /// Fitted predictors and rANS, 32 rows at once.
    Lanes = 1,
    /// A paper's method, named in the payload.
    Classic = 15,
}

impl Codec {
    /// The codec with this stored number. Numbers stay below 16.
    pub fn from_id(id: u8) -> Option<Self> {
        [Self::Stored, Self::Lanes, Self::Classic].into_iter().find(|&codec| codec as u8 == id)
    }

    /// The name that users see.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Lanes => "lanes",
            Self::Classic => "classic",
        }
    }
}

/// How tiles are to be coded.
#[derive(Debug, Clone)]
pub struct Choice {
    level: u8,
    named: papers::Named,
}

impl Choice {
    /// Whichever codec suits each tile, at an effort from 1 to 9.
    pub fn level(level: u8) -> Self {
        Self { level: level.clamp(1, 9), named: papers::Named::default() }
    }

    /// The shape of the tiles that `raster` is best cut into. Tiles at the edges are smaller.
    pub fn tile_shape(&self, raster: Shape) -> Shape {
        if let Some(tile) = self.named.tile_shape(raster) {
            return tile;
        }
        // Equal parts, so that no sliver is left at an edge.
        let even = |len: usize, most: usize| len.div_ceil(len.div_ceil(most));
        let width = even(raster.width(), 1024);
        let height = even(raster.height(), 1024).next_multiple_of(32).min(raster.height());
        let frames = even(raster.frames(), ((1 << 21) / (width * height)).clamp(1, 8));
        Shape::new(width, height, raster.channels(), raster.sample_type())
            .and_then(|tile| tile.with_frames(frames))
            .unwrap_or(raster)
    }
}

/// Why a tile could not be decoded.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TileError {
    /// The payload is not one that the codec writes.
    Corrupt(String),
    /// The payload needs something that this build lacks.
    Unsupported(String),
}

impl fmt::Display for TileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Corrupt(cause) | Self::Unsupported(cause)) = self;
        f.write_str(cause)
    }
}

impl std::error::Error for TileError {}

/// Codes tiles one after another, and keeps its buffers between them. Each thread needs one.
#[derive(Default)]
pub struct TileCoder {
    lanes: imgz_lanes::Coder,
}

impl TileCoder {
    /// Appends the tile's payload to `out`. At a level it is never longer than `samples`.
    pub fn encode(
        &mut self,
        choice: &Choice,
        shape: Shape,
        samples: &[u8],
        out: &mut Vec<u8>,
    ) -> Codec {
        if choice.named.encode(shape, samples, out) {
            return Codec::Classic;
        }
        let start = out.len();
        let coded =
            self.lanes.encode(shape, samples, &imgz_lanes::Params::level(choice.level), out);
        if coded.is_ok() && out.len() - start < samples.len() {
            return Codec::Lanes;
        }
        out.truncate(start);
        out.extend_from_slice(samples);
        Codec::Stored
    }

    /// Fills `samples`, which holds `shape.byte_len()` bytes, from the whole of `payload`.
    pub fn decode(
        &mut self,
        codec: Codec,
        payload: &[u8],
        shape: Shape,
        samples: &mut [u8],
    ) -> Result<(), TileError> {
        match codec {
            Codec::Stored if payload.len() == samples.len() => samples.copy_from_slice(payload),
            Codec::Stored => return Err(corrupt("a stored tile has the wrong length")),
            Codec::Lanes => self.lanes.decode(payload, shape, samples).map_err(corrupt)?,
            Codec::Classic => papers::decode(payload, shape, samples, true)?,
        }
        Ok(())
    }
}

fn corrupt(cause: impl fmt::Display) -> TileError {
    TileError::Corrupt(cause.to_string())
}

/// A bound on the memory that decoding one tile takes, beside its payload and samples.
pub fn scratch_bytes(codec: Codec, shape: Shape) -> usize {
    match codec {
        Codec::Stored => 0,
        Codec::Lanes => imgz_lanes::scratch_bytes(shape),
        Codec::Classic => papers::scratch_bytes(shape),
    }
}
