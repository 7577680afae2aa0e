//! Sliding-window LZ77 as Ziv and Lempel gave it: each token is a copy and the symbol after it.

use alloc::vec;
use alloc::vec::Vec;

use crate::Lz77Error;

const HASH_BITS: u32 = 16;
/// Candidates are found by their first two symbols. A copy of one would not pay for its distance.
const MIN_LEN: usize = 2;

/// A copy of earlier symbols, which may be empty and may overlap itself, and then one more symbol.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Token<T> {
    /// How far back the copy starts. Zero if it is empty.
    pub distance: u16,
    /// How many symbols are copied.
    pub len: u16,
    /// The symbol after the copy.
    pub next: T,
}

impl<T: Copy> Token<T> {
    /// Appends the token's symbols to those decoded so far.
    pub fn replay(self, out: &mut Vec<T>) -> Result<(), Lz77Error> {
        let from = out.len().checked_sub(self.distance.into()).ok_or(Lz77Error::Corrupt)?;
        if (self.distance == 0) != (self.len == 0) {
            return Err(Lz77Error::Corrupt);
        }
        let end = out.len() + usize::from(self.len);
        while out.len() < end {
            out.extend_from_within(from..out.len().min(from + end - out.len()));
        }
        out.push(self.next);
        Ok(())
    }
}

/// The sizes of the two buffers, and how hard to search.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Window {
    search: u16,
    lookahead: u16,
    tries: u16,
}

impl Window {
    /// Copies start up to `search` symbols back, and are up to `lookahead` long.
    pub fn new(search: u16, lookahead: u16) -> Self {
        Self { search, lookahead, tries: 256 }
    }

    /// Tries this many candidates for each token, nearest first, instead of 256.
    pub fn with_tries(self, tries: u16) -> Self {
        Self { tries, ..self }
    }

    /// Hands `emit` the tokens of `symbols`, each with the longest copy found.
    pub fn tokenize<T: Copy + Eq + Into<u32>>(self, symbols: &[T], mut emit: impl FnMut(Token<T>)) {
        let hash = |pair: &[T]| {
            let key = pair[0].into().rotate_left(16) ^ pair[1].into();
            (key.wrapping_mul(0x9e37_79b1) >> (32 - HASH_BITS)) as usize
        };
        // Both hold a position plus one. Links are indexed by the position's low 16 bits.
        let (mut heads, mut links) = (vec![0; 1 << HASH_BITS], vec![0; 1 << 16]);
        let mut at = 0;
        while at < symbols.len() {
            let ahead = &symbols[at..(symbols.len() - 1).min(at + usize::from(self.lookahead))];
            let (mut distance, mut len) = (0, 0);
            let mut link: usize = ahead.get(..MIN_LEN).map_or(0, |pair| heads[hash(pair)]);
            for _ in 0..self.tries {
                if link == 0 || at + 1 - link > self.search.into() || len == ahead.len() {
                    break;
                }
                let earlier = &symbols[link - 1..];
                if earlier[len] == ahead[len] {
                    let common = ahead.iter().zip(earlier).take_while(|(a, b)| a == b).count();
                    if common > len && common >= MIN_LEN {
                        (distance, len) = (at + 1 - link, common);
                    }
                }
                link = links[(link - 1) % links.len()];
            }
            emit(Token { distance: distance as u16, len: len as u16, next: symbols[at + len] });
            for (position, pair) in (at..=at + len).zip(symbols[at..].windows(MIN_LEN)) {
                links[position % (1 << 16)] =
                    core::mem::replace(&mut heads[hash(pair)], position + 1);
            }
            at += len + 1;
        }
    }
}
