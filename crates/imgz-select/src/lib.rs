//! Chooses and runs the codec for one tile. Internal to imgz.
//!
//! A tile is a [`Shape`] and its samples, packed and little-endian: channels within pixels within
//! rows within frames. This crate knows nothing of files, threads or checksums.

mod content;
mod lossy;
mod papers;
mod parts;
mod tiling;
mod trials;

use std::fmt;

pub use imgz_bounded::{Bound, Loss};
use imgz_raster::Shape;
use imgz_recast::Hints;

use crate::content::{Content, look};
pub use crate::papers::methods_used;
pub use crate::tiling::BAND_BYTES;
use crate::tiling::folded;
use crate::trials::Trial;

/// A tile codec. The numbers are stored in streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Codec {
    /// The samples as they are.
    Stored = 0,
    /// Fitted predictors and rANS, 32 rows at once.
    Lanes = 1,
    /// Two-dimensional matching.
    Screen = 2,
    /// Adaptive least squares and logistic mixing.
    Best = 3,
    /// Simpler tiles, each with its own codec.
    Recast = 4,
    /// Interpolation from coarse to fine, within a bound.
    Refined = 5,
    /// A paper's method, named in the payload.
    Classic = 15,
}

impl Codec {
    /// The codec with this stored number. Numbers stay below 16.
    pub fn from_id(id: u8) -> Option<Self> {
        [
            Self::Stored,
            Self::Lanes,
            Self::Screen,
            Self::Best,
            Self::Recast,
            Self::Refined,
            Self::Classic,
        ]
        .into_iter()
        .find(|&codec| codec as u8 == id)
    }

    /// The name that users see.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Lanes => "lanes",
            Self::Screen => "screen",
            Self::Best => "best",
            Self::Recast => "recast",
            Self::Refined => "refined",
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
        self.named.tile_shape(raster).unwrap_or_else(|| tiling::tile_shape(self.level, raster))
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
    screen: imgz_screen::Coder,
    best: imgz_best::Coder,
    /// How many tiles lie around the one in hand.
    depth: usize,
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
        self.encode_at(choice.level, shape, samples, out)
    }

    fn encode_at(&mut self, level: u8, shape: Shape, samples: &[u8], out: &mut Vec<u8>) -> Codec {
        // The fastest level has one codec whatever the content.
        let (content, has_flat_areas) = if level > 1 {
            look(folded(shape), samples, self.depth > 0)
        } else {
            (Content::Natural, false)
        };
        let hints = Hints { has_flat_areas, is_quick: level == 1 };
        let may_recast = self.depth < parts::MAX_DEPTH && samples.len() > trials::TINY_BYTES;
        let recast = may_recast.then(|| imgz_recast::split(shape, samples, hints));
        let (start, mut winner) = (out.len(), None);
        if let Some(recast) = recast.flatten() {
            self.encode_recast(level, &recast, out);
            if out.len() - start >= samples.len() {
                out.truncate(start);
            } else if level < 7 {
                return Codec::Recast;
            } else {
                winner = Some(Codec::Recast);
            }
        }
        let shape = folded(shape);
        let (first, further) = trials::plan(level, shape, content);
        for (index, &trial) in first.iter().chain(&further).enumerate() {
            let end = out.len();
            if index == first.len()
                && winner.is_some()
                && !trials::is_heavy(level, shape, end - start)
            {
                break;
            }
            let to_beat = if winner.is_some() { end - start } else { samples.len() };
            match self.try_codec(trial, shape, samples, out) {
                Some(codec) if out.len() - end < to_beat => {
                    out.drain(start..end);
                    winner = Some(codec);
                }
                _ => out.truncate(end),
            }
        }
        winner.unwrap_or_else(|| {
            out.extend_from_slice(samples);
            Codec::Stored
        })
    }

    /// Appends one codec's payload, unless it cannot take the tile.
    fn try_codec(
        &mut self,
        trial: Trial,
        shape: Shape,
        samples: &[u8],
        out: &mut Vec<u8>,
    ) -> Option<Codec> {
        match trial {
            Trial::Lanes(level) => {
                let params = imgz_lanes::Params::level(level);
                self.lanes.encode(shape, samples, &params, out).ok().map(|()| Codec::Lanes)
            }
            Trial::Screen(level) => {
                let params = imgz_screen::Params::level(level);
                self.screen.encode(shape, samples, &params, out).ok().map(|()| Codec::Screen)
            }
            Trial::Best(level) | Trial::Matched(level) => {
                let params =
                    imgz_best::Params::level(level).with_matching(trial == Trial::Matched(level));
                self.best.encode(shape, samples, &params, out).ok().map(|()| Codec::Best)
            }
        }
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
            Codec::Lanes => self.lanes.decode(payload, folded(shape), samples).map_err(corrupt)?,
            Codec::Screen => {
                self.screen.decode(payload, folded(shape), samples).map_err(corrupt)?
            }
            Codec::Best => self.best.decode(payload, folded(shape), samples).map_err(corrupt)?,
            Codec::Recast => self.decode_recast(payload, shape, samples)?,
            Codec::Refined => self.decode_refined(payload, shape, samples)?,
            Codec::Classic => papers::decode(payload, shape, samples, true)?,
        }
        Ok(())
    }
}

fn corrupt(cause: impl fmt::Display) -> TileError {
    TileError::Corrupt(cause.to_string())
}

/// Whether a tile looks drawn, as screenshots, labels and masks are.
pub fn is_drawn(shape: Shape, samples: &[u8]) -> bool {
    shape.width() >= 16 && look(shape, samples, false).0 == Content::Drawn
}

/// A bound on the memory that decoding one tile takes, beside its payload and samples. Only a tile
/// that holds others needs its payload for that.
pub fn scratch_bytes(codec: Codec, shape: Shape, payload: &[u8]) -> usize {
    scratch_at(codec, shape, payload, 0)
}

fn scratch_at(codec: Codec, shape: Shape, payload: &[u8], depth: usize) -> usize {
    match codec {
        Codec::Stored => 0,
        Codec::Lanes => imgz_lanes::scratch_bytes(folded(shape)),
        Codec::Screen => imgz_screen::scratch_bytes(folded(shape)),
        Codec::Best => imgz_best::scratch_bytes(folded(shape)),
        Codec::Recast => parts::scratch_bytes(payload, shape, depth),
        Codec::Refined => parts::scratch_bytes(payload, shape, depth)
            .saturating_add(imgz_bounded::refine::scratch_bytes(shape)),
        Codec::Classic => papers::scratch_bytes(shape),
    }
}
