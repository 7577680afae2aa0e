//! Walks the plain data within wrappers.
//!
//! That data is a [`Source`] of its own, which cuts the wrapper as far as it is read. The parts
//! wait in a [`Backlog`], and each becomes a step once its plain data has had its steps.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;

use imgz_engine::Result;
use imgz_jobs::{Pool, Tools};
use imgz_layout::{LongStream, Reason, Source, Wrap};
use imgz_raster::Shape;
use imgz_recode::Scheme;

use super::assembler::Item;
use super::peel::{Deflate, Gzip, Part, Peel, PngChunks, PngRows};
use super::walker::{Outcome, Walker, joiner};
use crate::Format;

/// How many deflate streams may lie around a file. A long PNG within takes three more depths.
const MAX_WRAPPERS: usize = 4;
/// Where a scanner reads far ahead, parts that cost more than this are undone early, which leaves
/// only their corrections.
const BACKLOG_BYTES: usize = 64 << 20;
const MAX_BACKLOG_PARTS: usize = 1 << 20;
/// How much of a stream's plain data shows whether unwrapping it pays.
const SAMPLE_BYTES: usize = 32 << 10;

/// The parts of one wrapper that have been cut, but are no steps yet.
#[derive(Default)]
pub(super) struct Backlog {
    /// Each part, after where its plain data ends.
    parts: VecDeque<(u64, Part)>,
    cost: usize,
    /// The wrapper's bytes that have been cut, their plain data, and how much of that has steps.
    outer_len: u64,
    inner_len: u64,
    walked: u64,
    fault: Option<Reason>,
}

impl Backlog {
    fn push(
        &mut self,
        part: Part,
        inner_len: usize,
        pool: &Pool<'_, '_>,
        level: u8,
    ) -> io::Result<()> {
        self.outer_len += part.len() as u64;
        self.inner_len += inner_len as u64;
        self.cost += part.cost();
        self.parts.push_back((self.inner_len, part));
        if self.cost <= BACKLOG_BYTES {
            return Ok(());
        }
        let first = self.parts.iter().position(|(_, part)| part.cost() > 0).unwrap_or(0);
        let (waiting, mut queue) = (self.parts.split_off(first), pool.queue());
        let sink = &mut |part| {
            self.parts.push_back(part);
            Ok::<_, io::Error>(())
        };
        for (end, part) in waiting {
            let cost = part.cost();
            let job = move |tools: &mut Tools| {
                (end, Part::Undone(part.finish(&mut joiner(tools, level).recoder)))
            };
            queue.submit(cost, job, sink)?;
        }
        self.cost = 0;
        queue.drain(sink)
    }

    fn pop_due(&mut self) -> Option<Part> {
        let (_, part) = self.parts.pop_front_if(|(end, _)| *end <= self.walked)?;
        self.cost -= part.cost();
        Some(part)
    }
}

impl Walker<'_, '_, '_, '_> {
    /// Notes that `len` more bytes of a depth have steps, and hands on the parts that are then due.
    pub fn advance(&mut self, depth: usize, len: u64) -> Result<()> {
        let Some(outer) = depth.checked_sub(1) else { return Ok(()) };
        let backlog = self.wrappers[outer].clone();
        backlog.borrow_mut().walked += len;
        while let Some(part) = backlog.borrow_mut().pop_due() {
            let len = part.len() as u64;
            match part {
                Part::Undone(undone) => self.pass(outer, Item::Undone(undone))?,
                part => self.submit(outer, part.cost(), |joiner| {
                    Item::Undone(part.finish(&mut joiner.recoder))
                })?,
            }
            self.advance(outer, len)?;
        }
        Ok(())
    }

    /// Has `body` walk all the plain data of the wrapper that `source` starts with, and copies what
    /// follows the wrapper. With `is_counted`, the limit on expansion applies.
    fn unwrap<T>(
        &mut self,
        source: &mut Source<'_>,
        mut peel: impl Peel,
        is_counted: bool,
        body: impl FnOnce(&mut Self, &mut Source<'_>) -> Result<T>,
    ) -> Result<(T, Option<Reason>)> {
        let (pool, level, depth, intake) =
            (self.pool, self.level, self.depth(), self.intake.clone());
        let backlog = Rc::new(RefCell::new(Backlog::default()));
        let feed = |inner: &mut Vec<u8>| {
            imgz_jobs::check_cancelled()?;
            let mut backlog = backlog.borrow_mut();
            let (offset, start) = (backlog.outer_len, inner.len());
            let Some(part) = peel.next(source, offset, inner)? else {
                backlog.fault = peel.fault();
                return source.check().map(|()| false);
            };
            let (outer, mut intake) = (source.read_up_to(offset, part.len())?, intake.borrow_mut());
            intake.take(depth, outer);
            backlog.push(part, inner.len() - start, pool, level)?;
            source.release(backlog.outer_len);
            let has_room = !is_counted || intake.may_expand(depth, inner.len() - start);
            if !has_room || backlog.parts.len() > MAX_BACKLOG_PARTS {
                backlog.fault = Some(Reason::OverLimit);
            }
            Ok(backlog.fault.is_none())
        };
        self.wrappers.push(backlog.clone());
        let result = body(self, &mut Source::from_feed(Box::new(feed)))?;
        self.advance(depth + 1, 0)?;
        self.wrappers.pop();
        let Backlog { outer_len, fault, parts, .. } = backlog.take();
        assert!(parts.is_empty(), "a wrapper's plain data was not walked to its end");
        self.pass_over(fault);
        self.copy(source, outer_len..u64::MAX)?;
        Ok((result, fault))
    }

    /// Walks a gzip file.
    pub fn gzip(&mut self, source: &mut Source<'_>) -> Result<Outcome> {
        let refusal = match imgz_formats::gzip::stream_start(source, 0) {
            Ok(Some(start)) => self.refusal(source, start, Scheme::Deflate)?,
            _ => Some(Reason::Damaged),
        };
        self.wrapped_file(source, Gzip::default(), refusal)
    }

    /// Walks a file that is one deflate stream.
    pub fn deflated(&mut self, source: &mut Source<'_>, scheme: Scheme) -> Result<Outcome> {
        let refusal = self.refusal(source, 0, scheme)?;
        self.wrapped_file(source, Deflate::new(scheme), refusal)
    }

    fn wrapped_file(
        &mut self,
        source: &mut Source<'_>,
        peel: impl Peel,
        refusal: Option<Reason>,
    ) -> Result<Outcome> {
        if refusal.is_some() {
            return self.unclaimed(source, refusal);
        }
        let (outcome, fault) = self.unwrap(source, peel, true, Self::file)?;
        Ok(outcome.map(|reason| fault.unwrap_or(reason)))
    }

    /// Why the stream at `offset` is better left as it is. Data of no known format gains only what
    /// zstd has over deflate, so it must be compressible and need few corrections.
    fn refusal(
        &mut self,
        source: &mut Source<'_>,
        offset: u64,
        scheme: Scheme,
    ) -> Result<Option<Reason>> {
        if self.depth() >= MAX_WRAPPERS
            || !self.intake.borrow_mut().may_expand(self.depth(), SAMPLE_BYTES)
        {
            return Ok(Some(Reason::OverLimit));
        }
        let (mut stream, mut plain) = (Deflate::new(scheme), Vec::new());
        stream.segment_len = SAMPLE_BYTES;
        let Some(part) = stream.next(source, offset, &mut plain)? else {
            return Ok(Some(Reason::Damaged));
        };
        let (len, plain_len, level) = (part.len(), plain.len(), self.level);
        // The first member of a gzip file may be empty, or too short to show the format.
        let is_inconclusive = offset > 0
            && plain_len < SAMPLE_BYTES
            && source.size() > offset + 2 * SAMPLE_BYTES as u64;
        if is_inconclusive || Format::of(&mut Source::from_vec(plain)) != Format::UNKNOWN {
            return Ok(None);
        } else if len + len / 16 >= plain_len {
            return Ok(Some(Reason::UnknownFormat));
        }
        let undone = self
            .pool
            .run_here(part.cost(), |tools| part.finish(&mut joiner(tools, level).recoder))?;
        let price =
            undone.copy.len() + undone.segment.map_or(0, |segment| segment.corrections.len());
        Ok((price > len / 16 + 16).then_some(Reason::UnknownFormat))
    }

    /// Walks a span of the open image that is one long stream, and fills `source`.
    pub fn long_stream(
        &mut self,
        source: &mut Source<'_>,
        long: &LongStream<'_>,
        raster: Shape,
    ) -> Result<()> {
        let samples = |walker: &mut Self, source: &mut Source<'_>| {
            let done = walker.spans(source, 0, raster, &long.spans())?;
            walker.copy(source, done..u64::MAX)
        };
        let plain = |walker: &mut Self, source: &mut Source<'_>| match long.filters {
            Some(Wrap::PngRows { pixel_bytes, row_bytes }) => walker
                .unwrap(source, PngRows::new(pixel_bytes, row_bytes, long.rows()), false, samples)
                .map(drop),
            _ => samples(walker, source),
        };
        let stream = |walker: &mut Self, source: &mut Source<'_>| {
            walker.unwrap(source, Deflate::new(long.scheme), true, plain).map(drop)
        };
        match long.is_chunked {
            true => self.unwrap(source, PngChunks::default(), false, stream).map(drop),
            false => stream(self, source),
        }
    }
}
