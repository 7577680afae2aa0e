//! MRC2014 and CCP4 maps. Sections are frames.

use imgz_layout::{Image, Packing, Piece, Reason, Scan, Source};
use imgz_meaning::{Axis, Described, Picture};
use imgz_raster::{ByteOrder, SampleType};

use crate::{Found, fields, only, shape, text};

const HEADER_LEN: u64 = 1024;

/// Whether the file starts like an MRC file.
pub fn matches(head: &[u8]) -> bool {
    matches!(head.get(208..212), Some(b"MAP " | b"MAP\0"))
}

/// Finds the map.
pub fn scan(source: &mut Source<'_>) -> Found {
    vec![image(source)]
}

fn byte_order(source: &mut Source<'_>) -> Scan<ByteOrder> {
    // Writers often leave the machine stamp empty. Read in the wrong order, a mode is huge.
    let is_big =
        source.bytes(212, 1)? == [0x11] || source.number(12, 4, ByteOrder::Little)? > 0xffff;
    Ok(if is_big { ByteOrder::Big } else { ByteOrder::Little })
}

fn image(source: &mut Source<'_>) -> Scan<Image> {
    let order = byte_order(source)?;
    let mut word = |number: u64| source.number(4 * number, 4, order);
    let (width, height, sections, mode, extended_len) =
        (word(0)?, word(1)?, word(2)?, word(3)?, word(23)?);
    let (sample_type, channels) = match mode {
        0 => (SampleType::I8, 1),
        1 => (SampleType::I16, 1),
        2 => (SampleType::F32, 1),
        3 => (SampleType::I16, 2),
        4 => (SampleType::F32, 2),
        6 => (SampleType::U16, 1),
        12 => (SampleType::F16, 1),
        16 => (SampleType::U8, 3),
        101 => (SampleType::U8, 1),
        _ => return Err(Reason::UnusualSamples),
    };
    let shape = shape([width, height, channels, sections], sample_type)?;
    let packing =
        if mode == 101 { Packing::Bits(4, ByteOrder::Little) } else { Packing::Whole(order) };
    Image::strided(
        shape,
        HEADER_LEN + extended_len..source.size(),
        Piece::rows(shape, 1, packing).aligned(1),
    )
}

/// Each field's name, its first word, its number of words, and whether those are floats.
const FIELDS: [(&str, u64, u64, bool); 14] = [
    ("n", 0, 3, false),
    ("mode", 3, 1, false),
    ("nstart", 4, 3, false),
    ("m", 7, 3, false),
    ("cella", 10, 3, true),
    ("cellb", 13, 3, true),
    ("map", 16, 3, false),
    ("dmin", 19, 1, true),
    ("dmax", 20, 1, true),
    ("dmean", 21, 1, true),
    ("ispg", 22, 1, false),
    ("nversion", 27, 1, false),
    ("origin", 49, 3, true),
    ("rms", 54, 1, true),
];

/// Describes the map as mrcfile gives it.
pub fn describe(source: &mut Source<'_>) -> Described {
    let (mut picture, order) = (Picture::of_image(image(source)?), byte_order(source)?);
    for (name, word, count, is_float) in FIELDS {
        let sample_type = if is_float { SampleType::F32 } else { SampleType::I32 };
        picture
            .header
            .insert(name.into(), fields::numbers(source, 4 * word, count, sample_type, order)?);
    }
    let labels = source.number(220, 4, order)?.min(10);
    picture
        .header
        .insert("label".into(), source.bytes(224, 80 * labels)?.chunks(80).map(text).collect());
    let (header, sections) = (picture.header.clone(), picture.raster.frames());
    let depth = header["m"][2].as_u64().unwrap_or(0) as usize;
    picture.set_frame_axes(Axis::frames(&match header["ispg"].as_u64() {
        Some(0) if sections == 1 => vec![],
        Some(401..=630) if depth > 0 && sections.is_multiple_of(depth) => {
            vec![('Q', sections / depth), ('Z', depth)]
        }
        _ => vec![('Z', sections)],
    }));
    for (index, name) in ["X", "Y", "Z"].into_iter().enumerate() {
        // The cell is measured along the crystal's axes, which columns, rows and sections map onto.
        let axis = header["map"][index]
            .as_u64()
            .filter(|axis| (1..=3).contains(axis))
            .map_or(index, |axis| axis as usize - 1);
        let voxel = header["cella"][axis]
            .as_f64()
            .zip(header["m"][axis].as_f64())
            .map(|(len, count)| len / count);
        picture.set_spacing(name, voxel, Some("angstrom"));
    }
    if picture.raster.channels() == 2 {
        picture.make_complex()?;
    }
    picture.dtype = picture.dtype.with_order(order);
    only(picture)
}
