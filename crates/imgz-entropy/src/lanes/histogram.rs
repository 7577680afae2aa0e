//! Counts tokens, and fits tables to the counts.

use imgz_bits::BitWriter;

use super::table::Table;
use super::{PRECISION, SYMBOLS, TABLES, Tokens};

/// A row for each table, and one for idle lanes, and a column for each symbol.
pub(super) const CELLS: usize = (TABLES + 1) * (SYMBOLS + 1);
/// A table that codes fewer numbers than this cannot pay for itself, and repeats the one before.
const LEAST_USE: u32 = 64;

/// How often each table met each symbol.
#[derive(Debug, Clone)]
pub struct Histogram(Box<[u32; CELLS]>);

/// A set of tables, ready to encode with: for each symbol its start, its frequency and, for an
/// escape, the table's number of symbols.
#[derive(Debug, Clone)]
pub struct EncodeTables(pub(super) Box<[u32; CELLS]>);

impl Default for Histogram {
    fn default() -> Self {
        Self(vec![0; CELLS].try_into().expect("the lengths are equal"))
    }
}

impl Histogram {
    /// Counts one step.
    #[inline]
    pub fn count(&mut self, tokens: &Tokens) {
        for &token in tokens {
            let count = &mut self.0[token as usize % CELLS];
            *count = count.wrapping_add(1);
        }
    }

    /// Fits and writes a set of tables. They code any token, counted or not; `worth` says how many
    /// tokens each counted one stands for.
    pub fn write_tables(mut self, worth: u32, bits: &mut BitWriter<'_>) -> EncodeTables {
        let (rows, idle) = self.0.as_chunks_mut::<{ SYMBOLS + 1 }>().0.split_at_mut(TABLES);
        let is_used = |row: &[u32; SYMBOLS + 1]| {
            row.iter().fold(0u32, |sum, &count| sum.wrapping_add(count))
                >= LEAST_USE.div_ceil(worth)
        };
        let mut used: Vec<usize> = (0..TABLES).filter(|&table| is_used(&rows[table])).collect();
        if used.is_empty() {
            used.push(0);
        }
        let (first, last) = (used[0], used[used.len() - 1]);
        bits.write(first as u32, 7);
        bits.write(last as u32, 7);

        let mut previous = Table::START;
        for (index, &own) in used.iter().enumerate() {
            let (start, end) = (
                if index == 0 { 0 } else { own },
                used.get(index + 1).map_or(TABLES, |&next| next),
            );
            let mut counts = [0u32; SYMBOLS + 1];
            for row in &rows[start..end] {
                counts.iter_mut().zip(row).for_each(|(sum, &count)| *sum = sum.wrapping_add(count));
            }
            let table = Table::fit(&counts, worth);
            bits.write(1, u32::from(index > 0));
            table.write(&previous, bits);
            (own + 1..end.min(last)).for_each(|_| bits.write_bit(false));
            rows[start..end].fill(entries(&table));
            previous = table;
        }
        idle[0][0] = 1 << PRECISION << 12;
        EncodeTables(self.0)
    }
}

fn entries(table: &Table) -> [u32; SYMBOLS + 1] {
    let frequencies = table.frequencies();
    let escape = frequencies[table.symbols];
    let mut row =
        [((1 << PRECISION) - escape) | escape << 12 | (table.symbols as u32) << 24; SYMBOLS + 1];
    let mut start = 0;
    for (entry, frequency) in row.iter_mut().zip(&frequencies[..table.symbols]) {
        *entry = start | frequency << 12;
        start += frequency;
    }
    row
}
