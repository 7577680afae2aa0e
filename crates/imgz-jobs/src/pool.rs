//! The threads of one call, and the jobs that wait for them.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::cancel::Watch;
use crate::{Cancel, JobError, Tools, check_available, check_cancelled};

/// How often a waiting caller is asked whether to stop.
const ASK_EVERY: Duration = Duration::from_millis(50);
/// The address space that a new thread may take at once: glibc maps 128 MiB to align its arena.
/// Where that is scarce, the caller works alone.
const THREAD_BYTES: usize = 160 << 20;

type Job<'env> = Box<dyn FnOnce(&mut Tools) + Send + 'env>;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct State<'env> {
    /// Jobs that no thread has begun, with their numbers.
    waiting: VecDeque<(u64, Job<'env>)>,
    submitted: u64,
    /// Tools that no helper is using.
    idle: Vec<Tools>,
    /// The threads started. Without any, a wake-up would be a system call for nothing.
    helpers: usize,
    is_closed: bool,
}

#[derive(Default)]
struct Shared<'env> {
    state: Mutex<State<'env>>,
    job_ready: Condvar,
    result_ready: Condvar,
    /// The cost of the jobs that are running now.
    running: Arc<AtomicUsize>,
}

impl Shared<'_> {
    fn serve(&self) {
        let _closer = Closer(self);
        let mut state = lock(&self.state);
        let mut tools = state.idle.pop().unwrap_or_default();
        while !state.is_closed {
            if let Some((_, job)) = state.waiting.pop_front() {
                drop(state);
                job(&mut tools);
                state = lock(&self.state);
                self.result_ready.notify_one();
            } else {
                state = self.job_ready.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
        }
        state.idle.push(tools);
    }
}

/// Wakes everyone when a thread leaves, so that not even a panic leaves another waiting.
struct Closer<'a, 'env>(&'a Shared<'env>);

impl Drop for Closer<'_, '_> {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        state.is_closed = true;
        if state.helpers > 0 {
            self.0.job_ready.notify_all();
            self.0.result_ready.notify_all();
        }
    }
}

/// Runs one job, if the system has the memory for it beside the others that are running.
fn run<T>(
    running: &AtomicUsize,
    cost: usize,
    tools: &mut Tools,
    job: impl FnOnce(&mut Tools) -> T,
) -> Result<T, JobError> {
    let others = running.fetch_add(cost, Ordering::Relaxed);
    let result = check_available(cost.saturating_add(others)).map(|()| job(tools));
    running.fetch_sub(cost, Ordering::Relaxed);
    tools.largest = tools.largest.max(cost);
    result
}

/// Where a job will leave its result.
pub(crate) struct Ticket<T> {
    number: u64,
    result: Arc<Mutex<Option<Result<T, JobError>>>>,
}

impl<T> Ticket<T> {
    pub fn is_done(&self) -> bool {
        lock(&self.result).is_some()
    }
}

/// The threads of a [`scope`]. Jobs may borrow whatever outlives `'env`.
pub struct Pool<'p, 'env> {
    shared: &'p Shared<'env>,
    start_helper: &'p dyn Fn(),
    tools: &'p RefCell<Tools>,
    threads: usize,
    /// The cost of everything in the queues, and the most that it should be.
    pub(crate) cost: Cell<usize>,
    pub(crate) budget: Cell<usize>,
}

/// Runs `body` with a pool of up to `threads` threads, the calling one included.
pub fn scope<'env, R>(
    threads: usize,
    cancel: &Cancel,
    body: impl FnOnce(&Pool<'_, 'env>) -> R,
) -> R {
    let mut idle = Tools::take_kept();
    let tools = RefCell::new(idle.pop().unwrap_or_default());
    let shared =
        &Shared { state: Mutex::new(State { idle, ..State::default() }), ..Shared::default() };
    let watch = Watch::of_scope(cancel);
    let helper_watch = &watch.as_ref().map(Watch::for_helper);
    let result = thread::scope(|scope| {
        let _closer = Closer(shared);
        // Where the system gives no more threads, the caller does the work.
        let start_helper = &|| {
            let serve = || Watch::during(helper_watch.clone(), || shared.serve());
            if check_available(THREAD_BYTES).is_ok() {
                drop(thread::Builder::new().spawn_scoped(scope, serve));
            }
        };
        let (cost, budget) = (Cell::new(0), Cell::new(usize::MAX));
        let threads = threads.max(1);
        let pool = Pool { shared, start_helper, tools: &tools, threads, cost, budget };
        Watch::during(watch, || body(&pool))
    });
    let mut all = std::mem::take(&mut lock(&shared.state).idle);
    all.push(tools.into_inner());
    Tools::keep(all);
    result
}

impl<'env> Pool<'_, 'env> {
    /// The most threads that work at once.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Bounds the cost of all queues together. A job that exceeds it alone still runs.
    pub fn set_budget(&self, bytes: usize) {
        self.budget.set(bytes);
    }

    /// Runs a job at once, on the calling thread. The job must not use this pool.
    pub fn run_here<T>(
        &self,
        cost: usize,
        job: impl FnOnce(&mut Tools) -> T,
    ) -> Result<T, JobError> {
        let result = run(&self.shared.running, cost, &mut self.tools.borrow_mut(), job);
        check_cancelled().and(result)
    }

    pub(crate) fn spawn<T: Send + 'env>(
        &self,
        cost: usize,
        job: impl FnOnce(&mut Tools) -> T + Send + 'env,
    ) -> Ticket<T> {
        let (result, running) = (Arc::new(Mutex::new(None)), self.shared.running.clone());
        let slot = result.clone();
        let job = move |tools: &mut Tools| {
            let result = run(&running, cost, tools, job);
            *lock(&slot) = Some(result);
        };
        let mut state = lock(&self.shared.state);
        let (number, helpers) = (state.submitted, state.helpers);
        state.submitted += 1;
        state.waiting.push_back((number, Box::new(job)));
        let needs_help = state.waiting.len() > 1 && helpers + 1 < self.threads;
        state.helpers += usize::from(needs_help);
        drop(state);
        if helpers > 0 {
            self.shared.job_ready.notify_one();
        }
        if needs_help {
            (self.start_helper)();
        }
        Ticket { number, result }
    }

    /// Works until the ticket's job is done: on that job if no one has begun it, or else on others.
    pub(crate) fn wait<T>(&self, ticket: Ticket<T>) -> Result<T, JobError> {
        loop {
            let mut state = lock(&self.shared.state);
            if let Some(result) = lock(&ticket.result).take() {
                drop(state);
                return check_cancelled().and(result);
            }
            assert!(!state.is_closed, "a worker thread panicked");
            let own = state.waiting.binary_search_by_key(&ticket.number, |&(number, _)| number);
            if let Some((_, job)) = state.waiting.remove(own.unwrap_or(0)) {
                drop(state);
                job(&mut self.tools.borrow_mut());
            } else {
                drop(self.shared.result_ready.wait_timeout(state, ASK_EVERY));
            }
            check_cancelled()?;
        }
    }
}
