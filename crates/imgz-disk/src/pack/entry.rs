//! Sources as members of a tar, and members' names as paths.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Component, Path, PathBuf};

use imgz_tar::{Entry, Kind};

use crate::attributes::Attributes;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::outcome::{Outcome, Status};
use crate::plan::Plan;
use crate::sources::{self, Source, Sources};
use crate::system;

/// A source that is ready to be packed.
pub struct Packable {
    pub path: PathBuf,
    pub entry: Entry,
    pub attributes: Attributes,
    /// That of a regular file, under whichever of its names.
    pub input: Option<Input<'static>>,
}

/// The sources of a pack, or how it went with those that are none.
pub struct Packables<'a> {
    plan: &'a Plan,
    sources: Sources,
    names: HashSet<Vec<u8>>,
    /// The first member's name for each file that has several.
    linked: HashMap<(u64, u64), Vec<u8>>,
}

impl<'a> Packables<'a> {
    pub fn new(plan: &'a Plan, paths: &[PathBuf]) -> Self {
        let sources = plan.sources(Vec::from(paths).into_iter().map(Ok)).for_a_pack();
        Self { plan, sources, names: HashSet::new(), linked: HashMap::new() }
    }

    fn open(&mut self, source: &Source) -> Result<Packable> {
        let (path, mut name) = (source.path.clone(), member_name(&source.path));
        if self.names.contains(&name) {
            if matches!(source.kind, sources::Kind::Folder) {
                self.sources.leave_folder();
            }
            return Err(Error::refused("an earlier source has the same name in the archive"));
        }
        let (mut kind, attributes, input) = match source.kind {
            sources::Kind::Folder => (Kind::Folder, Attributes::of(&path)?, None),
            sources::Kind::Link => {
                let link = fs::read_link(&path)?.into_os_string().into_encoded_bytes();
                (Kind::Symlink(link), Attributes::basic(&path.symlink_metadata()?), None)
            }
            _ => {
                let input = self.plan.open(&path)?;
                (Kind::File, input.attributes().clone(), Some(input))
            }
        };
        self.names.insert(name.clone());
        if let Some((file, _)) = source.links {
            match self.linked.entry(file).or_insert_with(|| name.clone()) {
                first if *first != name => kind = Kind::HardLink(first.clone()),
                _ => {}
            }
        }
        let stamp = input.as_ref().and_then(Input::stamp).filter(|_| kind == Kind::File);
        if kind == Kind::Folder {
            name.push(b'/');
        }
        let extended = attributes.extended.iter();
        let entry = Entry {
            name,
            kind,
            len: stamp.map_or(0, |stamp| stamp.len),
            mode: attributes.mode.unwrap_or(0o600),
            owner: attributes.owner,
            modified: attributes.modified,
            extended: extended
                .map(|(name, value)| (name.as_encoded_bytes().into(), value.clone()))
                .collect(),
            has_text_access_list: false,
        };
        Ok(Packable { path, entry, attributes, input })
    }
}

impl Iterator for Packables<'_> {
    type Item = std::result::Result<Packable, Box<Outcome>>;

    fn next(&mut self) -> Option<Self::Item> {
        let source = self.sources.next()?;
        let result: Result<Status> = match source.kind {
            sources::Kind::Settled(result) => result,
            _ => match self.open(&source) {
                Ok(packable) => return Some(Ok(packable)),
                Err(error) => Err(error),
            },
        };
        Some(Err(Outcome::new(source.path, result).into()))
    }
}

fn member_name(path: &Path) -> Vec<u8> {
    let mut parts = Vec::new();
    for part in path.components() {
        match part {
            Component::Normal(name) => parts.push(name.as_encoded_bytes()),
            Component::CurDir => {}
            _ => parts.clear(),
        }
    }
    if parts.is_empty() { b".".into() } else { parts.join(&b'/') }
}

/// A member's name without empty parts and dots, so that two spellings of one compare equal.
pub fn parts(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    name.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b"."))
}

/// A member's place within the folder that it is unpacked into.
pub fn relative_path(name: &[u8]) -> Result<PathBuf> {
    let mut path = PathBuf::new();
    for part in parts(name) {
        let part = system::name_of(part)
            .ok_or_else(|| Error::refused("its name is not one that this system has"))?;
        match Vec::from_iter(Path::new(&part).components())[..] {
            [Component::Normal(_)] => path.push(part),
            _ => return Err(Error::refused("its name leads out of the folder")),
        }
    }
    Ok(path)
}

/// What a member's output takes.
pub fn attributes_of(entry: &Entry) -> Attributes {
    let named = |(name, value): (&Vec<u8>, &Vec<u8>)| Some((system::name_of(name)?, value.clone()));
    // The group's rights in the mode are then only the list's upper bound.
    let allowed = if entry.has_text_access_list { !0o077 } else { !0 };
    Attributes {
        mode: Some(entry.mode & allowed),
        owner: entry.owner.filter(|_| cfg!(unix)),
        accessed: None,
        modified: entry.modified,
        extended: entry.extended.iter().filter_map(named).collect(),
    }
}
