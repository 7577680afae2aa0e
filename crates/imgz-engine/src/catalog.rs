//! Finds a stream's rasters and their tiles by seeking.

use std::io::{Read, Seek, SeekFrom};

use imgz_bits::ByteReader;
use imgz_container::{ContainerError, Entry, Kind, Map, Reader};

use crate::records::Current;
use crate::{DecodeSettings, Error, Header, Result};

/// The records of one stream, sorted by raster.
pub(crate) struct Catalog {
    pub map: Map,
    pub rasters: Vec<Listed>,
}

/// One raster's records.
pub(crate) struct Listed {
    /// Its place among all the stream's rasters, which its tiles' hashes depend on.
    pub number: usize,
    pub first: Entry,
    pub tiles: Vec<Entry>,
    /// In a salvage, the header that stands in for a damaged first record.
    pub spare: Option<Header>,
}

impl Catalog {
    pub fn new(input: &mut (impl Read + Seek), map: Map) -> Result<Self> {
        let mut rasters: Vec<Listed> = Vec::new();
        for &entry in map.entries() {
            match (entry.kind(), rasters.last_mut()) {
                (Some(Kind::Raster | Kind::Solo), _) => {
                    let number = rasters.len();
                    rasters.push(Listed { number, first: entry, tiles: Vec::new(), spare: None });
                }
                (Some(Kind::Tile), Some(raster)) => raster.tiles.push(entry),
                // Fails if the record is intact and may not be skipped.
                (None, _) => drop(map.record(input, entry, 1 << 20)?),
                _ => {}
            }
        }
        Ok(Self { map, rasters })
    }
}

impl Listed {
    /// Opens the raster, and returns a reader that stands after its first record.
    pub fn open(
        &self,
        input: &mut (impl Read + Seek),
        map: &Map,
        settings: &DecodeSettings,
    ) -> Result<(Reader, Current)> {
        let range = self.first.range();
        let Some(header) = self.spare else {
            let mut reader = map.reader_at(input, self.first)?;
            let record = reader.read(input, settings.memory)?.ok_or(ContainerError::Truncated)?;
            if record.is_intact() && record.kind() != self.first.kind() {
                return Err(Error::corrupt("the index is wrong"));
            }
            return Ok((reader, Current::open(record, self.number, settings)?));
        };
        let next = map.entries().partition_point(|entry| entry.range().start < range.end);
        let next = *map.entries().get(next).ok_or(ContainerError::Truncated)?;
        let solo = (header.tiles() == 1).then(Vec::new);
        let current = Current::new((header, solo), range, self.number, settings)?;
        Ok((map.reader_at(input, next)?, current))
    }
}

/// Reads a raster's header, and the first byte of its tile if it has only one, without the rest of
/// the record and so without its checksum.
pub fn peek_raster(
    input: &mut (impl Read + Seek),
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
