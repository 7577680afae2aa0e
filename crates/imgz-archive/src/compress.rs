//! Files to streams.
//!
//! Four stages hand their results down. A [`Plan`] says what a file holds. The [`Walker`] follows
//! plans into members and wrappers, and has spans and segments taken apart on the pool. The
//! [`Assembler`] makes groups of steps, and has tiles coded. [`Batches`] writes the records. This
//! module chooses between their stream and the general coder's.

mod assembler;
mod batches;
mod peel;
mod plan;
mod search;
mod walker;
mod wrappers;

use std::hash::Hasher;
use std::io::{BufWriter, Read, Write};

use imgz_container::{Content, Kind, Writer, stream_len};
use imgz_engine::probe::{zstd_if_smaller, zstd_may_win};
use imgz_engine::{EncodeSettings, Error, Finished, Result};
use imgz_formats::{png, tiff};
use imgz_jobs::Buffer;
use imgz_layout::{ReadSeek, Reason, Source};
use imgz_raster::{ByteOrder, Shape};
use twox_hash::XxHash3_64;

use crate::mark::Mark;
use crate::{Format, Report, general, restore};
use assembler::{Assembler, GROUP_BYTES};
use batches::{Batches, Release};
use plan::Plan;
use walker::Walker;

/// A smaller file of plain samples meets zstd as a whole, so its tiles need not.
const SMALL_FILE_BYTES: u64 = 256 << 10;
/// The work in flight for each thread.
const BUDGET_BYTES: usize = 96 << 20;

/// What is asked beyond an identical file that is known by its content.
#[derive(Debug, Clone, Copy, Default)]
pub struct Request {
    /// The file is nothing but samples of this shape and order.
    pub raw: Option<(Shape, ByteOrder)>,
    /// Deflate streams may be replaced by others with the same content.
    pub pixels: bool,
}

/// Where a file comes from.
#[allow(missing_docs)]
pub enum Input<'a> {
    Seekable(&'a mut dyn ReadSeek),
    Stream(&'a mut dyn Read),
}

/// Writes one stream for all of `input`, from its position on.
pub fn compress(
    input: Input<'_>,
    out: &mut dyn Write,
    settings: &EncodeSettings,
    request: Request,
) -> Result<Report> {
    let out = &mut BufWriter::with_capacity(restore::BUFFER_BYTES, out);
    // The pools of the stages lie within this one, and so are cancelled with it.
    imgz_jobs::scope(1, &settings.cancel, |_| {
        let source = &mut match input {
            Input::Seekable(input) => Source::new(input)?,
            Input::Stream(input) => Source::from_reader(input)?,
        };
        keep_promise(source, out, settings, request)
    })
}

fn keep_promise(
    source: &mut Source<'_>,
    out: &mut dyn Write,
    settings: &EncodeSettings,
    request: Request,
) -> Result<Report> {
    let plan = Plan::of_file(source, request.raw)?;
    let bound = plan.bound(settings)?;
    let content = if bound.is_some() { Content::Near } else { Content::File };
    let report = Report { format: plan.format, raw: request.raw, bound, ..Report::new(content) };
    let renewed = match plan.format {
        Format::PNG if request.pixels => png::renew(source),
        Format::TIFF if request.pixels => tiff::renew(source),
        _ => None,
    };
    let Some(renewed) = &mut renewed.map(Source::from_vec) else {
        return exact(source, plan, report, settings, out);
    };
    let (mut identical, mut alike, renewed_plan) = (Vec::new(), Vec::new(), Plan::of(renewed)?);
    let pixels = exact(
        renewed,
        renewed_plan,
        Report { content: Content::Pixels, ..report.clone() },
        settings,
        &mut alike,
    )?;
    let report = exact(source, plan, report, settings, &mut identical)?;
    // The stronger promise is kept wherever it costs nothing.
    let is_better = pixels.content == Content::Pixels && alike.len() < identical.len();
    let (stream, report) = if is_better { (alike, pixels) } else { (identical, report) };
    out.write_all(&stream)?;
    out.flush()?;
    Ok(Report { file_len: source.size(), pixels_saving: None, ..report })
}

/// Writes the smaller stream that gives `source` back as it is.
///
/// A file in memory is judged against the general coder as a whole. A larger one of compressed
/// samples is judged against its own size, by its start. Others are never judged.
fn exact(
    source: &mut Source<'_>,
    plan: Plan,
    report: Report,
    settings: &EncodeSettings,
    out: &mut dyn Write,
) -> Result<Report> {
    if let (Some(reason), Some(bytes)) = (plan.refusal(), source.resident())
        && search::signature(bytes).is_none()
    {
        return plain(source, None, Report { reason: Some(reason), ..report }, settings, out);
    }
    let release = match source.resident() {
        Some(_) => Release::AtTheEnd,
        None if settings.fallback && plan.may_grow() && source.can_rewind() => Release::IfItPays,
        None => Release::Now,
    };
    let is_small = plan.is_plain_samples() && source.size() <= SMALL_FILE_BYTES;
    let tiles = &EncodeSettings { fallback: settings.fallback && !is_small, ..settings.clone() };
    let mut batches = Batches::new(out, report.content, release);
    if let Some(bound) = report.bound {
        batches.push_first(Kind::Bound, bound.to_bytes());
    }
    let walked = imgz_jobs::scope(settings.threads, &settings.cancel, |pool| {
        pool.set_budget(BUDGET_BYTES.saturating_mul(pool.threads()));
        Walker::new(pool, Assembler::new(pool, tiles, &mut batches), settings.level)
            .walk(source, plan)
    });
    if batches.release == Release::Never {
        return plain(
            source,
            None,
            Report { reason: Some(Reason::NotSmaller), ..report },
            settings,
            out,
        );
    }
    let mut walked = walked?;
    let is_coded = !batches.tally.codecs.is_empty();
    let reason = walked.reason.or(walked.passed_over).unwrap_or(Reason::NotSmaller);
    let report = Report {
        file_len: walked.len,
        hash: Some(if report.content == Content::Near { walked.steps_hash } else { walked.hash }),
        reason: (!is_coded).then_some(reason),
        passed_over: walked.passed_over.filter(|_| is_coded),
        ..report
    };
    batches.push(Ok(Finished::new(Kind::Summary, report.summary())))?;
    walked.last_records.drain(..).try_for_each(|record| batches.push(Ok(record)))?;

    let held = batches.held_len();
    let rival = match source.resident() {
        Some(bytes) if settings.fallback || !is_coded => {
            rival(bytes, held, &report, settings.level)?
        }
        _ => None,
    };
    let (report, ours) = match rival {
        Some(payloads) => {
            let reason = report.reason.or(Some(Reason::NotSmaller));
            (plain(source, Some(payloads), Report { reason, ..report }, settings, out)?, held)
        }
        None => {
            let (archive_len, tally) = batches.finish()?;
            (Report { archive_len, tally, ..report }, archive_len)
        }
    };
    // A saving is worth a mention from a hundredth of the archive.
    let saving = report.archive_len.saturating_sub(ours.saturating_sub(walked.deflate_corrections));
    let may_renew = matches!(report.format, Format::PNG | Format::TIFF);
    let is_notable = may_renew && saving > 64 && saving >= report.archive_len / 100;
    Ok(Report { pixels_saving: is_notable.then_some(saving), ..report })
}

/// The general coder's payloads for a file, if their stream is no longer than `ours`.
fn rival(bytes: &[u8], ours: u64, report: &Report, level: u8) -> Result<Option<Vec<Vec<u8>>>> {
    let summary = Report { content: Content::Bytes, ..report.clone() }.summary();
    let room = usize::try_from(ours.saturating_sub(stream_len([0, summary.len()]) + 4))
        .unwrap_or(usize::MAX);
    let mut payloads = Vec::new();
    if bytes.len() <= GROUP_BYTES {
        let frame = zstd_if_smaller(bytes, room.min(bytes.len()), level)?;
        if frame.is_none() && bytes.len() >= room {
            return Ok(None);
        }
        payloads.push(general::payload(bytes, frame.as_deref())?);
    } else if bytes.len() < room || zstd_may_win(bytes, room)? {
        for chunk in bytes.chunks(GROUP_BYTES) {
            payloads.push(pack_chunk(chunk, level)?);
        }
    }
    let len: usize = payloads.iter().map(Vec::len).sum();
    Ok((len > 0 && len <= room).then_some(payloads))
}

fn pack_chunk(bytes: &[u8], level: u8) -> Result<Vec<u8>> {
    general::payload(bytes, zstd_if_smaller(bytes, bytes.len(), level)?.as_deref())
}

/// Writes the file by the general coder, in records that each stand alone. They may be made already.
fn plain(
    source: &mut Source<'_>,
    payloads: Option<Vec<Vec<u8>>>,
    report: Report,
    settings: &EncodeSettings,
    out: &mut dyn Write,
) -> Result<Report> {
    let mut report =
        Report { content: Content::Bytes, bound: None, file_len: source.size(), ..report };
    let (mut writer, mut hasher) = (Writer::new(out, report.content), XxHash3_64::new());
    let (mut payloads, level) = (payloads.into_iter().flatten(), settings.level);
    imgz_jobs::scope(settings.threads, &settings.cancel, |pool| {
        let (mut queue, mut mark) = (pool.queue(), Mark::default());
        let sink = &mut |(kind, payload): (Kind, Result<Vec<u8>>)| {
            Ok::<_, Error>(writer.write(kind, payload?)?)
        };
        for offset in (0..report.file_len.max(1)).step_by(GROUP_BYTES) {
            if offset > 0 {
                mark.given[0] = offset;
                queue.pass((Kind::Mark, Ok(mark.payload())), 0, sink)?;
            }
            let bytes = source.read_up_to(offset, GROUP_BYTES)?;
            hasher.write(bytes);
            if let Some(payload) = payloads.next() {
                queue.pass((Kind::Bytes, Ok(payload)), 0, sink)?;
            } else {
                let bytes = Buffer::copy_of(bytes)?;
                queue.submit(
                    3 * bytes.len(),
                    move |_| (Kind::Bytes, pack_chunk(&bytes, level)),
                    sink,
                )?;
            }
        }
        queue.drain(sink)
    })?;
    report.hash = Some(hasher.finish());
    writer.write(Kind::Summary, report.summary())?;
    // One record is lost or read as a whole, so only several need a list of what lies where.
    if report.format.lists_members() && report.file_len > GROUP_BYTES as u64 {
        writer.write(
            Kind::Members,
            general::pack(&Plan::of(source)?.listing(source)?.bytes, level)?,
        )?;
    }
    Ok(Report { archive_len: writer.finish()?.1, ..report })
}
