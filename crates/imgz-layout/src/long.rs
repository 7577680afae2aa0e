//! A span that is one long deflate stream. It is not held whole, but unwrapped in segments, with
//! ordinary spans inside.

use std::ops::Range;

use imgz_raster::Shape;
use imgz_recode::Scheme;

use crate::span::row_spans;
use crate::{Coding, Part, Piece, Span, Wrap};

/// A stream of less plain data is one job. Two segments are the least that two threads can share.
const LONG_BYTES: usize = 3 << 20;
/// Longer rows are not worth cutting into segments.
const MAX_ROW_BYTES: usize = 16 << 20;

/// The wrappers around a span's samples.
#[derive(Debug)]
pub struct LongStream<'a> {
    /// Where the outermost lies.
    pub range: Range<u64>,
    /// Whether PNG's chunks frame the stream.
    pub is_chunked: bool,
    /// The stream's kind.
    pub scheme: Scheme,
    /// PNG's filters, if they lie within the stream and can be undone a few rows at a time.
    pub filters: Option<Wrap>,
    /// The codings that are left.
    codings: &'a [Coding],
    part: &'a Part,
    window: Shape,
}

impl<'a> LongStream<'a> {
    /// The wrappers of a span of this raster, if it is one long stream.
    pub fn of(span: &'a Span, raster: Shape) -> Option<Self> {
        let [part] = &span.parts[..] else { return None };
        let is_chunked = part.codings.first() == Some(&Coding::PngChunks);
        let [Coding::Stream(scheme @ (Scheme::Zlib | Scheme::Deflate)), codings @ ..] =
            &part.codings[usize::from(is_chunked)..]
        else {
            return None;
        };
        let (range, window) = (part.range.clone(), span.window(raster).ok()?);
        let mut long =
            Self { range, is_chunked, scheme: *scheme, filters: None, codings, part, window };
        if let (Some(_), [Coding::PngFilters { pixel_bytes, passes }]) = (long.row(), codings)
            && let [(row_bytes, _)] = passes[..]
        {
            long.filters = Some(Wrap::PngRows { pixel_bytes: *pixel_bytes, row_bytes });
            long.codings = &[];
        }
        (part.plain_len() > LONG_BYTES).then_some(long)
    }

    /// The number of rows in it.
    pub fn rows(&self) -> usize {
        self.window.height()
    }

    /// One row, if the plain data is nothing but whole rows.
    fn row(&self) -> Option<Piece> {
        let [piece] = self.part.pieces[..] else { return None };
        let whole = Piece {
            row_bits: piece.row_bits,
            ..Piece::rows(self.window, self.window.height(), piece.packing)
        };
        let is_whole = piece == whole && self.part.lead == 0 && piece.row_bits.is_multiple_of(8);
        (is_whole && piece.row_bits / 8 <= MAX_ROW_BYTES).then_some(Piece { height: 1, ..piece })
    }

    /// Whether the spans inside are a few rows each, so that no limit on their size applies.
    pub(crate) fn is_row_wise(&self) -> bool {
        let acts_on_rows = |coding: &Coding| {
            matches!(coding, Coding::Difference { .. } | Coding::FloatDifference { .. })
        };
        self.row().is_some() && self.codings.iter().all(acts_on_rows)
    }

    /// The spans within the innermost wrapper.
    pub fn spans(&self) -> Vec<Span> {
        let mut spans = match self.row().filter(|_| self.is_row_wise()) {
            Some(row) => row_spans(self.window, 0, row),
            None => {
                let len = self.part.expected_len() - self.part.trail;
                let part = Part { range: 0..len as u64, trail: 0, ..self.part.clone() };
                vec![Span { rows: self.window.height(), parts: vec![part] }]
            }
        };
        for part in spans.iter_mut().flat_map(|span| &mut span.parts) {
            part.codings = self.codings.to_vec();
        }
        spans
    }
}
