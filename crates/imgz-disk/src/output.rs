//! Where one result goes.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::atomic::AtomicFile;
use crate::attributes::Attributes;
use crate::error::{Error, ErrorKind, Result};
use crate::input::Input;
use crate::printable::printable;
use crate::sparse::Sparse;
use crate::system;

/// The place for one output.
#[non_exhaustive]
pub enum Target<'a> {
    /// A name that follows from the source's. Only a regular file is written there.
    Implied(PathBuf),
    /// A name that the user gave. A symbolic link, a device or a named pipe is written through.
    Named(PathBuf),
    /// Standard output.
    Stdout,
    /// A stream of the caller's.
    Stream(Box<dyn Write + 'a>),
}

impl Target<'_> {
    /// The file's name, if it has one.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Implied(path) | Self::Named(path) => Some(path),
            Self::Stdout | Self::Stream(_) => None,
        }
    }

    /// The name under which a regular file would be put.
    pub(crate) fn resolved(&self) -> Option<PathBuf> {
        match self {
            Self::Named(path) if path.is_symlink() => {
                Some(path.canonicalize().unwrap_or(path.clone()))
            }
            _ => self.path().map(Path::to_owned),
        }
    }
}

enum Sink<'a> {
    File(Box<AtomicFile>, Sparse),
    Stream(Box<dyn Write + 'a>),
}

/// An open output. A file appears only when it is committed.
pub struct Output<'a> {
    name: PathBuf,
    sink: Sink<'a>,
    force: bool,
    /// So that a failed write is blamed on the output and not on the input.
    failure: Option<io::Error>,
}

/// Fails if `output` is the file that `input` reads.
pub(crate) fn check_distinct(input: &Input<'_>, output: &File, name: &Path) -> Result<()> {
    let handle = |file: &File| file.try_clone().and_then(Handle::from_file).ok();
    match input.file().and_then(handle) {
        Some(ours) if Some(&ours) == handle(output).as_ref() => Err(Error::refused(format_args!(
            "it is the same file as its output, {}",
            printable(name)
        ))),
        _ => Ok(()),
    }
}

impl<'a> Output<'a> {
    /// Opens the output for `input`. A file will have `attributes`. Without `force`, nothing is
    /// replaced, and nothing goes to a terminal.
    pub fn open(
        target: Target<'a>,
        input: &Input<'_>,
        attributes: Attributes,
        force: bool,
    ) -> Result<Self> {
        let is_named = matches!(target, Target::Named(_));
        let (name, sink) = match (target.resolved(), target) {
            (Some(path), _) => {
                let sink = Self::open_path(&path, is_named, input, attributes, force)?;
                (path, sink)
            }
            (None, Target::Stream(stream)) => ("the output".into(), Sink::Stream(stream)),
            (None, _) => {
                let (name, stdout) =
                    (PathBuf::from("standard output"), system::standard_stream(io::stdout())?);
                if stdout.is_terminal() && !force {
                    return Err(Error::new(
                        ErrorKind::Unsafe,
                        "binary data is not written to a terminal",
                    ));
                }
                check_distinct(input, &stdout, &name)?;
                (name, Sink::Stream(Box::new(stdout)))
            }
        };
        Ok(Self { name, sink, force, failure: None })
    }

    fn open_path(
        path: &Path,
        is_named: bool,
        input: &Input<'_>,
        attributes: Attributes,
        force: bool,
    ) -> Result<Sink<'a>> {
        let fail = |error| Error::writing(path, error);
        if let Ok(there) = fs::symlink_metadata(path) {
            if path.is_file()
                && let Ok(file) = File::open(path)
            {
                check_distinct(input, &file, path)?;
            }
            if there.is_dir() {
                return Err(fail(io::ErrorKind::IsADirectory.into()));
            } else if is_named && !there.is_file() && path.exists() {
                let device = File::options().write(true).open(path).map_err(fail)?;
                return Ok(Sink::Stream(Box::new(device)));
            } else if !force {
                return Err(fail(io::ErrorKind::AlreadyExists.into()));
            }
        }
        let file = AtomicFile::create(path, attributes).map_err(fail)?;
        Ok(Sink::File(file.into(), Sparse::default()))
    }

    /// Runs `write`, and names the output if it is the output that fails.
    pub fn fill<T, E: Into<Error>>(
        &mut self,
        write: impl FnOnce(&mut Self) -> std::result::Result<T, E>,
    ) -> Result<T> {
        let written =
            write(self).map_err(Into::into).and_then(|done| Ok(self.flush().map(|()| done)?));
        written.map_err(|error| match self.failure.take() {
            Some(failure) => Error::writing(&self.name, failure),
            None => error,
        })
    }

    /// The unfinished file, unless the output is a stream. Its lock lasts as long as any handle.
    pub(crate) fn file(&self) -> Option<&File> {
        if let Sink::File(file, _) = &self.sink { Some(file.file()) } else { None }
    }

    /// Changes what a file that was opened as private will take.
    pub(crate) fn set_attributes(&mut self, attributes: Attributes) {
        if let Sink::File(file, _) = &mut self.sink {
            file.set_attributes(attributes);
        }
    }

    /// Puts a filled file in place, and names the attributes that it could not take. With `sync`,
    /// it is on the disk when this returns.
    pub fn commit(self, sync: bool) -> Result<Vec<String>> {
        match self.sink {
            Sink::File(file, _) => {
                file.commit(self.force, sync).map_err(|error| Error::writing(&self.name, error))
            }
            Sink::Stream(_) => Ok(Vec::new()),
        }
    }

    fn remember<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.map_err(|error| {
            let kind = error.kind();
            self.failure = Some(error).filter(|_| kind != io::ErrorKind::Interrupted);
            kind.into()
        })
    }
}

impl Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let result = match &mut self.sink {
            Sink::File(file, sparse) => sparse.write(file.file(), bytes),
            Sink::Stream(stream) => stream.write(bytes),
        };
        self.remember(result)
    }

    fn flush(&mut self) -> io::Result<()> {
        let result = match &mut self.sink {
            Sink::File(file, sparse) => sparse.flush(file.file()),
            Sink::Stream(stream) => stream.flush(),
        };
        self.remember(result)
    }
}
