//! Restores what can be restored of a damaged archive, and says what is lost.

use std::io::{BufReader, BufWriter, SeekFrom, Write};
use std::ops::Range;

use imgz_container::{ContainerError, Content, Map};
use imgz_engine::{Damage, DecodeSettings, Error, Result};
use imgz_layout::ReadSeek;

use crate::original::Mode;
use crate::restore::{BUFFER_BYTES, Output};
use crate::{Original, Report};

/// Salvages every stream of `input` in turn.
pub fn salvage(
    input: &mut dyn ReadSeek,
    out: &mut dyn Write,
    settings: &DecodeSettings,
) -> Result<Report> {
    let out = &mut BufWriter::with_capacity(BUFFER_BYTES, out);
    let (start, end) = (input.stream_position()?, input.seek(SeekFrom::End(0))?);
    let map_at = |input: &mut dyn ReadSeek, start| {
        Map::salvage(&mut BufReader::new(input), start, settings.memory)
    };
    let (map, preamble) = map_at(input, start)?;
    let mut is_complete = map.is_complete();
    let mut total = settings.scope(0, |_| stream(input, map, preamble, out, settings))?;
    while is_complete && start + total.archive_len < end {
        let (map, preamble) = match map_at(input, start + total.archive_len) {
            Ok(found) => found,
            Err(error @ ContainerError::Io(_)) => return Err(error.into()),
            Err(_) => {
                total
                    .tally
                    .damage
                    .push(Damage { bytes: total.archive_len..end - start, tile: None });
                break;
            }
        };
        is_complete = map.is_complete();
        let remaining =
            DecodeSettings { output: settings.output - total.file_len, ..settings.clone() };
        total.append(settings.scope(0, |_| stream(input, map, preamble, out, &remaining))?);
    }
    out.flush()?;
    Ok(total)
}

fn stream(
    input: &mut dyn ReadSeek,
    map: Map,
    preamble: Option<Range<u64>>,
    out: &mut dyn Write,
    settings: &DecodeSettings,
) -> Result<Report> {
    let cut = (!map.is_complete()).then(|| map.stream_len()..map.stream_len());
    let mut original = Original::new(input, map, true, settings)?;
    let has_len = original.read_summary()?;
    let (mut output, mut lost) = (Output::new(out, settings), Vec::<Range<u64>>::new());
    while let Some(piece) = original.piece(Mode::Salvage, 0, output.len)? {
        let range = output.len..piece.range.end;
        output.write(piece.within(range.clone()))?;
        if piece.is_lost {
            add(&mut lost, range);
        }
    }
    let has_end = original.end_of_steps()?.is_some();
    original.survey()?;
    let members = Error::unless_damage(original.listed_members())?.flatten();
    let mut damage = std::mem::take(&mut original.damage);
    damage.extend([preamble, cut].into_iter().flatten().map(|bytes| Damage { bytes, tile: None }));
    damage.sort_by_key(|damage| (damage.bytes.start, damage.bytes.end));
    let report = &original.report;
    let is_header_lost = report.file_len == 0 || (original.has_guessed && !lost.is_empty());
    if !damage.is_empty() && report.content == Content::Rasters && is_header_lost {
        // Such a stream has no summary, so its length went with its header.
        add(&mut lost, output.len..u64::MAX);
    } else if damage.is_empty() || (lost.is_empty() && has_len && output.len >= report.file_len) {
        report.check_whole()?;
        let steps = original.hash_steps()?;
        output.check(&original.report, &steps)?;
    } else if !has_len && !has_end {
        add(&mut lost, output.len..u64::MAX);
    } else if has_len && output.len != report.file_len {
        // After a header that was guessed wrongly, nothing is known to lie in its place.
        let from = if original.has_guessed {
            lost.drain(..).next().map(|first| first.start)
        } else {
            None
        };
        add(&mut lost, from.unwrap_or(output.len)..report.file_len.max(output.len));
    }
    let is_hit = |range: &Range<u64>| {
        let next = lost.get(lost.partition_point(|lost| lost.end <= range.start));
        next.is_some_and(|lost| lost.start < range.end)
    };
    let lost_members =
        members.into_iter().flatten().filter(|member| is_hit(&member.range)).collect();
    let mut report = Report { file_len: output.len, lost, lost_members, ..original.report };
    report.tally.damage = damage;
    Ok(report)
}

fn add(lost: &mut Vec<Range<u64>>, range: Range<u64>) {
    match lost.last_mut() {
        Some(last) if last.end == range.start => last.end = range.end,
        _ => lost.push(range),
    }
}
