//! What a JPEG file's segments say of its picture. Its coefficients are the JPEG coder's business.

use imgz_layout::{Reason, Scan, Source};
use imgz_meaning::{Alpha, Colour, Conversion, Described, JpegBlocks, Page, Picture};
use imgz_raster::SampleType;

use crate::{only, shape, tiff};

const START_OF_SCAN: u8 = 0xda;
/// The segments of the first picture lie within this much of the file.
const HEAD_BYTES: usize = 4 << 20;

/// Splits off the next segment's marker and body.
fn take_segment<'a>(bytes: &mut &'a [u8]) -> Scan<(u8, &'a [u8])> {
    let start = bytes.windows(2).position(|pair| matches!(pair, [0xff, 0xc0..=0xcf | 0xda..=0xfe]));
    let [_, marker, high, low, ref rest @ ..] = bytes[start.ok_or(Reason::Damaged)?..] else {
        return Err(Reason::Damaged);
    };
    *bytes = rest;
    let len = usize::from(u16::from_be_bytes([high, low])).saturating_sub(2);
    Ok((marker, bytes.split_off(..len).ok_or(Reason::Damaged)?))
}

/// Describes the first picture.
pub fn describe(source: &mut Source<'_>) -> Described {
    let whole = 0..source.size();
    let head = source.coded_bytes(0, HEAD_BYTES);
    let (mut bytes, mut frame, mut profile, mut exif) = (&head[..], None, Vec::new(), None);
    loop {
        match take_segment(&mut bytes)? {
            (START_OF_SCAN, _) => break,
            (0xc0..=0xc2, &[8, y1, y0, x1, x0, components, ..]) => {
                frame = Some([
                    u16::from_be_bytes([x1, x0]),
                    u16::from_be_bytes([y1, y0]),
                    components.into(),
                    1,
                ]);
            }
            (0xc0..=0xc3 | 0xc5..=0xc7 | 0xc9..=0xcb | 0xcd..=0xcf | 0xf7, _) => {
                return Err(
                    "it is 12-bit, lossless or arithmetic JPEG, which imgz does not decode".into(),
                );
            }
            (0xe1, body) if exif.is_none() => exif = body.strip_prefix(b"Exif\0\0"),
            (0xe2, body) => profile.extend(
                body.strip_prefix(b"ICC_PROFILE\0")
                    .and_then(|part| part.get(2..))
                    .unwrap_or_default(),
            ),
            _ => {}
        }
    }
    let raster = shape(frame.ok_or(Reason::Damaged)?.map(u64::from), SampleType::U8)?;
    let blocks = JpegBlocks {
        size: [raster.width(), raster.height()],
        streams: vec![vec![whole]],
        tables: None,
        is_rgb: false,
    };
    let mut picture = Picture::new(raster, vec![Page::Jpeg(blocks)]);
    if raster.channels() == 4 {
        picture.look.colour = Colour::Cmyk;
        // Adobe's programs store the inks inverted, and every reader has followed them.
        picture.conversion = Conversion::Flip(0xff);
    }
    picture.look.alpha = Alpha::None;
    picture.look.profile = (!profile.is_empty()).then(|| profile.into());
    if let Some(exif) = exif {
        tiff::add_exif(&mut picture, exif);
    }
    only(picture)
}
