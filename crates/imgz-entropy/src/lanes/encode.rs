//! Counts tokens, fits tables to the counts, and codes the tokens from last to first.

use imgz_bits::{BitWriter, write_varint};
use imgz_simd::vector::prelude::*;
use imgz_simd::{LANES, Lanes, Simd};

use super::table::Table;
use super::{ESCAPE_ORDER, LAST_TABLE, PRECISION, SHARED_BITS, STATE_FLOOR, SYMBOLS};

const CELLS: usize = (LAST_TABLE as usize + 1) * (SYMBOLS + 1);

/// Packs a number below 2^21 with its table and shift. The token 0 stands for an idle lane.
#[inline(always)]
pub fn token<S: Simd>(number: Lanes<S>, table: Lanes<S>, shift: Lanes<S>) -> Lanes<S> {
    number << 10 | shift << 6 | table
}

/// The number, table and shift of a token.
#[inline(always)]
fn unpack<S: Simd>(token: Lanes<S>) -> (Lanes<S>, Lanes<S>, Lanes<S>) {
    (token >> 10, token & 63, (token >> 6) & 15)
}

/// The place of each number in an array with a row for each table.
#[inline(always)]
fn cell<S: Simd>(high_part: Lanes<S>, table: Lanes<S>) -> [i32; LANES] {
    // Read back from memory: a load is cheaper than taking a lane out of a register.
    std::hint::black_box((table << 6 | high_part.min(table.same(SYMBOLS as i32))).to_array())
}

/// How often each table met each symbol.
#[derive(Debug, Clone)]
pub struct Histogram(Box<[u32; CELLS]>);

impl Default for Histogram {
    fn default() -> Self {
        Self(Box::new([0; CELLS]))
    }
}

impl Histogram {
    /// Counts one token in each lane.
    #[inline(always)]
    pub fn count<S: Simd>(&mut self, tokens: Lanes<S>) {
        let (number, table, shift) = unpack(tokens);
        for cell in cell(number >> shift, table) {
            self.0[cell as usize % CELLS] += 1;
        }
    }

    /// Fits and writes a set of tables. They code any token, counted or not; `worth` says how many
    /// tokens each counted one stands for.
    pub fn write_tables(&self, worth: u32, bits: &mut BitWriter<'_>) -> EncodeTables {
        let rows = self.0.as_chunks::<{ SYMBOLS + 1 }>().0;
        let totals: Vec<u32> = rows.iter().map(|row| row.iter().sum()).collect();
        // The outermost tables are merged inwards until they are used enough to pay for themselves.
        let enough = |sum: &mut u32, table: usize| {
            *sum += totals[table];
            Some((table, *sum * worth >= 48))
        };
        let tables = 1..=LAST_TABLE as usize;
        let first = tables.clone().scan(0, enough).find(|at| at.1).map_or(1, |at| at.0);
        let last = tables.rev().scan(0, enough).find(|at| at.1).map_or(1, |at| at.0).max(first);
        bits.write(first as u32, 6);
        bits.write(last as u32, 6);

        let mut entries = Box::new([0; CELLS]);
        entries[0] = 1 << (2 * PRECISION);
        let mut previous = Table::START;
        for index in first..=last {
            let low = if index == first { 1 } else { index };
            let high = if index == last { LAST_TABLE as usize } else { index };
            let mut counts = [0; SYMBOLS + 1];
            for row in &rows[low..=high] {
                counts.iter_mut().zip(row).for_each(|(sum, count)| *sum += count);
            }
            let table = Table::fit(&counts, worth);
            table.write(&previous, bits);
            let row = Self::entries(&table);
            for target in &mut entries.as_chunks_mut().0[low..=high] {
                *target = row;
            }
            previous = table;
        }
        EncodeTables(entries)
    }

    /// For each symbol its start, frequency and, for an escape, the table's number of symbols.
    fn entries(table: &Table) -> [i32; SYMBOLS + 1] {
        let frequencies = table.frequencies();
        let escape = frequencies[table.symbols];
        let mut row = [((1 << PRECISION) - escape) as i32
            | (escape << PRECISION) as i32
            | (table.symbols as i32) << 24; SYMBOLS + 1];
        let mut start = 0;
        for (entry, frequency) in row.iter_mut().zip(&frequencies[..table.symbols]) {
            *entry = (start | frequency << PRECISION) as i32;
            start += frequency;
        }
        row
    }
}

/// A set of tables, ready to encode with.
#[derive(Debug, Clone)]
pub struct EncodeTables(Box<[i32; CELLS]>);

/// Codes steps of 32 tokens, in the reverse of the order in which they will be decoded.
#[derive(Debug, Clone)]
pub struct Encoder {
    states: [i32; LANES],
    /// The first `len` are output, last word first. The rest is room for whole-vector stores.
    words: Vec<u16>,
    len: usize,
    escapes: Vec<u32>,
}

impl Default for Encoder {
    fn default() -> Self {
        Self { states: [STATE_FLOOR; LANES], words: Vec::new(), len: 0, escapes: Vec::new() }
    }
}

impl Encoder {
    /// Codes these steps, from the last to the first.
    #[inline(always)]
    pub fn encode<S: Simd>(&mut self, simd: S, steps: &[[i32; LANES]], tables: &EncodeTables) {
        let room = self.len + (steps.len() * 2 + 1) * LANES;
        if self.words.len() < room {
            self.words.resize(room, 0);
        }
        let (words, mut len) = (self.words.as_mut_slice(), self.len);
        let mut states = Lanes::load(simd, &self.states);
        let zero = states.same(0);
        for tokens in steps.iter().rev() {
            let (mut number, table, mut shift) = unpack(Lanes::load(simd, tokens));
            let high_part = number >> shift;
            let mut entries = cell(high_part, table);
            for entry in &mut entries {
                *entry = tables.0[*entry as usize % CELLS];
            }
            let entries = Lanes::load(simd, &entries);
            let symbols = entries >> 24;
            if zero.less(symbols).any() {
                let excess = (high_part - symbols).to_array();
                let mut lanes = zero.less(symbols).bits();
                while lanes != 0 {
                    self.escapes.push(excess[lanes.ilog2() as usize] as u32);
                    lanes ^= 1 << lanes.ilog2();
                }
            }
            if zero.same(SHARED_BITS).less(shift).any() {
                let extra = (shift - SHARED_BITS).max(zero);
                states = spill(states, zero.same(i32::MAX) >> extra, words, &mut len);
                states = states << extra | number - (number >> extra << extra);
                (number, shift) = (number >> extra, shift - extra);
            }
            let frequency = (entries >> PRECISION) & ((2 << PRECISION) - 1);
            // For the idle table this wraps to the largest state, as it should.
            let limit = (frequency << (zero.same(31 - PRECISION as i32) - shift)) - 1;
            states = spill(states, limit, words, &mut len);
            states = states << shift | number - (high_part << shift);

            let quotient = states.divide_roughly(frequency);
            let rest = states - quotient * frequency;
            let quotient = quotient + (rest >> 31) - (frequency - 1).less(rest).to_lanes();
            let start = entries & ((1 << PRECISION) - 1);
            states = states + start + quotient * (zero.same(1 << PRECISION) - frequency);
        }
        states.store(&mut self.states);
        self.len = len;
    }

    /// Appends the stream, and is ready for another.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        let mut side = Vec::new();
        let mut bits = BitWriter::new(&mut side);
        // A state is spread evenly over the octaves, so its leading zeros are not stored.
        for state in self.states {
            bits.write(state.ilog2() - 15, 4);
            bits.write(state as u32, state.ilog2());
        }
        for excess in self.escapes.drain(..).rev() {
            bits.write_unsigned(excess, ESCAPE_ORDER);
        }
        bits.finish();
        write_varint(out, side.len() as u64);
        out.extend_from_slice(&side);
        let start = out.len();
        out.resize(start + self.len * 2, 0);
        let words = self.words[..self.len].iter().rev();
        for (bytes, word) in out[start..].as_chunks_mut().0.iter_mut().zip(words) {
            *bytes = word.to_le_bytes();
        }
        (self.states, self.len) = ([STATE_FLOOR; LANES], 0);
    }
}

/// Moves 16 bits out of each state that is above its limit, the last lane first.
#[inline(always)]
fn spill<S: Simd>(
    states: Lanes<S>,
    limit: Lanes<S>,
    words: &mut [u16],
    len: &mut usize,
) -> Lanes<S> {
    let full = limit.less(states);
    let marked = full.to_lanes() << 31 | states & 0xffff;
    let room = &mut words[*len..][..LANES + 8];
    let mut used = 0;
    for quarter in marked.quarters().into_iter().rev() {
        let quarter = quarter.reverse();
        let full = quarter.simd_lt(0);
        let kept = quarter.compress(full).bitcast::<imgz_simd::vector::u32x8<S>>();
        kept.narrow(kept).split().0.store_slice(&mut room[used..used + 8]);
        used += (full.to_bitmask() as u8).count_ones() as usize;
    }
    *len += used;
    full.select(states >> 16, states)
}
