//! GIF: each frame's rectangle of palette indices, as it is stored and not as it is shown.

use imgz_layout::{Coding, Image, Packing, Part, Piece, Reason, Scan, Source};
use imgz_raster::{ByteOrder, SampleType};
use imgz_recode::Scheme;

use crate::{Found, collect, shape};

/// The first row and the step of each interlace pass.
const PASSES: [(usize, usize); 4] = [(0, 8), (4, 8), (2, 4), (1, 2)];

/// Whether the file starts like a GIF.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(b"GIF87a") || head.starts_with(b"GIF89a")
}

fn palette_len(flags: u64) -> u64 {
    if flags & 0x80 == 0 { 0 } else { 6 << (flags & 7) }
}

/// The position of the empty sub-block that ends those from `offset` on.
fn end_of_blocks(source: &mut Source<'_>, mut offset: u64) -> Scan<u64> {
    loop {
        match source.bytes(offset, 1)?[0] {
            0 => return Ok(offset),
            len => offset += 1 + u64::from(len),
        }
    }
}

/// Finds the frames.
pub fn scan(source: &mut Source<'_>) -> Found {
    collect(source, |source, found| {
        let mut offset = 13 + palette_len(source.number(10, 1, ByteOrder::Little)?);
        loop {
            let mut field = |at, len| source.number(offset + at, len, ByteOrder::Little);
            match field(0, 1)? {
                0x21 => offset = end_of_blocks(source, offset + 2)? + 1,
                0x2c => {
                    let (size, flags) = ([field(5, 2)?, field(7, 2)?, 1, 1], field(9, 1)?);
                    let code_size = field(10 + palette_len(flags), 1)? as u8;
                    let start = offset + 11 + palette_len(flags);
                    let end = end_of_blocks(source, start)?;
                    found.push(frame(size, flags & 0x40 != 0, code_size, start..end))?;
                    offset = end + 1;
                }
                // Some writers leave a spare block terminator.
                0 => offset += 1,
                0x3b => return Ok(()),
                _ => return Err(Reason::Damaged),
            }
        }
    })
}

fn frame(
    size: [u64; 4],
    interlaced: bool,
    code_size: u8,
    range: std::ops::Range<u64>,
) -> Scan<Image> {
    let shape = shape(size, SampleType::U8)?;
    let passes = if interlaced { &PASSES[..] } else { &[(0, 1)] };
    let pieces = passes.iter().filter(|&&(y, _)| y < shape.height()).map(|&(y, step_y)| {
        let rows = (shape.height() - y).div_ceil(step_y);
        Piece { y, step_y, ..Piece::rows(shape, rows, Packing::Whole(ByteOrder::Little)) }
    });
    let codings = vec![Coding::GifBlocks, Coding::Stream(Scheme::GifLzw { code_size })];
    Ok(Image {
        indexed: true,
        ..Image::single(shape, Part::coded(range, codings, pieces.collect()))
    })
}
