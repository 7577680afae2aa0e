//! Reads and writes the headers of a tar's members. Internal to imgz.
//!
//! It reads ustar, pax, GNU and the old form without a magic number, and writes pax. The `tar` crate
//! lays out each block. The pax records are read here, since that crate cuts them at line feeds,
//! which names and attributes may hold.

mod pax;
mod read;
mod write;

use std::collections::BTreeMap;
use std::time::SystemTime;

pub use read::is_header;

/// Headers are this long, and data is padded to a multiple of it.
pub const BLOCK: u64 = 512;
/// What ends a tar.
pub const END: [u8; 1024] = [0; 1024];

/// What a member is.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Kind {
    /// A regular file, whose data is its content.
    #[default]
    File,
    /// A regular file of this size, whose data leaves out its holes in one of GNU's forms.
    Sparse(u64),
    /// A folder.
    Folder,
    /// A symbolic link that reads so.
    Symlink(Vec<u8>),
    /// A further name of the earlier member of this name.
    HardLink(Vec<u8>),
    /// A device, a pipe, or anything else.
    Other,
}

/// All that the headers say about one member.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Entry {
    /// Its path.
    pub name: Vec<u8>,
    /// What it is.
    pub kind: Kind,
    /// The bytes of data that follow the headers, without their padding.
    pub len: u64,
    /// Its permissions.
    pub mode: u32,
    /// The numbers of its user and group.
    pub owner: Option<(u32, u32)>,
    /// When it was last written.
    pub modified: Option<SystemTime>,
    /// Its extended attributes, by name.
    pub extended: BTreeMap<Vec<u8>, Vec<u8>>,
    /// Whether it has an access list in the text form of star and GNU tar, which is not read.
    pub has_text_access_list: bool,
}

impl Entry {
    /// The zeros that follow its data.
    pub fn padding(&self) -> u64 {
        self.len.wrapping_neg() % BLOCK
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn any_name_size_time_and_attribute_comes_back() {
        let long = b"line\nfeed/\xff".repeat(30);
        let times = [
            SystemTime::UNIX_EPOCH + Duration::new(1 << 34, 1000),
            SystemTime::UNIX_EPOCH - Duration::new(3, 500_000_000),
            SystemTime::UNIX_EPOCH + Duration::from_secs(7),
        ];
        let kinds = [Kind::File, Kind::Symlink(long.clone()), Kind::HardLink(b"a".into())];
        for (kind, time) in kinds.into_iter().zip(times) {
            let entry = Entry {
                name: if kind == Kind::File { long.clone() } else { b"short".into() },
                len: if kind == Kind::File { 1 << 40 } else { 0 },
                kind,
                mode: 0o2750,
                owner: Some((4_000_000_000, 5)),
                modified: Some(time),
                extended: [(b"user.a=b%3D".into(), b"\n\0=".into())].into(),
                has_text_access_list: false,
            };
            let stored = [entry.headers(), END.into()].concat();
            let rest = &mut &stored[..];
            assert_eq!(Entry::read(rest).unwrap(), Some(entry));
            assert_eq!(Entry::read(rest).unwrap(), None);
        }
    }
}
