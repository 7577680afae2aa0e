//! The contexts and anchors of the mixer's tables.

use crate::sheet::Sheet;

#[inline(always)]
pub fn hash(seed: u32, value: i32) -> u32 {
    (seed.rotate_left(13) ^ value as u32).wrapping_add(0x7f4a_7c15).wrapping_mul(0x9e37_79b1)
}

/// A table's context, and the value that it measures distances from.
pub type Key = (u32, i32);

/// A sample as an integer. Adding 1.5 times 2^23 leaves it in the low bits, with no test for range.
#[inline(always)]
fn whole(sample: f32) -> i32 {
    (sample + 12_582_912.0).to_bits() as i32 - 0x4b40_0000
}

/// One component at a pixel and at its western, northern, north-western and north-eastern
/// neighbours.
#[inline(always)]
fn read(sheet: &Sheet, at: usize) -> [i32; 5] {
    let (west, north) = (sheet.components, sheet.stride());
    let cells = &sheet.cells[at - north - west..][..north + west + 1];
    let near = [
        cells[north + west].sample,
        cells[north].sample,
        cells[west].sample,
        cells[0].sample,
        cells[2 * west].sample,
    ];
    [whole(near[0]), whole(near[1]), whole(near[2]), whole(near[3]), whole(near[4])]
}

/// Fills in the keys for component `index` of the pixel at `pixel`, the most useful first. `before`
/// leads to the layer before, if there is one. The first key is left to the caller.
#[inline(always)]
pub fn keys(
    sheet: &Sheet,
    (pixel, index): (usize, usize),
    before: Option<usize>,
    grade: i32,
    keys: &mut [Key],
) {
    let is_colour = sheet.components > 2;
    let base = whole(sheet.base(pixel, index));
    let [_, west, north, north_west, north_east] = read(sheet, pixel + index);
    // What else is known of this pixel's colour: the component before, or for a first component the
    // colour on the left.
    let [previous, previous_west, previous_north, ..] = match index {
        0 if is_colour => {
            let (second, third) = (read(sheet, pixel + 1), read(sheet, pixel + 2));
            [1, 2, 3, 0, 0].map(|place| (second[place] << 12) + third[place])
        }
        0 => [west, 0, 0, 0, 0],

        _ => read(sheet, pixel + index - 1),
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
    let earlier = |offset: usize| {
        let [sample, then_west, then_north, ..] = read(sheet, (pixel + index).wrapping_add(offset));
        let is_still = i32::from(then_west == west) << 1 | i32::from(then_north == north);
        (hash(12, grade << 2 | is_still), base + sample)
    };
    macro_rules! fill {
        ($($at:literal: $key:expr,)+) => {$(
            let Some(key) = keys.get_mut($at) else { return };
            *key = $key;
        )+};
    }
    fill! {
        1: (hash(1, likeness), base + west),
        2: (hash(3, if index == 2 || (index == 0 && is_colour) { previous } else { 0 }), base),
        3: (hash(2, likeness), base + north),
        4: (hash(hash(4, base), previous), 0),
        5: (hash(5, near(north - west) << 8 | near(north_east - north) << 4 | near(north_west - west)), base + west),
        6: (hash(hash(6, west), if index == 2 { previous } else { north }), base),
        7: before.map_or((hash(7, likeness), base + north_east), earlier),
        8: (hash(8, 0), 0),
        9: (hash(9, near(previous - previous_west) << 8 | near(previous - previous_north) << 4 | near(north - west)), base + west),
    }
}
