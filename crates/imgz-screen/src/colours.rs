//! Codes a literal, a colour that no candidate matched, for the thorough form, a component at a time.
//!
//! Each value is coded highest bit first, so that each bit asks whether it reaches a threshold.
//! Some counters know the threshold itself, and so learn the palette; others know its distance from
//! a prediction, and so learn smoothness.

use imgz_entropy::binary::BitCoder;

use crate::canvas::{Canvas, Field};
use crate::contexts::{grade, hash};
use crate::counter_mixer::CounterMixer;
use crate::matcher::LiteralCoder;

const MOST_BITS: u32 = 21;
pub const SCRATCH_BYTES: usize = 14 << MOST_BITS;

#[derive(Debug)]
pub struct Colours {
    fields: Vec<Field>,
    stride: usize,
    bits: u32,
    values: CounterMixer<11>,
    /// Whether a component is what it last was after the same earlier ones, and that value plus 1.
    guesses: CounterMixer<5>,
    followers: Vec<u32>,
    /// How the last guesses fared, a bit each.
    luck: u32,
}

/// What is known about one component before it is coded.
struct Outlook {
    field: Field,
    index: u32,
    /// The earlier components of this pixel.
    known: u32,
    west: i32,
    north: i32,
    /// From the edge detector and from a plane through the neighbours, each moved by its error in
    /// the component before.
    predictions: [i32; 2],
    activity: u32,
    surprise: u32,
}

impl Colours {
    pub fn new(canvas: &Canvas) -> Self {
        let bits = (canvas.pixels.len().ilog2() + 2).clamp(12, MOST_BITS);
        Self {
            fields: canvas.fields().to_vec(),
            stride: canvas.stride(),
            bits,
            values: CounterMixer::new(1 << bits, 512),
            guesses: CounterMixer::new(1 << bits, 4),
            followers: vec![0; 1 << (bits - 2)],
            luck: 0,
        }
    }

    #[inline(always)]
    fn slot(&self, hash: u32) -> usize {
        (hash >> (32 - self.bits)) as usize
    }

    #[inline(always)]
    fn guess(
        &mut self,
        coder: &mut impl BitCoder,
        is_it: bool,
        guess: i32,
        outlook: &Outlook,
    ) -> bool {
        let Outlook { index, known, predictions: [edge, plane], .. } = *outlook;
        let contexts = [
            hash(hash(index, known), guess as u32),
            hash(index + 64, grade(guess - edge) << 8 | outlook.surprise),
            hash(index + 128, grade(guess - plane) << 8 | outlook.activity),
            hash(index + 192, self.luck & 63),
        ];
        let is_it = self.guesses.code(
            coder,
            is_it,
            &contexts.map(|context| self.slot(context)),
            256,
            [index.min(3) as usize],
        );
        self.luck = self.luck << 1 | u32::from(is_it);
        is_it
    }

    /// Codes a value that is none of `excluded`.
    #[inline(always)]
    fn value(
        &mut self,
        coder: &mut impl BitCoder,
        value: i32,
        outlook: &Outlook,
        excluded: &[i32],
        near: [u32; 2],
    ) -> i32 {
        let Outlook {
            field,
            index,
            known,
            west,
            north,
            predictions: [edge, plane],
            activity,
            surprise,
        } = *outlook;
        let spread = 1
            + (1 << (if index == 0 {
                activity.saturating_sub(2)
            } else {
                (activity + surprise) / 3
            } / 2));
        let (palette, after_west, after_north) =
            (hash(index, known), hash(near[0], known ^ 1 << 31), hash(near[1], known ^ 1 << 30));
        let mut low = 0;
        for level in (0..field.bits).rev() {
            let threshold = low + (1 << level);
            if threshold > field.max as i32 || (level == 0 && excluded.contains(&threshold)) {
                continue;
            }
            if level == 0 && excluded.contains(&low) {
                return threshold;
            }
            let place = index << 8 | level;
            // Far from a prediction, only the distance's size matters.
            let from = |prediction: i32| match threshold - prediction {
                near @ -8..=8 => near as u32,
                far => (grade(far) + 16) << 1 | u32::from(far < 0),
            };
            let near_excluded = excluded.iter().filter(|&&other| (other ^ low) >> level < 2);
            let tilt = near_excluded.fold(0, |tilt, &other| tilt | 1 << (other >> level & 1));
            let contexts = [
                hash(hash(place | 1 << 16, (activity / 2) << 8 | (surprise / 2)), from(edge)),
                hash(hash(place | 2 << 16, (activity / 4) << 8 | tilt), from(plane)),
                hash(hash(place | 3 << 16, from(edge)), from(plane) ^ surprise << 20),
                hash(hash(place | 4 << 16, from(west)), from(north)),
                hash(hash(place | 5 << 16, surprise), (threshold - west) as u32),
                hash(hash(index | 6 << 16, edge as u32), threshold as u32),
                hash(palette, threshold as u32),
                hash(after_west, threshold as u32),
                hash(after_north, threshold as u32),
                hash(hash(after_west, near[1]), threshold as u32),
            ];
            let smooth = ((edge + plane + 1 - 2 * threshold) * 256 / spread).clamp(-1024, 1024);
            let by_place = (index.min(3) << 6 | level.min(15) << 2 | tilt) as usize;
            let by_scene = 256
                + (index.min(3) << 6 | (activity / 2).min(7) << 3 | (surprise / 2).min(7)) as usize;
            let slots = contexts.map(|context| self.slot(context));
            let bit =
                self.values.code(coder, value >= threshold, &slots, smooth, [by_place, by_scene]);
            low = if bit { threshold } else { low };
        }
        low
    }
}

impl LiteralCoder for Colours {
    fn code_literal(
        &mut self,
        coder: &mut impl BitCoder,
        pixels: &[u32],
        at: usize,
        _: usize,
        excluded: &[u32],
    ) -> u32 {
        let near = [at - 1, at - self.stride, at - self.stride - 1, at - self.stride + 1]
            .map(|at| pixels[at]);
        let (mut known, mut errors) = (0, [0; 2]);
        for index in 0..self.fields.len() {
            let field = self.fields[index];
            let [west, north, north_west, north_east] = near.map(|pixel| field.of(pixel));
            let plain = [
                west + north - north_west.clamp(west.min(north), west.max(north)),
                west + north - north_west,
            ];
            let outlook = Outlook {
                field,
                index: index as u32,
                known,
                west,
                north,
                predictions: [0, 1]
                    .map(|which| (plain[which] + errors[which]).clamp(0, field.max as i32)),
                activity: grade(
                    (west - north_west).abs()
                        + (north - north_west).abs()
                        + (north - north_east).abs(),
                ),
                surprise: grade(errors[0]),
            };
            let refused = if index + 1 == self.fields.len() { excluded } else { &[] };
            let (mut ruled_out, mut count) = field.ruled_out(refused, known);
            let (actual, follower) =
                (field.of(pixels[at]), self.slot(hash(index as u32, known)) / 4);
            let guess = self.followers[follower] as i32 - 1;
            let is_asked = index > 0
                && (0..=field.max as i32).contains(&guess)
                && !ruled_out[..count].contains(&guess);
            let value = if is_asked && self.guess(coder, actual == guess, guess, &outlook) {
                guess
            } else {
                (ruled_out[count], count) = (guess, count + usize::from(is_asked));
                self.value(coder, actual, &outlook, &ruled_out[..count], [near[0], near[1]])
            };
            self.followers[follower] = value as u32 + 1;
            (known, errors) =
                (known | (value as u32) << field.shift, plain.map(|plain| value - plain));
        }
        known
    }
}
