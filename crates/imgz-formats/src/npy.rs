//! NumPy's NPY, in C and Fortran order.
//!
//! A last axis of up to 4 is taken as channels. Of the others, the two that vary fastest in the
//! file make a frame.

use imgz_layout::{Facing, Image, Packing, Reason, Scan, Source};
use imgz_raster::{ByteOrder, SampleType};

use crate::{Found, product, shape};

/// Whether the file starts like NPY.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(b"\x93NUMPY")
}

/// Finds the array.
pub fn scan(source: &mut Source<'_>) -> Found {
    vec![image(source)]
}

/// What follows `key` in the header's dictionary.
fn value<'a>(header: &'a str, key: &str) -> Scan<&'a str> {
    let after_key = header.split_once(key).and_then(|(_, rest)| rest.split_once(':'));
    Ok(after_key.ok_or(Reason::Damaged)?.1.trim_start())
}

fn image(source: &mut Source<'_>) -> Scan<Image> {
    let width = if source.number(6, 1, ByteOrder::Little)? == 1 { 2 } else { 4 };
    let len = source.number(8, width, ByteOrder::Little)?;
    let room = 8 + width + len..source.size();
    let header = String::from_utf8_lossy(source.bytes(8 + width, len)?);

    let descr = value(&header, "descr")?.strip_prefix(['\'', '"']).ok_or(Reason::UnusualSamples)?;
    let descr = descr.split(['\'', '"']).next().unwrap_or_default();
    let packing =
        Packing::Whole(if descr.starts_with('>') { ByteOrder::Big } else { ByteOrder::Little });
    let (sample_type, parts) = match descr.trim_start_matches(['<', '>', '|', '=']) {
        "u1" | "b1" => (SampleType::U8, 1),
        "i1" => (SampleType::I8, 1),
        "u2" => (SampleType::U16, 1),
        "i2" => (SampleType::I16, 1),
        "u4" => (SampleType::U32, 1),
        "i4" => (SampleType::I32, 1),
        "u8" => (SampleType::U64, 1),
        "i8" => (SampleType::I64, 1),
        "f2" => (SampleType::F16, 1),
        "f4" => (SampleType::F32, 1),
        "f8" => (SampleType::F64, 1),
        "c8" => (SampleType::F32, 2),
        "c16" => (SampleType::F64, 2),
        _ => return Err(Reason::UnusualSamples),
    };
    let axes = value(&header, "shape")?
        .strip_prefix('(')
        .and_then(|rest| rest.split_once(')'))
        .ok_or(Reason::Damaged)?
        .0;
    let axes =
        axes.split(',').map(|len| len.trim().trim_end_matches('L')).filter(|len| !len.is_empty());
    let axes =
        axes.map(|len| len.parse().map_err(|_| Reason::Damaged)).collect::<Scan<Vec<u64>>>()?;

    if value(&header, "fortran_order")?.starts_with("True") {
        let image = match axes[..] {
            [height, width, channels @ ..=4] if parts == 1 => {
                Image::planar(shape([height, width, channels, 1], sample_type)?, room, packing)
            }
            [height, width, ref frames @ ..] => Image::packed(
                shape([height, width, parts, product(frames)], sample_type)?,
                room,
                packing,
            ),
            _ => Err(Reason::NoImage),
        };
        return Ok(Image { facing: Facing::Transposed, ..image? });
    }
    let size = match axes[..] {
        [ref frames @ .., height, width, channels @ ..=4] => {
            [width, height, channels * parts, product(frames)]
        }
        [ref frames @ .., height, width] => [width, height, parts, product(frames)],
        _ => return Err(Reason::NoImage),
    };
    Image::packed(shape(size, sample_type)?, room, packing)
}
