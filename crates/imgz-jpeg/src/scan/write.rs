//! Writes a slice of a scan from its blocks and its notes.

use std::ops::Range;
use std::sync::Arc;

use imgz_simd::{Simd, dispatch};

use super::bits::Sink;
use super::cache::Cache;
use super::codes::Encoding;
use super::notes::{Correction, LONGEST_RUN, Mode, Notes, at_block, before_block};
use super::tokens::Tokens;
use super::write_block::{self, Additions};
use crate::block::Block;
use crate::error::Error;
use crate::syntax::{FIRST_RESTART, Scan, ScanKind, Slot};

pub type WritingTables = Cache<Encoding>;

pub struct ScanWriter<'a> {
    scan: &'a Scan,
    /// For each component its DC table, if the scan uses one, and then its AC table, likewise.
    tables: Vec<Arc<Encoding>>,
    /// Only a sequential scan has them.
    tokens: Option<Box<Tokens>>,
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
    /// How many of the next `blocks` an earlier slice's code covers.
    fn uncover(&mut self, blocks: usize) -> usize {
        let covered = blocks.min(self.covered as usize);
        self.covered -= covered as u32;
        covered
    }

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
    pub fn new(scan: &'a Scan, Notes { start, .. }: &Notes, cache: &mut WritingTables) -> Self {
        let tables: Vec<_> = scan.tables.iter().flatten().flatten().map(|t| cache.get(t)).collect();
        let is_sequential = scan.kind == ScanKind::Sequential;
        Self {
            scan,
            tokens: is_sequential.then(|| Tokens::new(tables.iter().map(|table| &**table))),
            tables,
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
        let scan = self.scan;
        let (mut to_restart, slots) = (scan.mcus_to_restart(row), scan.slots.len());
        for line in 0..scan.lines_at(row) {
            let (blocks, mut mcu) = (&blocks[line * scan.line_stride..], 0);
            while mcu < scan.mcus {
                if to_restart == 0 {
                    self.restart(notes);
                    to_restart = scan.restart_interval;
                }
                let next = notes.corrections.get(self.corrected).map_or(usize::MAX, |next| next.0);
                let plain = (next / 2).saturating_sub(self.blocks) / slots;
                let count = plain.max(1).min(to_restart).min(scan.mcus - mcu);
                if plain > 0 {
                    self.write_span(blocks, mcu..mcu + count, &scan.slots);
                } else {
                    self.write_corrected(blocks, mcu, notes);
                }
                (mcu, to_restart) = (mcu + count, to_restart - count);
            }
        }
    }

    /// Writes an MCU that may have corrections.
    fn write_corrected(&mut self, blocks: &[Block], mcu: usize, notes: &Notes) {
        for slot in &self.scan.slots {
            if self.correct_block(slot.member, &blocks[slot.at(mcu)], notes) {
                self.blocks += 1;
            } else {
                self.write_span(blocks, mcu..mcu + 1, &[*slot]);
            }
        }
    }

    /// Writes blocks that have no restart or correction among them.
    fn write_span(&mut self, blocks: &[Block], mcus: Range<usize>, slots: &[Slot]) {
        self.blocks += mcus.len() * slots.len();
        if self.mode != Mode::Coding {
            return;
        }
        let level = imgz_simd::level();
        match self.scan.kind {
            ScanKind::Sequential => {
                dispatch!(level, simd => self.sequential(simd, blocks, mcus, slots))
            }
            ScanKind::FirstDc | ScanKind::RefinedDc => self.dc(blocks, mcus, slots),
            ScanKind::FirstAc => {
                dispatch!(level, simd => self.first_ac(simd, &blocks[slots[0].first..][mcus]))
            }
            ScanKind::RefinedAc => {
                dispatch!(level, simd => self.refined_ac(simd, &blocks[slots[0].first..][mcus]))
            }
        }
    }

    #[inline(always)]
    fn sequential<S: Simd>(
        &mut self,
        simd: S,
        blocks: &[Block],
        mcus: Range<usize>,
        slots: &[Slot],
    ) {
        let tokens = self.tokens.as_mut().expect("a sequential scan has tokens");
        for mcu in mcus {
            for slot in slots {
                let block = &blocks[slot.at(mcu)];
                let before = std::mem::replace(&mut self.predictions[slot.member % 4], block.0[0]);
                tokens.push(
                    simd,
                    slot.member,
                    block.0[0].wrapping_sub(before),
                    block,
                    &mut self.sink,
                );
            }
        }
        tokens.flush(simd, &mut self.sink);
    }

    fn dc(&mut self, blocks: &[Block], mcus: Range<usize>, slots: &[Slot]) {
        for mcu in mcus {
            let mut pen = self.sink.pen();
            for slot in slots {
                let value = blocks[slot.at(mcu)].0[0] >> self.scan.shift;
                let before = std::mem::replace(&mut self.predictions[slot.member % 4], value);
                match self.tables.get(slot.member) {
                    Some(table) => table.put_number(&mut pen, 0, value.wrapping_sub(before)),
                    None => pen.put(value as u64 & 1, 1),
                }
            }
        }
    }

    #[inline(always)]
    fn first_ac<S: Simd>(&mut self, simd: S, blocks: &[Block]) {
        let Scan { band, shift, .. } = *self.scan;
        let (sink, run, table) = (&mut self.sink, &mut self.run, &*self.tables[0]);
        for block in &blocks[run.uncover(blocks.len())..] {
            let places = block.reaching(simd, shift) & band;
            run.enter(sink, table, places != 0);
            if places != 0 {
                let first = band.trailing_zeros();
                write_block::numbers(&mut sink.pen(), table, (places, first), shift, block);
            }
            run.len += u32::from(places.leading_zeros() != band.leading_zeros());
        }
    }

    #[inline(always)]
    fn refined_ac<S: Simd>(&mut self, simd: S, blocks: &[Block]) {
        let Scan { band, shift, .. } = *self.scan;
        let (sink, run, table) = (&mut self.sink, &mut self.run, &*self.tables[0]);
        let covered = run.uncover(blocks.len());
        for (index, block) in blocks.iter().enumerate() {
            let known = block.reaching(simd, shift + 1) & band;
            let new = block.reaching(simd, shift) & band & !known;
            let mut additions = Additions::new(simd, known, shift, block);
            if index < covered {
                additions.put(&mut sink.pen(), additions.count);
                continue;
            }
            run.enter(sink, table, new != 0);
            if new != 0 {
                let places = (band, known, new);
                write_block::refinement(&mut sink.pen(), table, places, &mut additions, block);
            }
            run.len += u32::from(new.leading_zeros() != band.leading_zeros());
            if additions.count > 0 {
                run.additions.push(additions);
            }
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
        if let Some(table) = self.tables.last() {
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
