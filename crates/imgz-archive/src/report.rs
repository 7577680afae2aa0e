//! What is known of a stream, and the record that stores some of it.

use std::ops::Range;

use imgz_bits::ByteReader;
use imgz_container::Content;
use imgz_engine::{Bound, Error, Header, Result, Tally};
use imgz_layout::{Member, Reason};
use imgz_raster::{ByteOrder, Shape};

use crate::Format;

/// No `Summary` record is longer.
pub(crate) const MAX_SUMMARY_BYTES: usize = 64;

/// What one stream, or a run of them, holds.
#[derive(Debug, Clone)]
pub struct Report {
    /// The form of the stream.
    pub content: Content,
    /// The format of the file.
    pub format: Format,
    /// Why the file is not coded as an image.
    pub reason: Option<Reason>,
    /// Why some of the file's images are not among its rasters, although others were found.
    pub passed_over: Option<Reason>,
    /// The size of the file: the source when compressing, and otherwise the restored one.
    pub file_len: u64,
    /// How far the samples may lie from the source's.
    pub bound: Option<Bound>,
    /// The XXH3-64 of the restored file, if there is just one. With a bound it is the source's.
    pub hash: Option<u64>,
    /// The size of the stream.
    pub archive_len: u64,
    /// About how much smaller the stream would be if only the pixels had to come back.
    pub pixels_saving: Option<u64>,
    /// The rasters, their codecs and any damage.
    pub tally: Tally,
    /// The bytes of the file that a salvage could not restore, in order, and the members there.
    pub lost: Vec<Range<u64>>,
    #[allow(missing_docs)]
    pub lost_members: Vec<Member>,
    /// How the file's samples lie, if only the caller could tell.
    pub(crate) raw: Option<(Shape, ByteOrder)>,
}

impl Report {
    pub(crate) fn new(content: Content) -> Self {
        let (format, tally) = Default::default();
        Self {
            content,
            format,
            reason: None,
            passed_over: None,
            file_len: 0,
            bound: None,
            hash: None,
            archive_len: 0,
            pixels_saving: None,
            tally,
            lost: Vec::new(),
            lost_members: Vec::new(),
            raw: None,
        }
    }

    /// Counts a raster.
    pub(crate) fn add_raster(&mut self, header: &Header) {
        self.tally.shapes.push(header.picture());
        if self.content == Content::Rasters {
            self.file_len = self.file_len.saturating_add(header.shape.byte_len() as u64);
        }
    }

    /// Fails if the records that it was made from cannot be all of a stream.
    pub(crate) fn check_whole(&self) -> Result<()> {
        let is_whole = if self.content == Content::Rasters {
            !self.tally.shapes.is_empty()
        } else {
            self.hash.is_some()
        };
        if is_whole { Ok(()) } else { Err(Error::corrupt("its last records are missing")) }
    }

    /// The payload of the `Summary` record.
    #[cfg(feature = "compress")]
    pub(crate) fn summary(&self) -> Vec<u8> {
        let id = |reason: Option<Reason>| reason.map_or(0, |reason| reason as u8);
        let mut payload = vec![self.format.0, id(self.passed_over) << 4 | id(self.reason)];
        imgz_bits::write_varint(&mut payload, self.file_len);
        payload.extend(self.hash.unwrap_or(0).to_le_bytes());
        if let Some((shape, order)) = self.raw.filter(|_| self.content == Content::Bytes) {
            payload.push(u8::from(order == ByteOrder::Big));
            Header::solo(shape).write(&mut payload);
        }
        payload
    }

    /// Takes in a `Summary` record.
    pub(crate) fn read_summary(&mut self, payload: &[u8]) -> Result<()> {
        let mut bytes = ByteReader::new(payload);
        self.format = Format(bytes.byte()?);
        let reasons = bytes.byte()?;
        [self.passed_over, self.reason] = [reasons >> 4, reasons & 15].map(Reason::from_id);
        let len = bytes.varint()?;
        let hash = bytes.bytes(8)?.try_into().ok().map(u64::from_le_bytes);
        if self.content == Content::Bytes && !bytes.rest().is_empty() {
            let order = match bytes.byte()? {
                0 => ByteOrder::Little,
                1 => ByteOrder::Big,
                id => return Err(Error::unsupported("byte order", id)),
            };
            self.raw = Some((Header::read(&mut bytes, true)?.shape, order));
        }
        let is_raw_wrong = self.raw.is_some_and(|(shape, _)| shape.byte_len() as u64 != len);
        if is_raw_wrong || !bytes.rest().is_empty() {
            return Err(Error::corrupt("its summary has the wrong length"));
        }
        (self.file_len, self.hash) = (len, hash);
        Ok(())
    }

    /// Adds the stream that follows this one. The weaker promise stands for both.
    pub(crate) fn append(&mut self, mut next: Self) {
        for damage in &mut next.tally.damage {
            damage.bytes =
                damage.bytes.start + self.archive_len..damage.bytes.end + self.archive_len;
        }
        let moved = |range: Range<u64>| {
            range.start.saturating_add(self.file_len)..range.end.saturating_add(self.file_len)
        };
        self.lost.extend(next.lost.into_iter().map(moved));
        for member in next.lost_members {
            self.lost_members.push(Member {
                range: moved(member.range),
                data: moved(member.data),
                ..member
            });
        }
        self.bound = match (self.bound, next.bound) {
            (Some(Bound::Absolute(one)), Some(Bound::Absolute(other))) => {
                Some(Bound::Absolute(one.max(other)))
            }
            (Some(Bound::Mantissa(one)), Some(Bound::Mantissa(other))) => {
                Some(Bound::Mantissa(one.min(other)))
            }
            (one, other) => one.or(other),
        };
        if next.content == Content::Pixels {
            self.content = next.content;
        }
        self.passed_over = self.passed_over.or(next.passed_over);
        self.hash = None;
        self.file_len += next.file_len;
        self.archive_len += next.archive_len;
        self.tally.shapes.append(&mut next.tally.shapes);
        self.tally.damage.append(&mut next.tally.damage);
        for (method, planes) in next.tally.methods {
            *self.tally.methods.entry(method).or_default() += planes;
        }
        for (codec, tiles) in next.tally.codecs {
            *self.tally.codecs.entry(codec).or_default() += tiles;
        }
    }
}
