//! A source folder from when a run enters it until all that lies in it is done.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::atomic::AtomicFile;
use crate::attributes::Attributes;
use crate::convert::missing;
use crate::error::{Error, Result};
use crate::mirror::{closing_mode, create_folder, while_filling};
use crate::outcome::{Outcome, Status, check_nothing_lost};
use crate::plan::{Plan, Resume};
use crate::system;

/// Removing files changes their folder's time. Until the folder is finished, an empty file of this
/// name in its mirror has the time that it had, for the run that goes on after a kill.
const TIME_KEEPER: &str = ".imgz-foldertime.tmp";

/// Each task holds the folder that it writes in, and each folder the one around it. The last holder
/// finishes it.
pub struct OpenFolder {
    source: PathBuf,
    parent: Option<Arc<Self>>,
    /// The folder in which to clear away what killed runs have left.
    to_sweep: Option<PathBuf>,
    mirror: Option<Mirrored>,
}

struct Mirrored {
    path: PathBuf,
    /// The source's times and mode, when the run entered it.
    attributes: Attributes,
    /// What went wrong without standing in the way of the contents.
    fault: Result<()>,
    /// Whether it is the mirror's top, which may be someone else's.
    is_root: bool,
    resets_source: bool,
}

impl OpenFolder {
    /// A folder whose outputs lie in itself or in no folder.
    pub fn in_place(plan: &Plan, source: &Path, parent: Option<Arc<Self>>) -> Self {
        let sweeps = plan.resume != Resume::Never && plan.action.writes();
        Self {
            source: source.into(),
            parent,
            to_sweep: sweeps.then(|| source.into()),
            mirror: None,
        }
    }

    /// Makes the folder's place in the mirror, or brings it up to date.
    pub fn mirrored(
        plan: &Plan,
        source: &Path,
        parent: Option<Arc<Self>>,
        root: &Path,
    ) -> Result<Self> {
        let path = plan.placed(source)?;
        let is_root = path == root;
        let exists = if is_root { path.is_dir() } else { plan.check_folder(&path)? };
        let mut folder = Self::in_place(plan, source, parent);
        if !plan.action.writes() {
            return if exists { Ok(folder) } else { Err(missing(&path)) };
        }
        let mut attributes = Attributes::of(source)?;
        let fault = match exists {
            true => update(plan, &path, &attributes, is_root)?,
            false => {
                let lost = create_folder(&path, &attributes, plan.remove || plan.sync);
                check_nothing_lost(&lost.map_err(|error| Error::writing(&path, error))?)
            }
        };
        let keeper = path.join(TIME_KEEPER);
        let kept_time = keeper.metadata().and_then(|keeper| keeper.modified()).ok();
        if plan.remove && kept_time.is_none() {
            let time = Attributes { modified: attributes.modified, ..Attributes::default() };
            let made = AtomicFile::create(&keeper, time).and_then(|file| file.commit(true, false));
            made.map_err(|error| Error::writing(&path, error))?;
        }
        attributes.modified = kept_time.or(attributes.modified);
        folder.to_sweep = folder.to_sweep.map(|_| path.clone());
        let resets_source = plan.remove || kept_time.is_some();
        folder.mirror = Some(Mirrored { path, attributes, fault, is_root, resets_source });
        Ok(folder)
    }

    /// Lets go of a folder, and finishes each that nothing else holds.
    pub fn release(folder: Arc<Self>, outcomes: &mut Vec<Outcome>) {
        let mut held = Some(folder);
        while let Some(Self { source, parent, to_sweep, mirror }) = held.and_then(Arc::into_inner) {
            if let Some(mirror) = mirror.as_ref().filter(|mirror| mirror.resets_source) {
                // A later run must find the same time, once the keeper has gone.
                let _ = system::open_for_attributes(&source)
                    .and_then(|it| mirror.attributes.give_times(&it));
                let _ = fs::remove_file(mirror.path.join(TIME_KEEPER));
            }
            if let Some(folder) = to_sweep {
                AtomicFile::sweep(&folder);
            }
            if let Some(mirror) = mirror {
                outcomes.push(Outcome::new(source, mirror.finish().map(|()| Status::Folder(None))));
            }
            held = parent;
        }
    }
}

/// Readies a folder that the mirror has. The inner error does not stand in the way of its contents.
pub fn update(plan: &Plan, path: &Path, source: &Attributes, is_root: bool) -> Result<Result<()>> {
    let fail = |error| Error::writing(path, error);
    let folder = system::open_for_attributes(path).map_err(fail)?;
    let now = Attributes::of_open(&folder).map_err(fail)?;
    let (mut wanted, fault) = match plan.attributes_over(source.clone(), &now, path) {
        Ok(wanted) => (wanted, Ok(())),
        Err(error) => (now.clone(), Err(error)),
    };
    if is_root {
        // Whoever made the top folder chose who may enter it, and may have put tags on it.
        wanted = source.clone().keeping_tags_of(&now).unwrap_or(wanted).with_access_of(&now);
    } else if let Some(mode) = closing_mode(&wanted, source) {
        wanted.mode = Some(mode);
    }
    let wanted = Attributes { modified: now.modified, ..while_filling(&wanted) };
    if wanted.is_met_by(&now) {
        return Ok(fault);
    }
    let lost = wanted.without_times().give_to(&folder).map_err(fail)?;
    if !is_root
        && closing_mode(&Attributes::of_open(&folder).map_err(fail)?, source).is_some()
        && !lost.is_empty()
    {
        return check_nothing_lost(&lost).map(Ok);
    }
    Ok(fault.and(check_nothing_lost(&lost)))
}

/// Gives a folder what it could not have while it was being filled.
pub fn close_folder(path: &Path, attributes: &Attributes) -> Result<()> {
    let withheld = 0o700 & !attributes.mode.unwrap_or(0o700);
    let closed = system::open_for_attributes(path).and_then(|folder| {
        attributes.give_times(&folder)?;
        match withheld {
            0 => Ok(()),
            _ => system::set_mode(&folder, system::access(&folder.metadata()?).0 & !withheld),
        }
    });
    closed.or_else(|error| check_nothing_lost(&[format!("its time or mode ({error})")]))
}

impl Mirrored {
    fn finish(self) -> Result<()> {
        match close_folder(&self.path, &self.attributes) {
            Err(error) if !self.is_root => Err(error),
            _ => self.fault,
        }
    }
}
