//! Headers to entries.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::time::{Duration, SystemTime};

use tar::{EntryType, GnuExtSparseHeader, Header};

use crate::{BLOCK, Entry, Kind, pax};

/// Where the checksum lies in a header. It counts as spaces in its own sum.
const CHECKSUM: Range<usize> = 148..156;
/// The most that one member's long names, attributes and sparse maps may take.
const MAX_HEADER_BYTES: u64 = 16 << 20;

/// The pax records that precede a member. GNU's long names are put among them.
type Records = BTreeMap<Vec<u8>, Vec<u8>>;

/// Whether these bytes start with a header.
pub fn is_header(bytes: &[u8]) -> bool {
    let Some(block) = bytes.get(..BLOCK as usize) else { return false };
    let Ok(stated) = Header::from_byte_slice(block).cksum() else { return false };
    let bytes = block[..CHECKSUM.start].iter().chain(&[b' '; 8]).chain(&block[CHECKSUM.end..]);
    // Some old programs summed signed bytes.
    let (unsigned, signed) = bytes.fold((0, 0), |(unsigned, signed), &byte| {
        (unsigned + i64::from(byte), signed + i64::from(byte as i8))
    });
    [unsigned, signed].contains(&stated.into())
}

fn damaged() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "a tar header is damaged")
}

fn read_up_to(input: &mut dyn Read, len: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(BLOCK as usize);
    input.take(len).read_to_end(&mut bytes).map(|_| bytes)
}

impl Entry {
    /// Reads the next member's headers, and leaves `input` at its data. Gives `None` at the end.
    pub fn read(input: &mut impl Read) -> io::Result<Option<Self>> {
        let input = &mut input.take(MAX_HEADER_BYTES);
        let entry = Self::read_within_limit(input);
        if input.limit() == 0 {
            return Err(io::Error::new(ErrorKind::FileTooLarge, "a tar header exceeds 16 MiB"));
        }
        entry
    }

    fn read_within_limit(input: &mut dyn Read) -> io::Result<Option<Self>> {
        use EntryType::{GNULongLink, GNULongName, XGlobalHeader, XHeader};

        let mut records = Records::new();
        loop {
            let block = read_up_to(input, BLOCK)?;
            if block.iter().all(|&byte| byte == 0) && records.is_empty() {
                return Ok(None);
            } else if !is_header(&block) {
                return Err(damaged());
            }
            let header = Header::from_byte_slice(&block);
            let kind = header.entry_type();
            if !matches!(kind, GNULongLink | GNULongName | XGlobalHeader | XHeader) {
                pass_sparse_map(input, header)?;
                return Self::of(header, records).ok_or_else(damaged).map(Some);
            }
            let len = header.entry_size()?.min(MAX_HEADER_BYTES);
            let padded = read_up_to(input, len.next_multiple_of(BLOCK))?;
            let mut text = padded.get(..len as usize).ok_or_else(damaged)?;
            let before_zero = text.split(|&byte| byte == 0).next().unwrap_or_default();
            match kind {
                GNULongName => drop(records.insert(b"path".into(), before_zero.into())),
                GNULongLink => drop(records.insert(b"linkpath".into(), before_zero.into())),
                XHeader => {
                    while text.first().is_some_and(|&byte| byte != 0) {
                        let (key, value) = pax::take_record(&mut text).ok_or_else(damaged)?;
                        records.insert(key.into(), value.into());
                    }
                }
                _ => {}
            }
        }
    }

    fn of(header: &Header, records: Records) -> Option<Self> {
        let said = |key: &str| records.get(key.as_bytes());
        let number = |key: &str, field: io::Result<u64>| match said(key) {
            Some(text) => pax::number(text),
            None => field.ok(),
        };
        let name = said("GNU.sparse.name").or(said("path")).cloned();
        let name = name.unwrap_or_else(|| header.path_bytes().into());
        let link = || said("linkpath").cloned().or_else(|| Some(header.link_name_bytes()?.into()));
        let sparse_size = said("GNU.sparse.realsize").or(said("GNU.sparse.size"));
        let kind = match (header.entry_type(), sparse_size) {
            (EntryType::Regular, _) if name.ends_with(b"/") => Kind::Folder,
            (EntryType::Regular | EntryType::Continuous, None) => Kind::File,
            (EntryType::Regular, Some(size)) => Kind::Sparse(pax::number(size)?),
            (EntryType::GNUSparse, _) => Kind::Sparse(header.size().ok()?),
            (EntryType::Directory, _) => Kind::Folder,
            (EntryType::Symlink, _) => Kind::Symlink(link().unwrap_or_default()),
            (EntryType::Link, _) => Kind::HardLink(link().unwrap_or_default()),
            _ => Kind::Other,
        };
        // POSIX lets a folder state a size, but no data follows it.
        let has_data = header.entry_type() != EntryType::Directory;
        let id = |key, field| u32::try_from(number(key, field)?).ok();
        let seconds = header.mtime().ok().map(Duration::from_secs);
        let attributes = records.iter().filter_map(|(key, value)| {
            Some((pax::attribute_name(key.strip_prefix(pax::ATTRIBUTE)?), value.clone()))
        });
        Some(Self {
            name,
            kind,
            len: if has_data { number("size", header.entry_size())? } else { 0 },
            mode: header.mode().unwrap_or(0o600) & 0o7777,
            owner: id("uid", header.uid()).zip(id("gid", header.gid())),
            modified: match said("mtime") {
                Some(text) => pax::time(text),
                None => seconds.and_then(|seconds| SystemTime::UNIX_EPOCH.checked_add(seconds)),
            },
            extended: attributes.collect(),
            has_text_access_list: ["SCHILY.acl.access", "SCHILY.acl.default"]
                .into_iter()
                .any(|key| said(key).is_some_and(|text| text.windows(5).any(|it| it == b"mask:"))),
        })
    }
}

/// Moves past the blocks that continue an old GNU header's list of holes.
fn pass_sparse_map(input: &mut dyn Read, header: &Header) -> io::Result<()> {
    let gnu = header.as_gnu().filter(|_| header.entry_type() == EntryType::GNUSparse);
    let mut is_extended = gnu.is_some_and(|gnu| gnu.is_extended());
    while is_extended {
        let mut block = GnuExtSparseHeader::new();
        input.read_exact(block.as_mut_bytes())?;
        is_extended = block.is_extended();
    }
    Ok(())
}
