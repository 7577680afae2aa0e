//! Codes a literal, a colour that no candidate matched, each component as its difference from a prediction.

use imgz_entropy::binary::BitCoder;

use super::votes::{self, Vote};
use crate::canvas::Field;
use crate::contexts::{grade, hash};

const VOTE_BITS: u32 = 17;
const FOLLOWER_BITS: u32 = 14;

#[derive(Debug)]
pub struct Differences {
    fields: Vec<Field>,
    votes: Box<[Vote; 1 << VOTE_BITS]>,
    /// What a component last was after the same earlier ones, plus 1.
    followers: Vec<u32>,
    /// How the last followers fared, a bit each.
    luck: u32,
}

#[inline(always)]
fn slot(seed: u32, value: u32) -> usize {
    (hash(seed, value) >> (32 - VOTE_BITS)) as usize
}

impl Differences {
    pub fn new(fields: &[Field]) -> Self {
        let followers = vec![0; 1 << FOLLOWER_BITS];
        Self { fields: fields.to_vec(), votes: votes::table(), followers, luck: 0 }
    }

    /// Codes a pixel that is none of `refused`, given its western, northern, north-western and
    /// north-eastern neighbours.
    #[inline(always)]
    pub fn code_literal(
        &mut self,
        coder: &mut impl BitCoder,
        pixel: u32,
        near: [u32; 4],
        refused: &[u32],
    ) -> u32 {
        let (mut known, mut error) = (0, 0);
        for (index, field) in (0..).zip(&self.fields) {
            let (west, north) = (field.of(near[0]), field.of(near[1]));
            let (north_west, north_east) = (field.of(near[2]), field.of(near[3]));
            let plain = west + north - north_west.max(west.min(north)).min(west.max(north));
            let edge = (plain + error).max(0).min(field.max as i32);
            let activity = grade(
                (west - north_west).abs() + (north - north_west).abs() + (north - north_east).abs(),
            );
            let (surprise, colour) = (grade(error), hash(index, known));
            let is_last = index as usize + 1 == self.fields.len();
            let is_refused = |value: i32| {
                is_last
                    && refused.iter().any(|&other| other == known | (value as u32) << field.shift)
            };
            let follower = &mut self.followers[(colour >> (32 - FOLLOWER_BITS)) as usize];
            let (actual, guess) = (field.of(pixel), *follower as i32 - 1);
            let is_asked = index > 0 && guess as u32 <= field.max && !is_refused(guess);
            let mut is_it = false;
            if is_asked {
                let slots = [
                    slot(colour ^ 1, guess as u32),
                    slot(index + 64, grade(guess - edge) << 16 | surprise << 8 | (activity / 4)),
                    slot(index + 128, self.luck & 63),
                ];
                is_it = votes::code(coder, actual == guess, &mut self.votes, slots);
                self.luck = self.luck << 1 | u32::from(is_it);
            }
            let value = if is_it {
                guess
            } else {
                let is_not_edge = (is_asked && guess == edge) || is_refused(edge);
                let slope = (west + north - north_west - plain).clamp(-4, 4) as u32;
                let starts = [
                    slot(index + 192, (activity / 2) << 8 | surprise),
                    slot(colour, edge as u32),
                    slot(index + 256, slope << 16 | (activity / 4) << 8 | u32::from(is_not_edge)),
                ];
                let likely = if index == 0 { activity } else { (activity + surprise) / 2 };
                let likely = (likely / 2).saturating_sub(2).max(1).min(field.bits);
                let lengths = [u32::from(is_not_edge), likely, field.bits];
                let difference = difference(coder, actual - edge, &mut self.votes, starts, lengths);
                // Only damage can leave the range.
                (edge + difference).max(0).min(field.max as i32)
            };
            *follower = value as u32 + 1;
            (known, error) = (known | (value as u32) << field.shift, value - plain);
        }
        known
    }
}

/// Codes a difference as its bit length, sought from a likely one, then its sign and its bits.
#[inline(always)]
fn difference(
    coder: &mut impl BitCoder,
    difference: i32,
    votes: &mut [Vote; 1 << VOTE_BITS],
    [a, b, c]: [usize; 3],
    [mut least, likely, mut most]: [u32; 3],
) -> i32 {
    // A context's decisions lie side by side, so that they share cache lines.
    macro_rules! ask {
        ($bit:expr, $node:expr) => {{
            let node = $node as usize;
            votes::code(coder, $bit, votes, [a + node, b + node, c + node])
        }};
    }
    let (size, mut asked) = (difference.unsigned_abs(), likely);
    while least < most {
        let node = 3 * asked + u32::from(asked > likely) + u32::from(asked >= likely);
        if ask!(size >> (asked - 1) != 0, node) {
            (least, asked) = (asked, asked + 1);
        } else {
            (most, asked) = (asked - 1, asked - 1);
        }
    }
    if least == 0 {
        return 0;
    }
    let is_negative = ask!(difference < 0, 51 + least);
    let mut found = 1;
    for bit in (0..least - 1).rev() {
        let node = 64 + (((1 << (least - 1)) + found) << 1 | u32::from(is_negative));
        found = found << 1 | u32::from(ask!(size >> bit & 1 == 1, node));
    }
    if is_negative { -(found as i32) } else { found as i32 }
}
