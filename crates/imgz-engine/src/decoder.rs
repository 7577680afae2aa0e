//! Reads the rasters of a stream, by rows or by regions.

use std::io::{Read, Seek, SeekFrom};

use imgz_container::{ContainerError, Kind, Map, Reader};
use imgz_raster::{Raster, Region, Shape, View, ViewMut};

use crate::catalog::{Catalog, Listed};
use crate::encoder::check_rows;
use crate::limits::refit;
use crate::records::{Current, Records, open_raster};
use crate::region::read_region;
use crate::tile::Place;
use crate::{Damage, DecodeSettings, Error, Header, Result, read_spares, zeroed};

/// Decodes the only raster in `input`, and checks all that follows it.
pub fn decode<R: Read>(mut decoder: Decoder<R>) -> Result<Raster> {
    let shape = decoder.header().picture();
    decoder.settings.check_output(shape.byte_len() as u64)?;
    if decoder.settings.counts_raster {
        decoder.settings.check_memory(shape.byte_len())?;
    }
    let mut bytes = zeroed(shape.byte_len())?;
    decoder.read_rows(ViewMut::packed(&mut bytes, shape)?)?;
    if decoder.next_raster()? {
        return Err(Error::invalid("the archive holds several rasters; read them with a Decoder"));
    }
    Ok(Raster::from_bytes(bytes, shape)?)
}

/// Reads rasters from a buffered input.
pub struct Decoder<R> {
    input: R,
    settings: DecodeSettings,
    records: Records,
    current: Current,
    catalog: Option<Catalog>,
    damage: Vec<Damage>,
    produced: u64,
    /// Set while reading in order, so that it stays set if that fails.
    broken: bool,
}

impl<R: Read> Decoder<R> {
    /// Goes on from a stream's preamble to its first raster.
    pub fn new(mut input: R, reader: Reader, settings: &DecodeSettings) -> Result<Self> {
        let mut records = Records::new(reader, settings);
        let current = records.first_raster(&mut input, settings)?;
        Ok(Self::at(input, records, current, settings))
    }

    fn at(input: R, records: Records, current: Current, settings: &DecodeSettings) -> Self {
        let settings = settings.clone();
        Self {
            input,
            settings,
            records,
            current,
            catalog: None,
            damage: Vec::new(),
            produced: 0,
            broken: false,
        }
    }

    /// The current raster's header.
    pub fn header(&self) -> &Header {
        &self.current.next.header
    }

    /// The stream's note, or nothing.
    pub fn note(&self) -> &[u8] {
        &self.records.note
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
        let Place { header, number, .. } = self.current.next;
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
        let Self { input, settings, records, current, damage, .. } = self;
        read_region(current.next, region, out, (settings, held), damage, &mut |number| {
            current.next.number = number + 1;
            match current.solo.take() {
                Some(payload) => Ok((current.record.clone(), Ok(payload))),
                None => records.tile(input),
            }
        })
    }

    /// Moves to the next raster, in this stream or a following one. Says whether there is one.
    pub fn next_raster(&mut self) -> Result<bool> {
        self.start_reading()?;
        let Self { input, settings, records, current, .. } = self;
        let tiles = current.next.header.tiles();
        for _ in current.next.number..if tiles > 1 { tiles } else { 0 } {
            records.tile(input)?.1?;
        }
        (current.next.number, current.rows_left) = (tiles, 0);
        if let Some(record) = records.expect(input, false)? {
            *current = Current::open(record, current.next.raster + 1, settings)?;
        } else if let Some(reader) = crate::walk::next_stream(input)? {
            (records.reader, records.note, self.catalog) = (reader, Vec::new(), None);
            *current = records.first_raster(input, settings)?;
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
        let Catalog { map, rasters: all } = Catalog::new(&mut input, map)?;
        let spares = read_spares(&mut input, &map, settings.memory);
        let (mut rasters, mut damage) = (Vec::new(), Vec::new());
        for raster in all {
            if map.record(&mut input, raster.first, settings.memory)?.is_intact() {
                rasters.push(raster);
            } else if let Some(&header) = spares.get(raster.number) {
                // A damaged `Solo` record is listed when its tile is read.
                let bytes = raster.first.range();
                damage.extend((header.tiles() > 1).then_some(Damage { bytes, tile: None }));
                rasters.push(Listed { spare: Some(header), ..raster });
            } else {
                let end = raster.tiles.last().unwrap_or(&raster.first).range().end;
                damage.push(Damage { bytes: raster.first.range().start..end, tile: None });
            }
        }
        let first =
            rasters.first().ok_or_else(|| Error::corrupt("no raster's header is intact"))?;
        let (reader, current) = first.open(&mut input, &map, settings)?;
        let mut decoder = Self::at(input, Records::new(reader, settings), current, settings);
        decoder.catalog = Some(Catalog { map, rasters });
        Ok((decoder, damage))
    }

    /// Runs `body` with the current stream's catalog, and puts the input back where it was.
    fn seeking<T>(&mut self, body: impl FnOnce(&mut Self, &Catalog) -> Result<T>) -> Result<T> {
        let position = self.input.stream_position()?;
        let catalog = match self.catalog.take() {
            Some(catalog) => Ok(catalog),
            None if self.broken => Err(Error::invalid("an earlier call to this decoder failed")),
            None => {
                let start = position.saturating_sub(self.records.reader.position());
                let map = Map::read(&mut self.input, start).map_err(Error::from);
                map.and_then(|map| Catalog::new(&mut self.input, map))
            }
        };
        let result = catalog.and_then(|catalog| {
            let result = body(self, &catalog);
            self.catalog = Some(catalog);
            result
        });
        self.input.seek(SeekFrom::Start(position))?;
        result
    }

    /// Fills `out` with a region of the current raster, reading only the tiles that it touches.
    pub fn read_region(&mut self, region: Region, out: ViewMut<'_>) -> Result<()> {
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
        self.seeking(|Self { input, settings, current, damage, .. }, Catalog { map, rasters }| {
            let found = rasters
                .binary_search_by_key(&current.record.start, |raster| raster.first.range().start);
            let Listed { first, tiles, .. } =
                &rasters[found.map_err(|_| Error::corrupt("the index is wrong"))?];
            read_region(current.next, region, out, (settings, 0), damage, &mut |number| {
                if first.kind() == Some(Kind::Solo) {
                    let tile = open_raster(map.record(input, *first, settings.memory)?);
                    return Ok((first.range(), tile.map(|(_, tile)| tile.unwrap_or_default())));
                }
                let Some(&entry) = tiles.get(number) else {
                    return Ok((
                        map.stream_len()..map.stream_len(),
                        Err(ContainerError::Truncated.into()),
                    ));
                };
                Ok((
                    entry.range(),
                    map.record(input, entry, settings.memory)?.into_payload().map_err(Error::from),
                ))
            })
        })
    }

    /// Like [`read_region`](Self::read_region), but gives zeros for damaged tiles and lists them.
    pub fn salvage_region(&mut self, region: Region, out: ViewMut<'_>) -> Result<Vec<Damage>> {
        self.settings.salvage = true;
        let result = self.read_region(region, out);
        self.settings.salvage = false;
        let damage = std::mem::take(&mut self.damage);
        result.map(|()| damage)
    }

    /// The headers of all rasters in the current stream.
    pub fn headers(&mut self) -> Result<Vec<Header>> {
        self.seeking(|Self { input, settings, current, .. }, Catalog { map, rasters }| {
            let header = |&Listed { first: entry, spare, .. }: &Listed| match spare {
                Some(header) => Ok(header),
                None if entry.range() == current.record => Ok(current.next.header),
                None => Ok(open_raster(map.record(input, entry, settings.memory)?)?.0),
            };
            rasters.iter().map(header).collect()
        })
    }

    /// Moves to the start of raster `number` of the current stream.
    pub fn select_raster(&mut self, number: usize) -> Result<()> {
        self.seeking(|_, _| Ok(()))?;
        let found = self
            .catalog
            .as_ref()
            .and_then(|catalog| Some((&catalog.map, catalog.rasters.get(number)?)));
        let (map, raster) = found
            .ok_or_else(|| Error::invalid(format_args!("the archive has no raster {number}")))?;
        self.broken = true;
        (self.records.reader, self.current) = raster.open(&mut self.input, map, &self.settings)?;
        self.broken = false;
        Ok(())
    }
}
