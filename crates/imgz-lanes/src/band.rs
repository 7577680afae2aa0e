//! The working copy of 32 rows of a few planes, skewed so that one step is one vector.
//!
//! At step `t`, lane `l` is at column `t - 2 l - LEAD`. A line holds one step: some rows of the band
//! above, then the 32 lanes. Each cell is a pair of 16-bit numbers: in `samples` the sample before
//! and the sample itself, in `errors` the size of the error and a running mean of it.

use imgz_simd::LANES;

use crate::model::{MAX_DISTANCE, MAX_REFERENCES, Model, Tap};

/// Steps before lane 0 reaches column 0, in which the left margin is filled.
pub const LEAD: usize = 4;
/// Steps in a block of the class map.
pub const BLOCK_STEPS: usize = 16;
/// Steps that are transposed together: a cache line of each row.
pub const RUN: usize = 32;
/// Cells in a line. Eight before the lanes keep those aligned; only the last [`ABOVE`] are used.
pub const LINE: usize = 8 + LANES;
const ABOVE: usize = 4;
/// Lines before and after a step that its taps reach.
const BEFORE: usize = 10;
const AFTER: usize = 6;

/// The cells that the taps of one step can reach in one plane.
pub type Window = [i32; (BEFORE + 1 + AFTER) * LINE];

/// The same for a block of steps. Its fixed size spares each step all checks of bounds.
pub type Span = [i32; SPAN_LINES * LINE];
const SPAN_LINES: usize = BEFORE + BLOCK_STEPS + AFTER;
/// The band below needs a step's last rows this many steps earlier.
const LAG: usize = 2 * LANES;

/// Where lane 0 finds a tap in a window.
pub const fn offset((dx, dy): Tap) -> usize {
    (BEFORE * LINE + LINE - LANES).wrapping_add_signed((dx + 2 * dy) * LINE as isize + dy)
}

/// The steps that a band of this width takes.
pub fn step_count(width: usize) -> usize {
    (LEAD + width + 2 * (LANES - 1) + 4).next_multiple_of(BLOCK_STEPS)
}

fn line_count(width: usize) -> usize {
    BEFORE + step_count(width).next_multiple_of(RUN) + AFTER + 2
}

pub fn scratch_bytes(width: usize, planes: usize) -> usize {
    (line_count(width) + 2 * LANES)
        .saturating_mul(8 * (planes.min(MAX_DISTANCE + 1) * LINE + planes * ABOVE) + 2 * LANES)
}

/// The rows of one band, and where its lanes are at work.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    pub width: usize,
    pub top: usize,
    pub rows: usize,
}

impl Band {
    pub fn all(width: usize, height: usize) -> impl Iterator<Item = Self> {
        (0..height).step_by(LANES).map(move |top| Self {
            width,
            top,
            rows: LANES.min(height - top),
        })
    }

    pub fn steps(&self) -> usize {
        step_count(self.width)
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

/// One kind of cell of the plane in hand, over one block.
pub struct Own<'a> {
    pub span: &'a mut Span,
    above: &'a mut [[i32; ABOVE]; BLOCK_STEPS + LAG],
}

impl Own<'_> {
    #[inline(always)]
    pub fn window(&mut self, step: usize) -> &mut Window {
        self.span[step % BLOCK_STEPS * LINE..]
            .first_chunk_mut()
            .expect("a span holds all its windows")
    }

    /// Completes a step's line with the rows above, and keeps its last rows for the band below.
    #[inline(always)]
    pub fn hand_down(&mut self, step: usize) {
        let (step, line) = (step % BLOCK_STEPS, (step % BLOCK_STEPS + BEFORE) * LINE);
        self.above[step].copy_from_slice(&self.span[line + LINE - ABOVE..][..ABOVE]);
        self.span[line + LINE - LANES - ABOVE..][..ABOVE].copy_from_slice(&self.above[step + LAG]);
    }
}

/// Everything that one block of steps reads and writes. What a model lacks is blank.
pub struct Site<'a> {
    pub samples: Own<'a>,
    pub errors: Own<'a>,
    pub references: [&'a Span; MAX_REFERENCES],
    /// The first reference's errors.
    pub guide: &'a Span,
    /// The samples that an echo is measured against.
    pub base: Option<&'a Span>,
}

static BLANK: Span = [0; SPAN_LINES * LINE];

/// One plane's samples or errors.
#[derive(Debug, Default)]
struct Cells {
    cells: Vec<i32>,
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

    #[inline(always)]
    fn own<'a>(&'a mut self, above: &'a mut [[i32; ABOVE]], block: usize) -> Own<'a> {
        let span = self.cells[self.first + block * BLOCK_STEPS * LINE..].first_chunk_mut();
        let parts = span.zip(above[block * BLOCK_STEPS..].first_chunk_mut());
        let (span, above) = parts.expect("a band has room for its blocks");
        Own { span, above }
    }

    fn lines(&mut self) -> &mut [[i32; LINE]] {
        self.cells[self.first..].as_chunks_mut().0
    }
}

/// A plane's band, with those that it refers to.
pub struct Plane<'a> {
    own: &'a mut [Cells; 2],
    above: [&'a mut [[i32; ABOVE]]; 2],
    references: [Option<&'a [Cells; 2]>; MAX_REFERENCES],
    base: Option<&'a [Cells; 2]>,
}

impl Plane<'_> {
    /// The samples' lines from step 0.
    pub fn steps(&mut self) -> &mut [[i32; LINE]] {
        &mut self.own[0].lines()[BEFORE..]
    }

    #[inline(always)]
    pub fn site(&mut self, block: usize) -> Site<'_> {
        let ([samples, errors], [samples_above, errors_above]) = (&mut *self.own, &mut self.above);
        let mut references = [&BLANK; MAX_REFERENCES];
        for (span, [samples, _]) in references.iter_mut().zip(self.references.into_iter().flatten())
        {
            *span = samples.span(block);
        }
        Site {
            samples: samples.own(samples_above, block),
            errors: errors.own(errors_above, block),
            references,
            guide: self.references[0].map_or(&BLANK, |[_, errors]| errors.span(block)),
            base: self.base.map(|[samples, _]| samples.span(block)),
        }
    }
}

#[derive(Debug, Default)]
pub struct Bands {
    /// Samples and errors of the last few planes, the one in hand first.
    ring: Vec<[Cells; 2]>,
    /// For every plane, both kinds of cell and every step: the last rows of its band above.
    above: Vec<[i32; ABOVE]>,
    steps: usize,
}

impl Bands {
    /// Makes room for `planes` planes, of which each refers at most `reach` planes back.
    pub fn reset(&mut self, width: usize, planes: usize, reach: usize) {
        self.ring.resize_with(reach + 1, Default::default);
        // No lane inside the image reads a cell that was not written for this tile.
        let len = line_count(width) * LINE + 16;
        for cells in self.ring.as_flattened_mut().iter_mut().filter(|cells| cells.cells.len() < len)
        {
            cells.cells = vec![0; len];
            cells.first = cells.cells.as_ptr().align_offset(64).min(16);
        }
        self.steps = step_count(width);
        self.above.clear();
        self.above.resize(planes * 2 * (self.steps + LAG), [0; ABOVE]);
    }

    /// Moves on to the next plane's band.
    pub fn enter(&mut self, plane: usize, model: &Model) -> Plane<'_> {
        self.ring.rotate_right(1);
        let (own, earlier) = self.ring.split_first_mut().expect("the ring has the plane itself");
        let len = self.steps + LAG;
        let above: [_; 2] = self.above[plane * 2 * len..][..2 * len].split_at_mut(len).into();
        for (cells, above) in own.iter_mut().zip(&above) {
            for (line, rows) in cells.lines()[..BEFORE].iter_mut().zip(&above[LAG - BEFORE..]) {
                line[LINE - LANES - ABOVE..][..ABOVE].copy_from_slice(rows);
            }
        }
        let earlier = &*earlier;
        let references = std::array::from_fn(|at| {
            model.sources.get(at + 1).map(|source| &earlier[source.distance - 1])
        });
        Plane {
            own,
            above,
            references,
            base: model.echo_distance.map(|distance| &earlier[distance - 1]),
        }
    }
}
