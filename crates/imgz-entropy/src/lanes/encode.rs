//! Turns numbers into tokens, and codes the tokens from last to first.

use imgz_bits::{BitWriter, write_varint};
use imgz_simd::vector::prelude::*;
use imgz_simd::{LANES, Lanes, Mask, Simd, through_memory};

use super::histogram::{CELLS, EncodeTables};
use super::{ESCAPE_ORDER, PRECISION, SHARED_BITS, STATE_FLOOR, SYMBOLS, TABLES, Tokens};

/// Steps whose tables are looked up in one go, so that no step waits for its own look-ups.
const RUN: usize = 16;

/// Codes steps of 32 numbers. All are first made into tokens, in the order in which they will be
/// decoded, and then coded in the reverse order.
#[derive(Debug, Clone)]
pub struct Encoder {
    states: [i32; LANES],
    /// The first `len` are output, last word first. The rest is room for whole-vector stores.
    words: Vec<u16>,
    len: usize,
    /// By how much the numbers exceed the last symbol that their tokens have room for.
    overflows: Vec<u32>,
    escapes: Vec<u32>,
}

impl Default for Encoder {
    fn default() -> Self {
        let (words, overflows, escapes) = Default::default();
        Self { states: [STATE_FLOOR; LANES], words, len: 0, overflows, escapes }
    }
}

impl Encoder {
    /// Makes tokens of numbers below 2^18, each with a table and a shift, in the lanes that are
    /// `active` or in all. A token is the symbol, table, shift and low bits, from its lowest bit.
    #[inline(always)]
    pub fn tokenise<S: Simd>(
        &mut self,
        mut number: Lanes<S>,
        (table, mut shift): (Lanes<S>, Lanes<S>),
        active: Option<Mask<S>>,
        tokens: &mut Tokens,
    ) {
        let mut row = table.min(table.same(TABLES as i32 - 1));
        if let Some(active) = active {
            row = active.select(row, row.same(TABLES as i32));
            (number, shift) = (number & active.to_lanes(), shift & active.to_lanes());
        }
        let mut symbol = number >> shift;
        let low_bits = number - (symbol << shift);
        let overflowing = symbol.same(SYMBOLS as i32 - 1).less(symbol);
        if overflowing.any() {
            self.keep_overflows(&symbol.to_array(), overflowing.bits());
            symbol = symbol.min(symbol.same(SYMBOLS as i32));
        }
        (low_bits << 20 | shift << 16 | row << 6 | symbol).store(tokens);
    }

    #[cold]
    fn keep_overflows(&mut self, symbols: &[i32; LANES], mut lanes: u32) {
        while lanes != 0 {
            self.overflows.push(symbols[lanes.trailing_zeros() as usize] as u32 - SYMBOLS as u32);
            lanes &= lanes - 1;
        }
    }

    /// Codes these steps, from the last to the first.
    #[inline(always)]
    pub fn encode<S: Simd>(&mut self, simd: S, steps: &[Tokens], tables: &EncodeTables) {
        let room = self.len + (steps.len() * 2 + 2) * LANES;
        if self.words.len() < room {
            self.words.resize(room, 0);
        }
        let (mut states, mut len) = (Lanes::load(simd, &self.states), self.len);
        let zero = states.same(0);
        let table_entries = &*tables.0;
        let mut entries = [[0; LANES]; RUN];
        for run in steps.rchunks(RUN) {
            for (entries, tokens) in entries.iter_mut().zip(run).rev() {
                for (entry, &token) in entries.iter_mut().zip(tokens).rev() {
                    *entry = table_entries[token as usize % CELLS] as i32;
                }
            }
            through_memory(&mut entries);
            for (entries, tokens) in entries.iter().zip(run).rev() {
                let escaped = zero.same((1 << 24) - 1).less(Lanes::load(simd, entries));
                if escaped.any() {
                    keep_escapes(
                        tokens,
                        entries,
                        escaped.bits(),
                        &mut self.overflows,
                        &mut self.escapes,
                    );
                }
                let (entries, tokens) = (Lanes::load(simd, entries), Lanes::load(simd, tokens));
                let (mut low_bits, mut shift) = (tokens.shr_unsigned(20), (tokens >> 16) & 15);
                if zero.same(SHARED_BITS).less(shift).any() {
                    let extra = (shift - SHARED_BITS).max(zero);
                    states = spill(states, zero.same(i32::MAX) >> extra, &mut self.words, &mut len);
                    states = states << extra | (low_bits - (low_bits >> extra << extra));
                    (low_bits, shift) = (low_bits >> extra, shift - extra);
                }
                let frequency = (entries >> 12) & 0xfff;
                // For the idle table this wraps to the largest state, as it should.
                let limit = (frequency << (zero.same(31 - PRECISION as i32) - shift)) - 1;
                states = spill(states, limit, &mut self.words, &mut len) << shift | low_bits;

                let quotient = states.divide_roughly(frequency);
                let rest = states - quotient * frequency;
                let quotient = quotient + (rest >> 31) - (frequency - 1).less(rest).to_lanes();
                states =
                    states + (entries & 0xfff) + quotient * (zero.same(1 << PRECISION) - frequency);
            }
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

/// Notes by how much each escaped number exceeds its table's symbols, the last lane first.
#[cold]
fn keep_escapes(
    tokens: &Tokens,
    entries: &[i32; LANES],
    mut lanes: u32,
    overflows: &mut Vec<u32>,
    escapes: &mut Vec<u32>,
) {
    while lanes != 0 {
        let lane = lanes.ilog2() as usize;
        let symbol = tokens[lane] as u32 & 63;
        let overflow = if symbol == SYMBOLS as u32 { overflows.pop().unwrap_or(0) } else { 0 };
        escapes.push(symbol + overflow - (entries[lane] >> 24) as u32);
        lanes ^= 1 << lane;
    }
}
