//! Reads a stream's records in order, and says what each is.

use std::io::Read;
use std::ops::Range;

use imgz_bits::ByteReader;
use imgz_container::{ContainerError, Content, Kind, Reader, Record};

use crate::tile::Place;
use crate::{Bound, DecodeSettings, Decoding, Error, Header, Result};

/// Opens the stream that follows another, if there is one.
pub fn next_stream(input: &mut dyn Read) -> Result<Option<Reader>> {
    Reader::open(input).map_err(|error| match error {
        ContainerError::NotImgz => Error::corrupt("other data follows its end"),
        error => error.into(),
    })
}

/// Reads the payload of a `Bound` record.
pub fn read_bound(payload: &[u8]) -> Result<Bound> {
    Bound::from_bytes(payload).ok_or_else(|| match payload {
        &[kind @ (2..), ..] => Error::unsupported("kind of bound", kind),
        _ => Error::corrupt("its bound has the wrong length"),
    })
}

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

/// What comes next in a stream.
pub enum Event {
    /// A raster begins, in the record at this range. Its tiles follow.
    Raster(Header, Range<u64>),
    /// The next tile of the last raster.
    Tile(Decoding),
    /// A record that is no part of a raster. It may be damaged.
    Other(Kind, Record),
}

/// A position in one stream. The input is passed to each call.
pub struct Records {
    reader: Reader,
    max_len: usize,
    /// The rasters so far, and the next tile while one is open.
    rasters: usize,
    next: Option<Place>,
    /// The tile that came in one record with its raster's header.
    solo: Option<Decoding>,
}

impl Records {
    /// Goes on from a stream's preamble.
    pub fn new(reader: Reader, settings: &DecodeSettings) -> Self {
        Self::after(reader, 0, settings)
    }

    /// Goes on from a reader that has this many rasters behind it.
    pub(crate) fn after(reader: Reader, rasters: usize, settings: &DecodeSettings) -> Self {
        Self { reader, max_len: settings.memory, rasters, next: None, solo: None }
    }

    /// What the stream holds.
    pub fn content(&self) -> Content {
        self.reader.content()
    }

    /// The bytes of this stream that have been read.
    pub fn position(&self) -> u64 {
        self.reader.position()
    }

    /// Begins a raster. `solo` is its tile, if it has only one.
    pub(crate) fn begin(
        &mut self,
        header: Header,
        range: Range<u64>,
        solo: Option<Result<Vec<u8>>>,
    ) {
        let place = Place::new(header, self.rasters, 0);
        self.rasters += 1;
        self.next = solo.is_none().then_some(place);
        self.solo = solo.map(|payload| Decoding::new(place, range, payload));
    }

    /// The next event, or `None` after the stream's last record.
    pub fn read(&mut self, input: &mut dyn Read) -> Result<Option<Event>> {
        if let Some(tile) = self.solo.take() {
            return Ok(Some(Event::Tile(tile)));
        }
        let Some(record) = self.reader.read(input, self.max_len)? else {
            return self.end_raster().map(|()| None);
        };
        let range = record.range();
        match (record.kind(), self.next) {
            (Some(Kind::Raster | Kind::Solo), _) => {
                let (header, solo) = open_raster(record)?;
                self.end_raster()?;
                self.begin(header, range.clone(), solo.map(Ok));
                Ok(Some(Event::Raster(header, range)))
            }
            (Some(Kind::Tile), Some(place)) => {
                let number = place.number + 1;
                self.next = (number < place.header.tiles()).then_some(Place { number, ..place });
                let payload = record.into_payload()?;
                Ok(Some(Event::Tile(Decoding::new(place, range, Ok(payload)))))
            }
            (Some(Kind::Tile) | None, _) => {
                record.into_payload()?;
                Err(Error::corrupt("a record is out of place"))
            }
            (Some(kind), _) => Ok(Some(Event::Other(kind, record))),
        }
    }

    /// A file's raster may end after any band, since its source may have ended there.
    fn end_raster(&mut self) -> Result<()> {
        let Some(Place { header, number, .. }) = self.next.take() else { return Ok(()) };
        let is_at_band_end = number > 0 && number.is_multiple_of(header.band_tiles());
        if is_at_band_end && self.content() != Content::Rasters {
            return Ok(());
        }
        Err(Error::corrupt("tiles are missing"))
    }
}
