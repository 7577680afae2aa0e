//! Decoding: into a slice, into a `Vec`, or piece by piece.

use alloc::vec::Vec;
use core::fmt;

use crate::table::{Cursor, Stop, Table};
use crate::{Dialect, LzwError};

/// Buffers grow by this much, which is more than the longest string.
const STEP_BYTES: usize = 32 << 10;
/// So many bytes complete any code.
const CARRY_BYTES: usize = 2;

/// Why decoding stopped. Real files end in each of these ways, so none is an error here.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The end code was read.
    EndCode,
    /// The stream ran out before an end code.
    InputEnded,
    /// The output is full, and the stream goes on with something other than an end code.
    OutputFull,
}

/// How far decoding got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Decoded {
    read: usize,
    written: usize,
    ending: Ending,
}

impl Decoded {
    /// The bytes of the stream that were used, the last perhaps in part.
    pub fn read(&self) -> usize {
        self.read
    }

    /// The symbols written. Up to 15 bytes of the output after them may have been overwritten.
    pub fn written(&self) -> usize {
        self.written
    }

    /// Why decoding stopped.
    pub fn ending(&self) -> Ending {
        self.ending
    }
}

/// Decodes `stream` into `out`. Compare [`Decoded::written`] with the length that you expect.
///
/// The first clear code may be missing, and a full table may stay in use (GIF's deferred clear).
pub fn decode(stream: &[u8], dialect: Dialect, out: &mut [u8]) -> Result<Decoded, LzwError> {
    let (mut table, mut cursor) = (Table::new(dialect), Cursor::default());
    let (ending, written) = loop {
        match table.run(stream, out, &mut cursor)? {
            Stop::Cleared => {}
            Stop::EndCode => break (Ending::EndCode, cursor.written),
            Stop::InputEnded => break (Ending::InputEnded, cursor.written),
            Stop::OutputFull => break (Ending::OutputFull, out.len()),
        }
    };
    Ok(Decoded { read: cursor.bit.div_ceil(8) as usize, written, ending })
}

/// Appends the symbols of a stream whose length is not known, and fails if they are more than `limit`.
/// [`Decoded::ending`] says whether the stream had its end code.
pub fn decode_to_vec(
    stream: &[u8],
    dialect: Dialect,
    limit: usize,
    out: &mut Vec<u8>,
) -> Result<Decoded, LzwError> {
    let (mut table, mut cursor, start) = (Table::new(dialect), Cursor::default(), out.len());
    let ending = loop {
        let room = out.len() - start;
        match table.run(stream, &mut out[start..], &mut cursor) {
            Ok(Stop::Cleared) => {}
            Ok(Stop::EndCode) => break Ok(Ending::EndCode),
            Ok(Stop::InputEnded) => break Ok(Ending::InputEnded),
            Ok(Stop::OutputFull) if room == limit => break Err(LzwError::Limit(limit)),
            Ok(Stop::OutputFull) => {
                out.resize(start + room.saturating_add(STEP_BYTES).min(limit), 0)
            }
            Err(error) => break Err(error),
        }
    };
    out.truncate(start + if ending.is_ok() { cursor.written } else { 0 });
    Ok(Decoded { read: cursor.bit.div_ceil(8) as usize, written: cursor.written, ending: ending? })
}

/// Decodes a stream that comes in pieces, into buffers of any size.
///
/// It keeps the symbols of its present table: seldom more than 100 KB, and never more than 9 MB.
///
/// ```
/// use imgz_lzw::{Decoder, Dialect, Ending, encode};
///
/// let mut stream = Vec::new();
/// encode(b"to be or not to be", Dialect::TIFF, &mut stream)?;
///
/// let (mut decoder, mut text, mut buffer) = (Decoder::new(Dialect::TIFF), Vec::new(), [0; 4]);
/// for mut piece in stream.chunks(5) {
///     loop {
///         let step = decoder.decode(piece, &mut buffer)?;
///         text.extend_from_slice(&buffer[..step.written()]);
///         piece = &piece[step.read()..];
///         if step.ending() != Ending::OutputFull {
///             break;
///         }
///     }
/// }
/// assert_eq!(text, b"to be or not to be");
/// # Ok::<(), imgz_lzw::LzwError>(())
/// ```
#[derive(Clone)]
pub struct Decoder {
    table: Table,
    /// The table's strings, and then room. The symbols from `given` to `cursor.written` are yet to go out.
    window: Vec<u8>,
    given: usize,
    /// How much of the window a table needs that is empty or full.
    needed: Option<usize>,
    /// Its bits count from the start of `carry` or, without any, of the next input.
    cursor: Cursor,
    /// The end of the last input, which holds only a part of a code.
    carry: Vec<u8>,
    outcome: Option<Result<(), LzwError>>,
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").finish_non_exhaustive()
    }
}

impl Decoder {
    /// A decoder at the start of a stream.
    pub fn new(dialect: Dialect) -> Self {
        let (window, cursor, carry) = Default::default();
        Self {
            table: Table::new(dialect),
            window,
            given: 0,
            needed: None,
            cursor,
            carry,
            outcome: None,
        }
    }

    /// Decodes until `input` is used up, `out` is full or the stream ends. The next call must start
    /// with the bytes that were not [`read`](Decoded::read). The symbols before any damage come out
    /// before its error does.
    pub fn decode(&mut self, input: &[u8], out: &mut [u8]) -> Result<Decoded, LzwError> {
        let (mut read, mut written, mut is_starved) = (0, 0, false);
        let ending = loop {
            let ready = &self.window[self.given..self.cursor.written];
            let len = ready.len().min(out.len() - written);
            out[written..][..len].copy_from_slice(&ready[..len]);
            (written, self.given) = (written + len, self.given + len);
            match self.outcome {
                _ if self.given < self.cursor.written => break Ending::OutputFull,
                Some(Err(_)) if written > 0 => break Ending::OutputFull,
                Some(outcome) => break outcome.map(|()| Ending::EndCode)?,
                None if is_starved => break Ending::InputEnded,
                None => {}
            }
            let (used, stop) = self.fill_window(&input[read..]);
            read += used;
            is_starved = stop == Ok(Stop::InputEnded) && read == input.len();
        };
        Ok(Decoded { read, written, ending })
    }

    /// Decodes some more, once all symbols so far have gone out. Returns the bytes that it used up.
    fn fill_window(&mut self, input: &[u8]) -> (usize, Result<Stop, LzwError>) {
        if let Some(needed) = self.needed {
            (self.cursor.written, self.given) = (needed, needed);
        }
        let end = self.cursor.written + STEP_BYTES;
        if self.window.len() < end {
            self.window.resize(end, 0);
        }
        // A code that began in the last input is put together apart.
        let carried = self.carry.len();
        self.carry.extend(input.iter().take(if carried > 0 { CARRY_BYTES } else { 0 }));
        let stream = if carried > 0 { &self.carry[..] } else { input };
        let stop = self.table.run(stream, &mut self.window[..end], &mut self.cursor);
        self.needed = match stop {
            Ok(Stop::Cleared) => Some(0),
            _ => self
                .table
                .is_full()
                .then(|| self.needed.filter(|&needed| needed > 0).unwrap_or(self.cursor.written)),
        };
        let (passed, available) = ((self.cursor.bit / 8) as usize, stream.len() - carried);
        let (used, carry) = match stop {
            Ok(Stop::EndCode) => (self.cursor.bit.div_ceil(8) as usize - carried, 0..0),
            Ok(Stop::InputEnded) if available == input.len() => (available, passed..stream.len()),
            _ => (passed.saturating_sub(carried), passed.min(carried)..carried),
        };
        (self.carry, self.cursor.bit) = (stream[carry].to_vec(), self.cursor.bit % 8);
        self.outcome = stop.map(|stop| (stop == Stop::EndCode).then_some(())).transpose();
        (used, stop)
    }
}
