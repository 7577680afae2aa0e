//! Static Huffman coding: a table of code lengths, then canonical codes.

use alloc::collections::BinaryHeap;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;

use imgz_bits::{BitReader, BitWriter, BitsError, WordReader, WordWriter};

use crate::symbols::{Symbol, counts};

/// The longest code.
const MAX_LEN: usize = 24;
/// Codes up to this long decode in one look-up.
const FAST_BITS: usize = 10;

/// Huffman's code lengths for these counts. A symbol that never occurs gets zero, and a lone
/// symbol one. The counts are flattened, if need be, until no length is above 24.
///
/// Only the first 65536 symbols get a code.
pub fn code_lengths(counts: &[u64]) -> Vec<u8> {
    let mut lengths = vec![0; counts.len()];
    for flattening in 0..64 {
        let used = counts.iter().enumerate().take(1 << 16).filter(|(_, count)| **count > 0);
        let mut heap: BinaryHeap<_> = used
            .clone()
            .map(|(i, count)| Reverse((u128::from((count >> flattening).max(1)), i)))
            .collect();
        let mut parents = vec![0; counts.len()];
        while let (Some(Reverse(first)), Some(Reverse(second))) = (heap.pop(), heap.pop()) {
            (parents[first.1], parents[second.1]) = (parents.len(), parents.len());
            heap.push(Reverse((first.0 + second.0, parents.len())));
            parents.push(0);
        }
        let mut depths = vec![0u8; parents.len()];
        for node in (0..parents.len()).rev().filter(|&node| parents[node] > 0) {
            depths[node] = depths[parents[node]].saturating_add(1);
        }
        used.for_each(|(symbol, _)| lengths[symbol] = depths[symbol].max(1));
        if lengths.iter().all(|&len| usize::from(len) <= MAX_LEN) {
            break;
        }
    }
    lengths
}

/// A canonical code: shorter codes first, and within a length by symbol.
struct Code {
    per_length: [u32; MAX_LEN + 1],
    /// Each used symbol with its length and its bits, first bit lowest.
    entries: Vec<(u16, u8, u32)>,
}

impl Code {
    fn new(lengths: &[u8]) -> Self {
        let used = (0..=u16::MAX).zip(lengths).filter(|(_, len)| **len > 0);
        let mut entries: Vec<_> = used.map(|(symbol, &len)| (symbol, len, 0)).collect();
        entries.sort_by_key(|entry| entry.1);
        let (mut per_length, mut next) = ([0; MAX_LEN + 1], 0u32);
        for (_, len, bits) in &mut entries {
            per_length[usize::from(*len)] += 1;
            *bits = next.reverse_bits();
            next = next.wrapping_add(1 << (32 - *len));
        }
        Self { per_length, entries }
    }

    fn decode_long(&self, bits: u64) -> Option<(u16, u8)> {
        let (mut offset, mut shorter) = (0, 0);
        for (at, &count) in self.per_length[1..].iter().enumerate() {
            offset = offset << 1 | (bits >> at) as u32 & 1;
            if offset < count {
                return self.entries.get((shorter + offset) as usize).map(|e| (e.0, e.1));
            }
            offset -= count;
            shorter += count;
        }
        None
    }
}

/// Appends a code table and the symbols. Their number is not stored.
pub fn encode(symbols: &[u16], out: &mut Vec<u8>) {
    encode_symbols(symbols, out);
}

/// The same for bytes.
pub fn encode_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    encode_symbols(bytes, out);
}

fn encode_symbols<T: Symbol>(symbols: &[T], out: &mut Vec<u8>) {
    let lengths = code_lengths(&counts(symbols));
    let mut table = BitWriter::new(out);
    table.write_unsigned(lengths.len() as u32, 8);
    let mut last = 0;
    for &len in &lengths {
        table.write_signed(i32::from(len) - core::mem::replace(&mut last, len.into()), 0);
    }
    table.finish();

    let mut codes = vec![(0, 0); lengths.len()];
    for (symbol, len, bits) in Code::new(&lengths).entries {
        codes[usize::from(symbol)] = (bits, u32::from(len));
    }
    let mut writer = WordWriter::new(out);
    symbols
        .iter()
        .map(|&symbol| codes[symbol.index()])
        .for_each(|(bits, len)| writer.write(bits, len));
    writer.finish();
}

/// Fills `symbols` from the start of `bytes`, and returns the bytes after them.
pub fn decode<'a>(bytes: &'a [u8], symbols: &mut [u16]) -> Result<&'a [u8], BitsError> {
    decode_symbols(bytes, symbols)
}

/// The same for bytes.
pub fn decode_bytes<'a>(bytes: &'a [u8], symbols: &mut [u8]) -> Result<&'a [u8], BitsError> {
    decode_symbols(bytes, symbols)
}

fn decode_symbols<'a, T: Symbol>(
    bytes: &'a [u8],
    symbols: &mut [T],
) -> Result<&'a [u8], BitsError> {
    let mut table = BitReader::new(bytes);
    let (mut lengths, mut len, mut space) = (Vec::new(), 0i32, 0);
    for _ in 0..table.read_unsigned(8)? {
        len = len.saturating_add(table.read_signed(0)?);
        if !(0..=MAX_LEN as i32).contains(&len) || lengths.len() == 1 << 16 {
            return Err(BitsError::Malformed);
        }
        space += u64::from(len > 0) << (MAX_LEN as i32 - len);
        lengths.push(len as u8);
    }
    if space > 1 << MAX_LEN {
        return Err(BitsError::Malformed);
    }
    let code = Code::new(&lengths);
    let mut fast = [None; 1 << FAST_BITS];
    for &(symbol, len, bits) in code.entries.iter().filter(|e| usize::from(e.1) <= FAST_BITS) {
        fast[bits as usize..].iter_mut().step_by(1 << len).for_each(|e| *e = Some((symbol, len)));
    }
    let mut reader = WordReader::new(table.finish()?);
    for symbol in symbols {
        let bits = reader.peek();
        let entry = fast[bits as usize % fast.len()].or_else(|| code.decode_long(bits));
        let (index, len) = entry.ok_or(BitsError::Malformed)?;
        *symbol = T::from_index(index.into()).ok_or(BitsError::Malformed)?;
        reader.skip(len.into());
    }
    reader.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn abracadabra_takes_23_bits() {
        // Cooper's thesis, figure 2-5: A, B, C, D and R.
        let counts = [5, 2, 1, 1, 2];
        let bits = code_lengths(&counts).into_iter().zip(counts).map(|(len, n)| u64::from(len) * n);
        assert_eq!(bits.sum::<u64>(), 23);
    }

    #[test]
    fn lengths_are_limited() {
        let counts: Vec<u64> = (0..60).map(|n| 1 << n).collect();
        assert_eq!(code_lengths(&counts).iter().map(|len| 1 << (24 - len)).sum::<u32>(), 1 << 24);
    }

    #[test]
    fn short_and_long_codes_come_back() {
        let skewed = (1..40_000u32).map(|i| (i.trailing_zeros() * 4000) as u16).collect();
        for symbols in [vec![], vec![7; 9], skewed] {
            let (mut bytes, mut decoded) = (Vec::new(), vec![0; symbols.len()]);
            encode(&symbols, &mut bytes);
            assert_eq!(decode(&bytes, &mut decoded), Ok(&[][..]));
            assert_eq!(decoded, symbols);
            assert!(decode(&bytes[..bytes.len() - 1], &mut decoded).is_err());
        }
    }
}
