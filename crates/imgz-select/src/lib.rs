//! Chooses and runs the codec for one tile. Internal to imgz.
//!
//! A tile is a [`Shape`] and its samples, packed and little-endian: channels within pixels within
//! rows within frames. This crate knows nothing of files, threads or checksums.

use std::fmt;

use imgz_raster::Shape;

/// A tile codec. The numbers are stored in streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Codec {
    /// The samples as they are.
    Stored = 0,
}

impl Codec {
    /// The codec with this stored number. Numbers stay below 16.
    pub fn from_id(id: u8) -> Option<Self> {
        (id == 0).then_some(Self::Stored)
    }

    /// The name that users see.
    pub fn name(self) -> &'static str {
        "stored"
    }
}

/// How tiles are to be coded.
#[derive(Debug, Clone)]
pub struct Choice {
    level: u8,
}

impl Choice {
    /// Whichever codec suits each tile, at an effort from 1 to 9.
    pub fn level(level: u8) -> Self {
        Self { level: level.clamp(1, 9) }
    }

    /// The shape of the tiles that `raster` is best cut into. Tiles at the edges are smaller.
    pub fn tile_shape(&self, raster: Shape) -> Shape {
        let side = if self.level > 6 { 2048 } else { 1024 };
        let even = |len: usize| len.div_ceil(len.div_ceil(side));
        Shape::new(
            even(raster.width()),
            even(raster.height()),
            raster.channels(),
            raster.sample_type(),
        )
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
pub struct TileCoder {}

impl TileCoder {
    /// Appends the tile's payload to `out`. At a level it is never longer than `samples`.
    pub fn encode(
        &mut self,
        _choice: &Choice,
        _shape: Shape,
        samples: &[u8],
        out: &mut Vec<u8>,
    ) -> Codec {
        out.extend_from_slice(samples);
        Codec::Stored
    }

    /// Fills `samples`, which holds `shape.byte_len()` bytes, from the whole of `payload`.
    pub fn decode(
        &mut self,
        _codec: Codec,
        payload: &[u8],
        _shape: Shape,
        samples: &mut [u8],
    ) -> Result<(), TileError> {
        if payload.len() != samples.len() {
            return Err(TileError::Corrupt("a stored tile has the wrong length".into()));
        }
        samples.copy_from_slice(payload);
        Ok(())
    }
}

/// A bound on the memory that decoding one tile takes, beside its payload and samples.
pub fn scratch_bytes(_codec: Codec, _shape: Shape) -> usize {
    0
}
