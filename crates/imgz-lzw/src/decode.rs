use crate::dialect::{MAX_WIDTH, TABLE_SIZE};
use crate::{Dialect, LzwError};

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

/// How far [`decode`] got.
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
    if dialect.is_tiff() {
        decode_packed::<true>(stream, dialect, out)
    } else {
        decode_packed::<false>(stream, dialect, out)
    }
}

/// A string in the table. Every string already stands somewhere in the output, so a long one is
/// copied from there. A short one is a single store of `head`, with no branch on being a literal.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// The first eight symbols, lowest byte first, padded with zeros.
    head: u64,
    /// Where the string starts in the output, above 16 bits of length. Length 0 marks a code that
    /// is no string.
    place: u64,
}

impl Entry {
    fn len(self) -> usize {
        usize::from(self.place as u16)
    }

    fn start(self) -> usize {
        (self.place >> 16) as usize
    }

    /// This string followed by the first symbol of `head`.
    fn extended(self, head: u64) -> Self {
        let last = (head & 0xFF).unbounded_shl(8 * self.len() as u32);
        Self { head: self.head | last, place: self.place + 1 }
    }
}

fn decode_packed<const TIFF: bool>(
    stream: &[u8],
    dialect: Dialect,
    out: &mut [u8],
) -> Result<Decoded, LzwError> {
    let clear = usize::from(dialect.clear_code());
    // One spare entry takes the strings that a full table drops.
    let mut table = [Entry::default(); TABLE_SIZE + 1];
    for (symbol, entry) in table.iter_mut().enumerate().take(clear.min(256)) {
        *entry = Entry { head: symbol as u64, place: 1 };
    }
    let (mut bit, mut written) = (0u64, 0);
    let ending = 'stream: loop {
        let mut width = dialect.first_width();
        let mut previous = Entry::default();
        // The first code of a table defines nothing. It writes to the end code's entry instead.
        let mut defining = clear + 1;
        loop {
            let Some(code) = code_at::<TIFF>(stream, bit, width) else {
                break 'stream Ending::InputEnded;
            };
            bit += u64::from(width);
            if code.wrapping_sub(clear) < 2 {
                if code == clear {
                    continue 'stream;
                }
                break 'stream Ending::EndCode;
            }
            let entry =
                if code == defining { previous.extended(previous.head) } else { table[code] };
            let len = entry.len();
            if code > defining || len == 0 {
                if written == out.len() {
                    break 'stream Ending::OutputFull;
                }
                return Err(if code > defining {
                    LzwError::Code(code as u16)
                } else {
                    LzwError::Symbol(code as u16)
                });
            }
            table[defining] = previous.extended(entry.head);
            match out.get_mut(written..written + 8) {
                Some(word) if len <= 8 => word.copy_from_slice(&entry.head.to_le_bytes()),
                _ => {
                    if !copy_string(out, written, entry) {
                        written = out.len();
                        break 'stream Ending::OutputFull;
                    }
                }
            }
            previous = Entry { head: entry.head, place: (written as u64) << 16 | len as u64 };
            written += len;
            defining = (defining + 1).min(TABLE_SIZE);
            if defining + usize::from(TIFF) >= 1 << width && width < MAX_WIDTH {
                width += 1;
            }
        }
    };
    Ok(Decoded { read: bit.div_ceil(8) as usize, written, ending })
}

#[inline(always)]
fn code_at<const TIFF: bool>(stream: &[u8], bit: u64, width: u32) -> Option<usize> {
    let (at, skip) = ((bit / 8) as usize, (bit % 8) as u32);
    let mut word = [0; 4];
    if let Some(bytes) = stream.get(at..at + 4) {
        word.copy_from_slice(bytes);
    } else {
        let rest = stream.get(at..).filter(|rest| rest.len() as u32 * 8 >= skip + width)?;
        word = std::array::from_fn(|k| rest.get(k).copied().unwrap_or(0));
    }
    let code = if TIFF {
        u32::from_be_bytes(word) << skip >> (32 - width)
    } else {
        u32::from_le_bytes(word) >> skip & ((1 << width) - 1)
    };
    Some(code as usize % TABLE_SIZE)
}

/// Writes as much of a string as fits at `at`, and says whether that was all of it.
#[inline(always)]
fn copy_string(out: &mut [u8], at: usize, entry: Entry) -> bool {
    let (start, len) = (entry.start(), entry.len());
    let fits = len.min(out.len() - at);
    if fits <= 8 {
        out[at..at + fits].copy_from_slice(&entry.head.to_le_bytes()[..fits]);
        return fits == len;
    }
    if len <= 16 && at + 16 <= out.len() {
        out.copy_within(start..start + 16, at);
    } else {
        out.copy_within(start..start + fits, at);
    }
    // A string used by the code that defines it ends on its own first symbol, just written.
    out[at + fits - 1] = if start + fits > at { entry.head as u8 } else { out[start + fits - 1] };
    fits == len
}
