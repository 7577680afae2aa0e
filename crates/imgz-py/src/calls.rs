//! How every native call runs: without the GIL, open to Ctrl-C, and with no way to end the process.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use imgz_jobs::Cancel;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::InternalError;

/// Looking for signals takes the GIL, so it is done no more often than this.
const SIGNALS_EVERY: Duration = Duration::from_millis(100);

static ON_SIGNAL: LazyLock<Cancel> = LazyLock::new(|| Cancel::new(is_interrupted));

thread_local! {
    static LOOKED_AT: Cell<Instant> = Cell::new(Instant::now());
    /// What a signal's handler raised during the current call.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
    static WATCHED: RefCell<Option<Stop>> = const { RefCell::new(None) };
}

/// Passes an interruption on to other threads, since only the main one gets signals.
#[pyclass(frozen, module = "imgz._native")]
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

#[pymethods]
impl Stop {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Makes this thread's native calls raise `KeyboardInterrupt` once the stop is set.
    fn watch(&self) {
        WATCHED.set(Some(self.clone()));
    }

    fn set(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

fn check_not_stopped() -> PyResult<()> {
    match WATCHED
        .with_borrow(|stop| stop.as_ref().is_some_and(|stop| stop.0.load(Ordering::Relaxed)))
    {
        true => Err(PyKeyboardInterrupt::new_err(())),
        false => Ok(()),
    }
}

fn is_interrupted() -> bool {
    if LOOKED_AT.get().elapsed() < SIGNALS_EVERY {
        return false;
    }
    let raised = check_not_stopped().and_then(|()| Python::attach(|py| py.check_signals())).err();
    LOOKED_AT.set(Instant::now());
    raised.map(|error| RAISED.set(Some(error))).is_some()
}

/// Works without the GIL. A panic becomes an ordinary exception: PyO3's own is a `BaseException`,
/// which would end a worker or a server.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    check_not_stopped()?;
    LOOKED_AT.set(Instant::now());
    let result = py
        .detach(|| catch_unwind(AssertUnwindSafe(|| imgz_jobs::scope(1, &ON_SIGNAL, |_| work()))));
    if let Some(raised) = RAISED.take() {
        return Err(raised);
    }
    result.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(InternalError::new_err(format!("a fault in imgz: {text}")))
    })
}

/// A copy as a `bytes` object. Too little memory is a `MemoryError`.
pub fn to_bytes<'py>(py: Python<'py>, data: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, data.len(), |bytes| {
        bytes.copy_from_slice(data);
        Ok(())
    })
}

/// Locks even what an earlier call left with a panic, which that call has reported.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
