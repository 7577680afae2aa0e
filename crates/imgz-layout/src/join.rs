//! From rows and steps to a file's bytes.

use std::fmt;

use imgz_bits::{BitsError, ByteReader};
use imgz_raster::{RasterError, Shape};
use imgz_recode::{RecodeError, Recoder};

use crate::{Coding, Piece};

pub(crate) const COPY: u8 = 0;
pub(crate) const SPAN: u8 = 1;
/// No format nests its codings deeper.
const MAX_CODINGS: u8 = 4;

/// Why a step could not be run.
#[derive(Debug)]
pub enum JoinError {
    /// The step is not one that a splitter writes, or does not fit its rows.
    Malformed,
    /// The named field has a value that this version does not know.
    Unknown(&'static str, u8),
    /// The step needs a buffer of this size, which is more than was allowed.
    TooLarge(usize),
    /// The caller's output failed.
    Output,
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed => {
                f.write_str("a step that rebuilds the file does not fit its samples")
            }
            Self::Unknown(field, value) => write!(f, "unknown {field} {value}"),
            Self::TooLarge(len) => write!(f, "a step needs {len} bytes"),
            Self::Output => f.write_str("the output failed"),
        }
    }
}

impl std::error::Error for JoinError {}

impl From<BitsError> for JoinError {
    fn from(_: BitsError) -> Self {
        Self::Malformed
    }
}

impl From<RasterError> for JoinError {
    fn from(_: RasterError) -> Self {
        Self::Malformed
    }
}

impl From<RecodeError> for JoinError {
    fn from(error: RecodeError) -> Self {
        if let RecodeError::UnknownScheme(id) = error {
            Self::Unknown("recoding", id)
        } else {
            Self::Malformed
        }
    }
}

/// What gives the next bytes of a file.
#[derive(Debug)]
pub enum Step<'a> {
    /// These bytes.
    Copy(&'a [u8]),
    /// What [`Joiner::join`] makes of the next rows.
    #[allow(missing_docs)]
    Span { rows: usize, body: &'a [u8] },
}

impl<'a> Step<'a> {
    /// Reads the next step.
    pub fn read(steps: &mut ByteReader<'a>) -> Result<Self, JoinError> {
        match steps.byte()? {
            COPY => Ok(Self::Copy(steps.sized_bytes()?)),
            SPAN => Ok(Self::Span { rows: steps.size()?, body: steps.sized_bytes()? }),
            id => Err(JoinError::Unknown("step", id)),
        }
    }
}

/// Runs the steps of spans, and keeps its buffers between them.
#[derive(Default)]
pub struct Joiner {
    pub(crate) recoder: Recoder,
    inner: Vec<u8>,
    outer: Vec<u8>,
    /// Set in a salvage, where rows may be wrong: a part that cannot be coded again becomes zeros.
    pub lenient: bool,
}

impl Joiner {
    /// Gives `out` the bytes of a span whose samples, of shape `window`, are `rows`. Its buffers
    /// take at most about `memory` bytes.
    pub fn join(
        &mut self,
        body: &[u8],
        window: Shape,
        rows: &[u8],
        memory: usize,
        out: &mut dyn FnMut(&[u8]) -> Result<(), JoinError>,
    ) -> Result<(), JoinError> {
        let mut body = ByteReader::new(body);
        // Pieces may overlap no more than the bytes of a sample do, which bounds the time.
        let mut samples_left = window.byte_len();
        while !body.rest().is_empty() {
            out(body.sized_bytes()?)?;
            self.inner.clear();
            self.inner.extend_from_slice(body.sized_bytes()?);
            let mut borrowed = false;
            let count = body.size()?;
            for _ in 0..count {
                let (piece, slack) = (Piece::read(&mut body, window)?, body.sized_bytes()?);
                samples_left = samples_left
                    .checked_sub(piece.width * piece.height * piece.channels)
                    .ok_or(JoinError::Malformed)?;
                let start = self.inner.len();
                borrowed = count == 1
                    && start == 0
                    && slack.is_empty()
                    && piece.is_identity(window)
                    && body.rest().first() == Some(&0);
                if !borrowed {
                    allow(start.saturating_add(piece.byte_len()), memory)?;
                    piece.pack(rows, window, &mut self.inner)?;
                    let padded =
                        self.inner[start..].get_mut(..slack.len()).ok_or(JoinError::Malformed)?;
                    padded.iter_mut().zip(slack).for_each(|(byte, slack)| *byte ^= slack);
                }
            }
            self.inner.extend_from_slice(body.sized_bytes()?);
            let codings = body.byte()?;
            if codings > MAX_CODINGS {
                return Err(JoinError::Malformed);
            }
            for _ in 0..codings {
                let (coding, len, corrections) =
                    (Coding::read(&mut body)?, body.size()?, body.sized_bytes()?);
                allow(len, memory)?;
                self.outer.clear();
                let inner = if std::mem::take(&mut borrowed) { rows } else { &self.inner };
                let result =
                    coding.redo(&mut self.recoder, inner, corrections, len, &mut self.outer);
                if result.is_err() || self.outer.len() != len {
                    if !self.lenient {
                        return Err(JoinError::Malformed);
                    }
                    self.outer.clear();
                    self.outer.resize(len, 0);
                }
                std::mem::swap(&mut self.inner, &mut self.outer);
            }
            out(if borrowed { rows } else { &self.inner })?;
        }
        Ok(())
    }
}

/// Checks that data of `len` bytes can be worked on: in two buffers, and as a recoder's tokens.
fn allow(len: usize, memory: usize) -> Result<(), JoinError> {
    let needed = len.saturating_mul(5);
    // A plain allocation that the system refuses would end the process.
    let is_granted =
        || std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(needed).is_ok();
    if needed <= memory && (needed <= 64 << 20 || is_granted()) {
        Ok(())
    } else {
        Err(JoinError::TooLarge(needed))
    }
}
