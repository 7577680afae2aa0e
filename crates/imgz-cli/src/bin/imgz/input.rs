//! A file or a pipe to read.

use std::fs::{self, File, Metadata, TryLockError};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use indicatif::ProgressBar;
use tempfile::SpooledTempFile;

use crate::failure::{Failure, Outcome};
use crate::jobs::is_stdio;

/// A pipe that must be sought is kept in memory up to this size, and beyond it in a private file.
const SPOOLED_BYTES: usize = 16 << 20;

enum Stream {
    File(File),
    Pipe(Box<dyn Read>),
    Spooled(SpooledTempFile),
}

pub struct Input<'a> {
    pub path: &'a Path,
    stream: Stream,
    /// That of a regular file, when it was opened.
    pub metadata: Option<Metadata>,
    progress: Option<&'a ProgressBar>,
}

/// What changes when a file is written or replaced.
fn stamp(metadata: &Metadata) -> impl PartialEq + use<> {
    #[cfg(unix)]
    let identity = {
        use std::os::unix::fs::MetadataExt;
        (metadata.dev(), metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
    };
    #[cfg(not(unix))]
    let identity = metadata.created().ok();
    (identity, metadata.len(), metadata.modified().ok())
}

/// Keeps other runs from removing the file while it is open. Not every file system has locks.
pub fn claim(file: &File) -> Outcome<()> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(Failure::new("another process is working on it")),
        _ => Ok(()),
    }
}

impl<'a> Input<'a> {
    /// With `to_remove`, the input must be a regular file, and is claimed.
    pub fn open(
        path: &'a Path,
        to_remove: bool,
        progress: Option<&'a ProgressBar>,
    ) -> Outcome<Self> {
        let file = if is_stdio(path) { None } else { Some(File::open(path)?) };
        let metadata = file.as_ref().map(File::metadata).transpose()?.filter(Metadata::is_file);
        let stream = match file {
            Some(file) if metadata.is_some() => {
                if to_remove {
                    claim(&file)?;
                }
                Stream::File(file)
            }
            _ if to_remove => return Err(Failure::new("--rm needs a regular file")),
            Some(file) => Stream::Pipe(Box::new(file)),
            None => Stream::Pipe(Box::new(io::stdin())),
        };
        Ok(Self { path, stream, metadata, progress })
    }

    /// Goes back to the start. A pipe must not have been read yet, and is spooled.
    pub fn start(&mut self) -> Outcome<&mut Self> {
        if let Stream::Pipe(pipe) = &mut self.stream {
            let mut spool = SpooledTempFile::new(SPOOLED_BYTES);
            io::copy(pipe, &mut spool).map_err(|error| {
                Failure::new(format_args!("cannot copy it to a temporary file: {error}"))
            })?;
            self.stream = Stream::Spooled(spool);
        }
        self.rewind()?;
        Ok(self)
    }

    /// Fails if the file at the input's path is no longer what was opened.
    pub fn check_unchanged(&self) -> Outcome<()> {
        match &self.metadata {
            Some(before) if stamp(before) != stamp(&fs::metadata(self.path)?) => {
                Err(Failure::new("it changed while it was being read"))
            }
            _ => Ok(()),
        }
    }

    /// Stops counting what is read as progress.
    pub fn stop_counting(&mut self) {
        self.progress = None;
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match &mut self.stream {
            Stream::File(file) => file.read(buffer),
            Stream::Pipe(pipe) => pipe.read(buffer),
            Stream::Spooled(spool) => spool.read(buffer),
        }?;
        self.progress.inspect(|bar| bar.inc(len as u64));
        Ok(len)
    }
}

impl Seek for Input<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        match &mut self.stream {
            Stream::File(file) => file.seek(position),
            Stream::Pipe(_) => Err(io::ErrorKind::NotSeekable.into()),
            Stream::Spooled(spool) => spool.seek(position),
        }
    }
}
