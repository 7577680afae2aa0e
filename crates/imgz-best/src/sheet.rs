//! The samples coded so far and their errors, with margins, for the last three layers.

use std::ops::Range;

use crate::least_squares::MAX_EIGHTS;

/// Layers kept: the one being coded and two before it.
pub const LAYERS: usize = 3;
/// No tap reaches further than this.
const MARGIN: usize = 5;

/// A place relative to a sample: columns to the right, rows down, components on, and layers back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tap {
    pub dx: isize,
    pub dy: isize,
    pub component: isize,
    pub back: usize,
}

/// A sample less its [base](Sheet::base), and the size of the error that was made in predicting it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cell {
    pub sample: f32,
    pub error: f32,
}

pub fn scratch_bytes(width: usize, height: usize, planes: usize) -> usize {
    (width + 2 * MARGIN)
        .saturating_mul(height + 2 * MARGIN)
        .saturating_mul(planes * size_of::<Cell>())
}

#[derive(Debug)]
pub struct Sheet {
    /// Components within pixels within rows within layers.
    pub cells: Vec<Cell>,
    pub components: usize,
    pub layer: usize,
    width: usize,
    height: usize,
    slots: usize,
    row: usize,
    row_start: usize,
}

impl Sheet {
    pub fn new(width: usize, height: usize, components: usize, layers: usize) -> Self {
        let slots = layers.min(LAYERS);
        let cells = vec![
            Cell::default();
            (width + 2 * MARGIN) * (height + 2 * MARGIN) * components * slots
        ];
        Self { cells, components, layer: 0, width, height, slots, row: 0, row_start: 0 }
    }

    #[inline(always)]
    pub fn stride(&self) -> usize {
        (self.width + 2 * MARGIN) * self.components
    }

    fn layer_start(&self, layer: usize) -> usize {
        layer % self.slots * (self.height + 2 * MARGIN) * self.stride()
    }

    /// Where a pixel of the current row starts.
    #[inline(always)]
    pub fn at(&self, column: usize) -> usize {
        self.row_start + column * self.components
    }

    /// What a component of the pixel at `at` is stored less: in colour, the second and third are
    /// differences from the first. That keeps the taps from being nearly alike, and it is the
    /// differences that repeat.
    #[inline(always)]
    pub fn base(&self, at: usize, component: usize) -> f32 {
        if self.components > 2 && matches!(component, 1 | 2) { self.cells[at].sample } else { 0.0 }
    }

    /// What to add, wrapping, to a sample's place to reach a tap, in the current layer. A layer
    /// before the first means the first.
    pub fn offset(&self, tap: Tap) -> usize {
        let within =
            tap.dy * self.stride() as isize + tap.dx * self.components as isize + tap.component;
        let back = self.layer_start(self.layer.saturating_sub(tap.back));
        back.wrapping_sub(self.layer_start(self.layer)).wrapping_add_signed(within)
    }

    /// Copies one pixel over some others, given by their distances from it in pixels.
    fn spread(&mut self, from: usize, pixels: Range<isize>) {
        for pixel in pixels {
            self.cells.copy_within(
                from..from + self.components,
                from.wrapping_add_signed(pixel * self.components as isize),
            );
        }
    }

    /// Moves on to a row, counting through all layers. Margins repeat the nearest known pixel.
    pub fn begin_row(&mut self, row: usize) {
        const REACH: isize = MARGIN as isize;
        let stride = self.stride();
        if row > 0 {
            let (first, last) = (self.at(0), self.at(self.width - 1));
            self.spread(first, -REACH..0);
            self.spread(last, 1..REACH + 1);
            let start = first - MARGIN * self.components;
            for distance in 1..=MARGIN {
                if self.row == 0 {
                    self.cells.copy_within(start..start + stride, start - distance * stride);
                }
                if self.row + 1 == self.height {
                    self.cells.copy_within(start..start + stride, start + distance * stride);
                }
            }
        }
        (self.layer, self.row) = (row / self.height, row % self.height);
        let start = self.layer_start(self.layer) + (self.row + MARGIN) * stride;
        self.row_start = start + MARGIN * self.components;
        match self.row {
            0 => self.cells[start - MARGIN * stride..start + stride].fill(Cell::default()),
            _ => self
                .cells
                .copy_within(start - stride..start - stride + MARGIN * self.components, start),
        }
    }

    /// In the top row, makes the rows above repeat the pixel just coded.
    #[inline(always)]
    pub fn end_pixel(&mut self, column: usize) {
        if self.row == 0 {
            let (at, pixels) = (self.at(column), (self.stride() / self.components) as isize);
            let first = if column == 0 { -(MARGIN as isize) } else { 0 };
            self.spread(at, first..0);
            for up in 1..=MARGIN as isize {
                self.spread(at, first - up * pixels..MARGIN as isize + 1 - up * pixels);
            }
        }
    }
}

impl Tap {
    /// The next place in its plane on the way to the western neighbour. A predictor sees each tap
    /// less its parent: such differences are nearly independent, so that a fit converges quickly.
    pub fn parent(self) -> Self {
        match (self.dx, self.dy) {
            (0, -1..=1) | (-1, -1) => Self { dx: -1, dy: 0, ..self },
            (dx, dy) if dy.abs() > dx.abs() => Self { dy: dy - dy.signum(), ..self },
            (dx, _) => Self { dx: dx - dx.signum(), ..self },
        }
    }
}

/// The taps of one component of `count`, the most useful first, given how many layers come before.
pub fn taps(component: usize, count: usize, earlier_layers: usize) -> Vec<Tap> {
    let mut ranked = Vec::new();
    for (back, other) in (0..=earlier_layers.min(LAYERS - 1))
        .flat_map(|back| (0..count).map(move |other| (back, other)))
    {
        for (dy, dx) in (-5..=5isize).flat_map(|dy| (-5..=5isize).map(move |dx| (dy, dx))) {
            let distance = (dx * dx + dy * dy) as usize;
            let is_known = back > 0 || (dy, dx, other) < (0, 0, component);
            // Roughly how little a tap is worth. Another plane counts as further away.
            let rank = match (back, other.cmp(&component)) {
                (0, std::cmp::Ordering::Equal) => 4 * distance,
                (0, std::cmp::Ordering::Less) => 5 * distance + other,
                (0, std::cmp::Ordering::Greater) => 8 * distance + 8 + other,
                (1, std::cmp::Ordering::Equal) => 7 * distance + 1,
                (_, std::cmp::Ordering::Equal) => 12 * distance + 15,
                (1, std::cmp::Ordering::Less) => 12 * distance + 9,
                _ => continue,
            };
            if is_known && (dx, dy) != (-1, 0) {
                ranked.push((
                    rank,
                    Tap { dx, dy, component: other as isize - component as isize, back },
                ));
            }
        }
    }
    ranked.sort_by_key(|&(rank, tap)| (rank, -tap.dy));
    ranked.into_iter().map(|(_, tap)| tap).take(8 * MAX_EIGHTS).collect()
}
