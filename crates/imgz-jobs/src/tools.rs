//! What a thread keeps from one job to the next.

use std::any::Any;
use std::cell::Cell;

/// Tools are kept between scopes while their largest jobs together cost no more than this.
const KEPT_BYTES: usize = 96 << 20;
/// Even small jobs leave a codec's tables behind.
const LEAST_WEIGHT: usize = 6 << 20;

thread_local! {
    /// This thread's tools, last, and its helpers'. Fresh ones would each cost a call more than a
    /// tile does.
    static KEPT: Cell<Vec<Tools>> = const { Cell::new(Vec::new()) };
}

/// One thread's coders and buffers, at most one of each type.
#[derive(Default)]
pub struct Tools {
    tools: Vec<Box<dyn Any + Send>>,
    /// The cost of the largest job so far, which the size of the buffers follows.
    pub(crate) largest: usize,
}

impl Tools {
    /// The tool of this type, made if this is its first use.
    pub fn get<T: Any + Default + Send>(&mut self) -> &mut T {
        let index = self.tools.iter().position(|tool| tool.is::<T>()).unwrap_or_else(|| {
            self.tools.push(Box::new(T::default()));
            self.tools.len() - 1
        });
        self.tools[index].downcast_mut().expect("the tool was found by its type")
    }

    /// The tools that this thread's last scope left.
    pub(crate) fn take_kept() -> Vec<Self> {
        KEPT.take()
    }

    /// Keeps as many as is reasonable for this thread's next scope, the last ones first.
    pub(crate) fn keep(mut all: Vec<Self>) {
        let weight = |tools: &Self| tools.largest.max(LEAST_WEIGHT);
        all.retain(|tools| weight(tools) <= KEPT_BYTES / 2);
        while all.iter().map(weight).sum::<usize>() > KEPT_BYTES {
            all.remove(0);
        }
        KEPT.set(all);
    }
}
