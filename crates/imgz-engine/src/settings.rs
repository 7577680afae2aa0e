//! What a call asks for, and what it may spend.

use imgz_jobs::Cancel;
use imgz_raster::Shape;
use imgz_select::{Choice, Codec, scratch_bytes};

/// How rasters are coded.
#[derive(Debug, Clone)]
pub struct EncodeSettings {
    /// The effort, from 1 to 9.
    pub level: u8,
    /// What `imgz-select` is asked for.
    pub choice: Choice,
    /// Whether that is a paper's method.
    pub is_named: bool,
    /// Whether zstd may stand in where it is smaller. A named method is used as asked.
    pub fallback: bool,
    /// The width, height and frames of a tile in the picture, if the caller chose them.
    pub tile: Option<[usize; 3]>,
    /// At least 1.
    pub threads: usize,
    /// Stops the call.
    pub cancel: Cancel,
}

impl EncodeSettings {
    /// One thread at this level.
    pub fn level(level: u8) -> Self {
        Self {
            level,
            choice: Choice::level(level),
            is_named: false,
            fallback: true,
            tile: None,
            threads: 1,
            cancel: Cancel::default(),
        }
    }

    /// About the most memory that a tile takes in either direction: its samples, its payload and
    /// the scratch of the hungriest codec that it may meet.
    pub(crate) fn tile_cost(&self, tile: Shape) -> usize {
        let codecs: &[Codec] = match self.level {
            _ if self.is_named => &[Codec::Classic],
            ..=1 => &[Codec::Lanes],
            2..=6 => &[Codec::Lanes, Codec::Screen],
            _ => &[Codec::Lanes, Codec::Screen, Codec::Best],
        };
        let scratch = codecs.iter().map(|&codec| scratch_bytes(codec, tile)).max().unwrap_or(0);
        scratch.saturating_add(tile.byte_len().saturating_mul(2))
    }
}
