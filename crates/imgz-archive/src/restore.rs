//! Streams to files, from start to end.
//!
//! Tiles and JPEG bodies are decoded on the pool. Their results, and the steps between them, come
//! back in order, and each step runs as soon as its rows are there.

mod stages;

use std::collections::VecDeque;
use std::hash::Hasher;
use std::io::{BufReader, BufWriter, Read, Write};

use imgz_bits::ByteReader;
use imgz_container::{ContainerError, Content, Kind, Reader};
use imgz_engine::{Bands, DecodeSettings, Decoding, Error, Event, Records, Result, next_stream};
use imgz_jobs::{Pool, reserve};
use imgz_layout::{JoinError, Step};
use imgz_raster::Shape;
use twox_hash::XxHash3_64;

use crate::Report;
use crate::general::{CONTINUED, Unpacker};
use crate::jpegs::{self, Unpacking};
pub(crate) use stages::Output;
use stages::Stages;

pub(crate) const BUFFER_BYTES: usize = 64 << 10;

/// Restores every stream of `input` in turn.
pub fn decompress(
    input: &mut dyn Read,
    out: &mut dyn Write,
    settings: &DecodeSettings,
) -> Result<Report> {
    let (input, out) =
        (&mut BufReader::new(input), &mut BufWriter::with_capacity(BUFFER_BYTES, out));
    let first = Reader::open(input)?.ok_or(ContainerError::Truncated)?;
    let mut total = stream(input, first, out, settings)?;
    while let Some(reader) = next_stream(input)? {
        let remaining =
            DecodeSettings { output: settings.output - total.file_len, ..settings.clone() };
        total.append(stream(input, reader, out, &remaining)?);
    }
    out.flush()?;
    Ok(total)
}

/// Restores one stream.
fn stream(
    input: &mut dyn Read,
    reader: Reader,
    out: &mut dyn Write,
    settings: &DecodeSettings,
) -> Result<Report> {
    settings.scope(settings.memory / 2, |pool| {
        let mut restorer = Restorer {
            settings,
            content: reader.content(),
            stages: Stages::new(pool, Output::new(out, settings)),
            unpacker: Unpacker::default(),
            steps_hasher: XxHash3_64::new(),
            jpegs: Vec::new(),
            groups: VecDeque::new(),
            held: 0,
            rows: Vec::new(),
        };
        let mut bands = Bands::default();
        let report =
            read(input, Records::new(reader, settings), pool, settings, &mut |due| match due {
                Due::Tile(tile) => {
                    bands.take(tile, |header, rows| restorer.take_rows(header.shape, rows))
                }
                Due::Jpegs(bodies) => bodies.map(|bodies| restorer.jpegs = bodies),
                Due::Bytes(payload) => restorer.take_bytes(payload),
            })?;
        restorer.finish(&report)?;
        Ok(report)
    })
}

/// A record whose turn has come.
enum Due {
    Tile(Decoding),
    Jpegs(Result<Vec<u8>>),
    Bytes(Vec<u8>),
}

/// Reads the records, has them decoded, and gives them to `sink` in order.
fn read<'env>(
    input: &mut dyn Read,
    mut records: Records,
    pool: &Pool<'_, 'env>,
    settings: &'env DecodeSettings,
    sink: &mut impl FnMut(Due) -> Result<()>,
) -> Result<Report> {
    let (mut report, mut queue) = (Report::new(records.content()), pool.queue());
    let (mut band_cost, mut is_first) = (0, true);
    while let Some(event) = records.read(input)? {
        let is_open = report.hash.is_none();
        let takes_bytes = is_open && report.content != Content::Rasters;
        match event {
            Event::Raster(header, _) if is_open && report.content != Content::Bytes => {
                report.add_raster(&header);
                settings.check_output(report.file_len)?;
                band_cost = Bands::cost(&header);
                queue.set_depth(header.band_tiles());
            }
            Event::Tile(tile) if is_open => {
                tile.count_in(&mut report.tally);
                settings.check_memory(band_cost.saturating_add(tile.cost()))?;
                let (cost, job) = (tile.cost(), tile.job());
                queue.submit(cost, |tools| Due::Tile(job(tools)), sink)?;
            }
            Event::Other(kind, record) => match (kind, record.into_payload()?) {
                (Kind::Bytes, payload) if takes_bytes => {
                    is_first = false;
                    let cost = payload.len();
                    queue.pass(Due::Bytes(payload), cost, sink)?;
                }
                (Kind::Jpegs, payload) if takes_bytes && report.content != Content::Bytes => {
                    payload
                        .first()
                        .into_iter()
                        .for_each(|&method| jpegs::count(&mut report.tally, method));
                    let job = Unpacking::new(payload, is_first, settings)?;
                    queue.submit(job.cost, move |_| Due::Jpegs(job.run(settings)), sink)?;
                }
                (Kind::Bound, payload) => report.bound = Some(imgz_engine::read_bound(&payload)?),
                (Kind::Summary, payload) if takes_bytes => report.read_summary(&payload)?,
                (Kind::Bytes | Kind::Jpegs | Kind::Summary, _) => return Err(out_of_place()),
                _ => {}
            },
            _ => return Err(out_of_place()),
        }
    }
    queue.drain(sink)?;
    report.check_whole()?;
    Ok(Report { archive_len: records.position(), ..report })
}

/// One record of steps, and how far it has been run.
#[derive(Default)]
struct Group {
    steps: Vec<u8>,
    steps_done: usize,
    jpegs: Vec<u8>,
    jpegs_done: usize,
    depth: usize,
}

struct Restorer<'a, 'p, 'env> {
    settings: &'a DecodeSettings,
    content: Content,
    stages: Stages<'a, 'p, 'env>,
    unpacker: Unpacker,
    steps_hasher: XxHash3_64,
    /// The bodies for the next group.
    jpegs: Vec<u8>,
    /// The groups that wait for rows, and their total size.
    groups: VecDeque<Group>,
    held: usize,
    /// The first rows of a span whose last ones are in a later band.
    rows: Vec<u8>,
}

impl Restorer<'_, '_, '_> {
    fn take_rows(&mut self, raster: Shape, rows: &[u8]) -> Result<()> {
        match self.content {
            Content::Rasters => self.stages.give(0, rows),
            _ => self.run(Some((raster, rows))),
        }
    }

    fn take_bytes(&mut self, payload: Vec<u8>) -> Result<()> {
        if self.content == Content::Bytes {
            if payload.first() != Some(&CONTINUED) {
                self.stages.give(0, &self.unpacker.finish()?)?;
            }
            return self.stages.give(0, &self.unpacker.unpack(payload, self.settings, 0)?);
        }
        let jpegs = std::mem::take(&mut self.jpegs);
        let steps = self.unpacker.unpack(payload, self.settings, self.held + jpegs.len())?;
        self.steps_hasher.write(&steps);
        self.held += steps.len() + jpegs.len();
        self.groups.push_back(Group { steps, jpegs, ..Group::default() });
        self.run(None)
    }

    /// Runs steps until one needs rows that `band` does not have. All of `band` must be used.
    fn run(&mut self, mut band: Option<(Shape, &[u8])>) -> Result<()> {
        while let Some(group) = self.groups.front_mut() {
            let mut steps = ByteReader::new(&group.steps[group.steps_done..]);
            if steps.rest().is_empty() {
                if group.jpegs_done < group.jpegs.len() {
                    return Err(misfit());
                }
                self.held -= group.steps.len() + group.jpegs.len();
                self.groups.pop_front();
                continue;
            }
            match Step::read(&mut steps).map_err(explain)? {
                Step::Copy(bytes) => self.stages.give(group.depth, bytes)?,
                Step::Depth(depth) => group.depth = depth,
                Step::Segment(segment) => self.stages.segment(group.depth, segment, self.held)?,
                Step::Jpeg(len) => {
                    let body = group.jpegs[group.jpegs_done..].get(..len).ok_or_else(misfit)?;
                    group.jpegs_done += len;
                    self.stages.give(group.depth, body)?;
                }
                Step::Span { rows, parts } => {
                    let Some((raster, band)) = band.as_mut().filter(|(_, band)| !band.is_empty())
                    else {
                        break;
                    };
                    let window = window(*raster, rows)?;
                    let missing =
                        window.byte_len().checked_sub(self.rows.len()).ok_or_else(misfit)?;
                    let mut samples = band.split_off(..missing.min(band.len())).unwrap_or_default();
                    let mut held = self.held;
                    if samples.len() < window.byte_len() {
                        held = held.saturating_add(window.byte_len());
                        self.settings.check_memory(held)?;
                        reserve(&mut self.rows, missing)?;
                        self.rows.extend_from_slice(samples);
                        if samples.len() < missing {
                            break;
                        }
                        samples = &self.rows;
                    }
                    self.stages.span(group.depth, parts, window, samples, held)?;
                    self.rows.clear();
                }
            }
            group.steps_done = group.steps.len() - steps.rest().len();
        }
        if band.is_some_and(|(_, band)| !band.is_empty()) { Err(misfit()) } else { Ok(()) }
    }

    fn finish(mut self, report: &Report) -> Result<()> {
        self.stages.give(0, &self.unpacker.finish()?)?;
        if !self.groups.is_empty() || !self.jpegs.is_empty() {
            return Err(misfit());
        }
        self.stages.finish()?.check(report, &self.steps_hasher)
    }
}

/// The shape of a span's samples.
pub(crate) fn window(raster: Shape, rows: usize) -> Result<Shape> {
    Shape::new(raster.width(), rows, raster.channels(), raster.sample_type())
        .map_err(Error::corrupt)
}

fn out_of_place() -> Error {
    Error::corrupt("a record is out of place")
}

pub(crate) fn misfit() -> Error {
    Error::corrupt("its steps do not agree with the data that they take")
}

pub(crate) fn explain(error: JoinError) -> Error {
    match error {
        JoinError::Unknown(field, value) => Error::unsupported(field, value),
        error => Error::corrupt(error),
    }
}
