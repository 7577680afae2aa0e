//! The quickest effort: sixteen vertical stripes at once, each in a lane of the vectors.
//!
//! It is the other efforts' model with one predictor and fewer tables. One sample's steps wait for one
//! another, so only coding many at a time makes it several times faster.

mod bins;
mod fit;
mod grid;
mod keys;
mod model;
mod wide;

use imgz_entropy::binary::BitCoder;
use imgz_planes::Planes;
use imgz_simd::dispatch;

use self::bins::lanes;
use self::grid::Grid;
use self::model::{Model, Reach};
use self::wide::LANES;
use crate::layers;

/// Whether planes of this size fill enough lanes.
pub fn suits(width: usize, height: usize) -> bool {
    width >= 32 && height >= 16
}

/// A bound on the memory for so many planes in the grid, and models.
pub fn scratch_bytes(width: usize, height: usize, planes: usize, models: usize) -> usize {
    let columns = grid::stripe_width(width);
    let model = fit::scratch_bytes(columns).saturating_add(256 * columns + (5 << bins::MOST_BITS));
    grid::scratch_bytes(width, height, planes).saturating_add(model.saturating_mul(models))
}

/// Codes every component that is not noise. A decoder stops early if its data runs out.
pub fn code<C: BitCoder>(coder: &mut C, planes: &mut Planes) {
    let (all, width, height) = (layers::modelled(planes), planes.width(), planes.height());
    let Some((count, layer_count)) = layers::count(planes) else { return };
    let (mut grid, level) = (Grid::new(width, height, count, layer_count), imgz_simd::level());
    let mut models: Vec<_> =
        (0..count).map(|index| Model::new(&grid, index, width * height * layer_count)).collect();
    let columns = grid.columns;
    // The stripes before this one, a bit each.
    let before = |stripe: usize| ((1u32 << stripe.min(LANES)) - 1) as u16;
    for layer in 0..layer_count {
        let (frame, first) = (layer * count / all, layer * count % all);
        grid.begin_layer(layer);
        for (model, component) in models.iter_mut().zip(&planes.components()[first..]) {
            model.begin_layer(&grid, component.max.into());
        }
        for round in 0..height + width.div_ceil(columns) {
            if imgz_jobs::is_cancelled() {
                return;
            }
            dispatch!(level, simd => grid.begin_round(simd, round));
            let in_rows = before(round + 1) & !before((round + 1).saturating_sub(height));
            for column in 0..columns {
                if coder.is_overrun() {
                    return;
                }
                let beyond = !before((width - column).div_ceil(columns));
                let reach = Reach { inside: in_rows & !beyond, beyond };
                let place = |lane: usize| (round - lane) * width + lane * columns + column;
                dispatch!(level, simd => grid.begin_column(simd, column));
                for (index, model) in (first..).zip(&mut models) {
                    let (plane, mut values) = (planes.plane_mut(frame, index), [0; LANES]);
                    if C::ENCODES {
                        lanes(reach.inside)
                            .for_each(|lane| values[lane] = plane[place(lane)].into());
                    }
                    let found = model.code(coder, &mut grid, (column, reach), &values);
                    if !C::ENCODES {
                        lanes(reach.inside)
                            .for_each(|lane| plane[place(lane)] = found[lane] as u16);
                    }
                }
                dispatch!(level, simd => grid.end_column(simd, column));
            }
        }
    }
}
