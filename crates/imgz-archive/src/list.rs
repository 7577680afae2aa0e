//! Describes streams without decoding them.

use std::io::{BufReader, Read, Seek, SeekFrom};

use imgz_container::{ContainerError, Kind, Map, Reader};
use imgz_engine::{
    DecodeSettings, Error, Event, Records, Result, next_stream, peek_raster, read_bound,
};
use imgz_jobs::check_cancelled;
use imgz_layout::ReadSeek;

use crate::report::MAX_SUMMARY_BYTES;
use crate::{Report, jpegs};

/// A report for each stream of `input`.
pub fn list(input: &mut dyn ReadSeek) -> Result<Vec<Report>> {
    let input = &mut BufReader::with_capacity(128, input);
    let (mut start, end) = (input.stream_position()?, input.seek(SeekFrom::End(0))?);
    let mut reports = Vec::new();
    while start < end || reports.is_empty() {
        let map = Map::read(input, start).map_err(|error| match error {
            ContainerError::NotImgz if !reports.is_empty() => {
                Error::corrupt("other data follows its end")
            }
            error => error.into(),
        })?;
        if !map.is_complete() {
            return Err(ContainerError::Truncated.into());
        }
        let mut report = Report { archive_len: map.stream_len(), ..Report::new(map.content()) };
        for &entry in map.entries() {
            match entry.kind() {
                Some(Kind::Raster | Kind::Solo) => {
                    let (header, codec) = peek_raster(input, &map, entry)?;
                    codec.into_iter().for_each(|codec| report.tally.count(codec));
                    report.add_raster(&header);
                }
                Some(Kind::Tile) => report.tally.count(map.first_byte(input, entry)?),
                Some(Kind::Jpegs) => jpegs::count(&mut report.tally, map.first_byte(input, entry)?),
                Some(Kind::Bound) => {
                    let payload = map.record(input, entry, MAX_SUMMARY_BYTES)?.into_payload()?;
                    report.bound = Some(read_bound(&payload)?);
                }
                Some(Kind::Summary) => {
                    report.read_summary(
                        &map.record(input, entry, MAX_SUMMARY_BYTES)?.into_payload()?,
                    )?;
                }
                _ => {}
            }
        }
        // Only the tiles themselves say which method they have.
        if report.tally.has_papers() {
            input.seek(SeekFrom::Start(start))?;
            let reader = Reader::open(input)?.ok_or(ContainerError::Truncated)?;
            let checked =
                check_stream(input, &mut Records::new(reader, &DecodeSettings::default()));
            report.tally.methods = Error::unless_damage(checked)?
                .map(|checked| checked.tally.methods)
                .unwrap_or_default();
        }
        start += map.stream_len();
        reports.push(report);
    }
    Ok(reports)
}

/// The same from reading every record and checking its CRC.
pub fn check(input: &mut dyn Read, settings: &DecodeSettings) -> Result<Vec<Report>> {
    let (input, mut reports) = (&mut BufReader::new(input), Vec::new());
    let mut next = Some(Reader::open(input)?.ok_or(ContainerError::Truncated)?);
    while let Some(reader) = next {
        let mut records = Records::new(reader, settings);
        reports.push(settings.scope(0, |_| check_stream(input, &mut records))?);
        next = next_stream(input)?;
    }
    Ok(reports)
}

fn check_stream(input: &mut dyn Read, records: &mut Records) -> Result<Report> {
    let mut report = Report::new(records.content());
    while let Some(event) = records.read(input)? {
        check_cancelled()?;
        match event {
            Event::Raster(header, _) => report.add_raster(&header),
            Event::Tile(tile) => tile.count_in(&mut report.tally),
            Event::Other(kind, record) => match (kind, &record.into_payload()?[..]) {
                (Kind::Bound, payload) => report.bound = Some(read_bound(payload)?),
                (Kind::Summary, payload) => report.read_summary(payload)?,
                (Kind::Jpegs, &[method, ..]) => jpegs::count(&mut report.tally, method),
                _ => {}
            },
        }
    }
    report.check_whole()?;
    Ok(Report { archive_len: records.position(), ..report })
}
