//! Owners, modes, extended attributes and links, as Unix has them.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use xattr::FileExt;

/// The mode, and the user and group that own the file.
pub fn access(metadata: &Metadata) -> (u32, Option<(u32, u32)>) {
    (metadata.mode() & 0o7777, Some((metadata.uid(), metadata.gid())))
}

pub fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(mode))
}

pub fn set_owner(file: &File, user: Option<u32>, group: u32) -> io::Result<()> {
    std::os::unix::fs::fchown(file, user, Some(group))
}

/// The extended attributes whose names are `wanted`.
pub fn extended(
    file: &File,
    wanted: fn(&OsStr) -> bool,
) -> io::Result<BTreeMap<OsString, Vec<u8>>> {
    let mut found = BTreeMap::new();
    let names = match file.list_xattr() {
        Err(error) if error.kind() == io::ErrorKind::Unsupported => return Ok(found),
        names => names?,
    };
    for name in names.filter(|name| wanted(name)) {
        if let Some(value) = file.get_xattr(&name)? {
            found.insert(name, value);
        }
    }
    Ok(found)
}

pub fn set_extended(file: &File, name: &OsStr, value: Option<&[u8]>) -> io::Result<()> {
    match value {
        Some(value) => file.set_xattr(name, value),
        None => file.remove_xattr(name),
    }
}

/// What tells the file at `path` from all others, and how many names it has.
pub fn identity(_path: &Path, metadata: &Metadata) -> io::Result<((u64, u64), u64)> {
    Ok(((metadata.dev(), metadata.ino()), metadata.nlink()))
}

/// Changes when the file is replaced or touched in any way, and cannot be set back.
pub fn generation(metadata: &Metadata) -> [i128; 4] {
    [
        metadata.dev().into(),
        metadata.ino().into(),
        metadata.ctime().into(),
        metadata.ctime_nsec().into(),
    ]
}

pub fn make_private(options: &mut OpenOptions) -> &mut OpenOptions {
    options.mode(0o600)
}

pub fn create_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().mode(0o700).create(path)
}

/// Opens a file or folder whose attributes are to be read or set.
pub fn open_for_attributes(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Waits until an existing file is on the disk.
pub fn sync_file(_path: &Path, file: &File) -> io::Result<()> {
    file.sync_all()
}

/// Waits until a folder's entries are on the disk.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

/// Makes a symbolic link, with this owner where that is allowed.
pub fn symlink(
    target: &Path,
    path: &Path,
    owner: Option<(u32, u32)>,
    _is_to_folder: bool,
) -> io::Result<()> {
    std::os::unix::fs::symlink(target, path)?;
    if let Some((user, group)) = owner {
        let _ = std::os::unix::fs::lchown(path, Some(user), Some(group));
    }
    Ok(())
}

/// The name that a tar spells so, if this system has one.
pub fn name_of(bytes: &[u8]) -> Option<OsString> {
    Some(shown_name(bytes))
}

/// The nearest to it, for messages.
pub fn shown_name(bytes: &[u8]) -> OsString {
    OsStr::from_bytes(bytes).into()
}

/// Standard input or output as a file, with no buffer and no search for line ends.
pub fn standard_stream(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}
