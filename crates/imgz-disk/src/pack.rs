//! One archive of many files. What it restores to is a POSIX tar.

mod compare;
mod entry;
mod folder;
mod stream;
mod unpack;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::atomic::{AtomicFile, folder_of};
use crate::attributes::Attributes;
use crate::convert::{differs, missing};
use crate::error::{Error, ErrorKind, Result};
use crate::input::Input;
use crate::outcome::{Done, Outcome, check_nothing_lost};
use crate::output::{Output, Target};
use crate::plan::{Action, Plan, Resume};
use crate::sources::Name;
use crate::{link, lock, system};
use compare::Held;
use stream::TarStream;

/// Takes how each member went.
type Tell<'a> = &'a mut dyn FnMut(Outcome);

impl Plan {
    /// Compresses files and folders into one archive, and tells how each went. A source that
    /// cannot be opened or carried is left out. One that changes while it is read fails the whole.
    ///
    /// Members are named as their sources are, without anything up to a root or a last `..`. With
    /// [`Action::Compare`] this writes nothing, and tells which sources the archive does not hold.
    pub fn pack(
        &self,
        names: impl IntoIterator<Item = Name>,
        target: Target<'_>,
        mut tell: impl FnMut(Outcome),
    ) -> Result<Done> {
        let mut paths = Vec::new();
        for name in names {
            match name {
                Ok(path) => paths.push(path),
                Err((path, error)) => tell(Outcome::new(path, Err(error.into()))),
            }
        }
        let (path, mut plan) = (target.resolved(), self.clone().with_recursion(true));
        plan.left_out.extend(path.clone());
        match (&path, self.action) {
            (Some(path), Action::Compare) if !path.is_file() => Err(missing(path)),
            (Some(path), Action::Compare) => {
                plan.compare_pack(&paths, &File::open(path)?, &mut tell)?;
                Ok(Done { output: Some(path.clone()), was_current: true, ..Done::default() })
            }
            (None, Action::Compare) => {
                Err(Error::refused("there is no archive on disk to compare with"))
            }
            (Some(path), _) if self.resume != Resume::Never && path.is_file() => {
                AtomicFile::sweep(folder_of(path));
                match plan.keep_pack(&paths, path, &mut tell) {
                    // A stopped removal may have left the old archive with the only copies.
                    Err(error)
                        if error.kind() == ErrorKind::Differs && self.force && !self.remove =>
                    {
                        plan.write_pack(&paths, target, &mut tell)
                    }
                    kept => kept,
                }
            }
            _ => plan.write_pack(&paths, target, &mut tell),
        }
    }

    fn write_pack(&self, paths: &[PathBuf], target: Target<'_>, tell: Tell<'_>) -> Result<Done> {
        let path = target.path().map(Path::to_owned);
        let mut output =
            Output::open(target, &Input::pipe(io::empty()), Attributes::private(), self.force)?;
        let file = output
            .file()
            .filter(|_| self.remove || self.verify)
            .map(File::try_clone)
            .transpose()?;
        if self.remove && file.is_none() {
            return Err(Error::refused(
                "sources are removed only if the archive is a regular file",
            ));
        }
        let mut stream = TarStream::new(self, paths, tell);
        let report =
            output.fill(|output| imgz::compress_stream(&mut stream, output, &self.encode))?;
        output.set_attributes(stream.finish()?);
        let held =
            file.as_ref().map(|file| self.compare_pack(paths, file, &mut |_| {})).transpose()?;
        check_nothing_lost(&output.commit(self.remove || self.sync)?)?;
        if let Some(held) = held {
            self.remove_held(held, tell)?;
        }
        Ok(Done { report: Some(report), output: path, ..Done::default() })
    }

    /// Fails unless the archive at `path` holds every source. Does what an earlier run did not get to.
    fn keep_pack(&self, paths: &[PathBuf], path: &Path, tell: Tell<'_>) -> Result<Done> {
        let (mut file, mut outcomes) = (File::open(path)?, Vec::new());
        let _claim = self.remove.then(|| lock::claim(path, &file, self.force)).transpose()?;
        let checked = imgz::check(&mut file, &self.decode).map_err(Error::from);
        let mut reports =
            checked.map_err(|error| differs(path, format_args!("is damaged ({error})")))?;
        // A stopped removal may have taken whole names away.
        let is_left = |path: &&PathBuf| !self.remove || path.symlink_metadata().is_ok();
        let paths: Vec<_> = paths.iter().filter(is_left).cloned().collect();
        let held = self.compare_pack(&paths, &file, &mut |outcome| outcomes.push(outcome))?;
        if held.differences > 0 {
            return Err(differs(
                path,
                format_args!("differs from {} of the sources", held.differences),
            ));
        }
        outcomes.into_iter().for_each(&mut *tell);
        if self.remove {
            system::sync_file(path, &file).and_then(|()| system::sync_folder(folder_of(path)))?;
        }
        self.remove_held(held, tell)?;
        Ok(Done {
            report: reports.pop(),
            output: Some(path.into()),
            was_current: true,
            ..Done::default()
        })
    }

    /// With removal, removes the sources that the archive was seen to hold, if that is all of them.
    fn remove_held(&self, held: Held, tell: Tell<'_>) -> Result<()> {
        if held.differences > 0 {
            return Err(Error::refused(
                "the sources changed while they were packed, so none was removed",
            ));
        } else if !self.remove {
            return Ok(());
        }
        for (names, stamp) in &held.files {
            let names: Vec<_> = names.iter().map(PathBuf::as_path).collect();
            let removed = self.check_removable(stamp.as_ref(), &names).and_then(|()| {
                names.iter().try_for_each(|name| fs::remove_file(name).map_err(link::unremovable))
            });
            if let Err(error) = removed {
                tell(Outcome::new(names[0], Err(error.after("it was kept"))));
            }
        }
        // A folder stays if anything is left in it.
        held.folders.iter().rev().for_each(|folder| drop(fs::remove_dir(folder)));
        Ok(())
    }
}
