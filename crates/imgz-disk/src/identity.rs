//! Whether two names lead to one file, and whether a file is still what it was.

use std::fs::Metadata;
use std::path::Path;
use std::time::SystemTime;

use crate::error::{Error, ErrorKind, Result};
use crate::system;

/// Whether both paths lead to one regular file or folder.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    // The library opens both, and opening a named pipe would wait for its writer.
    let can_open = |path: &Path| path.metadata().is_ok_and(|it| it.is_file() || it.is_dir());
    can_open(a) && can_open(b) && same_file::is_same_file(a, b).unwrap_or(false)
}

/// What changes when a file is written or replaced.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Stamp {
    generation: [i128; 4],
    pub(crate) len: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self {
            generation: system::generation(metadata),
            len: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }

    /// Fails if the file at `path` is no longer the one that had this stamp.
    pub fn check(&self, path: &Path) -> Result<()> {
        match *self == Self::of(&path.metadata()?) {
            true => Ok(()),
            false => Err(Error::new(ErrorKind::Io, "it changed while it was being read")),
        }
    }
}
