//! Follows a file into its members and images, and accounts for each of its bytes once, in order.

use std::borrow::Cow;
use std::cell::RefCell;
use std::hash::Hasher;
use std::ops::Range;
use std::rc::Rc;

use imgz_engine::{Finished, Result};
use imgz_jobs::{Pool, Queue, Tools, check_cancelled, reserve};
use imgz_layout::{
    Holds, Joiner, Layout, LongStream, Member, Members, Parts, Reason, Source, Span, Split,
};
use imgz_raster::Shape;
use twox_hash::XxHash3_64;

use super::assembler::{Assembler, Item, Look};
use super::plan::{Contents, Plan};
use super::wrappers::Backlog;
use crate::Format;

/// Bytes outside the images go into steps of at most this size.
pub(super) const COPY_BYTES: usize = 1 << 20;
/// Strips can be tiny, so the queue takes this much work for each thread.
const QUEUED_BYTES: usize = 8 << 20;
/// How many files may lie around a member.
const MAX_NESTING: usize = 8;
/// What is compressed within a wrapper may expand to this many times the file so far, and this
/// much more.
const MAX_EXPANSION: u64 = 256;
const FREE_EXPANSION_BYTES: u64 = 64 << 20;

/// Why no image was found in a file, or `None` if one was.
pub(super) type Outcome = Option<Reason>;

/// A file whose groups are all in the batches.
pub(super) struct Walked {
    pub len: u64,
    pub hash: u64,
    pub steps_hash: u64,
    pub reason: Outcome,
    /// The first reason why an image, or a part of the file that may hold one, was left.
    pub passed_over: Option<Reason>,
    pub deflate_corrections: u64,
    /// The records that follow the summary.
    pub last_records: Vec<Finished>,
}

/// How much of the file itself has been read, and what that has expanded to.
#[derive(Default)]
pub(super) struct Intake {
    hasher: XxHash3_64,
    len: u64,
    expanded: u64,
}

impl Intake {
    /// Takes the next bytes of a depth.
    pub fn take(&mut self, depth: usize, bytes: &[u8]) {
        if depth == 0 {
            self.hasher.write(bytes);
            self.len += bytes.len() as u64;
        }
    }

    /// Counts `len` bytes that come of something compressed at `depth`, if the limit has room.
    pub fn may_expand(&mut self, depth: usize, len: usize) -> bool {
        let expanded = self.expanded.saturating_add(if depth > 0 { len as u64 } else { 0 });
        let has_room =
            expanded <= self.len.saturating_mul(MAX_EXPANSION).saturating_add(FREE_EXPANSION_BYTES);
        self.expanded = if has_room { expanded } else { self.expanded };
        has_room
    }
}

pub(super) struct Walker<'a, 'w, 'p, 'env> {
    pub pool: &'p Pool<'p, 'env>,
    pub level: u8,
    queue: Queue<'p, 'env, (usize, Item<'static>)>,
    assembler: Assembler<'a, 'w, 'p, 'env>,
    pub intake: Rc<RefCell<Intake>>,
    /// For each wrapper around the current bytes, its parts that wait for their plain data's steps.
    pub wrappers: Vec<Rc<RefCell<Backlog>>>,
    nesting: usize,
    passed_over: Option<Reason>,
    /// Whether the file being walked has JPEG tables that its bodies leave out.
    pub has_jpeg_tables: bool,
}

impl<'a, 'w, 'p, 'env> Walker<'a, 'w, 'p, 'env> {
    pub fn new(
        pool: &'p Pool<'p, 'env>,
        assembler: Assembler<'a, 'w, 'p, 'env>,
        level: u8,
    ) -> Self {
        let (mut queue, (intake, wrappers)) = (pool.queue(), Default::default());
        queue.set_depth_bytes(QUEUED_BYTES);
        Self {
            pool,
            level,
            queue,
            assembler,
            intake,
            wrappers,
            nesting: 0,
            passed_over: None,
            has_jpeg_tables: false,
        }
    }

    /// Walks the outermost file.
    pub fn walk(mut self, source: &mut Source<'_>, plan: Plan) -> Result<Walked> {
        let reason = self.follow(source, plan)?;
        self.queue.drain(&mut |(depth, item)| self.assembler.take(depth, item))?;
        let (last_records, intake) = (self.assembler.finish()?, self.intake.borrow());
        Ok(Walked {
            len: intake.len,
            hash: intake.hasher.finish(),
            steps_hash: self.assembler.steps_hasher.finish(),
            reason,
            passed_over: self.passed_over.or(self.assembler.failure),
            deflate_corrections: self.assembler.deflate_corrections,
            last_records,
        })
    }

    pub fn depth(&self) -> usize {
        self.wrappers.len()
    }

    /// Hands on an item that needs no work.
    pub fn pass(&mut self, depth: usize, item: Item<'_>) -> Result<()> {
        if self.queue.is_empty() {
            check_cancelled()?;
            return self.assembler.take(depth, item);
        }
        let (item, cost) = item.into_owned();
        self.queue.pass((depth, item), cost, &mut |(depth, item)| self.assembler.take(depth, item))
    }

    /// Hands on an item that a job makes.
    pub fn submit(
        &mut self,
        depth: usize,
        cost: usize,
        job: impl FnOnce(&mut Joiner) -> Item<'static> + Send + 'env,
    ) -> Result<()> {
        let level = self.level;
        let job = move |tools: &mut Tools| (depth, job(joiner(tools, level)));
        self.queue.submit(cost, job, &mut |(depth, item)| self.assembler.take(depth, item))
    }

    /// Reads up to `len` bytes, which `make` turns into the next item. Gives their number.
    pub fn consume(
        &mut self,
        source: &mut Source<'_>,
        offset: u64,
        len: usize,
        make: impl FnOnce(&mut Self, usize, &[u8]) -> Result<()>,
    ) -> Result<u64> {
        let (depth, bytes) = (self.depth(), source.read_up_to(offset, len)?);
        self.intake.borrow_mut().take(depth, bytes);
        make(self, depth, bytes)?;
        let len = bytes.len() as u64;
        source.release(offset + len);
        self.advance(depth, len).map(|()| len)
    }

    /// Leaves a range to the general coder, as far as the file goes.
    pub fn copy(&mut self, source: &mut Source<'_>, mut range: Range<u64>) -> Result<()> {
        while !range.is_empty() {
            let len = (range.end - range.start).min(COPY_BYTES as u64) as usize;
            match self.consume(source, range.start, len, |walker, depth, bytes| {
                walker.pass(depth, Item::Copy(bytes.into()))
            })? {
                0 => break,
                len => range.start += len,
            }
        }
        Ok(())
    }

    /// Notes why something that may hold an image was left.
    pub fn pass_over(&mut self, reason: Option<Reason>) {
        let reason =
            reason.filter(|reason| !matches!(reason, Reason::UnknownFormat | Reason::NoImage));
        self.passed_over = self.passed_over.or(reason);
    }

    /// Walks a file that lies within another.
    pub fn file(&mut self, source: &mut Source<'_>) -> Result<Outcome> {
        let plan = match self.nesting {
            ..MAX_NESTING => Plan::of(source)?,
            _ => Plan { format: Format::UNKNOWN, contents: Err(Reason::OverLimit) },
        };
        self.nested(source, plan)
    }

    fn nested(&mut self, source: &mut Source<'_>, plan: Plan) -> Result<Outcome> {
        self.nesting += 1;
        let outcome = self.follow(source, plan)?;
        self.nesting -= 1;
        Ok(outcome)
    }

    fn follow(&mut self, source: &mut Source<'_>, plan: Plan) -> Result<Outcome> {
        self.note_jpeg_tables(source, plan.format)?;
        match plan.contents {
            Ok(Contents::Images(layout)) => self.images(source, &layout),
            Ok(Contents::Members(members)) => self.members(source, members, plan.format),
            Ok(Contents::Gzip) => self.gzip(source),
            Err(reason) => self.unclaimed(source, Some(reason)),
        }
    }

    /// Walks a file in which no scanner found anything, perhaps for a reason.
    pub fn unclaimed(
        &mut self,
        source: &mut Source<'_>,
        reason: Option<Reason>,
    ) -> Result<Outcome> {
        let has_jpeg = self.search(source, 0..u64::MAX)?;
        self.pass_over(reason.filter(|&reason| !(has_jpeg && reason == Reason::JpegFamily)));
        Ok((!has_jpeg).then_some(reason.unwrap_or(Reason::NoImage)))
    }

    fn members(
        &mut self,
        source: &mut Source<'_>,
        mut members: Box<dyn Members>,
        format: Format,
    ) -> Result<Outcome> {
        let (mut done, mut has_image, mut first_reason) = (0, false, None);
        loop {
            let next = members.next(source);
            source.check()?;
            let (member, holds) = match next {
                Ok(Some(next)) => next,
                end => {
                    first_reason = first_reason.or(end.as_ref().err().copied());
                    self.pass_over(end.err());
                    break;
                }
            };
            self.copy(source, done..member.data.start)?;
            done = member.data.end;
            let reason = source.within(member.data.clone(), |data| match holds {
                Holds::File => self.file(data),
                Holds::Deflated(scheme) => self.deflated(data, scheme),
                Holds::Image(image) => {
                    let plan = Plan::of_image(format, image, data.size());
                    self.nested(data, plan)
                }
                Holds::Bytes(reason) => self.unclaimed(data, reason),
            })?;
            has_image |= reason.is_none();
            first_reason = first_reason
                .or(reason
                    .filter(|reason| !matches!(reason, Reason::UnknownFormat | Reason::NoImage)));
            if self.nesting == 0 && format.lists_members() {
                self.pass(0, Item::Member(Member { reason, ..member }))?;
            }
        }
        has_image |= self.search(source, done..u64::MAX)?;
        Ok((!has_image).then_some(first_reason.unwrap_or(Reason::NoImage)))
    }

    fn images(&mut self, source: &mut Source<'_>, layout: &Layout) -> Result<Outcome> {
        let (mut done, mut has_image, mut has_jpeg) = (0, false, false);
        for image in &layout.images {
            let is_coded = image.spans.iter().any(Span::is_coded);
            if is_coded
                && !self.intake.borrow_mut().may_expand(self.depth(), image.shape.byte_len())
            {
                self.pass_over(Some(Reason::OverLimit));
                continue;
            }
            has_jpeg |= self.search(source, done..image.range().start)?;
            self.pass(0, Item::Image { look: Look::of(image), may_join: self.nesting > 0 })?;
            done = self.spans(source, image.range().start, image.shape, &image.spans)?;
            has_image = true;
        }
        has_jpeg |= self.search(source, done..u64::MAX)?;
        self.pass_over(layout.passed_over);
        Ok((!has_image && !has_jpeg).then_some(Reason::OverLimit))
    }

    /// Walks spans of the open image, and the bytes from `done` up to each. Gives where it ends.
    pub fn spans(
        &mut self,
        source: &mut Source<'_>,
        mut done: u64,
        raster: Shape,
        spans: &[Span],
    ) -> Result<u64> {
        for (number, span) in spans.iter().enumerate() {
            let range = span.range();
            self.copy(source, done..range.start)?;
            done = range.start;
            let len = (range.end - range.start) as usize;
            if let Some(long) = LongStream::of(span, raster) {
                source.within(range.clone(), |stream| self.long_stream(stream, &long, raster))?;
            } else if source.read_up_to(range.start, len)?.len() == len {
                self.consume(source, range.start, len, |walker, depth, bytes| {
                    walker.split(depth, raster, span, bytes)
                })?;
            } else {
                self.pass(0, Item::Missing(spans[number..].iter().map(|span| span.rows).sum()))?;
                break;
            }
            done = range.end;
        }
        Ok(done)
    }

    fn split(&mut self, depth: usize, raster: Shape, span: &Span, bytes: &[u8]) -> Result<()> {
        let (rows, window) = (span.rows, span.window(raster)?);
        if span.is_identity(window) {
            let split =
                Split { parts: Parts::identity(window), is_identity: true, deflate_corrections: 0 };
            return self.pass(
                depth,
                Item::Span { rows, bytes: bytes.into(), split: Ok((split, Vec::new())) },
            );
        }
        let (mut owned, span) = (Vec::new(), span.clone());
        reserve(&mut owned, bytes.len())?;
        owned.extend_from_slice(bytes);
        let cost = span.cost().saturating_add(bytes.len()).saturating_add(window.byte_len());
        self.submit(depth, cost, move |joiner| {
            let mut samples = Vec::new();
            let split = joiner.split(raster, &span, &owned, &mut samples);
            Item::Span {
                rows,
                bytes: Cow::Owned(owned),
                split: split.map(|split| (split, samples)),
            }
        })
    }
}

/// A thread's joiner, set to undo streams at this level.
pub(super) fn joiner(tools: &mut Tools, level: u8) -> &mut Joiner {
    let joiner = tools.get::<Joiner>();
    joiner.recoder.set_level(level);
    joiner
}
