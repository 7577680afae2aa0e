//! The decoder's table, and its inner loop.

use alloc::boxed::Box;
use alloc::vec;

use crate::dialect::{MAX_WIDTH, TABLE_SIZE};
use crate::{BitOrder, Dialect, LzwError};

/// A string's first symbols, lowest byte first and padded with zeros, under a byte for its length. A
/// short string is a single store of this, with no branch on being a literal. Length 0 marks a code
/// that is no string, and `LONG` one that is not short.
type Head = u64;
const LENGTH_SHIFT: u32 = 56;
const LONG: usize = 8;

/// Where a long string already stands in the output.
#[derive(Clone, Copy, Default)]
struct Place {
    start: usize,
    len: usize,
}

/// Why [`Table::run`] stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The table is empty again, and needs none of the output so far.
    Cleared,
    EndCode,
    InputEnded,
    /// The next string does not fit. As much of it as does is written, but not counted.
    OutputFull,
}

/// A place in the input, in bits, and one in the output.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cursor {
    pub bit: u64,
    pub written: usize,
}

#[derive(Clone)]
pub(crate) struct Table {
    dialect: Dialect,
    /// One spare entry takes the strings that a full table drops.
    heads: Box<[Head; TABLE_SIZE + 1]>,
    places: Box<[Place; TABLE_SIZE + 1]>,
    width: u32,
    /// The head and the length of the last string, with which the output ends.
    previous: (Head, usize),
    /// The code that the next one defines. The first code of a table defines nothing, and writes to
    /// the end code's entry instead.
    defining: usize,
}

impl Table {
    pub fn new(dialect: Dialect) -> Self {
        let (clear, mut heads) = (usize::from(dialect.clear_code()), boxed(0));
        for (symbol, head) in heads.iter_mut().enumerate().take(clear.min(256)) {
            *head = 1 << LENGTH_SHIFT | symbol as Head;
        }
        let (places, width) = (boxed(Place::default()), dialect.first_width());
        Self { dialect, heads, places, width, previous: (0, 0), defining: clear + 1 }
    }

    /// Whether no more strings are added, so that the output from here on is not needed again.
    pub fn is_full(&self) -> bool {
        self.defining == TABLE_SIZE
    }

    /// Decodes from the cursor on. `out` must still hold all that this table has written.
    pub fn run(
        &mut self,
        stream: &[u8],
        out: &mut [u8],
        cursor: &mut Cursor,
    ) -> Result<Stop, LzwError> {
        match self.dialect.bit_order() {
            BitOrder::HighFirst => self.run_packed::<true>(stream, out, cursor),
            BitOrder::LowFirst => self.run_packed::<false>(stream, out, cursor),
        }
    }

    fn run_packed<const HIGH_FIRST: bool>(
        &mut self,
        stream: &[u8],
        out: &mut [u8],
        cursor: &mut Cursor,
    ) -> Result<Stop, LzwError> {
        let (clear, early) = (usize::from(self.dialect.clear_code()), self.dialect.early_change());
        let Self { mut width, previous: (mut previous, mut previous_len), mut defining, .. } =
            *self;
        let Cursor { mut bit, mut written } = *cursor;
        let (heads, places) = (&mut *self.heads, &mut *self.places);
        let stop = loop {
            let Some(code) = code_at::<HIGH_FIRST>(stream, bit, width) else {
                break Ok(Stop::InputEnded);
            };
            // The newest string starts as the last one does, so its own code needs no look-up.
            let first = if code == defining { previous } else { heads[code] } & 0xFF;
            let slot = defining.min(TABLE_SIZE);
            if previous_len < LONG - 1 {
                heads[slot] = previous + (1 << LENGTH_SHIFT) + (first << (8 * previous_len));
            } else {
                heads[slot] = (LONG as Head) << LENGTH_SHIFT | previous & 0xFF;
                // A full table's output may have been dropped, but then this entry is the spare one.
                places[slot] =
                    Place { start: written.wrapping_sub(previous_len), len: previous_len + 1 };
            }
            let head = heads[code];
            let mut len = (head >> LENGTH_SHIFT) as usize;
            let is_short_string =
                (code <= defining) & (len.wrapping_sub(1) < LONG - 1) & (code != clear + 1);
            match out.get_mut(written..written + 8) {
                Some(word) if is_short_string => word.copy_from_slice(&head.to_le_bytes()),
                _ if code == clear => {
                    bit += u64::from(width);
                    (width, previous, previous_len, defining) =
                        (self.dialect.first_width(), 0, 0, clear + 1);
                    break Ok(Stop::Cleared);
                }
                _ if code == clear + 1 => {
                    bit += u64::from(width);
                    break Ok(Stop::EndCode);
                }
                _ if code > defining || len == 0 => {
                    let error = if code > defining {
                        LzwError::Code(code as u16)
                    } else {
                        LzwError::Symbol(code as u16)
                    };
                    break if written == out.len() { Ok(Stop::OutputFull) } else { Err(error) };
                }
                _ => {
                    if len == LONG {
                        len = places[code].len;
                    }
                    if !copy_string(out, written, head, Place { len, ..places[code] }) {
                        break Ok(Stop::OutputFull);
                    }
                }
            }
            (previous, previous_len) = (head, len);
            (bit, written) = (bit + u64::from(width), written + len);
            defining = (slot + 1).min(TABLE_SIZE);
            if defining + early >= 1 << width && width < MAX_WIDTH {
                width += 1;
            }
        };
        (self.width, self.previous, self.defining) = (width, (previous, previous_len), defining);
        *cursor = Cursor { bit, written };
        stop
    }
}

pub(crate) fn boxed<T: Clone, const N: usize>(value: T) -> Box<[T; N]> {
    vec![value; N].try_into().unwrap_or_else(|_| unreachable!("the lengths are equal"))
}

#[inline(always)]
fn code_at<const HIGH_FIRST: bool>(stream: &[u8], bit: u64, width: u32) -> Option<usize> {
    let (at, skip) = ((bit / 8) as usize, (bit % 8) as u32);
    let mut word = [0; 4];
    if let Some(bytes) = stream.get(at..at + 4) {
        word.copy_from_slice(bytes);
    } else {
        let rest = stream.get(at..).filter(|rest| rest.len() as u32 * 8 >= skip + width)?;
        word = core::array::from_fn(|k| rest.get(k).copied().unwrap_or(0));
    }
    let code = if HIGH_FIRST {
        u32::from_be_bytes(word) << skip >> (32 - width)
    } else {
        u32::from_le_bytes(word) >> skip & ((1 << width) - 1)
    };
    Some(code as usize % TABLE_SIZE)
}

/// Writes as much of a string as fits at `at`, and says whether that was all of it.
#[inline(always)]
fn copy_string(out: &mut [u8], at: usize, head: Head, Place { start, len }: Place) -> bool {
    let fits = len.min(out.len() - at);
    if len < LONG || fits == 0 {
        out[at..at + fits].copy_from_slice(&head.to_le_bytes()[..fits]);
        return fits == len;
    }
    if len <= 16 && at + 16 <= out.len() {
        out.copy_within(start..start + 16, at);
    } else {
        out.copy_within(start..start + fits, at);
    }
    // A string used by the code that defines it ends on its own first symbol, just written.
    out[at + fits - 1] = if start + fits > at { head as u8 } else { out[start + fits - 1] };
    fits == len
}
