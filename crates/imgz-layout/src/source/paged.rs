//! A seekable input that is read through one buffer.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

/// Scanners ask for a few bytes at a time.
const READ_AHEAD: u64 = 16 << 10;

pub(super) struct Paged<R> {
    pub input: R,
    /// Where the bytes lie in the input.
    range: Range<u64>,
    /// The buffer's first `filled` bytes are those from `start` on.
    buffer: Vec<u8>,
    filled: usize,
    start: u64,
}

impl<R: Read + Seek> Paged<R> {
    pub fn new(input: R, range: Range<u64>) -> Self {
        Self { input, range, buffer: Vec::new(), filled: 0, start: 0 }
    }

    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// The bytes in `range`, as far as there are any.
    pub fn read(&mut self, range: Range<u64>) -> io::Result<&[u8]> {
        let (start, end) = (range.start, range.end.min(self.len()));
        if start >= end {
            return Ok(&[]);
        }
        if start < self.start || end > self.start + self.filled as u64 {
            self.load(start..end.max(start + READ_AHEAD).min(self.len()), (end - start) as usize)?;
        }
        Ok(&self.buffer[(start - self.start) as usize..(end - self.start) as usize])
    }

    /// Reads `needed` bytes of `range`, and as many more as come with them.
    fn load(&mut self, range: Range<u64>, needed: usize) -> io::Result<()> {
        let held = std::mem::take(&mut self.filled);
        let skipped = range.start.checked_sub(self.start).filter(|&skipped| skipped < held as u64);
        let kept = skipped.map_or(0..0, |skipped| skipped as usize..held);
        self.buffer.copy_within(kept.clone(), 0);
        let len = (range.end - range.start) as usize;
        if let Some(more) = len.checked_sub(self.buffer.len()) {
            imgz_jobs::reserve(&mut self.buffer, more)?;
            self.buffer.resize(len, 0);
        }
        self.input.seek(SeekFrom::Start(self.range.start + range.start + kept.len() as u64))?;
        let mut filled = kept.len();
        while filled < needed {
            match self.input.read(&mut self.buffer[filled..len]) {
                Ok(0) => return Err(io::Error::other("the file shrank while it was being read")),
                Ok(more) => filled += more,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        (self.start, self.filled) = (range.start, filled);
        Ok(())
    }
}

impl<R: Write + Seek> Paged<R> {
    /// Adds bytes at the end.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.input.seek(SeekFrom::Start(self.range.end))?;
        self.input.write_all(bytes)?;
        self.range.end += bytes.len() as u64;
        Ok(())
    }
}
