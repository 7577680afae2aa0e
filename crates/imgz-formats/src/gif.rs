//! GIF: each frame's rectangle of palette indices is an image.

use imgz_layout::{Coding, Image, Packing, Part, Piece, Reason, Scan, Source};
use imgz_meaning::{Cel, Colour, Described, Disposal, Page, Picture};
use imgz_raster::{ByteOrder, SampleType};
use imgz_recode::Scheme;

use crate::{Found, collect, only, shape};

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

/// Where a frame's descriptor starts, and its graphic control's data if it has any.
type Places = (u64, Option<u64>);

fn each_frame(
    source: &mut Source<'_>,
    take: &mut dyn FnMut(Scan<Image>, Places) -> Scan<()>,
) -> Scan<()> {
    let (mut offset, mut control) =
        (13 + palette_len(source.number(10, 1, ByteOrder::Little)?), None);
    loop {
        let mut field = |at, len| source.number(offset + at, len, ByteOrder::Little);
        match field(0, 1)? {
            0x21 => {
                control = if field(1, 1)? == 0xf9 && field(2, 1)? >= 4 {
                    Some(offset + 3)
                } else {
                    control
                };
                offset = end_of_blocks(source, offset + 2)? + 1;
            }
            0x2c => {
                let (size, flags) = ([field(5, 2)?, field(7, 2)?, 1, 1], field(9, 1)?);
                let code_size = field(10 + palette_len(flags), 1)? as u8;
                let start = offset + 11 + palette_len(flags);
                let end = end_of_blocks(source, start)?;
                take(
                    frame(size, flags & 0x40 != 0, code_size, start..end),
                    (offset, control.take()),
                )?;
                offset = end + 1;
            }
            // Some writers leave a spare block terminator.
            0 => offset += 1,
            0x3b => return Ok(()),
            _ => return Err(Reason::Damaged),
        }
    }
}

/// Finds the frames.
pub fn scan(source: &mut Source<'_>) -> Found {
    collect(source, |source, found| each_frame(source, &mut |image, _| found.push(image)))
}

/// Describes the frames as a browser shows them. A lone frame that fills the screen stays indices.
pub fn describe(source: &mut Source<'_>) -> Described {
    let (mut frames, room) = (Vec::new(), source.max_pieces());
    let ended = each_frame(source, &mut |image, places| {
        frames.push((image, places));
        if frames.len() > room { Err(Reason::OverLimit) } else { Ok(()) }
    });
    // Browsers show the whole frames of a file that ends badly.
    if ended == Err(Reason::OverLimit) || frames.is_empty() {
        return Err(ended.err().unwrap_or(Reason::NoImage).into());
    }
    let (mut cels, mut delays) = (Vec::new(), Vec::new());
    for (image, (descriptor, control)) in frames {
        let mut field = |at, len| source.number(at, len, ByteOrder::Little);
        let [flags, delay_low, delay_high, transparent] =
            (control.map_or(Ok(0), |at| field(at, 4))? as u32).to_le_bytes();
        let place = [field(descriptor + 1, 2)? as usize, field(descriptor + 3, 2)? as usize];
        let (start, len) = match palette_len(field(descriptor + 9, 1)?) {
            0 => (13, palette_len(field(10, 1)?)),
            len => (descriptor + 10, len),
        };
        let mut colours: Vec<_> = source
            .bytes(start, len)?
            .as_chunks()
            .0
            .iter()
            .map(|&[red, green, blue]| [red, green, blue, 255])
            .collect();
        if colours.is_empty() {
            colours.extend((0..=255).map(|grey| [grey, grey, grey, 255]));
        }
        if flags & 1 == 1 {
            colours.resize(colours.len().max(usize::from(transparent) + 1), [0, 0, 0, 255]);
            colours[usize::from(transparent)][3] = 0;
        }
        let mut picture = match image {
            Err(Reason::NoImage) => None,
            image => Some(Picture::of_image(image?)),
        };
        picture
            .iter_mut()
            .for_each(|picture| picture.look.colour = Colour::palette(colours.iter().copied()));
        let disposal = match flags >> 2 & 7 {
            2 => Disposal::Clear,
            3 | 4 => Disposal::Previous,
            _ => Disposal::Keep,
        };
        cels.push(Cel { picture, place, blends: true, disposal });
        delays.push(10 * u32::from(u16::from_le_bytes([delay_low, delay_high])));
    }
    // The screen grows to hold the first frame.
    let mut size = [
        source.number(6, 2, ByteOrder::Little)?,
        source.number(8, 2, ByteOrder::Little)?,
        4,
        cels.len() as u64,
    ];
    let first = cels[0]
        .picture
        .as_ref()
        .map_or([0; 2], |first| [first.raster.width(), first.raster.height()]);
    (0..2).for_each(|axis| size[axis] = size[axis].max((cels[0].place[axis] + first[axis]) as u64));
    let mut picture = match &cels[..] {
        [Cel { picture: Some(only), .. }] if first.map(|len| len as u64) == size[..2] => {
            only.clone()
        }
        _ => Picture::new(shape(size, SampleType::U8)?, vec![Page::Animation(cels)]),
    };
    picture.axes.iter_mut().filter(|axis| axis.name == "Q").for_each(|axis| axis.name = "T".into());
    picture.header.insert("duration".into(), delays.into());
    only(picture)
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
