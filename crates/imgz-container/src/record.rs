//! The numbers and framing that streams store.

use imgz_bits::write_varint;

/// The first bytes of every stream.
pub const MAGIC: [u8; 4] = *b"\x89imz";
pub(crate) const VERSION: u8 = 1;
pub(crate) const PREAMBLE_LEN: u64 = 5;
pub(crate) const CRC_LEN: u64 = 4;
/// Set in the kind byte of a stream's last record.
pub(crate) const LAST: u8 = 0x80;
/// Set in the kind byte of a record that a reader may skip if it does not know it.
pub(crate) const SKIPPABLE: u8 = 0x40;

/// What a stream holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Rasters alone.
    Rasters = 0,
    /// A file, as plain bytes.
    Bytes = 1,
    /// A file, as rasters and the steps that rebuild it around them.
    File = 2,
    /// Like [`File`](Self::File), but the file has the source's samples and metadata, not its bytes.
    Pixels = 3,
    /// Like [`File`](Self::File), but its samples are only within a bound of the source's.
    Near = 4,
}

impl Content {
    pub(crate) const ALL: [Self; 5] =
        [Self::Rasters, Self::Bytes, Self::File, Self::Pixels, Self::Near];

    pub(crate) fn from_id(id: u8) -> Option<Self> {
        Self::ALL.get(usize::from(id)).copied()
    }

    pub(crate) fn preamble(self) -> [u8; PREAMBLE_LEN as usize] {
        let [a, b, c, d] = MAGIC;
        [a, b, c, d, VERSION << 4 | self as u8]
    }
}

/// What a record holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The header of a raster whose tiles follow.
    Raster = 1,
    /// One tile.
    Tile = 2,
    /// The header of a raster and its only tile.
    Solo = 3,
    /// A piece of the file, or of the steps that rebuild it.
    Bytes = 4,
    /// The length and hash of the file.
    Summary = 5,
    /// The JPEG bodies that the next `Bytes` record takes.
    Jpegs = 6,
    /// How far the samples may lie from their source.
    Bound = 7,
    /// The application's own bytes.
    Note = 0x41,
    /// The kind and size of every earlier record. A [`Writer`](crate::Writer) adds it by itself.
    Index = 0x42,
    /// A copy of every raster's header, for a salvage.
    Spares = 0x43,
    /// How far the file has come when the next `Bytes` record begins.
    Mark = 0x44,
    /// The members of a tar or zip file.
    Members = 0x45,
}

impl Kind {
    pub(crate) fn from_byte(byte: u8) -> Option<Self> {
        use Kind::*;
        [Raster, Tile, Solo, Bytes, Summary, Jpegs, Bound, Note, Index, Spares, Mark, Members]
            .into_iter()
            .find(|&kind| kind as u8 == byte & !LAST)
    }
}

/// The bytes before a record's payload.
pub(crate) fn head(kind: u8, len: u64) -> Vec<u8> {
    let mut head = vec![kind];
    write_varint(&mut head, len);
    head
}

/// The size of a whole record with a payload of `len` bytes.
pub(crate) fn record_len(len: u64) -> u64 {
    len.saturating_add(2 + u64::from(len.max(1).ilog2() / 7) + CRC_LEN)
}

/// The checksum of a record. Each covers the preamble too, which has none of its own.
pub(crate) fn crc(content: Content, head: &[u8], payload: &[u8]) -> [u8; CRC_LEN as usize] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&content.preamble());
    hasher.update(head);
    hasher.update(payload);
    hasher.finalize().to_le_bytes()
}
