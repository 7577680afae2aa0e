//! Counts tokens, and fits tables to the counts.

use imgz_bits::BitWriter;

use super::table::Table;
use super::{PRECISION, SYMBOLS, TABLES, Tokens};

/// A row for each table, and one for idle lanes, and a column for each symbol.
const CELLS: usize = (TABLES + 1) * (SYMBOLS + 1);
/// A table that codes fewer numbers than this cannot pay for itself, and repeats the one before.
const LEAST_USE: u32 = 128;

/// A set of tables for the encoder. At first it counts how often each table meets each symbol.
/// Once written, it holds each symbol's start and frequency and, for an escape, 128 plus the table's
/// number of symbols. Only the first `CELLS` are used; the rest spare each look-up a check.
#[derive(Debug, Clone)]
pub struct EncodeTables(pub(super) Box<[i32; 1 << 16]>);

impl Default for EncodeTables {
    fn default() -> Self {
        Self(vec![0; 1 << 16].try_into().expect("the lengths are equal"))
    }
}

impl EncodeTables {
    /// Starts counting anew.
    pub fn clear(&mut self) {
        self.0[..CELLS].fill(0);
    }

    /// Counts one step.
    #[inline]
    pub fn count(&mut self, tokens: &Tokens) {
        for &cell in &tokens.cells {
            let count = &mut self.0[usize::from(cell)];
            *count = count.wrapping_add(1);
        }
    }

    /// Fits the tables to the counts, and writes them. They code any token, counted or not; `worth`
    /// says how many tokens each counted one stands for.
    #[inline(always)]
    pub fn write(&mut self, worth: u32, bits: &mut BitWriter<'_>) {
        let (rows, idle) =
            self.0[..CELLS].as_chunks_mut::<{ SYMBOLS + 1 }>().0.split_at_mut(TABLES);
        let (mut used, mut totals) = (Vec::with_capacity(TABLES), [0; TABLES]);
        for (table, (row, total)) in rows.iter().zip(&mut totals).enumerate() {
            *total = row.iter().fold(0u32, |sum, &count| sum.wrapping_add(count as u32));
            if *total >= LEAST_USE.div_ceil(worth) {
                used.push(table);
            }
        }
        if used.is_empty() {
            used.push(0);
        }
        let (first, last) = (used[0], used[used.len() - 1]);
        bits.write(first as u32, 7);
        bits.write(last as u32, 7);

        let mut previous = Table::START;
        for (index, &own) in used.iter().enumerate() {
            let start = if index == 0 { 0 } else { own };
            let end = used.get(index + 1).map_or(TABLES, |&next| next);
            let mut counts = [0u32; SYMBOLS + 1];
            for row in (start..end).filter(|&row| totals[row] > 0) {
                for (sum, &count) in counts.iter_mut().zip(&rows[row]) {
                    *sum = sum.wrapping_add(count as u32);
                }
            }
            let table = Table::fit(&counts, worth);
            bits.write(1, u32::from(index > 0));
            table.write(&previous, bits);
            (own + 1..end.min(last)).for_each(|_| bits.write_bit(false));
            rows[start..end].fill(entries(&table).map(u32::cast_signed));
            previous = table;
        }
        idle[0].fill(1 << PRECISION << 12);
    }
}

fn entries(table: &Table) -> [u32; SYMBOLS + 1] {
    let frequencies = table.frequencies();
    let escape = frequencies[table.symbols];
    let mut row = [((1 << PRECISION) - escape) | escape << 12 | (128 + table.symbols as u32) << 24;
        SYMBOLS + 1];
    let mut start = 0;
    for (entry, frequency) in row.iter_mut().zip(&frequencies[..table.symbols]) {
        *entry = start | frequency << 12;
        start += frequency;
    }
    row
}
