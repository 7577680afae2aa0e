//! Bytes that arrive in order, and are kept until they are released.
//!
//! A reader that keeps pace holds a few MiB. One that looks far ahead, as the scanner of a TIFF or
//! zip file must, makes the bytes between go to a temporary file that has no name.

use std::fs::File;
use std::io;
use std::ops::Range;

use super::paged::Paged;

/// The most that is kept in memory before the bytes that are being asked for.
/// A browser has no temporary files.
const MEMORY_BYTES: u64 = if cfg!(target_family = "wasm") { 1 << 30 } else { 32 << 20 };

/// Appends the next bytes, and says whether more may follow.
pub type Feed<'a> = Box<dyn FnMut(&mut Vec<u8>) -> io::Result<bool> + 'a>;

pub(super) struct Tape<'a> {
    feed: Feed<'a>,
    has_ended: bool,
    /// The bytes from `start` on.
    memory: Vec<u8>,
    start: u64,
    /// The bytes just before `start`.
    spilled: Option<Paged<File>>,
    released: u64,
    pub keeps_all: bool,
}

impl<'a> Tape<'a> {
    pub fn new(memory: Vec<u8>, feed: Feed<'a>) -> Self {
        Self {
            feed,
            has_ended: false,
            memory,
            start: 0,
            spilled: None,
            released: 0,
            keeps_all: false,
        }
    }

    fn end(&self) -> u64 {
        self.start + self.memory.len() as u64
    }

    /// The length, once it is known.
    pub fn len(&self) -> Option<u64> {
        self.has_ended.then(|| self.end())
    }

    pub fn release(&mut self, offset: u64) {
        if !self.keeps_all {
            self.released = self.released.max(offset);
        }
    }

    /// Takes in everything, and releases nothing from now on.
    pub fn keep_all(&mut self) -> io::Result<()> {
        self.keeps_all = true;
        self.wind(u64::MAX..u64::MAX)
    }

    /// The bytes in `range`, as far as there are any. None of them may have been released.
    pub fn read(&mut self, range: Range<u64>) -> io::Result<&[u8]> {
        if range.start < self.released {
            return Err(io::Error::other("a stream's bytes were asked for after their release"));
        }
        self.wind(range.clone())?;
        let end = range.end.min(self.end());
        if range.start < self.start && end > self.start {
            self.spill(end)?;
        }
        match &mut self.spilled {
            _ if range.start >= end => Ok(&[]),
            Some(file) if range.start < self.start => {
                let origin = self.start - file.len();
                file.read(range.start - origin..end - origin)
            }
            _ => Ok(&self.memory[(range.start - self.start) as usize..(end - self.start) as usize]),
        }
    }

    /// Takes in bytes up to the end of `wanted`.
    fn wind(&mut self, wanted: Range<u64>) -> io::Result<()> {
        while !self.has_ended && self.end() < wanted.end {
            // Moving the rest costs no more than taking in what is dropped did.
            let dead = self.released.clamp(self.start, self.end()) - self.start;
            if dead > 0 && dead >= self.memory.len() as u64 / 2 {
                self.forget(self.start + dead);
            }
            let behind = wanted.start.clamp(self.start, self.end());
            if behind.saturating_sub(self.released.max(self.start)) > MEMORY_BYTES {
                self.spill(behind)?;
            }
            self.has_ended = !(self.feed)(&mut self.memory)?;
        }
        Ok(())
    }

    /// Drops everything before `end`.
    fn forget(&mut self, end: u64) {
        self.memory.drain(..(end - self.start) as usize);
        (self.start, self.spilled) = (end, None);
    }

    /// Moves the bytes before `end` from memory to the file.
    fn spill(&mut self, end: u64) -> io::Result<()> {
        if self.released >= self.start {
            self.forget(self.released.min(end));
        }
        let explain = |error: io::Error| {
            let folder = tempfile::env::temp_dir();
            let message =
                format!("cannot keep a part of the input in {}: {error}", folder.display());
            io::Error::new(error.kind(), message)
        };
        let file = match &mut self.spilled {
            Some(file) => file,
            none => none.insert(Paged::new(tempfile::tempfile().map_err(explain)?, 0..0)),
        };
        let len = (end - self.start) as usize;
        file.append(&self.memory[..len]).map_err(explain)?;
        self.memory.drain(..len);
        self.start = end;
        Ok(())
    }
}
