//! Finds the samples in a DICOM file. Internal to imgz.
//!
//! A walk over the elements finds where the pixel data lies, without allocating for any length that
//! the file claims. `dicom-object` reads the file meta group and the image attributes. Nothing here
//! runs when a file is restored. The tests on whole files are those of `imgz`.

mod attributes;
mod elements;
mod pixels;

use dicom_object::FileMetaTable;
use imgz_layout::{Coding, Image, MAX_SPAN_BYTES, Reason, Scan, Source};
use imgz_raster::ByteOrder;
use imgz_recode::{RecodeError, Recoder, Scheme};

use elements::Syntax;
use pixels::Encapsulation;

const PREAMBLE_LEN: u64 = 128;
const MAGIC: &[u8] = b"DICM";
/// GE's private syntax: implicit little-endian, but for big-endian pixel data.
const GE_BIG_PIXELS: &str = "1.2.840.113619.5.2";
const MAX_META_BYTES: u64 = 64 << 10;

/// Whether the file has DICOM's magic number, after a preamble or without one.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
        || head.get(PREAMBLE_LEN as usize..).is_some_and(|rest| rest.starts_with(MAGIC))
}

/// Whether a file without the magic number starts like a data set: with two elements, in order,
/// the first of them in the meta group or the identifying group.
pub fn resembles(source: &mut Source<'_>) -> bool {
    let mut check = || -> Scan<bool> {
        let syntax = Syntax::guess(source, 0)?;
        let first = syntax.element(source, 0)?;
        let next = syntax.skip(source, &first)?;
        let second = syntax.element(source, next)?;
        Ok(matches!(first.tag >> 16, 2 | 8) && second.tag > first.tag && second.tag >> 16 <= 0x28)
    };
    check().unwrap_or(false)
}

/// Finds the image.
pub fn scan(source: &mut Source<'_>) -> Vec<Scan<Image>> {
    match image(source) {
        Ok((image, true)) => vec![Ok(image)],
        Ok((image, false)) => vec![Ok(image), Err(Reason::Damaged)],
        Err(reason) => vec![Err(reason)],
    }
}

/// The image, and whether it has all the frames that the file declares.
fn image(source: &mut Source<'_>) -> Scan<(Image, bool)> {
    let (start, uid) = meta_group(source)?;
    let encapsulation = match uid.strip_prefix("1.2.840.10008.1.2").unwrap_or_default() {
        ".1.99" | ".4.95" => return deflated(source, start),
        ".5" => Ok(Encapsulation::Rle),
        ".8.1" => Ok(Encapsulation::Deflate),
        ".1.98" => Ok(Encapsulation::Plain),
        // Lossless JPEG and JPEG-LS. The last may be near-lossless, which its stream tells.
        ".4.57" | ".4.70" | ".4.80" | ".4.81" => Ok(Encapsulation::Jpeg),
        other if other.starts_with(".4.") => Err(Reason::JpegFamily),
        _ => Err(Reason::OtherCompression),
    };
    data_set(source, start, encapsulation, uid == GE_BIG_PIXELS)
}

/// Where the data set starts, and its transfer syntax if the file names one.
fn meta_group(source: &mut Source<'_>) -> Scan<(u64, String)> {
    let magic = [PREAMBLE_LEN, 0].into_iter().find(|&at| source.bytes(at, 4) == Ok(MAGIC));
    let start = magic.map_or(0, |at| at + 4);
    let (mut end, mut uid, mut first_len) = (start, String::new(), None);
    let syntax = Syntax::guess(source, start)?;
    while source.number(end, 2, ByteOrder::Little) == Ok(2) {
        let element = syntax.element(source, end)?;
        end = syntax.skip(source, &element)?;
        if end - start > MAX_META_BYTES {
            return Err(Reason::OverLimit);
        }
        let value = source.bytes(element.value, end - element.value)?;
        first_len = first_len.or(Some(value.try_into().map(u32::from_le_bytes).ok()));
        if element.tag == 0x0002_0010 {
            uid = String::from_utf8_lossy(value).trim_end_matches(['\0', ' ']).into();
        }
    }
    // The library allocates what lengths claim, so it sees only a group whose lengths were walked.
    // It refuses groups that break the rules, and for those the bare value above serves.
    if syntax.explicit
        && first_len.flatten().map(u64::from) == (end - start).checked_sub(12)
        && let Ok(table) =
            FileMetaTable::from_reader(&[MAGIC, source.bytes(start, end - start)?].concat()[..])
    {
        uid = table.transfer_syntax().into();
    }
    Ok((end, uid))
}

fn deflated(source: &mut Source<'_>, start: u64) -> Scan<(Image, bool)> {
    let range = start..source.size();
    let mut plain = Vec::new();
    Recoder::default()
        .expand(
            Scheme::Deflate,
            source.bytes(start, range.end - start)?,
            MAX_SPAN_BYTES,
            &mut plain,
        )
        .map_err(|error| {
            if error == RecodeError::TooLarge { Reason::OverLimit } else { Reason::Damaged }
        })?;
    let plain = &mut Source::from_vec(plain);
    let (image, is_whole) = data_set(plain, 0, Err(Reason::OtherCompression), false)?;
    Ok((image.under(Coding::Stream(Scheme::Deflate), range, 0), is_whole))
}

/// `encapsulation` says what fragments would hold, should the pixel data have any.
fn data_set(
    source: &mut Source<'_>,
    mut offset: u64,
    encapsulation: Scan<Encapsulation>,
    has_big_pixels: bool,
) -> Scan<(Image, bool)> {
    // Files misstate their syntax often enough that the first element is the better witness.
    let syntax = Syntax::guess(source, offset)?;
    let mut described = Vec::new();
    while offset < source.size() {
        let element = syntax.element(source, offset)?;
        if pixels::TAGS.contains(&element.tag) {
            let encapsulation = if element.len.is_none() { Some(encapsulation?) } else { None };
            let attributes = attributes::read(&described, element.tag)?;
            let syntax =
                if has_big_pixels { Syntax { order: ByteOrder::Big, ..syntax } } else { syntax };
            let image = pixels::image(source, syntax, &element, &attributes, encapsulation)?;
            let is_whole = image.shape.frames() >= attributes.frames;
            return Ok((image, is_whole));
        }
        offset = syntax.skip(source, &element)?;
        if attributes::is_wanted(&element) && described.len() < 1024 {
            attributes::append(
                &mut described,
                syntax,
                element.tag,
                source.bytes(element.value, offset - element.value)?,
            );
        }
    }
    Err(Reason::NoImage)
}
