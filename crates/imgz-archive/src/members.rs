//! The `Members` record: where each member of a tar or zip file lies.

use imgz_bits::ByteReader;
use imgz_engine::{DecodeSettings, Error, Result};
use imgz_layout::{Member, MemberKind, Reason};

use crate::general::Unpacker;

/// Makes the record's plain bytes from members that come in order.
#[cfg(feature = "compress")]
#[derive(Default)]
pub(crate) struct Listing {
    pub bytes: Vec<u8>,
    end: u64,
}

#[cfg(feature = "compress")]
impl Listing {
    pub fn push(&mut self, member: &Member) -> Result<()> {
        use imgz_bits::write_varint;

        let Member { name, kind, size, range, data, reason } = member;
        imgz_jobs::reserve(&mut self.bytes, name.len() + 64)?;
        self.bytes.push(reason.map_or(0, |reason| reason as u8) << 4 | *kind as u8);
        for place in [range.start, data.start, data.end, range.end] {
            write_varint(&mut self.bytes, place - self.end);
            self.end = place;
        }
        // Most members are stored at their size, which then takes one byte.
        write_varint(&mut self.bytes, size ^ (data.end - data.start));
        write_varint(&mut self.bytes, name.len() as u64);
        self.bytes.extend_from_slice(name);
        Ok(())
    }
}

pub(crate) fn read(payload: Vec<u8>, settings: &DecodeSettings) -> Result<Vec<Member>> {
    use MemberKind::{File, Folder, HardLink, Other, Symlink};

    let plain = Unpacker::default().unpack(payload, settings, 0)?;
    let (mut bytes, mut members, mut end) = (ByteReader::new(&plain), Vec::new(), 0u64);
    while let Ok(first) = bytes.byte() {
        let kind = [File, Folder, Symlink, HardLink].get(usize::from(first & 15)).unwrap_or(&Other);
        let mut place = || -> Result<u64> {
            let next = end.checked_add(bytes.varint()?);
            end = next.ok_or_else(|| Error::corrupt("a member lies beyond any file"))?;
            Ok(end)
        };
        let (start, data, end) = (place()?, place()?..place()?, place()?);
        let (size, name) =
            (bytes.varint()? ^ (data.end - data.start), bytes.sized_bytes()?.to_vec());
        settings.check_memory(2 * plain.len() + members.len() * size_of::<Member>())?;
        imgz_jobs::reserve(&mut members, 1)?;
        let reason = Reason::from_id(first >> 4);
        members.push(Member { name, kind: *kind, size, range: start..end, data, reason });
    }
    Ok(members)
}
