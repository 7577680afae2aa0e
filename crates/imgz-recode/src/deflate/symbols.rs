//! Lists a block's tokens as Huffman symbols.
//!
//! Counting and writing then run over a flat list. Going by tokens instead would cost each of
//! them a mispredicted branch for every run of literals.

use super::block::{
    Block, END_OF_BLOCK, MAX_MATCH, MIN_MATCH, SYMBOLS, distance_symbol, length_symbol,
};

/// The most symbols handed over at once.
pub(super) const BATCH: usize = 1024;
/// A table of this size takes any [`Symbol::index`] without a check.
pub(super) const SYMBOL_RANGE: usize = SYMBOLS.next_power_of_two();
/// Literals are listed this many at a time, whether they are all wanted or not.
const STRIDE: usize = 16;

/// A symbol, and above it the value of its extra bits.
#[derive(Clone, Copy)]
pub(super) struct Symbol(u32);

impl Symbol {
    /// Takes the extra bits from the low end of `value`.
    #[inline]
    fn new((symbol, extra_bits): (usize, u32), value: usize) -> Self {
        Self(symbol as u32 | (value as u32 & ((1 << extra_bits) - 1)) << 16)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize % SYMBOL_RANGE
    }

    #[inline(always)]
    pub fn extra(self) -> u32 {
        self.0 >> 16
    }
}

/// Hands `visit` the block's symbols in order, without the end code.
#[inline]
pub(super) fn for_each_batch(block: &Block, data: &[u8], mut visit: impl FnMut(&[Symbol])) {
    let (mut batch, mut len) = ([Symbol(0); BATCH], 0);
    let mut respelled = &block.respelled[..];
    let mut at = block.start;
    for index in 0..=block.matches.len() {
        let found = block.matches.get(index);
        let end = found.map_or(block.end, |found| found.at as usize);
        loop {
            if len + STRIDE + 2 > BATCH {
                visit(&batch[..len]);
                len = 0;
            }
            let count = STRIDE.min(end - at);
            let bytes = data[at..].first_chunk().copied().unwrap_or_else(|| padded(&data[at..]));
            for (symbol, byte) in batch[len..][..STRIDE].iter_mut().zip(bytes) {
                *symbol = Symbol(byte.into());
            }
            len += count;
            at += count;
            if at == end {
                break;
            }
        }
        let Some(found) = found else { break };
        let (match_len, distance) = (found.token.len(), found.token.distance());
        batch[len] = Symbol::new(length_symbol(match_len), match_len - MIN_MATCH);
        if respelled.first() == Some(&found.at) {
            batch[len] = Symbol::new((284, 5), MAX_MATCH - MIN_MATCH);
            respelled = &respelled[1..];
        }
        batch[len + 1] = Symbol::new(distance_symbol(distance), distance - 1);
        len += 2;
        at += match_len;
    }
    visit(&batch[..len]);
}

#[cold]
fn padded(rest: &[u8]) -> [u8; STRIDE] {
    std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0))
}

/// How often each symbol occurs in a block that has no respelled matches.
pub(super) fn histogram(block: &Block, data: &[u8]) -> [u32; SYMBOLS] {
    // Two tables, so that equal neighbours do not wait for each other.
    let mut counts = [[0u32; SYMBOL_RANGE]; 2];
    for_each_batch(block, data, |symbols| {
        let (pairs, rest) = symbols.as_chunks::<2>();
        for [first, second] in pairs {
            counts[0][first.index()] += 1;
            counts[1][second.index()] += 1;
        }
        rest.iter().for_each(|symbol| counts[0][symbol.index()] += 1);
    });
    counts[0][END_OF_BLOCK] = 1;
    std::array::from_fn(|symbol| counts[0][symbol] + counts[1][symbol])
}
