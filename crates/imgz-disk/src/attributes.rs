//! What a file has besides its bytes, and giving that to another file.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{File, FileTimes, Metadata};
use std::io;
use std::path::Path;
use std::time::SystemTime;

use crate::printable::printable;
use crate::system;

/// Linux keeps a file's access list, and the one that a folder hands down, under these names.
const ACCESS_LIST: &str = "system.posix_acl_access";
const DEFAULT_LIST: &str = "system.posix_acl_default";
/// The starts of names that a host or file system gives to every file by itself.
const HOSTS_OWN: [&str; 7] = [
    "security.selinux",
    "security.ima",
    "security.evm",
    "system.nfs4_acl",
    "com.apple.provenance",
    "btrfs.",
    "lustre.",
];
const SET_USER: u32 = 0o4000;
const SET_GROUP: u32 = 0o2000;
const OWNER: u32 = 0o700;
const NOT_OWNER: u32 = 0o077;

/// A file's mode, owner, access lists, extended attributes and times. The default leaves an output
/// like any new file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Attributes {
    pub(crate) mode: Option<u32>,
    /// The user and the group.
    pub(crate) owner: Option<(u32, u32)>,
    pub(crate) accessed: Option<SystemTime>,
    pub(crate) modified: Option<SystemTime>,
    /// The access lists are among them.
    pub(crate) extended: BTreeMap<OsString, Vec<u8>>,
}

fn is_access_list(name: &OsStr) -> bool {
    name == ACCESS_LIST || name == DEFAULT_LIST
}

fn is_the_users(name: &OsStr) -> bool {
    !HOSTS_OWN.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes()))
}

impl Attributes {
    /// Those of the regular file or folder at `path`.
    pub fn of(path: &Path) -> io::Result<Self> {
        Self::of_open(&system::open_for_attributes(path)?)
    }

    pub(crate) fn of_open(file: &File) -> io::Result<Self> {
        Self::read(file, &file.metadata()?)
    }

    pub(crate) fn read(file: &File, metadata: &Metadata) -> io::Result<Self> {
        Ok(Self { extended: system::extended(file, is_the_users)?, ..Self::basic(metadata) })
    }

    /// Without access lists and extended attributes.
    pub(crate) fn basic(metadata: &Metadata) -> Self {
        let (mode, owner) = system::access(metadata);
        let (accessed, modified) = (metadata.accessed().ok(), metadata.modified().ok());
        Self { mode: Some(mode), owner, accessed, modified, extended: BTreeMap::new() }
    }

    /// For the output of a pipe or a service, of which nobody knows who may read it.
    pub fn private() -> Self {
        Self { mode: Some(0o600), ..Self::default() }
    }

    /// For a file with new contents under an old name: build tools must see that it changed.
    pub fn without_times(self) -> Self {
        Self { accessed: None, modified: None, ..self }
    }

    /// For something that is made from this file but does not stand for it, such as an export. It
    /// is like any new file, unless that would be more open than this one.
    pub fn derived(&self) -> Self {
        Self::default().narrowed_by(self)
    }

    /// Closes the file to those who cannot read `source`.
    pub fn narrowed_by(mut self, source: &Self) -> Self {
        let Some(allowed) = source.mode.filter(|_| !source.grants_everyone(0o4)) else {
            return self;
        };
        if self.grants_everyone(0o4) {
            (self.mode, self.owner) = (Some(allowed & 0o066 | 0o600), source.owner);
            self.extended
                .extend(source.access_list().map(|list| (ACCESS_LIST.into(), list.into())));
        } else if (self.owner, self.access_list()) == (source.owner, source.access_list()) {
            self.mode = self.mode.map(|mode| mode & (allowed | !NOT_OWNER));
        } else {
            (self.mode, self.owner) = (Some(0o600), None);
            self.extended.remove(OsStr::new(ACCESS_LIST));
        }
        self
    }

    pub(crate) fn access_list(&self) -> Option<&[u8]> {
        self.extended.get(OsStr::new(ACCESS_LIST)).map(Vec::as_slice)
    }

    /// Whether the group and all others have these of the rights `rwx`. An access list may deny them.
    pub(crate) fn grants_everyone(&self, rights: u32) -> bool {
        let both = rights << 3 | rights;
        self.mode.is_none_or(|mode| mode & both == both) && self.access_list().is_none()
    }

    /// The extended attributes other than access lists.
    fn tags(&self) -> impl Iterator<Item = (&OsString, &Vec<u8>)> {
        self.extended.iter().filter(|(name, _)| !is_access_list(name))
    }

    /// Names an extended attribute or access list that `output` lacks, or has with another value.
    pub fn missing_from(&self, output: &Self) -> Option<String> {
        let mut ours = self.extended.iter();
        ours.find(|&(name, value)| output.extended.get(name) != Some(value))
            .map(|(name, _)| describe(name))
    }

    /// These and the extended attributes that only `output` has. Fails with the name of one whose
    /// value would be overwritten.
    pub(crate) fn keeping_tags_of(mut self, output: &Self) -> Result<Self, String> {
        for (name, value) in output.tags() {
            if self.extended.entry(name.clone()).or_insert_with(|| value.clone()) != value {
                return Err(describe(name));
            }
        }
        Ok(self)
    }

    /// These with the mode, owner and access lists of `other`.
    pub(crate) fn with_access_of(mut self, other: &Self) -> Self {
        self.extended.retain(|name, _| !is_access_list(name));
        let lists = other.extended.iter().filter(|(name, _)| is_access_list(name));
        self.extended.extend(lists.map(|(name, list)| (name.clone(), list.clone())));
        Self { mode: other.mode, owner: other.owner, ..self }
    }

    /// Gives `file` these attributes, and names those that it could not take. The owner and group
    /// are taken where that is allowed. Rights never pass to anyone who did not have them.
    pub(crate) fn give_to(&self, file: &File) -> io::Result<Vec<String>> {
        let mut lost = Vec::new();
        if self.mode.is_some() {
            self.give_access(file, &Self::of_open(file)?, &mut lost)?;
        }
        if let Err(error) = self.give_times(file) {
            lost.push(format!("its modification time ({error})"));
        }
        Ok(lost)
    }

    pub(crate) fn give_times(&self, file: &File) -> io::Result<()> {
        let Some(modified) = self.modified else { return Ok(()) };
        let times = FileTimes::new().set_modified(modified);
        file.set_times(self.accessed.map_or(times, |accessed| times.set_accessed(accessed)))
    }

    /// Whether giving these to a file that has `now` would change nothing but its access time.
    pub(crate) fn is_met_by(&self, now: &Self) -> bool {
        (self.mode, self.owner, self.modified, &self.extended)
            == (now.mode, now.owner, now.modified, &now.extended)
    }

    fn give_access(&self, file: &File, now: &Self, lost: &mut Vec<String>) -> io::Result<()> {
        let (wanted, before) = (self.mode.unwrap_or(0), now.mode.unwrap_or(0));
        if (self.owner, &self.extended) != (now.owner, &now.extended) && before & 0o277 != 0o200 {
            // No mixture of the old and the new rights may apply, and setting a tag needs the right to write.
            let _ = system::set_mode(file, before & OWNER | 0o200);
        }
        let (has_user, has_group) = self.give_owner(file, now);
        let mut mode = if has_user { wanted } else { wanted & !SET_USER };
        if !has_group {
            // Members of either group may be among the others, so both keep only what both had.
            let shared = mode >> 3 & mode & 0o7;
            mode = mode & !(SET_GROUP | NOT_OWNER) | shared << 3 | shared;
        }
        for name in now.extended.keys().filter(|name| !self.extended.contains_key(*name)) {
            // An access list that the folder handed down would come into force with the mode.
            if system::set_extended(file, name, None).is_err() && is_access_list(name) {
                mode &= !NOT_OWNER;
            }
        }
        let changed =
            self.extended.iter().filter(|&(name, value)| now.extended.get(name) != Some(value));
        // The lists come last, as they can take away the right to write.
        let (lists, tags): (Vec<_>, Vec<_>) = changed.partition(|(name, _)| is_access_list(name));
        for (name, value) in tags.into_iter().chain(lists) {
            let given = match is_access_list(name) && !has_group {
                true => Err(io::Error::other("the output cannot have the source's group")),
                false => system::set_extended(file, name, Some(value)),
            };
            if let Err(error) = given {
                lost.push(format!("{} ({error})", describe(name)));
                if name == ACCESS_LIST {
                    mode &= !NOT_OWNER;
                }
            }
        }
        if let Err(error) = system::set_mode(file, mode) {
            // A file system without modes is at fault only if it is more open.
            if system::access(&file.metadata()?).0 & !mode & 0o044 != 0 {
                lost.push(format!("its mode, so more people can read it ({error})"));
            }
        }
        Ok(())
    }

    /// Says whether the file then has the user, and the group.
    fn give_owner(&self, file: &File, now: &Self) -> (bool, bool) {
        let (Some((user, group)), Some((user_now, group_now))) = (self.owner, now.owner) else {
            return (true, true);
        };
        if self.owner == now.owner || system::set_owner(file, Some(user), group).is_ok() {
            return (true, true);
        }
        (user == user_now, group == group_now || system::set_owner(file, None, group).is_ok())
    }
}

fn describe(name: &OsStr) -> String {
    if is_access_list(name) {
        "its access list".into()
    } else {
        format!("its attribute {}", printable(name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(mode: u32, group: u32) -> Attributes {
        Attributes { mode: Some(mode), owner: Some((1, group)), ..Attributes::default() }
    }

    #[test]
    fn an_output_of_several_sources_is_as_closed_as_each() {
        assert_eq!(file(0o644, 1).derived(), Attributes::default());
        assert_eq!(file(0o550, 2).derived(), file(0o640, 2));
        assert_eq!(file(0o660, 2).narrowed_by(&file(0o640, 2)), file(0o640, 2));
        assert_eq!(file(0o640, 2).narrowed_by(&file(0o640, 3)), Attributes::private());
        assert_eq!(file(0o600, 2).narrowed_by(&file(0o666, 3)), file(0o600, 2));
    }
}
