//! What a run does, and where its outputs go.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use imgz::{DecodeOptions, EncodeOptions};

use crate::error::{Error, Result};
use crate::input::{Input, is_stdio};
use crate::output::Target;

/// What follows the last dot in an archive's name.
pub const SUFFIX: &str = "imgz";

pub(crate) fn has_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == SUFFIX)
}

/// What is done with each source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Writes its archive.
    Compress,
    /// Writes nothing, and fails unless the archive that compressing would write holds the source.
    Compare,
    /// Writes the file that it holds.
    Restore,
    /// Writes what is intact of the file that it holds, and fails if that is not all.
    Salvage,
    /// Decodes and checks it.
    Test,
}

impl Action {
    /// Whether the sources are archives.
    pub fn reads_archives(self) -> bool {
        !matches!(self, Self::Compress | Self::Compare)
    }

    pub(crate) fn writes(self) -> bool {
        !matches!(self, Self::Compare | Self::Test)
    }
}

/// Where the outputs go.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Destination {
    /// Each beside its source.
    Beside,
    /// To this file.
    File(PathBuf),
    /// To standard output, one after another.
    Stdout,
    /// Into a tree like the sources', with its folders and links.
    Mirror {
        /// The output for `a/b` or `/a/b` goes into `folder/a`.
        folder: PathBuf,
        /// If it is given, the output for `base/a/b` does.
        base: Option<PathBuf>,
    },
}

/// How an output that already exists is judged.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resume {
    /// It is not looked into, and is in the way.
    #[default]
    Never,
    /// It is current if the archive passes its checksums and holds the file's length and hash.
    ByHash,
    /// It is current if the archive decodes to the file.
    ByDecoding,
}

/// What a run does. By default it replaces nothing, removes nothing and enters no folder.
#[derive(Debug, Clone)]
pub struct Plan {
    pub(crate) action: Action,
    pub(crate) destination: Destination,
    pub(crate) encode: EncodeOptions,
    pub(crate) decode: DecodeOptions,
    pub(crate) force: bool,
    pub(crate) resume: Resume,
    pub(crate) remove: bool,
    pub(crate) verify: bool,
    pub(crate) sync: bool,
    pub(crate) recursive: bool,
    pub(crate) left_out: Vec<PathBuf>,
    pub(crate) progress: Option<Arc<AtomicU64>>,
}

impl Plan {
    /// A plan with the default options.
    pub fn new(action: Action, destination: Destination) -> Self {
        Self {
            action,
            destination,
            encode: EncodeOptions::default(),
            decode: DecodeOptions::default(),
            force: false,
            resume: Resume::Never,
            remove: false,
            verify: false,
            sync: false,
            recursive: false,
            left_out: Vec::new(),
            progress: None,
        }
    }

    /// Sets how to compress and to decode.
    pub fn with_options(self, encode: EncodeOptions, decode: DecodeOptions) -> Self {
        Self { encode, decode, ..self }
    }

    /// Replaces outputs that are not current, takes named links and archives as sources, and does
    /// what would otherwise fail as [`Unsafe`](crate::ErrorKind::Unsafe).
    pub fn with_force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Leaves current outputs as they are, and clears away what killed runs have left.
    pub fn with_resume(self, resume: Resume) -> Self {
        Self { resume, ..self }
    }

    /// Removes each source once its output has been decoded and compared with it, is on the disk,
    /// and lacks nothing. An action that writes nothing removes nothing.
    pub fn with_removal(self, remove: bool) -> Self {
        Self { remove: remove && self.action.writes(), ..self }
    }

    /// Decodes and compares each new file before it is put in place, as removal does.
    pub fn with_verification(self, verify: bool) -> Self {
        Self { verify, ..self }
    }

    /// Waits until each output is on the disk, as removal does.
    pub fn with_sync(self, sync: bool) -> Self {
        Self { sync, ..self }
    }

    /// Goes through folders.
    pub fn with_recursion(self, recursive: bool) -> Self {
        Self { recursive, ..self }
    }

    /// Passes over these files and folders, such as the run's own report.
    pub fn with_left_out(self, left_out: Vec<PathBuf>) -> Self {
        Self { left_out, ..self }
    }

    /// Adds the bytes of the sources to `progress` as they are read.
    pub fn with_progress(self, progress: Arc<AtomicU64>) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Opens a source, whose bytes then count as progress.
    pub fn open(&self, source: &Path) -> Result<Input<'static>> {
        Ok(Input::open(source)?.with_progress(self.progress.clone()))
    }

    /// Where the output for the file `source` goes.
    pub fn target(&self, source: &Path) -> Result<Target<'static>> {
        match &self.destination {
            Destination::File(path) => Ok(Target::Named(path.clone())),
            Destination::Stdout => Ok(Target::Stdout),
            _ if is_stdio(source) => Ok(Target::Stdout),
            _ => self.implied_path(source).map(Target::Implied),
        }
    }

    pub(crate) fn implied_path(&self, source: &Path) -> Result<PathBuf> {
        let renamed = self.renamed(source);
        self.placed(&renamed.ok_or_else(|| {
            Error::refused("its name does not end in .imgz, so its output must be named")
        })?)
    }

    /// The source's name with the suffix added or taken off.
    pub(crate) fn renamed(&self, source: &Path) -> Option<PathBuf> {
        match self.action.reads_archives() {
            false => Some(source.with_added_extension(SUFFIX)),
            true => has_suffix(source).then(|| source.with_extension("")),
        }
    }

    /// The place of `path` in the mirror, if there is one.
    pub(crate) fn placed(&self, path: &Path) -> Result<PathBuf> {
        let Destination::Mirror { folder, base } = &self.destination else {
            return Ok(path.into());
        };
        let relative = match base {
            Some(base) => path
                .strip_prefix(base)
                .map_err(|_| Error::refused("it lies outside the mirrored folder"))?,
            None => path,
        };
        let mut placed = folder.clone();
        for part in relative.components() {
            match part {
                Component::Normal(name) => placed.push(name),
                Component::ParentDir => {
                    return Err(Error::refused(
                        "a path with .. in it cannot be mirrored; start from the folder above it, or give its whole path",
                    ));
                }
                _ => {}
            }
        }
        Ok(placed)
    }
}
