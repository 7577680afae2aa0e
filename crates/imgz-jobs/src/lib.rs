//! Runs jobs on scoped threads, and hands their results back in order.
//!
//! The calling thread reads and writes, and takes a job whenever it would otherwise wait. With one
//! thread it takes them all. No thread outlives its [`scope`], so a process may fork between calls.
//! This crate knows nothing of images.
//!
//! ```
//! use imgz_jobs::{Cancel, JobError};
//!
//! let mut squares = Vec::new();
//! imgz_jobs::scope(4, &Cancel::default(), |pool| {
//!     let mut queue = pool.queue();
//!     let sink = &mut |square: u32| Ok::<_, JobError>(squares.push(square));
//!     for number in 1..=3 {
//!         queue.submit(0, move |_| number * number, sink)?;
//!     }
//!     queue.drain(sink)
//! })?;
//! assert_eq!(squares, [1, 4, 9]);
//! # Ok::<(), JobError>(())
//! ```

mod buffer;
mod cancel;
mod error;
mod memory;
mod pool;
mod queue;
mod tools;

pub use buffer::Buffer;
pub use cancel::{Cancel, check_cancelled, is_cancelled};
pub use error::JobError;
pub use memory::{check_available, refit, reserve, zeroed};
pub use pool::{Pool, scope};
pub use queue::Queue;
pub use tools::Tools;
