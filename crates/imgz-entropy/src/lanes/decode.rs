//! Reads tables, and decodes 32 numbers at a time.

use imgz_bits::{BitReader, BitsError, ByteReader};
use imgz_simd::vector::{i32x8, prelude::*, u8x16, u16x8};
use imgz_simd::{LANES, Lanes, Mask, Simd, through_memory};

use super::table::Table;
use super::{ESCAPE_ORDER, PRECISION, SHARED_BITS, STATE_FLOOR, TABLES};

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
    first: i32,
    last: i32,
}

impl Default for DecodeTables {
    fn default() -> Self {
        let entries = vec![0; ENTRIES + 8].try_into().expect("the lengths are equal");
        Self { entries, first: 0, last: 0 }
    }
}

impl DecodeTables {
    /// Replaces these tables by what [`Histogram::write_tables`](super::Histogram::write_tables)
    /// wrote.
    #[inline(always)]
    pub fn read<S: Simd>(&mut self, simd: S, bits: &mut BitReader<'_>) -> Result<(), BitsError> {
        let (first, last) = (bits.read(7)? as i32, bits.read(7)? as i32);
        if last < first || last >= TABLES as i32 {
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

/// Reads what an [`Encoder`](super::Encoder) wrote. Damage shows in [`finish`](Self::finish).
#[repr(C, align(64))]
pub struct Decoder<'a> {
    states: [i32; LANES],

    words: &'a [u8],
    /// How many bytes of `words` are used. It runs past their end in a damaged stream.
    used: usize,
    escapes: BitReader<'a>,
    fault: Option<BitsError>,
}

impl<'a> Decoder<'a> {
    /// Starts on a whole stream, with nothing after it.
    pub fn new(bytes: &'a [u8]) -> Result<Self, BitsError> {
        let mut bytes = ByteReader::new(bytes);
        let mut escapes = BitReader::new(bytes.sized_bytes()?);
        let mut states = [0; LANES];
        for state in &mut states {
            let octave = escapes.read(4)? + 15;
            *state = (1 << octave | escapes.read(octave)?) as i32;
        }
        Ok(Self { states, words: bytes.rest(), used: 0, escapes, fault: None })
    }

    /// Decodes a number with a table and a shift in each lane that is `active`, or in all. Symbols
    /// below `unshifted` have no shift, and are numbers as they stand. Also returns the states,
    /// which [`refill`](Self::refill) must be given next.
    #[inline(always)]
    pub fn decode<S: Simd>(
        &mut self,
        simd: S,
        tables: &DecodeTables,
        (table, mut shift): (Lanes<S>, Lanes<S>),
        active: Option<Mask<S>>,
        unshifted: Option<i32>,
    ) -> (Lanes<S>, Lanes<S>) {
        let mut table = table.clamp(tables.first, tables.last);
        if let Some(active) = active {
            (table, shift) =
                (active.select(table, table.same(TABLES as i32)), shift & active.to_lanes());
        }
        let mut slots =
            (table << PRECISION | Lanes::load(simd, &self.states) & (SLOTS as i32 - 1)).to_array();
        let (all, mut entries) = (&*tables.entries, [i32x8::splat(simd, 0); 4]);
        // Loading each index is cheaper than taking it out of a register.
        through_memory(&mut slots);
        for (entries, slots) in entries.iter_mut().zip(slots.as_chunks::<8>().0) {
            *entries = i32x8::from_fn(simd, |lane| all[usize::from(slots[lane] as u16)]);
        }
        let entries = Lanes::from_quarters(entries);
        let (zero, mut number) = (entries.same(0), entries >> 24);
        if entries.less(zero).any() {
            let mut numbers = number.to_array();
            self.add_escapes(&mut numbers, entries.less(zero).bits());
            number = Lanes::load(simd, &numbers);
        }
        let mut states = (entries & 0xfff) * (Lanes::load(simd, &self.states) >> PRECISION)
            + ((entries >> 12) & 0xfff);
        if let Some(unshifted) = unshifted {
            shift = shift & zero.same(unshifted - 1).less(number).to_lanes();
        }
        let mut count = shift;
        if zero.same(SHARED_BITS).less(shift).any() {
            count = shift.min(zero.same(SHARED_BITS));
            (number, states) = take_bits(number, states, count);
            self.refill(simd, states);
            (states, count) = (Lanes::load(simd, &self.states), shift - count);
        }
        take_bits(number, states, count)
    }

    /// Keeps the states, after giving 16 more bits to each that ran low.
    #[inline(always)]
    pub fn refill<S: Simd>(&mut self, simd: S, states: Lanes<S>) {
        let padded;
        let window: &[u8; 2 * LANES] =
            match self.words.get(self.used..).and_then(<[u8]>::first_chunk) {
                Some(window) => window,
                None => {
                    padded = self.padded_tail();
                    &padded
                }
            };
        let mut used = 0;
        for (states, kept) in states.quarters().into_iter().zip(self.states.as_chunks_mut::<8>().0)
        {
            let low = states.simd_lt(STATE_FLOOR);
            let words: u16x8<S> = u8x16::from_slice(simd, &window[used..used + 16]).bitcast();
            let words = if cfg!(target_endian = "big") { words.swap_bytes() } else { words };
            let fresh = words.combine(words).widen().0.bitcast::<i32x8<S>>().expand(low);
            (states << (low.to_vector() & 16) | fresh).store_slice(kept);
            used += 2 * (low.to_bitmask() as u8).count_ones() as usize;
        }
        self.used += used;
    }

    #[cold]
    fn padded_tail(&self) -> [u8; 2 * LANES] {
        let tail = self.words.get(self.used..).unwrap_or_default();
        let mut padded = [0; 2 * LANES];
        padded[..tail.len()].copy_from_slice(tail);
        padded
    }

    #[cold]
    fn add_escapes(&mut self, numbers: &mut [i32; LANES], mut lanes: u32) {
        while lanes != 0 {
            match self.escapes.read_unsigned(ESCAPE_ORDER) {
                Ok(excess) if excess < 1 << 18 => {
                    numbers[lanes.trailing_zeros() as usize] += 128 + excess as i32
                }
                other => self.fault = Some(other.err().unwrap_or(BitsError::Malformed)),
            }
            lanes &= lanes - 1;
        }
    }

    /// Fails if the stream has already shown itself damaged.
    pub fn check(&self) -> Result<(), BitsError> {
        match self.fault {
            Some(fault) => Err(fault),
            None if self.used > self.words.len() => Err(BitsError::Truncated),
            None => Ok(()),
        }
    }

    /// Checks that the stream ends exactly here, with every state where the encoder began.
    pub fn finish(self) -> Result<(), BitsError> {
        self.check()?;
        let spent = self.used == self.words.len() && self.states == [STATE_FLOOR; LANES];
        if spent && self.escapes.finish()?.is_empty() { Ok(()) } else { Err(BitsError::Malformed) }
    }
}

/// Moves bits from the end of each state to the end of its number.
#[inline(always)]
fn take_bits<S: Simd>(number: Lanes<S>, states: Lanes<S>, count: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let rest = states >> count;
    (((number - rest) << count) + states, rest)
}
