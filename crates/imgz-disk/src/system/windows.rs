//! What Windows has of owners, modes, extended attributes and links.
//!
//! A mode says only whether the file is read-only. Access lists come from the output's folder.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata, OpenOptions};
use std::io;
use std::os::windows::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

/// `FILE_READ_ATTRIBUTES | FILE_WRITE_ATTRIBUTES`, which a read-only file grants too.
const ATTRIBUTE_RIGHTS: u32 = 0x80 | 0x100;
/// `FILE_FLAG_BACKUP_SEMANTICS`, without which a folder does not open.
const OPENS_FOLDERS: u32 = 0x0200_0000;

pub fn access(metadata: &Metadata) -> (u32, Option<(u32, u32)>) {
    (if metadata.permissions().readonly() && metadata.is_file() { 0o555 } else { 0o777 }, None)
}

pub fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    let mut permissions = file.metadata()?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    file.set_permissions(permissions)
}

pub fn set_owner(_: &File, _: Option<u32>, _: u32) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn extended(_: &File, _: fn(&OsStr) -> bool) -> io::Result<BTreeMap<OsString, Vec<u8>>> {
    Ok(BTreeMap::new())
}

pub fn set_extended(_: &File, _: &OsStr, _: Option<&[u8]>) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn identity(path: &Path, _: &Metadata) -> io::Result<((u64, u64), u64)> {
    let found = winapi_util::file::information(&winapi_util::Handle::from_path_any(path)?)?;
    Ok(((found.volume_serial_number(), found.file_index()), found.number_of_links()))
}

pub fn generation(metadata: &Metadata) -> [i128; 4] {
    [metadata.creation_time().into(), metadata.file_attributes().into(), 0, 0]
}

pub fn make_private(options: &mut OpenOptions) -> &mut OpenOptions {
    options
}

pub fn create_private_folder(path: &Path) -> io::Result<()> {
    fs::create_dir(path)
}

pub fn open_for_attributes(path: &Path) -> io::Result<File> {
    let with = |rights| File::options().access_mode(rights).custom_flags(OPENS_FOLDERS).open(path);
    with(ATTRIBUTE_RIGHTS).or_else(|_| with(0))
}

/// Only a handle that can write can be synced, so a read-only file is made writable for a moment.
pub fn sync_file(path: &Path, file: &File) -> io::Result<()> {
    let (mode, _) = access(&file.metadata()?);
    let handle = open_for_attributes(path)?;
    set_mode(&handle, mode | 0o200)?;
    let synced = File::options().write(true).open(path).and_then(|file| file.sync_all());
    set_mode(&handle, mode).and(synced)
}

/// NTFS journals a rename, and has no call for this.
pub fn sync_folder(_: &Path) -> io::Result<()> {
    Ok(())
}

/// A colon would name a drive or a file's hidden stream.
pub fn name_of(bytes: &[u8]) -> Option<OsString> {
    str::from_utf8(bytes).ok().filter(|name| !name.contains(':')).map(OsString::from)
}

pub fn shown_name(bytes: &[u8]) -> OsString {
    String::from_utf8_lossy(bytes).into_owned().into()
}

pub fn symlink(
    target: &Path,
    path: &Path,
    _: Option<(u32, u32)>,
    is_to_folder: bool,
) -> io::Result<()> {
    if is_to_folder {
        std::os::windows::fs::symlink_dir(target, path)
    } else {
        std::os::windows::fs::symlink_file(target, path)
    }
}

pub fn standard_stream(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}
