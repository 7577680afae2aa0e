//! Stopping work that is under way.
//!
//! The question is asked on the calling thread alone, since Python checks its signals there. Other
//! threads see the answer through a flag. Both are found through the thread, so that a codec's
//! inner loop can ask without being handed anything.

use std::cell::RefCell;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::JobError;

type Question = dyn Fn() -> bool + Send + Sync;

/// A caller's way to stop work. The default never does.
#[derive(Clone, Default)]
pub struct Cancel(Option<Arc<Question>>);

impl Cancel {
    /// Stops the work once `should_stop` gives true.
    pub fn new(should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(should_stop)))
    }
}

// A panic leaves nothing of ours behind in the question, so options that hold one may cross it.
impl RefUnwindSafe for Cancel {}
impl std::panic::UnwindSafe for Cancel {}

impl fmt::Debug for Cancel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cancel").field(&self.0.is_some()).finish()
    }
}

/// What one thread of a scope looks at.
#[derive(Clone)]
pub(crate) struct Watch {
    is_raised: Arc<AtomicBool>,
    question: Cancel,
}

thread_local! {
    static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) };
}

impl Watch {
    /// The watch of a new scope. Without a question of its own, it is that of the scope around it.
    pub fn of_scope(cancel: &Cancel) -> Option<Self> {
        match cancel.0 {
            Some(_) => Some(Self { is_raised: Arc::default(), question: cancel.clone() }),
            None => WATCH.with_borrow(Clone::clone),
        }
    }

    /// The same for a helper, which does not ask.
    pub fn for_helper(&self) -> Self {
        Self { is_raised: self.is_raised.clone(), question: Cancel::default() }
    }

    /// Runs `body` with this thread looking at `watch`.
    pub fn during<R>(watch: Option<Self>, body: impl FnOnce() -> R) -> R {
        struct Restore(Option<Watch>);
        impl Drop for Restore {
            fn drop(&mut self) {
                WATCH.set(self.0.take());
            }
        }
        let _restore = Restore(WATCH.replace(watch));
        body()
    }
}

/// Whether the scope that this thread works for is cancelled. Once it is, it stays so, and no
/// job's result is handed on, so a job may return early with anything.
pub fn is_cancelled() -> bool {
    // The question may itself call into imgz, so it is not asked while the cell is borrowed.
    let Some(Watch { is_raised, question }) = WATCH.with_borrow(Clone::clone) else { return false };
    if !is_raised.load(Ordering::Acquire) && question.0.is_some_and(|should_stop| should_stop()) {
        is_raised.store(true, Ordering::Release);
    }
    is_raised.load(Ordering::Acquire)
}

/// [`is_cancelled`] as an error.
pub fn check_cancelled() -> Result<(), JobError> {
    if is_cancelled() { Err(JobError::Cancelled) } else { Ok(()) }
}
