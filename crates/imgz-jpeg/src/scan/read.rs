//! Reads a scan row by row, and notes where it departs from what the writer would do.

use std::ops::Range;
use std::sync::Arc;

use imgz_jobs::JobError;
use imgz_simd::{Simd, dispatch};

use super::bits::Bits;
use super::cache::Cache;
use super::codes::Decoding;
use super::intervals::{self, Interval};
use super::notes::{Correction, LONGEST_RUN, Mode, Notes, Start, at_block, before_block};
use super::pairs::Pairs;
use super::read_block::{self, Ending};
use crate::block::Block;
use crate::syntax::{FIRST_RESTART, Scan, ScanKind};

#[derive(Default)]
pub struct ReadingTables {
    singles: Cache<Decoding>,
    pairs: Cache<Pairs>,
}

pub struct ScanReader<'a> {
    scan: &'a Scan,
    data: &'a [u8],
    plain: Vec<u8>,
    intervals: Vec<Interval>,
    /// For each component, the first table that the scan uses. A sequential scan has a second.
    tables: Vec<Arc<Decoding>>,
    pairs: Vec<Arc<Pairs>>,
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
    pub fn new(
        scan: &'a Scan,
        data: &'a [u8],
        cache: &mut ReadingTables,
    ) -> Result<Self, JobError> {
        let (plain, intervals) = intervals::split(data)?;
        let (mut tables, mut pairs) = (Vec::new(), Vec::new());
        for both in &scan.tables {
            let mut used = both.iter().flatten();
            tables.extend(used.next().map(|table| cache.singles.get(table)));
            pairs.extend(used.next().map(|table| cache.pairs.get(table)));
        }
        let cursor = Cursor { end: 8 * intervals[0].end, ..Cursor::default() };
        Ok(Self { scan, data, plain, intervals, tables, pairs, cursor })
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
        let scan = self.scan;
        let mut to_restart = scan.mcus_to_restart(row);
        for line in 0..scan.lines_at(row) {
            let (blocks, mut mcu) = (&mut blocks[line * scan.line_stride..], 0);
            while mcu < scan.mcus {
                if to_restart == 0 {
                    self.restart(notes);
                    to_restart = scan.restart_interval;
                }
                let count = to_restart.min(scan.mcus - mcu);
                let after = self.cursor.blocks + count * scan.slots.len();
                if self.cursor.mode == Mode::Coding
                    && self.read_span(blocks, mcu..mcu + count, notes).is_none()
                {
                    self.note_tail(at_block(self.cursor.blocks), notes);
                }
                (mcu, to_restart, self.cursor.blocks) = (mcu + count, to_restart - count, after);
            }
        }
    }

    /// Reads MCUs that have no restart among them. If a block fails, the cursor is still before it.
    fn read_span(
        &mut self,
        blocks: &mut [Block],
        mcus: Range<usize>,
        notes: &mut Notes,
    ) -> Option<()> {
        let (level, first) = (imgz_simd::level(), self.scan.slots[0].first);
        match self.scan.kind {
            ScanKind::Sequential => dispatch!(level, _simd => self.sequential(blocks, mcus, notes)),
            ScanKind::FirstDc | ScanKind::RefinedDc => self.dc(blocks, mcus),
            ScanKind::FirstAc => {
                dispatch!(level, _simd => self.first_ac(&mut blocks[first..][mcus], notes))
            }
            ScanKind::RefinedAc => {
                dispatch!(level, simd => self.refined_ac(simd, &mut blocks[first..][mcus], notes))
            }
        }
    }

    #[inline(always)]
    fn sequential(
        &mut self,
        blocks: &mut [Block],
        mcus: Range<usize>,
        notes: &mut Notes,
    ) -> Option<()> {
        let cursor = &mut self.cursor;
        let mut bits = Bits { bytes: &self.plain, at: cursor.at };
        for mcu in mcus {
            for slot in &self.scan.slots {
                let (block, pairs) = (&mut blocks[slot.at(mcu)], &*self.pairs[slot.member]);
                let difference = read_block::dc_difference(&mut bits, &self.tables[slot.member])?;
                let Some(is_usual) = pairs.read(&mut bits, block).filter(|_| bits.at <= cursor.end)
                else {
                    *block = Block::ZERO;
                    return None;
                };
                let prediction = &mut cursor.predictions[slot.member % 4];
                *prediction = prediction.wrapping_add(difference);
                block.0[0] = *prediction;
                if !is_usual {
                    let verbatim = verbatim(Bits { at: cursor.at, ..bits }, bits.at);
                    notes.corrections.push((at_block(cursor.blocks), verbatim));
                }
                cursor.pass_block(bits)?;
            }
        }
        Some(())
    }

    fn dc(&mut self, blocks: &mut [Block], mcus: Range<usize>) -> Option<()> {
        let (cursor, shift) = (&mut self.cursor, self.scan.shift);
        let mut bits = Bits { bytes: &self.plain, at: cursor.at };
        for mcu in mcus {
            for slot in &self.scan.slots {
                let dc = &mut blocks[slot.at(mcu)].0[0];
                if let Some(table) = self.tables.get(slot.member) {
                    let prediction = &mut cursor.predictions[slot.member % 4];
                    *prediction =
                        prediction.wrapping_add(read_block::dc_difference(&mut bits, table)?);
                    *dc = i16::try_from(i32::from(*prediction) << shift).ok()?;
                } else {
                    *dc |= (bits.take(1) as i16) << shift;
                }
                cursor.pass_block(bits)?;
            }
        }
        Some(())
    }

    #[inline(always)]
    fn first_ac(&mut self, blocks: &mut [Block], notes: &mut Notes) -> Option<()> {
        let (cursor, table, band) =
            (&mut self.cursor, &*self.tables[0], (self.scan.band, self.scan.shift));
        let (mut bits, mut index) = (Bits { bytes: &self.plain, at: cursor.at }, 0);
        loop {
            let covered = (cursor.covered as usize).min(blocks.len() - index);
            cursor.covered -= covered as u32;
            (cursor.blocks, index) = (cursor.blocks + covered, index + covered);
            let Some(block) = blocks.get_mut(index) else { return Some(()) };
            let ending = read_block::first_ac(&mut bits, table, band, block)?;
            cursor.pass_block(bits)?;
            cursor.begin_run(ending, notes);
            index += 1;
        }
    }

    #[inline(always)]
    fn refined_ac<S: Simd>(
        &mut self,
        simd: S,
        blocks: &mut [Block],
        notes: &mut Notes,
    ) -> Option<()> {
        let (cursor, table, band) =
            (&mut self.cursor, &*self.tables[0], (self.scan.band, self.scan.shift));
        let mut bits = Bits { bytes: &self.plain, at: cursor.at };
        for block in blocks {
            let is_covered = cursor.covered > 0;
            let ending = read_block::refined_ac(simd, &mut bits, table, band, is_covered, block)?;
            cursor.pass_block(bits)?;
            if is_covered {
                cursor.covered -= 1;
            } else {
                cursor.begin_run(ending, notes);
            }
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
    /// Moves past a block that was read up to `bits`, unless that is beyond the interval.
    #[inline(always)]
    fn pass_block(&mut self, bits: Bits<'_>) -> Option<()> {
        (bits.at <= self.end).then(|| (self.at, self.blocks) = (bits.at, self.blocks + 1))
    }

    /// Follows the writer, which makes each run as long as it may. This one begins at the last block.
    #[inline(always)]
    fn begin_run(&mut self, Ending { run, is_empty }: Ending, notes: &mut Notes) {
        if is_empty && self.open_run != 0 && self.open_run != self.longest_run {
            notes.corrections.push((at_block(self.blocks - 1), Correction::Cut));
            self.longest_run = self.open_run;
        }
        if run > self.longest_run {
            notes.corrections.push((at_block(self.blocks - 1), Correction::Uncut));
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
