//! Streams to files.

use std::collections::VecDeque;
use std::hash::Hasher;
use std::io::{BufReader, BufWriter, Read, Seek, Write};

use imgz_bits::ByteReader;
use imgz_container::{ContainerError, Content, Kind, Map, Reader, Record};
use imgz_engine::{
    Damage, DecodeSettings, Error, Header, Loss, Result, Sink, Tally, next_stream, read_spares,
    walk,
};
use imgz_layout::{JoinError, Joiner, ReadSeek, Step};
use imgz_raster::Shape;
use twox_hash::XxHash3_64;

use crate::Report;
use crate::general::Unpacker;

const BUFFER_BYTES: usize = 64 << 10;

/// Restores every stream of `input` in turn.
pub fn decompress(
    input: &mut dyn Read,
    out: &mut dyn Write,
    settings: &DecodeSettings,
) -> Result<Report> {
    let (input, out) =
        (&mut BufReader::new(input), &mut BufWriter::with_capacity(BUFFER_BYTES, out));
    let mut next = Reader::open(input)?;
    let mut total: Option<Report> = None;
    while let Some(mut reader) = next {
        let (content, settings) = (reader.content(), remaining(settings, total.as_ref()));
        let records = &mut || Ok(reader.read(input, settings.memory)?);
        let mut report = stream(records, &[], content, out, &settings)?;
        report.archive_len = reader.position();
        add(&mut total, report);
        next = next_stream(input)?;
    }
    out.flush()?;
    Ok(total.ok_or(ContainerError::Truncated)?)
}

/// Restores what can be restored, and lists the rest in the report.
pub fn salvage(
    input: &mut dyn ReadSeek,
    out: &mut dyn Write,
    settings: &DecodeSettings,
) -> Result<Report> {
    let (input, out) =
        (&mut BufReader::new(input), &mut BufWriter::with_capacity(BUFFER_BYTES, out));
    let (mut start, end) = (input.stream_position()?, input.seek(std::io::SeekFrom::End(0))?);
    let mut total: Option<Report> = None;
    loop {
        let (map, preamble) = match (Map::salvage(input, start, settings.memory), &mut total) {
            (Ok(found), _) => found,
            (Err(error @ ContainerError::Io(_)), _) | (Err(error), None) => {
                return Err(error.into());
            }
            (Err(_), Some(total)) => {
                total.tally.damage.push(Damage {
                    bytes: total.archive_len..total.archive_len + (end - start),
                    tile: None,
                });
                break;
            }
        };
        let settings = DecodeSettings { salvage: true, ..remaining(settings, total.as_ref()) };
        let spares = read_spares(input, &map, settings.memory);
        let mut entries = map.entries().iter();
        let records = &mut || -> Result<Option<Record>> {
            for &entry in entries.by_ref() {
                let record = map.record(input, entry, settings.memory)?;
                if record.kind().is_some() || !record.is_intact() {
                    return Ok(Some(record));
                }
            }
            if map.is_complete() { Ok(None) } else { Err(ContainerError::Truncated.into()) }
        };
        let mut report = stream(records, &spares, map.content(), out, &settings)?;
        report.tally.damage.splice(..0, preamble.map(|bytes| Damage { bytes, tile: None }));
        add(&mut total, Report { archive_len: map.stream_len(), ..report });
        start += map.stream_len();
        if start >= end || !map.is_complete() {
            break;
        }
    }
    out.flush()?;
    Ok(total.ok_or(ContainerError::Truncated)?)
}

fn remaining(settings: &DecodeSettings, done: Option<&Report>) -> DecodeSettings {
    DecodeSettings {
        output: settings.output - done.map_or(0, |done| done.file_len),
        ..settings.clone()
    }
}

fn add(total: &mut Option<Report>, report: Report) {
    match total {
        Some(total) => total.append(report),
        None => *total = Some(report),
    }
}

/// Restores one stream.
pub(crate) fn stream(
    records: &mut dyn FnMut() -> Result<Option<Record>>,
    spares: &[Header],
    content: Content,
    out: &mut dyn Write,
    settings: &DecodeSettings,
) -> Result<Report> {
    let mut restorer = Restorer {
        settings,
        output: Output { out, hasher: XxHash3_64::new(), len: 0 },
        report: Report::new(content),
        unpacker: Unpacker::default(),
        joiner: Joiner::default(),
        steps: VecDeque::new(),
        steps_done: 0,
        steps_held: 0,
        rows: Vec::new(),
        has_summary: false,
        has_stopped: false,
        guessed_at: None,
    };
    let mut tally = Tally::default();
    walk(records, spares, settings, &mut restorer, &mut tally)?;
    if let Some(start) = restorer.guessed_at.filter(|_| restorer.has_stopped) {
        tally.damage.push(Damage { bytes: start..start, tile: None });
    }
    let is_whole =
        if content == Content::Rasters { !tally.shapes.is_empty() } else { restorer.has_summary };
    if !is_whole && tally.damage.is_empty() {
        return Err(Error::corrupt("its last records are missing"));
    }
    Ok(Report { file_len: restorer.output.len, tally, ..restorer.report })
}

struct Output<'a> {
    out: &'a mut dyn Write,
    hasher: XxHash3_64,
    len: u64,
}

impl Output<'_> {
    fn write(&mut self, bytes: &[u8], settings: &DecodeSettings) -> Result<()> {
        self.len += bytes.len() as u64;
        settings.check_output(self.len)?;
        self.hasher.write(bytes);
        Ok(self.out.write_all(bytes)?)
    }
}

struct Restorer<'a> {
    settings: &'a DecodeSettings,
    output: Output<'a>,
    report: Report,
    unpacker: Unpacker,
    joiner: Joiner,
    /// Records of steps that wait for rows, how far the first has been run, and their total size.
    steps: VecDeque<Vec<u8>>,
    steps_done: usize,
    steps_held: usize,
    /// The first rows of a span whose last ones are in a later band.
    rows: Vec<u8>,
    has_summary: bool,
    /// Set in a salvage once it is no longer known what comes next in the file.
    has_stopped: bool,
    /// The first record whose shape a salvage had to guess.
    guessed_at: Option<u64>,
}

impl Restorer<'_> {
    /// Runs steps until one needs rows that `band` does not have. All of `band` must be used.
    fn run(&mut self, mut band: Option<(Shape, &[u8])>) -> Result<()> {
        let Self { settings, output, joiner, .. } = self;
        while let Some(record) = self.steps.front() {
            let mut steps = ByteReader::new(&record[self.steps_done..]);
            if steps.rest().is_empty() {
                self.steps_held -= record.len();
                self.steps_done = 0;
                self.steps.pop_front();
                continue;
            }
            match Step::read(&mut steps).map_err(|error| explain(error, settings))? {
                Step::Copy(bytes) => output.write(bytes, settings)?,
                Step::Span { rows, body } => {
                    let Some((raster, band)) = band.as_mut().filter(|(_, band)| !band.is_empty())
                    else {
                        break;
                    };
                    let window =
                        Shape::new(raster.width(), rows, raster.channels(), raster.sample_type())
                            .map_err(Error::corrupt)?;
                    let missing =
                        window.byte_len().checked_sub(self.rows.len()).ok_or_else(misfit)?;
                    let mut rows = band.split_off(..missing.min(band.len())).unwrap_or_default();
                    let mut held = self.steps_held;
                    if rows.len() < window.byte_len() {
                        held = held.saturating_add(window.byte_len());
                        settings.check_memory(held)?;
                        self.rows.extend_from_slice(rows);
                        if rows.len() < missing {
                            break;
                        }
                        rows = &self.rows;
                    }
                    let mut failure = None;
                    let write = &mut |bytes: &[u8]| {
                        output
                            .write(bytes, settings)
                            .map_err(|error| failure = Some(error))
                            .map_err(|()| JoinError::Output)
                    };
                    let joined =
                        joiner.join(body, window, rows, settings.check_memory(held)?, write);
                    joined.map_err(|error| failure.unwrap_or_else(|| explain(error, settings)))?;
                    self.rows.clear();
                }
            }
            self.steps_done = record.len() - steps.rest().len();
        }
        if band.is_some_and(|(_, band)| !band.is_empty()) { Err(misfit()) } else { Ok(()) }
    }

    /// Like [`run`](Self::run). After a guess, steps that do not fit show that it was wrong.
    fn advance(&mut self, band: Option<(Shape, &[u8])>) -> Result<()> {
        match self.run(band) {
            Err(error) if error.is_damage() && self.guessed_at.is_some() => self.has_stopped = true,
            result => result?,
        }
        Ok(())
    }

    fn check_summary(&mut self, payload: &[u8]) -> Result<()> {
        let (len, hash) = self.report.read_summary(payload)?;
        self.has_summary = true;
        let fits = self.steps.is_empty() && len == self.output.len;
        self.has_stopped |= !fits && self.guessed_at.is_some();
        let is_right = fits && (hash == self.output.hasher.finish() || cfg!(fuzzing));
        if is_right || self.has_stopped || self.joiner.lenient {
            return Ok(());
        }
        Err(Error::corrupt("the restored file differs from the one that was compressed"))
    }
}

fn misfit() -> Error {
    Error::corrupt("its rows and its steps do not agree")
}

fn explain(error: JoinError, settings: &DecodeSettings) -> Error {
    match error {
        JoinError::Unknown(field, value) => Error::unsupported(field, value),
        JoinError::TooLarge(len) => settings.over_memory(len),
        error => Error::corrupt(error),
    }
}

impl Sink for Restorer<'_> {
    fn rows(&mut self, header: &Header, rows: &[u8]) -> Result<()> {
        match self.report.content {
            _ if self.has_stopped => Ok(()),
            Content::Rasters => self.output.write(rows, self.settings),
            _ => self.advance(Some((header.shape, rows))),
        }
    }

    fn record(&mut self, kind: Kind, payload: Vec<u8>) -> Result<()> {
        if self.has_summary || self.report.content == Content::Rasters {
            return Err(Error::corrupt("a record is out of place"));
        } else if kind == Kind::Summary {
            return self.check_summary(&payload);
        } else if self.has_stopped {
            return Ok(());
        }
        let bytes = self.unpacker.unpack(payload, self.settings, self.steps_held)?;
        if self.report.content == Content::Bytes {
            return self.output.write(&bytes, self.settings);
        }
        self.steps_held += bytes.len();
        self.steps.push_back(bytes);
        self.advance(None)
    }

    fn lost(&mut self, loss: Loss) {
        match loss {
            Loss::Tile => self.joiner.lenient = true,
            // Bare samples have no steps and no summary to show a wrong guess.
            Loss::Solo(start) if self.report.content != Content::Rasters && !self.has_stopped => {
                self.guessed_at.get_or_insert(start);
            }
            Loss::Solo(_) | Loss::Record => self.has_stopped = true,
        }
    }
}
