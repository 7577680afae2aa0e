//! Whole files to streams and back.

use std::io::{Read, Seek, Write};

#[cfg(feature = "compress")]
use imgz_archive::Input;

#[cfg(feature = "compress")]
use crate::EncodeOptions;
use crate::{DecodeOptions, Error, Report, Result};

/// Compresses any file, from the input's position to its end, into one stream.
///
/// The samples of a known image format go to the image codecs, and all other bytes to zstd. Each
/// part that is taken apart is put together again and compared before anything is written.
///
/// ```
/// use std::io::Cursor;
///
/// let file = [&b"P5 300 200 255\n"[..], &[128; 300 * 200]].concat();
/// let mut archive = Vec::new();
/// let report = imgz::compress(Cursor::new(&file), &mut archive, &Default::default())?;
/// assert_eq!(report.format(), "pnm");
///
/// let mut restored = Vec::new();
/// imgz::decompress(&archive[..], &mut restored, &Default::default())?;
/// assert_eq!(restored, file);
/// # Ok::<(), imgz::Error>(())
/// ```
#[cfg(feature = "compress")]
pub fn compress(
    mut input: impl Read + Seek,
    mut output: impl Write,
    options: &EncodeOptions,
) -> Result<Report> {
    imgz_archive::compress(
        Input::Seekable(&mut input),
        &mut output,
        &options.settings(),
        options.request,
    )
    .map(Report)
    .map_err(Error)
}

/// Like [`compress`], for an input that cannot seek.
///
/// A tar, gzip, NIfTI, NPY or MRC file is taken apart as it arrives, and so is one of no known
/// format. Other formats point backwards and forwards, so what exceeds 32 MiB of them is kept in a
/// temporary file that has no name.
#[cfg(feature = "compress")]
pub fn compress_stream(
    mut input: impl Read,
    mut output: impl Write,
    options: &EncodeOptions,
) -> Result<Report> {
    imgz_archive::compress(
        Input::Stream(&mut input),
        &mut output,
        &options.settings(),
        options.request,
    )
    .map(Report)
    .map_err(Error)
}

/// Restores the file in each stream of the input in turn, and checks every byte.
///
/// A stream from [`encode`](crate::encode) gives its samples, packed and little-endian. Output is
/// written as it is decoded, so after an error it must be thrown away.
pub fn decompress(
    mut input: impl Read,
    mut output: impl Write,
    options: &DecodeOptions,
) -> Result<Report> {
    imgz_archive::decompress(&mut input, &mut output, &options.settings).map(Report).map_err(Error)
}

/// Like [`decompress`], but goes on past damage, which [`Report::damage`] then lists.
///
/// Zeros stand in for what is lost, and [`Report::lost`] says where. If the end of the file is lost,
/// the output stops early. All other bytes are right, and lie in their places.
pub fn salvage(
    mut input: impl Read + Seek,
    mut output: impl Write,
    options: &DecodeOptions,
) -> Result<Report> {
    imgz_archive::salvage(&mut input, &mut output, &options.settings).map(Report).map_err(Error)
}

/// Describes each stream of the input from its headers, without decoding or checking its tiles.
pub fn list(mut input: impl Read + Seek) -> Result<Vec<Report>> {
    Ok(imgz_archive::list(&mut input).map_err(Error)?.into_iter().map(Report).collect())
}

/// Like [`list`], but reads the input once from start to end and verifies every record's checksum.
/// Nothing is decoded, so this runs at about the speed of reading.
pub fn check(mut input: impl Read, options: &DecodeOptions) -> Result<Vec<Report>> {
    let reports = imgz_archive::check(&mut input, &options.settings).map_err(Error)?;
    Ok(reports.into_iter().map(Report).collect())
}
