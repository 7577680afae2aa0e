//! Entries to headers.

use std::time::SystemTime;

use tar::{EntryType, Header};

use crate::{BLOCK, Entry, Kind, pax};

/// The largest numbers that the octal fields of 8 and 12 bytes hold.
const MAX_ID: u64 = (1 << 21) - 1;
const MAX_LONG: u64 = (1 << 33) - 1;

/// Fills a field with as much of `text` as fits. A record has the whole of a longer one.
fn put_text(field: &mut [u8], records: &mut Vec<u8>, key: &[u8], text: &[u8]) {
    let len = text.len().min(field.len());
    field[..len].copy_from_slice(&text[..len]);
    if len < text.len() {
        pax::push_record(records, key, text);
    }
}

impl Entry {
    /// A ustar header, after a pax header for whatever does not fit in that.
    pub fn headers(&self) -> Vec<u8> {
        let (mut header, mut records) = (Header::new_ustar(), Vec::new());
        let (entry_type, link) = match &self.kind {
            Kind::File | Kind::Sparse(_) | Kind::Other => (EntryType::Regular, &[][..]),
            Kind::Folder => (EntryType::Directory, &[][..]),
            Kind::Symlink(link) => (EntryType::Symlink, &link[..]),
            Kind::HardLink(link) => (EntryType::Link, &link[..]),
        };
        put_text(&mut header.as_old_mut().name, &mut records, b"path", &self.name);
        put_text(&mut header.as_old_mut().linkname, &mut records, b"linkpath", link);
        let mut fitted = |key: &[u8], number: u64, most: u64| {
            if number > most {
                pax::push_record(&mut records, key, number.to_string().as_bytes());
            }
            number.min(most)
        };
        let (user, group) = self.owner.unwrap_or_default();
        header.set_size(fitted(b"size", self.len, MAX_LONG));
        header.set_uid(fitted(b"uid", user.into(), MAX_ID));
        header.set_gid(fitted(b"gid", group.into(), MAX_ID));
        header.set_mode(self.mode);

        let modified = self.modified.unwrap_or(SystemTime::UNIX_EPOCH);
        let age = modified.duration_since(SystemTime::UNIX_EPOCH).ok();
        header.set_mtime(age.map_or(0, |age| age.as_secs().min(MAX_LONG)));
        if age.is_none_or(|age| age.subsec_nanos() > 0 || age.as_secs() > MAX_LONG) {
            pax::push_record(&mut records, b"mtime", pax::time_text(modified).as_bytes());
        }
        for (name, value) in &self.extended {
            pax::push_record(&mut records, &pax::attribute_key(name), value);
        }
        let mut bytes = Vec::new();
        if !records.is_empty() {
            let mut extension = Header::new_ustar();
            extension.as_old_mut().name[..9].copy_from_slice(b"PaxHeader");
            extension.set_mode(0o600);
            extension.set_size(records.len() as u64);
            push_header(&mut bytes, extension, EntryType::XHeader);
            bytes.extend(records);
            bytes.resize(bytes.len().next_multiple_of(BLOCK as usize), 0);
        }
        push_header(&mut bytes, header, entry_type);
        bytes
    }
}

fn push_header(bytes: &mut Vec<u8>, mut header: Header, entry_type: EntryType) {
    header.set_entry_type(entry_type);
    header.set_cksum();
    bytes.extend(header.as_bytes());
}
