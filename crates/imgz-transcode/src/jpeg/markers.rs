//! The marker segments: annex B of T.81 and annex C of T.87.

use std::ops::Range;

use super::Jpeg;
use super::frame::Lines;
use super::huffman::Table;
use super::ls::Ls;
use super::predictive::Predictive;
use super::stuffing::{self, Stuffing};
use crate::Result;
use crate::TranscodeError::{Invalid, Truncated, Unsupported, WrongSize};

const SOF3: u8 = 0xc3;
const DHT: u8 = 0xc4;
const DAC: u8 = 0xcc;
const RST0: u8 = 0xd0;
const RST7: u8 = 0xd7;
const SOI: u8 = 0xd8;
const EOI: u8 = 0xd9;
const SOS: u8 = 0xda;
const DRI: u8 = 0xdd;
const APP8: u8 = 0xe8;
const SOF55: u8 = 0xf7;
const LSE: u8 = 0xf8;
/// No scan interleaves more, and no image format that holds these streams has more.
const MAX_COMPONENTS: usize = 4;

/// Moves past the next marker and its segment, and returns both. Other bytes before it are skipped.
fn next_segment<'a>(bytes: &mut &'a [u8]) -> Result<(u8, &'a [u8])> {
    let at =
        bytes.windows(2).position(|pair| matches!(pair, [0xff, 0xc0..=0xfe])).ok_or(Truncated)?;
    let marker = bytes[at + 1];
    *bytes = &bytes[at + 2..];
    if (RST0..=EOI).contains(&marker) {
        return Ok((marker, &[]));
    }
    let len = u16::from_be_bytes(*bytes.first_chunk().ok_or(Truncated)?);
    let segment = bytes.split_off(..len.into()).ok_or(Truncated)?;
    Ok((marker, segment.get(2..).ok_or(Invalid("a JPEG segment is too short"))?))
}

fn starts_frame(marker: u8) -> bool {
    matches!(marker, 0xc0..=0xcf | SOF55) && !matches!(marker, DHT | DAC)
}

/// Whether these first bytes of a stream reach a frame header of lossless JPEG or JPEG-LS.
pub fn is_lossless_jpeg(mut head: &[u8]) -> bool {
    head.starts_with(&[0xff, SOI])
        && std::iter::from_fn(|| next_segment(&mut head).ok())
            .find(|&(marker, _)| starts_frame(marker))
            .is_some_and(|(marker, _)| matches!(marker, SOF3 | SOF55))
}

/// The bytes after the next marker, which must be a restart.
pub fn after_restart(mut bytes: &[u8]) -> Result<&[u8]> {
    match next_segment(&mut bytes)?.0 {
        RST0..=RST7 => Ok(bytes),
        _ => Err(Invalid("a JPEG restart marker is missing")),
    }
}

/// How a scan's samples are coded.
pub enum Process {
    Predictive(Predictive),
    Ls(Ls),
}

/// All that coding one scan needs.
pub struct Scan {
    pub lines: Lines,
    pub process: Process,
    height: usize,
    /// The rows in a restart interval.
    interval: usize,
}

impl Scan {
    /// The rows of each restart interval.
    pub fn intervals(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.height)
            .step_by(self.interval)
            .map(|y| y..self.height.min(y.saturating_add(self.interval)))
    }

    pub fn stuffing(&self) -> Stuffing {
        if matches!(self.process, Process::Ls(_)) { stuffing::JPEG_LS } else { stuffing::JPEG }
    }

    /// No data of fewer bits holds the scan.
    pub fn least_bits(&self) -> u64 {
        let row = if matches!(self.process, Process::Ls(_)) { 1 } else { self.lines.width };
        row as u64 * self.height as u64
    }
}

struct Frame {
    is_ls: bool,
    precision: u8,
    width: usize,
    height: usize,
    /// The identifier of each component, until a scan has coded it.
    waiting: Vec<Option<u8>>,
}

/// What the segments so far have said.
pub struct Headers {
    format: Jpeg,
    /// The bytes of samples that the frame must have.
    len: usize,
    frame: Option<Frame>,
    tables: [Option<Table>; 4],
    /// JPEG-LS's MAXVAL, T1, T2, T3 and RESET. Zero stands for the default.
    presets: [u16; 5],
    restart: usize,
}

impl Headers {
    pub fn new(format: Jpeg, len: usize) -> Self {
        Self { format, len, frame: None, tables: Default::default(), presets: [0; 5], restart: 0 }
    }

    /// Whether every component has had its scan.
    pub fn is_complete(&self) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.waiting.iter().all(Option::is_none))
    }

    /// Reads segments through the next scan header, and returns the bytes after it.
    pub fn read_scan<'a>(&mut self, mut bytes: &'a [u8]) -> Result<(Scan, &'a [u8])> {
        loop {
            match next_segment(&mut bytes)? {
                (SOS, segment) => return Ok((self.scan(segment)?, bytes)),
                (marker @ (SOF3 | SOF55), segment) if self.frame.is_none() => {
                    self.frame = Some(self.frame(marker == SOF55, segment)?);
                }
                (marker, _) if starts_frame(marker) => {
                    return Err(Unsupported("this JPEG process"));
                }
                (DHT, mut segment) => {
                    while let Some(&slot) = segment.split_off_first() {
                        let table = Table::read(&mut segment)?;
                        // Tables of the other class serve only the DCT.
                        if let Some(place) = self.tables.get_mut(usize::from(slot)) {
                            *place = Some(table);
                        }
                    }
                }
                (DRI, segment @ [_, _, ..]) if segment.len() <= 4 => {
                    self.restart =
                        segment.iter().fold(0, |high, &low| high << 8 | usize::from(low));
                }
                (LSE, [1, values @ ..]) if values.len() == 10 => {
                    self.presets =
                        std::array::from_fn(|n| u16::from_be_bytes(values.as_chunks().0[n]));
                }
                (DRI | LSE, _) => return Err(Unsupported("this JPEG-LS extension")),
                // The components would not be the picture's.
                (APP8, [b'm', b'r', b'f', b'x', 1..=255]) => {
                    return Err(Unsupported("a JPEG-LS colour transform"));
                }
                (EOI, _) => return Err(Truncated),
                _ => {}
            }
        }
    }

    fn frame(&self, is_ls: bool, segment: &[u8]) -> Result<Frame> {
        let Some((&[precision @ 2..=16, y1, y0, x1, x0, count], components)) =
            segment.split_first_chunk()
        else {
            return Err(Invalid("a JPEG frame header is malformed"));
        };
        let components = components.as_chunks::<3>().0;
        if components.len() != count.into() || count == 0 {
            return Err(Invalid("a JPEG frame header is malformed"));
        } else if components.len() > MAX_COMPONENTS {
            return Err(Unsupported("JPEG of more than four components"));
        } else if count > 1 && components.iter().any(|&[_, sampling, _]| sampling != 0x11) {
            return Err(Unsupported("subsampled lossless JPEG"));
        }
        let [width, stated] =
            [[x1, x0], [y1, y0]].map(|size| usize::from(u16::from_be_bytes(size)));
        let row_len = width * components.len() * usize::from(self.format.sample_bytes);
        let height = self.len.checked_div(row_len).ok_or(WrongSize)?;
        // A height of zero is stated after the first scan.
        let fits = height * row_len == self.len && (stated == height || stated == 0);
        if !fits || precision > 8 * self.format.sample_bytes {
            return Err(WrongSize);
        }
        let waiting = components.iter().map(|&[id, ..]| Some(id)).collect();
        Ok(Frame { is_ls, precision, width, height, waiting })
    }

    fn scan(&mut self, segment: &[u8]) -> Result<Scan> {
        let frame = self.frame.as_mut().ok_or(Invalid("a JPEG scan comes before its frame"))?;
        let malformed = Invalid("a JPEG scan header is malformed");
        let &[count @ 1..=4, ref selectors @ .., first, second, shift] = segment else {
            return Err(malformed);
        };
        let (selectors, shift) = (selectors.as_chunks::<2>().0, shift & 15);
        if selectors.len() != count.into() || shift >= frame.precision {
            return Err(malformed);
        }
        let mut components = Vec::new();
        for &[id, _] in selectors {
            let place =
                frame.waiting.iter().position(|&other| other == Some(id)).ok_or(malformed)?;
            frame.waiting[place] = None;
            components.push(place);
        }
        let (process, restart_unit) = if frame.is_ls {
            if first != 0 {
                return Err(Unsupported("near-lossless JPEG-LS"));
            } else if shift != 0 || selectors.iter().any(|&[_, mapping]| mapping != 0) {
                return Err(Unsupported("this JPEG-LS extension"));
            } else if second > 2 {
                return Err(malformed);
            }
            (Process::Ls(Ls::new(frame.precision, self.presets, second == 2)?), 1)
        } else {
            let tables = selectors.iter().map(|&[_, slots]| {
                let table = self.tables.get(usize::from(slots >> 4)).cloned().flatten();
                table.ok_or(Invalid("a JPEG scan lacks its Huffman table"))
            });
            let coder = Predictive::new(first, tables.collect::<Result<_>>()?)?;
            (Process::Predictive(coder), frame.width)
        };
        if !self.restart.is_multiple_of(restart_unit) {
            return Err(Invalid("a JPEG restart interval ends within a row"));
        }
        let lines = Lines {
            format: self.format,
            width: frame.width,
            channels: frame.waiting.len(),
            components,
            precision: frame.precision.into(),
            shift: shift.into(),
        };
        let interval = if self.restart == 0 { frame.height } else { self.restart / restart_unit };
        Ok(Scan { lines, process, height: frame.height, interval })
    }
}
