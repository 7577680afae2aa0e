//! Finds a run's sources, and sorts them by what is to be done. It changes nothing.

use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::atomic::{AtomicFile, folder_of};
use crate::error::{Error, ErrorKind, Result};
use crate::identity::is_same_file;
use crate::input::is_stdio;
use crate::outcome::Status;
use crate::plan::{Action, Destination, Plan, Resume, SUFFIX, has_suffix};
use crate::system;

/// A name that the user gave, or one that an error in reading such names is about.
pub type Name = std::result::Result<PathBuf, (PathBuf, io::Error)>;

/// What a source is to a run.
#[derive(Debug)]
#[non_exhaustive]
pub enum Kind {
    /// Something to read.
    File,
    /// A folder. Its contents follow.
    Folder,
    /// A symbolic link for the mirror.
    Link,
    /// It is skipped, or has failed already.
    Settled(Result<Status>),
}

/// Something that a run has found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Source {
    /// Its name.
    pub path: PathBuf,
    /// What is to be done with it.
    pub kind: Kind,
    /// How many folders lie between it and the name that the user gave.
    pub depth: usize,
    /// Its size, if it is a regular file.
    pub bytes: Option<u64>,
    /// What tells a regular file with several names from other files, and how many it has.
    pub(crate) links: Option<((u64, u64), u64)>,
    /// Whether its output lies in another tree.
    pub(crate) is_mirrored: bool,
}

impl Source {
    /// Whether it is a regular file with several names.
    pub fn has_hard_links(&self) -> bool {
        self.links.is_some()
    }
}

/// The sources of a run: the names in their order, and each folder's contents sorted by name. It
/// holds the names of the folders that it is in, and no others.
pub struct Sources {
    plan: Plan,
    names: Box<dyn Iterator<Item = Name> + Send>,
    walk: Option<walkdir::IntoIter>,
    /// Whether the outputs for the current name lie in another tree.
    is_mirrored: bool,
    /// The folder that this was last worked out for.
    mirrored_folder: Option<PathBuf>,
    is_for_a_pack: bool,
}

impl Plan {
    /// Finds the sources that `names` lead to.
    pub fn sources(
        &self,
        names: impl IntoIterator<Item = Name, IntoIter: Send + 'static>,
    ) -> Sources {
        let names = Box::new(names.into_iter());
        Sources {
            plan: self.clone(),
            names,
            walk: None,
            is_mirrored: false,
            mirrored_folder: None,
            is_for_a_pack: false,
        }
    }
}

impl Sources {
    /// A pack carries what a mirror does, wherever it goes.
    pub(crate) fn for_a_pack(self) -> Self {
        Self { is_mirrored: true, is_for_a_pack: true, ..self }
    }

    /// Leaves out the rest of the folder that was last found or entered.
    pub(crate) fn leave_folder(&mut self) {
        if let Some(walk) = &mut self.walk {
            walk.skip_current_dir();
        }
    }

    fn source(&self, path: PathBuf, kind: Kind, depth: usize) -> Source {
        Source { path, kind, depth, bytes: None, links: None, is_mirrored: self.is_mirrored }
    }

    fn failed(&self, path: PathBuf, error: impl Into<Error>, depth: usize) -> Source {
        self.source(path, Kind::Settled(Err(error.into())), depth)
    }

    fn is_left_out(&self, path: &Path, is_folder: bool) -> bool {
        let mirror = match &self.plan.destination {
            Destination::Mirror { folder, .. } if is_folder => Some(folder),
            _ => None,
        };
        let may_be = |other: &&PathBuf| is_folder || other.file_name() == path.file_name();
        self.plan
            .left_out
            .iter()
            .chain(mirror)
            .filter(may_be)
            .any(|other| is_same_file(other, path))
    }

    /// Looks at a name that the user gave. A folder starts a walk, and gives nothing yet.
    fn named(&mut self, path: PathBuf) -> Result<Option<Source>> {
        let plan = &self.plan;
        if is_stdio(&path) && self.is_for_a_pack {
            return Err(Error::refused("it has no name, so it cannot be packed"));
        } else if is_stdio(&path) {
            return Ok(Some(Source { is_mirrored: false, ..self.source(path, Kind::File, 0) }));
        }
        // Whoever names both ends, or changes no file, means that very input.
        let names_output = matches!(plan.destination, Destination::File(_) | Destination::Stdout);
        let is_meant =
            (plan.force || names_output || plan.action == Action::Test) && !self.is_for_a_pack;
        let mut metadata = fs::symlink_metadata(&path)?;
        if metadata.is_symlink() && (is_meant || plan.recursive && path.is_dir()) {
            metadata = fs::metadata(&path)?;
        }
        let folder = if metadata.is_dir() { &path } else { folder_of(&path) };
        if self.mirrored_folder.as_deref() != Some(folder) && !self.is_for_a_pack {
            let is_mirror = matches!(plan.destination, Destination::Mirror { .. });
            self.is_mirrored = is_mirror && !is_same_file(&plan.placed(folder)?, folder);
            self.mirrored_folder = Some(folder.into());
        }
        if !metadata.is_dir() {
            let is_left_out = self.is_left_out(&path, false);
            return (!is_left_out).then(|| self.sort(path, &metadata, 0, is_meant)).transpose();
        } else if !plan.recursive {
            return Err(io::Error::from(io::ErrorKind::IsADirectory).into());
        }
        self.walk = Some(WalkDir::new(path).sort_by_file_name().into_iter());
        Ok(None)
    }

    fn walked(&mut self, entry: walkdir::DirEntry) -> Option<Source> {
        let (depth, is_folder) = (entry.depth(), entry.file_type().is_dir());
        if depth == 0 {
            return Some(self.source(entry.into_path(), Kind::Folder, 0));
        } else if AtomicFile::is_temporary(entry.path())
            || self.is_left_out(entry.path(), is_folder)
        {
            if is_folder {
                self.leave_folder();
            }
            return None;
        } else if is_folder {
            return Some(self.source(entry.into_path(), Kind::Folder, depth));
        }
        let sorted = fs::symlink_metadata(entry.path())
            .map_err(Error::from)
            .and_then(|metadata| self.sort(entry.path().into(), &metadata, depth, false));
        Some(sorted.unwrap_or_else(|error| self.failed(entry.into_path(), error, depth)))
    }

    /// Sorts anything but a folder.
    fn sort(
        &self,
        path: PathBuf,
        metadata: &Metadata,
        depth: usize,
        is_meant: bool,
    ) -> Result<Source> {
        let skipped = |why| Kind::Settled(Ok(Status::Skipped(why)));
        let kind = if is_meant {
            Kind::File
        } else if metadata.is_file() {
            self.skip_by_suffix(&path, depth).map_or(Kind::File, |status| Kind::Settled(Ok(status)))
        } else {
            match (metadata.is_symlink(), self.is_mirrored) {
                (true, true) => Kind::Link,
                (true, false) => skipped("it is a symbolic link"),
                (false, true) => {
                    let message = "it is a pipe, a socket or a device, which cannot be carried";
                    return Err(Error::new(ErrorKind::Incomplete, message));
                }
                (false, false) => skipped("it is not a regular file"),
            }
        };
        let mut source = self.source(path, kind, depth);
        if metadata.is_file() {
            source.bytes = Some(metadata.len());
            source.links =
                Some(system::identity(&source.path, metadata)?).filter(|&(_, links)| links > 1);
        }
        Ok(source)
    }

    fn skip_by_suffix(&self, path: &Path, depth: usize) -> Option<Status> {
        let plan = &self.plan;
        let (why, counterpart) = match (plan.action.reads_archives(), has_suffix(path)) {
            (false, true) if !self.is_mirrored => {
                ("it already ends in .imgz", path.with_extension(""))
            }
            (true, false) if depth > 0 => {
                ("it does not end in .imgz", path.with_added_extension(SUFFIX))
            }
            _ => return None,
        };
        let may_be_done = plan.remove && plan.resume != Resume::Never && !self.is_mirrored;
        let is_expected = may_be_done || depth > 0 && counterpart.is_file();
        Some(if is_expected { Status::Expected(why) } else { Status::Skipped(why) })
    }
}

/// The cause alone, since the name is shown beside it.
fn walk_error(error: walkdir::Error) -> Error {
    let message = error.to_string();
    error.into_io_error().map_or_else(|| Error::refused(message), Error::from)
}

impl Iterator for Sources {
    type Item = Source;

    fn next(&mut self) -> Option<Source> {
        loop {
            let source = match self.walk.as_mut().and_then(Iterator::next) {
                Some(Ok(entry)) => self.walked(entry),
                Some(Err(error)) => {
                    let (path, depth) =
                        (error.path().unwrap_or(Path::new("")).into(), error.depth());
                    Some(self.failed(path, walk_error(error), depth))
                }
                None => match self.names.next()? {
                    Ok(path) => self
                        .named(path.clone())
                        .unwrap_or_else(|error| Some(self.failed(path, error, 0))),
                    Err((path, error)) => Some(self.failed(path, error, 0)),
                },
            };
            if source.is_some() {
                return source;
            }
        }
    }
}
