//! Runs: where the pixels so far and the row above follow a rule, one flag says whether the next
//! sixteen follow it too.

use imgz_entropy::binary::{BitCoder, Counter};

pub const RUN: usize = 16;
/// Pixels on the left that must follow a rule before it is tried.
const LEAD: usize = 4;

#[derive(Debug)]
pub struct Runs {
    counters: Vec<Counter>,
    /// For each run of the row above, and of this row so far, how it fared: its last two outcomes.
    above: Vec<u8>,
    left: u8,
}

const UNTRIED: u8 = 0;
const FAILED: u8 = 1;
/// Then come the three rules, in the order in which they are tried.
const FOLLOWED: u8 = 2;

impl Runs {
    pub fn new(width: usize) -> Self {
        Self {
            counters: vec![Counter::EVEN; 1 << 17],
            above: vec![UNTRIED; width / RUN + 2],
            left: UNTRIED,
        }
    }

    /// Tries the run at `at`, which is run `index` of its row. The rules are to copy from
    /// `distance` back, to copy the row above, and to repeat the last pixel. A decoder's pixels
    /// are filled in. Returns the distance that served.
    #[inline(always)]
    pub fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        pixels: &mut [u32],
        (at, index): (usize, usize),
        stride: usize,
        distance: usize,
    ) -> Option<usize> {
        let run = |at: usize| -> &[u32; RUN] {
            pixels[at..].first_chunk().expect("runs lie inside rows")
        };
        // Margins hold no real pixels, so at the start of a row only the row above is asked.
        let leads = |distance: usize| {
            index == 0 || pixels[at - LEAD..at] == pixels[at - distance - LEAD..][..LEAD]
        };
        let holds = |distance: usize| {
            leads(distance) && same(run(at - stride), run(at - stride - distance))
        };
        let flat = [pixels[at - 1]; RUN];
        let mut rules = [
            (distance >= RUN && distance + stride + LEAD <= at && holds(distance))
                .then(|| run(at - distance)),
            holds(stride).then(|| run(at - stride)),
            (index > 0 && holds(1)).then_some(&flat),
        ];
        // Rules that give the same pixels are asked about once, and strengthen one another.
        let mut backing = [1, 2, 4];
        for (earlier, later) in [(0, 1), (0, 2), (1, 2)] {
            if let (Some(a), Some(b)) = (rules[earlier], rules[later])
                && same(a, b)
            {
                (backing[earlier], rules[later]) = (backing[earlier] | backing[later], None);
            }
        }
        let rivals = rules.iter().flatten().count();
        let near = usize::from(self.left) << 9
            | usize::from(self.above[index]) << 3
            | usize::from(self.above[index + 1] & 7);
        let mut outcome = UNTRIED;
        for rule in 0..rules.len() {
            let Some(&predicted) = rules[rule] else { continue };
            let situation = if outcome == FAILED { 2 } else { usize::from(rivals > 1) };
            let counter = &mut self.counters[near << 5 | situation << 3 | backing[rule]];
            let follows =
                coder.code(C::ENCODES && same(&predicted, run(at)), counter.probability());
            counter.update(follows, 1023);
            outcome = if follows { FOLLOWED + rule as u8 } else { FAILED };
            if follows {
                self.note(index, outcome);
                if !C::ENCODES {
                    pixels[at..at + RUN].copy_from_slice(&predicted);
                }
                return Some([distance, stride, 1][rule]);
            }
        }
        self.note(index, outcome);
        None
    }

    #[inline(always)]
    fn note(&mut self, index: usize, outcome: u8) {
        (self.left, self.above[index]) = (outcome, (self.above[index] & 7) << 3 | outcome);
    }

    /// Whether the last run was tried, and so is known to hold a surprise.
    pub fn has_failed(&self) -> bool {
        self.left == FAILED
    }
}

#[inline(always)]
fn same(a: &[u32; RUN], b: &[u32; RUN]) -> bool {
    a.iter().zip(b).fold(0, |differences, (a, b)| differences | (a ^ b)) == 0
}
