//! An image that a binary table holds in compressed tiles: the FITS standard 4.0, section 10.1.

use std::collections::HashMap;
use std::ops::Range;

use imgz_layout::{Coding, Image, Packing, Part, Piece, Reason, Scan, Source, Span};
use imgz_meaning::{Dither, Quantised};
use imgz_raster::{ByteOrder, SampleType, Shape};
use imgz_transcode::{Rice, Scheme};

use super::sample_type;
use crate::{fields, product, shape};

/// Rows of small tiles are gathered into spans of about this many bytes of samples.
const SPAN_BYTES: usize = 512 << 10;
/// A table has at most 999 columns, each with a few keywords.
const MAX_KEYWORDS: usize = 8192;

/// The values of a header's keywords that describe columns and tiles.
#[derive(Default)]
pub struct Keywords(HashMap<String, String>);

impl Keywords {
    pub fn add(&mut self, key: &[u8], value: &[u8]) {
        if matches!(key, [b'T' | b'Z', ..]) && self.0.len() < MAX_KEYWORDS {
            let value = String::from_utf8_lossy(value).trim_matches(['\'', ' ']).to_uppercase();
            self.0.entry(String::from_utf8_lossy(key).into()).or_insert(value);
        }
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    fn number<T: std::str::FromStr>(&self, key: &str, default: Option<T>) -> Scan<T> {
        self.text(key).map_or(default, |text| text.parse().ok()).ok_or(Reason::Damaged)
    }

    /// The values of `stem` 1, `stem` 2 and so on.
    fn series(&self, stem: &str) -> impl Iterator<Item = &str> {
        (1..).map_while(move |n| self.text(&format!("{stem}{n}")))
    }

    /// A parameter of the compression.
    fn parameter(&self, name: &str, default: u8) -> Scan<u8> {
        let index = self.series("ZNAME").position(|other| other == name);
        index.map_or(Ok(default), |index| self.number(&format!("ZVAL{}", index + 1), None))
    }

    /// Where in a row the column of this name lies, and its form without the count.
    fn column(&self, wanted: &str) -> Option<(u64, &[u8])> {
        let mut offset = 0u64;
        for (name, form) in self.series("TTYPE").zip(self.series("TFORM")) {
            let kind = form.trim_start_matches(|digit: char| digit.is_ascii_digit());
            let count = form[..form.len() - kind.len()].parse().unwrap_or(1);
            let bits = match kind.as_bytes() {
                kind if name == wanted => return Some((offset, kind)),
                [b'X', ..] => 1,
                [b'L' | b'B' | b'A', ..] => 8,
                [b'I', ..] => 16,
                [b'J' | b'E', ..] => 32,
                [b'K' | b'D' | b'C' | b'P', ..] => 64,
                [b'M' | b'Q', ..] => 128,
                _ => break,
            };
            offset = offset.saturating_add(product(&[count, bits]).div_ceil(8));
        }
        None
    }

    /// Where in a row the descriptor of its tile lies, and the size of each of its two numbers.
    fn descriptor(&self) -> Scan<(u64, u64)> {
        match self.column("COMPRESSED_DATA") {
            Some((offset, [b'P', b'B', ..])) => Ok((offset, 4)),
            Some((offset, [b'Q', b'B', ..])) => Ok((offset, 8)),
            _ => Err(Reason::UnusualSamples),
        }
    }

    /// The image's size and a tile's, as width, height and frames.
    fn sizes(&self) -> Scan<[[u64; 3]; 2]> {
        let (mut image, mut tile) = ([1u64; 3], [1u64; 3]);
        let axes: usize = self.number("ZNAXIS", None)?;
        for axis in 0..axes {
            let len = self.number(&format!("ZNAXIS{}", axis + 1), None)?;
            let default = if axis == 0 { len } else { 1 };
            let step = self.number(&format!("ZTILE{}", axis + 1), Some(default))?.min(len);
            // A tile's frames must be neighbours among the raster's.
            if axis > 2 && (step > 1 || !image[2].is_multiple_of(tile[2])) {
                return Err(Reason::UnusualSamples);
            }
            image[axis.min(2)] = product(&[image[axis.min(2)], len]);
            tile[axis.min(2)] = product(&[tile[axis.min(2)], step]);
        }
        if axes < 2 { Err(Reason::NoImage) } else { Ok([image, tile]) }
    }

    /// The type of the stored values. Floats that were quantised are stored as integers.
    fn sample_type(&self) -> Scan<SampleType> {
        let is_scaled =
            self.series("TTYPE").any(|name| name == "ZSCALE") || self.0.contains_key("ZSCALE");
        match self.number("ZBITPIX", None)? {
            ..0 if is_scaled && self.text("ZQUANTIZ") != Some("NONE") => Ok(SampleType::I32),
            bitpix => sample_type(bitpix),
        }
    }
}

/// The bytes of each of a table's `count` tiles.
fn tile_ranges(
    source: &mut Source<'_>,
    keywords: &Keywords,
    start: u64,
    [row_len, count]: [u64; 2],
) -> Scan<Vec<Range<u64>>> {
    let (offset, size) = keywords.descriptor()?;
    let heap = start.saturating_add(keywords.number("THEAP", Some(product(&[row_len, count])))?);
    let ranges = (0..count).map(|row| {
        let at = start.saturating_add(product(&[row, row_len])).saturating_add(offset);
        let len = source.number(at, size, ByteOrder::Big)?;
        let first = heap.saturating_add(source.number(at + size, size, ByteOrder::Big)?);
        Ok(first..first.saturating_add(len))
    });
    ranges.collect()
}

/// The image in the table at `start`, whose `axes` are its bytes in a row and its rows, unless it
/// needs more than `room` pieces.
pub fn image(
    source: &mut Source<'_>,
    keywords: &Keywords,
    start: u64,
    axes: &[u64],
    room: usize,
) -> Scan<Image> {
    let (is_rice, is_shuffled) = match keywords.text("ZCMPTYPE") {
        Some("RICE_1" | "RICE_ONE") => (true, false),
        Some("GZIP_1") => (false, false),
        Some("GZIP_2") => (false, true),
        _ => return Err(Reason::OtherCompression),
    };
    let ([size, tile], mut sample_type) = (keywords.sizes()?, keywords.sample_type()?);
    let raster = |sample_type| shape([size[0], size[1], 1, size[2]], sample_type);
    raster(sample_type)?;
    let counts: [u64; 3] = std::array::from_fn(|axis| size[axis].div_ceil(tile[axis].max(1)));
    let &[row_len, count] = axes else { return Err(Reason::Damaged) };
    if tile.contains(&0) || count != product(&counts) {
        return Err(Reason::Damaged);
    } else if product(&[count, tile[2], if is_shuffled { 8 } else { 1 }]) > room as u64 {
        return Err(Reason::OverLimit);
    }
    let ranges = tile_ranges(source, keywords, start, [row_len, count])?;
    let coding = if is_rice {
        Coding::Samples(Scheme::Rice(Rice {
            sample_bytes: sample_type.size() as u8,
            coded_bytes: keywords.parameter("BYTEPIX", 4)?,
            block: keywords.parameter("BLOCKSIZE", 32)?,
        }))
    } else {
        // Old versions of CFITSIO widen short integers. A member ends with its plain length.
        let widened_len = (product(&tile).saturating_mul(4) as u32).to_le_bytes();
        if sample_type.size() < 4
            && *source.coded_bytes(ranges[0].end.saturating_sub(4), 4) == widened_len
        {
            sample_type = SampleType::I32;
        }
        Coding::Gzip
    };
    let packings = match is_shuffled {
        true => (0..sample_type.size() as u8).rev().map(Packing::Byte).collect(),
        false => vec![Packing::Whole(if is_rice { ByteOrder::Little } else { ByteOrder::Big })],
    };
    let tiles =
        Tiles { shape: raster(sample_type)?, tile: tile.map(|len| len as usize), coding, packings };
    Ok(Image::new(tiles.shape, tiles.spans(ranges)?))
}

/// How the tiles of the intact table at `start` were quantised.
pub fn quantised(
    source: &mut Source<'_>,
    keywords: &Keywords,
    start: u64,
    axes: &[u64],
) -> Scan<Quantised> {
    let &[row_len, count] = axes else { return Err(Reason::Damaged) };
    // A tile that could not be quantised lies in another column, which is not read.
    if tile_ranges(source, keywords, start, [row_len, count])?.iter().any(Range::is_empty) {
        return Err(Reason::UnusualSamples);
    }
    let mut number = |row: u64, name: &str, default: f64| match keywords.column(name) {
        Some((offset, form)) => {
            let sample_type = match form {
                [b'D', ..] => SampleType::F64,
                [b'E', ..] => SampleType::F32,
                [b'J', ..] => SampleType::I32,
                _ => return Err(Reason::UnusualSamples),
            };
            let place = (start + row * row_len).saturating_add(offset);
            fields::numbers(source, place, 1, sample_type, ByteOrder::Big)?
                .as_f64()
                .ok_or(Reason::Damaged)
        }
        None => keywords.number(name, Some(default)),
    };
    let tiles = (0..count).map(|row| {
        Ok([
            number(row, "ZSCALE", 1.0)?,
            number(row, "ZZERO", 0.0)?,
            number(row, "ZBLANK", f64::NAN)?,
        ])
    });
    Ok(Quantised {
        tiles: tiles.collect::<Scan<_>>()?,
        sizes: keywords.sizes()?.map(|size| size.map(|len| len as usize)),
        dither: match keywords.text("ZQUANTIZ") {
            Some("SUBTRACTIVE_DITHER_1") => Dither::Subtractive,
            Some("SUBTRACTIVE_DITHER_2") => Dither::KeepsZero,
            _ => Dither::None,
        },
        seed: keywords.number::<u16>("ZDITHER0", Some(1))?.into(),
    })
}

/// How an image is cut up, and how each tile is coded.
struct Tiles {
    shape: Shape,
    tile: [usize; 3],
    coding: Coding,
    /// A tile's plain data holds all its samples in each of these, in turn.
    packings: Vec<Packing>,
}

impl Tiles {
    fn spans(&self, ranges: Vec<Range<u64>>) -> Scan<Vec<Span>> {
        let (shape, [width, height, depth]) = (self.shape, self.tile);
        let (mut ranges, mut parts, mut spans, mut top) =
            (ranges.into_iter(), Vec::new(), Vec::new(), 0);
        for frame in (0..shape.frames()).step_by(depth) {
            let frames = frame..shape.frames().min(frame + depth);
            for y in (0..shape.height()).step_by(height) {
                let height = height.min(shape.height() - y);
                for (x, range) in (0..shape.width()).step_by(width).zip(&mut ranges) {
                    let plane =
                        Shape::new(width.min(shape.width() - x), height, 1, shape.sample_type())?;
                    let pieces = self.packings.iter().flat_map(|&packing| {
                        let tops = frames.clone().map(|frame| frame * shape.height() + y - top);
                        tops.map(move |y| Piece { x, y, ..Piece::rows(plane, height, packing) })
                    });
                    // A tile that could not be quantised lies in another column.
                    if !range.is_empty() {
                        parts.push(Part::coded(range, vec![self.coding.clone()], pieces.collect()));
                    }
                }
                let bottom = (frames.end - 1) * shape.height() + y + height;
                let is_whole = frames.len() == 1 || y + height == shape.height();
                let is_last = ranges.len() == 0;
                if is_whole && (is_last || (bottom - top) * shape.row_len() >= SPAN_BYTES) {
                    if !parts.is_empty() {
                        parts.sort_by_key(|part: &Part| part.range.start);
                        spans.push(Span { rows: bottom - top, parts: std::mem::take(&mut parts) });
                        top = bottom;
                    } else if is_last {
                        spans.last_mut().ok_or(Reason::UnusualSamples)?.rows += bottom - top;
                    }
                }
            }
        }
        Ok(spans)
    }
}
