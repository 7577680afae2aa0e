//! Finds JPEG bodies in the bytes that no scanner claims.
//!
//! This one search serves bare files, thumbnails, second pictures, previews, and the frames and
//! tiles of DICOM, TIFF and PDF.

use std::ops::Range;

use imgz_engine::Result;
use imgz_layout::{MAX_SPAN_BYTES, Source};

use super::assembler::Item;
use super::walker::{COPY_BYTES, Walker};
use crate::Format;
use crate::jpegs::SIGNATURE;

/// How much is looked at from a signature on. Pictures that start in its first half are taken.
const WINDOW_BYTES: usize = 8 << 20;
/// A body that ends this near the window's end may go on beyond it, as no segment is longer.
const EDGE_BYTES: usize = 128 << 10;

/// Where a JPEG may start.
pub(super) fn signature(bytes: &[u8]) -> Option<usize> {
    memchr::memmem::find(bytes, &SIGNATURE)
}

impl Walker<'_, '_, '_, '_> {
    /// Tells the assembler of the tables that a TIFF file keeps apart from its tiles.
    pub fn note_jpeg_tables(&mut self, source: &mut Source<'_>, format: Format) -> Result<()> {
        let tables =
            (format == Format::TIFF).then(|| imgz_formats::tiff::jpeg_tables(source)).flatten();
        self.has_jpeg_tables = tables.is_some();
        tables.map_or(Ok(()), |tables| self.pass(0, Item::JpegTables(tables)))
    }

    /// Walks a range as far as the file goes, and says whether it held a JPEG body.
    pub fn search(&mut self, source: &mut Source<'_>, mut range: Range<u64>) -> Result<bool> {
        let mut has_body = false;
        loop {
            let len = range.end.saturating_sub(range.start).min(COPY_BYTES as u64) as usize;
            let bytes = source.read_up_to(range.start, len)?;
            let (bodies, passed) = match signature(bytes) {
                None if bytes.len() < COPY_BYTES => {
                    return self.copy(source, range).map(|()| has_body);
                }
                None => (Vec::new(), COPY_BYTES - SIGNATURE.len()),
                Some(0) => self.bodies(source, &range)?,
                Some(start) => (Vec::new(), start),
            };
            let mut done = range.start;
            for body in bodies {
                let start = range.start + body.start as u64;
                self.copy(source, done..start)?;
                done = start
                    + self.consume(source, start, body.len(), |walker, depth, body| {
                        walker.pass(depth, Item::Jpeg(body.to_vec()))
                    })?;
                has_body = true;
            }
            range.start += passed as u64;
            self.copy(source, done..range.start)?;
        }
    }

    /// The bodies that start early in `range`, and how many bytes that accounts for.
    fn bodies(
        &self,
        source: &mut Source<'_>,
        range: &Range<u64>,
    ) -> Result<(Vec<Range<usize>>, usize)> {
        let mut len = WINDOW_BYTES;
        loop {
            let window = source
                .read_up_to(range.start, (range.end - range.start).min(len as u64) as usize)?;
            let (mut found, is_all) = (imgz_jpeg::find(window), window.len() < len);
            let early = if is_all { window.len() } else { WINDOW_BYTES / 2 };
            found.truncate(
                found.iter().rposition(|found| found.start() < early).map_or(0, |last| last + 1),
            );
            let end = found.last().map_or(0, |last| last.body().end);
            if is_all || end + EDGE_BYTES < len || len == MAX_SPAN_BYTES {
                found.retain(|found| self.has_jpeg_tables || found.refusal().is_none());
                let bodies =
                    found.iter().map(imgz_jpeg::Found::body).filter(|body| !body.is_empty());
                return Ok((bodies.collect(), end.max(early)));
            }
            len = (4 * len).min(MAX_SPAN_BYTES);
        }
    }
}
