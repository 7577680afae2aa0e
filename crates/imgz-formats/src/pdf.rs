//! The streams of a PDF file (ISO 32000, section 7.3.8), found by their keywords.
//!
//! The table of cross-references is not read, so files with updates or a damaged table work too.

use imgz_layout::{
    Coding, Holds, Image, MAX_SPAN_BYTES, Member, MemberKind, Members, Packing, Part, Piece,
    Reason, Scan, Source,
};
use imgz_raster::ByteOrder::Big;
use imgz_raster::{SampleType, Shape};
use imgz_recode::{Cutter, Scheme};
use memchr::memmem;

use crate::shape;

/// The longest dictionary that is looked through, which holds a palette too.
const MAX_DICTIONARY_BYTES: u64 = 8 << 10;
const SEARCH_BYTES: usize = 16 << 10;
/// Smaller images, such as the glyphs of a font, are not worth a raster.
const LEAST_PIXELS: u64 = 1024;

/// Whether the file starts like a PDF.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(b"%PDF-")
}

/// Starts at the first stream.
pub fn open(source: &mut Source<'_>) -> Scan<Box<dyn Members>> {
    let tail = source.size().saturating_sub(MAX_DICTIONARY_BYTES);
    if memmem::find(source.bytes_up_to(tail, MAX_DICTIONARY_BYTES as usize), b"/Encrypt ").is_some()
    {
        return Err(Reason::Encrypted);
    }
    Ok(Box::new(Pdf { offset: 0 }))
}

struct Pdf {
    offset: u64,
}

/// Where `word` next occurs.
fn find(source: &mut Source<'_>, mut offset: u64, word: &[u8]) -> Option<u64> {
    loop {
        let bytes = source.bytes_up_to(offset, SEARCH_BYTES);
        match memmem::find(bytes, word) {
            Some(at) => return Some(offset + at as u64),
            None if bytes.len() < SEARCH_BYTES => return None,
            None => offset += (SEARCH_BYTES - word.len()) as u64,
        }
    }
}

/// A stream's dictionary as names, numbers and brackets. Nested ones count as part of it.
struct Dictionary<'a>(Vec<&'a [u8]>);

impl<'a> Dictionary<'a> {
    fn of(mut text: &'a [u8]) -> Self {
        let (ends_word, mut words) =
            (|byte: &u8| byte.is_ascii_whitespace() || b"/[]<>()".contains(byte), Vec::new());
        while let [first, rest @ ..] = text.trim_ascii_start() {
            let len = match *first != b'/' && ends_word(first) {
                true => 0,
                false => rest.iter().position(ends_word).unwrap_or(rest.len()),
            };
            let (word, rest) = text.trim_ascii_start().split_at(1 + len);
            words.push(word);
            text = rest;
        }
        Self(words)
    }

    /// The words from a key's value on.
    fn value(&self, key: &str) -> &[&'a [u8]] {
        self.0.iter().position(|word| *word == key.as_bytes()).map_or(&[], |at| &self.0[at + 1..])
    }

    /// A number, unless it is absent or lies in another object.
    fn number(&self, key: &str) -> Option<u64> {
        match self.value(key) {
            [_, _, b"R", ..] | [] => None,
            [number, ..] => str::from_utf8(number).ok()?.parse().ok(),
        }
    }

    /// A name, or the words of an array.
    fn names(&self, key: &str) -> &[&'a [u8]] {
        match self.value(key) {
            [b"[", items @ ..] => items.split(|word| *word == b"]").next().unwrap_or_default(),
            value => &value[..value.len().min(1)],
        }
    }
}

impl Members for Pdf {
    fn next(&mut self, source: &mut Source<'_>) -> Scan<Option<(Member, Holds)>> {
        while let Some(keyword) = find(source, self.offset, b"stream") {
            let before = self.offset.max(keyword.saturating_sub(MAX_DICTIONARY_BYTES));
            self.offset = keyword + 6;
            let start = match source.bytes_up_to(self.offset, 2) {
                b"\r\n" => self.offset + 2,
                [b'\n' | b'\r', ..] => self.offset + 1,
                _ => continue,
            };
            let text = source.bytes(before, keyword - before)?;
            if !text.trim_ascii_end().ends_with(b">>") {
                continue;
            }
            let text = text[memmem::rfind(text, b" obj").unwrap_or(0)..].to_vec();
            let dictionary = Dictionary::of(&text);
            let stated = dictionary.number("/Length").map(|len| start.saturating_add(len));
            let stated = stated.filter(|&end| {
                source.bytes_up_to(end, 12).trim_ascii_start().starts_with(b"endstream")
            });
            self.offset =
                stated.or_else(|| find(source, start, b"endstream")).ok_or(Reason::Damaged)?;
            let data = start..self.offset;
            let holds = source.within(data.clone(), |data| holds(data, &dictionary));
            let (size, range) = (data.end - data.start, data.clone());
            return Ok(Some((
                Member {
                    name: Vec::new(),
                    kind: MemberKind::Other,
                    size,
                    range,
                    data,
                    reason: None,
                },
                holds,
            )));
        }
        Ok(None)
    }
}

fn holds(data: &mut Source<'_>, dictionary: &Dictionary<'_>) -> Holds {
    let size = dictionary.number("/Width").zip(dictionary.number("/Height"));
    let size = size.filter(|&(width, height)| width.saturating_mul(height) >= LEAST_PIXELS);
    let mut image =
        |is_deflated| size.and_then(|size| image(data, dictionary, size, is_deflated).ok());
    match dictionary.names("/Filter") {
        [] => image(false).map_or(Holds::File, |image| Holds::Image(Ok(image))),
        [b"/FlateDecode"] => {
            image(true).map_or(Holds::Deflated(Scheme::Zlib), |image| Holds::Image(Ok(image)))
        }
        [b"/FlateDecode", ..] => Holds::Deflated(Scheme::Zlib),
        [b"/DCTDecode" | b"/JPXDecode"] => Holds::Bytes(Some(Reason::JpegFamily)),
        _ => Holds::Bytes(size.map(|_| Reason::OtherCompression)),
    }
}

fn image(
    data: &mut Source<'_>,
    dictionary: &Dictionary<'_>,
    (width, height): (u64, u64),
    is_deflated: bool,
) -> Scan<Image> {
    let is_mask = dictionary.names("/ImageMask") == [b"true"];
    let (sample_type, packing) =
        match if is_mask { Some(1) } else { dictionary.number("/BitsPerComponent") } {
            Some(bits @ (1 | 2 | 4)) => (SampleType::U8, Packing::Bits(bits as u8, Big)),
            Some(8) => (SampleType::U8, Packing::Whole(Big)),
            Some(16) => (SampleType::U16, Packing::Whole(Big)),
            _ => return Err(Reason::UnusualSamples),
        };
    let predictor = dictionary.number("/Predictor").filter(|_| is_deflated).unwrap_or(1);
    let rows = |shape: Shape| Piece::rows(shape, shape.height(), packing).aligned(1);
    let with = |channels| shape([width, height, channels, 1], sample_type);
    let space = dictionary.names("/ColorSpace").first().copied().unwrap_or_default();
    let shape = match space {
        _ if is_mask => with(1)?,
        b"/DeviceGray" | b"/CalGray" | b"/Indexed" | b"/Separation" => with(1)?,
        b"/DeviceRGB" | b"/CalRGB" | b"/Lab" => with(3)?,
        b"/DeviceCMYK" => with(4)?,
        // The colour space lies in another object, but the length of the data shows its channels.
        _ => {
            let len = if is_deflated { plain_len(data)? } else { data.size() };
            let len = len.saturating_sub(if predictor >= 10 { height } else { 0 });
            let mut shapes = (1..=4).rev().filter_map(|channels| with(channels).ok());
            shapes.find(|&shape| rows(shape).byte_len() as u64 <= len).ok_or(Reason::Damaged)?
        }
    };
    let (piece, range) = (rows(shape), 0..data.size());
    let image = match is_deflated {
        true => Image::single(
            shape,
            Part::coded(range, codings(predictor, shape, piece, dictionary)?, vec![piece]),
        ),
        false => Image::strided(shape, range, Piece { height: 1, ..piece })?,
    };
    image.check(data.size())?;
    Ok(Image { indexed: space == b"/Indexed", ..image })
}

fn codings(
    predictor: u64,
    shape: Shape,
    piece: Piece,
    dictionary: &Dictionary<'_>,
) -> Scan<Vec<Coding>> {
    let (size, channels, row_bytes) =
        (shape.sample_type().size(), shape.channels(), piece.row_bits / 8);
    let [colours, bits, columns] = [("/Colors", 1), ("/BitsPerComponent", 8), ("/Columns", 1)]
        .map(|(key, default)| dictionary.number(key).unwrap_or(default));
    let pixel_bits = colours.saturating_mul(bits);
    let predictor = match predictor {
        1 => None,
        _ if pixel_bits.saturating_mul(columns).div_ceil(8) != row_bytes as u64 => {
            return Err(Reason::UnusualSamples);
        }
        2 if bits >= 8 => Some(Coding::Difference { size, order: Big, channels, row_bytes }),
        10..=15 => Some(Coding::PngFilters {
            pixel_bytes: pixel_bits.div_ceil(8) as usize,
            passes: vec![(row_bytes, shape.height())],
        }),
        _ => return Err(Reason::UnusualSamples),
    };
    Ok([Coding::Stream(Scheme::Zlib)].into_iter().chain(predictor).collect())
}

/// The length of a zlib stream's plain data.
fn plain_len(data: &mut Source<'_>) -> Scan<u64> {
    let (mut stream, mut cutter, mut len) =
        (data.bytes(0, data.size())?, Cutter::new(Scheme::Zlib), 0);
    while len <= MAX_SPAN_BYTES {
        let segment = cutter.cut(stream, true, 1 << 20).ok().flatten().ok_or(Reason::Damaged)?;
        (stream, len) = (&stream[segment.stream().len()..], len + segment.plain().len());
        if segment.is_last() {
            return Ok(len as u64);
        }
    }
    Err(Reason::OverLimit)
}
