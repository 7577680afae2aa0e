//! The adaptive model of rounded errors.

use imgz_entropy::binary::{BitCoder, Counter, NumberModel};

/// Magnitudes below this are asked about one by one.
const UNARY: usize = 12;
const ACTIVITIES: usize = 16;
const BENDS: usize = 8;
/// The finest two levels have their own counters for each axis, and the coarser ones share some.
const PASSES: usize = 7;

/// What is known near a sample.
#[derive(Clone, Copy)]
pub struct Context {
    pub pass: usize,
    /// A weighted sum of the magnitudes of errors nearby.
    pub activity: u32,
    /// How much the samples around it bend, in sixteenths of a step.
    pub bend: u32,
    /// The errors before it in its row and in its column, and which way the samples bend.
    pub leanings: [i8; 3],
}

pub struct Errors {
    is_nonzero: Vec<Counter>,
    is_negative: [[Counter; 27]; PASSES],
    is_larger: [[[Counter; UNARY]; ACTIVITIES]; BENDS],
    excess: NumberModel,
}

/// Small numbers as they are, and then two classes for each doubling.
#[inline(always)]
fn grade(number: u32) -> usize {
    ((number.min(4095) + 1).pow(2).ilog2() as usize).saturating_sub(1)
}

impl Errors {
    pub fn new() -> Self {
        Self {
            is_nonzero: vec![Counter::EVEN; PASSES * ACTIVITIES * BENDS],
            is_negative: [[Counter::new(1 << 15, 6); _]; _],
            is_larger: [[[Counter::new(24_000, 1); _]; _]; _],
            excess: NumberModel::default(),
        }
    }

    /// Codes an error in steps, or nothing for a sample that follows as it is.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        near: Context,
        error: Option<i32>,
    ) -> Option<i32> {
        let activity = grade(near.activity).min(ACTIVITIES - 1);
        let bend = ((near.bend / 2 + 1).ilog2() as usize).min(BENDS - 1);
        let counter = &mut self.is_nonzero[(near.pass * ACTIVITIES + activity) * BENDS + bend];
        let is_nonzero = coder.code(error != Some(0), counter.probability());
        counter.update(is_nonzero, 1023);
        if !is_nonzero {
            return Some(0);
        }
        let leaning =
            near.leanings.iter().fold(0, |sum, own| 3 * sum + (own.signum() + 1) as usize);
        let is_negative =
            self.is_negative[near.pass][leaning].code(coder, error.is_some_and(i32::is_negative));
        let actual = error.map_or(usize::MAX, |error| error.unsigned_abs() as usize);
        let counters = &mut self.is_larger[bend][activity];
        let mut magnitude = 1;
        while magnitude < UNARY && counters[magnitude].code(coder, actual > magnitude) {
            magnitude += 1;
        }
        let mut magnitude = magnitude as i32;
        if magnitude == UNARY as i32 {
            let excess =
                error.map_or(0, |error| error.unsigned_abs().wrapping_sub(UNARY as u32 - 1));
            magnitude =
                magnitude.wrapping_add_unsigned(self.excess.code(coder, excess).checked_sub(1)?);
        }
        Some(if is_negative { magnitude.wrapping_neg() } else { magnitude })
    }
}
