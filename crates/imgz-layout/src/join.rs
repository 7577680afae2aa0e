//! From rows and stored parts to a file's bytes.

use imgz_raster::Shape;
use imgz_recode::Recoder;

use crate::parts::Layer;
use crate::{JoinError, Parts, StoredPart};

/// Gives the bytes of parts, and keeps its buffers between them.
#[derive(Default)]
pub struct Joiner {
    /// The tables for compressed streams, which segments use too.
    pub recoder: Recoder,
    inner: Vec<u8>,
    outer: Vec<u8>,
}

impl Joiner {
    /// The bytes of a measured part after its gap. `rows` are its span's samples, of shape `window`.
    pub fn join<'a>(
        &'a mut self,
        part: &StoredPart<'_>,
        window: Shape,
        rows: &'a [u8],
    ) -> Result<&'a [u8], JoinError> {
        let mut borrowed = part.is_identity(window).then_some(rows);
        if borrowed.is_none() {
            self.lay_out(part, window, rows)?;
        }
        for layer in &part.layers {
            self.redo(layer, borrowed.take())?;
        }
        Ok(borrowed.unwrap_or(&self.inner))
    }

    /// Appends all that measured parts give. Without `rows`, their data is hollow.
    pub fn join_all(
        &mut self,
        parts: Parts<'_>,
        rows: Option<&[u8]>,
        out: &mut Vec<u8>,
    ) -> Result<(), JoinError> {
        let window = parts.window;
        for part in parts {
            let part = part?;
            out.extend_from_slice(part.gap);
            out.extend_from_slice(match rows {
                Some(rows) => self.join(&part, window, rows)?,
                None => self.hollow(&part, window)?,
            });
        }
        Ok(())
    }

    /// Like [`join`](Self::join) without the samples: zeros, but for the heads of chunks and blocks.
    fn hollow(&mut self, part: &StoredPart<'_>, window: Shape) -> Result<&[u8], JoinError> {
        self.inner.clear();
        match part.layers.split_last() {
            Some((outermost, others)) if outermost.is_framing() => {
                let len = others.last().map_or_else(|| part.plain_len(window), |layer| layer.len);
                self.inner.resize(len, 0);
                self.redo(outermost, None)?;
            }
            _ => self.inner.resize(part.len(window), 0),
        }
        Ok(&self.inner)
    }

    /// A part's plain data.
    pub(crate) fn lay_out(
        &mut self,
        part: &StoredPart<'_>,
        window: Shape,
        rows: &[u8],
    ) -> Result<&[u8], JoinError> {
        self.inner.clear();
        self.inner.extend_from_slice(part.lead);
        for (piece, slack) in part.pieces(window) {
            let start = self.inner.len();
            piece.pack(rows, window, &mut self.inner)?;
            let padded = self.inner[start..].get_mut(..slack.len()).ok_or(JoinError::Malformed)?;
            padded.iter_mut().zip(slack).for_each(|(byte, slack)| *byte ^= slack);
        }
        self.inner.extend_from_slice(part.tail);
        Ok(&self.inner)
    }

    /// Puts a layer around `data`, or around what the last call gave.
    pub(crate) fn redo(
        &mut self,
        layer: &Layer<'_>,
        data: Option<&[u8]>,
    ) -> Result<&[u8], JoinError> {
        let Layer { coding, len, corrections } = layer;
        self.outer.clear();
        let data = data.unwrap_or(&self.inner);
        coding.redo(&mut self.recoder, data, corrections, *len, &mut self.outer)?;
        std::mem::swap(&mut self.inner, &mut self.outer);
        if self.inner.len() == *len { Ok(&self.inner) } else { Err(JoinError::Malformed) }
    }
}
