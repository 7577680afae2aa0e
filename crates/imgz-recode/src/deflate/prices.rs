//! What tokens cost in bits under a block's code: the figures that an optimal parser compares.

use super::block::{
    FIXED_LENGTHS, MAX_MATCH, MIN_MATCH, SYMBOLS, Token, distance_symbol, length_symbol,
};

/// The price of a symbol that the code lacks.
const UNUSED: i32 = 24;
/// Only this many literals are added up. More than that always lose to a match.
const MAX_LITERALS: usize = 16;
/// The surcharge on a match that has grown too long for one token.
const SPLIT: i32 = 6;

pub(super) struct Prices {
    symbols: [i32; SYMBOLS],
    lengths: [i32; MAX_MATCH + 1],
}

impl Default for Prices {
    fn default() -> Self {
        let mut prices = Self { symbols: [0; _], lengths: [0; _] };
        prices.set(&FIXED_LENGTHS);
        prices
    }
}

impl Prices {
    pub fn set(&mut self, code_lengths: &[u8; SYMBOLS]) {
        self.symbols = code_lengths.map(|len| if len == 0 { UNUSED } else { len.into() });
        self.lengths = std::array::from_fn(|len| {
            let (symbol, extra) = length_symbol(len.max(MIN_MATCH));
            self.symbols[symbol] + extra as i32
        });
    }

    pub fn len(&self, len: usize) -> i32 {
        self.lengths.get(len).copied().unwrap_or(self.lengths[MAX_MATCH] + SPLIT)
    }

    pub fn distance(&self, distance: usize) -> i32 {
        let (symbol, extra) = distance_symbol(distance.max(1));
        self.symbols[symbol] + extra as i32
    }

    pub fn of_match(&self, token: Token) -> i32 {
        self.len(token.len()) + self.distance(token.distance())
    }

    pub fn literals(&self, bytes: &[u8]) -> i32 {
        bytes.iter().take(MAX_LITERALS).map(|&byte| self.symbols[usize::from(byte)]).sum()
    }

    /// Fills `totals[len]` with the price of covering `span` by a match of `len` bytes, less its
    /// distance, and then by literals and the match that follows the span. That one is
    /// `following` bytes long, and can start up to `back` bytes earlier.
    pub fn fill_totals(&self, span: &[u8], following: usize, back: usize, totals: &mut [i32]) {
        let handover = span.len() - back;
        let next = |cut: usize| if following < MIN_MATCH { 0 } else { self.len(following + cut) };
        for (len, total) in (handover..).zip(&mut totals[handover..=span.len()]) {
            *total = self.lengths[len] + next(span.len() - len);
        }
        let mut rest = next(back);
        for len in (0..handover).rev() {
            rest += self.symbols[usize::from(span[len])];
            totals[len] = self.lengths[len] + rest;
        }
    }
}
