//! Finds a stream's rasters and their tiles by seeking. A salvage reads through this too.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use imgz_bits::ByteReader;
use imgz_container::{ContainerError, Content, Entry, Kind, Map};
use imgz_jobs::refit;
use imgz_raster::{Region, ViewMut};

use crate::records::open_raster;
use crate::region::Reading;
use crate::spares::read_spares;
use crate::tile::{Place, source_was_damaged};
use crate::{Cache, Damage, DecodeSettings, Decoding, Error, Header, Records, Result};

/// More than any level puts into one tile, so that a damaged header cannot ask for much.
const MAX_GUESSED_BYTES: usize = 128 << 20;

/// The records of one stream, sorted by raster.
pub struct Catalog {
    map: Map,
    rasters: Vec<Listed>,
    /// The copies of the headers, once they have been looked for.
    spares: Option<Vec<Header>>,
    max_len: usize,
}

/// One raster's records.
struct Listed {
    first: Entry,
    tiles: Vec<Entry>,
}

impl Catalog {
    /// Sorts the map's records.
    pub fn new(
        input: &mut (impl Read + Seek + ?Sized),
        map: Map,
        settings: &DecodeSettings,
    ) -> Result<Self> {
        let mut rasters: Vec<Listed> = Vec::new();
        for &entry in map.entries() {
            match (entry.kind(), rasters.last_mut()) {
                (Some(Kind::Raster | Kind::Solo), _) => {
                    rasters.push(Listed { first: entry, tiles: Vec::new() });
                }
                (Some(Kind::Tile), Some(raster)) => raster.tiles.push(entry),
                // Fails if the record is intact and may not be skipped.
                (None, _) => drop(map.record(input, entry, settings.memory)?),
                _ => {}
            }
        }
        Ok(Self { map, rasters, spares: None, max_len: settings.memory })
    }

    /// Where all the stream's records lie.
    pub fn map(&self) -> &Map {
        &self.map
    }

    /// The number of rasters.
    pub fn rasters(&self) -> usize {
        self.rasters.len()
    }

    /// The number of tiles of a raster that have a record.
    pub fn tiles(&self, raster: usize) -> usize {
        self.rasters[raster].tiles.len().max(self.is_solo(raster).into())
    }

    fn is_solo(&self, raster: usize) -> bool {
        self.rasters[raster].first.kind() == Some(Kind::Solo)
    }

    /// Where a raster's first record lies, and where its last one ends.
    pub(crate) fn extent(&self, raster: usize) -> (Range<u64>, u64) {
        let Listed { first, tiles } = &self.rasters[raster];
        (first.range(), tiles.last().unwrap_or(first).range().end)
    }

    /// The raster whose first record starts here.
    pub(crate) fn raster_at(&self, start: u64) -> Result<usize> {
        let found = self.rasters.binary_search_by_key(&start, |raster| raster.first.range().start);
        found.map_err(|_| Error::corrupt("the index is wrong"))
    }

    /// The header in a raster's own record.
    pub(crate) fn own_header(
        &self,
        input: &mut (impl Read + Seek + ?Sized),
        raster: usize,
    ) -> Result<Header> {
        Ok(open_raster(self.map.record(input, self.rasters[raster].first, self.max_len)?)?.0)
    }

    /// A raster's header: the copy at the stream's end, which is quick to read, or else its own.
    pub fn header(
        &mut self,
        input: &mut (impl Read + Seek + ?Sized),
        raster: usize,
    ) -> Result<Header> {
        let spares = self.spares.get_or_insert_with(|| read_spares(input, &self.map, self.max_len));
        match spares.get(raster) {
            Some(&header) => Ok(header),
            None => self.own_header(input, raster),
        }
    }

    /// What the header of a damaged `Solo` record seems to be. It is a few bytes of many, so it is
    /// most likely right, and with it what follows finds its place.
    pub fn guess_header(
        &self,
        input: &mut (impl Read + Seek + ?Sized),
        raster: usize,
    ) -> Option<Header> {
        let (header, _) = peek_raster(input, &self.map, self.rasters[raster].first).ok()?;
        let is_small = header.shape.byte_len() <= MAX_GUESSED_BYTES.min(self.max_len / 4);
        (self.is_solo(raster) && is_small).then_some(header)
    }

    /// Moves the input past a raster's first record, and goes on in order from there.
    pub(crate) fn records_from(
        &mut self,
        input: &mut (impl Read + Seek),
        raster: usize,
        settings: &DecodeSettings,
    ) -> Result<(Header, Records)> {
        let (header, first) = (self.header(input, raster)?, self.rasters[raster].first);
        let solo = match header.tiles() {
            1 => Some(self.tile(input, Place::new(header, raster, 0))?.bytes),
            _ => None,
        };
        let mut records = Records::after(self.map.reader_after(input, first)?, raster, settings);
        records.begin(header, first.range(), solo);
        Ok((header, records))
    }

    /// Reads a tile's record. Damage is an error within the tile, for a salvage to go past.
    pub(crate) fn tile(
        &self,
        input: &mut (impl Read + Seek + ?Sized),
        place: Place,
    ) -> Result<Decoding> {
        let (map, Listed { first, tiles }) = (&self.map, &self.rasters[place.raster]);
        let (range, payload) = if self.is_solo(place.raster) {
            let opened = open_raster(map.record(input, *first, self.max_len)?);
            (first.range(), opened.map(|(_, tile)| tile.unwrap_or_default()))
        } else if let Some(&entry) = tiles.get(place.number) {
            let payload = map.record(input, entry, self.max_len)?.into_payload();
            (entry.range(), payload.map_err(Error::from))
        } else {
            let was_cut = map.is_complete() && map.content() != Content::Rasters;
            let error =
                if was_cut { source_was_damaged() } else { ContainerError::Truncated.into() };
            (map.stream_len()..map.stream_len(), Err(error))
        };
        Ok(Decoding::new(place, range, payload))
    }

    /// Fills `out` with a region of a raster's upright picture, which must lie within it. With
    /// `damage`, a tile that cannot be read is listed there and gives zeros.
    pub fn read_region(
        &self,
        input: &mut (impl Read + Seek + ?Sized),
        (raster, header, region): (usize, Header, Region),
        (settings, cache): (&DecodeSettings, &Cache),
        damage: Option<&mut Vec<Damage>>,
        out: ViewMut<'_>,
    ) -> Result<()> {
        let fetch = &mut |number| self.tile(input, Place::new(header, raster, number));
        Reading { header, settings, held: 0, damage, cache: Some((cache, raster)) }
            .picture(region, out, fetch)
    }

    /// Fills `rows` with the stored rows of the band that has these tiles. With `damage`, a tile
    /// that cannot be read is listed there and gives zeros.
    pub fn read_band(
        &self,
        input: &mut (impl Read + Seek + ?Sized),
        (raster, header, tiles): (usize, Header, Range<usize>),
        settings: &DecodeSettings,
        damage: Option<&mut Vec<Damage>>,
        rows: &mut Vec<u8>,
    ) -> Result<()> {
        let (region, shape) = header.cover(tiles);
        let held = if header.band_tiles() > 1 { shape.byte_len() } else { 0 };
        settings.check_memory(shape.byte_len())?;
        refit(rows, shape.byte_len())?;
        let fetch = &mut |number| self.tile(input, Place::new(header, raster, number));
        Reading { header, settings, held, damage, cache: None }.stored(
            region,
            ViewMut::packed(rows, shape)?,
            fetch,
        )
    }
}

/// Reads a raster's header, and the first byte of its tile if it has only one, without the rest of
/// the record and so without its checksum.
pub fn peek_raster(
    input: &mut (impl Read + Seek + ?Sized),
    map: &Map,
    entry: Entry,
) -> Result<(Header, Option<u8>)> {
    let range = entry.payload_range();
    let mut start = vec![0; (range.end - range.start).min(80) as usize];
    input.seek(SeekFrom::Start(map.start() + range.start))?;
    input.read_exact(&mut start).map_err(ContainerError::from)?;
    let mut bytes = ByteReader::new(&start);
    Ok((Header::read(&mut bytes, entry.kind() == Some(Kind::Solo))?, bytes.byte().ok()))
}
