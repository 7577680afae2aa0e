//! A page's strips or tiles as the spans of an image.

use std::ops::Range;

use imgz_layout::{Coding, Image, Part, Piece, Reason, Scan, Source, Span};
use imgz_raster::{Region, Shape};
use imgz_recode::Scheme;

use super::page::{Codec, PALETTE, Page};

impl Page {
    /// The number of blocks across, down, through the slices and through the planes.
    fn grid(&self) -> [usize; 4] {
        let Self { shape, block, .. } = self;
        [
            shape.width().div_ceil(block.width()),
            shape.height().div_ceil(block.height()),
            shape.frames().div_ceil(block.frames()),
            shape.channels() / block.channels(),
        ]
    }

    /// Each block's bytes, its plane and its place.
    fn placed_blocks(&self) -> impl Iterator<Item = (Range<u64>, usize, Region)> {
        let (Self { shape, block, .. }, [across, down, deep, planes]) = (self, self.grid());
        self.blocks.iter().take(across * down * deep * planes).enumerate().map(move |(n, range)| {
            let (x, y) = (n % across * block.width(), n / across % down * block.height());
            let frame = n / across / down % deep * block.frames();
            let region = Region::new(
                x,
                y,
                block.width().min(shape.width() - x),
                block.height().min(shape.height() - y),
            );
            (
                range.clone(),
                n / across / down / deep,
                region.with_frames(frame..shape.frames().min(frame.saturating_add(block.frames()))),
            )
        })
    }

    /// The tiles that a sparse file leaves out.
    pub fn holes(&self) -> Vec<Region> {
        self.placed_blocks()
            .filter(|(range, ..)| range.start == 0)
            .map(|(.., region)| region)
            .collect()
    }

    /// Whether its planes are too large to bring together, and so are the frames of its image.
    pub fn is_by_planes(&self) -> bool {
        self.is_planar && !Image::can_interleave(self.shape)
    }

    /// The page as an image, unless it has more than `room` pieces.
    pub fn image(&self, source: &mut Source<'_>, room: usize) -> Scan<Image> {
        let codec = self.codec.as_ref().map_err(|&reason| reason)?;
        let (mut shape, [across, down, deep, planes]) = (self.shape, self.grid());
        let count = across * down * deep * planes;
        if self.blocks.len() < count {
            return Err(Reason::Damaged);
        } else if count.saturating_mul(self.block.frames()) > room {
            return Err(Reason::OverLimit);
        }
        let (slices, is_by_planes) = (shape.frames(), self.is_by_planes());
        if is_by_planes {
            shape = Shape::new(shape.width(), shape.height(), 1, shape.sample_type())?
                .with_frames(planes * slices)?;
        }
        let row = Piece::rows(self.block, 1, codec.packing).aligned(1);

        // Each piece's `y` counts from the top of the raster until its span is known.
        let mut parts = Vec::with_capacity(count);
        for (range, plane, region) in self.placed_blocks() {
            let (first, channel) = if is_by_planes { (plane * slices, 0) } else { (0, plane) };
            let piece = |frame| {
                let y = (first + frame) * shape.height() + region.y();
                Piece {
                    x: region.x(),
                    y,
                    channel,
                    width: region.width(),
                    height: region.height(),
                    ..row
                }
            };
            parts.push(self.part(codec, source, range, region.frames().map(piece).collect())?);
        }
        let is_present = |part: &&Part| part.range.start > 0;
        let ranges = Vec::from_iter(parts.iter().filter(is_present).map(|part| &part.range));
        let in_order = ranges.windows(2).all(|pair| pair[0].end <= pair[1].start);
        let is_one_run =
            ranges.len() == count && ranges.windows(2).all(|pair| pair[0].end == pair[1].start);
        let streams = planes == 1 || is_by_planes;
        let image = if streams && is_one_run && !self.is_tiled && parts[0].codings.is_empty() {
            Image::strided(shape, parts[0].range.start..source.size(), row)?
        } else {
            let band = if self.block.frames() > 1 { across * down } else { across };
            Image::new(shape, spans(parts, if streams && in_order { band } else { usize::MAX })?)
        };
        Ok(Image { indexed: self.photometric == PALETTE, ..image })
    }

    fn part(
        &self,
        codec: &Codec,
        source: &mut Source<'_>,
        mut range: Range<u64>,
        pieces: Vec<Piece>,
    ) -> Scan<Part> {
        let piece = pieces[0];
        // Pieces follow one another, so only a tile's last slice may have rows to spare.
        if pieces.len() > 1 && piece.height < self.block.height()
            || range.start == 0 && self.is_planar
        {
            return Err(Reason::UnusualSamples);
        }
        let len = piece.byte_len().saturating_mul(pieces.len());
        let scheme = match self.compression {
            1 => None,
            // A stream starts with the clear code, 256, which shows the order of its bits.
            5 if !codec.is_reversed
                && range.start > 0
                && matches!(source.bytes(range.start, 2)?, [0, second] if second & 1 == 1) =>
            {
                Some(Scheme::GifLzw { code_size: 8 })
            }
            5 => Some(Scheme::TiffLzw),
            32773 => Some(Scheme::PackBits { row_bytes: piece.row_bits / 8 }),
            _ => Some(Scheme::Zlib),
        };
        if scheme.is_none() {
            range.end = range.start.saturating_add(len as u64);
        }
        let coding = codec.samples.map(Coding::Samples).or(scheme.map(Coding::Stream));
        let codings =
            [codec.is_reversed.then_some(Coding::ReverseBits), coding, codec.predictor.clone()];
        let mut part = Part::coded(range, codings.into_iter().flatten().collect(), pieces);
        if self.is_tiled && scheme.is_some() {
            part.trail = Piece { height: self.block.height() * self.block.frames(), ..piece }
                .byte_len()
                - len;
        }
        Ok(part)
    }
}

/// Groups parts into spans of whole rows: `count` parts at a time, or all of them. Rows that a sparse
/// file leaves out altogether go with a neighbouring span.
fn spans(parts: Vec<Part>, count: usize) -> Scan<Vec<Span>> {
    let (mut parts, mut spans, mut top, mut bottom) =
        (parts.into_iter().peekable(), Vec::new(), 0, 0);
    while parts.peek().is_some() {
        let mut parts = Vec::from_iter(parts.by_ref().take(count));
        let pieces = parts.iter().flat_map(|part| &part.pieces);
        bottom = pieces.map(|piece| piece.y + piece.height).fold(bottom, usize::max);
        parts.retain(|part| part.range.start > 0);
        parts.sort_by_key(|part| part.range.start);
        parts.iter_mut().flat_map(|part| &mut part.pieces).for_each(|piece| piece.y -= top);
        if !parts.is_empty() {
            spans.push(Span { rows: bottom - top, parts });
            top = bottom;
        }
    }
    spans.last_mut().ok_or(Reason::UnusualSamples)?.rows += bottom - top;
    Ok(spans)
}
