//! The bytes that a scanner looks at: a file, or a window of one.

mod paged;
mod tape;

use std::borrow::Cow;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::{Deref, Range};

use imgz_raster::ByteOrder;

use crate::{MAX_SPAN_BYTES, Reason, Scan};
use paged::Paged;
pub use tape::Feed;
use tape::Tape;

/// A file up to this size is read once and kept.
const RESIDENT_BYTES: u64 = 32 << 20;
/// The size that scanners are told while the end of a stream has not been seen.
const ASSUMED_BYTES: u64 = 1 << 40;
/// What is taken from a pipe at a time.
const PIPE_BYTES: usize = 256 << 10;

/// What a [`Source`] reads from.
pub trait ReadSeek: Read + Seek {}

impl<T: Read + Seek> ReadSeek for T {}

/// A file in an archive, whose samples and coded streams read as zeros so that none is decoded.
pub trait Hollow: Read + Seek {
    /// The true bytes.
    fn exact(&mut self, range: Range<u64>) -> io::Result<Vec<u8>>;
}

enum Store<'a> {
    Memory(Box<dyn Deref<Target = [u8]> + 'a>),
    Seekable(Paged<&'a mut dyn ReadSeek>),
    Stream(Tape<'a>),
    Hollow(Paged<&'a mut dyn Hollow>),
}

/// Bytes that are read at any position. Positions count from the start of the current window.
pub struct Source<'a> {
    store: Store<'a>,
    window: Range<u64>,
    /// A failure to read that a scanner met. It is no fault of the file, so it is kept to report.
    failure: Option<io::Error>,
}

/// Appends up to `len` bytes of `input`, and says whether more may follow.
fn pull(input: &mut dyn Read, len: usize, bytes: &mut Vec<u8>) -> io::Result<bool> {
    imgz_jobs::check_cancelled()?;
    imgz_jobs::reserve(bytes, len)?;
    Ok(input.take(len as u64).read_to_end(bytes)? == len)
}

/// A file of this size is kept in huge pages. With small ones, the faults take longer than level 1.
#[cfg(target_os = "linux")]
const HUGE_PAGE_BYTES: u64 = 2 << 20;

#[cfg(target_os = "linux")]
fn read_to_huge_pages(input: &mut dyn Read, len: usize) -> io::Result<memmap2::MmapMut> {
    imgz_jobs::check_cancelled()?;
    let mut pages = memmap2::MmapMut::map_anon(len)?;
    // A kernel without huge pages refuses the advice, and the memory serves all the same.
    let _ = pages.advise(memmap2::Advice::HugePage);
    input.read_exact(&mut pages)?;
    Ok(pages)
}

impl<'a> Source<'a> {
    fn of(store: Store<'a>) -> Self {
        Self { store, window: 0..u64::MAX, failure: None }
    }

    /// The bytes from the input's position to its end.
    pub fn new(input: &'a mut dyn ReadSeek) -> io::Result<Self> {
        let base = input.stream_position()?;
        let len = input.seek(SeekFrom::End(0))?.saturating_sub(base);
        if len > RESIDENT_BYTES {
            return Ok(Self::on_demand(input, base..base + len));
        }
        input.seek(SeekFrom::Start(base))?;
        #[cfg(target_os = "linux")]
        if len >= HUGE_PAGE_BYTES {
            return Ok(Self::of(Store::Memory(Box::new(read_to_huge_pages(input, len as usize)?))));
        }
        // Reading to the end also takes in a file that claims no size, as some devices do.
        let mut bytes = Vec::new();
        match pull(input, len as usize + 1, &mut bytes)? {
            true => Self::continued(bytes, input),
            false => Ok(Self::from_vec(bytes)),
        }
    }

    /// A range of `input`, of which nothing is read before it is asked for.
    fn on_demand(input: &'a mut dyn ReadSeek, range: Range<u64>) -> Self {
        Self::of(Store::Seekable(Paged::new(input, range)))
    }

    /// A file of `len` bytes in an archive.
    pub fn hollow(input: &'a mut dyn Hollow, len: u64) -> Self {
        Self::of(Store::Hollow(Paged::new(input, 0..len)))
    }

    /// All that a pipe gives.
    pub fn from_reader(input: &'a mut dyn Read) -> io::Result<Self> {
        Self::continued(Vec::new(), input)
    }

    fn continued(mut bytes: Vec<u8>, input: &'a mut dyn Read) -> io::Result<Self> {
        while bytes.len() as u64 <= RESIDENT_BYTES {
            let len = PIPE_BYTES.min(RESIDENT_BYTES as usize + 1 - bytes.len());
            if !pull(input, len, &mut bytes)? {
                return Ok(Self::from_vec(bytes));
            }
        }
        let feed = Box::new(move |bytes: &mut Vec<u8>| pull(input, PIPE_BYTES, bytes));
        Ok(Self::of(Store::Stream(Tape::new(bytes, feed))))
    }

    /// The bytes that `feed` makes, as far as they are asked for.
    pub fn from_feed(feed: Feed<'a>) -> Self {
        Self::of(Store::Stream(Tape::new(Vec::new(), feed)))
    }

    /// A file in memory.
    pub fn from_vec(bytes: Vec<u8>) -> Self {
        Self::of(Store::Memory(Box::new(bytes)))
    }

    /// The same without a copy.
    pub fn from_slice(bytes: &'a [u8]) -> Self {
        Self::of(Store::Memory(Box::new(bytes)))
    }

    /// Runs `body` on a range of this source, as if that were the file.
    pub fn within<R>(&mut self, range: Range<u64>, body: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.window.clone();
        let place = |offset: u64| outer.start.saturating_add(offset).min(outer.end);
        self.window = place(range.start)..place(range.end.max(range.start));
        let result = body(self);
        self.window = outer;
        result
    }

    /// The size of the file. That of a stream is only an upper bound until its end has been seen.
    pub fn size(&self) -> u64 {
        let end = match &self.store {
            Store::Memory(bytes) => bytes.len() as u64,
            Store::Seekable(paged) => paged.len(),
            Store::Hollow(paged) => paged.len(),
            Store::Stream(tape) => {
                tape.len().unwrap_or(self.window.start.saturating_add(ASSUMED_BYTES))
            }
        };
        end.min(self.window.end).saturating_sub(self.window.start)
    }

    /// Makes [`size`](Self::size) exact for a file of up to `len` bytes.
    pub fn look_ahead(&mut self, len: usize) -> io::Result<()> {
        match self.store {
            Store::Stream(_) => self.read_up_to(0, len.saturating_add(1)).map(drop),
            _ => Ok(()),
        }
    }

    /// Reads a stream to its end, unless a window bounds it, and keeps all of it.
    pub fn measure(&mut self) -> io::Result<()> {
        match &mut self.store {
            Store::Stream(tape) if self.window.end == u64::MAX => tape.keep_all(),
            _ => Ok(()),
        }
    }

    /// Whether bytes can still be read after their release.
    pub fn can_rewind(&self) -> bool {
        !matches!(&self.store, Store::Stream(tape) if !tape.keeps_all)
    }

    /// Says that no byte before `offset` will be read again.
    pub fn release(&mut self, offset: u64) {
        if let Store::Stream(tape) = &mut self.store {
            tape.release(self.window.start.saturating_add(offset).min(self.window.end));
        }
    }

    /// How many pieces a scanner may propose. Each takes some hundred bytes of memory, so a file
    /// of tiny or shared ones could otherwise ask for many times its size.
    pub fn max_pieces(&self) -> usize {
        usize::try_from(self.size() >> 10).unwrap_or(usize::MAX).saturating_add(1 << 18)
    }

    /// The whole file, if it is in memory.
    pub fn resident(&self) -> Option<&[u8]> {
        match &self.store {
            Store::Memory(bytes) => {
                bytes.get(self.window.start as usize..)?.get(..self.size() as usize)
            }
            _ => None,
        }
    }

    /// Fails if a scanner met a failure to read.
    pub fn check(&mut self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Reads `len` bytes, or as many as there are before the end.
    pub fn read_up_to(&mut self, offset: u64, len: usize) -> io::Result<&[u8]> {
        self.check()?;
        self.store.read(clip(&self.window, offset, len))
    }

    /// Bytes for a scanner. A failure to read passes for damage until [`check`](Self::check) or
    /// [`read_up_to`](Self::read_up_to) reports it.
    pub fn bytes(&mut self, offset: u64, len: u64) -> Scan<&[u8]> {
        if offset.saturating_add(len) > self.size() {
            return Err(Reason::Damaged);
        } else if len > MAX_SPAN_BYTES as u64 {
            return Err(Reason::OverLimit);
        }
        let bytes = self.bytes_up_to(offset, len as usize);
        if bytes.len() as u64 == len { Ok(bytes) } else { Err(Reason::Damaged) }
    }

    /// Like [`bytes`](Self::bytes), but gives fewer at the end of the file.
    pub fn bytes_up_to(&mut self, offset: u64, len: usize) -> &[u8] {
        if self.failure.is_some() {
            return &[];
        }
        let bytes = self.store.read(clip(&self.window, offset, len));
        bytes.map_err(|error| self.failure = Some(error)).unwrap_or_default()
    }

    /// Like [`bytes_up_to`](Self::bytes_up_to), for a scanner that must look into samples or a coded
    /// stream. In an archive, this decodes them.
    pub fn coded_bytes(&mut self, offset: u64, len: usize) -> Cow<'_, [u8]> {
        let range = clip(&self.window, offset, len);
        let Store::Hollow(paged) = &mut self.store else {
            return self.bytes_up_to(offset, len).into();
        };
        paged
            .input
            .exact(range)
            .map_err(|error| self.failure = Some(error))
            .unwrap_or_default()
            .into()
    }

    /// The first `len` bytes, or all of a shorter file.
    pub fn head(&mut self, len: usize) -> &[u8] {
        self.bytes_up_to(0, len)
    }

    /// An unsigned number of one to eight bytes.
    pub fn number(&mut self, offset: u64, len: u64, order: ByteOrder) -> Scan<u64> {
        let bytes = self.bytes(offset, len)?.iter();
        let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        Ok(if order == ByteOrder::Big { bytes.fold(0, push) } else { bytes.rev().fold(0, push) })
    }
}

/// Where some bytes of a window lie in the store.
fn clip(window: &Range<u64>, offset: u64, len: usize) -> Range<u64> {
    let start = window.start.saturating_add(offset).min(window.end);
    start..start.saturating_add(len as u64).min(window.end)
}

impl Store<'_> {
    /// The bytes in `range`, as far as there are any.
    fn read(&mut self, range: Range<u64>) -> io::Result<&[u8]> {
        match self {
            _ if range.is_empty() => Ok(&[]),
            Self::Memory(bytes) => {
                let place = |offset: u64| offset.min(bytes.len() as u64) as usize;
                Ok(&bytes[place(range.start)..place(range.end)])
            }
            Self::Seekable(paged) => paged.read(range),
            Self::Hollow(paged) => paged.read(range),
            Self::Stream(tape) => tape.read(range),
        }
    }
}
