//! Reads tables, and decodes 32 numbers at a time.

use imgz_bits::{BitReader, BitsError, ByteReader};
use imgz_simd::vector::{i32x8, prelude::*, u8x16, u16x8};
use imgz_simd::{LANES, Lanes, Mask, Simd};

use super::table::Table;
use super::{ESCAPE_ORDER, PRECISION, SHARED_BITS, STATE_FLOOR};

const SLOTS: usize = 1 << PRECISION;

/// A set of tables, ready to decode with.
#[derive(Debug, Clone, Default)]
pub struct DecodeTables {
    /// For each table and slot: the frequency, the slot's place within its symbol, the symbol and,
    /// in the sign, whether it is the escape. The idle table comes first.
    entries: Vec<[i32; SLOTS]>,
    first: i32,
    last: i32,
}

impl DecodeTables {
    /// Replaces these tables by what [`Histogram::write_tables`](super::Histogram::write_tables)
    /// wrote.
    #[inline(always)]
    pub fn read(&mut self, bits: &mut BitReader<'_>) -> Result<(), BitsError> {
        (self.first, self.last) = (bits.read(6)? as i32, bits.read(6)? as i32);
        if self.first == 0 || self.last < self.first {
            return Err(BitsError::Malformed);
        }
        self.entries.resize((self.last - self.first) as usize + 2, [0; SLOTS]);
        fill(&mut self.entries[0], 0);
        let mut table = Table::START;
        for mut slots in self.entries[1..].iter_mut().map(|slots| slots.as_mut_slice()) {
            table = Table::read(&table, bits)?;
            for (symbol, &frequency) in table.frequencies()[..=table.symbols].iter().enumerate() {
                let own;
                (own, slots) = slots.split_at_mut(frequency as usize);
                fill(own, (symbol as i32) << 22 | i32::from(symbol == table.symbols) << 31);
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn fill(slots: &mut [i32], symbol: i32) {
    let mut entry = symbol | slots.len() as i32;
    for slot in slots {
        *slot = entry;
        entry += 1 << 11;
    }
}

/// Reads what an [`Encoder`](super::Encoder) wrote. Damage shows in [`finish`](Self::finish).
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

    /// Decodes one number in each lane that is `active`, or in all. Idle lanes give 0.
    #[inline(always)]
    pub fn decode<S: Simd>(
        &mut self,
        simd: S,
        tables: &DecodeTables,
        (table, mut shift): (Lanes<S>, Lanes<S>),
        active: Option<Mask<S>>,
    ) -> Lanes<S> {
        let states = Lanes::load(simd, &self.states);
        let zero = states.same(0);
        let mut table = table.clamp(tables.first, tables.last) - (tables.first - 1);
        if let Some(active) = active {
            (table, shift) = (table & active.to_lanes(), shift & active.to_lanes());
        }
        // Read back from memory: a load is cheaper than taking a lane out of a register.
        let slots = (table << PRECISION | states & (SLOTS as i32 - 1)).to_array();
        let mut entries = std::hint::black_box(slots);
        let all = tables.entries.as_flattened();
        for entry in &mut entries {
            *entry = all[*entry as u32 as usize];
        }
        let entries = Lanes::load(simd, &entries);
        let mut number = (entries >> 22) & 63;
        if entries.less(zero).any() {
            let mut numbers = number.to_array();
            self.add_escapes(&mut numbers, entries.less(zero).bits());
            number = Lanes::load(simd, &numbers);
        }
        let mut states = (entries & 2047) * (states >> PRECISION) + ((entries >> 11) & 2047);
        let shared = shift.min(zero.same(SHARED_BITS));
        (states, number) = self.take_bits(simd, states, number, shared);
        if shared.less(shift).any() {
            (states, number) = self.take_bits(simd, states, number, shift - shared);
        }
        states.store(&mut self.states);
        number
    }

    /// Moves bits from each state to the end of its number, then refills the states that ran low.
    #[inline(always)]
    fn take_bits<S: Simd>(
        &mut self,
        simd: S,
        states: Lanes<S>,
        number: Lanes<S>,
        count: Lanes<S>,
    ) -> (Lanes<S>, Lanes<S>) {
        let rest = states >> count;
        let number = ((number - rest) << count) + states;
        let low = rest.less(rest.same(STATE_FLOOR));
        let padded;
        let window: &[u8; 2 * LANES] =
            match self.words.get(self.used..).and_then(<[u8]>::first_chunk) {
                Some(window) => window,
                None => {
                    padded = self.padded_tail();
                    &padded
                }
            };
        let mut fresh = [i32x8::splat(simd, 0); 4];
        let mut used = 0;
        for (fresh, low) in fresh.iter_mut().zip(low.quarters()) {
            let words: u16x8<S> = u8x16::from_slice(simd, &window[used..used + 16]).bitcast();
            let words = if cfg!(target_endian = "big") { words.swap_bytes() } else { words };
            *fresh = words.combine(words).widen().0.bitcast::<i32x8<S>>().expand(low);
            used += 2 * (low.to_bitmask() as u8).count_ones() as usize;
        }
        self.used += used;
        (rest << (low.to_lanes() & 16) | Lanes::from_quarters(fresh), number)
    }

    #[cold]
    fn padded_tail(&self) -> [u8; 2 * LANES] {
        let tail = self.words.get(self.used..).unwrap_or_default();
        let mut padded = [0; 2 * LANES];
        padded[..tail.len()].copy_from_slice(tail);
        padded
    }

    #[inline(never)]
    fn add_escapes(&mut self, numbers: &mut [i32; LANES], mut lanes: u32) {
        while lanes != 0 {
            match self.escapes.read_unsigned(ESCAPE_ORDER) {
                Ok(excess) if excess < 1 << 21 => {
                    numbers[lanes.trailing_zeros() as usize] += excess as i32;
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
