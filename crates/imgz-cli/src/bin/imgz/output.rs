//! Where a result goes.

use std::collections::HashSet;
use std::fs::{self, DirBuilder, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, IsTerminal, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use imgz_cli::{AtomicFile, folder_of, is_same_file, printable, sync_name};

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::jobs::{SUFFIX, has_suffix, is_stdio};

pub const STDOUT: &str = "standard output";

/// The file that `source` turns into, or `None` for standard output.
pub fn destination(args: &Args, source: &Path) -> Outcome<Option<PathBuf>> {
    if let Some(output) = &args.output {
        // A link that the user names is written through, not replaced.
        return Ok(Some(
            fs::canonicalize(output).ok().filter(|_| output.is_symlink()).unwrap_or(output.clone()),
        ));
    } else if args.stdout || is_stdio(source) {
        return Ok(None);
    }
    let path = match (args.decompress, has_suffix(source)) {
        (false, _) => source.with_added_extension(SUFFIX),
        (true, true) => source.with_extension(""),
        (true, false) => return Err(Failure::new("its name does not end in .imgz; use -o or -c")),
    };
    let Some(mirror) = &args.output_dir_mirror else { return Ok(Some(path)) };
    if path.components().any(|part| part == Component::ParentDir) {
        return Err(Failure::new("a path with .. in it cannot be mirrored"));
    }
    Ok(Some(mirror.join(
        path.components().filter(|part| matches!(part, Component::Normal(_))).collect::<PathBuf>(),
    )))
}

/// The output folders that are ready. Only their hashes are kept, as there may be millions.
#[derive(Default)]
pub struct Folders {
    ready: Mutex<HashSet<u64>>,
    hasher: RandomState,
}

impl Folders {
    /// Makes the mirror's folders for `destination`, and for a resumed run clears away the
    /// temporary files of the one before.
    pub fn prepare(&self, args: &Args, source: &Path, destination: &Path) -> Outcome<()> {
        let folder = folder_of(destination);
        let key = self.hasher.hash_one(folder);
        let mut ready = self.ready.lock().unwrap_or_else(PoisonError::into_inner);
        if !ready.contains(&key) {
            if let Some(mirror) = &args.output_dir_mirror {
                make_folder(folder, source.parent(), mirror, args.rm).map_err(|error| {
                    Failure::new(format_args!("cannot make {}: {error}", printable(folder)))
                })?;
            }
            if args.resume {
                AtomicFile::sweep(folder);
            }
            ready.insert(key);
        }
        Ok(())
    }
}

/// Makes a folder and those above it. Within `mirror`, each is as private as its `model`.
fn make_folder(folder: &Path, model: Option<&Path>, mirror: &Path, sync: bool) -> io::Result<()> {
    if folder.as_os_str().is_empty() || folder.is_dir() {
        return Ok(());
    }
    let model = model.filter(|_| folder != mirror);
    make_folder(
        folder.parent().unwrap_or(Path::new("")),
        model.and_then(Path::parent),
        mirror,
        sync,
    )?;
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    if let Some(model) = model.and_then(|model| fs::metadata(model).ok()) {
        use std::os::unix::fs::{DirBuilderExt, MetadataExt};
        builder.mode(model.mode() & 0o777 | 0o700);
    }
    builder.recursive(true).create(folder)?;
    if sync { sync_name(folder) } else { Ok(()) }
}

enum Sink {
    File(Box<AtomicFile>),
    /// Standard output, a device or a named pipe.
    Stream(Box<dyn Write>),
}

pub struct Output {
    name: PathBuf,
    sink: Sink,
    overwrite: bool,
    /// Kept so that a failed write is blamed on the output and not on the input.
    failure: Option<Failure>,
}

impl Output {
    pub fn open(args: &Args, input: &Input<'_>, destination: Option<&Path>) -> Outcome<Self> {
        let overwrite = args.force || args.resume;
        let output =
            |name: &Path, sink| Ok(Self { name: name.into(), sink, overwrite, failure: None });
        let Some(path) = destination else {
            if io::stdout().is_terminal() && !args.force {
                return Err(Failure::new(
                    "binary data is not written to a terminal; use -o, a redirection or -f",
                ));
            } else if cfg!(unix)
                && input.metadata.is_some()
                && is_same_file(input.path, Path::new("/dev/stdout"))
            {
                return Err(Failure::new("it is its own output"));
            }
            return output(STDOUT.as_ref(), Sink::Stream(raw_stdout()));
        };
        let fail = |error| Failure::writing(path, &error);
        match fs::symlink_metadata(path) {
            Ok(_) if input.metadata.is_some() && is_same_file(input.path, path) => {
                Err(Failure::new(format_args!(
                    "it is the same file as its output, {}",
                    printable(path)
                )))
            }
            Ok(there) if there.is_dir() => Err(fail(io::ErrorKind::IsADirectory.into())),
            Ok(there) if !there.is_file() && args.output.is_some() && path.exists() => {
                if args.rm {
                    return Err(Failure::new("--rm needs a regular file as output"));
                }
                output(
                    path,
                    Sink::Stream(Box::new(File::options().write(true).open(path).map_err(fail)?)),
                )
            }
            Ok(_) if !overwrite && args.is_batch() => Err(Failure::new(format_args!(
                "{} already exists; use --resume to skip what is done, or -f to overwrite",
                printable(path)
            ))),
            Ok(_) if !overwrite => Err(fail(io::ErrorKind::AlreadyExists.into())),
            _ => output(
                path,
                Sink::File(AtomicFile::create(path, input.metadata.as_ref()).map_err(fail)?.into()),
            ),
        }
    }

    /// For a report on the source, which is as private as the source but not as old.
    pub fn keep_own_times(&mut self) {
        if let Sink::File(file) = &mut self.sink {
            file.keep_own_times();
        }
    }

    /// Runs `write`, and names the output if it is the output that fails.
    pub fn fill<T, E: Into<Failure>>(
        &mut self,
        write: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Outcome<T> {
        write(self).map_err(|error| self.failure.take().unwrap_or_else(|| error.into()))
    }

    /// Another handle on the unfinished file. Its lock lasts as long as either handle.
    pub fn reopen(&self) -> io::Result<File> {
        match &self.sink {
            Sink::File(file) => file.file().try_clone(),
            Sink::Stream(_) => Err(io::ErrorKind::NotSeekable.into()),
        }
    }

    pub fn commit(self, sync: bool) -> Outcome<()> {
        match self.sink {
            Sink::File(file) => file.commit(self.overwrite, sync),
            Sink::Stream(mut stream) => stream.flush(),
        }
        .map_err(|error| Failure::writing(&self.name, &error))
    }

    fn attempt<T>(
        &mut self,
        action: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> io::Result<T> {
        let result = match &mut self.sink {
            Sink::File(file) => action(file),
            Sink::Stream(stream) => action(stream),
        };
        result.inspect_err(|error| self.failure = Some(Failure::writing(&self.name, error)))
    }
}

/// Standard output without its search for line ends.
fn raw_stdout() -> Box<dyn Write> {
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(File::from(descriptor));
    }
    Box::new(io::stdout())
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|sink| sink.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|sink| sink.flush())
    }
}

/// Prints a mode's result.
pub fn print(text: &str) -> Outcome<()> {
    io::stdout()
        .write_all(text.as_bytes())
        .map_err(|error| Failure::writing(STDOUT.as_ref(), &error))
}
