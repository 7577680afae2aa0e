//! Finds records without reading them.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use imgz_bits::ByteReader;

use crate::reader::{read_head, read_payload};
use crate::record::{CRC_LEN, LAST, PREAMBLE_LEN, SKIPPABLE, record_len};
use crate::{ContainerError, Content, Kind, Reader, Record};

/// Where one record lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    byte: u8,
    start: u64,
    len: u64,
}

impl Entry {
    /// The kind, if it is a known one.
    pub fn kind(&self) -> Option<Kind> {
        Kind::from_byte(self.byte)
    }

    /// Where the whole record lies in its stream.
    pub fn range(&self) -> Range<u64> {
        self.start..self.start.saturating_add(record_len(self.len))
    }

    /// Where the payload lies in its stream.
    pub fn payload_range(&self) -> Range<u64> {
        let end = self.range().end - CRC_LEN;
        end - self.len..end
    }
}

/// Every record of one stream in a seekable input.
#[derive(Debug, Clone)]
pub struct Map {
    content: Content,
    start: u64,
    entries: Vec<Entry>,
    complete: bool,
}

impl Map {
    /// Maps the stream that begins at `start`: from its index if that is intact and ends the
    /// input, and otherwise by walking the records' lengths as far as they lead.
    pub fn read<R: Read + Seek + ?Sized>(
        mut input: &mut R,
        start: u64,
    ) -> Result<Self, ContainerError> {
        input.seek(SeekFrom::Start(start))?;
        let content = Reader::open(&mut input)?.ok_or(ContainerError::Truncated)?.content;
        Self::read_as(input, start, content)
    }

    /// Like [`read`](Self::read), for a stream whose preamble may be damaged. Every checksum covers
    /// the preamble, so an intact first or last record, of at most `max_len` bytes, shows what it
    /// was. The range is that of the preamble if it is damaged.
    pub fn salvage<R: Read + Seek + ?Sized>(
        input: &mut R,
        start: u64,
        max_len: usize,
    ) -> Result<(Self, Option<Range<u64>>), ContainerError> {
        let is_confirmed = |map: &Self, input: &mut R| {
            [map.entries.last(), map.entries.first()].into_iter().flatten().any(|&entry| {
                map.record(input, entry, max_len).is_ok_and(|record| record.is_intact())
            })
        };
        let stated = Self::read(input, start);
        if !stated.as_ref().is_ok_and(|map| is_confirmed(map, input)) {
            for content in Content::ALL {
                let map = Self::read_as(input, start, content)?;
                if is_confirmed(&map, input) {
                    return Ok((map, Some(0..PREAMBLE_LEN)));
                }
            }
        }
        Ok((stated?, None))
    }

    fn read_as<R: Read + Seek + ?Sized>(
        input: &mut R,
        start: u64,
        content: Content,
    ) -> Result<Self, ContainerError> {
        let len = input.seek(SeekFrom::End(0))?.saturating_sub(start);
        let mut map = Self { content, start, entries: Vec::new(), complete: false };
        match map.read_index(input, len) {
            Some(entries) => (map.entries, map.complete) = (entries, true),
            None => map.walk(input, len)?,
        }
        Ok(map)
    }

    fn read_index<R: Read + Seek + ?Sized>(
        &self,
        mut input: &mut R,
        len: u64,
    ) -> Option<Vec<Entry>> {
        let mut start = [0; 8];
        input.seek(SeekFrom::Start(self.start + len.checked_sub(8 + CRC_LEN)?)).ok()?;
        input.read_exact(&mut start).ok()?;
        let start = Some(u64::from_le_bytes(start)).filter(|&start| start < len)?;
        input.seek(SeekFrom::Start(self.start + start)).ok()?;
        let (byte, index_len) = read_head(&mut input, start).ok()?;
        let index = Entry { byte, start, len: index_len };
        if byte != Kind::Index as u8 | LAST || index.range().end != len {
            return None;
        }
        let payload =
            read_payload(&mut input, self.content, byte, index_len, usize::MAX).ok()??;
        let mut heads = ByteReader::new(payload.split_last_chunk::<8>()?.0);
        let (mut entries, mut position) = (Vec::new(), PREAMBLE_LEN);
        while !heads.rest().is_empty() && position < start {
            let entry =
                Entry { byte: heads.byte().ok()?, len: heads.varint().ok()?, start: position };
            position = entry.range().end;
            entries.push(entry);
        }
        entries.push(index);
        (position == start && heads.rest().is_empty()).then_some(entries)
    }

    fn walk<R: Read + Seek + ?Sized>(
        &mut self,
        mut input: &mut R,
        stream_len: u64,
    ) -> Result<(), ContainerError> {
        let mut start = PREAMBLE_LEN;
        while !self.complete {
            input.seek(SeekFrom::Start(self.start + start))?;
            let entry = match read_head(&mut input, start) {
                // A run of zeros would pass for a record in every six bytes.
                Ok((0, 0)) => break,
                Ok((byte, len)) => Entry { byte, start, len },
                Err(ContainerError::Io(error)) => return Err(ContainerError::Io(error)),
                Err(_) => break,
            };
            start = entry.range().end;
            if start > stream_len {
                break;
            }
            self.complete = entry.byte & LAST != 0;
            self.entries.push(entry);
        }
        Ok(())
    }

    /// What the stream holds.
    pub fn content(&self) -> Content {
        self.content
    }

    /// Where the stream begins in the input.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The records in order.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Whether the stream's last record was found. If not, it is truncated or damaged.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    /// The size of the stream, up to the end of the last record found.
    pub fn stream_len(&self) -> u64 {
        self.entries.last().map_or(PREAMBLE_LEN, |entry| entry.range().end)
    }

    /// Reads one record, of at most `max_len` bytes.
    pub fn record<R: Read + Seek + ?Sized>(
        &self,
        mut input: &mut R,
        entry: Entry,
        max_len: usize,
    ) -> Result<Record, ContainerError> {
        input.seek(SeekFrom::Start(self.start + entry.start))?;
        let payload = match read_head(&mut input, entry.start) {
            Ok(head) if head == (entry.byte, entry.len) => {
                read_payload(&mut input, self.content, entry.byte, entry.len, max_len)?
            }
            Err(ContainerError::Io(error)) => return Err(ContainerError::Io(error)),
            _ => None,
        };
        if payload.is_some() && entry.kind().is_none() && entry.byte & SKIPPABLE == 0 {
            return Err(ContainerError::Unsupported("record kind", entry.byte & !LAST));
        }
        Ok(Record { kind: entry.kind(), range: entry.range(), payload })
    }

    /// The first byte of a record's payload, unchecked.
    pub fn first_byte<R: Read + Seek + ?Sized>(
        &self,
        input: &mut R,
        entry: Entry,
    ) -> Result<u8, ContainerError> {
        let mut byte = [0];
        input.seek(SeekFrom::Start(self.start + entry.payload_range().start))?;
        input.read_exact(&mut byte)?;
        Ok(byte[0])
    }

    /// Moves the input past `entry`, and returns a reader that goes on from there.
    pub fn reader_after<R: Seek + ?Sized>(
        &self,
        input: &mut R,
        entry: Entry,
    ) -> Result<Reader, ContainerError> {
        let position = entry.range().end;
        input.seek(SeekFrom::Start(self.start + position))?;
        Ok(Reader { content: self.content, position, ended: entry.byte & LAST != 0 })
    }
}
