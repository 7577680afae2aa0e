//! Range ANS with a state for each lane. Steps take turns among a few sets of states, so that one
//! need not wait for the last.

use imgz_bits::{ByteReader, write_varint};
use imgz_simd::vector::{i32x8, mask32x8, prelude::*, u16x8, u16x16, u32x8, u32x16};
use imgz_simd::{Simd, dispatch, is_wide};

use super::curve::{Bins, ESCAPE, PRECISION};
use super::math::{Floats, Ints, LANES};
use super::pass::Step;
use crate::error::Error;

/// States are unsigned, and lie in `2^16..2^32`.
const FLOOR: i32 = 1 << 16;
/// The most sets of states.
pub const MAX_WAYS: usize = 8;
/// A run of steps ends with the first line that reaches this many, and its states are stored.
pub const RUN_STEPS: usize = 1 << 16;

/// For each lane, a frequency above a first slot.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Token([i32; LANES]);

#[inline(always)]
fn shr<S: Simd>(values: Ints<S>, count: u32) -> Ints<S> {
    (values.cast_unsigned() >> count).cast_signed()
}

fn lanes_in(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % LANES);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// Collects steps, and codes each run from its last step to its first.
#[derive(Default)]
pub struct Writer {
    pub tokens: Vec<Token>,
    words: Vec<u16>,
}

impl Writer {
    /// Takes the steps' values. Those that have no slot go to `escape`, as bins.
    #[inline(always)]
    pub fn put<S: Simd>(&mut self, simd: S, steps: &[Step], escape: &mut dyn FnMut(i32)) {
        for step in steps {
            let bins = step.curve.get(simd).bins();
            let bin = step.value.get(simd) - bins.middle;
            let [start, end] = bins.slots(bin);
            let (mut token, is_escaped) = ((end - start) << PRECISION | start, start.simd_eq(end));
            if is_escaped.any_true() {
                token = is_escaped.select(Ints::splat(simd, 1 << PRECISION | ESCAPE), token);
                let bins = bin.to_array();
                lanes_in(is_escaped.to_bitmask()).for_each(|lane| escape(bins[lane] as i32));
            }
            self.tokens.push(Token(token.to_array()));
        }
    }

    /// Appends the steps so far as a run.
    pub fn end_run(&mut self, ways: usize, out: &mut Vec<u8>) {
        let mut states = [[FLOOR; LANES]; MAX_WAYS];
        let len = dispatch!(imgz_simd::level(), simd => self.code(simd, ways, &mut states));
        write_varint(out, len as u64);
        out.extend(states[..ways].as_flattened().iter().flat_map(|state| state.to_le_bytes()));
        out.extend(self.words[..len].iter().flat_map(|word| word.to_le_bytes()));
        self.tokens.clear();
    }

    #[inline(always)]
    fn code<S: Simd>(&mut self, simd: S, ways: usize, states: &mut [[i32; LANES]]) -> usize {
        let mut len = 0;
        for (index, token) in self.tokens.iter().enumerate().rev() {
            if self.words.len() < len + LANES {
                self.words.resize(len + 4096, 0);
            }
            let home = &mut states[index & (ways - 1)];
            let (token, state) = (Ints::from_slice(simd, &token.0), Ints::from_slice(simd, home));
            let (frequency, start) = (token >> PRECISION, token & ESCAPE);
            let is_full = shr(state, 32 - PRECISION).simd_ge(frequency);
            let room = &mut self.words[len..len + LANES];
            if is_wide::<S>() {
                let kept: u32x16<S> = state.compress(is_full).bitcast();
                kept.narrow(kept).split().0.store_slice(room);
            } else {
                let (states, masks) = (state.split(), simd.split_mask32x16(is_full));
                let used = pack(states.0, masks.0, room);
                pack(states.1, masks.1, &mut room[used..]);
            }
            len += (is_full.to_bitmask() as u16).count_ones() as usize;
            let state = is_full.select(shr(state, 16), state);
            // The quotient is below 2^17, so the floats give it, or up to two more.
            let twice_inverse = Floats::splat(simd, 2.0) / Floats::float_from(frequency);
            let halved = Floats::float_from(shr(state, 1));
            let quotient = Ints::truncate_from(halved * twice_inverse + 1.0625);
            let mut parts = (quotient, state - quotient * frequency);
            for _ in 0..2 {
                let is_over = parts.1 >> 31;
                parts = (parts.0 + is_over, parts.1 + (frequency & is_over));
            }
            ((parts.0 << PRECISION) + parts.1 + start).store_slice(home);
        }
        len
    }
}

/// Stores the low words of the lanes in `mask`, and says how many they are.
#[inline(always)]
fn pack<S: Simd>(states: i32x8<S>, mask: mask32x8<S>, room: &mut [u16]) -> usize {
    let kept: u32x8<S> = states.compress(mask).bitcast();
    kept.narrow(kept).split().0.store_slice(&mut room[..8]);
    (mask.to_bitmask() as u8).count_ones() as usize
}

/// Decodes one run.
#[derive(Default)]
pub struct Reader {
    states: [[i32; LANES]; MAX_WAYS],
    ways: usize,
    /// The run's words, which are taken from the back, and then padding.
    words: Vec<u16>,
    /// How many are left. It wraps if a damaged run asks for more.
    left: usize,
    pub steps: usize,
}

impl Reader {
    pub fn begin_run(&mut self, ways: usize, coded: &mut ByteReader<'_>) -> Result<(), Error> {
        let len = coded.size()?;
        let states = coded.bytes(4 * LANES * ways)?.as_chunks().0;
        for (state, &bytes) in self.states.as_flattened_mut().iter_mut().zip(states) {
            *state = i32::from_le_bytes(bytes);
        }
        let words = coded.bytes(len.saturating_mul(2))?.as_chunks().0;
        self.words.clear();
        self.words.extend(words.iter().map(|&bytes| u16::from_le_bytes(bytes)));
        self.words.extend([0; LANES]);
        (self.ways, self.left, self.steps) = (ways, len, 0);
        Ok(())
    }

    pub fn is_overrun(&self) -> bool {
        self.left > self.words.len()
    }

    /// Checks that the run has ended where the encoder began it.
    pub fn end_run(&mut self) -> Result<(), Error> {
        let states = self.states[..self.ways].as_flattened();
        self.steps = 0;
        let is_spent = self.left == 0 && states.iter().all(|&state| state == FLOOR);
        is_spent.then_some(()).ok_or(Error::Damaged)
    }

    /// Gives the steps their values. Bins that have no slot come from `escape`.
    #[inline(always)]
    pub fn take<S: Simd>(&mut self, simd: S, steps: &mut [Step], escape: &mut dyn FnMut() -> i32) {
        let (mut left, words, ways) = (self.left, &self.words[..], self.ways);
        // Guessing for all sets before any goes on keeps more of them in flight.
        for steps in steps.chunks_mut(ways) {
            for (index, step) in (self.steps..).zip(steps.iter_mut()) {
                let state =
                    Ints::from_slice(simd, &self.states[index & (ways - 1) & (MAX_WAYS - 1)]);
                step.value.set(step.curve.get(simd).bins().guess(state & ESCAPE));
            }
            for (index, step) in (self.steps..).zip(steps.iter_mut()) {
                let home = &mut self.states[index & (ways - 1) & (MAX_WAYS - 1)];
                let (bins, state) = (step.curve.get(simd).bins(), Ints::from_slice(simd, home));
                let (slot, mut bin) = (state & ESCAPE, step.value.get(simd));
                let [mut start, mut end] = bins.slots(bin);
                if (slot.simd_lt(start) | slot.simd_ge(end)).any_true() {
                    (bin, [start, end]) = search(bins, slot, bin, escape);
                }
                // The sum is never minus zero, which the encoder's values are not either.
                step.value.set(bins.middle + bin + 0.0);
                let state = (end - start) * shr(state, PRECISION) + (slot - start);
                let is_low = shr(state, 16).simd_eq(0);
                left = left.wrapping_sub((is_low.to_bitmask() as u16).count_ones() as usize);
                let next = words.get(left..).and_then(<[_]>::first_chunk).unwrap_or(&[0; LANES]);
                let fresh = if is_wide::<S>() {
                    let (low, high) = u16x16::from_slice(simd, next).widen();
                    low.combine(high).expand(is_low)
                } else {
                    let (low, high) = simd.split_mask32x16(is_low);
                    let used = (low.to_bitmask() as u8).count_ones() as usize;
                    spread(simd, next, low).combine(spread(simd, &next[used..], high))
                };
                is_low.select(state << 16 | fresh.cast_signed(), state).store_slice(home);
            }
            self.steps += steps.len();
        }
        self.left = left;
    }
}

/// Finds the bins and their slots where a guess was off, or a slot is the escape.
#[inline(always)]
fn search<S: Simd>(
    bins: Bins<S>,
    slot: Ints<S>,
    guess: Floats<S>,
    escape: &mut dyn FnMut() -> i32,
) -> (Floats<S>, [Ints<S>; 2]) {
    let (is_escaped, mut guess) = (slot.simd_eq(ESCAPE), guess.to_array());
    lanes_in(is_escaped.to_bitmask()).for_each(|lane| guess[lane] = escape() as f32);
    let mut bin = Floats::from_slice(slot.simd, &guess);
    loop {
        let [start, end] = bins.slots(bin);
        let (down, up) = (slot.simd_lt(start) & !is_escaped, slot.simd_ge(end) & !is_escaped);
        if !(down | up).any_true() {
            return (bin, [is_escaped.select(slot, start), is_escaped.select(slot + 1, end)]);
        }
        bin = down.select(bin - 1.0, up.select(bin + 1.0, bin));
    }
}

/// Puts the first words into the lanes in `mask`.
#[inline(always)]
fn spread<S: Simd>(simd: S, words: &[u16], mask: mask32x8<S>) -> u32x8<S> {
    let (low, high) = u16x8::from_slice(simd, &words[..8]).widen();
    low.combine(high).expand(mask)
}
