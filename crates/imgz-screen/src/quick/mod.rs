//! The quick form: the thorough one's plan, with fewer candidates and no mixers.

mod differences;
mod places;
mod votes;

use imgz_entropy::binary::{BitCoder, Counter};
use imgz_simd::vector::{prelude::*, u32x8};
use imgz_simd::{Simd, dispatch};

use self::differences::Differences;
use self::places::Places;
use self::votes::Vote;
use crate::canvas::Canvas;
use crate::contexts::{FIRST, LATER, LITERAL, hash, hashes, pressure, shape};
use crate::runs::{RUN, Runs};

const TRIES: usize = 3;
const VOTES: usize = 1 << 16;
/// Above this drought the picture is natural, and candidates cost more time and bits than they save.
const DRY: usize = 170;
/// What the tables take.
pub const SCRATCH_BYTES: usize = 2 << 20;

/// Where candidates come from, in the order of asking, a bit each. The neighbours follow.
const LARGE: usize = 1;
const LEFT_MATCH: usize = 2;
const MEDIUM: usize = 4;
const UPPER_MATCH: usize = 8;
const SMALL: usize = 16;
const NEIGHBOURS: usize = 32 | 64 | 128;

/// What is known of a column: of the row above, or of this row once it is passed.
#[derive(Debug, Clone, Copy, Default)]
struct Column {
    /// The match.
    distance: u32,
    outcome: u8,
    /// How seldom the first candidate serves nearby, up to 255.
    drought: u8,
}

struct Quick {
    stride: usize,
    places: Places,
    steady: Box<[Counter; 1 << 11]>,
    votes: Box<[Vote; VOTES]>,
    differences: Differences,
    /// The match on the left, and how many pixels it has got right, up to 3.
    distance: usize,
    streak: usize,
    /// Whether the run around this pixel is known to hold a surprise that has not yet come.
    owes_surprise: bool,
}

/// Codes every pixel of the canvas. A decoder stops early if its data runs out.
pub fn code(coder: &mut impl BitCoder, canvas: &mut Canvas) {
    dispatch!(imgz_simd::level(), simd => code_rows(simd, coder, canvas));
}

#[inline(always)]
fn code_rows<S: Simd>(simd: S, coder: &mut impl BitCoder, canvas: &mut Canvas) {
    let (width, stride) = (canvas.width, canvas.stride());
    let mut quick = Quick {
        stride,
        places: Places::new(canvas.pixels.len()),
        steady: Box::new([Counter::EVEN; _]),
        votes: votes::table(),
        differences: Differences::new(canvas.fields()),
        distance: stride,
        streak: 0,
        owes_surprise: false,
    };
    // Column `x` is at `x + 1`.
    let mut columns = vec![Column { distance: stride as u32, ..Column::default() }; width + 2];
    let mut runs = Runs::new(width);
    for row in 0..canvas.rows {
        let start = canvas.start(row);
        // A later frame most likely repeats the one before.
        quick.distance =
            if row < canvas.height { columns[1].distance as usize } else { canvas.height * stride };
        let pixels = canvas.pixels.as_mut_slice();
        for (index, first) in (0..width).step_by(RUN).enumerate() {
            if coder.is_overrun() {
                return;
            }
            let is_whole = first + RUN <= width;
            if is_whole
                && runs
                    .code(coder, pixels, (start + first, index), stride, quick.distance)
                    .is_some()
            {
                let passed = Column { distance: quick.distance as u32, ..Column::default() };
                columns[first + 1..][..RUN].fill(passed);
                continue;
            }
            quick.owes_surprise = is_whole && runs.has_failed();
            for column in first..width.min(first + RUN) {
                let near = columns[column..].first_chunk_mut().expect("there are two more columns");
                quick.code_pixel(simd, coder, pixels, start + column, column, near);
            }
        }
    }
}

impl Quick {
    #[inline(always)]
    fn code_pixel<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl BitCoder,
        pixels: &mut [u32],
        at: usize,
        column: usize,
        [left, above, right]: &mut [Column; 3],
    ) {
        let stride = self.stride;
        let [north_west, north, north_east] = three(pixels, at - stride - 1);
        let (west, actual) = (pixels[at - 1], pixels[at]);
        // Which neighbours a match gets right.
        let fit = |from: usize| {
            let [_, its_north, its_north_east] = three(pixels, from - stride - 1);
            usize::from(pixels[from - 1] == west)
                | usize::from(its_north == north) << 1
                | usize::from(its_north_east == north_east) << 2
        };
        let (from, from_above) = (at - self.distance, at - above.distance as usize);
        let (matched, matched_above, fits) = (pixels[from], pixels[from_above], fit(from));
        let history = usize::from(left.outcome << 4 | above.outcome << 2 | right.outcome);
        let pressure = pressure(self.owes_surprise, column);
        let (mut tried, mut tries) = ([0; TRIES], 0);

        // A steady match is asked about before anything is looked up.
        if fits == 7 && self.streak == 3 {
            let likeness = usize::from(matched == west) << 2
                | usize::from(matched == north) << 1
                | usize::from(matched == matched_above);
            let counter = &mut self.steady[(history << 5 | pressure << 3 | likeness) % (1 << 11)];
            if counter.code(coder, actual == matched) {
                pixels[at] = matched;
                *above = Column { distance: self.distance as u32, ..Column::default() };
                self.owes_surprise &= matched == north;
                return;
            }
            (tried[0], tries) = (matched, 1);
        }

        let drought = (usize::from(left.drought) + usize::from(right.drought)) / 2;
        let hashes = hashes(pixels, at, stride);
        let near = [west, north, north_west, north_east];
        let is_dry = drought > DRY;
        let small = self.places.find(hashes[2], pixels);
        let (mut is_found, mut pixel) = (false, small.pixel);
        if is_dry {
            if tries == 0 && (1..8).contains(&small.trust) {
                let slot = (30 << 10) + (drought / 4 * 8 + small.trust);
                is_found = votes::code(coder, actual == pixel, &mut self.votes, [slot]);
                (tried[0], tries) = (pixel, 1);
            }
            if !is_found {
                pixel = self.differences.code_literal(coder, actual, near, &tried[..tries]);
            }
            self.streak = if pixel == matched { (self.streak + 1).min(3) } else { 0 };
            if is_found && pixel != matched {
                self.distance = at - small.place;
            }
        } else {
            let (large, medium) =
                (self.places.find(hashes[4], pixels), self.places.find(hashes[3], pixels));
            let values = [
                large.pixel,
                matched,
                medium.pixel,
                matched_above,
                small.pixel,
                west,
                north,
                north_east,
            ];
            let lanes = u32x8::from_slice(simd, &values);
            let known = LEFT_MATCH
                | UPPER_MATCH
                | NEIGHBOURS
                | (usize::from(large.trust > 0) * LARGE)
                | (usize::from(medium.trust > 0) * MEDIUM)
                | (usize::from(small.trust > 0) * SMALL);
            let mut open = if tries == 0 { known } else { known & !backing(lanes, matched) };
            while open != 0 && tries < TRIES && !is_found {
                pixel = values[open.trailing_zeros() as usize % 8];
                let backers = backing(lanes, pixel) & open;
                // A source's trust if it is still in the running, and whether it backs the candidate.
                let stance = |trust: usize, source: usize| {
                    (trust * usize::from(open & source != 0)) << 1
                        | usize::from(backers & source != 0)
                };
                let slots = [
                    backers << 4 | tries << 2 | pressure,
                    (4 << 10)
                        + (stance(large.trust, LARGE) << 9
                            | stance(medium.trust, MEDIUM) << 4
                            | stance(fits, LEFT_MATCH)),
                    (20 << 10) + (history << 7 | stance(small.trust, SMALL) << 2 | tries),
                    (28 << 10)
                        + (shape(near) << 8 | (backers >> 5 & 3) << 6 | tries << 4 | drought >> 4),
                    (32 << 10) + (hash((hashes[1] >> 32) as u32, pixel) >> 17) as usize,
                ];
                is_found = votes::code(coder, actual == pixel, &mut self.votes, slots);
                (tried[tries], tries, open) = (pixel, tries + 1, open & !backers);
            }
            if !is_found {
                pixel = self.differences.code_literal(coder, actual, near, &tried[..tries]);
            }

            // A match that fails gives way to one that did not, and is kept if there is none.
            let served = backing(lanes, pixel) & known;
            if served & LEFT_MATCH != 0 && (fits == 7 || served & LARGE == 0) {
                self.streak = (self.streak + 1).min(3);
            } else {
                self.streak = 0;
                if served & UPPER_MATCH != 0 && fit(from_above) == 7 {
                    self.distance = above.distance as usize;
                } else if served & LARGE != 0 {
                    self.distance = at - large.place;
                } else if served & MEDIUM != 0 {
                    self.distance = at - medium.place;
                }
            }
            self.places.learn(large, pixel, at);
            self.places.learn(medium, pixel, at);
        }
        self.places.learn(small, pixel, at);
        pixels[at] = pixel;
        let outcome = if !is_found {
            LITERAL
        } else if tries == 1 {
            FIRST
        } else {
            LATER
        };
        let drought = (drought - drought / 8 + if outcome == FIRST { 0 } else { 31 }) as u8;
        *above = Column { distance: self.distance as u32, outcome, drought };
        self.owes_surprise &= pixel == north && self.streak > 0;
    }
}

/// The sources that give this pixel.
#[inline(always)]
fn backing<S: Simd>(candidates: u32x8<S>, pixel: u32) -> usize {
    candidates.simd_eq(pixel).to_bitmask() as usize
}

#[inline(always)]
fn three(pixels: &[u32], at: usize) -> [u32; 3] {
    *pixels[at..].first_chunk().expect("there are margins")
}
