//! A raster's stored header, and the grid of tiles that it defines.

use std::ops::Range;

use imgz_bits::{ByteReader, write_varint};
use imgz_raster::{Orientation, Region, SampleType, Shape};

use crate::tiling::{self, resized};
use crate::{EncodeSettings, Error, Result};

/// Sample types by their stored numbers.
const TYPES: [SampleType; 11] = {
    use SampleType::*;
    [U8, I8, U16, I16, U32, I32, U64, I64, F16, F32, F64]
};
const INDEXED: u8 = 0x40;
const HAS_FRAMES: u8 = 0x80;

/// What a stream says about one raster.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Header {
    /// The shape as stored.
    pub shape: Shape,
    /// How the stored rows relate to the picture.
    pub orientation: Orientation,
    /// Whether samples are indices into a palette.
    pub indexed: bool,
    tile: Shape,
}

impl Header {
    /// Plans the tiles of a raster whose stored rows have this shape.
    pub fn new(shape: Shape, orientation: Orientation, settings: &EncodeSettings) -> Self {
        Self {
            orientation,
            tile: tiling::plan(shape, orientation == Orientation::Transposed, settings),
            ..Self::solo(shape)
        }
    }

    /// The header of an upright raster that is one tile.
    pub fn solo(shape: Shape) -> Self {
        Self { shape, orientation: Orientation::Upright, indexed: false, tile: shape }
    }

    /// Appends the stored form. That of a raster of one tile has no tile size.
    pub fn write(&self, out: &mut Vec<u8>) {
        let Self { shape, tile, .. } = self;
        let id = TYPES
            .iter()
            .position(|&known| known == shape.sample_type())
            .expect("every type has a number");
        let has_frames = shape.frames() > 1;
        out.push(
            id as u8
                | (self.orientation as u8) << 4
                | (u8::from(self.indexed) * INDEXED)
                | (u8::from(has_frames) * HAS_FRAMES),
        );
        write_varint(out, shape.channels() as u64);
        for shape in [shape, tile].into_iter().take(if shape == tile { 1 } else { 2 }) {
            for len in [shape.width(), shape.height(), shape.frames()]
                .into_iter()
                .take(2 + usize::from(has_frames))
            {
                write_varint(out, len as u64);
            }
        }
    }

    /// Reads the stored form. That of a `Solo` record has no tile size.
    pub fn read(bytes: &mut ByteReader<'_>, solo: bool) -> Result<Self> {
        let flags = bytes.byte()?;
        let sample_type = *TYPES
            .get(usize::from(flags & 15))
            .ok_or_else(|| Error::unsupported("sample type", flags & 15))?;
        let orientation = match flags >> 4 & 3 {
            0 => Orientation::Upright,
            1 => Orientation::BottomUp,
            2 => Orientation::Transposed,
            other => return Err(Error::unsupported("orientation", other)),
        };
        let pixel = Shape::new(1, 1, bytes.size()?, sample_type).map_err(Error::corrupt)?;
        let has_frames = flags & HAS_FRAMES != 0;
        let mut dimensions = || -> Result<Shape> {
            let size = [bytes.size()?, bytes.size()?, if has_frames { bytes.size()? } else { 1 }];
            resized(pixel, size).map_err(Error::corrupt)
        };
        let shape = dimensions()?;
        let tile = if solo { shape } else { dimensions()? };
        if Region::all(tile).shape_in(shape).is_err()
            || has_frames != (shape.frames() > 1)
            || (!solo && tile == shape)
        {
            return Err(Error::corrupt("a raster's header contradicts itself"));
        }
        Ok(Self { shape, orientation, indexed: flags & INDEXED != 0, tile })
    }

    fn turn(&self, shape: Shape) -> Shape {
        if self.orientation == Orientation::Transposed { shape.transposed() } else { shape }
    }

    /// The shape of the upright picture.
    pub fn picture(&self) -> Shape {
        self.turn(self.shape)
    }

    /// The shape of a whole tile in the upright picture.
    pub fn picture_tile(&self) -> Shape {
        self.turn(self.tile)
    }

    /// Turns a region of the picture into the stored one, or the other way.
    pub(crate) fn reorient(&self, region: Region) -> Region {
        let (x, y, width, height) = (region.x(), region.y(), region.width(), region.height());
        match self.orientation {
            Orientation::Upright => Region::new(x, y, width, height),
            Orientation::BottomUp => {
                Region::new(x, self.shape.height() - y - height, width, height)
            }
            Orientation::Transposed => Region::new(y, x, height, width),
        }
        .with_frames(region.frames())
    }

    fn across(&self) -> usize {
        self.shape.width().div_ceil(self.tile.width())
    }

    fn down(&self) -> usize {
        self.shape.height().div_ceil(self.tile.height())
    }

    /// The number of tiles.
    pub fn tiles(&self) -> usize {
        self.across() * self.down() * self.shape.frames().div_ceil(self.tile.frames())
    }

    /// Where tile `number` lies. Tiles run left to right, then downwards, then through the frames.
    pub(crate) fn tile_region(&self, number: usize) -> Region {
        let Self { shape, tile, .. } = self;
        let x = number % self.across() * tile.width();
        let y = number / self.across() % self.down() * tile.height();
        let frame = number / self.across() / self.down() * tile.frames();
        Region::new(
            x,
            y,
            tile.width().min(shape.width() - x),
            tile.height().min(shape.height() - y),
        )
        .with_frames(frame..shape.frames().min(frame + tile.frames()))
    }

    /// The tiles that hold a part of `region`, in order.
    pub(crate) fn tiles_in(&self, region: Region) -> impl Iterator<Item = usize> + use<> {
        let span =
            |start: usize, len: usize, step: usize| start / step..(start + len).div_ceil(step);
        let columns = span(region.x(), region.width(), self.tile.width());
        let rows = span(region.y(), region.height(), self.tile.height());
        let groups = span(region.frames().start, region.frames().len(), self.tile.frames());
        let (across, down) = (self.across(), self.down());
        groups
            .flat_map(move |group| rows.clone().map(move |row| (group * down + row) * across))
            .flat_map(move |first| first + columns.start..first + columns.end)
    }

    /// The number of tiles in a band: the shortest run of tiles that is also a run of rows.
    pub fn band_tiles(&self) -> usize {
        if self.tile.frames() > 1 { self.across() * self.down() } else { self.across() }
    }

    /// The band that holds a stored row, and that band's rows. Rows count on through the frames.
    pub fn band_at(&self, row: usize) -> (Range<usize>, Range<usize>) {
        let (height, tile) = (self.shape.height(), self.tile);
        let band = match tile.frames() {
            1 => row / height * self.down() + row % height / tile.height(),
            frames => row / height / frames,
        };
        let tiles = band * self.band_tiles()..(band + 1) * self.band_tiles();
        let (region, shape) = self.cover(tiles.clone());
        let top = region.frames().start * height + region.y();
        (tiles, top..top + shape.height() * shape.frames())
    }

    /// The stored rows in the bands that the first `tiles` tiles begin.
    pub fn rows_in(&self, tiles: usize) -> usize {
        let Some(last) = tiles.min(self.tiles()).checked_sub(1) else { return 0 };
        let last = self.tile_region(last);
        let bottom =
            if self.tile.frames() > 1 { self.shape.height() } else { last.y() + last.height() };
        (last.frames().end - 1) * self.shape.height() + bottom
    }

    /// The number of tiles in the shortest run that is also a run of the upright picture's rows.
    pub(crate) fn picture_band_tiles(&self) -> usize {
        if self.orientation == Orientation::Upright {
            self.band_tiles()
        } else {
            self.across() * self.down()
        }
    }

    /// The region that a run of whole bands covers, and its shape.
    pub(crate) fn cover(&self, tiles: Range<usize>) -> (Region, Shape) {
        let (first, last) = (self.tile_region(tiles.start), self.tile_region(tiles.end - 1));
        let region =
            Region::new(0, first.y(), self.shape.width(), last.y() + last.height() - first.y())
                .with_frames(first.frames().start..last.frames().end);
        (region, self.shape_of(region))
    }

    /// The shape of a region that this header gave.
    pub(crate) fn shape_of(&self, region: Region) -> Shape {
        region.shape_in(self.shape).expect("tiles and bands lie within the raster")
    }
}

/// The part of `region` that lies in `frame`, counted from `frame`'s corner. They must overlap.
pub fn within(region: Region, frame: Region) -> Region {
    let clip = |start: usize, len: usize, origin: usize, size: usize| {
        start.max(origin) - origin..(start + len).min(origin + size) - origin
    };
    let x = clip(region.x(), region.width(), frame.x(), frame.width());
    let y = clip(region.y(), region.height(), frame.y(), frame.height());
    let (ours, theirs) = (region.frames(), frame.frames());
    Region::new(x.start, y.start, x.len(), y.len()).with_frames(clip(
        ours.start,
        ours.len(),
        theirs.start,
        theirs.len(),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn planned(width: usize, height: usize, channels: usize, frames: usize) -> Header {
        let shape = Shape::new(width, height, channels, SampleType::U8).unwrap();
        Header::new(
            shape.with_frames(frames).unwrap(),
            Orientation::Upright,
            &EncodeSettings::level(3),
        )
    }

    #[test]
    fn bands_stay_small_whatever_the_shape() {
        for (width, height, frames) in [
            (26_000, 26_000, 1),
            (2_000_000, 300, 1),
            (50, 9_000_000, 1),
            (3000, 3000, 90),
            (700, 700, 21),
        ] {
            let header = planned(width, height, 3, frames);
            let (mut row, mut tile) = (0, 0);
            while row < height * frames {
                let (tiles, rows) = header.band_at(row);
                assert_eq!((tiles.start, rows.start), (tile, row));
                assert_eq!(header.rows_in(tile + 1), rows.end);
                assert!(rows.len() * header.shape.row_len() <= 32 << 20, "{}", header.shape);
                (tile, row) = (tiles.end, rows.end);
            }
            assert_eq!((tile, row), (header.tiles(), height * frames));
            let mut stored = Vec::new();
            header.write(&mut stored);
            assert_eq!(Header::read(&mut ByteReader::new(&stored), false).unwrap(), header);
        }
    }

    #[test]
    fn a_tile_of_a_million_channels_decodes_within_the_default_limit() {
        let header = planned(20, 20, 1_000_000, 1);
        let needed = EncodeSettings::level(3).tile_cost(header.tile) + crate::Bands::cost(&header);
        assert!(crate::DecodeSettings::default().check_memory(needed).is_ok());
    }
}
