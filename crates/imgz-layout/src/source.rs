//! A file that is read at any position through one buffer.

use std::io::{self, Read, Seek, SeekFrom};

use imgz_raster::ByteOrder;

use crate::{MAX_SPAN_BYTES, Reason, Scan};

/// A file up to this size is read once and kept.
const RESIDENT_BYTES: u64 = 32 << 20;
/// Scanners ask for a few bytes at a time.
const READ_AHEAD: u64 = 16 << 10;

/// What a [`Source`] reads from.
pub trait ReadSeek: Read + Seek {}

impl<T: Read + Seek> ReadSeek for T {}

/// The bytes of a file.
pub struct Source<'a> {
    /// The input and the position of the file's first byte, unless the buffer holds it all.
    input: Option<(&'a mut dyn ReadSeek, u64)>,
    len: u64,
    buffer: Vec<u8>,
    start: u64,
}

impl<'a> Source<'a> {
    /// The bytes from the input's position to its end.
    pub fn new(input: &'a mut dyn ReadSeek) -> io::Result<Self> {
        let base = input.stream_position()?;
        let len = input.seek(SeekFrom::End(0))?.saturating_sub(base);
        if len > RESIDENT_BYTES {
            return Ok(Self { input: Some((input, base)), len, buffer: Vec::new(), start: 0 });
        }
        input.seek(SeekFrom::Start(base))?;
        let mut bytes = Vec::with_capacity(len as usize + 1);
        // Reading to the end also takes in a file that claims no size, as some devices do.
        if input.take(RESIDENT_BYTES + 1).read_to_end(&mut bytes)? as u64 > RESIDENT_BYTES {
            return Err(io::Error::other("the file grew while it was being read"));
        }
        Ok(Self::from_vec(bytes))
    }

    /// A file in memory.
    pub fn from_vec(bytes: Vec<u8>) -> Self {
        Self { input: None, len: bytes.len() as u64, buffer: bytes, start: 0 }
    }

    /// The size of the file.
    pub fn size(&self) -> u64 {
        self.len
    }

    /// How many pieces a scanner may propose. Each takes some hundred bytes of memory, so a file
    /// of tiny or shared ones could otherwise ask for many times its size.
    pub fn max_pieces(&self) -> usize {
        usize::try_from(self.len >> 10).unwrap_or(usize::MAX).saturating_add(1 << 18)
    }

    /// The whole file, if it is in memory.
    pub fn resident(&self) -> Option<&[u8]> {
        self.input.is_none().then_some(&self.buffer)
    }

    /// Reads bytes that lie within the file.
    pub fn read(&mut self, offset: u64, len: usize) -> io::Result<&[u8]> {
        let end = offset.checked_add(len as u64).filter(|&end| end <= self.len);
        let end = end.ok_or(io::ErrorKind::UnexpectedEof)?;
        if let Some((input, base)) = &mut self.input
            && (offset < self.start || end > self.start + self.buffer.len() as u64)
        {
            self.buffer.resize(READ_AHEAD.min(self.len - offset).max(len as u64) as usize, 0);
            self.start = offset;
            let result = input
                .seek(SeekFrom::Start(*base + offset))
                .and_then(|_| input.read_exact(&mut self.buffer));
            if let Err(error) = result {
                self.buffer.clear();
                let shrank = error.kind() == io::ErrorKind::UnexpectedEof;
                return Err(if shrank {
                    io::Error::other("the file shrank while it was being read")
                } else {
                    error
                });
            }
        }
        Ok(&self.buffer[(offset - self.start) as usize..][..len])
    }

    /// Bytes for a scanner. A failed read passes for damage: it fails again when the bytes are
    /// stored, and is reported then.
    pub fn bytes(&mut self, offset: u64, len: u64) -> Scan<&[u8]> {
        if len > MAX_SPAN_BYTES as u64 {
            return Err(if len > self.len { Reason::Damaged } else { Reason::OverLimit });
        }
        self.read(offset, len as usize).map_err(|_| Reason::Damaged)
    }

    /// The first `len` bytes, or all of a shorter file.
    pub fn head(&mut self, len: u64) -> &[u8] {
        self.bytes(0, len.min(self.len)).unwrap_or_default()
    }

    /// An unsigned number of one to eight bytes.
    pub fn number(&mut self, offset: u64, len: u64, order: ByteOrder) -> Scan<u64> {
        let bytes = self.bytes(offset, len)?.iter();
        let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        Ok(if order == ByteOrder::Big { bytes.fold(0, push) } else { bytes.rev().fold(0, push) })
    }
}
