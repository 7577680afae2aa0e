//! The attributes that describe the pixel data (PS3.3 section C.7.6.3).

use dicom_object::{InMemDicomObject, Tag};
use dicom_transfer_syntax_registry::entries::IMPLICIT_VR_LITTLE_ENDIAN;
use imgz_layout::{Reason, Scan};
use imgz_raster::{ByteOrder, SampleType, Shape};

use crate::elements::{Element, Syntax};
use crate::pixels::PIXEL_DATA;

const GROUP: u16 = 0x28;
const SAMPLES_PER_PIXEL: u16 = 2;
const PHOTOMETRIC: u16 = 4;
const PLANAR: u16 = 6;
const FRAMES: u16 = 8;
const ROWS: u16 = 0x10;
const COLUMNS: u16 = 0x11;
const BITS_ALLOCATED: u16 = 0x100;
const SIGNED: u16 = 0x103;
const NUMBERS: [u16; 6] = [SAMPLES_PER_PIXEL, PLANAR, ROWS, COLUMNS, BITS_ALLOCATED, SIGNED];

pub(crate) struct Attributes {
    /// One frame.
    pub frame: Shape,
    pub frames: usize,
    pub bits: usize,
    pub planar: bool,
    pub indexed: bool,
    /// Whether two pixels share their colour, as `Y Y Cb Cr`.
    pub subsampled: bool,
}

pub(crate) fn is_wanted(element: &Element) -> bool {
    let number = element.tag as u16;
    element.tag >> 16 == GROUP.into()
        && match element.len {
            Some(2) if NUMBERS.contains(&number) => true,
            Some(1..=64) => number == PHOTOMETRIC || number == FRAMES,
            _ => false,
        }
}

/// Adds a wanted element to a data set in the implicit syntax, where the dictionary gives its
/// type. So one that the file labels wrongly, or as unknown, is still read.
pub(crate) fn append(data_set: &mut Vec<u8>, syntax: Syntax, tag: u32, value: &[u8]) {
    data_set.extend([GROUP, tag as u16].map(u16::to_le_bytes).as_flattened());
    data_set.extend((value.len() as u32).to_le_bytes());
    if syntax.order == ByteOrder::Big && NUMBERS.contains(&(tag as u16)) {
        data_set.extend(value.iter().rev());
    } else {
        data_set.extend(value);
    }
}

/// Reads what [`append`] gathered, for the pixel data with this tag.
pub(crate) fn read(data_set: &[u8], pixel_tag: u32) -> Scan<Attributes> {
    let object =
        InMemDicomObject::read_dataset_with_ts(data_set, &IMPLICIT_VR_LITTLE_ENDIAN.erased());
    let object = object.map_err(|_| Reason::Damaged)?;
    let number = |element| object.get(Tag(GROUP, element))?.to_int::<usize>().ok();
    let required = |element| number(element).ok_or(Reason::Damaged);
    let photometric = object
        .get(Tag(GROUP, PHOTOMETRIC))
        .and_then(|element| element.to_str().ok())
        .unwrap_or_default();
    let bits = required(BITS_ALLOCATED)?;
    let sample_type = match (bits, number(SIGNED) == Some(1)) {
        (32, _) if pixel_tag != PIXEL_DATA => SampleType::F32,
        (64, _) if pixel_tag != PIXEL_DATA => SampleType::F64,
        (1, _) | (8, false) => SampleType::U8,
        (8, true) => SampleType::I8,
        (12, _) | (16, false) => SampleType::U16,
        (16, true) => SampleType::I16,
        (32, false) => SampleType::U32,
        (32, true) => SampleType::I32,
        (64, false) => SampleType::U64,
        (64, true) => SampleType::I64,
        _ => return Err(Reason::UnusualSamples),
    };
    Ok(Attributes {
        frame: Shape::new(
            required(COLUMNS)?,
            required(ROWS)?,
            number(SAMPLES_PER_PIXEL).unwrap_or(1),
            sample_type,
        )?,
        frames: number(FRAMES).unwrap_or(1).max(1),
        bits,
        planar: number(PLANAR) == Some(1),
        indexed: photometric.starts_with("PALETTE"),
        subsampled: photometric.contains("_422"),
    })
}
