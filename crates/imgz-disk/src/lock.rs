//! Keeps two runs from each removing what the other relies on.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::error::{Error, ErrorKind, Result};

/// An exclusive lock. It lasts as long as this, and as any other handle on the same open file.
#[derive(Debug)]
pub struct Claim {
    _holder: Option<File>,
}

/// Locks `file`, which is open for reading at `path`. With `force`, a file system without locks is
/// no error.
pub fn claim(path: &Path, file: &File, force: bool) -> Result<Claim> {
    let lock = |file: File| file.try_lock().map(|()| Claim { _holder: Some(file) });
    let locked = match lock(file.try_clone()?) {
        // NFS grants an exclusive lock only to a descriptor that is open for writing.
        Err(TryLockError::Error(_)) => {
            File::options().write(true).open(path).map_err(TryLockError::Error).and_then(lock)
        }
        locked => locked,
    };
    match locked {
        Ok(claim) => Ok(claim),
        Err(TryLockError::WouldBlock) => Err(Error::refused("another process is working on it")),
        Err(TryLockError::Error(_)) if force => Ok(Claim { _holder: None }),
        Err(TryLockError::Error(error)) => Err(Error::new(
            ErrorKind::Unsafe,
            format_args!("it cannot be locked against other runs, so it is not removed ({error})"),
        )),
    }
}

/// Whether nobody holds an exclusive lock on the file at `path`.
pub fn is_unclaimed(path: &Path) -> bool {
    // A shared lock needs only the right to read, on NFS too.
    File::open(path).is_ok_and(|file| file.try_lock_shared().is_ok())
}
