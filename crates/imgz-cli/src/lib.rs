//! What the `imgz` and `imgz-gif` commands share. This is not a stable API.

mod atomic;
mod manuals;
mod printable;
mod signals;

pub use atomic::{AtomicFile, folder_of, is_same_file, remove_unfinished, sync_name};
pub use manuals::{Shell, completions, manual, shell};
pub use printable::printable;
pub use signals::clean_up_on_signals;
