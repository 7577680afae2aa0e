//! Reads the rasters of a stream, by rows or by regions.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use imgz_container::{ContainerError, Content, Kind, Map, Reader};
use imgz_jobs::{check_cancelled, refit};
use imgz_raster::{Region, Shape, View, ViewMut};

use crate::encoder::check_rows;
use crate::region::Reading;
use crate::tile::{Place, source_was_damaged};
use crate::{Catalog, Damage, DecodeSettings, Error, Event, Header, Records, Result, next_stream};

/// The raster being read.
struct Current {
    header: Header,
    /// Where its first record starts.
    start: u64,
    /// The next tile that reading in order meets.
    next_tile: usize,
    rows_left: usize,
    /// Decoded rows, of which the last `buffered` are still to be delivered.
    band: Vec<u8>,
    buffered: usize,
}

impl Current {
    fn new(header: Header, record: Range<u64>, settings: &DecodeSettings) -> Result<Self> {
        settings.check_memory(header.picture_tile().byte_len())?;
        let rows_left = header.picture().height() * header.picture().frames();
        Ok(Self {
            header,
            start: record.start,
            next_tile: 0,
            rows_left,
            band: Vec::new(),
            buffered: 0,
        })
    }
}

/// The rasters and tiles of a stream, without the records that rebuild a file.
struct Rasters {
    records: Records,
    note: Vec<u8>,
    bound: Option<crate::Bound>,
    /// Damage in a record that no raster needs. It is reported at the stream's end.
    deferred: Option<ContainerError>,
}

impl Rasters {
    fn new(records: Records) -> Self {
        Self { records, note: Vec::new(), bound: None, deferred: None }
    }

    fn next(&mut self, input: &mut dyn Read) -> Result<Option<Event>> {
        loop {
            check_cancelled()?;
            match self.records.read(input)? {
                Some(Event::Other(Kind::Note, record)) => self.note = record.into_payload()?,
                Some(Event::Other(Kind::Bound, record)) => {
                    self.bound = Some(crate::read_bound(&record.into_payload()?)?)
                }
                Some(Event::Other(_, record)) => {
                    self.deferred = self.deferred.take().or(record.into_payload().err());
                }
                None => return self.deferred.take().map_or(Ok(None), |error| Err(error.into())),
                event => return Ok(event),
            }
        }
    }

    /// Passes over tiles up to the next raster.
    fn next_raster(
        &mut self,
        input: &mut dyn Read,
        settings: &DecodeSettings,
    ) -> Result<Option<Current>> {
        settings.scope(0, |_| {
            while let Some(event) = self.next(input)? {
                match event {
                    Event::Raster(header, record) => {
                        return Current::new(header, record, settings).map(Some);
                    }
                    Event::Tile(tile) => drop(tile.bytes?),
                    Event::Other(..) => {}
                }
            }
            Ok(None)
        })
    }

    fn first_raster(&mut self, input: &mut dyn Read, settings: &DecodeSettings) -> Result<Current> {
        let first = match self.records.content() {
            Content::Bytes => None,
            _ => self.next_raster(input, settings)?,
        };
        first.ok_or_else(|| {
            Error::invalid("the archive holds no raster: its file was not coded as an image")
        })
    }
}

/// Reads rasters from a buffered input.
pub struct Decoder<R> {
    input: R,
    settings: DecodeSettings,
    rasters: Rasters,
    current: Current,
    catalog: Option<Catalog>,
    /// In a salvage, the numbers of the rasters that have a header.
    readable: Option<Vec<usize>>,
    produced: u64,
    /// Set while reading in order, so that it stays set if that fails.
    broken: bool,
}

impl<R: Read> Decoder<R> {
    /// Goes on from a stream's preamble to its first raster.
    pub fn new(mut input: R, reader: Reader, settings: &DecodeSettings) -> Result<Self> {
        let mut rasters = Rasters::new(Records::new(reader, settings));
        let current = rasters.first_raster(&mut input, settings)?;
        Ok(Self::at(input, rasters, current, settings))
    }

    fn at(input: R, rasters: Rasters, current: Current, settings: &DecodeSettings) -> Self {
        Self {
            input,
            settings: settings.clone(),
            rasters,
            current,
            catalog: None,
            readable: None,
            produced: 0,
            broken: false,
        }
    }

    /// The current raster's header.
    pub fn header(&self) -> &Header {
        &self.current.header
    }

    /// The stream's note, or nothing.
    pub fn note(&self) -> &[u8] {
        &self.rasters.note
    }

    /// How far the samples may lie from their source.
    pub fn bound(&self) -> Option<crate::Bound> {
        self.rasters.bound
    }

    fn start_reading(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.broken, true) {
            return Err(Error::invalid("an earlier call to this decoder failed"));
        }
        Ok(())
    }

    /// Fills each of the view's frames in turn with the next rows.
    pub fn read_rows(&mut self, mut out: ViewMut<'_>) -> Result<()> {
        let (picture, shape) = (self.header().picture(), out.shape());
        let rows = check_rows(shape, picture, self.current.rows_left)?;
        self.produced = self.produced.saturating_add(shape.byte_len() as u64);
        self.settings.check_output(self.produced)?;
        self.start_reading()?;
        if shape == picture {
            self.read_tiles(Region::all(picture), out, 0)?;
        } else {
            for frame in 0..shape.frames() {
                let mut y = 0;
                while y < shape.height() {
                    let rows = self.take_rows(shape.height() - y)?;
                    let height = rows.shape().height();
                    out.crop(
                        Region::new(0, y, shape.width(), height).with_frames(frame..frame + 1),
                    )?
                    .copy_from(rows)?;
                    y += height;
                }
            }
        }
        self.current.rows_left -= rows;
        self.broken = false;
        Ok(())
    }

    /// Between one and `most` of the next rows.
    fn take_rows(&mut self, most: usize) -> Result<View<'_>> {
        let (header, number) = (self.current.header, self.current.next_tile);
        let picture = header.picture();
        if self.current.buffered == 0 {
            let region =
                header.reorient(header.cover(number..number + header.picture_band_tiles()).0);
            let shape = region.shape_in(picture)?;
            self.settings.check_memory(shape.byte_len())?;
            let mut band = std::mem::take(&mut self.current.band);
            refit(&mut band, shape.byte_len())?;
            self.read_tiles(region, ViewMut::packed(&mut band, shape)?, shape.byte_len())?;
            (self.current.band, self.current.buffered) = (band, shape.height() * shape.frames());
        }
        let Current { band, buffered, .. } = &mut self.current;
        let shape = Shape::new(
            picture.width(),
            most.min(*buffered),
            picture.channels(),
            picture.sample_type(),
        )?;
        let rows = &band[band.len() - *buffered * picture.row_len()..][..shape.byte_len()];
        *buffered -= shape.height();
        Ok(View::packed(rows, shape)?)
    }

    /// Reads a region that the next tiles cover exactly.
    fn read_tiles(&mut self, region: Region, out: ViewMut<'_>, held: usize) -> Result<()> {
        let Self { input, settings, rasters, current, .. } = self;
        let reading = Reading { header: current.header, settings, held, damage: None, cache: None };
        reading.picture(region, out, &mut |number| {
            current.next_tile = number + 1;
            match rasters.next(input)? {
                Some(Event::Tile(tile)) => Ok(tile),
                _ => Err(source_was_damaged()),
            }
        })
    }

    /// Moves to the next raster, in this stream or a following one. Says whether there is one.
    pub fn next_raster(&mut self) -> Result<bool> {
        self.start_reading()?;
        let Self { input, settings, rasters, current, .. } = self;
        current.rows_left = 0;
        if let Some(next) = rasters.next_raster(input, settings)? {
            *current = next;
        } else if let Some(reader) = next_stream(input)? {
            *rasters = Rasters::new(Records::new(reader, settings));
            (self.catalog, self.readable) = (None, None);
            *current = rasters.first_raster(input, settings)?;
        }
        self.broken = false;
        Ok(self.current.rows_left > 0)
    }
}

impl<R: Read + Seek> Decoder<R> {
    /// Opens a damaged stream as if it had only the rasters whose header or its spare is intact,
    /// and lists the damaged headers.
    pub fn salvage(
        mut input: R,
        map: Map,
        settings: &DecodeSettings,
    ) -> Result<(Self, Vec<Damage>)> {
        let mut catalog = Catalog::new(&mut input, map, settings)?;
        let (mut readable, mut damage) = (Vec::new(), Vec::new());
        for raster in 0..catalog.rasters() {
            let (first, end) = catalog.extent(raster);
            let own = Error::unless_damage(catalog.own_header(&mut input, raster))?;
            match Error::unless_damage(catalog.header(&mut input, raster))? {
                Some(header) => {
                    readable.push(raster);
                    // A damaged `Solo` record is listed when its tile is read.
                    if own.is_none() && header.tiles() > 1 {
                        damage.push(Damage { bytes: first, tile: None });
                    }
                }
                None => damage.push(Damage { bytes: first.start..end, tile: None }),
            }
        }
        let &first =
            readable.first().ok_or_else(|| Error::corrupt("no raster's header is intact"))?;
        let (header, records) = catalog.records_from(&mut input, first, settings)?;
        let current = Current::new(header, catalog.extent(first).0, settings)?;
        let decoder = Self::at(input, Rasters::new(records), current, settings);
        Ok((Self { catalog: Some(catalog), readable: Some(readable), ..decoder }, damage))
    }

    /// Runs `body` with the current stream's catalog, and puts the input back where it was.
    fn seeking<T>(&mut self, body: impl FnOnce(&mut Self, &mut Catalog) -> Result<T>) -> Result<T> {
        let position = self.input.stream_position()?;
        let result = self.with_catalog(body);
        self.input.seek(SeekFrom::Start(position))?;
        result
    }

    fn with_catalog<T>(
        &mut self,
        body: impl FnOnce(&mut Self, &mut Catalog) -> Result<T>,
    ) -> Result<T> {
        let mut catalog = match self.catalog.take() {
            Some(catalog) => catalog,
            None if self.broken => {
                return Err(Error::invalid("an earlier call to this decoder failed"));
            }
            None => {
                let position = self.input.stream_position()?;
                let start = position.saturating_sub(self.rasters.records.position());
                let map = Map::read(&mut self.input, start)?;
                Catalog::new(&mut self.input, map, &self.settings)?
            }
        };
        let result = body(self, &mut catalog);
        self.catalog = Some(catalog);
        result
    }

    /// Fills `out` with a region of the current raster, reading only the tiles that it touches.
    /// With `damage`, a tile that cannot be read is listed there and gives zeros.
    pub fn read_region(
        &mut self,
        region: Region,
        out: ViewMut<'_>,
        damage: Option<&mut Vec<Damage>>,
    ) -> Result<()> {
        let picture = self.header().picture();
        let shape = region
            .shape_in(picture)
            .map_err(|error| Error::invalid(format_args!("{error}, which is {picture}")))?;
        if shape != out.shape() {
            return Err(Error::invalid(format_args!(
                "the region is {shape}, but the view is {}",
                out.shape()
            )));
        }
        self.settings.check_output(shape.byte_len() as u64)?;
        self.seeking(|Self { input, settings, current, .. }, catalog| {
            let (header, raster) = (current.header, catalog.raster_at(current.start)?);
            let fetch = &mut |number| catalog.tile(input, Place::new(header, raster, number));
            Reading { header, settings, held: 0, damage, cache: None }.picture(region, out, fetch)
        })
    }

    /// The headers of all rasters in the current stream.
    pub fn headers(&mut self) -> Result<Vec<Header>> {
        self.seeking(|Self { input, current, readable, .. }, catalog| {
            let all = readable.clone().unwrap_or_else(|| (0..catalog.rasters()).collect());
            let header = |raster| match catalog.extent(raster).0.start == current.start {
                true => Ok(current.header),
                false => catalog.header(input, raster),
            };
            all.into_iter().map(header).collect()
        })
    }

    /// Moves to the start of raster `number` of the current stream.
    pub fn select_raster(&mut self, number: usize) -> Result<()> {
        let raster = self.seeking(|decoder, catalog| {
            let raster = match &decoder.readable {
                Some(readable) => readable.get(number).copied(),
                None => (number < catalog.rasters()).then_some(number),
            };
            raster.ok_or_else(|| Error::invalid(format_args!("the archive has no raster {number}")))
        })?;
        self.broken = true;
        self.with_catalog(|Self { input, settings, rasters, current, .. }, catalog| {
            let (header, records) = catalog.records_from(input, raster, settings)?;
            *current = Current::new(header, catalog.extent(raster).0, settings)?;
            rasters.records = records;
            Ok(())
        })?;
        self.broken = false;
        Ok(())
    }
}
