//! Logistic mixing: several inputs about one bit, weighed by how well each has done.
//!
//! Inputs are log-odds in 256ths, within ±[`MAX_LOGIT`]. Probabilities are those of
//! [`binary`](crate::binary).

use alloc::vec;
use alloc::vec::Vec;

use crate::binary::{BitCoder, Counter};

/// The largest log-odds, just under 12: beyond it a 16-bit probability no longer changes.
pub const MAX_LOGIT: i32 = 3071;

static SQUASH: [u16; 2 * MAX_LOGIT as usize + 1] = squash_table();

const fn squash_table() -> [u16; 2 * MAX_LOGIT as usize + 1] {
    const ONE: u128 = 1 << 32;
    // exp(-1/256), scaled by 2^32.
    const DECAY: u128 = 4_278_222_805;
    let mut table = [0; 2 * MAX_LOGIT as usize + 1];
    let (mut x, mut odds) = (0, ONE);
    while x <= MAX_LOGIT as usize {
        let rounded = ((ONE << 17) / (ONE + odds)).div_ceil(2);
        let probability = if rounded > 65_535 { 65_535 } else { rounded };
        table[MAX_LOGIT as usize + x] = probability as u16;
        table[MAX_LOGIT as usize - x] = (65_536 - probability) as u16;
        odds = (odds * DECAY) >> 32;
        x += 1;
    }
    table
}

/// For each run of 16 probabilities, the first log-odds that squashes to its middle or above.
static STRETCH: [i16; 4096] = {
    let squash = squash_table();
    let mut table = [0; 4096];
    let (mut run, mut x) = (0, 0);
    while run < 4096 {
        while (squash[x] as usize) < run * 16 + 8 {
            x += 1;
        }
        table[run] = (x as i32 - MAX_LOGIT) as i16;
        run += 1;
    }
    table
};

/// The probability with these log-odds, from 1 to 65535.
#[inline]
pub fn squash(logit: i32) -> u16 {
    SQUASH[(logit.clamp(-MAX_LOGIT, MAX_LOGIT) + MAX_LOGIT) as usize]
}

/// The log-odds of a probability, of which the top 12 bits count.
#[inline]
pub fn stretch(probability: u16) -> i32 {
    STRETCH[usize::from(probability >> 4)].into()
}

/// One set of weights for `N` inputs. Keep an array of them to choose weights by context.
#[derive(Debug, Clone)]
pub struct Mixer<const N: usize> {
    weights: [i32; N],
}

impl<const N: usize> Mixer<N> {
    /// Weights stay within ±16, so that no input can make them overflow.
    const MAX_WEIGHT: i32 = 16 << 16;

    /// Starts with these weights, in 65536ths.
    pub fn new(weights: [i32; N]) -> Self {
        Self { weights: weights.map(|weight| weight.clamp(-Self::MAX_WEIGHT, Self::MAX_WEIGHT)) }
    }

    /// The weighted sum of the inputs, as log-odds.
    #[inline]
    pub fn mix(&self, inputs: &[i32; N]) -> i32 {
        // Each product fits 32 bits for inputs in range, which lets the loop use vectors.
        let sum = (self.weights.iter().zip(inputs)).fold(0i32, |sum, (weight, &input)| {
            sum.wrapping_add((weight >> 2).wrapping_mul(input) >> 6)
        });
        (sum >> 8).clamp(-MAX_LOGIT, MAX_LOGIT)
    }

    /// Learns that `bit` followed when the mix gave `probability`. The learning rate is
    /// `rate / 4096`, and at most 1/16; 8 to 60 suits most models.
    #[inline]
    pub fn update(&mut self, inputs: &[i32; N], probability: u16, bit: bool, rate: u8) {
        let error = (((i32::from(bit) << 16) - i32::from(probability)) * i32::from(rate)) >> 5;
        for (weight, &input) in self.weights.iter_mut().zip(inputs) {
            let step = input.wrapping_mul(error).wrapping_add(1 << 14) >> 15;
            *weight = (*weight + step).clamp(-Self::MAX_WEIGHT, Self::MAX_WEIGHT);
        }
    }
}

/// A whole model of a binary decision: `N` tables of counters, each with a context of its own,
/// and a choice of mixers.
#[derive(Debug, Clone)]
pub struct ContextMixer<const N: usize> {
    counters: Vec<Counter>,
    table_len: usize,
    mixers: Vec<Mixer<N>>,
    rate: u8,
}

impl<const N: usize> ContextMixer<N> {
    /// Makes tables of `2^table_bits` counters (at most 2^24), and `mixers` sets of weights (at
    /// least one) that learn at `rate`, as in [`Mixer::update`].
    pub fn new(table_bits: u32, mixers: usize, rate: u8) -> Self {
        let table_len = 1 << table_bits.min(24);
        Self {
            counters: vec![Counter::EVEN; N * table_len],
            table_len,
            mixers: vec![Mixer::new([80_000 / N.max(1) as i32; N]); mixers.max(1)],
            rate,
        }
    }

    /// Codes one bit and learns it. Contexts wrap around their tables; a `mixer` past the last
    /// means the last.
    #[inline]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        bit: bool,
        contexts: [usize; N],
        mixer: usize,
    ) -> bool {
        let (mut slots, mut inputs) = (contexts, [0; N]);
        for (table, (slot, input)) in slots.iter_mut().zip(&mut inputs).enumerate() {
            *slot = table * self.table_len + (*slot & (self.table_len - 1));
            *input = stretch(self.counters[*slot].probability());
        }
        let mixer = mixer.min(self.mixers.len() - 1);
        let mixer = &mut self.mixers[mixer];
        let probability = squash(mixer.mix(&inputs));
        let bit = coder.code(bit, probability);
        mixer.update(&inputs, probability, bit, self.rate);
        for slot in slots {
            self.counters[slot].update(bit, 1023);
        }
        bit
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::binary::Encoder;

    #[test]
    fn the_tables_follow_the_logistic_function() {
        for logit in -MAX_LOGIT..=MAX_LOGIT {
            let exact = 65_536.0 / (1.0 + (-f64::from(logit) / 256.0).exp());
            assert!((f64::from(squash(logit)) - exact).abs() <= 1.0, "{logit}");
        }
        assert!((-1000..1000).all(|logit| (stretch(squash(logit)) - logit).abs() <= 3));
    }

    #[test]
    fn the_mixer_finds_the_context_that_matters() {
        let mut bytes = Vec::new();
        let mut encoder = Encoder::new(&mut bytes);
        let mut model = ContextMixer::new(4, 1, 20);
        for i in 0..8000 {
            model.code(&mut encoder, i % 7 < 3, [i % 5, i % 7], 0);
        }
        encoder.finish();
        assert!(bytes.len() < 20, "{}", bytes.len());
    }
}
