//! What the `imgz` and `imgz-gif` commands share. This is not a stable API.

mod atomic;
mod printable;

pub use atomic::{AtomicFile, is_same_file, remove_unfinished};
pub use printable::printable;
