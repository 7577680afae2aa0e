//! Output that appears whole or not at all.

use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary file of every open [`AtomicFile`], and blocks the making of more. For a
/// process that is about to end on a signal.
pub fn remove_unfinished() {
    let paths = unfinished();
    for path in paths.iter() {
        let _ = fs::remove_file(path);
    }
    std::mem::forget(paths);
}

struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

/// A file that is written under a temporary name beside its destination, and then renamed.
/// Dropping it removes it.
pub struct AtomicFile {
    temporary: NamedTempFile,
    destination: PathBuf,
    source: Option<Metadata>,
    takes_times: bool,
    _listed: Listed,
}

/// The folder that holds `path`, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl AtomicFile {
    /// Starts a file that takes the permissions and times of `source`, and until then only its
    /// owner can read. Without a source it is like any new file.
    pub fn create(destination: &Path, source: Option<&Metadata>) -> io::Result<Self> {
        let temporary = tempfile::Builder::new()
            .prefix(".imgz-")
            .suffix(".tmp")
            .rand_bytes(10)
            .make_in(folder_of(destination), |path| {
                let mut options = File::options();
                #[cfg(unix)]
                std::os::unix::fs::OpenOptionsExt::mode(
                    &mut options,
                    if source.is_some() { 0o600 } else { 0o666 },
                );
                unfinished().push(path.to_owned());
                let listed = Listed(path.to_owned());
                Ok((options.read(true).write(true).create_new(true).open(path)?, listed))
            })?;
        let ((file, listed), path) = temporary.into_parts();
        // The lock tells `sweep` that this file's writer is alive. Not every file system has locks.
        let _ = file.try_lock();
        let temporary = NamedTempFile::from_parts(file, path);
        Ok(Self {
            temporary,
            destination: destination.to_owned(),
            source: source.cloned(),
            takes_times: true,
            _listed: listed,
        })
    }

    /// Dates the file by when it is written, for one that is not the source in another form.
    pub fn keep_own_times(&mut self) {
        self.takes_times = false;
    }

    /// Whether `path` is named like the temporary file of some run.
    pub fn is_temporary(path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        name.len() == 20 && name.starts_with(b".imgz-") && name.ends_with(b".tmp")
    }

    /// Removes the temporary files that killed runs have left in `folder`.
    pub fn sweep(folder: &Path) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let path = entry.path();
            let is_ours =
                Self::is_temporary(&path) && entry.file_type().is_ok_and(|kind| kind.is_file());
            if is_ours && File::open(&path).is_ok_and(|file| file.try_lock().is_ok()) {
                let _ = fs::remove_file(path);
            }
        }
    }

    /// The open file, which can be read and sought too.
    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// Puts the file in place. Unless `overwrite` is set, this fails if the destination exists.
    /// With `sync`, the file and its name are on the disk when this returns.
    pub fn commit(self, overwrite: bool, sync: bool) -> io::Result<()> {
        if let Some(source) = &self.source {
            copy_attributes(source, self.file(), self.takes_times);
        }
        if sync {
            self.file().sync_all()?;
        }
        if overwrite {
            self.temporary.persist(&self.destination)?;
        } else {
            self.temporary.persist_noclobber(&self.destination)?;
        }
        if sync { sync_name(&self.destination) } else { Ok(()) }
    }
}

/// Waits until the entry for `path` in its folder is on the disk.
pub fn sync_name(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder_of(path))?.sync_all() } else { Ok(()) }
}

/// Copies what the file system allows. Where it refuses, the file stays private.
fn copy_attributes(source: &Metadata, file: &File, times: bool) {
    if let (true, Ok(accessed), Ok(modified)) = (times, source.accessed(), source.modified()) {
        let _ = file.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified));
    }
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
        let mut mode = source.mode() & 0o777;
        if fchown(file, Some(source.uid()), Some(source.gid())).is_err()
            && fchown(file, None, Some(source.gid())).is_err()
        {
            // The rights of the source's group must not pass to another group.
            mode &= 0o707 | mode << 3;
        }
        let _ = file.set_permissions(fs::Permissions::from_mode(mode));
    }
    #[cfg(not(unix))]
    let _ = file.set_permissions(source.permissions());
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file().flush()
    }
}

/// Whether both paths exist and lead to one file.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path| {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).map(|file| (file.dev(), file.ino()))
    };
    #[cfg(not(unix))]
    let identity = fs::canonicalize;
    identity(a).is_ok_and(|a| identity(b).is_ok_and(|b| a == b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_appears_or_is_replaced_unless_asked() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        let written = |text: &str| {
            let mut file = AtomicFile::create(&path, None).unwrap();
            file.write_all(text.as_bytes()).unwrap();
            assert!(AtomicFile::is_temporary(file.temporary.path()));
            file
        };
        drop(written("dropped"));
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
        written("first").commit(false, true).unwrap();
        assert_eq!(
            written("second").commit(false, false).unwrap_err().kind(),
            io::ErrorKind::AlreadyExists
        );
        assert_eq!(fs::read(&path).unwrap(), b"first");
        written("third").commit(true, false).unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"third");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn a_copy_is_private_until_it_takes_the_sources_mode() {
        use std::os::unix::fs::{MetadataExt, PermissionsExt};
        let source = NamedTempFile::new().unwrap();
        source.as_file().set_permissions(fs::Permissions::from_mode(0o640)).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        let file = AtomicFile::create(&path, Some(&source.as_file().metadata().unwrap())).unwrap();
        assert_eq!(file.file().metadata().unwrap().mode() & 0o077, 0);
        file.commit(false, false).unwrap();
        assert_eq!(fs::metadata(&path).unwrap().mode() & 0o777, 0o640);
    }
}
