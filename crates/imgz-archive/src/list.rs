//! Describes streams without decoding them.

use std::io::{BufReader, Read, Seek, SeekFrom};

use imgz_bits::ByteReader;
use imgz_container::{ContainerError, Content, Kind, Map, Reader};
use imgz_engine::{DecodeSettings, Error, Header, Result, next_stream, peek_raster};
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

/// The same from reading every record and checking its CRC.
pub fn check(input: &mut dyn Read, settings: &DecodeSettings) -> Result<Vec<Report>> {
    let input = &mut BufReader::new(input);
    let (mut next, mut reports) =
        (Some(Reader::open(input)?.ok_or(ContainerError::Truncated)?), Vec::new());
    while let Some(mut reader) = next {
        let mut report = Report::new(reader.content());
        while let Some(record) = reader.read(input, settings.memory)? {
            let (kind, payload) = (record.kind(), record.into_payload()?);
            let bytes = &mut ByteReader::new(&payload);
            match kind {
                Some(Kind::Raster | Kind::Solo) => {
                    let header = Header::read(bytes, kind == Some(Kind::Solo))?;
                    bytes.byte().into_iter().for_each(|codec| report.tally.count(codec));
                    report.tally.shapes.push(header.picture());
                    if reader.content() == Content::Rasters {
                        report.file_len += header.shape.byte_len() as u64;
                    }
                }
                Some(Kind::Tile) => report.tally.count(bytes.byte()?),
                Some(Kind::Summary) => report.file_len = report.read_summary(&payload)?.0,
                _ => {}
            }
        }
        reports.push(Report { archive_len: reader.position(), ..report });
        next = next_stream(input)?;
    }
    Ok(reports)
}
