//! Writes a slice of a scan from its blocks and its notes.

use imgz_simd::{Simd, dispatch};

use super::bits::Sink;
use super::codes::{END_OF_BLOCK, Encoding};
use super::notes::{Correction, LONGEST_RUN, Mode, Notes, at_block, before_block};
use super::write_block::{self, Additions};
use crate::block::Block;
use crate::error::Error;
use crate::syntax::{FIRST_RESTART, Scan, ScanKind};

pub struct ScanWriter<'a> {
    scan: &'a Scan,
    tables: Vec<[Option<Encoding>; 2]>,
    sink: Sink,
    mode: Mode,
    restart: u8,
    predictions: [i16; 4],
    run: Run,
    /// The blocks and the corrections of this slice so far.
    blocks: usize,
    corrected: usize,
}

/// Blocks whose bands end in zeros, and share one end-of-band code.
struct Run {
    /// The blocks that a code of an earlier slice still covers.
    covered: u32,
    len: u32,
    longest: u32,
    /// What follows the code in a refinement.
    additions: Vec<Additions>,
}

impl Run {
    /// Writes the code, for `overhang` more blocks than have been seen.
    #[inline(always)]
    fn close(&mut self, sink: &mut Sink, table: &Encoding, overhang: u32) {
        if self.len == 0 {
            return;
        }
        let len = std::mem::take(&mut self.len) + overhang;
        let size = len.ilog2();
        table.put(&mut sink.pen(), (size << 4) as u8, len - (1 << size), size);
        for mut additions in self.additions.drain(..) {
            additions.put(&mut sink.pen(), additions.count);
        }
    }

    /// Makes ready for a block that has codes of its own, or has none.
    #[inline(always)]
    fn enter(&mut self, sink: &mut Sink, table: &Encoding, has_codes: bool) {
        if has_codes || self.len >= self.longest {
            self.close(sink, table, 0);
        }
    }
}

impl<'a> ScanWriter<'a> {
    pub fn new(scan: &'a Scan, Notes { start, .. }: &Notes) -> Self {
        let prepare = |[dc, ac]: &[Option<_>; 2]| {
            [(dc, false), (ac, true)]
                .map(|(table, is_ac)| Some(Encoding::new(table.as_ref()?, is_ac)))
        };
        Self {
            scan,
            tables: scan.tables.iter().map(prepare).collect(),
            sink: Sink::new(start.bits, start.count),
            mode: start.mode,
            restart: start.restart,
            predictions: start.predictions,
            run: Run {
                covered: start.covered,
                len: 0,
                longest: LONGEST_RUN,
                additions: Vec::new(),
            },
            blocks: 0,
            corrected: 0,
        }
    }

    /// The bytes written so far, but for a few thousand.
    pub fn progress(&self) -> usize {
        self.sink.out.len()
    }

    /// Gives the slice's whole bytes. An unfinished one belongs to the next slice.
    pub fn finish(mut self, is_last: bool, notes: &Notes) -> Result<Vec<u8>, Error> {
        if is_last {
            self.close_interval(notes);
            if let Some(Correction::End(bytes)) = self.correction(before_block(self.blocks), notes)
            {
                self.sink.out.extend_from_slice(bytes);
                self.corrected += 1;
            }
        }
        self.close_run(notes.overhang);
        self.sink.flush();
        (self.corrected == notes.corrections.len()).then_some(self.sink.out).ok_or(Error::Damaged)
    }

    pub fn write_row(&mut self, row: usize, blocks: &[Block], notes: &Notes) {
        dispatch!(imgz_simd::level(), simd => self.write_lines(simd, row, blocks, notes));
    }

    #[inline(always)]
    fn write_lines<S: Simd>(&mut self, simd: S, row: usize, blocks: &[Block], notes: &Notes) {
        let scan = self.scan;
        let mut to_restart = scan.mcus_to_restart(row);
        for line in 0..scan.lines_at(row) {
            let blocks = &blocks[line * scan.line_stride..];
            for mcu in 0..scan.mcus {
                if to_restart == 0 {
                    self.restart(notes);
                    to_restart = scan.restart_interval;
                }
                to_restart -= 1;
                for slot in &scan.slots {
                    let block = &blocks[slot.first + mcu * slot.stride];
                    let is_written = self.correction(at_block(self.blocks), notes).is_some()
                        && self.correct_block(slot.member, block, notes);
                    if self.mode == Mode::Coding && !is_written {
                        self.write_block(simd, slot.member, block);
                    }
                    self.blocks += 1;
                }
            }
        }
    }

    #[inline(always)]
    fn write_block<S: Simd>(&mut self, simd: S, member: usize, block: &Block) {
        let Scan { kind, band, shift, .. } = *self.scan;
        let (sink, run) = (&mut self.sink, &mut self.run);
        let prediction = &mut self.predictions[member % 4];
        let last = 1 << (63 - band.leading_zeros() % 64);
        match (kind, &self.tables[member]) {
            (ScanKind::Sequential, [Some(dc), Some(ac)]) => {
                let (mut pen, places) = (sink.pen(), block.nonzero(simd) & !1);
                dc.put_number(&mut pen, 0, block.0[0].wrapping_sub(*prediction));
                *prediction = block.0[0];
                write_block::numbers(&mut pen, ac, (places, 1), 0, block);
                if places >> 63 == 0 {
                    ac.put(&mut pen, END_OF_BLOCK, 0, 0);
                }
            }
            (ScanKind::FirstDc, [Some(dc), _]) => {
                let value = block.0[0] >> shift;
                dc.put_number(&mut sink.pen(), 0, value.wrapping_sub(*prediction));
                *prediction = value;
            }
            (ScanKind::FirstAc, _) if run.covered > 0 => run.covered -= 1,
            (ScanKind::FirstAc, [_, Some(ac)]) => {
                let places = block.reaching(simd, shift) & band;
                run.enter(sink, ac, places != 0);
                if places != 0 {
                    let first = band.trailing_zeros();
                    write_block::numbers(&mut sink.pen(), ac, (places, first), shift, block);
                }
                run.len += u32::from(places & last == 0);
            }
            (ScanKind::RefinedAc, [_, Some(ac)]) => {
                let known = block.reaching(simd, shift + 1) & band;
                let new = block.reaching(simd, shift) & band & !known;
                let mut additions = Additions::new(known, shift, block);
                if run.covered > 0 {
                    run.covered -= 1;
                    return additions.put(&mut sink.pen(), additions.count);
                }
                run.enter(sink, ac, new != 0);
                if new != 0 {
                    let places = (band, known, new);
                    write_block::refinement(&mut sink.pen(), ac, places, &mut additions, block);
                }
                run.len += u32::from(new & last == 0);
                if additions.count > 0 {
                    run.additions.push(additions);
                }
            }
            // The parser gives each kind of scan its tables, and a refinement of DC needs none.
            _ => sink.pen().put((block.0[0] >> shift & 1) as u64, 1),
        }
    }

    /// The next correction, if it belongs at this place.
    #[inline(always)]
    fn correction<'n>(&self, place: usize, notes: &'n Notes) -> Option<&'n Correction> {
        notes.corrections.get(self.corrected).filter(|next| next.0 == place).map(|next| &next.1)
    }

    /// Applies the corrections to a block, and says whether they stand for it.
    #[inline(never)]
    fn correct_block(&mut self, member: usize, block: &Block, notes: &Notes) -> bool {
        let mut is_written = false;
        while let Some(correction) = self.correction(at_block(self.blocks), notes) {
            match correction {
                Correction::Cut => self.run.longest = self.run.len,
                Correction::Uncut => {
                    self.close_run(0);
                    self.run.longest = LONGEST_RUN;
                }
                Correction::Verbatim(bytes) => {
                    let Some((&last @ 1.., whole)) = bytes.split_last() else { break };
                    whole.iter().for_each(|&byte| self.sink.pen().put(byte.into(), 8));
                    self.sink.pen().put(u64::from(last) ^ 1 << last.ilog2(), last.ilog2());
                    (self.predictions[member], is_written) = (block.0[0], true);
                }
                Correction::Tail { overhang, bytes } => self.put_tail(*overhang, bytes),
                // It is never used up, which `finish` reports.
                Correction::Marker(_) | Correction::End(_) => break,
            }
            self.corrected += 1;
        }
        is_written
    }

    fn close_run(&mut self, overhang: u32) {
        if let [_, Some(table)] = &self.tables[0] {
            self.run.close(&mut self.sink, table, overhang);
        }
    }

    fn put_tail(&mut self, overhang: u32, bytes: &[u8]) {
        self.close_run(overhang);
        for &byte in bytes {
            let count = if self.sink.missing() == 0 { 8 } else { self.sink.missing() };
            self.sink.pen().put(u64::from(byte) & ((1 << count) - 1), count);
        }
        (self.mode, self.run.covered) = (Mode::Skipping, 0);
    }

    fn close_interval(&mut self, notes: &Notes) {
        let correction = self.correction(before_block(self.blocks), notes);
        if let Some(Correction::Tail { overhang, bytes }) = correction {
            self.put_tail(*overhang, bytes);
            self.corrected += 1;
        }
        self.close_run(0);
        let missing = self.sink.missing();
        self.sink.pen().put((1 << missing) - 1, missing);
        self.sink.flush();
    }

    #[inline(never)]
    fn restart(&mut self, notes: &Notes) {
        if self.mode == Mode::Ended {
            return;
        }
        self.close_interval(notes);
        let usual = [0xff, FIRST_RESTART + self.restart];
        let (mode, bytes, corrections) = match self.correction(before_block(self.blocks), notes) {
            Some(Correction::Marker(bytes)) => (Mode::Coding, &bytes[..], 1),
            Some(Correction::End(bytes)) => (Mode::Ended, &bytes[..], 1),
            _ => (Mode::Coding, &usual[..], 0),
        };
        self.sink.out.extend_from_slice(bytes);
        self.restart = bytes.last().map_or(0, |last| last.wrapping_add(1) % 8);
        self.corrected += corrections;
        (self.mode, self.predictions, self.run.covered) = (mode, [0; 4], 0);
    }
}
