//! Chooses between the image form and the general coder.

use std::hash::Hasher;
use std::io::{BufWriter, Read, Write};

use imgz_container::{Content, Kind, Reader, Writer, stream_len};
use imgz_engine::{
    DecodeSettings, EncodeSettings, Error, Finished, Result, next_stream, spares_record,
};
use imgz_formats::{png, tiff};
use imgz_layout::{Image, Layout, Packing, ReadSeek, Reason, Scan, Source, arrange};
use imgz_raster::{ByteOrder, Shape};
use twox_hash::XxHash3_64;

use crate::batches::Batches;
use crate::general::{self, Packer};
use crate::{Format, Report, images, restore};

/// The bytes of a large file in each record of the general coder.
const CHUNK_BYTES: u64 = 8 << 20;
/// The largest file that is taken apart again to read rasters from the general coder's stream.
const REOPENED_BYTES: u64 = 32 << 20;

/// What is asked beyond an identical file that is known by its content.
#[derive(Debug, Clone, Copy, Default)]
pub struct Request {
    /// The file is nothing but samples of this shape and order.
    pub raw: Option<(Shape, ByteOrder)>,
    /// Deflate streams may be replaced by others with the same content.
    pub pixels: bool,
}

/// Writes one stream for all of `input`, from its position on.
pub fn compress(
    input: &mut dyn ReadSeek,
    out: &mut dyn Write,
    settings: &EncodeSettings,
    request: Request,
) -> Result<Report> {
    let source = &mut Source::new(input)?;
    let out = &mut BufWriter::with_capacity(64 << 10, out);
    let raw = request.raw;
    if let Some((shape, _)) = raw.filter(|(shape, _)| shape.byte_len() as u64 != source.size()) {
        let (needed, len) = (shape.byte_len(), source.size());
        return Err(Error::invalid(format_args!(
            "{shape} takes {needed} bytes, but the file has {len}"
        )));
    }
    let (format, images) = scan(source, raw);
    let report = Report { format, file_len: source.size(), raw, ..Report::new(Content::File) };
    if !request.pixels {
        return exact(source, images, report, settings, out);
    }
    let renewed = match format {
        Format::PNG => png::renew(source),
        Format::TIFF => tiff::renew(source),
        _ => None,
    };
    let Some(renewed) = renewed.map(Source::from_vec).as_mut().map(|renewed| {
        let (mut stream, images) = (Vec::new(), Format::scan(renewed).1);
        let report =
            Report { content: Content::Pixels, file_len: renewed.size(), ..report.clone() };
        exact(renewed, images, report, settings, &mut stream).map(|report| (stream, report))
    }) else {
        return exact(source, images, report, settings, out);
    };
    // The stronger promise is kept wherever it costs nothing.
    let (renewed, mut identical) = (renewed?, Vec::new());
    let report = exact(source, images, report, settings, &mut identical)?;
    let is_better = renewed.1.content == Content::Pixels && renewed.0.len() < identical.len();
    let (stream, report) = if is_better { renewed } else { (identical, report) };
    out.write_all(&stream)?;
    out.flush()?;
    Ok(Report { file_len: source.size(), pixels_saving: None, ..report })
}

/// The file's format and images. `raw` must have the file's size.
fn scan(source: &mut Source<'_>, raw: Option<(Shape, ByteOrder)>) -> (Format, Scan<Layout>) {
    let Some((shape, order)) = raw else { return Format::scan(source) };
    let image = Image::packed(shape, 0..source.size(), Packing::Whole(order));
    (Format::RAW, arrange(vec![image], source.size()))
}

/// Writes the smaller stream that gives `source` back as it is.
fn exact(
    source: &mut Source<'_>,
    images: Scan<Layout>,
    mut report: Report,
    settings: &EncodeSettings,
    out: &mut dyn Write,
) -> Result<Report> {
    let mut batches = Batches::new(out, report.content);
    let coded = match images {
        Ok(Layout { images, passed_over }) => {
            report.passed_over = passed_over;
            images::code(source, &images, settings, &mut batches)?
        }
        Err(reason) => Err(reason),
    };
    let coded = match coded {
        Ok(coded) => coded,
        Err(reason) => {
            return plain(
                source,
                None,
                Report { reason: Some(reason), ..report },
                settings.level,
                out,
            );
        }
    };
    report.passed_over = report.passed_over.or(coded.passed_over);
    report.hash = Some(coded.hash);
    let summary = report.summary(coded.hash);
    let as_bytes = Report { content: Content::Bytes, ..report.clone() };
    let framing = stream_len([0, as_bytes.summary(coded.hash).len()]);
    batches.push(Ok(Finished::new(Kind::Summary, summary)))?;
    spares_record(&coded.headers).map(|spares| batches.push(Ok(spares))).transpose()?;
    let held = batches.held_len();
    // A saving is worth a mention from a hundredth of the archive.
    let saving = |len: u64, least: u64| {
        len.checked_sub(least).filter(|&saving| saving > 64 && saving >= len / 100)
    };
    if let Some(bytes) = source.resident().filter(|_| settings.fallback) {
        let rival = usize::try_from(held.saturating_sub(framing + 4)).unwrap_or(usize::MAX);
        if let Some(payload) = general::pack_if_smaller(bytes, rival, settings.level)? {
            report = plain(
                source,
                Some(payload),
                Report { reason: Some(Reason::NotSmaller), ..report },
                settings.level,
                out,
            )?;
            report.pixels_saving =
                saving(report.archive_len, held.saturating_sub(coded.deflate_corrections));
            return Ok(report);
        }
    }
    (report.archive_len, report.tally) = batches.finish()?;
    report.pixels_saving =
        saving(report.archive_len, report.archive_len.saturating_sub(coded.deflate_corrections));
    Ok(report)
}

/// Writes the file by the general coder. `payload` is its only record, if that is already made.
fn plain(
    source: &mut Source<'_>,
    payload: Option<Vec<u8>>,
    report: Report,
    level: u8,
    out: &mut dyn Write,
) -> Result<Report> {
    let report = Report { content: Content::Bytes, ..report };
    let mut writer = Writer::new(out, report.content);
    let mut hasher = XxHash3_64::new();
    if let Some(bytes) = source.resident() {
        hasher.write(bytes);
        writer.write(Kind::Bytes, payload.map_or_else(|| general::pack_best(bytes, level), Ok)?)?;
    } else {
        let (mut packer, len) = (Packer::new(level)?, source.size());
        for offset in (0..len).step_by(CHUNK_BYTES as usize) {
            let bytes = source.read(offset, CHUNK_BYTES.min(len - offset) as usize)?;
            hasher.write(bytes);
            writer.write(Kind::Bytes, packer.pack(bytes)?)?;
        }
    }
    writer.write(Kind::Summary, report.summary(hasher.finish()))?;
    Ok(Report { hash: Some(hasher.finish()), archive_len: writer.finish()?.1, ..report })
}

/// Reads the rest of a stream of the general coder, and returns one that holds the file's rasters.
/// A small image file is often stored so, and its pixels should be no harder to get for that.
pub fn rasters_of(
    input: &mut dyn Read,
    mut reader: Reader,
    settings: &DecodeSettings,
) -> Result<Vec<u8>> {
    let none = |why: &str| Error::invalid(format_args!("the archive holds no raster: {why}"));
    let small = DecodeSettings { output: settings.output.min(REOPENED_BYTES), ..settings.clone() };
    let mut file = Vec::new();
    let records = &mut || Ok(reader.read(input, settings.memory)?);
    let restored =
        restore::stream(records, &[], Content::Bytes, &mut file, &small).map_err(|error| {
            let is_ours =
                matches!(error.cause, imgz_engine::Cause::Limit) && small.output < settings.output;
            if is_ours { none("its file was not coded as an image") } else { error }
        })?;
    if next_stream(input)?.is_some() {
        return Err(none("its first file was not coded as an image"));
    }
    let source = &mut Source::from_vec(file);
    let images = scan(source, restored.raw).1;
    let samples = images.iter().flat_map(|found| &found.images).map(|image| image.shape.byte_len());
    settings.check_memory(samples.fold(0, usize::saturating_add))?;
    let (mut stream, report) = (Vec::new(), Report::new(Content::File));
    let quick = EncodeSettings { fallback: false, ..EncodeSettings::level(1) };
    match exact(source, images, report, &quick, &mut stream)?.reason {
        None => Ok(stream),
        Some(_) => Err(none("no samples were found in its file")),
    }
}
