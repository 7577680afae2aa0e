//! The contexts and anchors of the mixer's tables.

use crate::sheet::{Cell, Sheet};
use crate::softmax::MAX_TABLES;

#[inline(always)]
pub fn hash(seed: u32, value: i32) -> u32 {
    (seed.rotate_left(13) ^ value as u32).wrapping_add(0x7f4a_7c15).wrapping_mul(0x9e37_79b1)
}

/// A table's context, and the value that it measures distances from.
pub type Key = (u32, i32);

/// The keys for component `index` of the pixel at `pixel`, the most useful first. `before` leads to
/// the layer before, if there is one. The first key is left to the caller.
#[inline(always)]
pub fn keys(
    sheet: &Sheet,
    pixel: usize,
    index: usize,
    before: Option<usize>,
    grade: i32,
) -> [Key; MAX_TABLES] {
    let (count, stride) = (sheet.components, sheet.stride());
    let cells: &[Cell] = &sheet.cells;
    let places =
        [pixel, pixel - count, pixel - stride, pixel - stride - count, pixel - stride + count];
    let read = |component: usize| places.map(|at| cells[at + component].sample as i32);
    // In a second or third component, what repeats is the difference from the first.
    let base = if matches!(index, 1 | 2) { read(0) } else { [0; 5] };
    let less_base = |samples: [i32; 5]| std::array::from_fn::<_, 5, _>(|at| samples[at] - base[at]);
    let [_, west, north, north_west, north_east] = less_base(read(index));
    // What else is known of this pixel's colour: the component before, or for a first component the
    // colour on the left.
    let [previous, previous_west, previous_north, ..] = match index {
        0 if count > 2 => {
            let [first, second, third] = [0, 1, 2].map(read);
            let colour = |at: usize| ((second[at] - first[at]) << 12) + third[at] - first[at];
            [colour(1), colour(2), colour(3), 0, 0]
        }
        0 => [west, 0, 0, 0, 0],
        1 => base,
        _ => less_base(read(index - 1)),
    };
    let bits = [
        west == north,
        west == north_west,
        north == north_west,
        north == north_east,
        previous == previous_west,
        previous == previous_north,
    ];
    let likeness = bits.into_iter().fold(grade, |bits, bit| bits << 1 | i32::from(bit));
    let near = |difference: i32| difference.clamp(-7, 7) & 15;
    let pattern = near(north - west) << 8 | near(north_east - north) << 4 | near(north_west - west);
    let earlier = before.map(|offset| {
        let sample = |at: usize| cells[(at + index).wrapping_add(offset)].sample as i32;
        let is_still = |at: usize| i32::from(sample(at) == cells[at + index].sample as i32);
        (hash(12, grade << 2 | is_still(places[1]) << 1 | is_still(places[2])), sample(pixel))
    });
    let lattice = if index == 2 || (index == 0 && count > 2) { previous } else { 0 };
    [
        (0, 0),
        (hash(1, likeness), base[0] + west),
        (hash(2, likeness), base[0] + north),
        (hash(3, lattice), base[0]),
        (hash(hash(4, base[0]), previous), 0),
        (hash(5, pattern), base[0] + west),
        (hash(hash(6, west), if index == 2 { previous } else { north }), base[0]),
        earlier.unwrap_or((hash(7, likeness), base[0] + north_east)),
        (hash(8, i32::from(index > 0 || count > 2)), 0),
        (
            hash(
                hash(9, near(previous - previous_west) << 4 | near(previous - previous_north)),
                near(north - west),
            ),
            base[0] + west,
        ),
        (hash(10, likeness), base[0] + west + north - north_west),
        (hash(hash(11, north), previous), base[0]),
    ]
}
