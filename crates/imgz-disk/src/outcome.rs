//! How one source went.

use std::path::PathBuf;

use imgz::Report;

use crate::error::{Error, ErrorKind, Result};

/// A file or link that went well.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Done {
    /// What its archive holds. A symbolic link has none.
    pub report: Option<Report>,
    /// The output, if it is a file.
    pub output: Option<PathBuf>,
    /// Whether the output was there already.
    pub was_current: bool,
    /// What the user should know besides.
    pub notes: Vec<String>,
}

/// What became of a source that did not fail.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Status {
    /// A file or link has its output.
    Done(Box<Done>),
    /// A folder has its place in the mirror. The note tells of a change to a folder that was there.
    Folder(Option<String>),
    /// It is not for this run, for this reason.
    Skipped(&'static str),
    /// It is what runs over this tree read or leave, so skipping it is no news.
    Expected(&'static str),
}

impl From<Done> for Status {
    fn from(done: Done) -> Self {
        Self::Done(done.into())
    }
}

/// A source and how it went.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Its name.
    pub source: PathBuf,
    /// What became of it.
    pub result: Result<Status>,
}

impl Outcome {
    /// An outcome, for a caller that does work of its own.
    pub fn new(source: impl Into<PathBuf>, result: Result<Status>) -> Self {
        Self { source: source.into(), result }
    }
}

/// Fails if an output lacks anything. `lost` names each thing.
pub(crate) fn check_nothing_lost(lost: &[String]) -> Result<()> {
    if lost.is_empty() {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Incomplete, format_args!("its output lacks {}", lost.join(" and "))))
}
