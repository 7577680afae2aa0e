//! Streams to rasters.

#[cfg(feature = "restore")]
mod series;

use std::fmt;
use std::io::{BufReader, Read, Seek, SeekFrom};

use imgz_container::{ContainerError, Content, Map, Reader};
use imgz_engine::Header;
use imgz_raster::{Raster, Region, Shape, ViewMut};

use crate::{Bound, Damage, DecodeOptions, Error, Result};

/// Decodes a stream that holds one raster, or a compressed file of one picture, and checks every
/// byte of it.
pub fn decode(stream: &[u8], options: &DecodeOptions) -> Result<Raster> {
    let (mut decoder, settings) = (Decoder::new(stream, options)?, &options.settings);
    let shape = decoder.info().shape();
    settings.check_output(shape.byte_len() as u64).map_err(Error)?;
    if settings.counts_raster {
        settings.check_memory(shape.byte_len()).map_err(Error)?;
    }
    let mut bytes = imgz_jobs::zeroed(shape.byte_len()).map_err(|error| Error(error.into()))?;
    decoder.read_rows(ViewMut::packed(&mut bytes, shape)?)?;
    if decoder.next_raster()?.is_some() {
        return Err(Error(imgz_engine::Error::invalid(
            "the archive holds several rasters; read them with a Decoder",
        )));
    }
    Ok(Raster::from_bytes(bytes, shape)?)
}

/// Whether a stream that starts with these bytes is a compressed file, and not an encoded raster.
pub fn holds_a_file(mut start: &[u8]) -> bool {
    Reader::open(&mut start)
        .ok()
        .flatten()
        .is_some_and(|reader| reader.content() != Content::Rasters)
}

/// What a stream says about a raster.
#[derive(Debug, Clone)]
pub struct Info {
    shape: Shape,
    tile: Shape,
    is_indexed: bool,
    metadata: Vec<u8>,
    bound: Option<Bound>,
}

impl Info {
    /// The dimensions and sample type.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The size of a whole tile, which is the least that reading a region decodes.
    pub fn tile_shape(&self) -> Shape {
        self.tile
    }

    /// Whether the samples are indices into a palette, which `Picture::palette` gives.
    pub fn is_indexed(&self) -> bool {
        self.is_indexed
    }

    /// How far the samples may lie from their source, if anything was lost.
    pub fn bound(&self) -> Option<Bound> {
        self.bound
    }

    /// What was given to [`with_metadata`](crate::EncodeOptions::with_metadata).
    pub fn metadata(&self) -> &[u8] {
        &self.metadata
    }
}

enum Source<R> {
    Rasters(Box<imgz_engine::Decoder<BufReader<R>>>),
    #[cfg(feature = "restore")]
    Series(Box<series::Series>),
}

/// Calls the same thing on either source.
macro_rules! either {
    ($source:expr, $rasters:ident => $one:expr, $series:ident => $other:expr) => {
        match $source {
            Source::Rasters($rasters) => $one,
            #[cfg(feature = "restore")]
            Source::Series($series) => $other,
        }
    };
}

/// Reads the rasters of a stream, or the pictures of a compressed file, by rows or by regions.
///
/// It buffers its input. Only the tiles that it reads are checked. A compressed file is first copied
/// whole, unless its [stored](DecodeOptions::with_stored) rasters are wanted. `Pictures` reads only
/// what it needs, and tells axes, colours and the header too.
pub struct Decoder<R>(Source<R>);

fn has_rasters(content: Content, options: &DecodeOptions) -> bool {
    content == Content::Rasters || content != Content::Bytes && options.is_stored
}

impl<R: Read> Decoder<R> {
    /// Reads up to the first raster's header.
    pub fn new(input: R, options: &DecodeOptions) -> Result<Self> {
        let (mut input, mut preamble) = (BufReader::new(input), Vec::new());
        input.by_ref().take(imgz_container::MAGIC.len() as u64 + 1).read_to_end(&mut preamble)?;
        let reader = Reader::open(&mut &preamble[..])
            .and_then(|reader| reader.ok_or(ContainerError::Truncated));
        match reader.map_err(|error| Error(error.into()))? {
            reader if has_rasters(reader.content(), options) => Ok(Self(Source::Rasters(
                imgz_engine::Decoder::new(input, reader, &options.settings).map_err(Error)?.into(),
            ))),
            _ => Self::of_series(preamble.chain(input), false, options),
        }
    }

    #[cfg(feature = "restore")]
    fn of_series(input: impl Read, is_salvage: bool, options: &DecodeOptions) -> Result<Self> {
        Ok(Self(Source::Series(series::Series::open(input, is_salvage, options)?.into())))
    }

    #[cfg(not(feature = "restore"))]
    fn of_series(_: impl Read, _: bool, _: &DecodeOptions) -> Result<Self> {
        let message = "reading a compressed file's picture needs the feature `restore`";
        Err(Error(imgz_engine::Error::new(imgz_engine::Cause::Unsupported, message)))
    }

    /// Describes the current raster.
    pub fn info(&self) -> Info {
        either!(&self.0, rasters => {
            let header = rasters.header();
            Info { shape: header.picture(), tile: header.picture_tile(), is_indexed: header.indexed, metadata: rasters.note().into(), bound: rasters.bound().map(Bound::of) }
        }, series => series.info())
    }

    /// Fills `rows` with the next rows, which may run on into the next frame. The view must have
    /// the raster's width, channels and sample type.
    pub fn read_rows(&mut self, rows: ViewMut<'_>) -> Result<()> {
        either!(&mut self.0, rasters => rasters.read_rows(rows).map_err(Error), series => series.read_rows(rows))
    }

    /// Moves to the next raster, in this stream or one that follows it. `None` means that the
    /// input was read to its end and every record's checksum was right.
    pub fn next_raster(&mut self) -> Result<Option<Info>> {
        let has_next = either!(&mut self.0, rasters => rasters.next_raster().map_err(Error), series => series.next_raster());
        Ok(has_next?.then(|| self.info()))
    }
}

impl<R: Read + Seek> Decoder<R> {
    /// Like [`new`](Self::new), for a damaged stream. Lists the damage that it meets in opening it.
    /// A stored raster is left out only if both its header and the copy at the stream's end are
    /// lost. [`shapes`](Self::shapes) and [`select_raster`](Self::select_raster) then count the
    /// others. A file's picture needs the file's own headers too.
    pub fn salvage(input: R, options: &DecodeOptions) -> Result<(Self, Vec<Damage>)> {
        let (mut input, settings) = (BufReader::new(input), &options.settings);
        let start = input.stream_position()?;
        let (map, preamble) = Map::salvage(&mut input, start, settings.memory)
            .map_err(|error| Error(error.into()))?;
        if !has_rasters(map.content(), options) {
            input.seek(SeekFrom::Start(start))?;
            let mut decoder = Self::of_series(input, true, options)?;
            let damage =
                either!(&mut decoder.0, _rasters => Vec::new(), series => series.take_damage());
            return Ok((decoder, damage));
        }
        let (decoder, damage) =
            imgz_engine::Decoder::salvage(input, map, settings).map_err(Error)?;
        let preamble = preamble.map(|bytes| imgz_engine::Damage { bytes, tile: None });
        Ok((
            Self(Source::Rasters(decoder.into())),
            preamble.into_iter().chain(damage).map(Damage).collect(),
        ))
    }

    /// Fills `out` with a region of the current raster, reading only the tiles that it touches.
    /// This does not disturb reading by rows.
    pub fn read_region(&mut self, region: Region, out: ViewMut<'_>) -> Result<()> {
        either!(&mut self.0, rasters => rasters.read_region(region, out, None).map_err(Error), series => series.read_region(region, out, false).map(drop))
    }

    /// Like [`read_region`](Self::read_region), but a damaged or missing tile gives zeros and is
    /// listed in the result.
    pub fn salvage_region(&mut self, region: Region, out: ViewMut<'_>) -> Result<Vec<Damage>> {
        either!(&mut self.0, rasters => {
            let mut damage = Vec::new();
            rasters.read_region(region, out, Some(&mut damage)).map_err(Error)?;
            Ok(damage.into_iter().map(Damage).collect())
        }, series => series.read_region(region, out, true))
    }

    /// The shape of every raster in the current stream. A truncated stream lists those that start
    /// before it breaks off.
    pub fn shapes(&mut self) -> Result<Vec<Shape>> {
        either!(&mut self.0, rasters => Ok(rasters.headers().map_err(Error)?.iter().map(Header::picture).collect()), series => series.shapes())
    }

    /// Moves to the start of the current stream's raster `number`, counted from 0.
    pub fn select_raster(&mut self, number: usize) -> Result<Info> {
        either!(&mut self.0, rasters => rasters.select_raster(number).map_err(Error), series => series.select_raster(number))?;
        Ok(self.info())
    }
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").finish_non_exhaustive()
    }
}
