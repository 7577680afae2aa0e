//! Finds the step that gives a byte.

use std::collections::{HashMap, VecDeque};
use std::hash::Hasher;
use std::io::{Read, Seek};
use std::ops::Range;
use std::sync::Arc;

use imgz_bits::ByteReader;
use imgz_container::{Content, Entry, Kind, Map};
use imgz_engine::{Damage, Error, Header, Result};
use imgz_jobs::reserve;
use imgz_layout::{DEPTHS, Parts, Step};
use twox_hash::XxHash3_64;

use super::{Location, Original};
use crate::general::{CONTINUED, Unpacker};
use crate::mark::Mark;
use crate::restore::{explain, misfit, window};

/// A segment's inner bytes may start in the group before its own, and its history before that.
const KEPT_GROUPS: usize = 3;
/// No mark is longer.
const MAX_MARK_BYTES: usize = 256;

/// How a step gives its bytes. Positions without a name are in its group's bytes.
#[derive(Debug, Clone)]
pub(super) enum What {
    Copy(usize),
    /// From this position in the group's JPEG bodies.
    Jpeg(usize),
    Span {
        parts: Range<usize>,
        rows: Location,
    },
    Segment {
        step: usize,
        inner: Range<u64>,
    },
}

/// A step, and where its bytes lie at its depth.
#[derive(Debug, Clone)]
pub(super) struct Placed {
    pub range: Range<u64>,
    pub what: What,
}

/// One `Bytes` record, decoded. Of a damaged one, only the steps before the damage are placed.
#[derive(Default)]
pub(super) struct Group {
    pub number: usize,
    pub bytes: Arc<Vec<u8>>,
    steps: [Vec<Placed>; DEPTHS],
    count: usize,
    end: Option<Mark>,
}

/// A group's records.
#[derive(Clone, Copy, Default)]
pub(super) struct Listed {
    mark: Option<Entry>,
    pub jpegs: Option<Entry>,
    /// Bare samples have none. They count as one group, with a span for each band.
    bytes: Option<Entry>,
}

pub(super) struct Groups {
    pub listed: Vec<Listed>,
    /// The groups whose starts are known, among the first `looked_at`.
    starts: Vec<(usize, Mark)>,
    looked_at: usize,
    kept: VecDeque<Arc<Group>>,
    /// The general coder, and the group that could continue its frame.
    unpacker: (Unpacker, usize),
    headers: HashMap<usize, Header>,
    /// Why a group's steps could not all be placed.
    fault: Option<String>,
}

impl Groups {
    pub fn new(map: &Map) -> Self {
        let (mut listed, mut next) = (Vec::new(), Listed::default());
        for &entry in map.entries() {
            match entry.kind() {
                Some(Kind::Mark) => next.mark = Some(entry),
                Some(Kind::Jpegs) => next.jpegs = Some(entry),
                Some(Kind::Bytes) => {
                    listed.push(Listed { bytes: Some(entry), ..std::mem::take(&mut next) })
                }
                _ => {}
            }
        }
        if map.content() == Content::Rasters || listed.is_empty() {
            listed = vec![Listed::default()];
        }
        let (kept, unpacker, headers) = Default::default();
        Self {
            listed,
            starts: vec![(0, Mark::default())],
            looked_at: 1,
            kept,
            unpacker,
            headers,
            fault: None,
        }
    }

    /// The error for a byte that no step gives.
    pub fn missing(&self) -> Error {
        match &self.fault {
            Some(message) => Error::new(imgz_engine::Cause::Corrupt, message),
            None => Error::corrupt("its steps end before its file does"),
        }
    }

    /// Where steps go on after a byte that [`Original::step_at`] found none for.
    pub fn resumes_after(&self, depth: usize, offset: u64) -> Option<u64> {
        self.starts.iter().map(|(_, mark)| mark.given[depth]).find(|&start| start > offset)
    }
}

impl<R: Read + Seek> Original<R> {
    /// The step that gives a byte, unless it is lost or lies beyond the last.
    pub(super) fn step_at(
        &mut self,
        depth: usize,
        offset: u64,
    ) -> Result<Option<(Arc<Group>, Placed)>> {
        let is_begun = |(_, start): &(usize, Mark)| start.given[depth] <= offset;
        while self.groups.looked_at < self.groups.listed.len()
            && self.groups.starts.last().is_some_and(is_begun)
        {
            self.look_at_next_group()?;
        }
        let (number, start) = self.groups.starts[self.groups.starts.partition_point(is_begun) - 1];
        let group = self.group(number, start)?;
        let steps = &group.steps[depth];
        let step = steps.get(steps.partition_point(|step| step.range.end <= offset)).cloned();
        Ok(step.map(|step| (group, step)))
    }

    /// The length of all that the steps give, unless the last of them are lost.
    pub(crate) fn end_of_steps(&mut self) -> Result<Option<u64>> {
        self.step_at(0, u64::MAX)?;
        let &(last, start) = self.groups.starts.last().ok_or_else(misfit)?;
        let end = self.group(last, start)?.end.filter(|_| last + 1 == self.groups.listed.len());
        Ok(end.filter(|_| self.catalog.map().is_complete()).map(|end| end.given[0]))
    }

    /// A group starts where its mark says, or else where the one before it ends.
    fn look_at_next_group(&mut self) -> Result<()> {
        let (number, &(last, last_start)) =
            (self.groups.looked_at, self.groups.starts.last().ok_or_else(misfit)?);
        let mark = self.groups.listed[number]
            .mark
            .map(|entry| Mark::read(&self.payload(entry, MAX_MARK_BYTES)?));
        let mut start = Error::unless_damage(mark.transpose())?
            .flatten()
            .filter(|mark| mark.follows(&last_start));
        if start.is_none() && last + 1 == number {
            start = self.group(last, last_start)?.end;
        }
        self.groups.starts.extend(start.map(|start| (number, start)));
        self.groups.looked_at += 1;
        Ok(())
    }

    pub(super) fn payload(&mut self, entry: Entry, max_len: usize) -> Result<Vec<u8>> {
        Ok(self.catalog.map().record(&mut self.input, entry, max_len)?.into_payload()?)
    }

    fn group(&mut self, number: usize, start: Mark) -> Result<Arc<Group>> {
        if let Some(group) = self.groups.kept.iter().find(|group| group.number == number) {
            return Ok(group.clone());
        }
        if self.groups.kept.len() == KEPT_GROUPS {
            self.groups.kept.pop_front();
        }
        let mut group = Group { number, ..Group::default() };
        match self.place_steps(&mut group, start) {
            Ok(end) => group.end = Some(end),
            Err(error) if error.is_damage() => self.groups.fault = Some(error.to_string()),
            Err(error) => return Err(error),
        }
        let group = Arc::new(group);
        self.groups.kept.push_back(group.clone());
        Ok(group)
    }

    fn continues(&mut self, number: usize) -> Result<bool> {
        match self.groups.listed.get(number) {
            Some(&Listed { bytes: Some(entry), mark: None, .. }) if number > 0 => {
                Ok(self.catalog.map().first_byte(&mut self.input, entry)? == CONTINUED)
            }
            _ => Ok(false),
        }
    }

    /// The hash of all steps, for a file under an error bound. No other file is checked by it.
    pub(crate) fn hash_steps(&mut self) -> Result<XxHash3_64> {
        let mut hasher = XxHash3_64::new();
        if self.report.content == Content::Near {
            for number in 0..self.groups.listed.len() {
                hasher.write(&self.unpack(number)?);
            }
        }
        Ok(hasher)
    }

    /// A record that continues a frame needs those before it decoded first.
    fn unpack(&mut self, number: usize) -> Result<Vec<u8>> {
        let (mut unpacker, next) = std::mem::take(&mut self.groups.unpacker);
        let (mut first, mut bytes) = (number, Vec::new());
        while first != next && self.continues(first)? {
            first -= 1;
        }
        for number in first..=number {
            let entry = self.groups.listed[number].bytes.ok_or_else(misfit)?;
            bytes =
                unpacker.unpack(self.payload(entry, self.settings.memory)?, &self.settings, 0)?;
        }
        if self.continues(number + 1)? {
            self.groups.unpacker = (unpacker, number + 1);
        } else {
            bytes.extend(unpacker.finish()?);
        }
        Ok(bytes)
    }

    /// Fills a group, and gives its end.
    fn place_steps(&mut self, group: &mut Group, mut mark: Mark) -> Result<Mark> {
        let content = self.report.content;
        group.bytes = Arc::new(if content == Content::Rasters {
            self.band_steps()?
        } else {
            self.unpack(group.number)?
        });
        let bytes = group.bytes.clone();
        if content == Content::Bytes {
            return group.place(&mut mark, 0, bytes.len(), What::Copy(0)).map(|()| mark);
        }
        let (mut steps, mut depth, mut jpegs) = (ByteReader::new(&bytes), 0, 0usize);
        while !steps.rest().is_empty() {
            let start = bytes.len() - steps.rest().len();
            let step = Step::read(&mut steps).map_err(explain)?;
            let end = bytes.len() - steps.rest().len();
            let (len, what) = match step {
                Step::Depth(next) => {
                    depth = next;
                    continue;
                }
                Step::Copy(copied) => (copied.len(), What::Copy(end - copied.len())),
                Step::Jpeg(len) => {
                    let next = jpegs.saturating_add(len);
                    (len, What::Jpeg(std::mem::replace(&mut jpegs, next)))
                }
                Step::Span { rows, parts } => {
                    let (header, location) = self.take_rows(&mut mark, rows)?;
                    let measure = Parts::new(parts, window(header.shape, rows)?).measure();
                    (
                        measure.map_err(explain)?.len,
                        What::Span { parts: end - parts.len()..end, rows: location },
                    )
                }
                Step::Segment(segment) => {
                    let taken = mark.taken.get_mut(depth + 1).ok_or_else(misfit)?;
                    let inner = *taken..taken.saturating_add(segment.inner_len as u64);
                    *taken = inner.end;
                    (segment.outer_len, What::Segment { step: start, inner })
                }
            };
            self.settings.check_memory(bytes.len() + group.count * size_of::<Placed>())?;
            group.place(&mut mark, depth, len, what)?;
        }
        Ok(mark)
    }

    /// Moves the mark past a span's rows.
    fn take_rows(&mut self, mark: &mut Mark, rows: usize) -> Result<(Header, Location)> {
        if mark.row > 0 && mark.row >= self.stored_rows(mark.raster)? {
            (mark.raster, mark.row) = (mark.raster + 1, 0);
        }
        let location =
            Location { raster: mark.raster, rows: mark.row..mark.row.saturating_add(rows) };
        mark.row = location.rows.end;
        if mark.row > self.stored_rows(mark.raster)? {
            return Err(misfit());
        }
        Ok((self.header(mark.raster)?, location))
    }

    /// The rows of the bands of a raster that have any record.
    fn stored_rows(&mut self, raster: usize) -> Result<usize> {
        Ok(self.header(raster)?.rows_in(self.catalog.tiles(raster)))
    }

    /// A raster's header.
    pub fn header(&mut self, raster: usize) -> Result<Header> {
        if let Some(&header) = self.groups.headers.get(&raster) {
            return Ok(header);
        } else if raster >= self.catalog.rasters() {
            return Err(misfit());
        }
        let header = match self.catalog.header(&mut self.input, raster) {
            Err(error) if error.is_damage() && self.is_salvage => {
                self.has_guessed = true;
                self.catalog.guess_header(&mut self.input, raster).ok_or(error)?
            }
            header => header?,
        };
        self.groups.headers.insert(raster, header);
        Ok(header)
    }

    /// Steps that give bare samples, a band at a time.
    fn band_steps(&mut self) -> Result<Vec<u8>> {
        let mut steps = Vec::new();
        for raster in 0..self.catalog.rasters() {
            let (header, mut row) = (self.header(raster)?, 0);
            while row < self.stored_rows(raster)? {
                let rows = header.band_at(row).1.len();
                Step::Span { rows, parts: &Parts::identity(window(header.shape, rows)?) }
                    .write(&mut steps);
                row += rows;
            }
        }
        Ok(steps)
    }

    /// Lists every record that fails its checksum, and fills in the tally.
    pub(crate) fn survey(&mut self) -> Result<()> {
        let mut shapes = Vec::new();
        for raster in 0..self.catalog.rasters() {
            shapes
                .extend(Error::unless_damage(self.header(raster))?.map(|header| header.picture()));
        }
        let (map, tally) = (self.catalog.map(), &mut self.report.tally);
        tally.shapes = shapes;
        let known: std::collections::HashSet<_> =
            self.damage.iter().map(|damage| damage.bytes.clone()).collect();
        for &entry in map.entries().iter().filter(|entry| !known.contains(&entry.range())) {
            imgz_jobs::check_cancelled()?;
            let Ok(payload) =
                map.record(&mut self.input, entry, self.settings.memory)?.into_payload()
            else {
                self.damage.push(Damage { bytes: entry.range(), tile: None });
                continue;
            };
            let mut bytes = ByteReader::new(&payload);
            match entry.kind() {
                Some(Kind::Solo) if Header::read(&mut bytes, true).is_err() => {}
                Some(Kind::Solo | Kind::Tile) => {
                    bytes.byte().into_iter().for_each(|codec| tally.count(codec))
                }
                Some(Kind::Jpegs) => {
                    bytes.byte().into_iter().for_each(|method| crate::jpegs::count(tally, method))
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Group {
    fn place(&mut self, mark: &mut Mark, depth: usize, len: usize, what: What) -> Result<()> {
        let start = mark.given[depth];
        mark.given[depth] = start.checked_add(len as u64).ok_or_else(misfit)?;
        if len > 0 {
            reserve(&mut self.steps[depth], 1)?;
            self.steps[depth].push(Placed { range: start..mark.given[depth], what });
            self.count += 1;
        }
        Ok(())
    }
}
