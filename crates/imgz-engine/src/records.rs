//! Reads a stream's rasters and their tiles in order.

use std::io::Read;
use std::ops::Range;

use imgz_bits::ByteReader;
use imgz_container::{ContainerError, Content, Kind, Reader, Record};

use crate::region::Fetched;
use crate::tile::Place;
use crate::{DecodeSettings, Error, Header, Result};

/// Splits a `Raster` or `Solo` record into the header and, for the second, the tile.
pub(crate) fn open_raster(record: Record) -> Result<(Header, Option<Vec<u8>>)> {
    let solo = record.kind() == Some(Kind::Solo);
    let mut payload = record.into_payload()?;
    let mut bytes = ByteReader::new(&payload);
    let header = Header::read(&mut bytes, solo)?;
    if !solo && !bytes.rest().is_empty() {
        return Err(Error::corrupt("a raster's header contradicts itself"));
    }
    let header_len = payload.len() - bytes.rest().len();
    payload.drain(..header_len);
    Ok((header, solo.then_some(payload)))
}

/// The raster being read.
pub(crate) struct Current {
    /// Its header, its number, and the next tile that reading in order meets.
    pub next: Place,
    pub record: Range<u64>,
    pub solo: Option<Vec<u8>>,
    pub rows_left: usize,
    /// Decoded rows, of which the last `buffered` are still to be delivered.
    pub band: Vec<u8>,
    pub buffered: usize,
}

impl Current {
    pub fn open(record: Record, raster: usize, settings: &DecodeSettings) -> Result<Self> {
        let range = record.range();
        Self::new(open_raster(record)?, range, raster, settings)
    }

    pub fn new(
        (header, solo): (Header, Option<Vec<u8>>),
        range: Range<u64>,
        raster: usize,
        settings: &DecodeSettings,
    ) -> Result<Self> {
        let picture = header.picture();
        let rows_left = picture.height() * picture.frames();
        let next = Place { header, raster, number: 0, preview: false };
        settings.check_memory(next.shape().byte_len())?;
        Ok(Self { next, record: range, solo, rows_left, band: Vec::new(), buffered: 0 })
    }
}

/// Reads records in order, keeping notes and passing over those that rebuild a file.
pub(crate) struct Records {
    pub reader: Reader,
    pub note: Vec<u8>,
    max_len: usize,
    /// Damage in a record that no raster needs. It is reported at the stream's end.
    deferred: Option<ContainerError>,
}

impl Records {
    pub fn new(reader: Reader, settings: &DecodeSettings) -> Self {
        Self { reader, note: Vec::new(), max_len: settings.memory, deferred: None }
    }

    fn next(&mut self, input: &mut dyn Read) -> Result<Option<Record>> {
        while let Some(record) = self.reader.read(input, self.max_len)? {
            match record.kind() {
                Some(Kind::Note) => self.note = record.into_payload()?,
                Some(Kind::Bytes | Kind::Summary | Kind::Index | Kind::Spares) => {
                    self.deferred = self.deferred.take().or(record.into_payload().err());
                }
                _ => return Ok(Some(record)),
            }
        }
        self.deferred.take().map_or(Ok(None), |error| Err(error.into()))
    }

    /// The next record, which must be a tile, or else a raster's header.
    pub fn expect(&mut self, input: &mut dyn Read, tile: bool) -> Result<Option<Record>> {
        let Some(record) = self.next(input)? else {
            return if tile { Err(Error::corrupt("tiles are missing")) } else { Ok(None) };
        };
        match (record.kind(), tile) {
            (Some(Kind::Tile), true) | (Some(Kind::Raster | Kind::Solo), false) => Ok(Some(record)),
            _ => Err(record
                .into_payload()
                .map_or_else(Error::from, |_| Error::corrupt("a record is out of place"))),
        }
    }

    pub fn tile(&mut self, input: &mut dyn Read) -> Result<Fetched> {
        let record = self.expect(input, true)?.ok_or(ContainerError::Truncated)?;
        Ok((record.range(), record.into_payload().map_err(Error::from)))
    }

    pub fn first_raster(
        &mut self,
        input: &mut dyn Read,
        settings: &DecodeSettings,
    ) -> Result<Current> {
        let no_raster =
            || Error::invalid("the archive holds no raster: its file was not coded as an image");
        if self.reader.content() == Content::Bytes {
            return Err(no_raster());
        }
        Current::open(self.expect(input, false)?.ok_or_else(no_raster)?, 0, settings)
    }
}
