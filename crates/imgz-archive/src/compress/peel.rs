//! Cuts a wrapper into parts, and gives the plain data of each.

use std::io;

use imgz_formats::gzip;
use imgz_layout::{Reason, Segment, Source, Wrap};
use imgz_raster::ByteOrder;
use imgz_recode::{Cutter, Recoder, Scheme};

/// The plain data of a deflate segment: enough to hide the cost of a cut, and little for a thread.
const SEGMENT_BYTES: usize = 1 << 20;
/// The same for PNG's chunks and rows, which cost next to nothing to cut.
const CHEAP_SEGMENT_BYTES: usize = 256 << 10;
/// How much of a deflate stream is read first. It is doubled until a segment is whole.
const FIRST_INPUT_BYTES: usize = 64 << 10;

/// A part of a wrapper as steps: bytes to copy, and then a segment.
pub(super) struct Undone {
    pub copy: Vec<u8>,
    pub segment: Option<Segment<'static>>,
}

/// A part of a wrapper.
pub(super) enum Part {
    Undone(Undone),
    /// Undoing deflate is the slow work, and is left for the pool.
    Inflated(Scheme, Box<imgz_recode::Segment>),
}

impl Part {
    fn copy(bytes: &[u8]) -> Option<Self> {
        (!bytes.is_empty()).then(|| Self::Undone(Undone { copy: bytes.to_vec(), segment: None }))
    }

    fn segment(
        wrap: Wrap,
        [history, inner_len, outer_len]: [usize; 3],
        corrections: Vec<u8>,
    ) -> Segment<'static> {
        Segment { wrap, history, inner_len, outer_len, corrections: corrections.into() }
    }

    /// Undoes a coding that is quick, and appends the plain data.
    fn undo(wrap: Wrap, history: &[u8], outer: &[u8], inner: &mut Vec<u8>) -> Option<Self> {
        let (start, mut corrections) = (inner.len(), Vec::new());
        wrap.undo(history, outer, inner, &mut corrections).ok().filter(|()| !outer.is_empty())?;
        let segment =
            Self::segment(wrap, [history.len(), inner.len() - start, outer.len()], corrections);
        Some(Self::Undone(Undone { copy: Vec::new(), segment: Some(segment) }))
    }

    /// The number of the wrapper's bytes in it.
    pub fn len(&self) -> usize {
        match self {
            Self::Undone(Undone { copy, segment }) => {
                copy.len() + segment.as_ref().map_or(0, |segment| segment.outer_len)
            }
            Self::Inflated(_, segment) => segment.stream().len(),
        }
    }

    /// The memory that holding and finishing it takes.
    pub fn cost(&self) -> usize {
        match self {
            Self::Undone(_) => 0,
            Self::Inflated(_, segment) => {
                6 * (segment.window().len() + segment.plain().len()) + 2 * self.len() + 256
            }
        }
    }

    pub fn finish(self, recoder: &mut Recoder) -> Undone {
        let (scheme, segment) = match self {
            Self::Undone(undone) => return undone,
            Self::Inflated(scheme, segment) => (scheme, segment),
        };
        let (mut corrections, inner_len) = (Vec::new(), segment.plain().len());
        if recoder.undo_segment(&segment, &mut corrections).is_err() {
            // The plain data has its steps already, so a segment takes it and gives nothing.
            let dropped = Self::segment(Wrap::Same, [0, inner_len, 0], Vec::new());
            return Undone { copy: segment.stream().to_vec(), segment: Some(dropped) };
        }
        let lengths = [segment.window().len(), inner_len, segment.stream().len()];
        Undone {
            copy: Vec::new(),
            segment: Some(Self::segment(Wrap::Deflate(scheme), lengths, corrections)),
        }
    }
}

/// One kind of wrapper.
pub(super) trait Peel {
    /// Cuts the part at `offset`, and appends its plain data. After `None` the rest is copied.
    fn next(
        &mut self,
        outer: &mut Source<'_>,
        offset: u64,
        inner: &mut Vec<u8>,
    ) -> io::Result<Option<Part>>;

    /// Why it ended early, if it did.
    fn fault(&self) -> Option<Reason> {
        None
    }
}

/// One deflate or zlib stream.
pub(super) struct Deflate {
    scheme: Scheme,
    cutter: Cutter,
    pub segment_len: usize,
    has_ended: bool,
    is_damaged: bool,
}

impl Deflate {
    pub fn new(scheme: Scheme) -> Self {
        Self {
            scheme,
            cutter: Cutter::new(scheme),
            segment_len: SEGMENT_BYTES,
            has_ended: false,
            is_damaged: false,
        }
    }
}

impl Peel for Deflate {
    fn next(
        &mut self,
        outer: &mut Source<'_>,
        offset: u64,
        inner: &mut Vec<u8>,
    ) -> io::Result<Option<Part>> {
        let mut len = FIRST_INPUT_BYTES;
        while !self.has_ended {
            let input = outer.read_up_to(offset, len)?;
            match self.cutter.cut(input, input.len() < len, self.segment_len) {
                Ok(None) => len *= 2,
                Ok(Some(segment)) => {
                    imgz_jobs::reserve(inner, segment.plain().len())?;
                    inner.extend_from_slice(segment.plain());
                    self.has_ended = segment.is_last();
                    return Ok(Some(Part::Inflated(self.scheme, Box::new(segment))));
                }
                Err(_) => (self.has_ended, self.is_damaged) = (true, true),
            }
        }
        Ok(None)
    }

    fn fault(&self) -> Option<Reason> {
        self.is_damaged.then_some(Reason::Damaged)
    }
}

/// The members of a gzip file, whose plain data is joined.
#[derive(Default)]
pub(super) struct Gzip(Option<Deflate>);

impl Peel for Gzip {
    fn next(
        &mut self,
        outer: &mut Source<'_>,
        offset: u64,
        inner: &mut Vec<u8>,
    ) -> io::Result<Option<Part>> {
        let mut header = offset;
        if let Some(stream) = &mut self.0 {
            let part = stream.next(outer, offset, inner)?;
            if part.is_some() || stream.is_damaged {
                return Ok(part);
            }
            header += gzip::TRAILER_LEN;
        }
        let Ok(Some(start)) = gzip::stream_start(outer, header) else { return Ok(None) };
        self.0 = Some(Deflate::new(Scheme::Deflate));
        Ok(Part::copy(outer.read_up_to(offset, (start - offset) as usize)?))
    }

    fn fault(&self) -> Option<Reason> {
        self.0.as_ref().and_then(Deflate::fault)
    }
}

/// A run of `IDAT` or `fdAT` chunks. Of a long or damaged one, the head and the CRC are copied.
#[derive(Default)]
pub(super) struct PngChunks {
    /// What is left of such a chunk's data, while its CRC is still to come.
    left: Option<u64>,
}

impl Peel for PngChunks {
    fn next(
        &mut self,
        outer: &mut Source<'_>,
        offset: u64,
        inner: &mut Vec<u8>,
    ) -> io::Result<Option<Part>> {
        match self.left.take() {
            Some(0) => return Ok(Part::copy(outer.read_up_to(offset, 4)?)),
            Some(left) => {
                let data =
                    outer.read_up_to(offset, left.min(CHEAP_SEGMENT_BYTES as u64) as usize)?;
                self.left = Some(left - data.len() as u64);
                return Ok(Part::undo(Wrap::Same, &[], data, inner));
            }
            None => {}
        }
        let (bytes, mut len) = (outer.read_up_to(offset, CHEAP_SEGMENT_BYTES)?, 0);
        while let Some(&head) = bytes[len..].first_chunk() {
            match (u32::from_be_bytes(head) as usize).saturating_add(len + 12) {
                end if end <= bytes.len() => len = end,
                _ => break,
            }
        }
        if let Some(part) = Part::undo(Wrap::PngChunks, &[], &bytes[..len], inner) {
            return Ok(Some(part));
        }
        let Ok(head) = outer.number(offset, 8, ByteOrder::Big) else { return Ok(None) };
        let sequence_len =
            if (head as u32).to_be_bytes() == *b"fdAT" { 4.min(head >> 32) } else { 0 };
        self.left = Some((head >> 32) - sequence_len);
        Ok(Part::copy(outer.read_up_to(offset, 8 + sequence_len as usize)?))
    }
}

/// Rows under PNG's filters.
pub(super) struct PngRows {
    wrap: Wrap,
    row_bytes: usize,
    rows_left: usize,
    above: Vec<u8>,
}

impl PngRows {
    pub fn new(pixel_bytes: usize, row_bytes: usize, rows: usize) -> Self {
        Self {
            wrap: Wrap::PngRows { pixel_bytes, row_bytes },
            row_bytes,
            rows_left: rows,
            above: Vec::new(),
        }
    }
}

impl Peel for PngRows {
    fn next(
        &mut self,
        outer: &mut Source<'_>,
        offset: u64,
        inner: &mut Vec<u8>,
    ) -> io::Result<Option<Part>> {
        let filtered_len = self.row_bytes + 1;
        let most = self.rows_left.min(CHEAP_SEGMENT_BYTES.div_ceil(filtered_len).max(4));
        let bytes = outer.read_up_to(offset, most * filtered_len)?;
        let rows = bytes.len() / filtered_len;
        self.rows_left -= rows;
        imgz_jobs::check_available(4 * bytes.len())?;
        let part = Part::undo(self.wrap, &self.above, &bytes[..rows * filtered_len], inner);
        if part.is_some() {
            self.above = inner[inner.len() - self.row_bytes..].to_vec();
        }
        Ok(part)
    }
}
