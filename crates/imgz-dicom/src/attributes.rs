//! The attributes that say how the pixel data lies (PS3.3 section C.7.6.3).

use imgz_layout::{Reason, Scan, Source};
use imgz_raster::{SampleType, Shape};

use crate::elements::{Element, PIXEL_DATA, Syntax};

const SAMPLES_PER_PIXEL: u32 = 0x0028_0002;
const PHOTOMETRIC: u32 = 0x0028_0004;
const PLANAR: u32 = 0x0028_0006;
const FRAMES: u32 = 0x0028_0008;
const ROWS: u32 = 0x0028_0010;
const COLUMNS: u32 = 0x0028_0011;
const BITS_ALLOCATED: u32 = 0x0028_0100;
const SIGNED: u32 = 0x0028_0103;

#[derive(Clone, Copy)]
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

/// The elements before the pixel data that may describe it.
#[derive(Default)]
pub(crate) struct Gathered(Vec<Element>);

impl Gathered {
    pub fn add(&mut self, element: Element) {
        if (SAMPLES_PER_PIXEL..=SIGNED).contains(&element.tag) && self.0.len() < 256 {
            self.0.push(element);
        }
    }

    fn bytes<'a>(&self, source: &'a mut Source<'_>, tag: u32) -> Option<&'a [u8]> {
        let element = self.0.iter().rfind(|element| element.tag == tag)?;
        source.bytes(element.value, element.len.filter(|&len| len <= 64)?).ok()
    }

    /// Each has the type that the standard gives it, so one that the file labels wrongly is still read.
    pub fn read(
        &self,
        source: &mut Source<'_>,
        syntax: Syntax,
        pixel_tag: u32,
    ) -> Scan<Attributes> {
        let mut text =
            |tag| String::from_utf8_lossy(self.bytes(source, tag).unwrap_or_default()).into_owned();
        let (photometric, frames) =
            (text(PHOTOMETRIC), text(FRAMES).trim_matches(['\0', ' ']).parse().ok());
        let mut number = |tag| {
            let element =
                self.0.iter().rfind(|element| element.tag == tag && element.len == Some(2))?;
            source.number(element.value, 2, syntax.order).ok().map(|number| number as usize)
        };
        let [columns, rows, bits] =
            [COLUMNS, ROWS, BITS_ALLOCATED].map(|tag| number(tag).ok_or(Reason::Damaged));
        let bits = bits?;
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
                columns?,
                rows?,
                number(SAMPLES_PER_PIXEL).unwrap_or(1),
                sample_type,
            )?,
            frames: frames.unwrap_or(1).max(1),
            bits,
            planar: number(PLANAR) == Some(1),
            indexed: photometric.starts_with("PALETTE"),
            subsampled: photometric.contains("_422"),
        })
    }
}
