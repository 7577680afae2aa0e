//! Nudges the loss from frame to frame, so that a pass lands on a size.

use super::hunt::{exp2, log2};

/// The loss strays at most this far, in powers of two, so that quality stays even.
const MOST_NUDGE: f64 = 0.8;
/// Until this share of the plan is spent, the plan is trusted more than what has been seen.
const CAUTION: f64 = 0.15;

/// A size to land on, and how an earlier pass spread its bytes over the frames.
pub(super) struct Budget<'a> {
    bytes: f64,
    /// The bytes written before each frame, and at the end.
    profile: &'a [u64],
    /// The change in the logarithm of size for each doubling of lambda.
    slope: f64,
    /// What the frames so far should have taken, at the loss that they were given.
    expected: f64,
    /// The mean nudge, weighted by the frames' shares.
    pub drift: f64,
}

impl<'a> Budget<'a> {
    pub fn new(bytes: f64, profile: &'a [u64], slope: f64) -> Self {
        Self { bytes, profile, slope, expected: 0.0, drift: 0.0 }
    }

    /// The factor for lambda in frame `number`, before which `spent` bytes are used.
    pub fn nudge(&mut self, number: usize, spent: u64) -> f32 {
        let (Some(&[before, after]), Some(&total)) =
            (self.profile.get(number..number + 2), self.profile.last())
        else {
            return 1.0;
        };
        let (done, share) = (before as f64 / total as f64, (after - before) as f64 / total as f64);
        if number == 0 {
            self.expected = spent as f64;
        }
        let overrun =
            (spent as f64 + CAUTION * self.bytes) / (self.expected + CAUTION * self.bytes);
        let room =
            (self.bytes - spent as f64).max(1.0) / ((1.0 - done) * self.bytes * overrun).max(1.0);
        let nudge = (log2(room) / self.slope).clamp(-MOST_NUDGE, MOST_NUDGE);
        self.expected += share * self.bytes * exp2(self.slope * nudge);
        self.drift += share * nudge;
        exp2(nudge) as f32
    }
}
