//! MRC2014 and CCP4 maps. Sections are frames.

use imgz_layout::{Image, Packing, Piece, Reason, Scan, Source};
use imgz_raster::{ByteOrder, SampleType};

use crate::{Found, shape};

const HEADER_LEN: u64 = 1024;

/// Whether the file starts like an MRC file.
pub fn matches(head: &[u8]) -> bool {
    matches!(head.get(208..212), Some(b"MAP " | b"MAP\0"))
}

/// Finds the map.
pub fn scan(source: &mut Source<'_>) -> Found {
    vec![image(source)]
}

fn image(source: &mut Source<'_>) -> Scan<Image> {
    // Writers often leave the machine stamp empty. Read in the wrong order, a mode is huge.
    let is_big =
        source.bytes(212, 1)? == [0x11] || source.number(12, 4, ByteOrder::Little)? > 0xffff;
    let order = if is_big { ByteOrder::Big } else { ByteOrder::Little };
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
