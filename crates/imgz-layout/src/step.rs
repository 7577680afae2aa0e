//! The steps that rebuild a file.
//!
//! Each step gives bytes at some *depth*. Depth 0 is the file. Each further depth is the plain data
//! of all the wrappers at the one before, such as gzip streams, joined.

use imgz_bits::{ByteReader, write_varint};

use crate::stored::write_sized;
use crate::{JoinError, Segment};

/// The number of depths: the file, four wrappers, and the three that a large PNG takes.
pub const DEPTHS: usize = 8;

const COPY: u8 = 0;
const SPAN: u8 = 1;
const DEPTH: u8 = 2;
const SEGMENT: u8 = 3;
const JPEG: u8 = 4;

/// What gives the next bytes at the current depth.
#[derive(Debug, Clone)]
pub enum Step<'a> {
    /// These bytes.
    Copy(&'a [u8]),
    /// The next `rows` rows, as the stored [`Parts`](crate::Parts) lay them out.
    #[allow(missing_docs)]
    Span { rows: usize, parts: &'a [u8] },
    /// Nothing, but the steps that follow are at this depth.
    Depth(usize),
    /// The next bytes of the depth below, under a wrapper's coding.
    Segment(Segment<'a>),
    /// This many of the next bytes of the group's JPEG bodies.
    Jpeg(usize),
}

impl<'a> Step<'a> {
    /// Reads the next step.
    pub fn read(steps: &mut ByteReader<'a>) -> Result<Self, JoinError> {
        match steps.byte()? {
            COPY => Ok(Self::Copy(steps.sized_bytes()?)),
            SPAN => Ok(Self::Span { rows: steps.size()?, parts: steps.sized_bytes()? }),
            DEPTH => match usize::from(steps.byte()?) {
                depth @ ..DEPTHS => Ok(Self::Depth(depth)),
                _ => Err(JoinError::Malformed),
            },
            SEGMENT => Segment::read(steps).map(Self::Segment),
            JPEG => Ok(Self::Jpeg(steps.size()?)),
            id => Err(JoinError::Unknown("step", id)),
        }
    }

    /// A bound on the size of the stored form.
    pub fn max_len(&self) -> usize {
        let body = match self {
            Self::Copy(body) | Self::Span { parts: body, .. } => body.len(),
            Self::Segment(segment) => segment.corrections.len(),
            Self::Depth(_) | Self::Jpeg(_) => 0,
        };
        body + 80
    }

    /// Appends the stored form.
    pub fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Copy(bytes) => {
                out.push(COPY);
                write_sized(out, bytes);
            }
            Self::Span { rows, parts } => {
                out.push(SPAN);
                write_varint(out, *rows as u64);
                write_sized(out, parts);
            }
            Self::Jpeg(len) => {
                out.push(JPEG);
                write_varint(out, *len as u64);
            }
            Self::Depth(depth) => out.extend([DEPTH, *depth as u8]),
            Self::Segment(segment) => {
                out.push(SEGMENT);
                segment.write(out);
            }
        }
    }
}
