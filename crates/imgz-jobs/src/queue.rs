//! Results in the order in which their jobs were given.

use std::collections::VecDeque;

use crate::pool::Ticket;
use crate::{JobError, Pool, Tools, check_cancelled};

/// The most entries in a queue, however little they cost.
const MAX_ENTRIES: usize = 4096;
/// The most that finished values may cost while they wait behind a job.
const MAX_PASSED_BYTES: usize = 16 << 20;

enum Slot<T> {
    Job(Ticket<T>),
    Passed(T),
}

/// Jobs in flight. Each call gives its `sink` the results that are due.
pub struct Queue<'p, 'env, T> {
    pool: &'p Pool<'p, 'env>,
    slots: VecDeque<(Slot<T>, usize)>,
    jobs: usize,
    job_bytes: usize,
    passed_bytes: usize,
    depth: usize,
    depth_bytes: usize,
}

impl<'p, 'env> Pool<'p, 'env> {
    /// A new queue, which keeps two jobs in flight for each thread.
    pub fn queue<T>(&'p self) -> Queue<'p, 'env, T> {
        Queue {
            pool: self,
            slots: VecDeque::new(),
            jobs: 0,
            job_bytes: 0,
            passed_bytes: 0,
            depth: self.threads().saturating_mul(2),
            depth_bytes: 0,
        }
    }
}

impl<'p, 'env, T: Send + 'env> Queue<'p, 'env, T> {
    /// The pool that runs its jobs.
    pub fn pool(&self) -> &'p Pool<'p, 'env> {
        self.pool
    }

    /// Keeps this many jobs in flight, if that is more than two for each thread.
    pub fn set_depth(&mut self, jobs: usize) {
        self.depth = jobs.max(self.pool.threads().saturating_mul(2));
    }

    /// Takes small jobs beyond its depth, until they cost this much for each thread.
    pub fn set_depth_bytes(&mut self, bytes: usize) {
        self.depth_bytes = bytes.saturating_mul(self.pool.threads());
    }

    /// Whether every result has been handed on.
    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Adds a job that takes about `cost` bytes, its input and result included. It starts once the
    /// pool's budget has room for it, or this queue is empty.
    pub fn submit<E: From<JobError>>(
        &mut self,
        cost: usize,
        job: impl FnOnce(&mut Tools) -> T + Send + 'env,
        sink: &mut impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.pool.threads() == 1 {
            return sink(self.pool.run_here(cost, job)?);
        }
        let pool = self.pool;
        while pool.cost.get().saturating_add(cost) > pool.budget.get() && self.hand_on(sink)? {}
        self.jobs += 1;
        self.job_bytes = self.job_bytes.saturating_add(cost);
        self.admit(Slot::Job(pool.spawn(cost, job)), cost, sink)
    }

    /// Adds a result that needs no work, in its turn.
    pub fn pass<E: From<JobError>>(
        &mut self,
        value: T,
        cost: usize,
        sink: &mut impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        check_cancelled()?;
        if self.is_empty() {
            return sink(value);
        }
        self.passed_bytes = self.passed_bytes.saturating_add(cost);
        self.admit(Slot::Passed(value), cost, sink)
    }

    /// Gives `sink` every result that is still to come.
    pub fn drain<E: From<JobError>>(
        &mut self,
        sink: &mut impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        while self.hand_on(sink)? {}
        Ok(())
    }

    fn admit<E: From<JobError>>(
        &mut self,
        slot: Slot<T>,
        cost: usize,
        sink: &mut impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        self.slots.push_back((slot, cost));
        self.pool.cost.set(self.pool.cost.get().saturating_add(cost));
        while self.is_due() && self.hand_on(sink)? {}
        Ok(())
    }

    fn is_due(&self) -> bool {
        let is_running = matches!(self.slots.front(), Some((Slot::Job(job), _)) if !job.is_done());
        !is_running
            || (self.jobs > self.depth && self.job_bytes >= self.depth_bytes)
            || self.passed_bytes > MAX_PASSED_BYTES
            || self.slots.len() > MAX_ENTRIES
    }

    /// Waits for the oldest result and hands it on. Says whether there was one.
    fn hand_on<E: From<JobError>>(
        &mut self,
        sink: &mut impl FnMut(T) -> Result<(), E>,
    ) -> Result<bool, E> {
        let Some((slot, cost)) = self.slots.pop_front() else { return Ok(false) };
        self.pool.cost.set(self.pool.cost.get().saturating_sub(cost));
        let value = match slot {
            Slot::Job(ticket) => {
                self.jobs -= 1;
                self.job_bytes = self.job_bytes.saturating_sub(cost);
                self.pool.wait(ticket)?
            }
            Slot::Passed(value) => {
                self.passed_bytes = self.passed_bytes.saturating_sub(cost);
                value
            }
        };
        sink(value).map(|()| true)
    }
}
