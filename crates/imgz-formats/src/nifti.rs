//! Single-file NIfTI-1 and NIfTI-2. Axes beyond the second become frames.

use imgz_layout::{Image, Packing, Reason, Scan, Source};
use imgz_raster::{ByteOrder, SampleType};

use crate::{Found, product, shape};

/// The size of the header, which is its first field, and the byte order that this shows.
fn version(head: &[u8]) -> Option<(u32, ByteOrder)> {
    let first = *head.first_chunk()?;
    let readings = [
        (u32::from_le_bytes(first), ByteOrder::Little),
        (u32::from_be_bytes(first), ByteOrder::Big),
    ];
    readings.into_iter().find(|&(len, _)| {
        (len == 348 && head.get(344..348) == Some(b"n+1\0"))
            || (len == 540 && head.get(4..8) == Some(b"n+2\0"))
    })
}

/// Whether the file starts like NIfTI.
pub fn matches(head: &[u8]) -> bool {
    version(head).is_some()
}

/// Finds the volume.
pub fn scan(source: &mut Source<'_>) -> Found {
    vec![image(source)]
}

fn image(source: &mut Source<'_>) -> Scan<Image> {
    let (header_len, order) = version(source.head(348)).ok_or(Reason::Damaged)?;
    let file_len = source.size();
    let mut field = |offset, len| source.number(offset, len, order);
    let (datatype, start, axes_at, axis_len) = match header_len {
        348 => (field(70, 2)?, (f32::from_bits(field(108, 4)? as u32) as u64).max(352), 40, 2),
        _ => (field(12, 2)?, field(168, 8)?, 16, 8),
    };
    let axes =
        (1..=field(axes_at, axis_len)?.min(7)).map(|n| field(axes_at + n * axis_len, axis_len));
    // The reference library reads an axis of length 0 as 1, and some writers rely on that.
    let axes = axes.map(|len| len.map(|len| len.max(1)));
    let [width, height, ref frames @ ..] = axes.collect::<Scan<Vec<_>>>()?[..] else {
        return Err(Reason::NoImage);
    };
    let (sample_type, channels) = match datatype {
        2 => (SampleType::U8, 1),
        4 => (SampleType::I16, 1),
        8 => (SampleType::I32, 1),
        16 => (SampleType::F32, 1),
        32 => (SampleType::F32, 2),
        64 => (SampleType::F64, 1),
        128 => (SampleType::U8, 3),
        256 => (SampleType::I8, 1),
        512 => (SampleType::U16, 1),
        768 => (SampleType::U32, 1),
        1024 => (SampleType::I64, 1),
        1280 => (SampleType::U64, 1),
        1792 => (SampleType::F64, 2),
        2304 => (SampleType::U8, 4),
        _ => return Err(Reason::UnusualSamples),
    };
    Image::packed(
        shape([width, height, channels, product(frames)], sample_type)?,
        start..file_len,
        Packing::Whole(order),
    )
}
