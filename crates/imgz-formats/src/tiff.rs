//! TIFF and BigTIFF: every page and sub-page, in strips or tiles.

mod directory;
mod renew;

use std::ops::Range;

use imgz_layout::{Coding, Image, Packing, Part, Piece, Reason, Scan, Source, Span};
use imgz_raster::{ByteOrder, SampleType, Shape};
use imgz_recode::Scheme;
use imgz_transcode::{Fax, Jpeg, Rows, is_lossless_jpeg};

use crate::{Found, collect, shape};
use directory::{Directory, Tiff};
pub use renew::renew;

const WIDTH: u16 = 256;
const HEIGHT: u16 = 257;
const BITS_PER_SAMPLE: u16 = 258;
const COMPRESSION: u16 = 259;
const PHOTOMETRIC: u16 = 262;
const FILL_ORDER: u16 = 266;
const DESCRIPTION: u16 = 270;
const STRIP_OFFSETS: u16 = 273;
const SAMPLES_PER_PIXEL: u16 = 277;
const ROWS_PER_STRIP: u16 = 278;
const STRIP_BYTE_COUNTS: u16 = 279;
const PLANAR_CONFIGURATION: u16 = 284;
const T4_OPTIONS: u16 = 292;
const PREDICTOR: u16 = 317;
const TILE_WIDTH: u16 = 322;
const TILE_HEIGHT: u16 = 323;
const TILE_OFFSETS: u16 = 324;
const TILE_BYTE_COUNTS: u16 = 325;
const SAMPLE_FORMAT: u16 = 339;
const JPEG_TABLES: u16 = 347;
const SUBSAMPLING: u16 = 530;
const IMAGE_DEPTH: u16 = 32997;
/// MetaMorph's `UIC2Tag`, whose count is the number of planes.
const METAMORPH_PLANES: u16 = 33629;
/// A lossless JPEG's frame header lies within this many bytes of its start.
const JPEG_HEAD_BYTES: u64 = 1024;

/// Whether the file starts like a TIFF.
pub fn matches(head: &[u8]) -> bool {
    matches!(head, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

/// Finds the pages.
pub fn scan(source: &mut Source<'_>) -> Found {
    collect(source, |source, finds| {
        let mut tiff = Tiff::open(source)?;
        let mut planes = None;
        while let Some(directory) = tiff.next()? {
            if finds.found.is_empty() {
                let metamorph = directory.field(METAMORPH_PLANES).map(|field| field.count as usize);
                planes = imagej_planes(&mut tiff, &directory).or(metamorph);
            }
            let page = Page::read(&mut tiff, &directory);
            finds.push(page.and_then(|page| page.image(tiff.source, finds.room)))?;
        }
        // ImageJ and MetaMorph write a stack as one page, with the other planes straight after it.
        if let ([Ok(page)], Some(planes @ 2..)) = (&mut finds.found[..], planes) {
            *page = stack(page, planes, tiff.source.size())?;
            if page.shape.frames() < planes {
                return Err(Reason::Damaged);
            }
        }
        Ok(())
    })
}

/// The first tables that a page keeps apart from its JPEG strips or tiles.
pub fn jpeg_tables(source: &mut Source<'_>) -> Option<Vec<u8>> {
    let mut tiff = Tiff::open(source).ok()?;
    let field =
        std::iter::from_fn(|| tiff.next().ok()?).find_map(|page| page.field(JPEG_TABLES))?;
    Some(tiff.source.bytes(field.offset, field.count.min(1 << 16)).ok()?.to_vec())
}

/// Up to `planes` planes that start with `page`: as many as the file holds.
fn stack(page: &Image, planes: usize, file_len: u64) -> Scan<Image> {
    let (shape, range) = (page.shape, page.range());
    let Part { codings, pieces, .. } = &page.spans[0].parts[0];
    let piece = pieces[0];
    if !codings.is_empty()
        || piece != Piece::rows(shape, piece.height, piece.packing)
        || range.end.saturating_sub(range.start) != shape.byte_len() as u64
    {
        return Err(Reason::UnusualSamples);
    }
    let held = file_len.saturating_sub(range.start) / shape.byte_len() as u64;
    let shape = shape.with_frames(held.clamp(1, planes as u64) as usize)?;
    Ok(Image {
        indexed: page.indexed,
        ..Image::packed(shape, range.start..file_len, piece.packing)?
    })
}

fn imagej_planes(tiff: &mut Tiff<'_, '_>, directory: &Directory) -> Option<usize> {
    let field = directory.field(DESCRIPTION)?;
    let text =
        tiff.source.bytes(field.offset, field.count.min(4096)).ok()?.strip_prefix(b"ImageJ=")?;
    String::from_utf8_lossy(text)
        .lines()
        .find_map(|line| line.strip_prefix("images=")?.parse().ok())
}

/// What a directory says about its samples.
struct Page {
    shape: Shape,
    /// A strip or tile, with the channels of one plane.
    block: Shape,
    is_tiled: bool,
    /// Whether each stored byte has its bits in reverse order.
    is_reversed: bool,
    packing: Packing,
    compression: u64,
    /// Fax or lossless JPEG, whose plain data is whole samples.
    samples: Option<imgz_transcode::Scheme>,
    predictor: Option<Coding>,
    indexed: bool,
    blocks: Vec<Range<u64>>,
}

/// The tags of the blocks' offsets and sizes. Some tiled files use those meant for strips.
fn block_tags(directory: &Directory) -> (u16, u16) {
    if directory.field(TILE_OFFSETS).is_some() {
        (TILE_OFFSETS, TILE_BYTE_COUNTS)
    } else {
        (STRIP_OFFSETS, STRIP_BYTE_COUNTS)
    }
}

/// Whether the first block starts like lossless JPEG or JPEG-LS.
fn starts_lossless_jpeg(tiff: &mut Tiff<'_, '_>, directory: &Directory) -> bool {
    let Ok(Some(start)) = tiff.value(directory, block_tags(directory).0) else { return false };
    let len = tiff.source.size().saturating_sub(start).min(JPEG_HEAD_BYTES);
    tiff.source.bytes(start, len).is_ok_and(is_lossless_jpeg)
}

fn sample_type(format: u64, bits: u64) -> Scan<SampleType> {
    Ok(match (format, bits) {
        (2, 8) => SampleType::I8,
        (2, 16) => SampleType::I16,
        (2, 32) => SampleType::I32,
        (2, 64) => SampleType::I64,
        (3, 16) => SampleType::F16,
        (3, 32) => SampleType::F32,
        (3, 64) => SampleType::F64,
        (_, 1..=8) => SampleType::U8,
        (_, 9..=16) => SampleType::U16,
        (_, 17..=32) => SampleType::U32,
        (_, 64) => SampleType::U64,
        _ => return Err(Reason::UnusualSamples),
    })
}

impl Page {
    fn read(tiff: &mut Tiff<'_, '_>, directory: &Directory) -> Scan<Self> {
        let order = tiff.order;
        let is_lossless =
            tiff.value(directory, COMPRESSION)? == Some(7) && starts_lossless_jpeg(tiff, directory);
        let mut value =
            |tag, default| Ok::<_, Reason>(tiff.value(directory, tag)?.unwrap_or(default));
        let compression = match value(COMPRESSION, 1)? {
            known @ (1..=5 | 8 | 32773 | 32946) => known,
            7 if is_lossless => 7,
            6 | 7 | 33003..=33005 | 34712 | 34892 | 50002 | 52546 => {
                return Err(Reason::JpegFamily);
            }
            _ => return Err(Reason::OtherCompression),
        };
        let (width, height, channels) =
            (value(WIDTH, 0)?, value(HEIGHT, 0)?, value(SAMPLES_PER_PIXEL, 1)?);
        let (bits, photometric) = (value(BITS_PER_SAMPLE, 1)?, value(PHOTOMETRIC, 1)?);
        let is_planar = channels > 1 && value(PLANAR_CONFIGURATION, 1)? == 2;
        let stated_bits = bits;
        // A complex sample is two channels.
        let (format, bits, channels) = match value(SAMPLE_FORMAT, 1)? {
            5 | 6 if is_planar || value(PREDICTOR, 1)? != 1 => return Err(Reason::UnusualSamples),
            complex @ (5 | 6) => (complex - 3, bits / 2, channels.saturating_mul(2)),
            format => (format, bits, channels),
        };
        if value(IMAGE_DEPTH, 1)? > 1 {
            return Err(Reason::UnusualSamples);
        }
        let sample_type = sample_type(format, bits)?;
        let block_channels = if is_planar { 1 } else { channels };
        let is_tiled = directory.field(TILE_WIDTH).is_some();
        let block = match is_tiled {
            true => [value(TILE_WIDTH, 0)?, value(TILE_HEIGHT, 0)?, block_channels, 1],
            false => [width, value(ROWS_PER_STRIP, height)?.min(height), block_channels, 1],
        };
        let (page, block) =
            (shape([width, height, channels, 1], sample_type)?, shape(block, sample_type)?);
        let is_whole = bits == 8 * sample_type.size() as u64;
        let is_reversed = value(FILL_ORDER, 1)? == 2 && !is_lossless;
        let fax = |rows| {
            let (width, is_aligned) = (block.width(), compression == 2);
            Some(imgz_transcode::Scheme::Fax(Fax { width, rows, is_aligned, is_inverted: false }))
        };
        let samples = match compression {
            2..=4 if bits != 1 || block.channels() != 1 => return Err(Reason::UnusualSamples),
            3 if value(T4_OPTIONS, 0)? % 2 == 1 => fax(Rows::Tagged),
            2 | 3 => fax(Rows::OneDimensional),
            4 => fax(Rows::TwoDimensional),
            7 => Some(imgz_transcode::Scheme::Jpeg(Jpeg {
                sample_bytes: sample_type.size() as u8,
                is_signed: format == 2,
            })),
            _ => None,
        };
        let mut packing = match bits {
            _ if samples.is_some() => Packing::Whole(ByteOrder::Little),
            _ if is_whole => Packing::Whole(order),
            24 => Packing::Bits(24, order),
            _ => Packing::Bits(bits as u8, ByteOrder::Big),
        };
        let (size, row_bytes) = (sample_type.size(), block.row_len());
        // Only LZW and deflate take a predictor.
        let predictor =
            match if matches!(compression, 5 | 8 | 32946) { value(PREDICTOR, 1)? } else { 1 } {
                1 => None,
                2 if is_whole => {
                    Some(Coding::Difference { size, order, channels: block.channels(), row_bytes })
                }
                3 if is_whole => {
                    packing = Packing::Whole(ByteOrder::Big);
                    Some(Coding::FloatDifference { size, channels: block.channels(), row_bytes })
                }
                _ => return Err(Reason::UnusualSamples),
            };
        if tiff
            .values(directory, BITS_PER_SAMPLE)?
            .iter()
            .take(page.channels())
            .any(|&other| other != stated_bits)
            || (photometric == 6 && channels == 3 && tiff.values(directory, SUBSAMPLING)? != [1, 1])
        {
            return Err(Reason::UnusualSamples);
        }
        let (offsets, sizes) = block_tags(directory);
        let (offsets, sizes) = (tiff.values(directory, offsets)?, tiff.values(directory, sizes)?);
        let sizes = sizes.into_iter().chain(std::iter::repeat(0));
        let blocks = offsets
            .into_iter()
            .zip(sizes)
            .map(|(start, len)| start..start.saturating_add(len))
            .collect();
        Ok(Self {
            shape: page,
            block,
            is_tiled,
            is_reversed,
            packing,
            compression,
            samples,
            predictor,
            indexed: photometric == 3,
            blocks,
        })
    }

    /// The page as an image, unless it has more than `room` strips or tiles.
    fn image(mut self, source: &mut Source<'_>, room: usize) -> Scan<Image> {
        let (shape, block) = (self.shape, self.block);
        let (across, down) =
            (shape.width().div_ceil(block.width()), shape.height().div_ceil(block.height()));
        let planes = shape.channels() / block.channels();
        if self.blocks.len() < across * down * planes {
            return Err(Reason::Damaged);
        }
        self.blocks.truncate(across * down * planes);
        if self.blocks.len() > room {
            return Err(Reason::OverLimit);
        }
        let apart = planes > 1 && !Image::can_interleave(shape);
        if apart {
            self.shape = Shape::new(shape.width(), shape.height(), 1, shape.sample_type())?
                .with_frames(planes)?;
        }
        let row = Piece::rows(block, 1, self.packing).aligned(1);

        // Each part's `y` counts from the top of the raster until its span is known.
        let mut parts = Vec::with_capacity(self.blocks.len());
        for (n, range) in self.blocks.iter().enumerate() {
            let (x, y, plane) =
                (n % across * block.width(), n / across % down * block.height(), n / across / down);
            let (width, height) =
                (block.width().min(shape.width() - x), block.height().min(shape.height() - y));
            let (y, channel) = if apart { (plane * shape.height() + y, 0) } else { (y, plane) };
            parts.push(self.part(
                source,
                range.clone(),
                Piece { x, y, channel, width, height, ..row },
            )?);
        }
        let in_order = parts.windows(2).all(|pair| pair[0].range.end <= pair[1].range.start);
        let adjacent = parts.windows(2).all(|pair| pair[0].range.end == pair[1].range.start);
        let streams = planes == 1 || apart;
        let image = if self.compression == 1
            && !self.is_tiled
            && !self.is_reversed
            && streams
            && adjacent
        {
            Image::strided(self.shape, parts[0].range.start..source.size(), row)?
        } else {
            Image::new(
                self.shape,
                spans(parts, if streams && in_order { across } else { usize::MAX }),
            )
        };
        Ok(Image { indexed: self.indexed, ..image })
    }

    fn part(&self, source: &mut Source<'_>, range: Range<u64>, piece: Piece) -> Scan<Part> {
        let fill: Vec<_> = self.is_reversed.then_some(Coding::ReverseBits).into_iter().collect();
        let scheme = match self.compression {
            _ if range.start == 0 => return Err(Reason::UnusualSamples),
            1 => return Ok(Part { codings: fill, ..Part::plain(range.start, piece) }),
            // A stream starts with the clear code, 256, which shows the order of its bits.
            5 if !self.is_reversed
                && matches!(source.bytes(range.start, 2)?, [0, second] if second & 1 == 1) =>
            {
                Scheme::GifLzw { code_size: 8 }
            }
            5 => Scheme::TiffLzw,
            32773 => Scheme::PackBits { row_bytes: piece.row_bits / 8 },
            _ => Scheme::Zlib,
        };
        let coding = self.samples.map_or(Coding::Stream(scheme), Coding::Samples);
        let codings = fill.into_iter().chain([coding]).chain(self.predictor.clone());
        let mut part = Part::coded(range, codings.collect(), vec![piece]);
        if self.is_tiled {
            part.trail = Piece { height: self.block.height() - piece.height, ..piece }.byte_len();
        }
        Ok(part)
    }
}

/// Groups parts into spans of whole rows: `count` parts at a time, or all of them.
fn spans(parts: Vec<Part>, count: usize) -> Vec<Span> {
    let (mut parts, mut spans) = (parts.into_iter().peekable(), Vec::new());
    while let Some(top) = parts.peek().map(|part| part.pieces[0].y) {
        let mut span = Span { rows: 0, parts: parts.by_ref().take(count).collect() };
        span.parts.sort_by_key(|part| part.range.start);
        for piece in span.parts.iter_mut().flat_map(|part| &mut part.pieces) {
            piece.y -= top;
            span.rows = span.rows.max(piece.y + piece.height);
        }
        spans.push(span);
    }
    spans
}
