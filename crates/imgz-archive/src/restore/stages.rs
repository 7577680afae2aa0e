//! Redoes spans and segments on the pool, and puts their bytes in order.
//!
//! Each depth has a stage with a queue. Work enters at the deepest, and passes through each in turn
//! until it reaches its own. So a segment meets its stage after all the inner bytes before it.

use std::collections::VecDeque;
use std::hash::Hasher;
use std::io::Write;

use imgz_container::Content;
use imgz_engine::{DecodeSettings, Error, Result};
use imgz_jobs::{Buffer, Pool, Queue, Tools, check_available};
use imgz_layout::{DEPTHS, Joiner, Parts, Segment};
use imgz_raster::Shape;
use twox_hash::XxHash3_64;

use super::{explain, misfit};
use crate::Report;

/// Strips can be tiny, so a queue takes this much work for each thread.
const QUEUED_BYTES: usize = 8 << 20;
/// The bytes within wrappers may be this many times the limit on output: deflate's 1,032 to 1, and
/// the same again under PNG's filters.
const INNER_EXPANSION: u64 = 4096;

/// The restored file, with its length and hash.
pub(crate) struct Output<'a> {
    out: &'a mut dyn Write,
    settings: &'a DecodeSettings,
    hasher: XxHash3_64,
    pub len: u64,
    /// The bytes that have been made at other depths.
    inner_len: u64,
}

impl<'a> Output<'a> {
    pub fn new(out: &'a mut dyn Write, settings: &'a DecodeSettings) -> Self {
        Self { out, settings, hasher: XxHash3_64::new(), len: 0, inner_len: 0 }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.settings.check_output(self.len)?;
        self.hasher.write(bytes);
        Ok(self.out.write_all(bytes)?)
    }

    /// Fails unless this is the file that the report describes. The encoder never sees the file
    /// that an error bound gives, so there the report has the hash of the steps.
    pub fn check(&self, report: &Report, steps: &XxHash3_64) -> Result<()> {
        let hasher = if report.content == Content::Near { steps } else { &self.hasher };
        let is_same = report.hash.is_none_or(|hash| hash == hasher.finish() || cfg!(fuzzing));
        if is_same && self.len == report.file_len {
            return Ok(());
        }
        Err(Error::corrupt("the restored file differs from the one that was compressed"))
    }
}

enum Work {
    Bytes(Buffer),
    Span { parts: Vec<u8>, window: Shape, rows: Buffer, len: usize },
    Segment(Segment<'static>),
}

/// Work, its depth, and the memory that it takes.
struct Task(Work, usize, usize);

enum Done {
    /// The next bytes of this stage's depth.
    Made(Result<Buffer>),
    /// Work for a stage further out.
    Passing(Task),
}

/// The bytes of one depth that wait for their segments, after the data of the last segment.
#[derive(Default)]
struct Inner {
    bytes: VecDeque<u8>,
    history: usize,
}

impl Inner {
    /// A segment's history, and then the bytes that it takes.
    fn take(&mut self, segment: &Segment<'_>) -> Result<Buffer> {
        let unused = self.history.checked_sub(segment.history).ok_or_else(misfit)?;
        self.bytes.drain(..unused);
        self.history = segment.history.saturating_add(segment.inner_len);
        if self.history > self.bytes.len() {
            return Err(misfit());
        }
        let (mut data, (front, back)) =
            (Buffer::with_capacity(self.history)?, self.bytes.as_slices());
        data.extend_from_slice(&front[..front.len().min(self.history)]);
        data.extend_from_slice(&back[..self.history.saturating_sub(front.len())]);
        Ok(data)
    }
}

struct Stage<'p, 'env> {
    queue: Queue<'p, 'env, Done>,
    /// The bytes of the next depth.
    inner: Inner,
}

pub(super) struct Stages<'a, 'p, 'env> {
    pool: &'p Pool<'p, 'env>,
    stages: Vec<Stage<'p, 'env>>,
    output: Output<'a>,
    joiner: Joiner,
}

impl<'a, 'p, 'env> Stages<'a, 'p, 'env> {
    pub fn new(pool: &'p Pool<'p, 'env>, output: Output<'a>) -> Self {
        Self { pool, stages: Vec::new(), output, joiner: Joiner::default() }
    }

    fn reach(&mut self, depth: usize) {
        while self.stages.len() <= depth {
            let mut queue = self.pool.queue();
            queue.set_depth_bytes(QUEUED_BYTES);
            self.stages.push(Stage { queue, inner: Inner::default() });
        }
    }

    /// Gives the next bytes of a depth.
    pub fn give(&mut self, depth: usize, bytes: &[u8]) -> Result<()> {
        self.reach(depth);
        give(&mut self.stages, &mut self.output, depth, bytes)
    }

    /// Gives a span's parts. `held` is the memory already taken.
    pub fn span(
        &mut self,
        depth: usize,
        stored: &[u8],
        window: Shape,
        rows: &[u8],
        held: usize,
    ) -> Result<()> {
        self.reach(depth);
        let parts = Parts::new(stored, window);
        let measure = parts.clone().measure().map_err(explain)?;
        let settings = self.output.settings;
        settings.check_memory(held.saturating_add(measure.cost))?;
        if measure.is_coded {
            let cost = measure.cost.saturating_add(measure.len).saturating_add(rows.len());
            if self.pool.threads() > 1 && cost < settings.memory / 4 {
                let (parts, rows) = (stored.to_vec(), Buffer::copy_of(rows)?);
                let task = Task(Work::Span { parts, window, rows, len: measure.len }, depth, cost);
                return enter(&mut self.stages, &mut self.output, task);
            }
        }
        check_available(measure.cost)?;
        for part in parts {
            let part = part.map_err(explain)?;
            let bytes = self.joiner.join(&part, window, rows).map_err(explain)?;
            imgz_jobs::check_cancelled()?;
            give(&mut self.stages, &mut self.output, depth, part.gap)?;
            give(&mut self.stages, &mut self.output, depth, bytes)?;
        }
        Ok(())
    }

    /// Gives a segment's outer bytes.
    pub fn segment(&mut self, depth: usize, segment: Segment<'_>, held: usize) -> Result<()> {
        if depth + 1 == DEPTHS {
            return Err(misfit());
        }
        self.reach(depth);
        let cost = segment.cost();
        self.output.settings.check_memory(held.saturating_add(cost))?;
        enter(
            &mut self.stages,
            &mut self.output,
            Task(Work::Segment(segment.into_owned()), depth, cost),
        )
    }

    /// Waits for all work.
    pub fn finish(mut self) -> Result<Output<'a>> {
        while let Some(mut stage) = self.stages.pop() {
            stage.queue.drain(&mut |done| hand_on(&mut self.stages, &mut self.output, done))?;
            if stage.inner.bytes.len() > stage.inner.history {
                return Err(misfit());
            }
        }
        Ok(self.output)
    }
}

fn give(
    stages: &mut [Stage<'_, '_>],
    output: &mut Output<'_>,
    depth: usize,
    bytes: &[u8],
) -> Result<()> {
    if bytes.is_empty() {
        Ok(())
    } else if stages[depth..].iter().all(|stage| stage.queue.is_empty()) {
        deliver(&mut stages[..depth], output, bytes)
    } else {
        enter(stages, output, Task(Work::Bytes(Buffer::copy_of(bytes)?), depth, bytes.len()))
    }
}

/// Puts a task into the last of these stages.
fn enter(stages: &mut [Stage<'_, '_>], output: &mut Output<'_>, task: Task) -> Result<()> {
    let (Stage { queue, inner }, outer) = stages.split_last_mut().ok_or_else(misfit)?;
    let (is_ours, cost) = (task.1 == outer.len(), task.2);
    let sink = &mut |done| hand_on(outer, output, done);
    match task.0 {
        _ if !is_ours => queue.pass(Done::Passing(task), cost, sink),
        Work::Bytes(bytes) => queue.pass(Done::Made(Ok(bytes)), cost, sink),
        Work::Span { parts, window, rows, len } => {
            let mut bytes = Buffer::with_capacity(len)?;
            let job = move |tools: &mut Tools| {
                let joined = tools.get::<Joiner>().join_all(
                    Parts::new(&parts, window),
                    Some(&rows),
                    &mut bytes,
                );
                Done::Made(joined.map(|()| bytes).map_err(explain))
            };
            queue.submit(cost, job, sink)
        }
        Work::Segment(segment) => {
            let (data, mut bytes) =
                (inner.take(&segment)?, Buffer::with_capacity(segment.outer_len)?);
            let job = move |tools: &mut Tools| {
                let redone = segment.redo(&mut tools.get::<Joiner>().recoder, &data, &mut bytes);
                Done::Made(redone.map(|()| bytes).map_err(explain))
            };
            queue.submit(cost, job, sink)
        }
    }
}

/// Takes what leaves the stage just inside `outer`.
fn hand_on(outer: &mut [Stage<'_, '_>], output: &mut Output<'_>, done: Done) -> Result<()> {
    match done {
        Done::Made(bytes) => deliver(outer, output, &bytes?),
        Done::Passing(task) => enter(outer, output, task),
    }
}

/// Appends to the bytes of the depth just inside `outer`.
fn deliver(outer: &mut [Stage<'_, '_>], output: &mut Output<'_>, bytes: &[u8]) -> Result<()> {
    let Some(Stage { inner, .. }) = outer.last_mut() else { return output.write(bytes) };
    output.inner_len += bytes.len() as u64;
    output.settings.check_output(output.inner_len / INNER_EXPANSION)?;
    let len = inner.bytes.len().saturating_add(bytes.len());
    output.settings.check_memory(len)?;
    if len > inner.bytes.capacity() {
        check_available(len.saturating_mul(2))?;
    }
    inner.bytes.extend(bytes);
    Ok(())
}
