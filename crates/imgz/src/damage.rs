use std::fmt;
use std::ops::Range;

use imgz_raster::Region;

/// A part of a damaged stream that could not be recovered.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Damage(pub(crate) imgz_engine::Damage);

impl Damage {
    /// The damaged bytes. An empty range marks where the stream breaks off.
    pub fn bytes(&self) -> Range<u64> {
        self.0.bytes.clone()
    }

    /// The number of the raster and the pixels that were lost, if the bytes held a tile.
    pub fn tile(&self) -> Option<(usize, Region)> {
        self.0.tile
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.bytes() {
            Range { start, end } if start == end => {
                write!(f, "nothing can be read from byte {start} on")?
            }
            Range { start, end } => write!(f, "bytes {start}..{end} are damaged")?,
        }
        let Some((raster, tile)) = self.tile() else { return Ok(()) };
        let (x, y, width, height) = (tile.x(), tile.y(), tile.width(), tile.height());
        write!(
            f,
            ": the tile at {x},{y},{width},{height} in frames {:?} of raster {raster}",
            tile.frames()
        )
    }
}
