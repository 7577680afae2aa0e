//! All that a tree holds, to compare it with another.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

#[derive(Debug, PartialEq)]
pub struct Item {
    /// A file's bytes, or what a link reads.
    contents: Vec<u8>,
    mode: u32,
    owner: (u32, u32),
    modified: (i64, i64),
    attributes: BTreeMap<OsString, Option<Vec<u8>>>,
    /// The first of its names.
    first_name: PathBuf,
    is_sparse: bool,
}

pub fn snapshot(root: &Path) -> BTreeMap<PathBuf, Item> {
    let (mut items, mut first_names, mut waiting) =
        (BTreeMap::new(), HashMap::new(), vec![root.to_owned()]);
    while let Some(path) = waiting.pop() {
        let (metadata, name) =
            (path.symlink_metadata().unwrap(), path.strip_prefix(root).unwrap().to_owned());
        let contents = if metadata.is_dir() {
            waiting.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
            waiting.sort();
            Vec::new()
        } else if metadata.is_symlink() {
            fs::read_link(&path).unwrap().into_os_string().into_encoded_bytes()
        } else {
            fs::read(&path).unwrap()
        };
        let names = xattr::list(&path).unwrap().filter(|name| name != "com.apple.provenance");
        let item = Item {
            contents,
            mode: metadata.mode(),
            owner: (metadata.uid(), metadata.gid()),
            modified: (metadata.mtime(), metadata.mtime_nsec()),
            attributes: names
                .map(|name| (name.clone(), xattr::get(&path, name).unwrap()))
                .collect(),
            first_name: first_names.entry(metadata.ino()).or_insert(name.clone()).clone(),
            is_sparse: cfg!(target_os = "linux")
                && metadata.is_file()
                && metadata.blocks() * 512 < metadata.len() / 2,
        };
        items.insert(name, item);
    }
    items
}

#[track_caller]
pub fn assert_same(found: &BTreeMap<PathBuf, Item>, expected: &BTreeMap<PathBuf, Item>) {
    assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(expected.keys()));
    for ((name, found), expected) in found.iter().zip(expected.values()) {
        let brief = |item: &Item| {
            format!(
                "{:?}",
                Item {
                    contents: Vec::new(),
                    attributes: item.attributes.clone(),
                    first_name: item.first_name.clone(),
                    ..*item
                }
            )
        };
        assert!(found == expected, "{name:?}:\n{}\n{}", brief(found), brief(expected));
    }
}

/// Linux's form of an access list under which the owner has all rights, and `user` and the file's
/// group have `rights`.
pub fn access_list(user: u32, rights: u16) -> Vec<u8> {
    let entries: [(u16, u16, u32); 5] =
        [(1, 7, !0), (2, rights, user), (4, rights, !0), (16, 5, !0), (32, 0, !0)];
    let entry = |(tag, rights, id): (u16, u16, u32)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    };
    2u32.to_le_bytes().into_iter().chain(entries.into_iter().flat_map(entry)).collect()
}

/// Sets an extended attribute, or says that this file system has none of that kind.
pub fn tag(path: impl AsRef<Path>, name: &str, value: &[u8]) -> bool {
    let is_supported = cfg!(target_os = "linux") || name.starts_with("user.");
    let is_set = is_supported && xattr::set(path, name, value).is_ok();
    if !is_set {
        eprintln!("skipped: this file system does not take {name}");
    }
    is_set
}
