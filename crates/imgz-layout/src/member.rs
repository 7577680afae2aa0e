//! What a scanner finds in a file that holds other files.

use std::ops::Range;

use imgz_recode::Scheme;

use crate::{Image, Reason, Scan, Source};

/// What a member is. The numbers are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MemberKind {
    /// A regular file.
    File = 0,
    /// A folder.
    Folder = 1,
    /// A symbolic link.
    Symlink = 2,
    /// A further name of an earlier member.
    HardLink = 3,
    /// A device, a pipe, or anything else.
    Other = 4,
}

/// One member of a tar or zip file, or one stream of a PDF.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Member {
    /// Its path, as the container spells it.
    pub name: Vec<u8>,
    /// What it is.
    pub kind: MemberKind,
    /// The size that the container states for it once unpacked.
    pub size: u64,
    /// Where it lies, with its headers and padding.
    pub range: Range<u64>,
    /// Where its data lies, within that.
    pub data: Range<u64>,
    /// Why it is not coded as an image, where that is known.
    pub reason: Option<Reason>,
}

/// What a member's data is.
#[derive(Debug)]
pub enum Holds {
    /// A file of any format.
    File,
    /// A deflate stream of one.
    Deflated(Scheme),
    /// An image that the container describes, placed within the data.
    Image(Scan<Image>),
    /// Nothing to take apart, perhaps for a reason.
    Bytes(Option<Reason>),
}

/// Gives a container's members in the order in which they lie, and without overlap. It reads
/// nothing before the end of the last member's data.
pub trait Members {
    /// The next member. After an error the rest of the file is plain bytes.
    fn next(&mut self, source: &mut Source<'_>) -> Scan<Option<(Member, Holds)>>;
}
