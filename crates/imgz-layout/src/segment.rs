//! A wrapper's bytes, cut into segments that are each coded alone.

use std::borrow::Cow;

use imgz_bits::{ByteReader, write_varint};
use imgz_recode::{Recoder, Scheme, png_refilter, png_unfilter};

use crate::stored::write_sized;
use crate::{Coding, JoinError, Reason, Scan};

/// How a segment's outer bytes come from its inner ones.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wrap {
    /// They are the same, or as many of them as are wanted.
    Same,
    /// A stretch of a deflate stream. The history is its window.
    Deflate(Scheme),
    /// Whole `IDAT` or `fdAT` chunks.
    PngChunks,
    /// Whole rows under PNG's filters. The history is the row above.
    #[allow(missing_docs)]
    PngRows { pixel_bytes: usize, row_bytes: usize },
}

/// The step that turns the next inner bytes into outer ones.
#[derive(Debug, Clone)]
pub struct Segment<'a> {
    /// The coding.
    pub wrap: Wrap,
    /// How many earlier inner bytes it looks at.
    pub history: usize,
    /// How many inner bytes it takes.
    pub inner_len: usize,
    /// How many bytes it gives.
    pub outer_len: usize,
    /// What else the coding needs.
    pub corrections: Cow<'a, [u8]>,
}

impl Wrap {
    /// Appends the inner bytes and the corrections, and proves them. Deflate is not undone here,
    /// as only inflating finds where its segments end.
    pub fn undo(
        self,
        history: &[u8],
        outer: &[u8],
        inner: &mut Vec<u8>,
        corrections: &mut Vec<u8>,
    ) -> Scan<()> {
        let (mut data, mut recoder) = (Vec::new(), Recoder::default());
        match self {
            Self::Same => data.extend_from_slice(outer),
            Self::Deflate(_) => return Err(Reason::OtherCompression),
            Self::PngChunks => {
                Coding::PngChunks.undo(&mut recoder, outer, 0, &mut data, corrections)?
            }
            Self::PngRows { pixel_bytes, row_bytes } => {
                // The row above goes first, under the filter that changes nothing.
                let above = usize::from(!history.is_empty());
                let filtered = [&[0][..above], history, outer].concat();
                png_unfilter(&filtered, row_bytes, pixel_bytes, &mut data, corrections)
                    .map_err(|_| Reason::Damaged)?;
                corrections.drain(..above);
            }
        }
        let segment = Segment {
            wrap: self,
            history: history.len(),
            inner_len: data.len() - history.len(),
            outer_len: outer.len(),
            corrections: Cow::Borrowed(corrections),
        };
        let mut again = Vec::new();
        if segment.redo(&mut recoder, &data, &mut again).is_err() || again != outer {
            return Err(Reason::UnusualSamples);
        }
        inner.extend_from_slice(&data[history.len()..]);
        Ok(())
    }
}

impl<'a> Segment<'a> {
    pub(crate) fn read(bytes: &mut ByteReader<'a>) -> Result<Self, JoinError> {
        let wrap = match bytes.byte()? {
            0 => Wrap::Same,
            1 => Wrap::Deflate(Scheme::read(bytes)?),
            2 => Wrap::PngChunks,
            3 => Wrap::PngRows { pixel_bytes: bytes.size()?, row_bytes: bytes.size()? },
            id => return Err(JoinError::Unknown("wrapping", id)),
        };
        let (history, inner_len, outer_len) = (bytes.size()?, bytes.size()?, bytes.size()?);
        let segment =
            Self { wrap, history, inner_len, outer_len, corrections: bytes.sized_bytes()?.into() };
        let is_valid = match wrap {
            Wrap::Same => history == 0 && outer_len <= inner_len && segment.corrections.is_empty(),
            Wrap::Deflate(scheme) => matches!(scheme, Scheme::Deflate | Scheme::Zlib),
            Wrap::PngChunks => history == 0,
            Wrap::PngRows { row_bytes, .. } => history == 0 || history == row_bytes,
        };
        if is_valid { Ok(segment) } else { Err(JoinError::Malformed) }
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        match self.wrap {
            Wrap::Same => out.push(0),
            Wrap::Deflate(scheme) => {
                out.push(1);
                scheme.write(out);
            }
            Wrap::PngChunks => out.push(2),
            Wrap::PngRows { pixel_bytes, row_bytes } => {
                out.push(3);
                write_varint(out, pixel_bytes as u64);
                write_varint(out, row_bytes as u64);
            }
        }
        for len in [self.history, self.inner_len, self.outer_len] {
            write_varint(out, len as u64);
        }
        write_sized(out, &self.corrections);
    }

    /// The same with its own corrections.
    pub fn into_owned(self) -> Segment<'static> {
        Segment { corrections: Cow::Owned(self.corrections.into_owned()), ..self }
    }

    /// A bound on the memory that redoing it takes: its data, a recoder's tokens and its result.
    pub fn cost(&self) -> usize {
        let data = self.history.saturating_add(self.inner_len);
        data.saturating_mul(4).saturating_add(self.outer_len)
    }

    /// Fills `outer`, which is empty. `data` is the history and then the inner bytes.
    pub fn redo(
        &self,
        recoder: &mut Recoder,
        data: &[u8],
        outer: &mut Vec<u8>,
    ) -> Result<(), JoinError> {
        let &Self { history, outer_len, ref corrections, .. } = self;
        match self.wrap {
            Wrap::Same => outer.extend_from_slice(&data[..outer_len]),
            Wrap::Deflate(scheme) => {
                recoder.redo_segment(scheme, data, history, corrections, outer_len, outer)?;
            }
            Wrap::PngChunks => {
                Coding::PngChunks.redo(recoder, data, corrections, outer_len, outer)?
            }
            Wrap::PngRows { pixel_bytes, row_bytes } => {
                let above = usize::from(history > 0);
                let types = [&[0][..above], &corrections[..]].concat();
                png_refilter(data, &types, row_bytes, pixel_bytes, outer)?;
                outer.drain(..above + history);
            }
        }
        if outer.len() == outer_len { Ok(()) } else { Err(JoinError::Malformed) }
    }
}
