//! What a scanner proposes.

use std::ops::Range;

use imgz_raster::{Orientation, Shape};

use crate::span::row_spans;
use crate::{Coding, LongStream, MAX_SPAN_BYTES, Packing, Part, Piece, Reason, Scan, Span};

/// Larger frames keep their planes apart, as frames of one channel, to stream in flat memory.
const PLANAR_FRAME_BYTES: usize = 64 << 20;
/// Each plane that is brought together with others takes a piece in memory.
const MAX_PLANES: usize = 1 << 20;
/// Images further apart than this do not become frames of one raster.
const FRAME_GAP: u64 = 1 << 20;
/// No coding gives more samples than this for a byte: LZW's 2,730 to 1, on one-bit samples.
const MAX_EXPANSION: u64 = 1 << 15;

/// One raster in a file.
#[derive(Debug, Clone)]
pub struct Image {
    /// Its shape, in the file's own order of rows.
    pub shape: Shape,
    /// How those rows relate to the picture.
    pub orientation: Orientation,
    /// Whether the samples are indices into a palette.
    pub indexed: bool,
    /// Runs of rows, in the order of both the raster and the file.
    pub spans: Vec<Span>,
}

impl Image {
    /// An upright image of these spans.
    pub fn new(shape: Shape, spans: Vec<Span>) -> Self {
        Self { shape, orientation: Orientation::Upright, indexed: false, spans }
    }

    /// An image that one part holds.
    pub fn single(shape: Shape, part: Part) -> Self {
        Self::new(shape, vec![Span { rows: shape.height() * shape.frames(), parts: vec![part] }])
    }

    /// Rows of whole pixels that follow one another in `room`, without padding.
    pub fn packed(shape: Shape, room: Range<u64>, packing: Packing) -> Scan<Self> {
        Self::strided(shape, room, Piece::rows(shape, 1, packing))
    }

    /// Rows like `row` that follow one another in `room`.
    pub fn strided(shape: Shape, room: Range<u64>, row: Piece) -> Scan<Self> {
        let rows = shape.height() * shape.frames();
        let whole = Piece { height: rows, ..row };
        if whole.byte_len() as u64 > room.end.saturating_sub(room.start) {
            return Err(Reason::Damaged);
        }
        Ok(Self::new(shape, row_spans(shape, room.start, row)))
    }

    /// Whether a frame of this shape is small enough to bring its planes together.
    pub fn can_interleave(shape: Shape) -> bool {
        shape.row_len() * shape.height() <= PLANAR_FRAME_BYTES
            && shape.frames() * shape.channels() <= MAX_PLANES
    }

    /// Frames that follow one another in `room`, each as one plane after another.
    pub fn planar(shape: Shape, room: Range<u64>, packing: Packing) -> Scan<Self> {
        let plane = Shape::new(shape.width(), shape.height(), 1, shape.sample_type())?;
        let apart = Self::packed(
            plane.with_frames(shape.frames() * shape.channels())?,
            room.clone(),
            packing,
        )?;
        let piece = Piece::rows(plane, shape.height(), packing);
        if shape.channels() == 1
            || !Self::can_interleave(shape)
            || !piece.row_bits.is_multiple_of(8)
        {
            return Ok(apart);
        }
        let len = (piece.byte_len() * shape.channels()) as u64;
        let spans = (0..shape.frames() as u64).map(|frame| {
            let pieces = (0..shape.channels()).map(|channel| Piece { channel, ..piece }).collect();
            let start = room.start + frame * len;
            Span {
                rows: shape.height(),
                parts: vec![Part::coded(start..start + len, Vec::new(), pieces)],
            }
        });
        Ok(Self::new(shape, spans.collect()))
    }

    /// This image, whose uncoded parts lie back to back in some plain data, in a file that holds
    /// that data in `range` under `coding`. `origin` is where the parts take that data to start.
    pub fn under(self, coding: Coding, range: Range<u64>, origin: u64) -> Self {
        let mut part = Part::coded(range, vec![coding], Vec::new());
        part.lead = (self.range().start - origin) as usize;
        let mut top = 0;
        for span in &self.spans {
            let pieces = span.parts.iter().flat_map(|part| &part.pieces);
            part.pieces.extend(pieces.map(|&piece| Piece { y: top + piece.y, ..piece }));
            top += span.rows;
        }
        Self { spans: vec![Span { rows: top, parts: vec![part] }], ..self }
    }

    /// From the start of the first span to the end of the last.
    pub fn range(&self) -> Range<u64> {
        self.spans.first().map_or(0, |span| span.range().start)
            ..self.spans.last().map_or(0, |span| span.range().end)
    }

    /// The number of its pieces, which is the measure of the memory that it takes.
    pub fn pieces(&self) -> usize {
        self.spans.iter().flat_map(|span| &span.parts).map(|part| part.pieces.len()).sum()
    }

    /// Checks the claims that need no reading.
    pub fn check(&self, file_len: u64) -> Scan<()> {
        let (mut position, mut rows, mut backlog) = (self.range().start, 0usize, 0u64);
        for span in &self.spans {
            let (before, mut plain) = (position, 0u64);
            for part in &span.parts {
                if part.range.start < position || part.range.is_empty() || part.range.end > file_len
                {
                    return Err(Reason::Damaged);
                }
                position = part.range.end;
                plain = plain.saturating_add(part.plain_len().saturating_add(part.trail) as u64);
            }
            let samples = (span.rows as u64).saturating_mul(self.shape.row_len() as u64);
            let stored = position - span.range().start.min(position);
            if span.parts.is_empty() || samples.max(plain) > stored.saturating_mul(MAX_EXPANSION) {
                return Err(Reason::Damaged);
            }
            // A decoder holds the steps of a whole band until the band's tiles arrive.
            backlog = backlog
                .saturating_add(plain.max(position - before))
                .saturating_sub(samples.saturating_mul(4));
            if LongStream::of(span, self.shape).is_some_and(|long| long.is_row_wise()) {
                backlog = 0;
            } else if samples.max(plain).max(stored).max(backlog) > MAX_SPAN_BYTES as u64 {
                return Err(Reason::OverLimit);
            }
            rows = rows.saturating_add(span.rows);
        }
        if rows == self.shape.height() * self.shape.frames() {
            Ok(())
        } else {
            Err(Reason::Damaged)
        }
    }

    /// Takes `next` as further frames if it is alike and near, or else gives it back.
    fn absorb(&mut self, next: Self) -> Option<Self> {
        let look = |image: &Self| (image.shape.with_frames(1), image.orientation, image.indexed);
        let frames = self.shape.frames().saturating_add(next.shape.frames());
        match self.shape.with_frames(frames) {
            Ok(shape)
                if look(self) == look(&next)
                    && next.range().start - self.range().end <= FRAME_GAP =>
            {
                self.shape = shape;
                self.spans.extend(next.spans);
                None
            }
            _ => Some(next),
        }
    }
}

/// The images that are taken out of a file.
#[derive(Debug)]
pub struct Layout {
    /// At least one, in the file's order.
    pub images: Vec<Image>,
    /// The first reason why another image, or a part of the file that may hold one, was left.
    pub passed_over: Option<Reason>,
}

/// Puts a scanner's findings in the file's order, drops those that cannot be right, and joins
/// neighbours of one shape as frames. Fails with the first reason if nothing is left.
pub fn arrange(mut found: Vec<Scan<Image>>, file_len: u64) -> Scan<Layout> {
    let mut passed_over = None;
    found.retain(|image| {
        let checked = image.as_ref().map_err(|&why| why).and_then(|image| image.check(file_len));
        passed_over = passed_over.or(checked.err().filter(|&why| why != Reason::NoImage));
        checked.is_ok()
    });
    found.sort_by_key(|image| image.as_ref().map_or(0, |image| image.range().start));
    let mut images: Vec<Image> = Vec::new();
    for image in found.into_iter().flatten() {
        match images.last_mut() {
            Some(last) if image.range().start < last.range().end => {
                passed_over.get_or_insert(Reason::UnusualSamples);
            }
            Some(last) => {
                let apart = last.absorb(image);
                images.extend(apart);
            }
            None => images.push(image),
        }
    }
    if images.is_empty() {
        return Err(passed_over.unwrap_or(Reason::NoImage));
    }
    Ok(Layout { images, passed_over })
}
