//! Reads records in order.

use std::io::{self, Read};
use std::ops::Range;

use imgz_bits::ByteReader;

use crate::record::{LAST, PREAMBLE_LEN, SKIPPABLE, VERSION, crc, head, record_len};
use crate::{ContainerError, Content, Kind, MAGIC};

/// A record's length is a claim, so no more than this is reserved before the bytes arrive.
const TRUSTED_LEN: u64 = 16 << 20;

/// A record's bytes, unless they failed their checksum.
pub(crate) type Payload = Option<Vec<u8>>;

/// One record. It may be damaged, so that a caller can go on past it.
#[derive(Debug)]
pub struct Record {
    pub(crate) kind: Option<Kind>,
    pub(crate) range: Range<u64>,
    pub(crate) payload: Payload,
}

impl Record {
    /// The kind. That of a damaged record may be wrong or unknown.
    pub fn kind(&self) -> Option<Kind> {
        self.kind
    }

    /// Where the whole record lies in its stream.
    pub fn range(&self) -> Range<u64> {
        self.range.clone()
    }

    /// Whether the record passed its checksum.
    pub fn is_intact(&self) -> bool {
        self.payload.is_some()
    }

    /// The payload, unless the record failed its checksum.
    pub fn into_payload(self) -> Result<Vec<u8>, ContainerError> {
        self.payload.ok_or(ContainerError::Damaged(self.range))
    }
}

/// A position in one stream. The input is passed to each call, and should be buffered.
#[derive(Debug, Clone)]
pub struct Reader {
    pub(crate) content: Content,
    pub(crate) position: u64,
    pub(crate) ended: bool,
}

impl Reader {
    /// Reads a preamble. Returns `None` if the input is already at its end.
    pub fn open(input: &mut dyn Read) -> Result<Option<Self>, ContainerError> {
        let mut preamble = Vec::new();
        input.take(PREAMBLE_LEN).read_to_end(&mut preamble)?;
        if preamble.is_empty() {
            return Ok(None);
        }
        if !MAGIC.starts_with(&preamble[..preamble.len().min(MAGIC.len())]) {
            return Err(ContainerError::NotImgz);
        }
        let byte = *preamble.get(MAGIC.len()).ok_or(ContainerError::Truncated)?;
        if byte >> 4 != VERSION {
            return Err(ContainerError::Unsupported("format version", byte >> 4));
        }
        let content = Content::from_id(byte & 15)
            .ok_or(ContainerError::Unsupported("content type", byte & 15))?;
        Ok(Some(Self { content, position: PREAMBLE_LEN, ended: false }))
    }

    /// What the stream holds.
    pub fn content(&self) -> Content {
        self.content
    }

    /// The bytes of this stream that have been read.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Reads the next record, of at most `max_len` bytes, or returns `None` after the last.
    /// Intact records that are unknown and skippable are passed over.
    pub fn read(
        &mut self,
        input: &mut dyn Read,
        max_len: usize,
    ) -> Result<Option<Record>, ContainerError> {
        while !self.ended {
            let start = self.position;
            let (byte, len) = read_head(input, start)?;
            let payload = read_payload(input, self.content, byte, len, max_len)?;
            self.position += record_len(len);
            self.ended = byte & LAST != 0;
            let kind = Kind::from_byte(byte);
            if kind.is_some() || payload.is_none() {
                return Ok(Some(Record { kind, range: start..self.position, payload }));
            }
            if byte & SKIPPABLE == 0 {
                return Err(ContainerError::Unsupported("record kind", byte & !LAST));
            }
        }
        Ok(None)
    }
}

/// Reads the kind byte and payload length of the record at `start`.
pub(crate) fn read_head(input: &mut dyn Read, start: u64) -> Result<(u8, u64), ContainerError> {
    let mut head = [0; 11];
    input.read_exact(&mut head[..2])?;
    let mut len = 2;
    while head[len - 1] >= 0x80 && len < head.len() {
        input.read_exact(&mut head[len..=len])?;
        len += 1;
    }
    let payload_len = ByteReader::new(&head[1..len]).varint();
    Ok((head[0], payload_len.map_err(|_| ContainerError::Damaged(start..start + len as u64))?))
}

/// Reads a payload and its checksum.
pub(crate) fn read_payload(
    input: &mut dyn Read,
    content: Content,
    kind: u8,
    len: u64,
    max_len: usize,
) -> Result<Payload, ContainerError> {
    let mut payload = Vec::new();
    imgz_jobs::reserve(&mut payload, len.min(TRUSTED_LEN) as usize).map_err(io::Error::from)?;
    // Reading up to the limit first tells a damaged length from a record that really is so long.
    let wanted = len.min(max_len as u64);
    if (input.take(wanted).read_to_end(&mut payload)? as u64) < wanted {
        return Err(ContainerError::Truncated);
    }
    if wanted < len {
        return Err(ContainerError::TooLong(len));
    }
    let mut stored = [0; 4];
    input.read_exact(&mut stored)?;
    // Fuzzers cannot forge checksums, and would never reach the code behind them.
    let intact = cfg!(fuzzing) || stored == crc(content, &head(kind, len), &payload);
    Ok(intact.then_some(payload))
}
