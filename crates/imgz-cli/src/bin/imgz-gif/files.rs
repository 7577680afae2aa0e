//! Inputs that can be read more than once, and scratch space.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Gif,
    Png,
    Jpeg,
    Pnm,
    Y4m,
}

impl Kind {
    /// Reads the bytes that tell the kind, and gives them too.
    pub fn read(stream: &mut impl Read) -> io::Result<(Option<Self>, Vec<u8>)> {
        let mut magic = Vec::new();
        stream.take(4).read_to_end(&mut magic)?;
        let kind = match magic[..] {
            [b'G', b'I', b'F', b'8'] => Self::Gif,
            [0x89, b'P', b'N', b'G'] => Self::Png,
            [0xFF, 0xD8, 0xFF, _] => Self::Jpeg,
            [b'P', b'1'..=b'7', b' ' | b'\t' | b'\r' | b'\n', _] => Self::Pnm,
            [b'Y', b'U', b'V', b'4'] => Self::Y4m,
            _ => return Ok((None, magic)),
        };
        Ok((Some(kind), magic))
    }
}

/// An input. It is opened only while it is read, so there may be any number of them.
#[derive(Clone)]
pub struct Source {
    /// The name, safe to print.
    pub name: String,
    pub bytes: u64,
    pub kind: Kind,
    /// They say who may read it.
    pub attributes: Attributes,
    place: Place,
}

#[derive(Clone)]
enum Place {
    Path(PathBuf, imgz_disk::Stamp),
    /// A copy of what came through a pipe.
    Copy(Arc<File>),
    Part(Box<Source>, Range<u64>),
    Memory(Arc<[u8]>),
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
        let mut input = Input::open(path.unwrap_or(Path::new("-")))?;
        let attributes = input.attributes().clone();
        // A stream of something else is refused before it fills the disk.
        let (Some(kind), magic) = Kind::read(&mut input)? else {
            return Err("not a GIF file, nor PNG, JPEG, PNM or YUV4MPEG frames".into());
        };
        let (place, bytes) = match (path, input.stamp()) {
            (Some(path), Some(stamp)) => (Place::Path(path.into(), stamp), path.metadata()?.len()),
            _ => {
                let mut file = tempfile::tempfile()?;
                let bytes = io::copy(&mut magic.chain(input), &mut file)?;
                (Place::Copy(file.into()), bytes)
            }
        };
        Ok(Self { name, bytes, kind, attributes, place })
    }

    /// One of several GIFs in this file.
    pub fn part(&self, range: Range<u64>) -> Self {
        Self {
            bytes: range.end - range.start,
            place: Place::Part(self.clone().into(), range),
            ..self.clone()
        }
    }

    /// Other bytes under this name.
    pub fn with_bytes(&self, bytes: Arc<[u8]>) -> Self {
        Self { bytes: bytes.len() as u64, place: Place::Memory(bytes), ..self.clone() }
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self.place, Place::Copy(_))
    }

    /// The copy of a pipe has one position, so only the stream that was opened last may be read.
    pub fn open_at(&self, start: u64) -> io::Result<Box<dyn Stream>> {
        let mut stream: Box<dyn Stream> = match &self.place {
            Place::Path(path, _) => Box::new(File::open(path)?),
            Place::Copy(file) => Box::new(file.clone()),
            Place::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
            Place::Part(whole, range) => {
                let mut part = spool();
                io::copy(&mut whole.open_at(range.start)?.take(self.bytes), &mut part)?;
                Box::new(part)
            }
        };
        stream.seek(SeekFrom::Start(start))?;
        Ok(stream)
    }

    pub fn open(&self) -> io::Result<Box<dyn Stream>> {
        self.open_at(0)
    }

    /// Fails if the file was written to since it was first looked at.
    pub fn check_unchanged(&self) -> Result<()> {
        match &self.place {
            Place::Path(path, stamp) => stamp.check(path).in_file(&self.name),
            _ => Ok(()),
        }
    }
}
