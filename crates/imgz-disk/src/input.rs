//! A file, a pipe or a caller's stream to read.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use tempfile::SpooledTempFile;

use crate::attributes::Attributes;
use crate::error::{Error, Result};
use crate::identity::Stamp;
use crate::system;

/// A pipe that must be sought is kept in memory up to this size, and beyond it in a private file.
const SPOOLED_BYTES: usize = 16 << 20;

/// A stream that can be read more than once.
pub trait ReadSeek: Read + Seek {}

impl<T: Read + Seek> ReadSeek for T {}

/// Whether `path` is `-`, which stands for standard input or output.
pub fn is_stdio(path: &Path) -> bool {
    path.as_os_str() == "-"
}

enum Stream<'a> {
    File(File),
    Pipe(Box<dyn Read + 'a>),
    Other(Box<dyn ReadSeek + 'a>),
}

/// What a run reads, with the attributes that its output takes.
pub struct Input<'a> {
    path: PathBuf,
    stream: Stream<'a>,
    attributes: Attributes,
    /// That of a regular file that was opened by name.
    stamp: Option<Stamp>,
    progress: Option<Arc<AtomicU64>>,
    /// A file may be read several times, but counts as progress only once.
    uncounted: u64,
}

impl<'a> Input<'a> {
    /// Opens `path`, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        let is_named = !is_stdio(path);
        let mut file =
            if is_named { File::open(path)? } else { system::standard_stream(io::stdin())? };
        let metadata = file.metadata().ok().filter(fs::Metadata::is_file);
        let Some(metadata) = metadata else { return Ok(Self::pipe(file).named(path)) };
        let attributes = Attributes::read(&file, &metadata)?;
        let mut input = match is_named || file.stream_position()? == 0 {
            true => Self::new(Stream::File(file)),
            false => Self::pipe(file),
        };
        input.attributes = if is_named { attributes } else { attributes.derived() };
        input.stamp = is_named.then(|| Stamp::of(&metadata));
        input.uncounted = metadata.len();
        Ok(input.named(path))
    }

    /// A stream of the caller's, at its start. Its output is private.
    pub fn seekable(stream: impl Read + Seek + 'a) -> Self {
        Self::new(Stream::Other(Box::new(stream)))
    }

    /// A stream of the caller's that can be read only once. Its output is private.
    pub fn pipe(stream: impl Read + 'a) -> Self {
        Self::new(Stream::Pipe(Box::new(stream)))
    }

    fn new(stream: Stream<'a>) -> Self {
        let (path, attributes) = ("-".into(), Attributes::private());
        Self { path, stream, attributes, stamp: None, progress: None, uncounted: u64::MAX }
    }

    fn named(mut self, path: &Path) -> Self {
        self.path = path.into();
        self
    }

    /// Adds the bytes that are read to `progress`.
    pub(crate) fn with_progress(mut self, progress: Option<Arc<AtomicU64>>) -> Self {
        self.progress = progress;
        self
    }

    /// The name that it was opened by, or `-`.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What an output that stands for it takes.
    pub fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    /// The open file, if it is a regular one.
    pub(crate) fn file(&self) -> Option<&File> {
        if let Stream::File(file) = &self.stream { Some(file) } else { None }
    }

    /// Whether it is a regular file that was opened by name.
    pub(crate) fn is_named_file(&self) -> bool {
        self.stamp.is_some()
    }

    /// Whether it can be read only once.
    pub fn is_pipe(&self) -> bool {
        matches!(self.stream, Stream::Pipe(_))
    }

    /// Goes back to the start. A pipe must not have been read yet, and is copied.
    pub fn start(&mut self) -> Result<&mut Self> {
        if let Stream::Pipe(pipe) = &mut self.stream {
            let mut spool = SpooledTempFile::new(SPOOLED_BYTES);
            io::copy(pipe, &mut spool)
                .map_err(|error| Error::from(error).after("cannot copy it to a temporary file"))?;
            self.stream = Stream::Other(Box::new(spool));
        }
        self.rewind()?;
        Ok(self)
    }

    /// Fails if the file at the input's path is no longer what was opened.
    pub fn check_unchanged(&self) -> Result<()> {
        self.stamp.iter().try_for_each(|stamp| stamp.check(&self.path))
    }

    /// That of a regular file that was opened by name.
    pub fn stamp(&self) -> Option<Stamp> {
        self.stamp.clone()
    }

    fn count(&mut self, bytes: u64) {
        if let Some(progress) = &self.progress {
            let bytes = bytes.min(self.uncounted);
            self.uncounted -= bytes;
            progress.fetch_add(bytes, Ordering::Relaxed);
        }
    }
}

impl Drop for Input<'_> {
    /// What was not read of a file is no longer to be waited for.
    fn drop(&mut self) {
        if self.is_named_file() {
            self.count(u64::MAX);
        }
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match &mut self.stream {
            Stream::File(file) => file.read(buffer),
            Stream::Pipe(pipe) => pipe.read(buffer),
            Stream::Other(other) => other.read(buffer),
        }?;
        self.count(len as u64);
        Ok(len)
    }
}

impl Seek for Input<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        match &mut self.stream {
            Stream::File(file) => file.seek(position),
            Stream::Pipe(_) => Err(io::ErrorKind::NotSeekable.into()),
            Stream::Other(other) => other.seek(position),
        }
    }
}
