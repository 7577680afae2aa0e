//! Runs jobs on scoped threads, and hands their results back in order.
//!
//! The calling thread reads and writes, and takes a job whenever it would otherwise wait. With
//! one thread it takes them all, so there is one code path. No thread outlives the call.

use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use crate::Result;
use crate::tile::Workspace;

/// A thread keeps workspaces between calls while none has had a larger tile than this, and their
/// largest tiles together are no more than twice as large.
const KEPT_TILE_BYTES: usize = 8 << 20;

thread_local! {
    /// This thread's workspace, last, and its helpers'. Fresh ones would each cost a call more than
    /// a tile does.
    static KEPT: Cell<Vec<Workspace>> = const { Cell::new(Vec::new()) };
}

/// Lends this thread's workspace.
pub(crate) fn with_workspace<R>(body: impl FnOnce(&mut Workspace) -> R) -> R {
    with_workspaces(|own, _| body(own))
}

/// Lends this thread's workspace, and those of its earlier helpers.
fn with_workspaces<R>(body: impl FnOnce(&mut Workspace, &mut Vec<Workspace>) -> R) -> R {
    let mut kept = KEPT.take();
    let mut own = kept.pop().unwrap_or_default();
    let result = body(&mut own, &mut kept);
    kept.push(own);
    kept.retain(|workspace| workspace.largest() <= KEPT_TILE_BYTES);
    // Even small tiles leave a codec's tables behind.
    let weight = |workspace: &Workspace| workspace.largest().max(1 << 20);
    while kept.iter().map(weight).sum::<usize>() > 2 * KEPT_TILE_BYTES {
        kept.remove(0);
    }
    KEPT.set(kept);
    result
}

struct State<J, T> {
    waiting: VecDeque<(usize, J)>,
    done: BTreeMap<usize, T>,
    /// Workspaces that no helper is using.
    idle: Vec<Workspace>,
    /// The threads started. Without any, a wake-up would be a system call for nothing.
    helpers: usize,
    closed: bool,
}

struct Shared<J, T> {
    state: Mutex<State<J, T>>,
    job_ready: Condvar,
    result_ready: Condvar,
    work: fn(&mut Workspace, J) -> T,
}

impl<J, T> Shared<J, T> {
    fn lock(&self) -> MutexGuard<'_, State<J, T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn serve(&self) {
        let _closer = Closer(self);
        let mut state = self.lock();
        let mut workspace = state.idle.pop().unwrap_or_default();
        while !state.closed {
            if let Some((number, job)) = state.waiting.pop_front() {
                drop(state);
                let result = (self.work)(&mut workspace, job);
                state = self.lock();
                state.done.insert(number, result);
                self.result_ready.notify_one();
            } else {
                state = self.job_ready.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
        }
        state.idle.push(workspace);
    }
}

/// Wakes everyone when a thread leaves, so that not even a panic leaves another waiting.
struct Closer<'a, J, T>(&'a Shared<J, T>);

impl<J, T> Drop for Closer<'_, J, T> {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.closed = true;
        if state.helpers > 0 {
            self.0.job_ready.notify_all();
            self.0.result_ready.notify_all();
        }
    }
}

/// Jobs in flight.
pub struct Pool<'a, J, T> {
    shared: &'a Shared<J, T>,
    spawn: &'a dyn Fn(),
    workspace: &'a mut Workspace,
    threads: usize,
    /// The number of the oldest job in flight, and the memory that each takes.
    oldest: usize,
    costs: VecDeque<usize>,
    cost: usize,
    depth: usize,
    budget: usize,
}

pub(crate) fn with_pool<J: Send, T: Send, R>(
    threads: usize,
    work: fn(&mut Workspace, J) -> T,
    body: impl FnOnce(&mut Pool<'_, J, T>) -> R,
) -> R {
    with_workspaces(|workspace, kept| {
        let (waiting, done, job_ready, result_ready) = Default::default();
        let idle = std::mem::take(kept);
        let state = Mutex::new(State { waiting, done, idle, helpers: 0, closed: false });
        let shared = &Shared { state, job_ready, result_ready, work };
        let result = thread::scope(|scope| {
            let _closer = Closer(shared);
            // Where the system gives no more threads, the caller does the work.
            let spawn = &|| drop(thread::Builder::new().spawn_scoped(scope, || shared.serve()));
            let mut pool = Pool {
                shared,
                spawn,
                workspace,
                threads,
                oldest: 0,
                costs: VecDeque::new(),
                cost: 0,
                depth: 0,
                budget: 0,
            };
            pool.allow(0, usize::MAX);
            body(&mut pool)
        });
        *kept = std::mem::take(&mut shared.lock().idle);
        result
    })
}

impl<J, T> Pool<'_, J, T> {
    /// Keeps enough in flight to cover the reading or writing of a band of `band_tiles`, as far
    /// as `budget` bytes allow.
    pub(crate) fn allow(&mut self, band_tiles: usize, budget: usize) {
        self.depth =
            if self.threads > 1 { band_tiles.max(self.threads.saturating_mul(2)) } else { 0 };
        self.budget = budget;
    }

    /// Adds a job that takes `cost` bytes, and gives `sink` as many results as make room for it.
    pub(crate) fn submit(
        &mut self,
        job: J,
        cost: usize,
        sink: &mut dyn FnMut(T) -> Result<()>,
    ) -> Result<()> {
        while !self.costs.is_empty() && self.cost.saturating_add(cost) > self.budget {
            sink(self.take())?;
        }
        let mut state = self.shared.lock();
        state.waiting.push_back((self.oldest + self.costs.len(), job));
        let helpers = state.helpers;
        let needs_help = state.waiting.len() > 1 && helpers + 1 < self.threads;
        state.helpers += usize::from(needs_help);
        drop(state);
        if helpers > 0 {
            self.shared.job_ready.notify_one();
        }
        if needs_help {
            (self.spawn)();
        }
        self.admit(cost, sink)
    }

    /// Adds a result that needs no work, in its turn.
    pub fn pass(
        &mut self,
        result: T,
        cost: usize,
        sink: &mut dyn FnMut(T) -> Result<()>,
    ) -> Result<()> {
        self.shared.lock().done.insert(self.oldest + self.costs.len(), result);
        self.admit(cost, sink)
    }

    fn admit(&mut self, cost: usize, sink: &mut dyn FnMut(T) -> Result<()>) -> Result<()> {
        imgz_jobs::check_cancelled()?;
        self.costs.push_back(cost);
        self.cost += cost;
        while self.costs.len() > self.depth || self.cost > self.budget {
            sink(self.take())?;
        }
        Ok(())
    }

    /// Gives `sink` every result that is still to come.
    pub fn drain(&mut self, sink: &mut dyn FnMut(T) -> Result<()>) -> Result<()> {
        while !self.costs.is_empty() {
            sink(self.take())?;
        }
        Ok(())
    }

    fn take(&mut self) -> T {
        let wanted = self.oldest;
        self.oldest += 1;
        self.cost -= self.costs.pop_front().unwrap_or(0);
        let mut state = self.shared.lock();
        loop {
            if let Some(result) = state.done.remove(&wanted) {
                return result;
            }
            assert!(!state.closed, "a worker thread panicked");
            if let Some((number, job)) = state.waiting.pop_front() {
                drop(state);
                let result = (self.shared.work)(self.workspace, job);
                state = self.shared.lock();
                state.done.insert(number, result);
            } else {
                state =
                    self.shared.result_ready.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order() {
        for threads in [1, 2, 7] {
            let mut results = Vec::new();
            let sink = &mut |n| {
                results.push(n);
                Ok(())
            };
            with_pool(
                threads,
                |_, n: usize| n * 2,
                |pool| {
                    pool.allow(9, 20);
                    (0..500).for_each(|n| pool.submit(n, n % 7, sink).unwrap());
                    pool.drain(sink).unwrap();
                },
            );
            assert!(results.into_iter().eq((0..500).map(|n| n * 2)));
        }
    }

    #[test]
    #[should_panic]
    fn a_panic_in_a_job_is_not_a_hang() {
        with_pool(
            3,
            |_, n: usize| assert!(n != 2),
            |pool| {
                (0..9).for_each(|n| pool.submit(n, 0, &mut |()| Ok(())).unwrap());
                pool.drain(&mut |()| Ok(())).unwrap();
            },
        );
    }
}
