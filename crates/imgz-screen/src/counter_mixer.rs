//! One yes-or-no decision, from counters under several contexts and two mixers.

use imgz_entropy::binary::{BitCoder, Counter};
use imgz_entropy::mixing::{Mixer, squash, stretch};

/// How fast mixers learn, and how many bits a counter remembers. Screens change quickly.
const RATE: u8 = 36;
const LIMIT: u32 = 80;

/// `N` mixer: the last is the caller's own, and the others come from counters.
#[derive(Debug)]
pub struct CounterMixer<const N: usize> {
    counters: Vec<Counter>,
    mixers: Vec<Mixer<N>>,
}

impl<const N: usize> CounterMixer<N> {
    pub fn new(counters: usize, mixers: usize) -> Self {
        let mixer = Mixer::new([100_000 / N as i32; N]);
        Self { counters: vec![Counter::EVEN; counters], mixers: vec![mixer; mixers] }
    }

    /// Codes a bit. `slots` index the counters, and each of `mixers` chooses a set of weights.
    #[inline(always)]
    pub fn code<const M: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        bit: bool,
        slots: &[usize],
        own: i32,
        mixers: [usize; M],
    ) -> bool {
        let mut inputs = [own; N];
        for (input, &slot) in inputs.iter_mut().zip(slots) {
            *input = stretch(self.counters[slot].probability());
        }
        let logits = mixers.map(|mixer| self.mixers[mixer].mix(&inputs));
        let bit = coder.code(bit, squash(logits.iter().sum::<i32>() / M as i32));
        for (mixer, logit) in mixers.into_iter().zip(logits) {
            let probability = squash(logit);
            // A mix that was all but right has nothing to learn.
            if probability.abs_diff(if bit { u16::MAX } else { 0 }) > 64 {
                self.mixers[mixer].update(&inputs, probability, bit, RATE);
            }
        }
        for &slot in slots {
            self.counters[slot].update(bit, LIMIT);
        }
        bit
    }
}
