//! Inputs that can be read more than once, scratch space, and safe output.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use imgz_cli::{AtomicFile, printable};
use imgz_gif::{Limits, Reader};
use tempfile::SpooledTempFile;

use crate::failure::{InFile, Result};

/// Scratch data moves from memory to a private, nameless file at this size.
const SPOOL_BYTES: usize = 2 << 20;

pub trait Stream: Read + Seek {}

impl<T: Read + Seek> Stream for T {}

/// A GIF between two stages of the work.
pub type Gif = Box<dyn Stream>;

pub fn spool() -> SpooledTempFile {
    SpooledTempFile::new(SPOOL_BYTES)
}

pub fn read_from_start(gif: &mut Gif, limits: Limits) -> Result<Reader<&mut Gif>> {
    gif.rewind()?;
    Ok(Reader::new(gif, limits)?)
}

/// An input. It is opened only while it is read, so there may be any number of them.
pub struct Source {
    /// The name, safe to print.
    pub name: String,
    pub bytes: u64,
    pub is_png: bool,
    place: Place,
}

enum Place {
    Path(PathBuf, Option<SystemTime>),
    /// A copy of what came through a pipe.
    Copy(File),
}

impl Source {
    pub fn new(path: Option<&Path>) -> Result<Self> {
        let name = path.map_or("<stdin>".into(), printable);
        Self::find(path, name.clone()).in_file(&name)
    }

    fn find(path: Option<&Path>, name: String) -> Result<Self> {
        let copy = |from: &mut dyn Read| {
            let mut file = tempfile::tempfile()?;
            io::copy(from, &mut file).map(|bytes| (Place::Copy(file), bytes))
        };
        let (place, bytes) = match path {
            Some(path) => match fs::metadata(path)? {
                found if found.is_file() => {
                    (Place::Path(path.into(), found.modified().ok()), found.len())
                }
                _ => copy(&mut Self::checked(File::open(path)?)?)?,
            },
            None if io::stdin().is_terminal() => {
                return Err("is a terminal; name a file, or see --help".into());
            }
            None => copy(&mut Self::checked(io::stdin().lock())?)?,
        };
        let mut source = Self { name, bytes, is_png: false, place };
        let mut magic = Vec::new();
        source.open()?.take(4).read_to_end(&mut magic)?;
        source.is_png = magic == b"\x89PNG";
        Ok(source)
    }

    /// Refuses a stream of something else before it fills the disk.
    fn checked(mut stream: impl Read) -> Result<impl Read> {
        let mut magic = Vec::new();
        stream.by_ref().take(4).read_to_end(&mut magic)?;
        if magic != b"GIF8" && magic != b"\x89PNG" {
            return Err("not a GIF file".into());
        }
        Ok(io::Cursor::new(magic).chain(stream))
    }

    pub fn open(&self) -> io::Result<File> {
        let mut file = match &self.place {
            Place::Path(path, _) => File::open(path)?,
            Place::Copy(file) => file.try_clone()?,
        };
        file.rewind()?;
        Ok(file)
    }

    /// Fails if the file was written to since it was first looked at.
    pub fn check_unchanged(&self) -> Result<()> {
        if let Place::Path(path, modified) = &self.place {
            let now = fs::metadata(path).in_file(&self.name)?;
            if (now.len(), now.modified().ok()) != (self.bytes, *modified) {
                return Err("the file changed while it was being read").in_file(&self.name);
            }
        }
        Ok(())
    }
}

/// Fails if a GIF would go to a terminal.
pub fn check_destination(path: Option<&Path>) -> Result<()> {
    if path.is_none() && io::stdout().is_terminal() {
        return Err("a GIF is not written to a terminal; use -o FILE or a pipe".into());
    }
    Ok(())
}

/// Writes to a file, whole or not at all, or to standard output. A closed pipe is no error.
pub fn deliver(data: &mut dyn Read, path: Option<&Path>) -> Result<()> {
    let mut send =
        |output: &mut dyn Write| match io::copy(data, output).and_then(|_| output.flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome,
        };
    let Some(path) = path else { return send(&mut io::stdout().lock()).in_file("<stdout>") };
    let mut write = || match fs::metadata(path) {
        Ok(old) if !old.is_file() => send(&mut File::options().write(true).open(path)?),
        Ok(old) if old.permissions().readonly() => Err(io::Error::other("the file is read-only")),
        old => {
            // A symbolic link stays one, and the file behind it keeps its owner and mode.
            let old = old.ok();
            let target = if old.is_some() { fs::canonicalize(path)? } else { path.into() };
            let mut file = AtomicFile::create(&target, old.as_ref())?;
            // The contents are new, and build tools must see that.
            file.keep_own_times();
            send(&mut file)?;
            file.commit(true, old.is_some())
        }
    };
    write().in_file(&printable(path))
}
