//! Reads the headers of a frame and its scans.

use std::ops::Range;

use super::markers::{self, BASELINE, EOI, EXTENDED, JPEG_LS, PROGRESSIVE, SOS, Segments};
use super::picture::{Component, Picture, Scan, ScanKind, Slot};
use super::tables::Tables;
use crate::error::Error;

/// The most scans that are modelled. Each one visits every block, however few bytes it has.
const MAX_SCANS: usize = 256;
/// T.81 allows no more in table B.3.
const MAX_SHIFT: u8 = 13;

/// What a walk over one picture's segments found.
#[derive(Debug, Clone)]
pub struct Parsed {
    /// From the first table or frame header to the end of the last scan, or of an EOI right after.
    pub body: Range<usize>,
    pub picture: Result<Picture, Error>,
    /// The data of each of the picture's scans.
    pub data: Vec<Range<usize>>,
}

/// Walks the picture that starts at the first byte, and takes the cost of that from `budget`.
/// Gives nothing unless a frame header is followed by a scan.
pub fn parse(bytes: &[u8], tables: &Tables, budget: &mut usize) -> Option<Parsed> {
    let (mut segments, mut tables) = (Segments::new(bytes), tables.clone());
    let (mut start, mut end, mut frame, mut data) = (None, None, None, Vec::new());
    for segment in &mut segments {
        if markers::is_structural(segment.marker) {
            start.get_or_insert(segment.start);
        }
        tables.define(&segment);
        match &mut frame {
            None if markers::is_frame(segment.marker) => {
                frame = Some(Frame::read(segment.marker, segment.content));
            }
            Some(_) if markers::is_frame(segment.marker) => break,
            Some(frame) if segment.marker == SOS => {
                end = Some(segment.data.end);
                if frame.as_mut().is_ok_and(|frame| frame.add_scan(segment.content, &tables)) {
                    data.push(segment.data);
                }
            }
            _ => {}
        }
    }
    *budget = budget.saturating_sub(segments.looked_at);
    let end = end? + if bytes[end?..].starts_with(&[0xff, EOI]) { 2 } else { 0 };
    let picture = frame?.and_then(|frame| match frame.picture.scans.is_empty() {
        true => Err(Error::Unsupported("no well-formed scan header")),
        false => Ok(frame.picture),
    });
    Some(Parsed { body: start?..end, picture, data })
}

/// What a frame header says of a component, and what scans have coded of it.
struct Progress {
    id: u8,
    quantiser: usize,
    /// For each coefficient, the shift of the last scan that coded it.
    shifts: [Option<u8>; 64],
}

struct Frame {
    picture: Picture,
    is_progressive: bool,
    progress: Vec<Progress>,
    width: usize,
    height: usize,
    /// The samples across and down an MCU.
    mcu_width: usize,
    mcu_height: usize,
}

impl Frame {
    fn read(marker: u8, content: &[u8]) -> Result<Self, Error> {
        const MALFORMED: Error = Error::Unsupported("a malformed frame header");
        match marker {
            BASELINE | EXTENDED | PROGRESSIVE => {}
            0xc3 | JPEG_LS => return Err(Error::Unsupported("lossless coding")),
            0xc9..=0xcb => return Err(Error::Unsupported("arithmetic coding")),
            _ => return Err(Error::Unsupported("hierarchical coding")),
        }
        let (head, entries) = content.split_first_chunk::<6>().ok_or(MALFORMED)?;
        let width = usize::from(u16::from_be_bytes([head[3], head[4]]));
        // A height of zero is given after the scan, so the rows end where the data does.
        let height = match u16::from_be_bytes([head[1], head[2]]) {
            0 => usize::from(u16::MAX),
            height => usize::from(height),
        };
        let entries = entries.as_chunks::<3>().0.get(..head[5].into()).ok_or(MALFORMED)?;
        let sampling = |entry: &[u8; 3]| (usize::from(entry[1] >> 4), usize::from(entry[1] & 15));
        let is_valid = |entry| matches!(sampling(entry), (1..=4, 1..=4));
        if width == 0 || entries.is_empty() || !entries.iter().all(is_valid) {
            return Err(MALFORMED);
        } else if entries.len() > 4 {
            return Err(Error::Unsupported("more than four components"));
        }
        let factors = match entries {
            [_] => vec![(1, 1)],
            _ => entries.iter().map(sampling).collect(),
        };
        let mcu_width = 8 * factors.iter().fold(1, |most, factors| factors.0.max(most));
        let mcu_height = 8 * factors.iter().fold(1, |most, factors| factors.1.max(most));
        let (mut components, mut first) = (Vec::new(), 0);
        for (across, down) in factors {
            let columns = across * width.div_ceil(mcu_width);
            components.push(Component { across, down, columns, first, steps: [1; 64] });
            first += columns * down;
        }
        let rows = height.div_ceil(mcu_height);
        let picture = Picture { components, rows, blocks_in_row: first, scans: Vec::new() };
        let progress = (entries.iter())
            .map(|&[id, _, table]| Progress { id, quantiser: table.into(), shifts: [None; 64] })
            .collect();
        let is_progressive = marker == PROGRESSIVE;
        Ok(Self { picture, is_progressive, progress, width, height, mcu_width, mcu_height })
    }

    /// Adds a scan, if its header is well formed and it takes up where earlier scans left off.
    fn add_scan(&mut self, header: &[u8], tables: &Tables) -> bool {
        let scan = self.read_scan(header, tables);
        scan.map(|scan| self.picture.scans.push(scan)).is_some()
    }

    fn read_scan(&mut self, header: &[u8], tables: &Tables) -> Option<Scan> {
        let (&count, rest) = header.split_first()?;
        let (entries, &[first, last, shifts]) = rest.split_last_chunk()?;
        let is_sized = count > 0 && entries.len() == 2 * usize::from(count);
        if !is_sized || self.picture.scans.len() == MAX_SCANS {
            return None;
        }
        let (kind, band, before, shift) = match (first, last, shifts >> 4, shifts & 15) {
            // libjpeg only warns of other values in a sequential scan.
            _ if !self.is_progressive => (ScanKind::Sequential, 0..64, None, 0),
            (.., shift) if shift > MAX_SHIFT => return None,
            (.., before, shift) if before != 0 && before != shift + 1 => return None,
            (0, 0, 0, shift) => (ScanKind::FirstDc, 0..1, None, shift),
            (0, 0, before, shift) => (ScanKind::RefinedDc, 0..1, Some(before), shift),
            _ if first == 0 || first > last || last > 63 || count > 1 => return None,
            (.., 0, shift) => (ScanKind::FirstAc, first..last + 1, None, shift),
            (.., before, shift) => (ScanKind::RefinedAc, first..last + 1, Some(before), shift),
        };
        let band = usize::from(band.start)..usize::from(band.end);
        let uses = [matches!(kind, ScanKind::Sequential | ScanKind::FirstDc), band.end > 1];

        let (mut members, mut huffman) = (Vec::new(), Vec::new());
        for &[id, names] in entries.as_chunks().0 {
            let is_meant =
                |index: &usize| self.progress[*index].id == id && !members.contains(index);
            let member = (0..self.progress.len()).find(is_meant)?;
            if self.progress[member].shifts[band.clone()].iter().any(|&shift| shift != before) {
                return None;
            }
            let mut pair = [None, None];
            for (class, name) in [names >> 4, names & 15].into_iter().enumerate() {
                if uses[class] {
                    pair[class] = Some(tables.huffman[class].get(usize::from(name))?.clone()?);
                }
            }
            members.push(member);
            huffman.push(pair);
        }
        for &member in &members {
            let Progress { quantiser, shifts, .. } = &mut self.progress[member];
            if let Some(steps) = tables.steps.get(*quantiser).filter(|_| *shifts == [None; 64]) {
                self.picture.components[member].steps = *steps;
            }
            shifts[band.clone()].fill(Some(shift));
        }
        let mut scan = Scan {
            kind,
            band: u64::MAX << band.start & u64::MAX >> (64 - band.end),
            shift: shift.into(),
            restart_interval: tables.restart_interval.into(),
            tables: huffman,
            slots: Vec::new(),
            mcus: self.width.div_ceil(self.mcu_width),
            lines_in_row: 1,
            lines: self.picture.rows,
            line_stride: 0,
        };
        self.lay_out(&mut scan, &members);
        Some(scan)
    }

    /// Says which blocks a scan visits, as T.81 does in A.2.
    fn lay_out(&self, scan: &mut Scan, members: &[usize]) {
        for (member, &index) in members.iter().enumerate() {
            let Component { across, down, columns, first, .. } = self.picture.components[index];
            if members.len() == 1 {
                scan.slots.push(Slot { member, first, stride: 1 });
                scan.mcus = (self.width * across).div_ceil(self.mcu_width);
                scan.lines = (self.height * down).div_ceil(self.mcu_height);
                (scan.lines_in_row, scan.line_stride) = (down, columns);
                return;
            }
            for block in 0..across * down {
                let first = first + block / across * columns + block % across;
                scan.slots.push(Slot { member, first, stride: across });
            }
        }
    }
}
