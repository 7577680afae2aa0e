//! Tar: each member's data is a file of any format.

use std::io::{self, Read};

use imgz_layout::{Holds, Member, MemberKind, Members, Reason, Scan, Source};
pub use imgz_tar::is_header as matches;
use imgz_tar::{Entry, Kind};

/// Starts at the first member.
pub fn open(_: &mut Source<'_>) -> Scan<Box<dyn Members>> {
    Ok(Box::new(Tar { offset: 0 }))
}

struct Tar {
    offset: u64,
}

struct Reader<'s, 'a> {
    source: &'s mut Source<'a>,
    offset: u64,
}

impl Read for Reader<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.bytes_up_to(self.offset, buffer.len()).read(buffer)?;
        self.offset += len as u64;
        Ok(len)
    }
}

impl Members for Tar {
    fn next(&mut self, source: &mut Source<'_>) -> Scan<Option<(Member, Holds)>> {
        let mut reader = Reader { source, offset: self.offset };
        let entry = Entry::read(&mut reader).map_err(|error| match error.kind() {
            io::ErrorKind::FileTooLarge => Reason::OverLimit,
            _ => Reason::Damaged,
        })?;
        let Some(entry) = entry else { return Ok(None) };
        let data = reader.offset..reader.offset.checked_add(entry.len).ok_or(Reason::Damaged)?;
        let range = self.offset..data.end.checked_add(entry.padding()).ok_or(Reason::Damaged)?;
        self.offset = range.end;
        let plain = |kind| (kind, entry.len, Holds::Bytes(None));
        let (kind, size, holds) = match entry.kind {
            Kind::File => (MemberKind::File, entry.len, Holds::File),
            Kind::Sparse(size) => {
                (MemberKind::File, size, Holds::Bytes(Some(Reason::UnusualSamples)))
            }
            Kind::Folder => plain(MemberKind::Folder),
            Kind::Symlink(_) => plain(MemberKind::Symlink),
            Kind::HardLink(_) => plain(MemberKind::HardLink),
            Kind::Other => plain(MemberKind::Other),
        };
        Ok(Some((Member { name: entry.name, kind, size, range, data, reason: None }, holds)))
    }
}
