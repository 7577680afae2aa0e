//! What is coded a bit at a time beside the steps: how far each group reaches, and escapes.

use imgz_entropy::binary::{BitCoder, Counter};

use super::taps::CLASSES;

/// The diagonals of the spectrum.
pub const DIAGONALS: usize = 15;
/// The coefficients in the first so many diagonals.
pub const PLANES_IN: [usize; DIAGONALS + 1] =
    [0, 1, 3, 6, 10, 15, 21, 28, 36, 43, 49, 54, 58, 61, 63, 64];

/// No bin is further than 2^17 from the middle one.
const MAX_ESCAPE_BITS: usize = 17;

#[derive(Default)]
pub struct Side {
    /// By class and by the trend on the left: whether the reach differs from above, and which way.
    differs: [[[Counter; 4]; 3]; CLASSES],
    grows: [[[Counter; 4]; 3]; CLASSES],
    /// By direction and distance: whether it lies further on.
    further: [[[Counter; 3]; 2]; CLASSES],
    longer: [Counter; MAX_ESCAPE_BITS],
    plain: [Counter; 2],
}

impl Side {
    /// Codes how many diagonals a group has, from 1 to 15, given those of two neighbours.
    pub fn reach(
        &mut self,
        coder: &mut impl BitCoder,
        class: usize,
        [above, left]: [usize; 2],
        reach: usize,
    ) -> usize {
        let (trend, band) = ((left.cmp(&above) as isize + 1) as usize, (above + 1) / 5);
        if !self.differs[class][trend][band].code(coder, reach != above) {
            return above;
        }
        let grows = above == 1
            || above < DIAGONALS && self.grows[class][trend][band].code(coder, reach > above);
        let mut distance = 1;
        loop {
            let at = if grows { above + distance } else { above - distance };
            let counter = &mut self.further[class][usize::from(grows)][distance.min(3) - 1];
            if at == 1 || at == DIAGONALS || !counter.code(coder, reach != at) {
                return at;
            }
            distance += 1;
        }
    }

    /// Codes a bin that has no slot.
    pub fn escape(&mut self, coder: &mut impl BitCoder, bin: i32) -> i32 {
        let (number, mut bits) = (bin.unsigned_abs() + 1, 0);
        while bits < MAX_ESCAPE_BITS && self.longer[bits].code(coder, number >> bits > 1) {
            bits += 1;
        }
        let mut coded = 1;
        for bit in (0..bits).rev() {
            coded = coded << 1 | i32::from(self.plain[0].code(coder, number >> bit & 1 == 1));
        }
        if self.plain[1].code(coder, bin < 0) { 1 - coded } else { coded - 1 }
    }
}
