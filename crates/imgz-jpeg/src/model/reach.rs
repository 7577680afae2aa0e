//! How many diagonals of the spectrum a group's steps cover, and the *strays* that lie beyond.
//!
//! Listing a rare coefficient costs a little more than modelling it, and saves many empty steps.

use imgz_entropy::binary::Counter;
use imgz_simd::Simd;
use imgz_simd::vector::{i16x32, prelude::*};

use super::coder::{Coder, fold_sign, unfold_sign};
use super::planes::Planes;
use super::sheet::GROUP;

pub const DIAGONALS: usize = 15;
/// The coefficients in the first so many diagonals.
pub const PLANES_IN: [usize; DIAGONALS + 1] =
    [0, 1, 3, 6, 10, 15, 21, 28, 36, 43, 49, 54, 58, 61, 63, 64];
/// The Exp-Golomb orders of the places between two strays, and of a stray's value.
const GAP_ORDER: u32 = 5;
const VALUE_ORDER: u32 = 1;

#[derive(Debug, Clone, Copy, Default)]
pub struct Stray {
    /// Its plane times the lanes of a group, plus its lane.
    pub place: usize,
    pub value: i16,
}

#[derive(Debug, Clone, Default)]
pub struct Reach {
    pub diagonals: usize,
    pub strays: Vec<Stray>,
}

impl Reach {
    /// Leaves out the last of so many diagonals, while about one coefficient in `rarity` is a stray.
    #[inline(always)]
    pub fn choose<S: Simd>(
        &mut self,
        simd: S,
        planes: &Planes,
        mut diagonals: usize,
        rarity: usize,
    ) {
        let (mut lanes, mut occupied, mut spare) = ([0u32; 64], 0u64, 0);
        while diagonals > 1 {
            let (mut count, mut own) = (0, 0);
            let range = PLANES_IN[diagonals - 1]..PLANES_IN[diagonals];
            for (plane, lanes) in range.clone().zip(&mut lanes[range]) {
                let values = i16x32::from_slice(simd, &planes.0[plane]);
                *lanes = values.simd_ne(0).to_bitmask() as u32;
                count += lanes.count_ones() as usize;
                own |= u64::from(*lanes != 0) << plane;
            }
            let cells = (PLANES_IN[diagonals] - PLANES_IN[diagonals - 1]) * GROUP;
            let Some(left) = (spare / 2 + cells).checked_sub(count * rarity) else { break };
            (spare, occupied, diagonals) = (left, occupied | own, diagonals - 1);
        }
        self.diagonals = diagonals;
        self.strays.clear();
        while occupied != 0 {
            let plane = occupied.trailing_zeros() as usize % 64;
            let lane = lanes[plane].trailing_zeros() as usize % GROUP;
            self.strays.push(Stray { place: plane * GROUP + lane, value: planes.0[plane][lane] });
            lanes[plane] &= lanes[plane] - 1;
            occupied ^= u64::from(lanes[plane] == 0) << plane;
        }
    }
}

/// What one class of component has shown of reaches.
#[derive(Default)]
pub struct Reaches {
    /// By the trend on the left and the reach above: whether this one differs, and which way.
    differs: [[Counter; 4]; 3],
    grows: [[Counter; 4]; 3],
    /// By direction and distance: whether it lies further on.
    further: [[Counter; 3]; 2],
    /// By the reach and the strays so far: whether there is another.
    strays: [[Counter; 4]; DIAGONALS],
}

impl Reaches {
    /// Codes a reach, given the diagonals of the groups above and on the left.
    pub fn code(&mut self, coder: &mut Coder<'_, '_>, neighbours: [usize; 2], reach: &mut Reach) {
        reach.diagonals = self.diagonals(coder, neighbours, reach.diagonals);
        if !coder.is_encoding() {
            reach.strays.clear();
        }
        let (mut next, mut count) = (PLANES_IN[reach.diagonals] * GROUP, 0);
        while next < 64 * GROUP {
            let (counter, known) =
                (&mut self.strays[reach.diagonals][count.min(3)], reach.strays.get(count));
            if !coder.decide(counter, known.is_some()) {
                break;
            }
            let (gap, value) = known
                .map_or((0, 0), |stray| (stray.place - next, fold_sign(stray.value.into()) - 1));
            let place = next + coder.number(GAP_ORDER, gap as u32) as usize;
            let value = unfold_sign(coder.number(VALUE_ORDER, value) + 1) as i16;
            if known.is_none() {
                reach.strays.push(Stray { place, value });
            }
            (next, count) = (place + 1, count + 1);
        }
    }

    fn diagonals(
        &mut self,
        coder: &mut Coder<'_, '_>,
        [above, left]: [usize; 2],
        own: usize,
    ) -> usize {
        let (trend, band) = ((left.cmp(&above) as isize + 1) as usize, (above + 1) / 5);
        if !coder.decide(&mut self.differs[trend][band], own != above) {
            return above;
        }
        let grows = above == 1
            || above < DIAGONALS && coder.decide(&mut self.grows[trend][band], own > above);
        let mut distance = 1;
        loop {
            let at = if grows { above + distance } else { above - distance };
            let counter = &mut self.further[usize::from(grows)][distance.min(3) - 1];
            if at == 1 || at == DIAGONALS || !coder.decide(counter, own != at) {
                return at;
            }
            distance += 1;
        }
    }
}
