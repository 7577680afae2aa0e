//! Runs: where the pixels so far and the row above follow a rule, one flag says whether the next
//! sixteen follow it too.

use imgz_entropy::binary::{BitCoder, Counter};

pub const RUN: usize = 16;
/// Pixels on the left that must follow a rule before it is tried.
const LEAD: usize = 4;

#[derive(Debug)]
pub struct Runs {
    counters: Vec<Counter>,
    /// For each run of the row above, and of this row so far, how it fared: its last two outcomes,
    /// in base 5.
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
            counters: vec![Counter::EVEN; 625 * 3 * 8],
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
        let flat = [pixels[at - 1]; RUN];
        let rules = [run(pixels, at - distance), run(pixels, at - stride), &flat];
        // Rules that give the same pixels are asked about once, and strengthen one another.
        let mut backing = [
            usize::from(
                distance >= RUN
                    && distance + stride + LEAD <= at
                    && holds(pixels, (at, index), stride, distance),
            ),
            2 * usize::from(holds(pixels, (at, index), stride, stride)),
            4 * usize::from(index > 0 && holds(pixels, (at, index), stride, 1)),
        ];
        for (earlier, later) in [(0, 1), (0, 2), (1, 2)] {
            if backing[earlier] != 0 && backing[later] != 0 && same(rules[earlier], rules[later]) {
                (backing[earlier], backing[later]) = (backing[earlier] | backing[later], 0);
            }
        }
        let rivals = backing.iter().filter(|&&backing| backing != 0).count();
        let [left, above, right] = [self.left, self.above[index], self.above[index + 1] % 5];
        let near = (usize::from(left) * 25 + usize::from(above)) * 5 + usize::from(right);
        let mut outcome = UNTRIED;
        for rule in (0..rules.len()).filter(|&rule| backing[rule] != 0) {
            let situation = if outcome == FAILED { 2 } else { usize::from(rivals > 1) };
            let counter = &mut self.counters[(near * 3 + situation) << 3 | backing[rule]];
            let follows =
                coder.code(C::ENCODES && same(rules[rule], run(pixels, at)), counter.probability());
            counter.update(follows, 1023);
            outcome = if follows { FOLLOWED + rule as u8 } else { FAILED };
            if follows {
                self.note(index, outcome);
                if !C::ENCODES {
                    let predicted = *rules[rule];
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
        (self.left, self.above[index]) = (outcome, self.above[index] % 5 * 5 + outcome);
    }

    /// Whether the last run was tried, and so is known to hold a surprise.
    pub fn has_failed(&self) -> bool {
        self.left == FAILED
    }
}

#[inline(always)]
fn run<const N: usize>(pixels: &[u32], at: usize) -> &[u32; N] {
    pixels[at..at + N].first_chunk().expect("the length is the array's")
}

/// Whether the pixels on the left of a run, and those above it, copy from `distance` back.
#[inline(always)]
fn holds(pixels: &[u32], (at, index): (usize, usize), stride: usize, distance: usize) -> bool {
    // Margins hold no real pixels, so at the start of a row only the row above is asked.
    (index == 0 || same::<LEAD>(run(pixels, at - LEAD), run(pixels, at - distance - LEAD)))
        && same::<RUN>(run(pixels, at - stride), run(pixels, at - stride - distance))
}

#[inline(always)]
fn same<const N: usize>(a: &[u32; N], b: &[u32; N]) -> bool {
    a.iter().zip(b).fold(0, |differences, (a, b)| differences | (a ^ b)) == 0
}
