//! Tar: ustar, pax, GNU and the old form without a magic number.

use imgz_layout::{Holds, Member, MemberKind, Members, Reason, Scan, Source};
use tar::{EntryType, GnuExtSparseHeader, Header, PaxExtensions};

const BLOCK: u64 = 512;
/// Where the checksum lies in a header. It counts as spaces in its own sum.
const CHECKSUM: std::ops::Range<usize> = 148..156;
/// The most that one member's long names, attributes and sparse maps may take.
const MAX_HEADER_BYTES: u64 = 16 << 20;

/// Whether the file starts with a tar header.
pub fn matches(head: &[u8]) -> bool {
    let Some(block) = head.get(..BLOCK as usize) else { return false };
    let Ok(stated) = Header::from_byte_slice(block).cksum() else { return false };
    let bytes = block[..CHECKSUM.start].iter().chain(&[b' '; 8]).chain(&block[CHECKSUM.end..]);
    // Some old programs summed signed bytes.
    let (unsigned, signed) = bytes.fold((0, 0), |(unsigned, signed), &byte| {
        (unsigned + i64::from(byte), signed + i64::from(byte as i8))
    });
    [unsigned, signed].contains(&stated.into())
}

/// Starts at the first member.
pub fn open(_: &mut Source<'_>) -> Scan<Box<dyn Members>> {
    Ok(Box::new(Tar { offset: 0 }))
}

struct Tar {
    offset: u64,
}

/// What the headers before a member's own say about it.
#[derive(Default)]
struct Extensions {
    name: Option<Vec<u8>>,
    stored_len: Option<u64>,
    /// The name and size of a file with holes, in the pax forms.
    sparse_name: Option<Vec<u8>>,
    sparse_size: Option<u64>,
}

impl Extensions {
    fn read_pax(&mut self, records: &[u8]) {
        for record in PaxExtensions::new(records).map_while(Result::ok) {
            let number = || record.value().ok()?.parse().ok();
            match record.key_bytes() {
                b"path" => self.name = Some(record.value_bytes().to_vec()),
                b"size" => self.stored_len = number(),
                b"GNU.sparse.name" => self.sparse_name = Some(record.value_bytes().to_vec()),
                b"GNU.sparse.size" | b"GNU.sparse.realsize" => self.sparse_size = number(),
                _ => {}
            }
        }
    }
}

impl Tar {
    /// Moves past `len` bytes and their padding.
    fn pass(&mut self, len: u64) -> Scan<()> {
        let padded = len.checked_next_multiple_of(BLOCK);
        self.offset = padded.and_then(|len| self.offset.checked_add(len)).ok_or(Reason::Damaged)?;
        Ok(())
    }

    /// Moves past the blocks that continue an old GNU header's list of holes.
    fn pass_sparse_map(&mut self, source: &mut Source<'_>, header: &Header) -> Scan<()> {
        let mut is_extended = header.as_gnu().is_some_and(|gnu| gnu.is_extended());
        for _ in 0..MAX_HEADER_BYTES / BLOCK {
            if !is_extended {
                return Ok(());
            }
            let mut block = GnuExtSparseHeader::new();
            block.as_mut_bytes().copy_from_slice(source.bytes(self.offset, BLOCK)?);
            is_extended = block.is_extended();
            self.pass(BLOCK)?;
        }
        Err(Reason::OverLimit)
    }

    fn member(
        &mut self,
        source: &mut Source<'_>,
        start: u64,
        header: &Header,
        mut said: Extensions,
    ) -> Scan<(Member, Holds)> {
        let stated = || header.entry_size().map_err(|_| Reason::Damaged);
        let mut len = said.stored_len.map_or_else(stated, Ok)?;
        let name = said.sparse_name.or(said.name).unwrap_or_else(|| header.path_bytes().into());
        let kind = match header.entry_type() {
            EntryType::Regular if name.ends_with(b"/") => MemberKind::Folder,
            EntryType::Regular | EntryType::Continuous => MemberKind::File,
            EntryType::GNUSparse => {
                self.pass_sparse_map(source, header)?;
                said.sparse_size = Some(header.size().map_err(|_| Reason::Damaged)?);
                MemberKind::File
            }
            EntryType::Directory => {
                // POSIX lets a folder state a size, but no data follows it.
                len = 0;
                MemberKind::Folder
            }
            EntryType::Symlink => MemberKind::Symlink,
            EntryType::Link => MemberKind::HardLink,
            _ => MemberKind::Other,
        };
        let holds = match (kind, said.sparse_size) {
            (MemberKind::File, None) => Holds::File,
            (MemberKind::File, Some(_)) => Holds::Bytes(Some(Reason::UnusualSamples)),
            _ => Holds::Bytes(None),
        };
        let data_start = self.offset;
        self.pass(len)?;
        let (range, data) = (start..self.offset, data_start..data_start + len);
        let size = said.sparse_size.unwrap_or(len);
        Ok((Member { name, kind, size, range, data, reason: None }, holds))
    }
}

impl Members for Tar {
    fn next(&mut self, source: &mut Source<'_>) -> Scan<Option<(Member, Holds)>> {
        let (first, mut said) = (self.offset, Extensions::default());
        let mut start = first;
        loop {
            let block = source.bytes_up_to(self.offset, BLOCK as usize);
            if block.iter().all(|&byte| byte == 0) {
                return Ok(None);
            } else if !matches(block) {
                return Err(Reason::Damaged);
            }
            let header = Header::from_byte_slice(block).clone();
            self.pass(BLOCK)?;
            let kind = header.entry_type();
            use EntryType::{GNULongLink, GNULongName, XGlobalHeader, XHeader};
            if !matches!(kind, GNULongLink | GNULongName | XGlobalHeader | XHeader) {
                return self.member(source, start, &header, said).map(Some);
            }
            let len = header.entry_size().map_err(|_| Reason::Damaged)?;
            if (self.offset - first).saturating_add(len) > MAX_HEADER_BYTES {
                return Err(Reason::OverLimit);
            }
            let text = source.bytes(self.offset, len)?;
            match kind {
                GNULongName => said.name = text.split(|&byte| byte == 0).next().map(Vec::from),
                XHeader => said.read_pax(text),
                _ => {}
            }
            let is_before_member = kind == XGlobalHeader && self.offset == start + BLOCK;
            self.pass(len)?;
            if is_before_member {
                start = self.offset;
            }
        }
    }
}
