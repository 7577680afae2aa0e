//! Symbolic and hard links among the outputs.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::atomic::{folder_of, make_beside};
use crate::attributes::Attributes;
use crate::convert::{differs, missing};
use crate::error::{Error, Result};
use crate::outcome::Done;
use crate::plan::{Plan, Resume, SUFFIX, has_suffix};
use crate::system;

/// Has `make` create a link at `path`. With `replace`, it takes another's place in one step.
pub fn put(
    path: &Path,
    replace: bool,
    mut make: impl FnMut(&Path) -> io::Result<()>,
) -> io::Result<()> {
    match make(path) {
        Err(error) if replace && error.kind() == io::ErrorKind::AlreadyExists => {
            Ok(make_beside(path, make)?.persist(path)?)
        }
        made => made,
    }
}

/// Makes a symbolic link with the owner and the time of `model`. Windows tells links to folders from
/// others.
pub fn symlink_like(
    target: &Path,
    path: &Path,
    model: &Attributes,
    is_to_folder: bool,
) -> io::Result<()> {
    system::symlink(target, path, model.owner, is_to_folder)?;
    give_time(path, model);
    Ok(())
}

/// Some file systems keep no time for a link.
fn give_time(link: &Path, model: &Attributes) {
    if let Some(time) = model.modified.map(filetime::FileTime::from) {
        let _ = filetime::set_symlink_file_times(link, time, time);
    }
}

impl Plan {
    /// A link keeps its name, unless that could be the name of a file's archive.
    fn link_path(&self, source: &Path) -> Result<PathBuf> {
        let shorter = source.with_extension("");
        match (has_suffix(source), self.action.reads_archives()) {
            (true, false) => self.placed(&source.with_added_extension(SUFFIX)),
            (true, true) if has_suffix(&shorter) => self.placed(&shorter),
            _ => self.placed(source),
        }
    }

    /// Gives the mirror a symbolic link that reads as `source` does.
    pub(crate) fn carry_link(&self, source: &Path) -> Result<Done> {
        let (target, path) = (fs::read_link(source)?, self.link_path(source)?);
        let looks = self.resume != Resume::Never || !self.action.writes();
        // Paths compare equal across a trailing slash, and links do not.
        let was_current = looks
            && fs::read_link(&path).is_ok_and(|there| there.as_os_str() == target.as_os_str());
        let model = Attributes::basic(&fs::symlink_metadata(source)?);
        if was_current && self.action.writes() {
            // A run may have been killed between making the link and this.
            give_time(&path, &model);
        } else if !was_current {
            let exists = path.symlink_metadata().is_ok();
            if looks && exists && !(self.force && self.action.writes()) {
                return Err(differs(&path, "is not the same link"));
            } else if !self.action.writes() {
                return Err(missing(&path));
            }
            put(&path, self.force, |path| symlink_like(&target, path, &model, source.is_dir()))
                .map_err(|error| Error::writing(&path, error))?;
        }
        if self.remove {
            system::sync_folder(folder_of(&path)).map_err(|error| Error::writing(&path, error))?;
            fs::remove_file(source).map_err(unremovable)?;
        }
        Ok(Done { output: Some(path), was_current, ..Done::default() })
    }
}

pub fn unremovable(error: io::Error) -> Error {
    Error::from(error).after("its output is complete, but it cannot be removed")
}
