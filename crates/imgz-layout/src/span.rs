//! Runs of rows, and the bytes that hold them.

use std::ops::Range;

use imgz_raster::{RasterError, Shape};

use crate::{Coding, Piece};

/// The most that a span may take as samples, as plain data or in the file. Restoring holds a few
/// times this, which must stay within a decoder's default limit.
pub const MAX_SPAN_BYTES: usize = 256 << 20;
/// The size of the spans that plain rows are cut into: small enough to stay in cache.
const SPAN_BYTES: usize = 512 << 10;
/// Spans grow beyond that size rather than beyond this number, as each takes memory.
const MAX_SPANS: usize = 1 << 16;

/// A run of rows, which may cross frames, and the bytes that hold them. It is held whole.
#[derive(Debug, Clone)]
pub struct Span {
    /// The number of rows.
    pub rows: usize,
    /// At least one part, in the file's order.
    pub parts: Vec<Part>,
}

/// A run of the file's bytes that is coded as one.
#[derive(Debug, Clone)]
pub struct Part {
    /// Where it lies.
    pub range: Range<u64>,
    /// What must be undone to reach the plain data, outermost first.
    pub codings: Vec<Coding>,
    /// The bytes of plain data before the first piece.
    pub lead: usize,
    /// What the plain data holds next, back to back. Anything after them is kept as it is.
    pub pieces: Vec<Piece>,
    /// The bytes of plain data expected after the last piece. A stream without an end needs it.
    pub trail: usize,
}

impl Part {
    /// A piece that the file holds as it is.
    pub fn plain(offset: u64, piece: Piece) -> Self {
        Self::coded(offset..offset.saturating_add(piece.byte_len() as u64), Vec::new(), vec![piece])
    }

    /// Pieces under codings.
    pub fn coded(range: Range<u64>, codings: Vec<Coding>, pieces: Vec<Piece>) -> Self {
        Self { range, codings, lead: 0, pieces, trail: 0 }
    }

    pub(crate) fn plain_len(&self) -> usize {
        self.pieces.iter().fold(self.lead, |len, piece| len.saturating_add(piece.byte_len()))
    }

    /// The size of the data within its compressed stream, if it has one.
    pub(crate) fn expected_len(&self) -> usize {
        let overheads = self.codings.iter().map(Coding::overhead);
        overheads.fold(self.plain_len().saturating_add(self.trail), usize::saturating_add)
    }
}

impl Span {
    /// From the start of the first part to the end of the last.
    pub fn range(&self) -> Range<u64> {
        self.parts.first().map_or(0, |part| part.range.start)
            ..self.parts.last().map_or(0, |part| part.range.end)
    }

    /// The shape of its samples, as a span of this raster.
    pub fn window(&self, raster: Shape) -> Result<Shape, RasterError> {
        Shape::new(raster.width(), self.rows, raster.channels(), raster.sample_type())
    }

    /// Whether any part has a coding to undo.
    pub fn is_coded(&self) -> bool {
        self.parts.iter().any(|part| !part.codings.is_empty())
    }

    /// Whether its bytes are the packed samples of `window` themselves.
    pub fn is_identity(&self, window: Shape) -> bool {
        let [Part { range, codings, lead: 0, pieces, .. }] = &self.parts[..] else { return false };
        let is_whole = matches!(pieces[..], [piece] if piece.is_identity(window));
        codings.is_empty() && is_whole && range.end - range.start == window.byte_len() as u64
    }

    /// About the most memory that splitting it takes, beside its bytes and its rows.
    pub fn cost(&self) -> usize {
        let plains = self.parts.iter().map(Part::expected_len);
        let (total, largest) =
            (plains.clone().fold(0, usize::saturating_add), plains.max().unwrap_or(0));
        // One part at a time lies in two more buffers, and as a recoder's tokens.
        total.saturating_add(largest.saturating_mul(if self.is_coded() { 5 } else { 1 }))
    }
}

/// Spans for all rows of `shape`, which are like `row` and follow one another from `start` on.
pub(crate) fn row_spans(shape: Shape, start: u64, row: Piece) -> Vec<Span> {
    let rows = shape.height() * shape.frames();
    let step = SPAN_BYTES.div_ceil(shape.row_len()).max(rows / MAX_SPANS);
    let step = if row.row_bits.is_multiple_of(8) { step } else { step.next_multiple_of(8) };
    let spans = (0..rows).step_by(step).map(|y| {
        let rows = step.min(rows - y);
        let offset = start + Piece { height: y, ..row }.byte_len() as u64;
        Span { rows, parts: vec![Part::plain(offset, Piece { height: rows, ..row })] }
    });
    spans.collect()
}
