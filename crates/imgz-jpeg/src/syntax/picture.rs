//! A frame and its scans, with the place of each block in a row of MCUs.
//!
//! Everything works on one row of MCUs at a time, called a *row*. It holds the first component's
//! lines of blocks, then the next one's, and so on.

use super::tables::HuffmanTable;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Component {
    /// Its blocks across and down an MCU.
    pub across: usize,
    pub down: usize,
    /// The blocks in one of its lines, and where its first line lies in a row.
    pub columns: usize,
    pub first: usize,
    /// The quantiser's steps, in zigzag order.
    pub steps: [u16; 64],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ScanKind {
    Sequential,
    FirstDc,
    RefinedDc,
    FirstAc,
    RefinedAc,
}

/// One block of a scan's MCU.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    /// Which of the scan's components it belongs to.
    pub member: usize,
    /// Its place in the row for the first MCU, and how far that moves for each next one.
    pub first: usize,
    pub stride: usize,
}

impl Slot {
    #[inline(always)]
    pub fn at(&self, mcu: usize) -> usize {
        self.first + mcu * self.stride
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Scan {
    pub kind: ScanKind,
    /// A bit for each coefficient that it codes.
    pub band: u64,
    /// How many low bits it leaves to later scans.
    pub shift: u32,
    pub restart_interval: usize,
    /// For each of its components, the DC and the AC table, where it uses them.
    pub tables: Vec<[Option<HuffmanTable>; 2]>,
    pub slots: Vec<Slot>,
    /// The MCUs in a line of this scan. A scan of one component has an MCU for each block.
    pub mcus: usize,
    /// Its lines in a row and in all, and the blocks from one line to the next.
    pub lines_in_row: usize,
    pub lines: usize,
    pub line_stride: usize,
}

impl Scan {
    /// How many of its lines lie in this row.
    pub fn lines_at(&self, row: usize) -> usize {
        self.lines.saturating_sub(row * self.lines_in_row).min(self.lines_in_row)
    }

    /// How many MCUs come before the next restart, at the start of this row.
    pub fn mcus_to_restart(&self, row: usize) -> usize {
        let done = (row * self.lines_in_row).min(self.lines) * self.mcus;
        match self.restart_interval {
            0 => usize::MAX,
            interval if done == 0 => interval,
            interval => done.next_multiple_of(interval) - done,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Picture {
    pub components: Vec<Component>,
    pub rows: usize,
    pub blocks_in_row: usize,
    /// The scans that are modelled. Any others stay among the segments, as they are.
    pub scans: Vec<Scan>,
}

/// A block takes at least a bit. Twice that, and some spare blocks, leave room for those that only
/// fill up an MCU.
pub const MOST_BLOCKS_IN_BYTE: usize = 16;
const SPARE_BLOCKS: usize = 64;

impl Picture {
    /// The most rows that `len` bytes of scans can back.
    pub fn rows_backed_by(&self, len: usize) -> usize {
        let blocks = len.saturating_mul(MOST_BLOCKS_IN_BYTE).saturating_add(SPARE_BLOCKS);
        self.rows.min(blocks / self.blocks_in_row)
    }

    /// The fewest bytes of scans that back this many rows.
    pub fn least_len(&self, rows: usize) -> usize {
        (rows * self.blocks_in_row).saturating_sub(SPARE_BLOCKS).div_ceil(MOST_BLOCKS_IN_BYTE)
    }
}
