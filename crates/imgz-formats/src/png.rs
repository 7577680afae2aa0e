//! PNG and APNG: the image, and each further frame's rectangle as it is stored.

mod meaning;

use std::ops::Range;

use imgz_layout::{Coding, Image, Packing, Part, Piece, Reason, Scan, Source};
use imgz_raster::ByteOrder::Big;
use imgz_raster::{SampleType, Shape};
use imgz_recode::{Recoder, Scheme};

use crate::{Found, collect, renew_zlib, shape};
pub use meaning::describe;

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// The first column and row, and the steps across and down, of each interlace pass.
const ADAM7: [[usize; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];

/// Whether the file starts like a PNG.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(SIGNATURE)
}

/// The type of the chunk at `offset`, and where the next one starts.
fn chunk(source: &mut Source<'_>, offset: u64) -> Scan<([u8; 4], u64)> {
    let head = source.number(offset, 8, Big)?;
    Ok(((head as u32).to_be_bytes(), offset + 12 + (head >> 32)))
}

/// Finds the images.
pub fn scan(source: &mut Source<'_>) -> Found {
    collect(source, |source, found| {
        let mut offset = SIGNATURE.len() as u64;
        let (&[depth, colour, 0, 0, interlace @ (0 | 1)], true) =
            (&source.bytes(24, 5)?.to_vec()[..], chunk(source, offset)?.0 == *b"IHDR")
        else {
            return Err(Reason::Damaged);
        };
        let canvas = [source.number(16, 4, Big)?, source.number(20, 4, Big)?];
        let mut frame = canvas;
        loop {
            let (kind, mut end) = chunk(source, offset)?;
            match &kind {
                b"IEND" => return Ok(()),
                b"fcTL" => {
                    frame =
                        [source.number(offset + 12, 4, Big)?, source.number(offset + 16, 4, Big)?]
                }
                b"IDAT" | b"fdAT" => {
                    while let Some((_, next)) =
                        chunk(source, end).ok().filter(|next| next.0 == kind)
                    {
                        end = next;
                    }
                    let size = if kind == *b"IDAT" { canvas } else { frame };
                    found.push(image(size, depth, colour, interlace == 1, offset..end))?;
                }
                _ => {}
            }
            offset = end;
        }
    })
}

fn image(
    [width, height]: [u64; 2],
    depth: u8,
    colour: u8,
    interlaced: bool,
    range: Range<u64>,
) -> Scan<Image> {
    let channels = match (colour, depth) {
        (0, 1 | 2 | 4 | 8 | 16) | (3, 1 | 2 | 4 | 8) => 1,
        (4, 8 | 16) => 2,
        (2, 8 | 16) => 3,
        (6, 8 | 16) => 4,
        _ => return Err(Reason::Damaged),
    };
    let shape = shape(
        [width, height, channels, 1],
        if depth == 16 { SampleType::U16 } else { SampleType::U8 },
    )?;
    let packing = if depth < 8 { Packing::Bits(depth, Big) } else { Packing::Whole(Big) };
    let mut pieces = Vec::new();
    for &[x, y, step_x, step_y] in if interlaced { &ADAM7[..] } else { &[[0, 0, 1, 1]] } {
        let (width, height) = (
            shape.width().saturating_sub(x).div_ceil(step_x),
            shape.height().saturating_sub(y).div_ceil(step_y),
        );
        // A pass without pixels has no rows, and so no filter bytes.
        if let Ok(pass) = Shape::new(width, height, shape.channels(), shape.sample_type()) {
            pieces.push(Piece {
                x,
                y,
                step_x,
                step_y,
                ..Piece::rows(pass, height, packing).aligned(1)
            });
        }
    }
    let filters = Coding::PngFilters {
        pixel_bytes: (shape.channels() * usize::from(depth)).div_ceil(8),
        passes: pieces.iter().map(|piece| (piece.row_bits / 8, piece.height)).collect(),
    };
    let codings = vec![Coding::PngChunks, Coding::Stream(Scheme::Zlib), filters];
    Ok(Image { indexed: colour == 3, ..Image::single(shape, Part::coded(range, codings, pieces)) })
}

/// Whether every chunk stays true if the image data is deflated afresh. One that is not marked as
/// safe to copy may depend on that data (PNG section 14.2), as Apple's `iDOT` and signatures do.
fn may_renew(source: &mut Source<'_>) -> bool {
    const INDEPENDENT: [&[u8; 4]; 21] = [
        b"IHDR", b"PLTE", b"IDAT", b"tRNS", b"cHRM", b"gAMA", b"iCCP", b"sBIT", b"sRGB", b"cICP",
        b"mDCV", b"cLLI", b"bKGD", b"hIST", b"sPLT", b"tIME", b"acTL", b"fcTL", b"fdAT", b"pCAL",
        b"sCAL",
    ];
    let mut offset = SIGNATURE.len() as u64;
    while let Ok((kind, next)) = chunk(source, offset) {
        if !kind[3].is_ascii_lowercase() && !INDEPENDENT.contains(&&kind) {
            return kind == *b"IEND";
        }
        offset = next;
    }
    false
}

/// The same file with its image data deflated afresh, or `None` if that could lose anything. Every
/// other chunk stays as it is, and so does the number of `fdAT` chunks, as they are numbered.
pub fn renew(source: &mut Source<'_>) -> Option<Vec<u8>> {
    if !may_renew(source) {
        return None;
    }
    let images = scan(source).into_iter().collect::<Scan<Vec<_>>>().ok()?;
    let file = source.bytes(0, source.size()).ok()?;
    let (mut out, mut position, mut recoder) = (Vec::new(), 0, Recoder::default());
    for image in images {
        let range = image.range().start as usize..image.range().end as usize;
        out.extend_from_slice(&file[position..range.start]);
        position = range.end;
        let (mut chunks, mut heads, mut stream) = (file.get(range)?, Vec::new(), Vec::new());
        while let Some((len, rest)) = chunks.split_first_chunk() {
            let (body, rest) = rest.split_at_checked(4 + u32::from_be_bytes(*len) as usize)?;
            let (head, data) =
                body.split_at_checked(if body.starts_with(b"fdAT") { 8 } else { 4 })?;
            chunks = rest.strip_prefix(&crc32fast::hash(body).to_be_bytes())?;
            if heads.is_empty() || head.len() == 8 {
                heads.push(head);
            }
            stream.extend_from_slice(data);
        }
        let stream = renew_zlib(&mut recoder, &stream)?;
        let mut pieces = stream.chunks(stream.len().div_ceil(heads.len()));
        for head in heads {
            let body = [head, pieces.next().unwrap_or_default()].concat();
            out.extend((body.len() as u32 - 4).to_be_bytes());
            out.extend_from_slice(&body);
            out.extend(crc32fast::hash(&body).to_be_bytes());
        }
    }
    out.extend_from_slice(&file[position..]);
    Some(out)
}
