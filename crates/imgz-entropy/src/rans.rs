//! Static range ANS: a table of frequencies, then four interleaved streams in one.
//!
//! It comes close to the symbols' zero-order entropy, also where one symbol
//! is so likely that Huffman's whole bits waste most of the space.
//!
//! A code is a varint for the number of symbols in use, and for each a varint for its distance from the
//! one before and another for its frequency less 1. Four states of 32 bits, a varint for the number of
//! 16-bit words and those words follow, all little-endian. Symbol `i` belongs to state `i % 4`.

use alloc::vec;
use alloc::vec::Vec;

use imgz_bits::{BitsError, ByteReader, write_varint};

use crate::symbols::{Symbol, counts};

const STATES: usize = 4;
/// States lie from this up to 2^32, and move 16 bits at a time.
const STATE_FLOOR: u32 = 1 << 16;

/// The frequencies add up to 2 to this power. The decoder has a table of that many entries.
fn precision(symbols_in_use: usize) -> u32 {
    (symbols_in_use.max(1).ilog2() + 5).clamp(12, 16)
}

/// Appends a table and the symbols. Their number is not stored.
pub fn encode(symbols: &[u16], out: &mut Vec<u8>) {
    encode_symbols(symbols, out);
}

/// The same for bytes.
pub fn encode_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    encode_symbols(bytes, out);
}

/// Fills `symbols` from the start of `bytes`, and returns the bytes after them.
pub fn decode<'a>(bytes: &'a [u8], symbols: &mut [u16]) -> Result<&'a [u8], BitsError> {
    decode_symbols(bytes, symbols)
}

/// The same for bytes.
pub fn decode_bytes<'a>(bytes: &'a [u8], symbols: &mut [u8]) -> Result<&'a [u8], BitsError> {
    decode_symbols(bytes, symbols)
}

/// The symbols in use with their frequencies, each at least 1.
fn frequencies(counts: &[u64]) -> Vec<(usize, u32)> {
    let mut used: Vec<_> =
        (0..counts.len()).filter(|&symbol| counts[symbol] > 0).map(|symbol| (symbol, 0)).collect();
    // The rarest are served first, since the rest must make up for their rounding.
    used.sort_by_key(|&(symbol, _)| counts[symbol]);
    let (mut slots, mut total) = (1u64 << precision(used.len()), counts.iter().sum::<u64>());
    for (waiting, (symbol, frequency)) in (0..used.len() as u64).rev().zip(&mut used) {
        let share = (u128::from(counts[*symbol]) * u128::from(slots) + u128::from(total / 2))
            / u128::from(total);
        *frequency = (share as u64).clamp(1, slots - waiting) as u32;
        (slots, total) = (slots - u64::from(*frequency), total - counts[*symbol]);
    }
    used.sort_unstable();
    used
}

/// What the encoder needs of a symbol.
#[derive(Clone, Copy, Default)]
struct Interval {
    /// 2^63 over the frequency, rounded up, which divides any state exactly.
    reciprocal: u64,
    /// The highest state that takes the symbol without first giving off a word.
    limit: u32,
    start: u16,
    /// The slots of all other symbols.
    others: u16,
}

fn encode_symbols<T: Symbol>(symbols: &[T], out: &mut Vec<u8>) {
    let counts = counts(symbols);
    let (used, mut intervals) = (frequencies(&counts), vec![Interval::default(); counts.len()]);
    let (precision, mut start, mut next_symbol) = (precision(used.len()), 0, 0);
    write_varint(out, used.len() as u64);
    for (symbol, frequency) in used {
        write_varint(out, (symbol - next_symbol) as u64);
        write_varint(out, (frequency - 1).into());
        intervals[symbol] = Interval {
            reciprocal: (1u64 << 63).div_ceil(frequency.into()),
            limit: ((u64::from(frequency) << (32 - precision)) - 1) as u32,
            start: start as u16,
            others: ((1 << precision) - frequency) as u16,
        };
        (start, next_symbol) = (start + frequency, symbol + 1);
    }

    // The decoder reads forwards, so symbols and words go from last to first. Each step stores a
    // word, and only then decides whether it counts: a branch would be as good as random.
    let (mut states, mut words, mut at) =
        ([STATE_FLOOR; STATES], vec![[0; 2]; symbols.len() + 1], symbols.len());
    let mut put = |state: &mut u32, symbol: T| {
        let interval = intervals[symbol.index()];
        let is_full = *state > interval.limit;
        words[at] = (*state as u16).to_le_bytes();
        at -= usize::from(is_full);
        let rest = *state >> (16 * u32::from(is_full));
        let quotient = ((u128::from(rest) * u128::from(interval.reciprocal)) >> 63) as u32;
        *state = rest + quotient * u32::from(interval.others) + u32::from(interval.start);
    };
    let groups = symbols.chunks_exact(STATES);
    states.iter_mut().zip(groups.remainder()).rev().for_each(|(state, &symbol)| put(state, symbol));
    for group in groups.rev() {
        (0..STATES).rev().for_each(|lane| put(&mut states[lane], group[lane]));
    }
    out.extend(states.iter().flat_map(|state| state.to_le_bytes()));
    write_varint(out, (symbols.len() - at) as u64);
    out.extend_from_slice(words[at + 1..].as_flattened());
}

/// What the decoder needs of a slot.
#[derive(Clone, Copy)]
struct Slot<T> {
    frequency: u32,
    /// Its place among its symbol's slots.
    place: u16,
    symbol: T,
}

fn read_slots<T: Symbol>(reader: &mut ByteReader<'_>) -> Result<Vec<Slot<T>>, BitsError> {
    let count = reader.size()?;
    let (total, mut slots, mut next_symbol) = (1usize << precision(count), Vec::new(), 0usize);
    for _ in 0..count {
        let index = next_symbol.saturating_add(reader.size()?);
        let (symbol, frequency) =
            (T::from_index(index).ok_or(BitsError::Malformed)?, reader.size()?.saturating_add(1));
        if frequency > total - slots.len() {
            return Err(BitsError::Malformed);
        }
        slots.extend((0..frequency).map(|place| Slot {
            frequency: frequency as u32,
            place: place as u16,
            symbol,
        }));
        next_symbol = index + 1;
    }
    if slots.len() == total || count == 0 { Ok(slots) } else { Err(BitsError::Malformed) }
}

fn decode_symbols<'a, T: Symbol>(
    bytes: &'a [u8],
    symbols: &mut [T],
) -> Result<&'a [u8], BitsError> {
    let mut reader = ByteReader::new(bytes);
    let slots = read_slots::<T>(&mut reader)?;
    let mut states = [0; STATES];
    for state in &mut states {
        *state = reader.bytes(4)?.iter().rev().fold(0, |state, &byte| state << 8 | u32::from(byte));
    }
    let len = reader.size()?.saturating_mul(2);
    let (words, mut at) = (reader.bytes(len)?, 0);
    let Some(mask) = slots.len().checked_sub(1) else {
        return if symbols.is_empty() && words.is_empty() {
            Ok(reader.rest())
        } else {
            Err(BitsError::Malformed)
        };
    };
    let precision = slots.len().ilog2();
    // Takes the next word from `window` if the state runs low.
    let take = |state: &mut u32, window: &mut u64, at: &mut usize| {
        let slot = slots[*state as usize & mask];
        let next = slot.frequency.wrapping_mul(*state >> precision).wrapping_add(slot.place.into());
        let shift = 16 * u32::from(next < STATE_FLOOR);
        *state = next << shift | (*window as u32 & !(u32::MAX << shift));
        (*window, *at) = (*window >> shift, *at + shift as usize / 8);
        slot.symbol
    };
    let mut groups = symbols.chunks_exact_mut(STATES);
    for group in &mut groups {
        let mut window = window(words, at);
        (0..STATES).for_each(|lane| group[lane] = take(&mut states[lane], &mut window, &mut at));
    }
    let mut last = window(words, at);
    for (symbol, state) in groups.into_remainder().iter_mut().zip(&mut states) {
        *symbol = take(state, &mut last, &mut at);
    }
    if at == words.len() && states == [STATE_FLOOR; STATES] {
        Ok(reader.rest())
    } else {
        Err(BitsError::Malformed)
    }
}

/// Four words from byte `at` on. Past the end they are zeros.
#[inline(always)]
fn window(words: &[u8], at: usize) -> u64 {
    let rest = words.get(at..).unwrap_or_default();
    match rest.first_chunk() {
        Some(&bytes) => u64::from_le_bytes(bytes),
        None => rest.iter().rev().fold(0, |window, &byte| window << 8 | u64::from(byte)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_alphabet_comes_back_and_any_cut_is_noticed() {
        let cases = [
            vec![],
            vec![7],
            vec![0; 999],
            (0..=u16::MAX).collect(),
            (0..3001).map(|n: u32| (n * n % 300) as u16).collect(),
        ];
        for symbols in cases {
            let (mut code, mut decoded) = (Vec::new(), vec![1; symbols.len()]);
            encode(&symbols, &mut code);
            code.push(42);
            assert_eq!(decode(&code, &mut decoded), Ok(&[42][..]));
            assert_eq!(decoded, symbols);
            for len in (0..code.len() - 1).rev().take(60) {
                assert!(decode(&code[..len], &mut decoded).is_err());
            }
        }
    }

    #[test]
    fn the_size_is_the_entropy_even_below_a_bit() {
        // One byte in 64 is not zero: 0.1161 bits a byte.
        let bytes: Vec<u8> = (0..640_000).map(|n| u8::from(n % 64 == 5) * 200).collect();
        let (mut code, mut decoded) = (Vec::new(), vec![0; bytes.len()]);
        encode_bytes(&bytes, &mut code);
        assert!((9280..9400).contains(&code.len()), "{}", code.len());
        assert_eq!(decode_bytes(&code, &mut decoded), Ok(&[][..]));
        assert_eq!(decoded, bytes);
        code.clear();
        encode(&[256], &mut code);
        assert_eq!(decode_bytes(&code, &mut [0]), Err(BitsError::Malformed));
    }
}
