//! Adaptive order-0 arithmetic coding: each symbol costs what its frequency so far says.

use alloc::vec;
use alloc::vec::Vec;

use crate::binary::BitCoder;

/// Counts symbols of a fixed number of bits, and never forgets.
///
/// A symbol is coded bit by bit down a tree of counts, which gives it the same probability as one
/// table of counts would, without a search.
#[derive(Debug, Clone)]
pub struct Order0 {
    bits: u32,
    /// How often each node was passed. The root is node 1, and symbols are the leaves.
    visits: Vec<u32>,
}

impl Order0 {
    /// A model of symbols with this many bits, and at most 16.
    pub fn new(bits: u32) -> Self {
        let bits = bits.min(16);
        Self { bits, visits: vec![0; 2 << bits] }
    }

    /// Codes the low bits of `symbol`, and returns them.
    #[inline]
    pub fn code(&mut self, coder: &mut impl BitCoder, symbol: u16) -> u16 {
        let mut node = 1;
        for at in (0..self.bits).rev() {
            let (zeros, ones) =
                (u64::from(self.visits[2 * node]), u64::from(self.visits[2 * node + 1]));
            // Half a count on each side: the Krichevsky-Trofimov estimate.
            let probability = ((2 * ones + 1) << 15) / (zeros + ones + 1);
            let bit = coder.code(symbol >> at & 1 == 1, probability.max(1) as u16);
            node = 2 * node + usize::from(bit);
            self.visits[node] = self.visits[node].saturating_add(1);
        }
        (node - (1 << self.bits)) as u16
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::binary::{Decoder, Encoder};

    #[test]
    fn the_size_is_the_entropy() {
        // Probabilities 1/2, 1/4, 1/8, 1/8: 1.75 bits a symbol.
        let symbols = [0, 200, 0, 9, 0, 200, 0, 255].repeat(4000);
        let mut bytes = Vec::new();
        let (mut encoder, mut model) = (Encoder::new(&mut bytes), Order0::new(8));
        symbols.iter().for_each(|&symbol| _ = model.code(&mut encoder, symbol));
        encoder.finish();
        assert!((7000..7040).contains(&bytes.len()), "{}", bytes.len());
        let (mut decoder, mut model) = (Decoder::new(&bytes), Order0::new(8));
        assert!(symbols.iter().all(|&symbol| model.code(&mut decoder, 0) == symbol));
    }
}
