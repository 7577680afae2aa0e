//! What the first component shows of a later one's coefficient, even where that is subsampled.
//!
//! Guides 0 and 1 are the first component's miss and value, as a block of the later one would have
//! them. Guide 2 is the magnitude of the misses at that frequency, and guide 3 at the same plane.

use imgz_simd::Simd;
use imgz_simd::vector::prelude::*;

use super::math::{Floats, LANES};
use super::sheet::{Area, Sheet};
use super::taps::{Row, guide_row};
use crate::block::{FREQUENCIES, PLACES};

/// The two largest terms of each frequency of a block that covers two: a frequency of the first
/// half, and its weight. The second half's has the same size.
const HALVES: [[(u8, f32); 2]; 8] = [
    [(0, 0.5), (0, 0.0)],
    [(0, 0.45), (1, 0.21)],
    [(1, 0.5), (0, 0.0)],
    [(1, 0.39), (2, 0.26)],
    [(2, 0.5), (0, 0.0)],
    [(2, 0.36), (3, 0.28)],
    [(3, 0.5), (0, 0.0)],
    [(3, 0.35), (4, 0.29)],
];

/// The terms along one axis: which half, which frequency, and the weight.
fn terms(is_halved: bool, frequency: u8) -> impl Iterator<Item = (usize, u8, f32)> {
    let both = move |&(from, weight): &(u8, f32)| {
        let is_even = (from + frequency).is_multiple_of(2);
        [(0, from, weight), (1, from, if is_even { weight } else { -weight })]
    };
    let halves =
        HALVES[usize::from(frequency)].iter().filter(move |term| is_halved && term.1 != 0.0);
    halves.flat_map(both).chain((!is_halved).then_some((0, frequency, 1.0)))
}

/// The sums that make up the guides of one plane.
#[derive(Default)]
pub struct Guide {
    /// Whether two blocks of the first component lie across one of this.
    is_halved: bool,
    terms: [Vec<(u32, f32)>; 4],
}

impl Guide {
    /// It has no terms unless the first component has as many blocks each way, or twice as many.
    pub fn new(first: &Area, own: &Area, phase: usize, plane: usize, wanted: u8) -> Self {
        let ratio = |first, own| [own, 2 * own].iter().position(|&blocks| blocks == first);
        let (Some(wide), Some(tall)) =
            (ratio(first.across, own.across), ratio(first.down, own.down))
        else {
            return Self::default();
        };
        // Where two lines of the first component lie over this one, the upper has phase 0.
        let at =
            |row, x: usize, y| first.at(row, if tall == 1 { y } else { phase }, x as isize) as u32;
        let mut guide = Self { is_halved: wide == 1, ..Self::default() };
        let (u, v) = FREQUENCIES[plane];
        for (y, from_v, down) in terms(tall == 1, v).filter(|_| wanted & 0b11 != 0) {
            for (x, from_u, across) in terms(wide == 1, u) {
                let from = PLACES[usize::from(from_u)][usize::from(from_v)];
                let (miss, value) = (at(Row::Miss(from), x, y), at(Row::Value(from), x, y));
                if wide + tall == 0 {
                    guide.terms[0].push((miss, 1.0));
                    guide.terms[1].push((value, 1.0));
                } else if from != 0 || plane == 0 {
                    guide.terms[0].push((value, across * down));
                } else {
                    guide.add_dc((x, y), (u > 0, v > 0), across * down, at);
                }
            }
        }
        let lower = PLACES[usize::from(u.div_ceil(1 << wide))][usize::from(v.div_ceil(1 << tall))];
        let share = 1.0 / (1 << (wide + tall)) as f32;
        for (y, x) in (0..=tall).flat_map(|y| (0..=wide).map(move |x| (y, x))) {
            for (index, from) in [(2, lower), (3, plane as u8)] {
                if wanted >> index & 1 == 1 {
                    guide.terms[index].push((at(Row::Miss(from), x, y), share));
                }
            }
        }
        guide
    }

    /// DC is kept only as differences, so a pair of terms becomes one on its second block.
    fn add_dc(
        &mut self,
        (x, y): (usize, usize),
        (is_across, is_down): (bool, bool),
        weight: f32,
        at: impl Fn(Row, usize, usize) -> u32,
    ) {
        match (is_across, is_down) {
            (true, _) if x == 1 => self.terms[0].push((at(Row::Rise, x, y), weight)),
            (false, _) if y == 1 => self.terms[0].push((at(Row::Value(0), x, y), weight)),
            _ => {}
        }
    }

    /// Fills the guide rows of these groups, for both kinds of block. `wanted` has a bit for each.
    #[inline(always)]
    pub fn fill<S: Simd>(
        &self,
        simd: S,
        sheet: &mut Sheet<'_>,
        (first, own): (&Area, &Area),
        (plane, wanted): (u8, u8),
        groups: &[u16],
    ) {
        let to_odd = first.at(Row::Zero, 0, 1) - first.at(Row::Zero, 0, 0);
        for (index, terms) in
            self.terms.iter().enumerate().filter(|terms| wanted >> terms.0 & 1 == 1)
        {
            let row = guide_row(plane, index as u8);
            for &group in groups {
                let at = LANES * usize::from(group);
                let places = match self.is_halved {
                    true => [2 * at, 2 * at + LANES],
                    false => [at, at + to_odd],
                };
                let mut sums = [Floats::splat(simd, 0.0); 2];
                for &(offset, weight) in terms {
                    for (sum, place) in sums.iter_mut().zip(places) {
                        let term = sheet.get(simd, offset as usize + place);
                        *sum += if index < 2 { term } else { term.abs() } * weight;
                    }
                }
                if self.is_halved {
                    sums = sums[0].deinterleave(sums[1]).into();
                }
                sheet.set(own.at(row, 0, 0) + at, sums[0]);
                sheet.set(own.at(row, 0, 1) + at, sums[1]);
            }
        }
    }
}
