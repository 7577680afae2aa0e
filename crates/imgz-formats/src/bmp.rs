//! BMP, with the headers of Windows and OS/2.

use imgz_layout::{Coding, Image, Packing, Part, Piece, Reason, Scan, Source};
use imgz_meaning::{Alpha, Colour, Conversion, Described, Picture};
use imgz_raster::{ByteOrder, Orientation, SampleType};

use crate::{Found, only, shape};

/// Whether the file starts like a BMP.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(b"BM") && matches!(head.get(14..18), Some([12..=124, 0, 0, 0]))
}

/// Finds the image.
pub fn scan(source: &mut Source<'_>) -> Found {
    vec![image(source)]
}

fn image(source: &mut Source<'_>) -> Scan<Image> {
    let file_len = source.size();
    let mut field = |offset, len| source.number(offset, len, ByteOrder::Little);
    let (room, header_len) = (field(10, 4)?..file_len, field(14, 4)?);
    let (width, height, depth) = match header_len {
        12 => (field(18, 2)?, field(20, 2)? as i32, field(24, 2)?),
        _ => (field(18, 4)?, field(22, 4)? as i32, field(28, 2)?),
    };
    let compression = if header_len >= 20 { field(30, 4)? } else { 0 };
    let masks = match (compression, depth) {
        (0, 16) => vec![0x7c00, 0x3e0, 0x1f],
        (0, _) | (1, 8) => Vec::new(),
        (3 | 6, 16 | 32) => {
            let count = if header_len >= 56 || compression == 6 { 4 } else { 3 };
            let masks = (0..count).map(|n| field(54 + 4 * n, 4).map(|mask| mask as u32));
            let mut masks = masks.collect::<Scan<Vec<_>>>()?;
            if masks[..3].contains(&0) {
                return Err(Reason::UnusualSamples);
            }
            masks.retain(|&mask| mask != 0);
            masks
        }
        (4, 0) => return Err(Reason::JpegFamily),
        _ => return Err(Reason::OtherCompression),
    };
    let (channels, sample_type, packing) = match (depth, &masks[..]) {
        (1 | 2 | 4, _) => (1, SampleType::U8, Packing::Bits(depth as u8, ByteOrder::Big)),
        (8, _) => (1, SampleType::U8, Packing::Whole(ByteOrder::Little)),
        (24, _) => (3, SampleType::U8, Packing::Bgr),
        (32, [] | [0xff_0000, 0xff00, 0xff, 0xff00_0000]) => (4, SampleType::U8, Packing::Bgr),
        (64, _) => (4, SampleType::U16, Packing::Whole(ByteOrder::Little)),
        (16 | 32, [_, ..]) => {
            let widest = masks
                .iter()
                .map(|mask| mask.ilog2() + 1 - mask.trailing_zeros())
                .max()
                .unwrap_or(0);
            let sample_type = [SampleType::U8, SampleType::U16, SampleType::U32]
                [usize::from(widest > 8) + usize::from(widest > 16)];
            let all = std::array::from_fn(|channel| masks.get(channel).copied().unwrap_or(0));
            (masks.len() as u64, sample_type, Packing::Fields(depth as u8 / 8, all))
        }
        _ => return Err(Reason::UnusualSamples),
    };
    let shape = shape([width, height.unsigned_abs().into(), channels, 1], sample_type)?;
    let image = if compression == 1 {
        let codings = vec![Coding::BmpRle { width: shape.width() }];
        Image::single(
            shape,
            Part::coded(room, codings, vec![Piece::rows(shape, shape.height(), packing)]),
        )
    } else {
        Image::strided(shape, room, Piece::rows(shape, 1, packing).aligned(4))?
    };
    Ok(Image {
        orientation: if height > 0 { Orientation::BottomUp } else { Orientation::Upright },
        indexed: depth <= 8,
        ..image
    })
}

/// Describes the image: palette indices, or colours on the full scale without unused bytes.
pub fn describe(source: &mut Source<'_>) -> Described {
    let image = image(source)?;
    let (packing, is_indexed) = (image.spans[0].parts[0].pieces[0].packing, image.indexed);
    let mut picture = Picture::of_image(image);
    let mut field = |offset, len| source.number(offset, len, ByteOrder::Little);
    let (start, header_len) = (field(10, 4)?, field(14, 4)?);
    let [compression, colours] = [(20, 30), (36, 46)]
        .map(|(least, at)| if header_len < least { Ok(0) } else { field(at, 4) });
    let (stored, entry_len) = (picture.stored, if header_len == 12 { 3 } else { 4 });
    let has_profile = header_len == 124 && field(70, 4)? == u64::from(u32::from_be_bytes(*b"MBED"));
    let profile =
        has_profile.then(|| Ok::<_, Reason>((14 + field(126, 4)?, field(130, 4)?))).transpose()?;
    match packing {
        _ if is_indexed => {
            let room = (start.saturating_sub(14 + header_len) / entry_len).min(256);
            let count =
                Some(colours?).filter(|&count| count > 0).map_or(room, |count| count.min(room));
            let entries =
                source.bytes(14 + header_len, count * entry_len)?.chunks(entry_len as usize);
            picture.look.colour =
                Colour::palette(entries.map(|entry| [entry[2], entry[1], entry[0], 255]));
        }
        Packing::Fields(_, masks) => {
            let whites = masks.map(|mask| {
                mask.checked_shr(mask.trailing_zeros())
                    .map_or(1, |mask| u32::MAX >> mask.leading_zeros())
            });
            picture.convert(
                Conversion::Stretch(whites),
                stored.sample_type(),
                stored.channels(),
            )?;
        }
        Packing::Bgr if stored.channels() == 4 && compression? == 0 => {
            picture.convert(Conversion::Stretch([255; 4]), SampleType::U8, 3)?;
            picture.look.alpha = Alpha::None;
        }
        Packing::Bgr => {}
        _ => return Err("its samples are 64-bit linear fixed point".into()),
    }
    picture.look.is_for_screens = true;
    picture.look.profile =
        profile.and_then(|(offset, len)| Some(source.bytes(offset, len).ok()?.into()));
    only(picture)
}
