//! Finds the samples in a DICOM file. Internal to imgz.
//!
//! A walk over the elements finds where the pixel data lies, without allocating for any length that
//! the file claims. When an archive is read as a picture, `dicom-object` reads the data set for what
//! the samples mean. Nothing here runs when a file is restored. The tests on whole files are those
//! of `imgz`.

mod attributes;
mod data_set;
mod elements;
mod header;
mod meaning;
mod pixels;

use imgz_layout::{Coding, Image, Reason, Scan, Source};
use imgz_recode::Scheme;

use data_set::{DataSet, MAGIC, PREAMBLE_LEN, Transfer};
use elements::Syntax;
pub use meaning::describe;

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
    let transfer = Transfer::read(source)?;
    let mut inflated = transfer.inflate(source)?;
    let (image, data_set) = match &mut inflated {
        Some(plain) => {
            DataSet::read(plain, 0).and_then(|set| Ok((set.image(plain, &transfer)?, set)))?
        }
        None => DataSet::read(source, transfer.start)
            .and_then(|set| Ok((set.image(source, &transfer)?, set)))?,
    };
    let is_whole = image.shape.frames() >= data_set.attributes?.frames;
    match inflated {
        Some(_) => Ok((
            image.under(Coding::Stream(Scheme::Deflate), transfer.start..source.size(), 0),
            is_whole,
        )),
        None => Ok((image, is_whole)),
    }
}
