//! The working copy of 32 rows of a few planes, skewed so that one step is one vector.
//!
//! At step `t`, lane `l` is at column `t - 2 l - LEAD`. A line holds one step: some rows of the band
//! above, then the 32 lanes. So the cell before a lane's is that of the row above, two columns on.

use imgz_simd::{LANES, Simd, Words};

use crate::model::{MAX_DISTANCE, MAX_REFERENCES, Model, Tap};

/// Steps before lane 0 reaches column 0, in which the left margin is filled.
pub const LEAD: usize = 4;
/// Steps in a block of the class map.
pub const BLOCK_STEPS: usize = 16;
/// Cells in a line. Eight before the lanes keep those aligned; only the last [`ABOVE`] are used.
pub const LINE: usize = 8 + LANES;
pub type Line = [u16; LINE];
const ABOVE: usize = 4;
/// Lines before and after a step that its taps reach.
const BEFORE: usize = 10;
const AFTER: usize = 4;

/// The cells that the taps of one step can reach in one plane.
pub type Window = [u16; (BEFORE + 1 + AFTER) * LINE];

/// The same for a block of steps. Its fixed size spares each step all checks of bounds.
pub type Span = [u16; SPAN_LINES * LINE];
const SPAN_LINES: usize = BEFORE + BLOCK_STEPS + AFTER;
/// The band below needs a step's last rows this many steps earlier.
const LAG: usize = 2 * LANES;

/// Where lane 0 finds a tap in a window.
pub const fn offset((dx, dy): Tap) -> usize {
    (BEFORE * LINE + LINE - LANES).wrapping_add_signed((dx + 2 * dy) * LINE as isize + dy)
}

pub const fn offsets<const N: usize>(taps: [Tap; N]) -> [usize; N] {
    let (mut offsets, mut tap) = ([0; N], 0);
    while tap < N {
        offsets[tap] = offset(taps[tap]);
        tap += 1;
    }
    offsets
}

pub const HERE: usize = offset((0, 0));
pub const WEST: usize = offset((-1, 0));
pub const NORTH_EAST: usize = offset((1, -1));

/// The steps that the blocks of a whole band of this width span.
pub fn step_count(width: usize) -> usize {
    Band { width, top: 0, rows: LANES }.blocks() * BLOCK_STEPS
}

fn line_count(width: usize) -> usize {
    BEFORE + step_count(width).next_multiple_of(LANES) + AFTER + 2
}

pub fn scratch_bytes(width: usize, planes: usize) -> usize {
    (line_count(width) + 2 * LANES)
        .saturating_mul(2 * (planes.min(MAX_DISTANCE + 1) * LINE + planes * (ABOVE + 1)) + 1)
}

/// The rows of one band, and where its lanes are at work.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    pub width: usize,
    pub top: usize,
    pub rows: usize,
}

impl Band {
    pub fn all(width: usize, height: usize) -> impl DoubleEndedIterator<Item = Self> {
        (0..height).step_by(LANES).map(move |top| Self {
            width,
            top,
            rows: LANES.min(height - top),
        })
    }

    /// The last row fills a margin after it, like the one before the first.
    pub fn steps(&self) -> usize {
        LEAD + self.width + 2 * (self.rows - 1) + LEAD
    }

    pub fn blocks(&self) -> usize {
        self.steps().div_ceil(BLOCK_STEPS)
    }

    /// The band's part of a plane.
    pub fn range(&self) -> std::ops::Range<usize> {
        self.top * self.width..(self.top + self.rows) * self.width
    }

    /// Whether every lane is inside the image throughout a block.
    #[inline(always)]
    pub fn is_full(&self, block: usize) -> bool {
        let steps = block * BLOCK_STEPS..(block + 1) * BLOCK_STEPS;
        self.rows == LANES
            && steps.start >= LEAD + 2 * (LANES - 1)
            && steps.end <= LEAD + self.width
    }
}

/// The window of a step, counted within its block.
#[inline(always)]
pub fn window(span: &Span, step: usize) -> &Window {
    span[step % BLOCK_STEPS * LINE..].first_chunk().expect("a span holds all its windows")
}

/// What a step leaves for the band below: its last rows' samples, and the last row's mean rank.
#[derive(Debug, Clone, Copy, Default)]
struct Carry {
    samples: [u16; ABOVE],
    mean: u16,
}

/// Everything that one block of steps reads and writes. What a model lacks is blank.
pub struct Site<'a> {
    pub own: &'a mut Span,
    pub references: [&'a Span; MAX_REFERENCES],
    /// The samples that an echo is measured against.
    pub base: &'a Span,
    carries: &'a mut [Carry; BLOCK_STEPS + LAG],
    is_top: bool,
}

impl Site<'_> {
    /// Stores a step's samples, completes its line with the rows above, and keeps its last rows for
    /// the band below. Returns the sample above lane 0. Above the image, rows repeat lane 0's cell.
    #[inline(always)]
    pub fn put_samples<S: Simd>(&mut self, step: usize, samples: Words<S>) -> u16 {
        let step = step % BLOCK_STEPS;
        let line = &mut self.own[(step + BEFORE) * LINE..][..LINE];
        samples.store(&mut line[LINE - LANES..]);
        self.carries[step].samples.copy_from_slice(&line[LINE - ABOVE..]);
        let above = &mut self.carries[step + LAG].samples;
        if self.is_top {
            *above = [line[LINE - LANES]; ABOVE];
        }
        line[LINE - LANES - ABOVE..][..ABOVE].copy_from_slice(above);
        above[ABOVE - 1]
    }

    /// The same for a step's means, which only the next step needs.
    #[inline(always)]
    pub fn put_means<S: Simd>(&mut self, step: usize, means: Words<S>) -> u16 {
        let (step, means) = (step % BLOCK_STEPS, means.to_array());
        self.carries[step].mean = means[LANES - 1];
        let above = &mut self.carries[step + LAG].mean;
        if self.is_top {
            *above = means[0];
        }
        *above
    }

    /// The mean above lane 0 in the step before this block.
    pub fn mean_above(&self) -> u16 {
        self.carries[LAG - 1].mean
    }
}

static BLANK: Span = [0; SPAN_LINES * LINE];

/// One plane's samples.
#[derive(Debug, Default)]
struct Cells {
    cells: Vec<u16>,
    /// Where the first line starts, so that lanes are aligned for vector loads.
    first: usize,
}

impl Cells {
    #[inline(always)]
    fn span(&self, block: usize) -> &Span {
        self.cells[self.first + block * BLOCK_STEPS * LINE..]
            .first_chunk()
            .expect("a band has room for its blocks")
    }

    fn lines(&mut self) -> &mut [Line] {
        self.cells[self.first..].as_chunks_mut().0
    }
}

/// A plane's band, with those that it refers to.
pub struct Plane<'a> {
    own: &'a mut Cells,
    carries: &'a mut [Carry],
    references: [Option<&'a Cells>; MAX_REFERENCES],
    base: Option<&'a Cells>,
    is_top: bool,
}

impl Plane<'_> {
    /// The lines from step 0.
    pub fn steps(&mut self) -> &mut [Line] {
        &mut self.own.lines()[BEFORE..]
    }

    #[inline(always)]
    pub fn site(&mut self, block: usize) -> Site<'_> {
        let mut references = [&BLANK; MAX_REFERENCES];
        for (span, cells) in references.iter_mut().zip(&self.references) {
            *span = cells.map_or(&BLANK, |cells| cells.span(block));
        }
        let own = self.own.cells[self.own.first + block * BLOCK_STEPS * LINE..].first_chunk_mut();
        let parts = own.zip(self.carries[block * BLOCK_STEPS..].first_chunk_mut());
        let (own, carries) = parts.expect("a band has room for its blocks");
        let base = self.base.map_or(&BLANK, |cells| cells.span(block));
        Site { own, references, base, carries, is_top: self.is_top }
    }
}

#[derive(Debug, Default)]
pub struct Bands {
    /// The last few planes, the one in hand first.
    ring: Vec<Cells>,
    /// For every plane and step.
    carries: Vec<Carry>,
    steps: usize,
}

impl Bands {
    /// Makes room for `planes` planes, of which each refers at most `reach` planes back.
    pub fn reset(&mut self, width: usize, planes: usize, reach: usize) {
        self.ring.resize_with(reach + 1, Default::default);
        // No lane inside the image reads a cell that was not written for this tile.
        let len = line_count(width) * LINE + 32;
        for cells in self.ring.iter_mut().filter(|cells| cells.cells.len() < len) {
            cells.cells = vec![0; len];
            cells.first = cells.cells.as_ptr().align_offset(64).min(32);
        }
        self.steps = step_count(width);
        self.carries.clear();
        self.carries.resize(planes * (self.steps + LAG), Carry::default());
    }

    /// Moves on to the next plane's band.
    pub fn enter(&mut self, plane: usize, model: &Model, band: &Band) -> Plane<'_> {
        self.ring.rotate_right(1);
        let (own, earlier) = self.ring.split_first_mut().expect("the ring has the plane itself");
        let carries = &mut self.carries[plane * (self.steps + LAG)..][..self.steps + LAG];
        for (line, above) in own.lines()[..BEFORE].iter_mut().zip(&carries[LAG - BEFORE..]) {
            line[LINE - LANES - ABOVE..][..ABOVE].copy_from_slice(&above.samples);
        }
        let earlier = &*earlier;
        let earlier = |distance: usize| &earlier[distance - 1];
        let reference =
            |at: usize| model.sources.get(at + 1).map(|source| earlier(source.distance));
        let (references, base) = (std::array::from_fn(reference), model.echo_distance.map(earlier));
        Plane { own, carries, references, base, is_top: band.top == 0 }
    }
}
