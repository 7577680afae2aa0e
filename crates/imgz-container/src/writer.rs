use std::io::{self, Write};

use crate::record::{LAST, PREAMBLE_LEN, crc, head, record_len};
use crate::{Content, Kind};

/// An index leads past a damaged length. A stream of fewer records has little to find behind one.
const INDEXED_FROM: usize = 4;

/// The size of a stream that has records with payloads of these sizes.
pub fn stream_len(payloads: impl IntoIterator<Item = usize>) -> u64 {
    let (mut len, mut index, mut records) = (PREAMBLE_LEN, 8, 0);
    for payload in payloads {
        len += record_len(payload as u64);
        index += head(0, payload as u64).len() as u64;
        records += 1;
    }
    if records >= INDEXED_FROM { len + record_len(index) } else { len }
}

/// Writes one stream of payloads `P`. Without [`finish`](Self::finish) it reads as truncated.
#[derive(Debug)]
pub struct Writer<W, P> {
    out: W,
    content: Content,
    /// Held back until it is known whether it is the last.
    pending: Option<(Kind, P)>,
    index: Vec<u8>,
    records: usize,
    len: u64,
}

impl<W: Write, P: AsRef<[u8]>> Writer<W, P> {
    /// Starts a stream. Nothing is written yet.
    pub fn new(out: W, content: Content) -> Self {
        Self { out, content, pending: None, index: Vec::new(), records: 0, len: PREAMBLE_LEN }
    }

    /// Adds a record.
    pub fn write(&mut self, kind: Kind, payload: P) -> io::Result<()> {
        match self.pending.replace((kind, payload)) {
            Some((kind, payload)) => self.emit(kind as u8, payload.as_ref()),
            None => self.out.write_all(&self.content.preamble()),
        }
    }

    fn emit(&mut self, kind: u8, payload: &[u8]) -> io::Result<()> {
        let head = head(kind, payload.len() as u64);
        self.out.write_all(&head)?;
        self.out.write_all(payload)?;
        self.out.write_all(&crc(self.content, &head, payload))?;
        self.index.extend_from_slice(&head);
        self.records += 1;
        self.len += record_len(payload.len() as u64);
        Ok(())
    }

    /// Ends the stream, which must have a record, and flushes it. Returns the writer and the
    /// stream's size.
    pub fn finish(mut self) -> io::Result<(W, u64)> {
        let Some((kind, payload)) = self.pending.take() else {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "a stream needs a record"));
        };
        if self.records + 1 >= INDEXED_FROM {
            self.emit(kind as u8, payload.as_ref())?;
            let mut index = std::mem::take(&mut self.index);
            index.extend_from_slice(&self.len.to_le_bytes());
            self.emit(Kind::Index as u8 | LAST, &index)?;
        } else {
            self.emit(kind as u8 | LAST, payload.as_ref())?;
        }
        self.out.flush()?;
        Ok((self.out, self.len))
    }
}
