//! Describes streams without decoding them.

use std::io::{BufReader, Read, Seek, SeekFrom};

use imgz_container::{ContainerError, Content, Kind, Map};
use imgz_engine::{Error, Result, peek_raster};
use imgz_layout::ReadSeek;

use crate::Report;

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
                    report.tally.shapes.push(header.picture());
                    if map.content() == Content::Rasters {
                        report.file_len =
                            report.file_len.saturating_add(header.shape.byte_len() as u64);
                    }
                }
                Some(Kind::Tile) => {
                    let mut codec = [0];
                    input.seek(SeekFrom::Start(start + entry.payload_range().start))?;
                    input.read_exact(&mut codec)?;
                    report.tally.count(codec[0]);
                }
                Some(Kind::Summary) => {
                    report.file_len =
                        report.read_summary(&map.record(input, entry, 64)?.into_payload()?)?.0
                }
                _ => {}
            }
        }
        start += map.stream_len();
        reports.push(report);
    }
    Ok(reports)
}
