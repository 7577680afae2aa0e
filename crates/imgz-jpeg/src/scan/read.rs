//! Reads a scan row by row, and notes where it departs from what the writer would do.

use imgz_jobs::JobError;
use imgz_simd::{Simd, dispatch};

use super::bits::Bits;
use super::codes::Decoding;
use super::intervals::{self, Interval};
use super::notes::{Correction, LONGEST_RUN, Mode, Notes, Start, at_block, before_block};
use super::read_block::{self, Ending};
use crate::block::Block;
use crate::syntax::{FIRST_RESTART, Scan, ScanKind};

pub struct ScanReader<'a> {
    scan: &'a Scan,
    data: &'a [u8],
    plain: Vec<u8>,
    intervals: Vec<Interval>,
    tables: Vec<[Option<Decoding>; 2]>,
    cursor: Cursor,
}

#[derive(Default)]
struct Cursor {
    mode: Mode,
    interval: usize,
    /// The next bit of the plain bytes, and the one that ends the interval.
    at: usize,
    end: usize,
    restart: u8,
    predictions: [i16; 4],
    /// The blocks that the last end-of-band code still covers.
    covered: u32,
    /// The run that the writer would now have open, once those are counted, and its limit.
    open_run: u32,
    longest_run: u32,
    /// The blocks of this slice so far.
    blocks: usize,
}

impl<'a> ScanReader<'a> {
    pub fn new(scan: &'a Scan, data: &'a [u8]) -> Result<Self, JobError> {
        let (plain, intervals) = intervals::split(data)?;
        let tables = (scan.tables.iter())
            .map(|pair| pair.each_ref().map(|table| table.as_ref().map(Decoding::new)))
            .collect();
        let cursor = Cursor { end: 8 * intervals[0].end, ..Cursor::default() };
        Ok(Self { scan, data, plain, intervals, tables, cursor })
    }

    /// The plain bytes read so far.
    pub fn progress(&self) -> usize {
        self.cursor.at / 8
    }

    /// Whether no later row has any block in this scan.
    pub fn is_spent(&self) -> bool {
        match self.cursor.mode {
            Mode::Coding => false,
            Mode::Skipping => self.scan.restart_interval == 0,
            Mode::Ended => true,
        }
    }

    pub fn begin_slice(&mut self) -> Notes {
        let cursor = &mut self.cursor;
        (cursor.open_run, cursor.longest_run, cursor.blocks) = (0, LONGEST_RUN, 0);
        let Cursor { mode, at, restart, covered, predictions, .. } = *cursor;
        let count = at as u8 % 8;
        let bits = (u16::from(self.plain[at / 8]) >> (8 - count)) as u8;
        let start = Start { mode, bits, count, restart, covered, predictions };
        Notes { start, ..Notes::default() }
    }

    pub fn end_slice(&mut self, is_last: bool, notes: &mut Notes) {
        if is_last {
            self.close_interval(notes);
            self.end_scan(notes);
        }
        notes.overhang = self.cursor.covered;
    }

    /// Adds this scan's bits to a row of blocks.
    pub fn read_row(&mut self, row: usize, blocks: &mut [Block], notes: &mut Notes) {
        dispatch!(imgz_simd::level(), simd => self.read_lines(simd, row, blocks, notes));
    }

    #[inline(always)]
    fn read_lines<S: Simd>(
        &mut self,
        simd: S,
        row: usize,
        blocks: &mut [Block],
        notes: &mut Notes,
    ) {
        let scan = self.scan;
        let mut to_restart = scan.mcus_to_restart(row);
        for line in 0..scan.lines_at(row) {
            let blocks = &mut blocks[line * scan.line_stride..];
            for mcu in 0..scan.mcus {
                if to_restart == 0 {
                    self.restart(notes);
                    to_restart = scan.restart_interval;
                }
                to_restart -= 1;
                for slot in &scan.slots {
                    let block = &mut blocks[slot.first + mcu * slot.stride];
                    if self.cursor.mode == Mode::Coding
                        && self.read_block(simd, slot.member, block, notes).is_none()
                    {
                        if scan.kind == ScanKind::Sequential {
                            *block = Block::ZERO;
                        }
                        self.note_tail(at_block(self.cursor.blocks), notes);
                    }
                    self.cursor.blocks += 1;
                }
            }
        }
    }

    /// Reads a block. If that fails, the cursor is still before it.
    #[inline(always)]
    fn read_block<S: Simd>(
        &mut self,
        simd: S,
        member: usize,
        block: &mut Block,
        notes: &mut Notes,
    ) -> Option<()> {
        let (cursor, [dc, ac]) = (&mut self.cursor, &self.tables[member]);
        let (band, shift) = (self.scan.band, self.scan.shift);
        let mut bits = Bits { bytes: &self.plain, at: cursor.at };
        let (prediction, is_covered) = (&mut cursor.predictions[member % 4], cursor.covered > 0);
        let mut ending = None;
        match self.scan.kind {
            ScanKind::Sequential => {
                let difference = read_block::dc_difference(&mut bits, dc.as_ref()?)?;
                let is_usual = read_block::sequential_ac(&mut bits, ac.as_ref()?, block)?;
                *prediction = prediction.wrapping_add(difference);
                block.0[0] = *prediction;
                if !is_usual && bits.at <= cursor.end {
                    let verbatim = verbatim(Bits { at: cursor.at, ..bits }, bits.at);
                    notes.corrections.push((at_block(cursor.blocks), verbatim));
                }
            }
            ScanKind::FirstDc => {
                let difference = read_block::dc_difference(&mut bits, dc.as_ref()?)?;
                *prediction = prediction.wrapping_add(difference);
                block.0[0] = i16::try_from(i32::from(*prediction) << shift).ok()?;
            }
            ScanKind::RefinedDc => block.0[0] |= (bits.take(1) as i16) << shift,
            ScanKind::FirstAc if is_covered => {}
            ScanKind::FirstAc => {
                ending = Some(read_block::first_ac(&mut bits, ac.as_ref()?, (band, shift), block)?);
            }
            ScanKind::RefinedAc => {
                let (table, band) = (ac.as_ref()?, (band, shift));
                ending =
                    Some(read_block::refined_ac(simd, &mut bits, table, band, is_covered, block)?);
            }
        }
        if bits.at > cursor.end {
            return None;
        }
        cursor.at = bits.at;
        match ending {
            _ if is_covered => cursor.covered -= 1,
            Some(ending) => cursor.begin_run(ending, notes),
            None => {}
        }
        Some(())
    }

    /// Leaves what is left of the interval to a correction.
    #[cold]
    fn note_tail(&mut self, place: usize, notes: &mut Notes) {
        let cursor = &mut self.cursor;
        let mut bytes = self.plain[cursor.at / 8..cursor.end / 8].to_vec();
        if let Some(first) = bytes.first_mut() {
            *first &= 0xff >> (cursor.at % 8);
        }
        notes.corrections.push((place, Correction::Tail { overhang: cursor.covered, bytes }));
        (cursor.mode, cursor.at, cursor.covered) = (Mode::Skipping, cursor.end, 0);
    }

    fn close_interval(&mut self, notes: &mut Notes) {
        let Cursor { mode, at, end, covered, blocks, .. } = self.cursor;
        let ones = Bits { bytes: &self.plain, at }.peek().leading_ones().min(7) as usize;
        if mode == Mode::Coding && (covered > 0 || end - at > ones) {
            self.note_tail(before_block(blocks), notes);
        }
    }

    /// Leaves the intervals that no block has reached to a correction.
    fn end_scan(&mut self, notes: &mut Notes) {
        let rest = &self.data[self.intervals[self.cursor.interval].marker.start..];
        if !rest.is_empty() {
            let place = before_block(self.cursor.blocks);
            notes.corrections.push((place, Correction::End(rest.to_vec())));
        }
    }

    #[inline(never)]
    fn restart(&mut self, notes: &mut Notes) {
        if self.cursor.mode == Mode::Ended {
            return;
        }
        self.close_interval(notes);
        let cursor = &mut self.cursor;
        let (place, closed) = (before_block(cursor.blocks), &self.intervals[cursor.interval]);
        (cursor.at, cursor.open_run, cursor.predictions) = (cursor.end, 0, [0; 4]);
        let marker = &self.data[closed.marker.clone()];
        let Some(&last) = marker.last() else {
            cursor.mode = Mode::Ended;
            return notes.corrections.push((place, Correction::End(Vec::new())));
        };
        if marker != [0xff, FIRST_RESTART + cursor.restart] {
            notes.corrections.push((place, Correction::Marker(marker.to_vec())));
        }
        cursor.interval += 1;
        (cursor.mode, cursor.restart) = (Mode::Coding, last.wrapping_add(1) % 8);
        cursor.end = 8 * self.intervals[cursor.interval].end;
    }
}

impl Cursor {
    /// Follows the writer, which makes each run as long as it may.
    #[inline(always)]
    fn begin_run(&mut self, Ending { run, is_empty }: Ending, notes: &mut Notes) {
        if is_empty && self.open_run != 0 && self.open_run != self.longest_run {
            notes.corrections.push((at_block(self.blocks), Correction::Cut));
            self.longest_run = self.open_run;
        }
        if run > self.longest_run {
            notes.corrections.push((at_block(self.blocks), Correction::Uncut));
            self.longest_run = LONGEST_RUN;
        }
        (self.open_run, self.covered) = (run, run.saturating_sub(1));
    }
}

#[cold]
fn verbatim(mut bits: Bits<'_>, end: usize) -> Correction {
    let (whole, odd) = ((end - bits.at) / 8, (end - bits.at) as u32 % 8);
    let mut bytes: Vec<u8> = (0..whole).map(|_| bits.take(8) as u8).collect();
    bytes.push(1 << odd | bits.take(odd) as u8);
    Correction::Verbatim(bytes)
}
