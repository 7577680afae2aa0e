//! Output that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use crate::attributes::Attributes;
use crate::{lock, system};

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

/// The folder that holds `path`, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Has `make` create something under a new temporary name beside `destination`.
pub(crate) fn make_beside<T>(
    destination: &Path,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<NamedTempFile<T>> {
    let mut names = tempfile::Builder::new();
    names.prefix(".imgz-").suffix(".tmp").rand_bytes(10).make_in(folder_of(destination), make)
}

/// A file that is written under a temporary name beside its destination, and then renamed.
/// Dropping it removes it.
pub struct AtomicFile {
    temporary: NamedTempFile,
    destination: PathBuf,
    /// What it has yet to take.
    attributes: Attributes,
    _listed: Listed,
}

impl AtomicFile {
    /// Starts a file that will have these attributes. Unless they are the default, only its owner
    /// can read it until then.
    pub fn create(destination: &Path, attributes: Attributes) -> io::Result<Self> {
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        if attributes.mode.is_some() {
            system::make_private(&mut options);
        }
        let temporary = make_beside(destination, |path| {
            unfinished().push(path.to_owned());
            let listed = Listed(path.to_owned());
            Ok((options.open(path)?, listed))
        })?;
        let ((file, listed), path) = temporary.into_parts();
        // The lock tells `sweep` that this file's writer is alive. Not every file system has locks.
        let _ = file.try_lock();
        let temporary = NamedTempFile::from_parts(file, path);
        Ok(Self { temporary, destination: destination.to_owned(), attributes, _listed: listed })
    }

    /// Whether `path` is named like the temporary file of some run.
    pub fn is_temporary(path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        name.len() == 20 && name.starts_with(b".imgz-") && name.ends_with(b".tmp")
    }

    /// Removes what killed runs have left in `folder` under temporary names.
    pub fn sweep(folder: &Path) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if !Self::is_temporary(entry.file_name().as_ref()) {
                continue;
            }
            let path = entry.path();
            let _ = match entry.file_type() {
                Ok(kind) if kind.is_dir() => fs::remove_dir(path),
                Ok(kind) if kind.is_symlink() || kind.is_file() && lock::is_unclaimed(&path) => {
                    fs::remove_file(path)
                }
                _ => Ok(()),
            };
        }
    }

    /// The open file, which can be read and sought too.
    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// Changes what a file that was created private will take.
    pub(crate) fn set_attributes(&mut self, attributes: Attributes) {
        self.attributes = attributes;
    }

    /// Gives the finished file its attributes, and names those that it could not take. Committing
    /// does this too, so it is only for a caller that would then not commit.
    pub fn seal(&mut self) -> io::Result<Vec<String>> {
        std::mem::take(&mut self.attributes).give_to(self.temporary.as_file())
    }

    /// Puts the file in place, and names the attributes that it could not take. Unless `overwrite`
    /// is set, this fails if the destination exists. With `sync`, the file and its name are on the
    /// disk when this returns.
    pub fn commit(mut self, overwrite: bool, sync: bool) -> io::Result<Vec<String>> {
        // Windows would neither remove a read-only temporary file nor let the flag survive the rename.
        let read_only = self.attributes.mode.take_if(|mode| cfg!(windows) && *mode & 0o200 == 0);
        let lost = self.seal()?;
        if sync {
            self.file().sync_all()?;
        }
        let file = match overwrite {
            true => self.temporary.persist(&self.destination)?,
            false => self.temporary.persist_noclobber(&self.destination)?,
        };
        if let Some(mode) = read_only {
            system::set_mode(&file, mode)?;
        }
        if sync {
            system::sync_folder(folder_of(&self.destination))?;
        }
        Ok(lost)
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file().flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_appears_or_is_replaced_unless_asked() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        let written = |text: &str| {
            let mut file = AtomicFile::create(&path, Attributes::default()).unwrap();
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
        let file = AtomicFile::create(&path, Attributes::of(source.path()).unwrap()).unwrap();
        assert_eq!(file.file().metadata().unwrap().mode() & 0o077, 0);
        file.commit(false, false).unwrap();
        assert_eq!(fs::metadata(&path).unwrap().mode() & 0o777, 0o640);
    }
}
