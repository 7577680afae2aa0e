//! The layout of the pixel data: native (PS3.5 section 8.1) or in fragments (annexes A.4 and G).

use std::ops::Range;

use imgz_layout::{Coding, Image, Packing, Part, Piece, Reason, Scan, Source, Span};
use imgz_raster::{ByteOrder, Shape};
use imgz_recode::Scheme;
use imgz_transcode::Jpeg;

use crate::attributes::Attributes;
use crate::elements::{Element, ITEM, Syntax};

const RLE_HEADER_LEN: u64 = 64;
const ITEM_HEAD_LEN: u64 = 8;
pub(crate) const JPEG_START: &[u8] = &[0xff, 0xd8, 0xff];

/// How each frame is coded. Only JPEG may take several fragments for one.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Encapsulation {
    Plain,
    Rle,
    Deflate,
    /// Lossless JPEG or JPEG-LS.
    Jpeg,
}

pub(crate) fn image(
    source: &mut Source<'_>,
    syntax: Syntax,
    element: &Element,
    attributes: &Attributes,
    encapsulation: Option<Encapsulation>,
) -> Scan<Image> {
    let image = match encapsulation {
        Some(encapsulation) => fragments(source, syntax, element.value, attributes, encapsulation),
        None => {
            let room = element.value..source.size().min(element.value + element.len.unwrap_or(0));
            // Big-endian words hold small samples in the reverse order.
            if syntax.order == ByteOrder::Big && attributes.bits <= 8 && element.vr == Some(*b"OW")
            {
                native(room.clone(), syntax.order, attributes)
                    .map(|image| image.under(Coding::SwapPairs, room.clone(), room.start))
            } else {
                native(room, syntax.order, attributes)
            }
        }
    };
    Ok(Image { indexed: attributes.indexed, ..image? })
}

fn packing(attributes: &Attributes, order: ByteOrder) -> Packing {
    if attributes.bits.is_multiple_of(8) {
        Packing::Whole(order)
    } else {
        Packing::Bits(attributes.bits as u8, ByteOrder::Little)
    }
}

fn native(room: Range<u64>, order: ByteOrder, attributes: &Attributes) -> Scan<Image> {
    let (mut frame, packing) = (attributes.frame, packing(attributes, order));
    let frames_in = |frame: Shape| {
        let bits = Piece::rows(frame, 1, packing).row_bits as u128 * frame.height() as u128;
        usize::try_from(u128::from(room.end.saturating_sub(room.start)) * 8 / bits)
            .unwrap_or(usize::MAX)
    };
    if attributes.subsampled && frame.channels() == 3 && frames_in(frame) < attributes.frames {
        frame = Shape::new(frame.width() / 2, frame.height(), 4, frame.sample_type())?;
    }
    // The length tells the number of frames better than the attribute does, but the padding to an
    // even length could pass for tiny frames.
    let frames = if frame.byte_len() <= 16 {
        frames_in(frame).min(attributes.frames)
    } else {
        frames_in(frame)
    };
    let shape = frame.with_frames(frames).map_err(|_| Reason::Damaged)?;
    if attributes.planar {
        Image::planar(shape, room, packing)
    } else {
        Image::packed(shape, room, packing)
    }
}

/// The data of the items from `offset` on, without the table of offsets that comes first.
pub(crate) fn fragment_ranges(
    source: &mut Source<'_>,
    syntax: Syntax,
    mut offset: u64,
) -> Scan<Vec<Range<u64>>> {
    let mut ranges = Vec::new();
    while let Ok(Element { tag: ITEM, value, len: Some(len), .. }) = syntax.element(source, offset)
    {
        offset = value + len;
        if ranges.len() > source.max_pieces() {
            return Err(Reason::OverLimit);
        }
        ranges.extend((offset <= source.size()).then_some(value..offset));
    }
    Ok(ranges.into_iter().skip(1).collect())
}

fn fragments(
    source: &mut Source<'_>,
    syntax: Syntax,
    offset: u64,
    attributes: &Attributes,
    encapsulation: Encapsulation,
) -> Scan<Image> {
    let frame = attributes.frame;
    let whole = Piece::rows(frame, frame.height(), packing(attributes, ByteOrder::Little));
    let plane = Shape::new(frame.width(), frame.height(), 1, frame.sample_type())?;
    let plane = Piece::rows(plane, frame.height(), whole.packing);
    let pieces = match attributes.planar {
        true => (0..frame.channels()).map(|channel| Piece { channel, ..plane }).collect(),
        false => vec![whole],
    };
    let mut spans: Vec<Span> = Vec::new();
    let fragments = fragment_ranges(source, syntax, offset)?;
    let count = fragments.len();
    // No frame has more pieces than a pixel has bytes.
    if count > source.max_pieces() / (frame.row_len() / frame.width()) {
        return Err(Reason::OverLimit);
    }
    for Range { start: value, end: offset } in fragments {
        let parts = match encapsulation {
            Encapsulation::Plain => vec![Part::coded(value..offset, Vec::new(), pieces.clone())],
            Encapsulation::Deflate => {
                vec![Part::coded(
                    value..offset,
                    vec![Coding::Stream(Scheme::Deflate)],
                    pieces.clone(),
                )]
            }
            Encapsulation::Jpeg => match spans.last_mut() {
                Some(span)
                    if attributes.frames == 1
                        || count != attributes.frames
                            && *source.coded_bytes(value, 3) != *JPEG_START =>
                {
                    extend(&mut span.parts[0], offset);
                    continue;
                }
                _ => vec![jpeg(value..offset, frame)],
            },
            Encapsulation::Rle => segments(source, value..offset, frame, whole)?,
        };
        spans.push(Span { rows: frame.height(), parts });
    }
    Ok(Image::new(frame.with_frames(spans.len()).map_err(|_| Reason::Damaged)?, spans))
}

/// A JPEG stream gives whole pixels of whole bytes, whatever the attributes say of planes and bits.
fn jpeg(fragment: Range<u64>, frame: Shape) -> Part {
    let sample_type = frame.sample_type();
    let jpeg = Jpeg { sample_bytes: sample_type.size() as u8, is_signed: sample_type.is_signed() };
    let piece = Piece::rows(frame, frame.height(), Packing::Whole(ByteOrder::Little));
    Part::coded(fragment, vec![Coding::Samples(imgz_transcode::Scheme::Jpeg(jpeg))], vec![piece])
}

/// Adds the next fragment, which ends at `end`, to a frame.
fn extend(frame: &mut Part, end: u64) {
    if frame.codings[0] != Coding::DicomItems {
        frame.codings.insert(0, Coding::DicomItems);
        frame.range.start -= ITEM_HEAD_LEN;
    }
    frame.range.end = end;
}

/// An RLE frame has a segment for each byte of each channel, highest byte first.
fn segments(
    source: &mut Source<'_>,
    fragment: Range<u64>,
    frame: Shape,
    whole: Piece,
) -> Scan<Vec<Part>> {
    let size = frame.sample_type().size();
    let count = frame.channels() * size;
    let header = source.bytes(fragment.start, RLE_HEADER_LEN)?.as_chunks().0;
    let word = |n: usize| u64::from(u32::from_le_bytes(header[n]));
    if count >= header.len() || word(0) != count as u64 {
        return Err(Reason::Damaged);
    }
    let plane = Shape::new(frame.width(), frame.height(), 1, frame.sample_type())?;
    let parts = (0..count).map(|n| {
        let end = if n + 1 < count { fragment.start + word(n + 2) } else { fragment.end };
        let packing = if matches!(whole.packing, Packing::Bits(1, _)) {
            whole.packing
        } else {
            Packing::Byte((size - 1 - n % size) as u8)
        };
        let piece = Piece { channel: n / size, ..Piece::rows(plane, frame.height(), packing) };
        let coding = Coding::Stream(Scheme::PackBits { row_bytes: piece.row_bits / 8 });
        Part::coded(fragment.start + word(n + 1)..end, vec![coding], vec![piece])
    });
    Ok(parts.collect())
}
