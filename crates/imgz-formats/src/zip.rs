//! Zip and Zip64, and so NPZ and office documents. The central directory says where members lie.

use std::cell::RefCell;
use std::io;

use imgz_layout::{Holds, Member, MemberKind, Members, Reason, Scan, Source};
use imgz_raster::ByteOrder::Little;
use imgz_recode::Scheme;
use rawzip::{ReaderAt, ZipFileHeaderRecord, ZipLocator};

const LOCAL_MAGIC: &[u8] = b"PK\x03\x04";
/// A local header up to its name. It ends with the lengths of the name and of the extra fields.
const LOCAL_LEN: u64 = 30;
/// Room for a directory entry with the longest name, extra fields and comment.
const BUFFER_BYTES: usize = 200 << 10;
const STORED: u16 = 0;
const DEFLATED: u16 = 8;

/// Whether the file starts like a zip file.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(LOCAL_MAGIC) || head.starts_with(b"PK\x05\x06")
}

struct Reader<'s, 'a>(RefCell<&'s mut Source<'a>>);

impl ReaderAt for Reader<'_, '_> {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut source = self.0.borrow_mut();
        let bytes = source.bytes_up_to(offset, buffer.len());
        buffer[..bytes.len()].copy_from_slice(bytes);
        Ok(bytes.len())
    }
}

/// What the central directory says about a member.
struct Listed {
    name: Vec<u8>,
    kind: MemberKind,
    offset: u64,
    stored_len: u64,
    size: u64,
    method: u16,
    is_encrypted: bool,
}

impl Listed {
    fn of(entry: &ZipFileHeaderRecord<'_>) -> Self {
        let kind = match entry.mode().is_symlink() {
            _ if entry.is_dir() => MemberKind::Folder,
            true => MemberKind::Symlink,
            false => MemberKind::File,
        };
        Self {
            name: entry.file_path().as_bytes().to_vec(),
            kind,
            offset: entry.local_header_offset(),
            stored_len: entry.compressed_size_hint(),
            size: entry.uncompressed_size_hint(),
            method: entry.compression_method().as_u16(),
            is_encrypted: entry.flags().is_encrypted(),
        }
    }
}

struct Zip {
    listed: std::vec::IntoIter<Listed>,
    /// Where the last member's data ends.
    end: u64,
    /// Why a member was left out, to be said after the last.
    fault: Option<Reason>,
}

/// Reads the central directory.
pub fn open(source: &mut Source<'_>) -> Scan<Box<dyn Members>> {
    let (size, most) = (source.size(), source.max_pieces());
    let mut buffer = vec![0; BUFFER_BYTES];
    let archive =
        ZipLocator::new().locate_in_reader(Reader(RefCell::new(source)), &mut buffer, size);
    let archive = archive.map_err(|_| Reason::Damaged)?;
    let (mut entries, mut listed) = (archive.entries(&mut buffer), Vec::new());
    let fault = loop {
        match entries.next_entry() {
            Ok(Some(_)) if listed.len() == most => break Some(Reason::OverLimit),
            Ok(Some(entry)) => listed.push(Listed::of(&entry)),
            Ok(None) => break None,
            Err(_) => break Some(Reason::Damaged),
        }
    };
    listed.sort_by_key(|member| member.offset);
    Ok(Box::new(Zip { listed: listed.into_iter(), end: 0, fault }))
}

impl Zip {
    /// Finds a member's data behind its local header.
    fn place(&mut self, source: &mut Source<'_>, listed: Listed) -> Scan<(Member, Holds)> {
        let Listed { name, kind, offset, stored_len, size, method, is_encrypted } = listed;
        if offset < self.end || source.bytes(offset, 4)? != LOCAL_MAGIC {
            return Err(Reason::Damaged);
        }
        let lengths = source.number(offset + LOCAL_LEN - 4, 4, Little)?;
        let start = offset + LOCAL_LEN + (lengths & 0xffff) + (lengths >> 16);
        let end = start.checked_add(stored_len).filter(|&end| end <= source.size());
        self.end = end.ok_or(Reason::Damaged)?;
        let holds = match method {
            _ if kind != MemberKind::File => Holds::Bytes(None),
            _ if is_encrypted => Holds::Bytes(Some(Reason::Encrypted)),
            STORED => Holds::File,
            DEFLATED => Holds::Deflated(Scheme::Deflate),
            _ => Holds::Bytes(Some(Reason::OtherCompression)),
        };
        let (range, data) = (offset..self.end, start..self.end);
        Ok((Member { name, kind, size, range, data, reason: None }, holds))
    }
}

impl Members for Zip {
    fn next(&mut self, source: &mut Source<'_>) -> Scan<Option<(Member, Holds)>> {
        while let Some(listed) = self.listed.next() {
            match self.place(source, listed) {
                Ok(member) => return Ok(Some(member)),
                Err(reason) => self.fault = self.fault.or(Some(reason)),
            }
        }
        self.fault.take().map_or(Ok(None), Err)
    }
}
