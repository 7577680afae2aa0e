//! Turns any tile into planes of small unsigned integers, and back. Internal to imgz.
//!
//! A tile is a [`Shape`] and its samples, packed and little-endian. Splitting finds constant and
//! repeated channels, unused bits, sparse value sets and palettes, and cuts wide samples into a top
//! part that can be predicted and low parts that are mostly noise. What it found goes into a
//! *recipe*, which `docs/format-planes.md` describes. The crate does not code the planes.

mod channel;
mod checks;
mod distinct;
mod fields;
mod interleave;
mod narrow;
mod palette;
mod recipe;
mod value_set;
mod wide;

use imgz_bits::BitsError;
use imgz_raster::{SampleType, Shape};
use imgz_simd::dispatch;

use crate::channel::Channel;
use crate::recipe::Recipe;

pub use checks::{check_size, damage};

/// What the planes at one place in every frame have in common.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Component {
    /// No sample is above this, which is at least 1.
    pub max: u16,
    /// Whether these are the low bits of wider samples, which neighbours hardly predict.
    pub is_noise: bool,
    slot: usize,
}

/// A tile as planes: one for each component and frame. Keep it between tiles to reuse its memory.
#[derive(Debug)]
pub struct Planes {
    shape: Shape,
    /// How many rows of each plane are held.
    rows: usize,
    recipe: Recipe,
    components: Vec<Component>,
    /// Slots of one component each, with all its frames. A slot may be unused.
    samples: Vec<u16>,
}

impl Default for Planes {
    fn default() -> Self {
        let shape = Shape::new(1, 1, 1, SampleType::U8).expect("no dimension is zero");
        let (recipe, components, samples) = Default::default();
        Self { shape, rows: 1, recipe, components, samples }
    }
}

impl Planes {
    /// Splits a tile of `shape.byte_len()` bytes, and appends its recipe to `out`.
    pub fn split(&mut self, shape: Shape, bytes: &[u8], out: &mut Vec<u8>) {
        let len = pixels(shape);
        let channels = if is_narrow(shape) {
            grow(&mut self.samples, len * shape.channels());
            let samples = &mut self.samples[..len * shape.channels()];
            dispatch!(imgz_simd::level(), _ => narrow::split(shape, bytes, samples))
        } else {
            wide::split(shape, bytes, &mut self.samples)
        };
        let varied = channels.iter().filter(|channel| channel.is_varied()).count();
        let palette = (varied > 1).then(|| palette::split(shape, bytes, &mut self.samples));
        self.recipe = palette.flatten().map_or(Recipe::Channels(channels), Recipe::Palette);
        self.recipe.write(shape, out);
        self.arrange(shape, shape.height());
    }

    /// Reads a recipe, and makes room for `rows` rows of each plane or for all if there are fewer.
    /// Returns the bytes after the recipe.
    pub fn prepare<'a>(
        &mut self,
        shape: Shape,
        rows: usize,
        bytes: &'a [u8],
    ) -> Result<&'a [u8], BitsError> {
        let rest;
        (self.recipe, rest) = Recipe::read(shape, bytes)?;
        self.arrange(shape, rows.min(shape.height()));
        let slots = self.components.iter().map(|component| component.slot + 1).max().unwrap_or(0);
        let slots = if is_narrow(shape) { shape.channels() } else { slots };
        grow(&mut self.samples, shape.width() * self.rows * shape.frames() * slots);
        Ok(rest)
    }

    /// Puts some rows of every frame together again, from the first rows of the planes, which are
    /// spoilt. `tile` is the whole tile.
    pub fn join(&mut self, rows: std::ops::Range<usize>, tile: &mut [u8]) {
        let (shape, plane_len) = (self.shape, self.shape.width() * self.rows);
        let row_bytes = shape.byte_len() / (shape.frames() * shape.height());
        let (len, slot_len) = (shape.width() * rows.len(), plane_len * shape.frames());
        for (frame, bytes) in tile.chunks_exact_mut(row_bytes * shape.height()).enumerate() {
            let bytes = &mut bytes[rows.start * row_bytes..rows.end * row_bytes];
            let slots = self
                .samples
                .chunks_exact_mut(slot_len)
                .map(|slot| &mut slot[frame * plane_len..][..len]);
            let slots = &mut slots.take(max_planes(shape) / shape.frames()).collect::<Vec<_>>();
            match &self.recipe {
                Recipe::Palette(colours) => palette::join(shape, colours, slots[0], bytes),
                Recipe::Channels(channels) if is_narrow(shape) => {
                    dispatch!(imgz_simd::level(), _ => narrow::join(shape, channels, slots, bytes));
                }
                Recipe::Channels(channels) => wide::join(shape, channels, slots, bytes),
            }
        }
    }

    fn arrange(&mut self, shape: Shape, rows: usize) {
        (self.shape, self.rows) = (shape, rows);
        self.components.clear();
        let channels = match &self.recipe {
            Recipe::Channels(channels) => channels,
            Recipe::Palette(colours) => {
                let max = (colours.len() - 1) as u16;
                return self.components.push(Component { max, is_noise: false, slot: 0 });
            }
        };
        let mut slot = 0;
        for (index, channel) in channels.iter().enumerate() {
            let Channel::Mapped(mapping) = channel else { continue };
            for (part, max) in mapping.part_maxima().enumerate() {
                if max > 0 {
                    let slot = if is_narrow(shape) { index } else { slot };
                    self.components.push(Component { max, is_noise: part > 0, slot });
                }
                slot += 1;
            }
        }
        // The parts worth predicting go first, so that each follows its like. Green leads red and
        // blue, being the best guide to both.
        self.components.sort_by_key(|component| component.is_noise);
        if matches!(channels.len(), 3 | 4) && channels[..3].iter().all(Channel::has_top) {
            self.components.swap(0, 1);
        }
    }

    /// Samples in a row of each plane.
    pub fn width(&self) -> usize {
        self.shape.width()
    }

    /// Rows in each plane.
    pub fn height(&self) -> usize {
        self.shape.height()
    }

    /// Planes of each component.
    pub fn frames(&self) -> usize {
        self.shape.frames()
    }

    /// The components, in the order to code them. A constant tile has none.
    pub fn components(&self) -> &[Component] {
        &self.components
    }

    fn range(&self, frame: usize, component: usize) -> std::ops::Range<usize> {
        let len = self.shape.width() * self.rows;
        let start = (self.components[component].slot * self.shape.frames() + frame) * len;
        start..start + len
    }

    /// One plane, row after row.
    pub fn plane(&self, frame: usize, component: usize) -> &[u16] {
        &self.samples[self.range(frame, component)]
    }

    /// One plane to be filled, and those of two earlier components of its frame.
    pub fn plane_after(
        &mut self,
        frame: usize,
        component: usize,
        earlier: [usize; 2],
    ) -> (&mut [u16], [&[u16]; 2]) {
        let (own, earlier) =
            (self.range(frame, component), earlier.map(|other| self.range(frame, other)));
        let (before, rest) = self.samples.split_at_mut(own.start);
        let (plane, after) = rest.split_at_mut(own.len());
        let (before, after) = (&*before, &*after);
        (
            plane,
            earlier.map(|range| {
                before
                    .get(range.clone())
                    .unwrap_or_else(|| &after[range.start - own.end..][..range.len()])
            }),
        )
    }

    /// One plane, to be filled with samples no larger than its component's `max`.
    pub fn plane_mut(&mut self, frame: usize, component: usize) -> &mut [u16] {
        let range = self.range(frame, component);
        &mut self.samples[range]
    }
}

/// A bound on the number of planes that such a tile takes room for.
pub fn max_planes(shape: Shape) -> usize {
    // At worst a top part and a low part for every 11 bits.
    let parts =
        if is_narrow(shape) { 1 } else { 1 + (shape.sample_type().size() * 8).div_ceil(11) };
    (shape.frames() * shape.channels()).saturating_mul(parts)
}

fn pixels(shape: Shape) -> usize {
    shape.width() * shape.height() * shape.frames()
}

/// Whether samples are integers that fit a plane whole.
fn is_narrow(shape: Shape) -> bool {
    shape.sample_type().size() <= 2 && !shape.sample_type().is_float()
}

fn grow(samples: &mut Vec<u16>, len: usize) {
    if samples.len() < len {
        *samples = vec![0; len];
    }
}

/// Evenly spread positions for a quick look at `len` samples. The stride is odd, so that it does
/// not fall in step with a row.
fn probe(len: usize, count: usize) -> impl Iterator<Item = usize> + Clone {
    (0..len).step_by((len / count) | 1)
}
