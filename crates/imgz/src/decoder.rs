//! Streams to rasters.

use std::fmt;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};

use imgz_container::{ContainerError, Map, Reader};
use imgz_engine::{DecodeSettings, Header};
use imgz_raster::{Raster, Region, Shape, ViewMut};

use crate::{Damage, DecodeOptions, Error, Result};

/// Decodes a stream that holds one raster, and checks every byte of it.
pub fn decode(stream: &[u8], options: &DecodeOptions) -> Result<Raster> {
    open(stream, &options.settings).and_then(imgz_engine::decode).map_err(Error)
}

/// What a stream says about a raster.
#[derive(Debug, Clone)]
pub struct Info {
    header: Header,
    metadata: Vec<u8>,
}

impl Info {
    /// The dimensions and sample type.
    pub fn shape(&self) -> Shape {
        self.header.picture()
    }

    /// The size of a whole tile, which is the least that reading a region decodes.
    pub fn tile_shape(&self) -> Shape {
        self.header.picture_tile()
    }

    /// Whether the samples are indices into a palette, which stays in the archived file.
    pub fn is_indexed(&self) -> bool {
        self.header.indexed
    }

    /// What was given to [`with_metadata`](crate::EncodeOptions::with_metadata).
    pub fn metadata(&self) -> &[u8] {
        &self.metadata
    }
}

/// The caller's stream, or one made in memory in its place.
enum Input<R> {
    Given(R),
    #[cfg_attr(not(feature = "files"), expect(dead_code))]
    Made(Cursor<Vec<u8>>),
}

impl<R: Read> Read for Input<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Given(input) => input.read(buffer),
            Self::Made(input) => input.read(buffer),
        }
    }
}

impl<R: Seek> Seek for Input<R> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        match self {
            Self::Given(input) => input.seek(position),
            Self::Made(input) => input.seek(position),
        }
    }
}

fn open<R: Read>(
    input: R,
    settings: &DecodeSettings,
) -> imgz_engine::Result<imgz_engine::Decoder<Input<R>>> {
    let mut input = Input::Given(input);
    let reader = Reader::open(&mut input)?.ok_or(ContainerError::Truncated)?;
    #[cfg(feature = "files")]
    if reader.content() == imgz_container::Content::Bytes {
        let mut made = Cursor::new(imgz_archive::rasters_of(&mut input, reader, settings)?);
        let reader = Reader::open(&mut made)?.ok_or(ContainerError::Truncated)?;
        return imgz_engine::Decoder::new(Input::Made(made), reader, settings);
    }
    imgz_engine::Decoder::new(input, reader, settings)
}

/// Reads the rasters of a stream or of a compressed file, by rows or by regions.
///
/// It buffers its input. Only the tiles that it reads are checked.
pub struct Decoder<R>(imgz_engine::Decoder<Input<BufReader<R>>>);

impl<R: Read> Decoder<R> {
    /// Reads up to the first raster's header.
    pub fn new(input: R, options: &DecodeOptions) -> Result<Self> {
        open(BufReader::new(input), &options.settings).map(Self).map_err(Error)
    }

    /// Describes the current raster.
    pub fn info(&self) -> Info {
        Info { header: *self.0.header(), metadata: self.0.note().to_vec() }
    }

    /// Fills `rows` with the next rows, which may run on into the next frame. The view must have
    /// the raster's width, channels and sample type.
    pub fn read_rows(&mut self, rows: ViewMut<'_>) -> Result<()> {
        self.0.read_rows(rows).map_err(Error)
    }

    /// Moves to the next raster, in this stream or one that follows it. `None` means that the
    /// input was read to its end and every record's checksum was right.
    pub fn next_raster(&mut self) -> Result<Option<Info>> {
        Ok(self.0.next_raster().map_err(Error)?.then(|| self.info()))
    }
}

impl<R: Read + Seek> Decoder<R> {
    /// Like [`new`](Self::new), for a damaged stream. Lists the damage that it meets in opening it.
    /// A raster is left out only if both its header and the copy at the stream's end are lost.
    /// [`shapes`](Self::shapes) and [`select_raster`](Self::select_raster) then count the others.
    pub fn salvage(input: R, options: &DecodeOptions) -> Result<(Self, Vec<Damage>)> {
        let (mut input, settings) = (BufReader::new(input), &options.settings);
        let salvage = || -> imgz_engine::Result<_> {
            let start = input.stream_position()?;
            let (map, preamble) = Map::salvage(&mut input, start, settings.memory)?;
            if map.content() == imgz_container::Content::Bytes {
                input.seek(SeekFrom::Start(start))?;
                return Ok((Self(open(input, settings)?), Vec::new()));
            }
            let (decoder, damage) =
                imgz_engine::Decoder::salvage(Input::Given(input), map, settings)?;
            let preamble = preamble.map(|bytes| imgz_engine::Damage { bytes, tile: None });
            Ok((Self(decoder), preamble.into_iter().chain(damage).map(Damage).collect()))
        };
        salvage().map_err(Error)
    }

    /// Fills `out` with a region of the current raster, reading only the tiles that it touches.
    /// This does not disturb reading by rows.
    pub fn read_region(&mut self, region: Region, out: ViewMut<'_>) -> Result<()> {
        self.0.read_region(region, out, None).map_err(Error)
    }

    /// Like [`read_region`](Self::read_region), but a damaged or missing tile gives zeros and is
    /// listed in the result.
    pub fn salvage_region(&mut self, region: Region, out: ViewMut<'_>) -> Result<Vec<Damage>> {
        let mut damage = Vec::new();
        self.0.read_region(region, out, Some(&mut damage)).map_err(Error)?;
        Ok(damage.into_iter().map(Damage).collect())
    }

    /// The shape of every raster in the current stream. A truncated stream lists those that start
    /// before it breaks off.
    pub fn shapes(&mut self) -> Result<Vec<Shape>> {
        Ok(self.0.headers().map_err(Error)?.iter().map(Header::picture).collect())
    }

    /// Moves to the start of the current stream's raster `number`, counted from 0.
    pub fn select_raster(&mut self, number: usize) -> Result<Info> {
        self.0.select_raster(number).map_err(Error)?;
        Ok(self.info())
    }
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").finish_non_exhaustive()
    }
}
