//! Makes groups of steps, and rasters of rows, from what the walker took apart.
//!
//! A group is the unit of damage and of random access. Within one, small alike images of
//! neighbouring members are held back as a *run*, which becomes the frames of one raster.

use std::borrow::Cow;
use std::hash::Hasher;

use imgz_container::Kind;
use imgz_engine::{
    Cutter, EncodeSettings, Error, Finished, Header, RecordQueue, Result, spares_record,
};
use imgz_jobs::{Pool, reserve, zeroed};
use imgz_layout::{DEPTHS, Image, Member, Reason, Scan, Split, Step, Wrap};
use imgz_raster::{Orientation, Shape};
use imgz_recode::Scheme;
use twox_hash::XxHash3_64;

use super::batches::{Batches, Release};
use super::peel::Undone;
use crate::mark::Mark;
use crate::members::Listing;
use crate::{general, jpegs};

/// A group ends once it gives this many bytes at any depth, or takes twice as many of rows.
/// Neither depends on the threads.
pub(super) const GROUP_BYTES: usize = 8 << 20;
/// It also ends after this many members and bytes, so that one small member is quick to read.
const GROUP_MEMBERS: usize = 128;
const LEAST_GROUP_BYTES: usize = 1 << 20;
/// A larger image is a raster of its own.
const MAX_JOINED_BYTES: usize = 4 << 20;
/// A large file of compressed samples is judged when this much of it has been taken apart.
const JUDGED_BYTES: u64 = 16 << 20;
/// How many bytes of zeros may stand in for damaged rows. After that, damage ends its raster.
const STAND_IN_BYTES: usize = 256 << 20;
const ZEROS_BYTES: usize = 1 << 20;

/// What a raster's header will say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Look {
    shape: Shape,
    orientation: Orientation,
    indexed: bool,
}

impl Look {
    pub fn of(image: &Image) -> Self {
        Self { shape: image.shape, orientation: image.orientation, indexed: image.indexed }
    }

    fn rows(&self) -> usize {
        self.shape.height() * self.shape.frames()
    }

    /// The frames of both, if they are alike.
    fn joined(self, next: Self) -> Option<Self> {
        let alike = self.shape.with_frames(next.shape.frames()).ok()?;
        let shape = self.shape.with_frames(self.shape.frames() + next.shape.frames()).ok()?;
        (Self { shape: alike, ..self } == next).then_some(Self { shape, ..self })
    }
}

/// What the walker found next.
pub(super) enum Item<'a> {
    /// Bytes for the general coder.
    Copy(Cow<'a, [u8]>),
    /// A JPEG body.
    Jpeg(Vec<u8>),
    /// The tables that later bodies leave out.
    JpegTables(Vec<u8>),
    /// The spans of an image follow. That of a member may join a run.
    Image { look: Look, may_join: bool },
    /// A span's bytes, and its stored parts and samples unless it could not be taken apart.
    Span { rows: usize, bytes: Cow<'a, [u8]>, split: Scan<(Split, Vec<u8>)> },
    /// Rows of the image that the file does not hold.
    Missing(usize),
    /// A part of a wrapper.
    Undone(Undone),
    /// The member that has just ended.
    Member(Member),
}

/// The image whose rows are arriving.
struct Open {
    look: Look,
    may_join: bool,
    rows: usize,
    /// Its own raster. Without one, its rows are held after those of the run.
    cutter: Option<Cutter>,
}

#[derive(Default)]
struct Group {
    start: Mark,
    steps: Vec<u8>,
    depth: usize,
    jpegs: Vec<Vec<u8>>,
    row_bytes: usize,
    members: usize,
}

pub(super) struct Assembler<'a, 'w, 'p, 'env> {
    settings: &'env EncodeSettings,
    queue: RecordQueue<'p, 'env>,
    batches: &'a mut Batches<'w>,
    group: Group,
    mark: Mark,
    image: Option<Open>,
    run: Option<Look>,
    held_rows: Vec<u8>,
    headers: Vec<Header>,
    jpeg_tables: Vec<u8>,
    listing: Listing,
    stand_ins: usize,
    /// The first reason why a span was copied and not taken apart, and the first in this member.
    pub failure: Option<Reason>,
    member_failure: Option<Reason>,
    /// The bytes that only the promise of an identical file costs.
    pub deflate_corrections: u64,
    pub steps_hasher: XxHash3_64,
}

impl<'a, 'w, 'p, 'env> Assembler<'a, 'w, 'p, 'env> {
    pub fn new(
        pool: &'p Pool<'p, 'env>,
        settings: &'env EncodeSettings,
        batches: &'a mut Batches<'w>,
    ) -> Self {
        Self {
            settings,
            queue: pool.queue(),
            batches,
            group: Group::default(),
            mark: Mark::default(),
            image: None,
            run: None,
            held_rows: Vec::new(),
            headers: Vec::new(),
            jpeg_tables: Vec::new(),
            listing: Listing::default(),
            stand_ins: 0,
            failure: None,
            member_failure: None,
            deflate_corrections: 0,
            steps_hasher: XxHash3_64::new(),
        }
    }

    /// Takes the next item, whose bytes lie at `depth`.
    pub fn take(&mut self, depth: usize, item: Item<'_>) -> Result<()> {
        match item {
            Item::Copy(bytes) => self.copy(depth, &bytes)?,
            Item::Jpeg(body) => {
                self.step(depth, &Step::Jpeg(body.len()), body.len())?;
                self.group.jpegs.push(body);
            }
            Item::JpegTables(tables) => {
                if tables != self.jpeg_tables && !self.group.jpegs.is_empty() {
                    self.end_group()?;
                }
                self.jpeg_tables = tables;
            }
            Item::Image { look, may_join } => {
                let may_join = may_join && look.shape.byte_len() <= MAX_JOINED_BYTES;
                self.image = Some(Open { look, may_join, rows: 0, cutter: None });
            }
            Item::Span { rows, bytes, split } => match split {
                Ok((split, samples)) if self.image.is_some() => {
                    self.step(depth, &Step::Span { rows, parts: &split.parts }, bytes.len())?;
                    self.deflate_corrections += split.deflate_corrections;
                    self.push_rows(if split.is_identity { &bytes } else { &samples }, false)?;
                }
                split => {
                    self.stand_in(rows, split.err())?;
                    self.copy(depth, &bytes)?;
                }
            },
            Item::Missing(rows) => self.stand_in(rows, Some(Reason::Damaged))?,
            Item::Undone(Undone { copy, segment }) => {
                self.copy(depth, &copy)?;
                if let Some(segment) = segment {
                    if segment.wrap == Wrap::Deflate(Scheme::Zlib) {
                        self.deflate_corrections += segment.corrections.len() as u64;
                    }
                    self.mark.taken[depth + 1] += segment.inner_len as u64;
                    let len = segment.outer_len;
                    self.step(depth, &Step::Segment(segment), len)?;
                }
            }
            Item::Member(member) => {
                let reason = self.member_failure.take();
                self.listing.push(&Member { reason: member.reason.or(reason), ..member })?;
                self.group.members += 1;
            }
        }
        if self.is_group_full() { self.end_group() } else { Ok(()) }
    }

    fn copy(&mut self, depth: usize, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() { Ok(()) } else { self.step(depth, &Step::Copy(bytes), bytes.len()) }
    }

    /// Adds a step that gives `len` bytes.
    fn step(&mut self, depth: usize, step: &Step<'_>, len: usize) -> Result<()> {
        let group = &mut self.group;
        reserve(&mut group.steps, step.max_len())?;
        if std::mem::replace(&mut group.depth, depth) != depth {
            Step::Depth(depth).write(&mut group.steps);
        }
        step.write(&mut group.steps);
        self.mark.given[depth] += len as u64;
        Ok(())
    }

    /// Adds rows of the open image, which ends with its last.
    fn push_rows(&mut self, samples: &[u8], are_stand_ins: bool) -> Result<()> {
        let Some(mut image) = self.image.take() else { return Ok(()) };
        if image.rows == 0 {
            if !image.may_join || self.run.is_some_and(|run| run.joined(image.look).is_none()) {
                self.end_run()?;
            }
            image.cutter = (!image.may_join).then(|| self.begin_raster(image.look));
        }
        match &mut image.cutter {
            Some(cutter) => self.cut(cutter, samples, are_stand_ins)?,
            None => {
                reserve(&mut self.held_rows, samples.len())?;
                self.held_rows.extend_from_slice(samples);
            }
        }
        self.group.row_bytes += samples.len();
        image.rows += samples.len() / image.look.shape.row_len();
        if image.rows < image.look.rows() {
            self.image = Some(image);
        } else if image.cutter.is_none() {
            self.run = self.run.map_or(Some(image.look), |run| run.joined(image.look));
        }
        Ok(())
    }

    fn begin_raster(&mut self, look: Look) -> Cutter {
        let mut header = Header::new(look.shape, look.orientation, self.settings);
        header.indexed = look.indexed;
        self.batches.tally.shapes.push(header.picture());
        self.headers.push(header);
        Cutter::new(header, self.headers.len() - 1)
    }

    fn cut(&mut self, cutter: &mut Cutter, samples: &[u8], are_stand_ins: bool) -> Result<()> {
        cutter.push(samples, are_stand_ins)?;
        cutter.submit(self.settings, &mut self.queue, &mut |record| self.batches.push(record))
    }

    /// Codes the run, and gives the open image its own raster if it has begun.
    fn end_run(&mut self) -> Result<()> {
        let mut held = std::mem::take(&mut self.held_rows);
        let (run, begun) = held.split_at(self.run.map_or(0, |run| run.shape.byte_len()));
        if let Some(look) = self.run.take() {
            let mut cutter = self.begin_raster(look);
            self.cut(&mut cutter, run, false)?;
        }
        if let Some(image) = self.image.take_if(|_| !begun.is_empty()) {
            let mut cutter = self.begin_raster(image.look);
            self.cut(&mut cutter, begun, false)?;
            self.image = Some(Open { cutter: Some(cutter), ..image });
        }
        held.clear();
        self.held_rows = held;
        Ok(())
    }

    /// Deals with rows that could not be had. An image that has not begun is dropped. Otherwise
    /// zeros take their place, or fill up the band with which the raster then ends.
    fn stand_in(&mut self, rows: usize, reason: Option<Reason>) -> Result<()> {
        (self.failure, self.member_failure) =
            (self.failure.or(reason), self.member_failure.or(reason));
        self.image.take_if(|image| image.rows == 0);
        if self.image.is_some() {
            self.end_run()?;
        }
        let Some(Open { look, rows: done, cutter: Some(cutter), .. }) = &self.image else {
            return Ok(());
        };
        let row_len = look.shape.row_len();
        self.stand_ins = self.stand_ins.saturating_add(rows.saturating_mul(row_len));
        let is_end = done + rows >= look.rows() || self.stand_ins > STAND_IN_BYTES;
        let mut left = if is_end { cutter.rows_to_band_end() } else { rows };
        while left > 0 {
            let rows = left.min(ZEROS_BYTES.div_ceil(row_len));
            self.step(self.group.depth, &Step::Span { rows, parts: &[] }, 0)?;
            self.push_rows(&zeroed(rows * row_len)?, true)?;
            left -= rows;
        }
        self.image.take_if(|_| is_end);
        Ok(())
    }

    fn is_group_full(&self) -> bool {
        let Group { start, steps, row_bytes, members, .. } = &self.group;
        let given = (0..DEPTHS).map(|depth| self.mark.given[depth] - start.given[depth]).max();
        let size = (given.unwrap_or(0) as usize).max(steps.len()).max(row_bytes / 2);
        match &self.image {
            // An image that may join the run gets room to end first.
            Some(Open { cutter: None, .. }) => size >= GROUP_BYTES + MAX_JOINED_BYTES,
            _ => size >= GROUP_BYTES || (*members >= GROUP_MEMBERS && size >= LEAST_GROUP_BYTES),
        }
    }

    fn end_group(&mut self) -> Result<()> {
        self.end_run()?;
        (self.mark.raster, self.mark.row) = match &self.image {
            Some(Open { rows, cutter: Some(_), .. }) => (self.headers.len() - 1, *rows),
            _ => (self.headers.len(), 0),
        };
        let next = Group { start: self.mark, ..Group::default() };
        let Group { start, steps, jpegs: bodies, .. } = std::mem::replace(&mut self.group, next);
        self.steps_hasher.write(&steps);
        let &EncodeSettings { level, threads, .. } = self.settings;
        let Self { queue, batches, .. } = self;
        let (sink, is_first) = (&mut |record| batches.push(record), start == Mark::default());
        if !is_first {
            queue.pass(Ok(Finished::new(Kind::Mark, start.payload())), 0, sink)?;
        }
        if !bodies.is_empty() {
            let (tables, len) = (self.jpeg_tables.clone(), bodies.iter().map(Vec::len).sum());
            let options = jpegs::options(threads, is_first, len);
            let cost = imgz_jpeg::memory_needed(len, &options).saturating_add(len);
            let job = move |_: &mut _| {
                Ok(Finished::new(Kind::Jpegs, jpegs::pack(&tables, &bodies, level, options)?))
            };
            queue.submit(cost, job, sink)?;
        }
        let cost = 3 * steps.len();
        queue.submit(
            cost,
            move |_| Ok(Finished::new(Kind::Bytes, general::pack(&steps, level)?)),
            sink,
        )?;
        if self.batches.release == Release::IfItPays && self.mark.given[0] >= JUDGED_BYTES {
            self.judge()?;
        }
        Ok(())
    }

    /// Stops the walk if the records so far are larger than the bytes that they stand for.
    fn judge(&mut self) -> Result<()> {
        self.queue.drain(&mut |record| self.batches.push(record))?;
        if self.batches.held_len() > self.mark.given[0] {
            self.batches.release = Release::Never;
            return Err(Error::invalid("taking the file apart does not pay"));
        }
        self.batches.release = Release::Now;
        Ok(())
    }

    /// Ends the last group, and gives the records that follow the summary.
    pub fn finish(&mut self) -> Result<Vec<Finished>> {
        if !self.group.steps.is_empty() {
            self.end_group()?;
        }
        self.queue.drain(&mut |record| self.batches.push(record))?;
        let mut records = Vec::from_iter(spares_record(&self.headers));
        if !self.listing.bytes.is_empty() {
            records.push(Finished::new(
                Kind::Members,
                general::pack(&self.listing.bytes, self.settings.level)?,
            ));
        }
        Ok(records)
    }
}

impl Item<'_> {
    /// The same item with its own bytes, and their number.
    pub fn into_owned(self) -> (Item<'static>, usize) {
        let len = match &self {
            Self::Copy(bytes) | Self::Span { bytes, .. } => bytes.len(),
            Self::Jpeg(bytes) | Self::JpegTables(bytes) => bytes.len(),
            Self::Undone(undone) => undone.copy.len(),
            Self::Image { .. } | Self::Missing(_) | Self::Member(_) => 0,
        };
        let item = match self {
            Self::Copy(bytes) => Item::Copy(bytes.into_owned().into()),
            Self::Jpeg(body) => Item::Jpeg(body),
            Self::JpegTables(tables) => Item::JpegTables(tables),
            Self::Image { look, may_join } => Item::Image { look, may_join },
            Self::Span { rows, bytes, split } => {
                Item::Span { rows, bytes: bytes.into_owned().into(), split }
            }
            Self::Missing(rows) => Item::Missing(rows),
            Self::Undone(undone) => Item::Undone(undone),
            Self::Member(member) => Item::Member(member),
        };
        (item, len)
    }
}
