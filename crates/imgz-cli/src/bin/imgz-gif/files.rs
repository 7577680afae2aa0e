//! Inputs that can be read more than once, and scratch space.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek};
use std::path::{Path, PathBuf};

use imgz_disk::{Attributes, Input, printable};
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
    /// They say who may read it.
    pub attributes: Attributes,
    place: Place,
}

enum Place {
    Path(PathBuf, imgz_disk::Stamp),
    /// A copy of what came through a pipe.
    Copy(File),
}

impl Source {
    pub fn new(path: Option<&Path>) -> Result<Self> {
        let name = path.map_or("<stdin>".into(), printable);
        Self::find(path, name.clone()).in_file(&name)
    }

    fn find(path: Option<&Path>, name: String) -> Result<Self> {
        if path.is_none() && io::stdin().is_terminal() {
            return Err("is a terminal; name a file, or see --help".into());
        }
        let input = Input::open(path.unwrap_or(Path::new("-")))?;
        let attributes = input.attributes().clone();
        let (place, bytes) = match (path, input.stamp()) {
            (Some(path), Some(stamp)) => (Place::Path(path.into(), stamp), path.metadata()?.len()),
            _ => {
                let mut file = tempfile::tempfile()?;
                let bytes = io::copy(&mut Self::checked(input)?, &mut file)?;
                (Place::Copy(file), bytes)
            }
        };
        let mut source = Self { name, bytes, is_png: false, attributes, place };
        let mut magic = Vec::new();
        source.open()?.take(4).read_to_end(&mut magic)?;
        source.is_png = magic == b"\x89PNG";
        Ok(source)
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self.place, Place::Copy(_))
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
        match &self.place {
            Place::Path(path, stamp) => stamp.check(path).in_file(&self.name),
            Place::Copy(_) => Ok(()),
        }
    }
}
