//! The contexts and anchors of the tables, for all stripes at once.

use imgz_simd::Simd;
use imgz_simd::vector::{i32x16, prelude::*};

use super::bins::TABLES;
use super::grid::Grid;

#[inline(always)]
pub fn hash<S: Simd>(seed: i32x16<S>, value: i32x16<S>) -> i32x16<S> {
    (seed ^ seed >> 15 ^ value) * 0x2c1b_3c6d + 0x7f4a_7c15
}

/// Samples as integers.
#[inline(always)]
fn read<S: Simd>(simd: S, grid: &Grid, at: usize) -> i32x16<S> {
    i32x16::truncate_from(grid.cells[at].sample.get(simd))
}

/// The second and third components of a colour, as one number.
#[inline(always)]
fn hue<S: Simd>(simd: S, grid: &Grid, pixel: usize) -> i32x16<S> {
    (read(simd, grid, pixel + 1) << 12) + read(simd, grid, pixel + 2)
}

/// For each table but the first, its context and the value that it measures distances from.
#[inline(always)]
pub fn keys<S: Simd>(
    simd: S,
    grid: &Grid,
    (pixel, index): (usize, usize),
    grade: i32x16<S>,
) -> [[i32x16<S>; 2]; TABLES - 1] {
    let (at, left, up) = (pixel + index, grid.components, grid.stride);
    let (zero, is_colour) = (i32x16::splat(simd, 0), grid.components > 2);
    let base = i32x16::truncate_from(grid.base(simd, pixel, index));
    let (west, north) = (read(simd, grid, at - left), read(simd, grid, at - up));
    let (north_west, north_east) =
        (read(simd, grid, at - up - left), read(simd, grid, at - up + left));
    // What else is known of this pixel's colour: the component before, or for a first component the
    // colour on the left.
    let [previous, previous_west, previous_north] = match index {
        0 if is_colour => {
            [hue(simd, grid, at - left), hue(simd, grid, at - up), hue(simd, grid, at - up - left)]
        }
        0 => [west, zero, zero],
        _ => [
            read(simd, grid, at - 1),
            read(simd, grid, at - 1 - left),
            read(simd, grid, at - 1 - up),
        ],
    };
    let pairs = [
        (west, north),
        (west, north_west),
        (north, north_west),
        (north, north_east),
        (previous, previous_west),
        (previous, previous_north),
    ];
    let mut likeness = grade;
    for (a, b) in pairs {
        likeness = likeness + likeness - a.simd_eq(b).to_vector();
    }
    let colour = if index == 2 || (index == 0 && is_colour) { previous } else { zero };
    [
        [hash(zero + (1 << 24), likeness), base + west],
        [hash(zero + (2 << 24), likeness), base + north],
        [hash(zero + (3 << 28), colour), base],
        [hash(hash(zero + (4 << 24), base), previous), zero],
    ]
}
