//! The thorough matcher: runs where it can, candidates where it cannot, and a literal coder for what is new.

use std::ops::Range;

use imgz_entropy::binary::{BitCoder, Counter};
use imgz_raster::Shape;

use crate::candidates::{Memories, Memory};
use crate::canvas::{Canvas, MARGIN, MOST_TRIES};
use crate::contexts::{FIRST, LATER, LITERAL, ORDERS, hash, hashes, pressure, shape};
use crate::counter_mixer::CounterMixer;
use crate::runs::{RUN, Runs};

/// Codes the pixels that no candidate matched.
pub trait LiteralCoder {
    /// Codes the pixel at `at`, in `column` of the current row. It is none of `excluded`. Rows are
    /// `stride` apart in `pixels`, where a decoder has zero for this one.
    fn code_literal(
        &mut self,
        coder: &mut impl BitCoder,
        pixels: &[u32],
        at: usize,
        column: usize,
        excluded: &[u32],
    ) -> u32;

    /// Learns of pixels in these columns that were matched.
    fn matched(&mut self, _columns: Range<usize>, _pixels: &[u32]) {}

    /// Learns that a row begins. Frames follow one another.
    fn begin_row(&mut self, _row: usize) {}
}

/// Where candidates come from: two matches, what last followed each neighbourhood, the western,
/// northern and north-eastern pixels, and what followed two neighbourhoods before that.
const SOURCES: usize = 13;
const LEFT_MATCH: usize = 0;
const UPPER_MATCH: usize = 1;
/// The largest neighbourhood first.
const MEMORIES: usize = 2;
const NEIGHBOURS: usize = MEMORIES + ORDERS;
/// The order in which sources are asked.
const ORDER: [usize; SOURCES] = [2, 0, 3, 1, 4, 5, 6, 8, 9, 11, 12, 7, 10];

/// Counters with a slot for each context come first, in blocks of 2^15; hashed ones follow.
const BLOCK: usize = 1 << 15;
const DIRECT: usize = 6 * BLOCK;

fn table_bits(pixels: usize) -> u32 {
    pixels.saturating_mul(4).max(1).ilog2().clamp(10, 21)
}

/// A bound on the memory that matching such a tile takes, with its canvas.
pub fn scratch_bytes(shape: Shape) -> usize {
    let pixels =
        (shape.width() + MARGIN).saturating_mul(shape.height() * shape.frames() + MARGIN + 1);
    let tables = (size_of::<Memory>() + 2 * size_of::<Counter>()) << table_bits(pixels);
    pixels.saturating_mul(4).saturating_add(8 * shape.width() + tables + (2 << 20))
}

struct Matcher {
    stride: usize,
    memories: Memories,
    mixer: CounterMixer<20>,
    hashed_bits: u32,
    /// For each column, the distance of the match and the outcome in the row above, or in this row
    /// once it is passed. Column `x` is at `x + 1`.
    distances: Vec<u32>,
    outcomes: Vec<u8>,
    /// The match on the left, and how many pixels it has got right, up to 3.
    distance: usize,
    streak: usize,
    /// Whether the run around this pixel is known to hold a surprise that has not yet come.
    owes_surprise: bool,
}

/// Codes every pixel of the canvas. A decoder stops early if its data runs out.
pub fn code(coder: &mut impl BitCoder, canvas: &mut Canvas, literals: &mut impl LiteralCoder) {
    let (width, stride) = (canvas.width, canvas.stride());
    let bits = table_bits(canvas.pixels.len());
    let mut matcher = Matcher {
        stride,
        memories: Memories::new(bits),
        mixer: CounterMixer::new(DIRECT + (2 << bits), 64 + 512),
        hashed_bits: bits + 1,
        distances: vec![stride as u32; width + 3],
        outcomes: vec![0; width + 3],
        distance: stride,
        streak: 0,
        owes_surprise: false,
    };
    let mut runs = Runs::new(width);
    for row in 0..canvas.rows {
        literals.begin_row(row);
        let start = canvas.start(row);
        // A later frame most likely repeats the one before.
        matcher.distance = if row < canvas.height {
            matcher.distances[1] as usize
        } else {
            canvas.height * stride
        };
        for (index, first) in (0..width).step_by(RUN).enumerate() {
            if coder.is_overrun() {
                return;
            }
            let (at, columns) = (start + first, first..width.min(first + RUN));
            let is_whole = columns.len() == RUN;
            if is_whole
                && let Some(distance) =
                    runs.code(coder, &mut canvas.pixels, (at, index), stride, matcher.distance)
            {
                if distance == matcher.distance {
                    matcher.distances[first + 1..][..RUN].fill(distance as u32);
                }
                matcher.outcomes[first + 1..][..RUN].fill(0);
                literals.matched(columns, &canvas.pixels[at..][..RUN]);
                continue;
            }
            matcher.owes_surprise = is_whole && runs.has_failed();
            for column in columns {
                matcher.code_pixel(coder, &mut canvas.pixels, start + column, column, literals);
            }
        }
    }
}

impl Matcher {
    #[inline(always)]
    fn code_pixel(
        &mut self,
        coder: &mut impl BitCoder,
        pixels: &mut [u32],
        at: usize,
        column: usize,
        literals: &mut impl LiteralCoder,
    ) {
        let stride = self.stride;
        let (west, north, north_east) =
            (pixels[at - 1], pixels[at - stride], pixels[at - stride + 1]);
        let distances = [self.distance, self.distances[column + 1] as usize];

        // Each source's candidate, and how far it can be trusted: not at all if it has none.
        let (mut values, mut trust, mut slots) = ([0; SOURCES], [0; SOURCES], [0; ORDERS]);
        for (source, distance) in
            distances.into_iter().enumerate().filter(|&(_, distance)| distance + stride < at)
        {
            let from = at - distance;
            let fits = usize::from(pixels[from - 1] == west)
                + 2 * usize::from(pixels[from - stride] == north)
                + 4 * usize::from(pixels[from - stride + 1] == north_east);
            let is_steady =
                if source == LEFT_MATCH { self.streak == 3 } else { distance == self.distance };
            (values[source], trust[source]) =
                (pixels[from], 1 + (fits << 1 | usize::from(is_steady)).saturating_sub(1));
        }
        let [left, above, right] =
            [0, 1, 2].map(|along| usize::from(self.outcomes[column + along]));
        let history = left << 4 | above << 2 | right;
        let pressure = pressure(self.owes_surprise, column);
        let (mut tried, mut tries, mut found) = ([0; MOST_TRIES], 0, None);
        let hashes = hashes(pixels, at, stride);
        for index in 0..ORDERS {
            slots[index] = self.memories.find(hashes[ORDERS - 1 - index]);
            let memory = &self.memories.slots[slots[index]];
            (values[MEMORIES + index], trust[MEMORIES + index]) = (memory.latest, memory.trust());
            if matches!(index, 3 | 4) && memory.is_varied {
                (values[NEIGHBOURS + index], trust[NEIGHBOURS + index]) =
                    (memory.earlier, memory.trust());
            }
        }
        let shape = shape([west, north, pixels[at - stride - 1], north_east]);
        for (source, value) in (NEIGHBOURS..).zip([west, north, north_east]) {
            (values[source], trust[source]) = (value, 1 + shape);
        }

        let mut open =
            (0..SOURCES).fold(0, |open, source| open | usize::from(trust[source] > 0) << source);
        while open != 0 && tries < MOST_TRIES && found.is_none() {
            let candidate = ORDER
                .iter()
                .find(|&&source| open >> source & 1 == 1)
                .map_or(0, |&source| values[source]);
            let backers = ORDER.iter().fold(0, |backers, &source| {
                backers | usize::from(values[source] == candidate) << source
            }) & open;
            let question = Question {
                candidate,
                backers,
                open,
                tries: tries.min(3),
                history,
                pressure,
                shape,
                trust: &trust,
            };
            let is_it = self.ask(coder, pixels[at] == candidate, &question, &hashes);
            (tried[tries], tries, open) = (candidate, tries + 1, open & !backers);
            found = is_it.then_some(candidate);
        }
        let pixel = found
            .unwrap_or_else(|| literals.code_literal(coder, pixels, at, column, &tried[..tries]));
        pixels[at] = pixel;
        if found.is_some() {
            literals.matched(column..column + 1, &[pixel]);
        }

        // A match that fails gives way to one that did not, and is kept if there is none.
        let served = |source: usize| trust[source] > 0 && values[source] == pixel;
        let remembered = |index: usize| at - self.memories.slots[slots[index]].place as usize;
        if served(LEFT_MATCH) && (trust[LEFT_MATCH] >= 14 || !served(MEMORIES)) {
            self.streak = (self.streak + 1).min(3);
        } else {
            self.streak = 0;
            if served(UPPER_MATCH) && trust[UPPER_MATCH] >= 14 {
                self.distance = distances[UPPER_MATCH];
            } else if let Some(index) = [0, 1, 3].into_iter().find(|index| served(MEMORIES + index))
            {
                self.distance = remembered(index);
            }
        }
        for &slot in &slots[..ORDERS] {
            self.memories.slots[slot].learn(pixel, at);
        }
        self.distances[column + 1] = self.distance as u32;
        self.outcomes[column + 1] = if found.is_none() {
            LITERAL
        } else if tries == 1 {
            FIRST
        } else {
            LATER
        };
        self.owes_surprise &= pixel == north && self.streak > 0;
    }

    /// Codes whether the pixel is this candidate.
    #[inline(always)]
    fn ask(
        &mut self,
        coder: &mut impl BitCoder,
        is_it: bool,
        question: &Question<'_>,
        hashes: &[u64; ORDERS],
    ) -> bool {
        let &Question { candidate, backers, open, tries, history, pressure, shape, trust } =
            question;
        // A source's trust if it is still in the running, and whether it backs the candidate.
        let stance =
            |source: usize| (trust[source] * (open >> source & 1)) << 1 | backers >> source & 1;
        let hashed = |order: usize, extra: u32| {
            DIRECT
                + (hash(hash((hashes[order] >> 32) as u32, extra), candidate)
                    >> (32 - self.hashed_bits)) as usize
        };
        let is_retry = usize::from(tries > 0);
        let west_and_north = history >> 2;
        // The backers among the two matches, four of the memories, and the western and northern pixels.
        let main_backers = backers & 15 | backers >> 1 & 0x30 | backers >> 2 & 0xc0;
        let neighbour_backers = backers >> NEIGHBOURS & 3;

        let by_backers = backers << 2 | tries;
        let by_history = main_backers << 7 | history << 1 | is_retry;
        let by_large_memories =
            stance(MEMORIES) << 10 | stance(MEMORIES + 1) << 5 | stance(LEFT_MATCH);
        let by_small_memories =
            stance(MEMORIES + 3) << 10 | stance(MEMORIES + 4) << 5 | shape << 2 | neighbour_backers;
        let by_source =
            |source: usize| source << 11 | stance(source) << 6 | tries << 4 | west_and_north;
        let by_edge = main_backers << 7 | shape << 4 | pressure << 2 | tries;
        let by_colour = (hash(tries as u32 + 99, candidate) >> (32 - self.hashed_bits)) as usize;

        let mut slots = [0; 19];
        slots[..5].copy_from_slice(&[
            by_backers,
            BLOCK + by_history,
            2 * BLOCK + by_large_memories,
            3 * BLOCK + by_small_memories,
            hashed(1, 0),
        ]);
        for (source, slot) in slots[5..13].iter_mut().enumerate() {
            *slot = 4 * BLOCK + by_source(source);
        }
        slots[13..].copy_from_slice(&[
            hashed(0, main_backers as u32),
            hashed(2, 0),
            hashed(3, 0),
            hashed(4, 0),
            DIRECT + by_colour,
            5 * BLOCK + by_edge,
        ]);

        // Each of these chooses a set of the mixer's weights.
        let leading_backers = backers >> LEFT_MATCH & 1 | (backers >> MEMORIES & 1) << 1;
        let by_tries = tries << 4 | pressure << 2 | leading_backers;
        let by_knowledge = (open >> MEMORIES & 15) << 5 | west_and_north << 1 | is_retry;
        self.mixer.code(coder, is_it, &slots, 256, [by_tries, 64 + by_knowledge])
    }
}

struct Question<'a> {
    candidate: u32,
    /// The sources that give this candidate, and those not yet proved wrong.
    backers: usize,
    open: usize,
    /// Candidates refused so far, up to 3.
    tries: usize,
    /// The outcomes to the west, north and north-east.
    history: usize,
    pressure: usize,
    /// Which neighbours are equal.
    shape: usize,
    trust: &'a [usize; SOURCES],
}
