//! Reads tables, and decodes 32 numbers at a time.

use imgz_bits::{BitReader, BitsError, ByteReader};
use imgz_simd::vector::{i32x8, i32x16, prelude::*, u8x16, u8x32, u16x8, u16x16};
use imgz_simd::{LANES, Lanes, Mask, Simd, Words, is_wide};

use super::table::Table;
use super::{
    Context, ESCAPE_ORDER, MAX_SHIFT, PRECISION, SHARED_BITS, SIGNALS, STATE_FLOOR, TABLES,
};

const SLOTS: usize = 1 << PRECISION;
/// Sixteen bits index every slot of every table, so a look-up needs no check.
const ENTRIES: usize = (TABLES + 1) * SLOTS;
const _: () = assert!(ENTRIES == 1 << 16);

/// A set of tables, ready to decode with.
#[derive(Debug, Clone)]
pub struct DecodeTables {
    /// For each table and slot: the frequency, the slot's place within its symbol and, in the top
    /// byte, the symbol, less 128 for the escape. The idle table comes last. A vector's room
    /// follows the last.
    entries: Box<[i32; ENTRIES + 8]>,
    first: i16,
    last: i16,
}

impl Default for DecodeTables {
    fn default() -> Self {
        let entries = vec![0; ENTRIES + 8].try_into().expect("the lengths are equal");
        Self { entries, first: 0, last: 0 }
    }
}

impl DecodeTables {
    /// Replaces these tables by what [`EncodeTables::write`](super::EncodeTables::write)
    /// wrote.
    #[inline(always)]
    pub fn read<S: Simd>(&mut self, simd: S, bits: &mut BitReader<'_>) -> Result<(), BitsError> {
        let (first, last) = (bits.read(7)? as i16, bits.read(7)? as i16);
        if last < first || last >= TABLES as i16 {
            return Err(BitsError::Malformed);
        }
        (self.first, self.last) = (first, last);
        let (mut table, mut at) = (Table::START, first as usize * SLOTS);
        for index in first..=last {
            if index > first && !bits.read_bit()? {
                self.entries.copy_within(at - SLOTS..at, at);
                at += SLOTS;
                continue;
            }
            table = Table::read(&table, bits)?;
            for (symbol, &frequency) in table.frequencies()[..=table.symbols].iter().enumerate() {
                let escape = if symbol == table.symbols { 128 } else { 0 };
                self.fill(simd, at, frequency as usize, symbol as i32 - escape);
                at += frequency as usize;
            }
        }
        self.fill(simd, TABLES * SLOTS, SLOTS, 0);
        Ok(())
    }

    /// Fills one symbol's slots, and up to seven more that the next symbol will overwrite.
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, at: usize, frequency: usize, symbol: i32) {
        let places = i32x8::from_slice(simd, &[0, 1, 2, 3, 4, 5, 6, 7]) << 12;
        let mut entries = places + (symbol << 24 | frequency as i32);
        for slots in self.entries[at..][..frequency.next_multiple_of(8)].as_chunks_mut::<8>().0 {
            entries.store_slice(slots);
            entries += 8 << 12;
        }
    }
}

/// What an [`Encoder`](super::Encoder) wrote, and how far it has been read. Damage shows in
/// [`finish`](Self::finish).
pub struct Source<'a> {
    states: [i32; LANES],
    /// The words, and after them enough bytes for any vector that starts among those.
    words: &'a [u8],
    /// How many bytes of words are left. They are read from the end, and a damaged stream takes
    /// this below zero.
    left: usize,
    escapes: BitReader<'a>,
    fault: Option<BitsError>,
}

impl<'a> Source<'a> {
    /// Starts on a whole stream, with nothing after it.
    pub fn new(bytes: &'a [u8]) -> Result<Self, BitsError> {
        let mut bytes = ByteReader::new(bytes);
        let (left, words) = (bytes.size()?.saturating_mul(2), bytes.rest());
        let mut escapes = BitReader::new(words.get(left..).ok_or(BitsError::Truncated)?);
        let mut states = [0; LANES];
        for state in &mut states {
            let octave = escapes.read(4)? + 15;
            *state = (1 << octave | escapes.read(octave)?) as i32;
        }
        Ok(Self { states, words, left, escapes, fault: None })
    }

    /// Goes on decoding, with these tables.
    #[inline(always)]
    pub fn resume<'b, S: Simd>(
        &'b mut self,
        simd: S,
        tables: &'b DecodeTables,
    ) -> Decoder<'a, 'b, S> {
        let (states, words, left) = (Lanes::load(simd, &self.states), self.words, self.left);
        let entries = tables.entries.first_chunk().expect("room follows the entries");
        let range = (tables.first, tables.last);
        Decoder { states, words, left, entries, range, source: self }
    }

    #[cold]
    fn add_escapes(&mut self, numbers: &mut [i32; LANES]) {
        let escaped = |(at, &number): (usize, &i32)| u32::from(number < 0) << at;
        let mut places: u32 = numbers.iter().enumerate().map(escaped).sum();
        while places != 0 {
            let number = &mut numbers[places.trailing_zeros() as usize];
            places &= places - 1;
            *number += 128;
            match self.escapes.read_unsigned(ESCAPE_ORDER) {
                Ok(excess) if excess < 1 << 17 => *number += excess as i32,
                other => self.fault = Some(other.err().unwrap_or(BitsError::Malformed)),
            }
        }
    }

    /// Checks that the stream ends exactly here, with every state where the encoder began.
    pub fn finish(self) -> Result<(), BitsError> {
        let spent = self.left == 0 && self.states == [STATE_FLOOR; LANES];
        if spent && self.escapes.finish()?.is_empty() { Ok(()) } else { Err(BitsError::Malformed) }
    }
}

/// A [`Source`] at work, with what each step needs in registers.
pub struct Decoder<'a, 'b, S: Simd> {
    states: Lanes<S>,
    words: &'a [u8],
    left: usize,
    entries: &'b [i32; ENTRIES],
    range: (i16, i16),
    source: &'b mut Source<'a>,
}

impl<S: Simd> Decoder<'_, '_, S> {
    /// Where each lane that is `active`, or every lane, finds its symbol.
    #[inline(always)]
    pub fn slots(&self, context: Context<S>, active: Option<Mask<S>>) -> Words<S> {
        let mut table = context.table.clamp(self.range.0, self.range.1);
        if let Some(active) = active {
            table = active.select(table, table.same(TABLES as i16));
        }
        table << PRECISION | self.states.words(0) & (SLOTS as i16 - 1)
    }

    /// Decodes the numbers at these [`slots`](Self::slots), which should be in memory. In a step
    /// with signals, also returns each lane's signal, or [`SIGNALS`] if it has a number.
    /// [`refill`](Self::refill) must be called next.
    #[inline(always)]
    pub fn decode(
        &mut self,
        slots: &Words<S>,
        Context { mut shift, .. }: Context<S>,
        active: Option<Mask<S>>,
        has_signals: bool,
    ) -> (Words<S>, Words<S>) {
        if let Some(active) = active {
            shift = shift & active.to_words();
        }
        let is_plain = !has_signals && !shift.same(0).less(shift).any();
        let entries = Lanes::look_up(slots.0.simd, self.entries, &slots.to_array());
        let (frequency, place) = (entries & 0xfff, (entries >> 12) & 0xfff);
        let (symbol, mut signal) = (entries.words(16) >> 8, shift.same(SIGNALS));
        // Most steps of most images have no escape and no shift.
        if is_plain && !symbol.less(shift.same(0)).any() {
            self.states = frequency * (self.states >> PRECISION) + place;
            return (symbol, signal);
        }
        let mut symbol = entries >> 24;
        if entries.any_negative() {
            let mut symbols = symbol.to_array();
            self.source.add_escapes(&mut symbols);
            symbol = Lanes::load(shift.0.simd, &symbols);
        }
        shift = shift.clamp(0, MAX_SHIFT);
        if has_signals {
            signal = symbol.min(symbol.same(SIGNALS.into())).words(0);
            shift = shift & signal.equals(signal.same(SIGNALS)).to_words();
            symbol = symbol - i32::from(SIGNALS);
        }
        let shared = shift.min(shift.same(SHARED_BITS));
        let (mut number, rest) = take_bits(symbol, self.states >> PRECISION, shared);
        self.states = frequency * rest + place;
        if shared.less(shift).any() {
            self.refill();
            (number, self.states) = take_bits(number, self.states, shift - shared);
        }
        (number.words(0), signal)
    }

    /// Gives 16 more bits to each state that ran low.
    #[inline(always)]
    pub fn refill(&mut self) {
        let (simd, padded) = (self.states.0[0].simd, &mut None);
        let near =
            self.words.get(self.left.wrapping_sub(2 * LANES)..).and_then(<[u8]>::first_chunk);
        let window: &Window = match near {
            Some(window) => window,
            None => padded.insert(pad(self.words, self.left)),
        };
        let mut at = 2 * LANES;
        for half in [1, 0] {
            let states = self.states.0[half];
            if is_wide::<S>() {
                let low = states.simd_lt(STATE_FLOOR);
                at -= 2 * (low.to_bitmask() as u16).count_ones() as usize;
                let words: u16x16<S> = u8x32::from_slice(simd, &window[at..at + 32]).bitcast();
                let (first, second) = words.widen();
                let fresh = first.combine(second).bitcast::<i32x16<S>>().expand(low);
                self.states.0[half] = low.select(states << 16, states) | fresh;
                continue;
            }
            let mut quarters: [i32x8<S>; 2] = states.split().into();
            for states in quarters.iter_mut().rev() {
                let low = states.simd_lt(STATE_FLOOR);
                at -= 2 * (low.to_bitmask() as u8).count_ones() as usize;
                let words: u16x8<S> = u8x16::from_slice(simd, &window[at..at + 16]).bitcast();
                let words = if cfg!(target_endian = "big") { words.swap_bytes() } else { words };
                let fresh = words.combine(words).widen().0.bitcast::<i32x8<S>>().expand(low);
                *states = *states << (low.to_vector() & 16) | fresh;
            }
            self.states.0[half] = quarters[0].combine(quarters[1]);
        }
        self.left = self.left.wrapping_sub(2 * LANES - at);
    }

    /// Hands the states back. Fails if the stream has already shown itself damaged.
    #[inline(always)]
    pub fn pause(self) -> Result<(), BitsError> {
        (self.source.states, self.source.left) = (self.states.to_array(), self.left);
        match self.source.fault {
            Some(fault) => Err(fault),
            None if self.left > self.words.len() => Err(BitsError::Truncated),
            None => Ok(()),
        }
    }
}

/// The words that one refill may take, and a vector's room after them.
type Window = [u8; 3 * LANES];

/// The window where fewer than a refill's words are `left`.
#[cold]
fn pad(words: &[u8], left: usize) -> Window {
    let mut window = [0; 3 * LANES];
    if let Some(words) = words.get(..left).filter(|_| left <= 2 * LANES) {
        window[2 * LANES - left..][..left].copy_from_slice(words);
    }
    window
}

/// Moves bits from the end of each state to the end of its number.
#[inline(always)]
fn take_bits<S: Simd>(number: Lanes<S>, states: Lanes<S>, count: Words<S>) -> (Lanes<S>, Lanes<S>) {
    let count = Lanes::widen(count);
    let rest = states >> count;
    (((number - rest) << count) + states, rest)
}
