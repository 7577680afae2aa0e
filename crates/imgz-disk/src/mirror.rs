//! Makes a mirror's folders, no more open than the folders that they stand for.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::atomic::{folder_of, make_beside};
use crate::attributes::Attributes;
use crate::error::{Error, ErrorKind, Result};
use crate::plan::Plan;
use crate::printable::printable;
use crate::system;

const STICKY: u32 = 0o1000;
/// The rights to list a folder and to pass through it, and the second alone.
const LIST_AND_PASS: u32 = 0o5;
const PASS: u32 = 0o1;

/// These attributes with all rights for the owner, who has yet to fill the folder.
pub fn while_filling(attributes: &Attributes) -> Attributes {
    Attributes { mode: attributes.mode.map(|mode| mode | 0o700), ..attributes.clone() }
}

/// Makes a folder that has its attributes from the moment that it has its name. Another process may
/// be doing the same. Names the attributes that it could not take.
pub fn create_folder(path: &Path, attributes: &Attributes, sync: bool) -> io::Result<Vec<String>> {
    let mut lost = Vec::new();
    let made = if attributes.mode.is_none() {
        fs::create_dir(path)
    } else {
        let temporary = make_beside(path, system::create_private_folder)?;
        let given = system::open_for_attributes(temporary.path())
            .and_then(|folder| while_filling(attributes).give_to(&folder));
        let renamed =
            given.map(|given| lost = given).and_then(|()| fs::rename(temporary.path(), path));
        renamed.inspect_err(|_| drop(fs::remove_dir(temporary.path())))
    };
    if !is_real_folder(path) {
        made?;
    }
    if sync {
        system::sync_folder(folder_of(path))?;
    }
    Ok(lost)
}

fn is_real_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|there| there.is_dir())
}

/// The mode that closes `folder` to all who cannot enter `model`, if its own does not.
pub fn closing_mode(folder: &Attributes, model: &Attributes) -> Option<u32> {
    let (mode, allowed) = (folder.mode?, model.mode?);
    let group = |attributes: &Attributes| attributes.owner.map(|(_, group)| group);
    let is_comparable =
        group(folder) == group(model) && folder.access_list() == model.access_list();
    let excess = match (model.grants_everyone(LIST_AND_PASS), is_comparable) {
        (true, _) => 0,
        (false, true) => 0o077 & !allowed,
        (false, false) => 0o077,
    };
    (mode & excess & 0o055 != 0).then_some(mode & !excess)
}

/// The attributes of a folder that may be passed through but not listed.
fn attributes_of(path: &Path) -> io::Result<Attributes> {
    Attributes::of(path).or_else(|_| Ok(Attributes::basic(&path.metadata()?)))
}

/// The attributes for a folder that stands on the way to outputs, as `model` does to their sources.
fn on_the_way(model: &Attributes) -> Attributes {
    match model.grants_everyone(LIST_AND_PASS) {
        true => Attributes::default(),
        false => Attributes::default().with_access_of(model),
    }
}

/// A folder that keeps people from the files in `base`, if nothing keeps them from `root`.
fn shield(base: &Path, root: &Path) -> io::Result<Option<(PathBuf, Attributes)>> {
    let (base, outer) = (base.canonicalize()?, folder_of(root).canonicalize()?);
    let root =
        root.canonicalize().unwrap_or_else(|_| outer.join(root.file_name().unwrap_or_default()));
    let is_closed =
        |folder: &Path| folder.metadata().is_ok_and(|it| system::access(&it).0 & 0o011 == 0);
    if root.ancestors().skip(1).any(is_closed) {
        return Ok(None);
    }
    let mut found: Option<(PathBuf, Attributes)> = None;
    for folder in base.ancestors().take_while(|folder| !root.starts_with(folder)) {
        let attributes = attributes_of(folder)?;
        if !attributes.grants_everyone(if folder == base { LIST_AND_PASS } else { PASS }) {
            found = Some(match found {
                Some((path, inner)) if closing_mode(&inner, &attributes).is_none() => (path, inner),
                Some(_) => (folder.into(), Attributes::private()),
                None => (folder.into(), attributes),
            });
        }
    }
    Ok(found)
}

impl Plan {
    /// Makes the mirror's top folder `root`, which stands for `base`. With `is_source`, all of `base`
    /// is mirrored. Tells of a change to a folder that was there.
    pub(crate) fn prepare_root(
        &self,
        root: &Path,
        base: &Path,
        is_source: bool,
    ) -> Result<Option<String>> {
        let fail = |error| Error::writing(root, error);
        fs::create_dir_all(folder_of(root)).map_err(fail)?;
        let shield = shield(base, root)?;
        if !root.is_dir() {
            let model = if is_source { Attributes::of(base)? } else { Attributes::default() };
            let model =
                shield.as_ref().map_or(model.clone(), |(_, shield)| model.with_access_of(shield));
            return create_folder(root, &model, self.remove || self.sync)
                .map(|_| None)
                .map_err(fail);
        }
        let Some((closed, shield)) = shield else { return Ok(None) };
        let Some(mode) = closing_mode(&attributes_of(root)?, &shield) else { return Ok(None) };
        // A folder that holds other things may be in use by other people, who must not be shut out.
        let is_ours =
            is_source && !self.action.reads_archives() || fs::read_dir(root)?.next().is_none();
        let (root_name, closed) = (printable(root), printable(closed));
        if is_ours && mode & STICKY == 0 && close(root, mode).is_ok() {
            Ok(Some(format!("{root_name} was closed to those who cannot enter {closed}")))
        } else if self.force {
            Ok(None)
        } else {
            let message = format!(
                "{root_name} is open to people who cannot enter {closed}; name a new folder within it"
            );
            Err(Error::new(ErrorKind::Unsafe, message))
        }
    }

    /// Makes the folders between the mirror's top and the place of `source`.
    pub(crate) fn prepare_way(&self, root: &Path, source: &Path) -> Result<()> {
        let mut way = Vec::new();
        for model in source.ancestors().skip(1) {
            match self.placed(model) {
                Ok(folder) if folder != root => way.push((folder, model)),
                _ => break,
            }
        }
        for (folder, model) in way.into_iter().rev() {
            let (model, fail) = (attributes_of(model)?, |error| Error::writing(&folder, error));
            if !self.check_folder(&folder)? {
                create_folder(&folder, &on_the_way(&model), self.remove || self.sync)
                    .map_err(fail)?;
            } else if let Some(mode) = closing_mode(&attributes_of(&folder)?, &model) {
                close(&folder, mode).map_err(fail)?;
            }
        }
        Ok(())
    }

    /// Says whether the mirror has this folder. Nothing is ever written through a link in its
    /// place, which could lead anywhere.
    pub(crate) fn check_folder(&self, path: &Path) -> Result<bool> {
        match path.symlink_metadata() {
            Ok(there) if there.is_dir() => Ok(true),
            Ok(there) if there.is_symlink() && self.force && self.action.writes() => {
                fs::remove_file(path).map(|()| false).map_err(|error| Error::writing(path, error))
            }
            Ok(there) => {
                let kind = if there.is_symlink() { ErrorKind::Differs } else { ErrorKind::Refused };
                Err(Error::new(kind, format_args!("{} is not a folder", printable(path))))
            }
            Err(_) => Ok(false),
        }
    }
}

fn close(folder: &Path, mode: u32) -> io::Result<()> {
    system::set_mode(&system::open_for_attributes(folder)?, mode)
}
