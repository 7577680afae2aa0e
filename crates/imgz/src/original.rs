//! The file in an archive, read at any position.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use crate::{DecodeOptions, Error, Reason, Result};

/// The file that an archive restores to, as a reader that can seek.
///
/// Only the parts that hold the bytes asked for are decoded. Their checksums are verified, but the
/// hash of the whole file is not. Reading a damaged part is an error, and leaves the others
/// readable. To restore a whole file, [`decompress`](crate::decompress) is faster.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// # let file = [&b"P5 300 200 255\n"[..], &[128; 300 * 200]].concat();
/// # let mut archive = Vec::new();
/// # imgz::compress(Cursor::new(&file), &mut archive, &Default::default())?;
/// let mut original = imgz::Original::open(Cursor::new(archive), &Default::default())?;
/// let mut width = [0; 3];
/// original.seek(SeekFrom::Start(3))?;
/// original.read_exact(&mut width)?;
/// assert_eq!(&width, b"300");
/// # Ok::<(), imgz::Error>(())
/// ```
pub struct Original<R> {
    inner: imgz_archive::Original<R>,
    position: u64,
}

impl<R: Read + Seek> Original<R> {
    /// Opens the archive at the input's position. No other may follow it.
    pub fn open(input: R, options: &DecodeOptions) -> Result<Self> {
        let inner = imgz_archive::Original::open(input, false, &options.settings).map_err(Error)?;
        Ok(Self { inner, position: 0 })
    }

    /// The size of the file.
    pub fn len(&self) -> u64 {
        self.inner.report().file_len
    }

    /// Whether the file has no bytes.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The file's format, as [`Report::format`](crate::Report::format) names it.
    pub fn format(&self) -> &'static str {
        crate::Report(self.inner.report().clone()).format()
    }

    /// The members of a tar or zip file, in the order in which they lie. Other files have none.
    pub fn members(&mut self) -> Result<Vec<Member>> {
        Ok(self.inner.members().map_err(Error)?.into_iter().map(Member).collect())
    }
}

impl<R: Read + Seek> Read for Original<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read_at(&self.inner.file(), self.position, out).map_err(Error)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl<R: Read + Seek> Seek for Original<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.len().checked_add_signed(offset),
        };
        let outside = || {
            io::Error::new(io::ErrorKind::InvalidInput, "cannot seek to before the file's start")
        };
        self.position = position.ok_or_else(outside)?;
        Ok(self.position)
    }
}

impl<R> fmt::Debug for Original<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Original").field("position", &self.position).finish_non_exhaustive()
    }
}

/// What a member of a tar or zip file is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MemberKind {
    /// A regular file.
    File,
    /// A folder.
    Folder,
    /// A symbolic link.
    Symlink,
    /// A further name of an earlier member.
    HardLink,
    /// A device, a pipe, or anything else.
    Other,
}

impl MemberKind {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Folder => "folder",
            Self::Symlink => "symlink",
            Self::HardLink => "hard-link",
            Self::Other => "other",
        }
    }
}

/// One member of a tar or zip file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Member(pub(crate) imgz_archive::Member);

impl Member {
    /// Its path, as the tar or zip file spells it. It may be absolute, or lead out of a folder.
    pub fn name(&self) -> &[u8] {
        &self.0.name
    }

    /// What it is.
    pub fn kind(&self) -> MemberKind {
        use imgz_archive::MemberKind as Stored;
        match self.0.kind {
            Stored::File => MemberKind::File,
            Stored::Folder => MemberKind::Folder,
            Stored::Symlink => MemberKind::Symlink,
            Stored::HardLink => MemberKind::HardLink,
            Stored::Other => MemberKind::Other,
        }
    }

    /// Its size once unpacked.
    pub fn size(&self) -> u64 {
        self.0.size
    }

    /// Where it lies in the file, from its first header to the end of its padding.
    pub fn range(&self) -> Range<u64> {
        self.0.range.clone()
    }

    /// Where its data lies. That is its content, unless it is a compressed member of a zip file or
    /// a sparse one of a tar.
    pub fn data_range(&self) -> Range<u64> {
        self.0.data.clone()
    }

    /// Why a regular file was not coded as an image, where the archive records that.
    pub fn reason(&self) -> Option<Reason> {
        self.0.reason.filter(|_| self.kind() == MemberKind::File).map(Reason::of)
    }
}
