//! The class map: which predictor each block of a band uses.

use imgz_entropy::binary::{BitCoder, Counter};
use imgz_simd::LANES;

use crate::band::{BLOCK_STEPS, Band, LEAD};

/// Lanes in a block.
pub const GROUP_LANES: usize = 8;
pub const GROUPS: usize = LANES / GROUP_LANES;

/// The classes of the blocks that share their steps, from the top.
pub type Block = [u8; GROUPS];

/// Whether any sample of a block lies inside the image.
pub fn is_used(band: &Band, block: usize, group: usize) -> bool {
    let (step, lane) = (block * BLOCK_STEPS, group * GROUP_LANES);
    let last_lane = (lane + GROUP_LANES).min(band.rows) - 1;
    lane < band.rows
        && step + BLOCK_STEPS > LEAD + 2 * lane
        && step < LEAD + 2 * last_lane + band.width
}

/// The adaptive model of one role's class maps: a binary tree of counters for each class on the
/// left, after two guesses.
#[derive(Debug, Clone, Default)]
pub struct ClassCoder {
    bits: u32,
    classes: usize,
    guesses: Vec<[Counter; 3]>,
    trees: Vec<Counter>,
}

impl ClassCoder {
    pub fn new(classes: usize) -> Self {
        let bits = classes.next_power_of_two().ilog2();
        let (guesses, trees) =
            (vec![[Counter::EVEN; 3]; classes], vec![Counter::EVEN; classes << bits]);
        Self { bits, classes, guesses, trees }
    }

    /// Writes or reads a band's map. A block outside the image takes the class on its left.
    pub fn code(&mut self, coder: &mut impl BitCoder, band: &Band, map: &mut [Block]) {
        if self.classes == 1 {
            return map.fill([0; GROUPS]);
        }
        let mut left = [0; GROUPS];
        for (index, block) in map.iter_mut().enumerate() {
            let mut above = left[1];
            for (group, (class, left)) in block.iter_mut().zip(left).enumerate() {
                *class = match is_used(band, index, group) {
                    true => self.code_class(coder, *class, left, above),
                    false => left,
                };
                above = *class;
            }
            left = *block;
        }
    }

    #[inline]
    fn code_class(&mut self, coder: &mut impl BitCoder, class: u8, left: u8, above: u8) -> u8 {
        let guesses = &mut self.guesses[usize::from(left)];
        if guesses[usize::from(left == above)].code(coder, class == left) {
            return left;
        }
        if left != above && self.guesses[usize::from(above)][2].code(coder, class == above) {
            return above;
        }
        let tree = &mut self.trees[usize::from(left) << self.bits..];
        let mut node = 1;
        for bit in (0..self.bits).rev() {
            // A branch that holds no class is never asked about.
            let exists = (node << 1 | 1) << bit < self.classes + (1 << self.bits);
            node = node << 1 | usize::from(exists && tree[node].code(coder, class >> bit & 1 == 1));
        }
        (node - (1 << self.bits)) as u8
    }
}
