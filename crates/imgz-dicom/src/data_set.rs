//! Finds the data set, and the pixel data in it.

use std::ops::Range;

use imgz_layout::{Image, MAX_SPAN_BYTES, Reason, Scan, Source};
use imgz_raster::ByteOrder;
use imgz_recode::{RecodeError, Recoder, Scheme};

use crate::attributes::{Attributes, Gathered};
use crate::elements::{Element, PIXEL_TAGS, Syntax};
use crate::pixels::{self, Encapsulation};

pub(crate) const PREAMBLE_LEN: u64 = 128;
pub(crate) const MAGIC: &[u8] = b"DICM";
/// GE's private syntax: implicit little-endian, but for big-endian pixel data.
const GE_BIG_PIXELS: &str = "1.2.840.113619.5.2";
const MAX_META_BYTES: u64 = 64 << 10;

/// What the file meta group says.
pub(crate) struct Transfer {
    /// Where the data set starts.
    pub start: u64,
    /// The transfer syntax, if the file names one.
    pub uid: String,
}

impl Transfer {
    pub fn read(source: &mut Source<'_>) -> Scan<Self> {
        let magic = [PREAMBLE_LEN, 0].into_iter().find(|&at| source.bytes(at, 4) == Ok(MAGIC));
        let first = magic.map_or(0, |at| at + 4);
        let (mut start, mut uid, syntax) = (first, String::new(), Syntax::guess(source, first)?);
        while source.number(start, 2, ByteOrder::Little) == Ok(2) {
            let element = syntax.element(source, start)?;
            start = syntax.skip(source, &element)?;
            if start - first > MAX_META_BYTES {
                return Err(Reason::OverLimit);
            } else if element.tag == 0x0002_0010 {
                let value = source.bytes(element.value, start - element.value)?;
                uid = String::from_utf8_lossy(value).trim_end_matches(['\0', ' ']).into();
            }
        }
        Ok(Self { start, uid })
    }

    /// What follows the start that the standard's syntaxes share.
    pub fn ending(&self) -> &str {
        self.uid.strip_prefix("1.2.840.10008.1.2").unwrap_or_default()
    }

    /// What fragments would hold, should the pixel data have any.
    fn encapsulation(&self) -> Scan<Encapsulation> {
        match self.ending() {
            ".5" => Ok(Encapsulation::Rle),
            ".8.1" => Ok(Encapsulation::Deflate),
            ".1.98" => Ok(Encapsulation::Plain),
            // Lossless JPEG and JPEG-LS. The last may be near-lossless, which its stream tells.
            ".4.57" | ".4.70" | ".4.80" | ".4.81" => Ok(Encapsulation::Jpeg),
            other if other.starts_with(".4.") => Err(Reason::JpegFamily),
            _ => Err(Reason::OtherCompression),
        }
    }

    /// The data set, if the file holds it deflated.
    pub fn inflate(&self, source: &mut Source<'_>) -> Scan<Option<Source<'static>>> {
        if !matches!(self.ending(), ".1.99" | ".4.95") {
            return Ok(None);
        }
        let len = source.size().saturating_sub(self.start);
        if len > MAX_SPAN_BYTES as u64 {
            return Err(Reason::OverLimit);
        }
        let (stream, mut plain) = (source.coded_bytes(self.start, len as usize), Vec::new());
        match Recoder::default().expand(Scheme::Deflate, &stream, MAX_SPAN_BYTES, &mut plain) {
            Ok(_) => Ok(Some(Source::from_vec(plain))),
            Err(RecodeError::TooLarge) => Err(Reason::OverLimit),
            Err(_) => Err(Reason::Damaged),
        }
    }
}

/// A data set as far as its pixel data.
pub(crate) struct DataSet {
    pub syntax: Syntax,
    /// Where the elements before the pixel data lie.
    pub header: Range<u64>,
    pub pixels: Element,
    pub attributes: Scan<Attributes>,
}

impl DataSet {
    pub fn read(source: &mut Source<'_>, start: u64) -> Scan<Self> {
        // Files misstate their syntax often enough that the first element is the better witness.
        let (syntax, mut gathered, mut offset) =
            (Syntax::guess(source, start)?, Gathered::default(), start);
        while offset < source.size() {
            let element = syntax.element(source, offset)?;
            if PIXEL_TAGS.contains(&element.tag) {
                let attributes = gathered.read(source, syntax, element.tag);
                return Ok(Self { syntax, header: start..offset, pixels: element, attributes });
            }
            offset = syntax.skip(source, &element)?;
            gathered.add(element);
        }
        Err(Reason::NoImage)
    }

    pub fn image(&self, source: &mut Source<'_>, transfer: &Transfer) -> Scan<Image> {
        let encapsulation =
            self.pixels.len.is_none().then(|| transfer.encapsulation()).transpose()?;
        let order = if transfer.uid == GE_BIG_PIXELS { ByteOrder::Big } else { self.syntax.order };
        pixels::image(
            source,
            Syntax { order, ..self.syntax },
            &self.pixels,
            &self.attributes?,
            encapsulation,
        )
    }
}
