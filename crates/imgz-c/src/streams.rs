//! The caller's callbacks and buffers, as readers and writers.

use std::ffi::{c_int, c_void};
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::failure::{Failure, Result, check_room};
use crate::pointers::Out;

pub type ReadFn = unsafe extern "C" fn(*mut c_void, u64, *mut u8, usize) -> c_int;
pub type WriteFn = unsafe extern "C" fn(*mut c_void, *const u8, usize) -> c_int;

/// `imgz_source`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Source {
    size: u64,
    read: Option<ReadFn>,
    user: *mut c_void,
}

/// `imgz_sink`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Sink {
    write: Option<WriteFn>,
    user: *mut c_void,
}

/// A source, and a position in it.
#[derive(Clone)]
pub struct Input {
    source: Source,
    position: u64,
}

impl Input {
    pub fn new(source: Source) -> Result<Self> {
        source
            .read
            .map(|_| Self { source, position: 0 })
            .ok_or_else(|| Failure::invalid("the source's read is null"))
    }

    /// # Safety
    ///
    /// The bytes must outlast the input and its clones.
    pub unsafe fn of_memory(bytes: &[u8]) -> Self {
        unsafe extern "C" fn copy(
            start: *mut c_void,
            offset: u64,
            out: *mut u8,
            len: usize,
        ) -> c_int {
            // SAFETY: `Input::read` asks only for bytes within the size, into a buffer of its own.
            unsafe { out.copy_from_nonoverlapping(start.cast::<u8>().add(offset as usize), len) };
            0
        }
        let source = Source {
            size: bytes.len() as u64,
            read: Some(copy),
            user: bytes.as_ptr().cast_mut().cast(),
        };
        Self { source, position: 0 }
    }
}

impl Read for Input {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Source { size, read, user } = self.source;
        let len = size.saturating_sub(self.position).min(out.len() as u64) as usize;
        // SAFETY: the caller vouches for its callback, which gets room for `len` bytes.
        let fails = |read: ReadFn| unsafe { read(user, self.position, out.as_mut_ptr(), len) } != 0;
        if len > 0 && read.is_none_or(fails) {
            return Err(io::Error::other("the source could not be read"));
        }
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Input {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.source.size.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the caller vouches for its callback, which gets a slice of ours.
        match self.write.map(|write| unsafe { write(self.user, bytes.as_ptr(), bytes.len()) }) {
            Some(0) => Ok(bytes.len()),
            _ => Err(io::Error::other("the sink could not be written")),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A buffer that goes on counting once it is full.
pub struct Counting<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl Write for Counting<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(room) =
            self.buffer.get_mut(self.len..).and_then(|rest| rest.get_mut(..bytes.len()))
        {
            room.copy_from_slice(bytes);
        }
        self.len = self.len.saturating_add(bytes.len());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Has `work` write into the caller's buffer, and tells the caller how much that was.
pub fn fill(
    (mut out, size, mut written): (Out<u8>, usize, Out<usize>),
    work: impl FnOnce(&mut Counting<'_>) -> Result<()>,
) -> Result<()> {
    written.set(0, "written")?;
    let mut counting = Counting { buffer: out.bytes(size, "out")?, len: 0 };
    work(&mut counting)?;
    written.set(counting.len, "written")?;
    check_room(counting.len, size)
}
