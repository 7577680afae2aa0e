//! Single-file NIfTI-1 and NIfTI-2. Axes beyond the second become frames.

use imgz_layout::{Image, Packing, Reason, Scan, Source};
use imgz_meaning::{Axis, Conversion, Described, Picture, Role};
use imgz_raster::{ByteOrder, SampleType};

use crate::{Found, fields, only, product, shape, text};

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
    vec![image(source).map(|(image, _)| image)]
}

/// The volume, and the lengths of its axes.
fn image(source: &mut Source<'_>) -> Scan<(Image, Vec<u64>)> {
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
    let axes = axes.collect::<Scan<Vec<_>>>()?;
    let (width, height) =
        (*axes.first().ok_or(Reason::NoImage)?, axes.get(1).map_or(1, |&len| len));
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
    let shape =
        shape([width, height, channels, product(axes.get(2..).unwrap_or_default())], sample_type)?;
    Ok((Image::packed(shape, start..file_len, Packing::Whole(order))?, axes))
}

/// A field's name, its place and type in NIfTI-1 and in NIfTI-2, and its number of values.
type Field = (&'static str, [(u64, SampleType); 2], u64);

const FIELDS: [Field; 19] = {
    use SampleType::{F32, F64, I16, I32, I64, U8};
    [
        ("dim", [(40, I16), (16, I64)], 8),
        ("intent_code", [(68, I16), (504, I32)], 1),
        ("datatype", [(70, I16), (12, I16)], 1),
        ("pixdim", [(76, F32), (104, F64)], 8),
        ("scl_slope", [(112, F32), (176, F64)], 1),
        ("scl_inter", [(116, F32), (184, F64)], 1),
        ("xyzt_units", [(123, U8), (500, I32)], 1),
        ("cal_max", [(124, F32), (192, F64)], 1),
        ("cal_min", [(128, F32), (200, F64)], 1),
        ("toffset", [(136, F32), (216, F64)], 1),
        ("qform_code", [(252, I16), (344, I32)], 1),
        ("sform_code", [(254, I16), (348, I32)], 1),
        ("quatern", [(256, F32), (352, F64)], 3),
        ("qoffset", [(268, F32), (376, F64)], 3),
        ("srow_x", [(280, F32), (400, F64)], 4),
        ("srow_y", [(296, F32), (432, F64)], 4),
        ("srow_z", [(312, F32), (464, F64)], 4),
        ("slice_code", [(122, U8), (496, I32)], 1),
        ("slice_duration", [(132, F32), (208, F64)], 1),
    ]
};

/// Describes the volume as nibabel's `dataobj` gives it: the fastest axis first, and scaled.
pub fn describe(source: &mut Source<'_>) -> Described {
    let (image, lens) = image(source)?;
    let (header_len, order) = version(source.head(348)).ok_or(Reason::Damaged)?;
    let (mut picture, is_second) = (Picture::of_image(image), header_len == 540);
    for (name, places, count) in FIELDS {
        let (offset, sample_type) = places[usize::from(is_second)];
        picture
            .header
            .insert(name.into(), fields::numbers(source, offset, count, sample_type, order)?);
    }
    picture.header.insert(
        "descrip".into(),
        text(source.bytes(if is_second { 240 } else { 148 }, 80)?).into(),
    );
    let header = picture.header.clone();

    let channels = picture.axes.pop_if(|axis| axis.role == Role::Channels);
    let named: Vec<_> = "XYZTUVW".chars().zip(lens.iter().map(|&len| len as usize)).collect();
    let frames = Axis::frames(&Vec::from_iter(named.iter().copied().skip(2).rev()));
    let plane = named
        .iter()
        .zip([Role::Columns, Role::Rows])
        .map(|(&(name, len), role)| Axis::new(name, len, role));
    picture.axes = plane.chain(frames.into_iter().rev()).chain(channels).collect();

    let units = header["xyzt_units"].as_u64().unwrap_or(0) as usize;
    let [space, time] =
        [["", "m", "mm", "um"].get(units & 7), ["", "s", "ms", "us"].get(units >> 3 & 7)];
    for (index, name) in ["X", "Y", "Z", "T"].into_iter().enumerate() {
        picture.set_spacing(
            name,
            header["pixdim"][index + 1].as_f64(),
            if index < 3 { space } else { time }.copied(),
        );
    }
    let [slope, offset] =
        ["scl_slope", "scl_inter"].map(|name| header[name].as_f64().unwrap_or(0.0));
    let is_scaled = slope != 0.0 && (slope, offset) != (1.0, 0.0);
    match picture.raster.channels() {
        2 if is_scaled => return Err("it holds scaled complex numbers".into()),
        2 => picture.make_complex()?,
        1 if is_scaled => {
            picture.convert(
                Conversion::Scale { scale: slope, offset, blank: None },
                SampleType::F64,
                1,
            )?;
            return only(picture);
        }
        _ => {}
    }
    picture.dtype = picture.dtype.with_order(order);
    only(picture)
}
