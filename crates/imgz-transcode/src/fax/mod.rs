//! CCITT Group 3 and 4 (ITU-T T.4 and T.6): what lies between the rows.

mod row;
mod runs;

use imgz_bits::{ByteReader, write_varint};

use crate::bits::{BitReader, BitSink, MAX_BITS, spare_bits, split_end};
use crate::{Result, TranscodeError};
use row::Changes;

/// A fax stream. Each of its samples is a byte, 0 or 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fax {
    /// The pixels in a row, at most [`MAX_WIDTH`](Self::MAX_WIDTH).
    pub width: usize,
    /// How the rows are coded.
    pub rows: Rows,
    /// Whether each row starts a byte, and has no end-of-line code before it. If not, it may have one.
    pub is_aligned: bool,
    /// Whether white runs are ones and black runs zeros.
    pub is_inverted: bool,
}

/// How the rows of a fax stream are coded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rows {
    /// Group 3, each row by its runs.
    OneDimensional = 0,
    /// Group 3, with a bit before each row that says how.
    Tagged = 1,
    /// Group 4, each row by the one above it.
    TwoDimensional = 2,
}

/// An end-of-line code is this many zeros and a one. More zeros are fill.
const EOL_ZEROS: u64 = 11;

/// What comes before a row's codes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lead {
    /// No end-of-line code.
    Bare,
    /// An end-of-line code, with the least fill that makes it end a byte.
    AlignedEol,
    /// An end-of-line code after this many zeros of fill.
    Eol(u64),
}

/// What the corrections say about a row.
#[derive(Clone, Copy)]
enum Note {
    /// It is written as the standard says.
    Usual { lead: Lead, is_by_runs: bool },
    /// It is this many bits, which the corrections hold.
    Verbatim(u64),
}

impl Note {
    fn number(self) -> u64 {
        let (value, kind) = match self {
            Self::Usual { lead: Lead::Bare, is_by_runs } => (0, is_by_runs.into()),
            Self::Usual { lead: Lead::AlignedEol, is_by_runs } => (1, is_by_runs.into()),
            Self::Usual { lead: Lead::Eol(fill), is_by_runs } => (fill + 2, is_by_runs.into()),
            Self::Verbatim(len) => (len, 2),
        };
        3 * value + kind
    }

    fn from_number(number: u64) -> Self {
        let lead = match number / 3 {
            len if number % 3 == 2 => return Self::Verbatim(len),
            0 => Lead::Bare,
            1 => Lead::AlignedEol,
            value => Lead::Eol(value - 2),
        };
        Self::Usual { lead, is_by_runs: number % 3 == 1 }
    }
}

impl Fax {
    /// The widest row. It bounds the memory that a few bits can claim.
    pub const MAX_WIDTH: usize = 1 << 20;

    pub(crate) fn undo(
        self,
        stream: &[u8],
        len: usize,
        samples: &mut Vec<u8>,
        corrections: &mut Vec<u8>,
    ) -> Result<()> {
        let (mut bits, white) = (BitReader::new(stream), u8::from(self.is_inverted));
        let (mut above, mut changes) = (Changes::none(self.width), Changes::default());
        let (mut lead, mut usual) = (Lead::Bare, Vec::new());
        for _ in 0..len / self.width {
            let (mut row_bits, start) = (bits, samples.len());
            lead = self.read_lead(&mut bits, lead)?;
            let is_by_runs = match self.rows {
                Rows::Tagged => bits.read(1) == 1,
                rows => rows == Rows::OneDimensional,
            };
            samples.resize(start + self.width, white);
            let read =
                row::read(&mut bits, (!is_by_runs).then_some(&above), white, &mut samples[start..]);
            bits.check().and(read)?;
            changes.find(&samples[start..], white);

            // Whatever else an encoder did costs only the row that it did it in.
            let (position, row_len) = (row_bits.position(), bits.position() - row_bits.position());
            usual.clear();
            let mut sink = BitSink::new(&mut usual, usize::MAX);
            self.write_row(&mut sink, position, lead, &changes, (!is_by_runs).then_some(&above))?;
            if sink.finish() == row_len && are_equal(row_bits, BitReader::new(&usual), row_len) {
                write_varint(corrections, Note::Usual { lead, is_by_runs }.number());
            } else {
                write_varint(corrections, Note::Verbatim(row_len).number());
                let mut sink = BitSink::new(corrections, usize::MAX);
                copy(&mut row_bits, row_len, &mut sink)?;
                sink.finish();
            }
            std::mem::swap(&mut above, &mut changes);
        }
        let (padding, rest) = split_end(stream, bits.position())?;
        corrections.extend([padding].iter().chain(rest));
        Ok(())
    }

    pub(crate) fn redo(
        self,
        samples: &[u8],
        corrections: &mut ByteReader<'_>,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (mut above, mut changes) = (Changes::none(self.width), Changes::default());
        let mut sink = BitSink::new(out, limit);
        for row in samples.chunks_exact(self.width) {
            changes.find(row, self.is_inverted.into());
            match Note::from_number(corrections.varint()?) {
                Note::Usual { lead, is_by_runs } => {
                    let (position, above) = (sink.position(), (!is_by_runs).then_some(&above));
                    self.write_row(&mut sink, position, lead, &changes, above)?;
                }
                Note::Verbatim(len) => {
                    let size = len.div_ceil(8).try_into().map_err(|_| TranscodeError::TooLarge)?;
                    copy(&mut BitReader::new(corrections.bytes(size)?), len, &mut sink)?;
                }
            }
            std::mem::swap(&mut above, &mut changes);
        }
        sink.finish_with(corrections.byte()?)
    }

    /// Reads up to a row's tag or first code. Of two readings it takes that of the row `before`.
    fn read_lead(self, bits: &mut BitReader<'_>, before: Lead) -> Result<Lead> {
        if self.is_aligned {
            bits.read(spare_bits(bits.position()));
            return Ok(Lead::Bare);
        }
        let mut lead = Lead::Bare;
        while u64::from(bits.peek().leading_zeros()) >= EOL_ZEROS {
            let fill = bits.read_unary()? - EOL_ZEROS;
            let is_aligned = fill < 8 && spare_bits(bits.position()) == 0;
            lead = match Lead::Eol(fill) {
                lead if is_aligned && lead != before => Lead::AlignedEol,
                lead => lead,
            };
        }
        Ok(lead)
    }

    /// Writes a row that starts `position` bits into its stream.
    fn write_row(
        self,
        sink: &mut BitSink<'_>,
        position: u64,
        lead: Lead,
        changes: &Changes,
        above: Option<&Changes>,
    ) -> Result<()> {
        let (zeros, ones) = match lead {
            Lead::Bare if self.is_aligned => (spare_bits(position).into(), 0),
            Lead::Bare => (0, 0),
            Lead::AlignedEol => (u64::from(spare_bits(position + EOL_ZEROS + 1)) + EOL_ZEROS, 1),
            Lead::Eol(fill) => (fill + EOL_ZEROS, 1),
        };
        sink.check(zeros)?;
        sink.write((zeros / 8) as usize + changes.most_bytes(above.unwrap_or(changes)), |bits| {
            bits.put_after_zeros(zeros, ones.into(), ones);
            if self.rows == Rows::Tagged {
                bits.put(above.is_none().into(), 1);
            }
            row::write(bits, changes, above);
        })
    }
}

/// The sizes of the steps in which `len` bits are moved.
fn steps(len: u64) -> impl Iterator<Item = u32> {
    (0..len).step_by(MAX_BITS as usize).map(move |done| (len - done).min(MAX_BITS.into()) as u32)
}

fn are_equal(mut first: BitReader<'_>, mut second: BitReader<'_>, len: u64) -> bool {
    steps(len).all(|count| first.read(count) == second.read(count))
}

fn copy(from: &mut BitReader<'_>, len: u64, to: &mut BitSink<'_>) -> Result<()> {
    to.write((len / 8) as usize, |bits| {
        steps(len).for_each(|count| bits.put(from.read(count), count))
    })
}
