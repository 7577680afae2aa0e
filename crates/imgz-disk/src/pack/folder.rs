//! The folder that a pack's members are written into.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read, Take, Write};
use std::path::{Path, PathBuf};

use imgz_tar::{Entry, Kind};
use same_file::Handle;

use super::Tell;
use super::entry::{attributes_of, relative_path};
use crate::atomic::{AtomicFile, folder_of};
use crate::attributes::Attributes;
use crate::compare::has_same_bytes;
use crate::convert::differs;
use crate::error::{Error, ErrorKind, Result};
use crate::folder::{close_folder, update};
use crate::identity::is_same_file;
use crate::input::Input;
use crate::mirror::create_folder;
use crate::outcome::{Done, Outcome, Status, check_nothing_lost};
use crate::output::{Output, Target};
use crate::plan::{Plan, Resume};
use crate::{link, system};

pub struct Folder<'a> {
    plan: &'a Plan,
    root: &'a Path,
    /// The archive, which no member may replace.
    archive: Option<Handle>,
    /// The members that are in place. A later one of the same name replaces one, as in tar.
    placed: HashSet<PathBuf>,
    /// The folders that are known to be real, and the attributes of those that are members.
    folders: BTreeMap<PathBuf, Option<Attributes>>,
}

impl<'a> Folder<'a> {
    pub fn new(plan: &'a Plan, root: &'a Path, input: &Input<'_>) -> Self {
        let archive =
            input.file().and_then(|file| file.try_clone().and_then(Handle::from_file).ok());
        Self { plan, root, archive, placed: HashSet::new(), folders: BTreeMap::new() }
    }

    fn path(&self, name: &[u8]) -> Result<PathBuf> {
        Ok(self.root.components().chain(relative_path(name)?.components()).collect())
    }

    /// Whether the member of this name is in place.
    pub fn has(&self, name: &[u8]) -> bool {
        self.path(name).is_ok_and(|path| self.placed.contains(&path))
    }

    /// Makes sure that `path` and the folders on the way to it are real. A link there could lead
    /// anywhere. Only the top folder, which the user named, may be one.
    fn enter(&mut self, path: &Path, attributes: Option<Attributes>) -> Result<Vec<String>> {
        let (is_root, fail) = (path == self.root, |error| Error::writing(path, error));
        if self.folders.contains_key(path) && attributes.is_none() {
            return Ok(Vec::new());
        } else if is_root {
            fs::create_dir_all(folder_of(path)).map_err(fail)?;
        } else {
            self.enter(path.parent().unwrap_or(self.root), None)?;
        }
        let exists = if is_root { path.is_dir() } else { self.plan.check_folder(path)? };
        let lost = match (&attributes, exists) {
            (Some(attributes), true) => {
                update(self.plan, path, attributes, is_root)?.map(|()| Vec::new())
            }
            (None, true) => Ok(Vec::new()),
            (_, false) => {
                Ok(create_folder(path, &attributes.clone().unwrap_or_default(), self.plan.sync)
                    .map_err(fail)?)
            }
        };
        self.folders.insert(path.into(), attributes.filter(|_| !(is_root && exists)));
        lost
    }

    /// Writes one member.
    pub fn put(&mut self, entry: &Entry, data: &mut Take<impl Read>) -> Result<Status> {
        let (path, attributes) = (self.path(&entry.name)?, attributes_of(entry));
        let mut lost = Vec::from_iter(
            entry
                .has_text_access_list
                .then(|| "its access list, which the tar has only as text".into()),
        );
        if entry.kind == Kind::Folder {
            lost.extend(self.enter(&path, Some(attributes))?);
            return check_nothing_lost(&lost).map(|()| Status::Folder(None));
        } else if path == self.root {
            return Err(Error::refused("it has no name"));
        }
        self.enter(path.parent().unwrap_or(self.root), None)?;
        let there = path.symlink_metadata().ok();
        if there.as_ref().is_some_and(|there| there.is_file())
            && self.archive.is_some()
            && Handle::from_path(&path).ok() == self.archive
        {
            return Err(Error::refused("it would replace the archive itself"));
        }
        let replaces = self.plan.force || self.placed.contains(&path);
        let was_current = there.is_some() && !replaces && self.plan.resume != Resume::Never;
        match &entry.kind {
            Kind::File | Kind::Symlink(_) | Kind::HardLink(_) if was_current => {
                if !self.is_current(&path, entry, data)? {
                    return Err(differs(&path, "has other contents"));
                }
            }
            Kind::File => lost.extend(self.write_file(&path, attributes, data, replaces)?),
            Kind::Symlink(target) => {
                let target = system::name_of(target)
                    .ok_or_else(|| Error::refused("this system has no such link"))?;
                link::put(&path, replaces, |path| {
                    link::symlink_like(target.as_ref(), path, &attributes, false)
                })
                .map_err(|error| Error::writing(&path, error))?;
            }
            Kind::HardLink(first) => {
                let first = self.linked_file(first)?;
                if path.is_symlink() || !is_same_file(&first, &path) || !replaces {
                    link::put(&path, replaces, |path| fs::hard_link(&first, path))
                        .map_err(|error| Error::writing(&path, error))?;
                }
            }
            _ => {
                let message = "it is a device, a pipe or a sparse member of GNU tar; only tar itself unpacks it";
                return Err(Error::new(ErrorKind::Incomplete, message));
            }
        }
        self.placed.insert(path.clone());
        check_nothing_lost(&lost)?;
        Ok(Done { output: Some(path), was_current, ..Done::default() }.into())
    }

    /// A hard link may lead only to what came out of this archive.
    fn linked_file(&self, name: &[u8]) -> Result<PathBuf> {
        let path = self.path(name).ok().filter(|path| self.placed.contains(path));
        path.ok_or_else(|| {
            Error::new(
                ErrorKind::Incomplete,
                "it is a hard link to something that was not unpacked",
            )
        })
    }

    fn is_current(&self, path: &Path, entry: &Entry, data: &mut dyn Read) -> Result<bool> {
        Ok(match &entry.kind {
            Kind::Symlink(target) => fs::read_link(path)
                .is_ok_and(|there| there.as_os_str().as_encoded_bytes() == target),
            _ if path.is_symlink() || !path.is_file() => false,
            Kind::HardLink(first) => is_same_file(&self.linked_file(first)?, path),
            _ => has_same_bytes(&mut File::open(path)?, data)?,
        })
    }

    fn write_file(
        &self,
        path: &Path,
        attributes: Attributes,
        data: &mut Take<impl Read>,
        replaces: bool,
    ) -> Result<Vec<String>> {
        let mut output = Output::open(
            Target::Implied(path.into()),
            &Input::pipe(io::empty()),
            attributes,
            replaces,
        )?;
        output.fill(|output| {
            let mut output = io::BufWriter::with_capacity(64 << 10, output);
            io::copy(data, &mut output).and_then(|_| output.flush())
        })?;
        if data.limit() > 0 {
            return Err(Error::new(ErrorKind::Incomplete, "the archive breaks off within it"));
        }
        output.commit(self.plan.sync)
    }

    /// Gives the folders what they could not have while they were being filled.
    pub fn finish(self, tell: Tell<'_>) {
        for (path, attributes) in self.folders.into_iter().rev() {
            if self.plan.resume != Resume::Never {
                AtomicFile::sweep(&path);
            }
            if let Some(Err(error)) = attributes.map(|attributes| close_folder(&path, &attributes))
            {
                tell(Outcome::new(path, Err(error)));
            }
        }
    }
}
