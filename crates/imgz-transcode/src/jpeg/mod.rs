//! The scans and restart intervals that lossless JPEG (ITU-T T.81) and JPEG-LS (T.87) share.

mod frame;
mod golomb;
mod huffman;
mod ls;
mod markers;
mod predictive;
mod stuffing;

use imgz_bits::{ByteReader, write_varint};
use imgz_simd::{dispatch, level};

use crate::bits::{BitReader, BitSink};
use crate::{Result, TranscodeError};
pub use markers::is_lossless_jpeg;
use markers::{Headers, Process};

/// A stream of lossless JPEG or JPEG-LS. Its samples are little-endian, pixel by pixel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Jpeg {
    /// The size of a sample: 1 or 2.
    pub sample_bytes: u8,
    /// Whether the highest bit of the stream's precision is a sign, which fills the bits above it.
    pub is_signed: bool,
}

impl Jpeg {
    pub(crate) fn undo(
        self,
        stream: &[u8],
        len: usize,
        samples: &mut Vec<u8>,
        corrections: &mut Vec<u8>,
    ) -> Result<()> {
        let (mut headers, mut rest, start) = (Headers::new(self, len), stream, samples.len());
        let mut keep = |padding: Option<u8>, bytes: &[u8]| {
            corrections.extend(padding);
            write_varint(corrections, bytes.len() as u64);
            corrections.extend_from_slice(bytes);
        };
        let (mut padding, mut unstuffed) = (None, stuffing::Unstuffed::default());
        while !headers.is_complete() {
            let (scan, after) = headers.read_scan(rest)?;
            if scan.least_bits() > 8 * after.len() as u64 {
                return Err(TranscodeError::Truncated);
            }
            samples.resize(start + len, 0);
            let samples = &mut samples[start..];
            for rows in scan.intervals() {
                let data = if rows.start == 0 { after } else { markers::after_restart(rest)? };
                keep(padding, &rest[..rest.len() - data.len()]);
                let mut bits = BitReader::new(unstuffed.read(data, scan.stuffing())?);
                dispatch!(level(), _ => match &scan.process {
                    Process::Predictive(coder) => coder.read(&scan.lines, rows, &mut bits, samples),
                    Process::Ls(coder) => coder.read(&scan.lines, rows, &mut bits, samples),
                })?;
                let position = bits.position();
                let end = unstuffed.split_end(data, position, scan.stuffing())?;
                (padding, rest) = (Some(end.0), end.1);
            }
        }
        corrections.extend(padding.iter().chain(rest));
        Ok(())
    }

    pub(crate) fn redo(
        self,
        samples: &[u8],
        corrections: &mut ByteReader<'_>,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (mut headers, end) =
            (Headers::new(self, samples.len()), out.len().saturating_add(limit));
        let mut unstuffed = Vec::new();
        while !headers.is_complete() {
            let head = corrections.sized_bytes()?;
            let Ok((scan, [])) = headers.read_scan(head) else {
                return Err(TranscodeError::BadCorrections);
            };
            for rows in scan.intervals() {
                out.extend_from_slice(if rows.start == 0 {
                    head
                } else {
                    corrections.sized_bytes()?
                });
                unstuffed.clear();
                let mut sink = BitSink::new(&mut unstuffed, end.saturating_sub(out.len()));
                dispatch!(level(), _ => match &scan.process {
                    Process::Predictive(coder) => coder.write(&scan.lines, rows, samples, &mut sink),
                    Process::Ls(coder) => coder.write(&scan.lines, rows, samples, &mut sink),
                })?;
                let len = sink.finish();
                stuffing::write(&unstuffed, len, scan.stuffing(), corrections.byte()?, out)?;
            }
        }
        Ok(())
    }
}
