//! Turns numbers into tokens, and codes the tokens from last to first.

use imgz_bits::{BitWriter, write_varint};
use imgz_simd::vector::{prelude::*, u32x8, u32x16};
use imgz_simd::{LANES, Lanes, Mask, Simd, Words, is_wide};

use super::histogram::EncodeTables;
use super::{
    Context, ESCAPE_ORDER, MAX_SHIFT, PRECISION, SHARED_BITS, SIGNALS, STATE_FLOOR, SYMBOLS,
    TABLES, Tokens,
};

/// Codes steps of 32 numbers. All are first made into tokens, in the order in which they will be
/// decoded, and then coded in the reverse order.
#[derive(Debug, Clone)]
pub struct Encoder {
    states: [i32; LANES],
    /// The first `len` are output. The rest is room for whole-vector stores.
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
    /// Makes tokens of unsigned numbers, in the lanes that are `active` or in all. In a step with
    /// `signals`, those below [`SIGNALS`] are coded in place of their lanes' numbers.
    #[inline(always)]
    pub fn tokenise<S: Simd>(
        &mut self,
        (mut number, signals): (Words<S>, Option<Words<S>>),
        Context { table, mut shift }: Context<S>,
        active: Option<Mask<S>>,
        tokens: &mut Tokens,
    ) {
        let (mut row, mut first) = (table.min(table.same(TABLES as i16 - 1)), number.same(0));
        if let Some(signals) = signals {
            let has_number = signals.equals(signals.same(SIGNALS)).to_words();
            (number, shift, first) = (number & has_number, shift & has_number, signals);
        }
        if let Some(active) = active {
            let kept = active.to_words();
            row = active.select(row, row.same(TABLES as i16));
            // Each idle lane has a cell of its own, so that counting one need not wait for another.
            first = active.select(first, Words::places(row.0.simd));
            (number, shift) = (number & kept, shift & kept);
        }
        let (last, zero) = (row.same(SYMBOLS as i16), row.same(0));
        // Most steps of most images have no shift and no overflow.
        let (mut symbol, mut lows) = (number.min_unsigned(last) + first, zero);
        if zero.less(shift.max(symbol - (SYMBOLS as i16 - 1))).any() {
            let shift = shift.clamp(0, MAX_SHIFT);
            let count = Lanes::widen(shift);
            let high = Lanes::widen(number) >> count;
            lows = (number - (high << count).words(0)) << 4 | shift;
            symbol = (high.words(0).min_unsigned(last) + first).min(last);
            if symbol.equals(last).any() {
                self.keep_overflows(&(high + Lanes::widen(first)).to_array());
            }
        }
        (row << 6 | symbol).store(&mut tokens.cells);
        lows.store(&mut tokens.lows);
    }

    #[cold]
    fn keep_overflows(&mut self, symbols: &[i32; LANES]) {
        let excess = |&symbol: &i32| (symbol as u32).checked_sub(SYMBOLS as u32);
        self.overflows.extend(symbols.iter().filter_map(excess));
    }

    /// Codes these steps, from the last to the first.
    #[inline(always)]
    pub fn encode<S: Simd>(&mut self, simd: S, steps: &[Tokens], tables: &EncodeTables) {
        let room = self.len + (steps.len() * 2 + 2) * LANES;
        if self.words.len() < room {
            self.words.resize(room, 0);
        }
        let (mut states, mut len) = (Lanes::load(simd, &self.states), self.len);
        let words = &mut self.words[..];
        for tokens in steps.iter().rev() {
            let entries = Lanes::look_up(simd, &tables.0, &tokens.cells);
            if entries.any_negative() {
                keep_escapes(tokens, &entries.to_array(), &mut self.overflows, &mut self.escapes);
            }
            let (frequency, start) = ((entries >> 12) & 0xfff, entries & 0xfff);
            let lows = Words::load(simd, &tokens.lows);
            if !lows.same(0).less(lows & 15).any() {
                // For the idle table this wraps to the largest state, as it should.
                states = spill(states, (frequency << (31 - PRECISION)) - 1, words, &mut len);
                let (quotient, rest) = divide(states, frequency);
                states = (quotient << PRECISION) + rest + start;
                continue;
            }
            let (mut low_bits, shift) = (Lanes::widen(lows.shr_unsigned(4)), lows & 15);
            let shared = shift.min(shift.same(SHARED_BITS));
            if shared.less(shift).any() {
                let extra = Lanes::widen(shift - shared);
                states = spill(states, states.same(i32::MAX) >> extra, words, &mut len);
                states = ((states - (low_bits >> extra)) << extra) + low_bits;
                low_bits = low_bits >> extra;
            }
            let shared = Lanes::widen(shared);
            let limit = (frequency << (shared.same(31 - PRECISION as i32) - shared)) - 1;
            let (quotient, rest) = divide(spill(states, limit, words, &mut len), frequency);
            states = (((quotient << shared) + low_bits) << PRECISION) + rest + start;
        }
        (self.states, self.len) = (states.to_array(), len);
    }

    /// Appends the stream, and is ready for another.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        write_varint(out, self.len as u64);
        out.extend(self.words[..self.len].iter().flat_map(|word| word.to_le_bytes()));
        let mut bits = BitWriter::new(out);
        // A state is spread evenly over the octaves, so its leading zeros are not stored.
        for state in self.states {
            bits.write(state.ilog2() - 15, 4);
            bits.write(state as u32, state.ilog2());
        }
        for excess in self.escapes.drain(..).rev() {
            bits.write_unsigned(excess, ESCAPE_ORDER);
        }
        bits.finish();
        (self.states, self.len) = ([STATE_FLOOR; LANES], 0);
    }
}

/// The quotient and the remainder.
#[inline(always)]
fn divide<S: Simd>(states: Lanes<S>, frequency: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let quotient = states.divide_roughly(frequency) + 1;
    let rest = states - quotient * frequency;
    let is_over = rest >> 31;
    (quotient + is_over, rest + (frequency & is_over))
}

/// Moves 16 bits out of each state that is above its limit.
#[inline(always)]
fn spill<S: Simd>(
    states: Lanes<S>,
    limit: Lanes<S>,
    words: &mut [u16],
    len: &mut usize,
) -> Lanes<S> {
    let (room, mut used, mut halves) = (&mut words[*len..][..LANES], 0, states.0);
    for (states, limit) in halves.iter_mut().zip(limit.0) {
        if is_wide::<S>() {
            let full = limit.simd_lt(*states);
            let kept: u32x16<S> = states.compress(full).bitcast();
            kept.narrow(kept).split().0.store_slice(&mut room[used..used + 16]);
            used += (full.to_bitmask() as u16).count_ones() as usize;
            *states = full.select(*states >> 16, *states);
            continue;
        }
        let mut quarters: [_; 2] = states.split().into();
        for (states, limit) in quarters.iter_mut().zip(<[_; 2]>::from(limit.split())) {
            let full = limit.simd_lt(*states);
            let kept: u32x8<S> = states.compress(full).bitcast();
            kept.narrow(kept).split().0.store_slice(&mut room[used..used + 8]);
            used += (full.to_bitmask() as u8).count_ones() as usize;
            *states = full.select(*states >> 16, *states);
        }
        *states = quarters[0].combine(quarters[1]);
    }
    *len += used;
    Lanes(halves)
}

/// Notes by how much each escaped number exceeds its table's symbols, from the last to the first.
#[cold]
fn keep_escapes(
    tokens: &Tokens,
    entries: &[i32; LANES],
    overflows: &mut Vec<u32>,
    escapes: &mut Vec<u32>,
) {
    let escaped = |(at, &entry): (usize, &i32)| u32::from(entry < 0) << at;
    let mut places: u32 = entries.iter().enumerate().map(escaped).sum();
    while places != 0 {
        let at = places.ilog2() as usize;
        let symbol = u32::from(tokens.cells[at % 16 * 2 + at / 16] & 63);
        let overflow = if symbol == SYMBOLS as u32 { overflows.pop().unwrap_or(0) } else { 0 };
        escapes.push(symbol + overflow - (entries[at] >> 24 & 127) as u32);
        places ^= 1 << at;
    }
}
