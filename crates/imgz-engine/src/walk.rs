//! Decodes a whole stream in order, overlapping reading, decoding and writing.

use std::io::Read;
use std::ops::Range;

use imgz_bits::ByteReader;
use imgz_container::{ContainerError, Kind, Reader, Record};
use imgz_raster::{View, ViewMut};

use crate::header::within;
use crate::limits::refit;
use crate::pool::with_pool;
use crate::records::open_raster;
use crate::tile::{Decoding, Place};
use crate::{Damage, DecodeSettings, Error, Header, Result, Tally};

/// More than any level puts into one tile, so that a damaged header cannot ask for much.
const MAX_GUESSED_BYTES: usize = 128 << 20;

/// Takes what a stream holds, in the stream's order.
pub trait Sink {
    /// The next packed rows of a raster.
    fn rows(&mut self, header: &Header, rows: &[u8]) -> Result<()>;
    /// A `Bytes` or `Summary` record.
    fn record(&mut self, kind: Kind, payload: Vec<u8>) -> Result<()>;
    /// In a salvage: something could not be read.
    fn lost(&mut self, loss: Loss);
}

/// What a salvage could not read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Loss {
    /// A tile, which becomes zeros.
    Tile,
    /// The `Solo` record at this position. Zeros follow in the shape that its header seems to give.
    Solo(u64),
    /// Some other record, without which it is not known what comes next.
    Record,
}

/// Opens the stream that follows another, if there is one.
pub fn next_stream(input: &mut dyn Read) -> Result<Option<Reader>> {
    Reader::open(input).map_err(|error| match error {
        ContainerError::NotImgz => Error::corrupt("other data follows its end"),
        error => error.into(),
    })
}

enum Item {
    Tile(Decoding),
    Record(Kind, Vec<u8>),
    /// The tile of a damaged `Solo` record, whose header may be wrong.
    Guess(Decoding),
    /// A damaged record, and whether the stream makes sense without it.
    Lost(Range<u64>, bool),
}

/// Puts decoded tiles together into bands.
struct Assembler<'a> {
    sink: &'a mut dyn Sink,
    salvage: bool,
    band: Vec<u8>,
    damage: Vec<Damage>,
}

impl Assembler<'_> {
    fn take(&mut self, item: Item) -> Result<()> {
        match item {
            Item::Tile(tile) => self.place(tile)?,
            Item::Guess(tile) => {
                self.sink.lost(Loss::Solo(tile.range.start));
                self.place(tile)?;
            }
            Item::Record(kind, payload) => self.sink.record(kind, payload)?,
            Item::Lost(bytes, harmless) => {
                self.damage.push(Damage { bytes, tile: None });
                if !harmless {
                    self.sink.lost(Loss::Record);
                }
            }
        }
        Ok(())
    }

    fn place(&mut self, tile: Decoding) -> Result<()> {
        let (place, is_lost) = (tile.place, tile.bytes.is_err());
        let samples = tile.finish(self.salvage, &mut self.damage)?;
        if is_lost {
            self.sink.lost(Loss::Tile);
        }
        let Place { header, number, .. } = place;
        let tiles = header.band_tiles();
        if tiles == 1 {
            return self.sink.rows(&header, &samples);
        }
        let first = number / tiles * tiles;
        let (band, shape) = header.cover(first..first + tiles);
        refit(&mut self.band, shape.byte_len())?;
        ViewMut::packed(&mut self.band, shape)?
            .crop(within(header.tile_region(number), band))?
            .copy_from(View::packed(&samples, place.shape())?)?;
        if number + 1 == first + tiles {
            self.sink.rows(&header, &self.band)?;
        }
        Ok(())
    }
}

/// Sorts records into tiles of rasters and the rest.
struct Sorter<'a> {
    settings: &'a DecodeSettings,
    spares: &'a [Header],
    tally: &'a mut Tally,
    /// The next tile, while a raster is open.
    next: Option<Place>,
    rasters: usize,
    /// Whether tiles are being skipped because their raster's header is lost.
    orphans: bool,
    samples: u64,
    band_bytes: usize,
}

impl Sorter<'_> {
    fn sort(&mut self, record: Record) -> Result<Option<Item>> {
        let range = record.range();
        let out_of_place = || Error::corrupt("a record is out of place");
        let (kind, result) = match (record.kind(), self.next) {
            (Some(kind @ (Kind::Bytes | Kind::Summary)), _) => (
                kind,
                record
                    .into_payload()
                    .map(|payload| Some(Item::Record(kind, payload)))
                    .map_err(Error::from),
            ),
            (Some(kind @ (Kind::Note | Kind::Index | Kind::Spares)), None) => {
                (kind, record.into_payload().map(|_| None).map_err(Error::from))
            }
            // A damaged record where a tile is due is that tile, whatever its kind now says.
            (kind, Some(place)) => {
                let payload = record.into_payload().map_err(Error::from);
                if payload.is_ok() && kind != Some(Kind::Tile) {
                    return Err(out_of_place());
                }
                return self.tile(place, range, payload).map(Some);
            }
            (Some(kind @ (Kind::Raster | Kind::Solo)), None) => (kind, self.open(record)),
            (_, None) => match record.into_payload() {
                Ok(_) if self.orphans => return Ok(None),
                Ok(_) => return Err(out_of_place()),
                Err(error) => (Kind::Raster, Err(error.into())),
            },
        };
        match result {
            Err(error) if self.settings.salvage && error.is_damage() => {
                self.orphans |= kind == Kind::Raster;
                Ok(Some(Item::Lost(range, matches!(kind, Kind::Note | Kind::Index | Kind::Spares))))
            }
            result => result,
        }
    }

    /// The header of a damaged `Solo` record in a salvage without spares. It is a few bytes of
    /// many, so it is most likely right, and with it what follows finds its place.
    fn guess(&mut self, record: &Record) -> Option<Header> {
        let is_wanted = self.settings.salvage && record.kind() == Some(Kind::Solo);
        let payload = record.damaged_payload().filter(|_| is_wanted)?;
        let header = Header::read(&mut ByteReader::new(payload), true).ok()?;
        let len = header.shape.byte_len();
        let samples = self.samples.saturating_add(len as u64);
        if len > MAX_GUESSED_BYTES.min(self.settings.memory) || samples > self.settings.output {
            return None;
        }
        self.samples = samples;
        Some(header)
    }

    fn open(&mut self, record: Record) -> Result<Option<Item>> {
        let range = record.range();
        let spare = self.spares.get(self.rasters).copied().filter(|_| !record.is_intact());
        self.rasters += 1;
        if spare.is_none()
            && let Some(header) = self.guess(&record)
        {
            let place = Place { header, raster: self.rasters - 1, number: 0, preview: false };
            let bytes = record.into_payload().map_err(Error::from);
            self.tally.shapes.push(header.picture());
            return Ok(Some(Item::Guess(Decoding::new(place, range, bytes))));
        }
        let (header, solo) = match spare {
            Some(header) => {
                (header, (header.tiles() == 1).then(|| record.into_payload().map_err(Error::from)))
            }
            None => open_raster(record).map(|(header, solo)| (header, solo.map(Ok)))?,
        };
        self.samples = self.samples.saturating_add(header.shape.byte_len() as u64);
        self.settings.check_output(self.samples)?;
        let band = header.cover(0..header.band_tiles()).1.byte_len();
        self.band_bytes = if header.band_tiles() > 1 { band } else { 0 };
        self.tally.shapes.push(header.picture());
        let place = Place { header, raster: self.rasters - 1, number: 0, preview: false };
        self.settings.check_memory(self.band_bytes.saturating_add(place.shape().byte_len()))?;
        (self.next, self.orphans) = (Some(place), false);
        match solo {
            Some(payload) => self.tile(place, range, payload).map(Some),
            None => Ok(spare.map(|_| Item::Lost(range, true))),
        }
    }

    fn tile(&mut self, place: Place, range: Range<u64>, bytes: Result<Vec<u8>>) -> Result<Item> {
        let number = place.number + 1;
        self.next = (number < place.header.tiles()).then_some(Place { number, ..place });
        if let Ok([codec, ..]) = bytes.as_deref() {
            self.tally.count(*codec);
        }
        let tile = Decoding::new(place, range, bytes);
        self.settings.check_memory(self.band_bytes.saturating_add(tile.cost()))?;
        Ok(Item::Tile(tile))
    }
}

/// Decodes every record that `records` yields into `sink`, and adds what it finds to `tally`.
/// In a salvage, `spare_headers` stand in for damaged ones.
pub fn walk(
    records: &mut dyn FnMut() -> Result<Option<Record>>,
    spare_headers: &[Header],
    settings: &DecodeSettings,
    sink: &mut dyn Sink,
    tally: &mut Tally,
) -> Result<()> {
    let mut assembler =
        Assembler { sink, salvage: settings.salvage, band: Vec::new(), damage: Vec::new() };
    let mut sorter = Sorter {
        settings,
        spares: spare_headers,
        tally,
        next: None,
        rasters: 0,
        orphans: false,
        samples: 0,
        band_bytes: 0,
    };
    let deliver = &mut |item| assembler.take(item);
    let work = |workspace: &mut _, tile| Item::Tile(Decoding::run(workspace, tile));
    with_pool(settings.threads, work, |pool| {
        let mut end = 0;
        let mut broke_off = false;
        loop {
            let item = if broke_off {
                // The band that was begun is finished with zeros, to bring out its intact tiles.
                match sorter.next.filter(|place| place.number % place.header.band_tiles() != 0) {
                    Some(place) => Ok(Some(sorter.tile(
                        place,
                        end..end,
                        Err(ContainerError::Truncated.into()),
                    )?)),
                    None => break pool.pass(Item::Lost(end..end, false), 0, deliver)?,
                }
            } else {
                match records() {
                    Ok(Some(record)) => {
                        end = record.range().end;
                        sorter.sort(record)
                    }
                    Ok(None) if sorter.next.is_some() => Err(Error::corrupt("tiles are missing")),
                    Ok(None) => break,
                    Err(error) => Err(error),
                }
            };
            match item {
                Ok(Some(Item::Tile(tile))) => {
                    pool.allow(
                        tile.place.header.band_tiles().min(256),
                        settings.check_memory(sorter.band_bytes)?,
                    );
                    let cost = tile.cost();
                    pool.submit(tile.with_buffer(), cost, deliver)?;
                }
                Ok(Some(item)) => {
                    let cost = if let Item::Record(_, payload) = &item { payload.len() } else { 0 };
                    pool.pass(item, cost, deliver)?;
                }
                Ok(None) => {}
                Err(error) if settings.salvage && error.is_damage() => broke_off = true,
                Err(error) => return Err(error),
            }
        }
        pool.drain(deliver)
    })?;
    sorter.tally.damage.append(&mut assembler.damage);
    Ok(())
}
