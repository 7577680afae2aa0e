//! The encoder's fit of a role's predictors, to blocks sampled from its planes.
//!
//! It alternates, as k-means does: each block goes to the class that predicts it best, and each
//! class is refitted to its blocks. Every round looks at new blocks.

use imgz_planes::Planes;
use imgz_predict::lanes::{Batch, LeastSquares};
use imgz_simd::vector::{f32x8, prelude::*, u16x8};
use imgz_simd::{Simd, dispatch};

use crate::echo;
use crate::model::{self, Echo, MAX_WEIGHT, Model, ROLES, Source, Tap, UNIT_WEIGHT};
use crate::params::Effort;

/// A sampled block is sheared like a coded one: eight rows of eight, each two columns to the left
/// of the one above. With its taps it needs this many columns and rows around its first sample.
const LEFT: usize = 14 + 4;
const RIGHT: usize = 8 + 5;
const UP: usize = 4;
const DOWN: usize = 8;

#[derive(Debug, Default)]
pub struct Fitter {
    sums: Vec<LeastSquares>,
    /// The block in hand: each free weight's sample less its plane's western one, then the same
    /// for the sample to predict.
    variables: Vec<Batch>,
}

/// Draws blocks from the planes of one role, evenly and the same way every time.
struct Sampler<'a> {
    planes: &'a Planes,
    members: Vec<usize>,
    /// For each source its distance, and the places of its free weights.
    places: Vec<(usize, Vec<Tap>)>,
    drawn: u32,
}

impl<'a> Sampler<'a> {
    fn plane(&self, plane: usize) -> &'a [u16] {
        let count = self.planes.components().len();
        self.planes.plane(plane / count, plane % count)
    }

    /// The next block's plane and first sample, from a sequence of low discrepancy.
    fn draw(&mut self) -> (usize, usize) {
        self.drawn += 1;
        let scaled = |step: u32, len: usize| {
            ((u64::from(self.drawn.wrapping_mul(step)) * len as u64) >> 32) as usize
        };
        let x = LEFT + scaled(0xd1b5_4a32, self.planes.width() - LEFT - RIGHT + 1);
        let y = UP + scaled(0xabc9_8388, self.planes.height() - UP - DOWN + 1);
        (self.members[scaled(0x8cb9_2ba7, self.members.len())], y * self.planes.width() + x)
    }

    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, plane: &[u16], at: usize, (dx, dy): Tap) -> [f32x8<S>; 8] {
        let width = self.planes.width();
        let plane = &plane[at.wrapping_add_signed(dy * width as isize + dx)..];
        let mut rows = [f32x8::splat(simd, 0.0); 8];
        for (down, row) in rows.iter_mut().enumerate() {
            let samples = u16x8::from_slice(simd, &plane[down * (width - 2)..][..8]);
            let samples: imgz_simd::vector::i32x8<S> = samples.combine(samples).widen().0.bitcast();
            *row = f32x8::float_from(samples);
        }
        rows
    }

    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, (plane, at): (usize, usize), variables: &mut [Batch]) {
        let Some((target, variables)) = variables.split_last_mut() else { return };
        let (mut variables, mut target) = (variables.iter_mut(), Some((&(0, 0), target)));
        for (distance, places) in &self.places {
            let plane = self.plane(plane - distance);
            let west = self.read(simd, plane, at, (-1, 0));
            for (&place, variable) in places.iter().zip(&mut variables).chain(target.take()) {
                for (down, row) in self.read(simd, plane, at, place).into_iter().enumerate() {
                    (row - west[down]).store_slice(&mut variable[down * 8..][..8]);
                }
            }
        }
    }

    /// How much a block changes along its rows and down its columns.
    #[inline(always)]
    fn activity<S: Simd>(&self, simd: S, (plane, at): (usize, usize)) -> [f32; 2] {
        let plane = self.plane(plane);
        let here = self.read(simd, plane, at, (0, 0));
        let mut sums = [0.0; 2];
        for (sum, tap) in sums.iter_mut().zip([(-1, 0), (0, -1)]) {
            let mut differences = self.read(simd, plane, at, tap);
            for (difference, here) in differences.iter_mut().zip(here) {
                *difference -= here;
            }
            *sum = total_size(differences);
        }
        sums
    }
}

/// The sum of magnitudes, in an order that does not depend on the CPU.
#[inline(always)]
fn total_size<S: Simd>([a, b, c, d, e, f, g, h]: [f32x8<S>; 8]) -> f32 {
    let sums =
        ((a.abs() + b.abs()) + (c.abs() + d.abs())) + ((e.abs() + f.abs()) + (g.abs() + h.abs()));
    let [a, b, c, d, e, f, g, h] = sums.to_array();
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[inline(always)]
fn errors<S: Simd>(simd: S, variables: &[Batch], weights: &[f32]) -> [f32x8<S>; 8] {
    let mut errors = [f32x8::splat(simd, 0.0); 8];
    for (variable, &weight) in variables.iter().zip(weights.iter().chain(&[-1.0])) {
        for (error, row) in errors.iter_mut().zip(variable.as_chunks::<8>().0) {
            *error += f32x8::from_slice(simd, row) * weight;
        }
    }
    errors
}

/// First classes for some blocks: they are halved again and again, by activity and by direction in
/// turn.
fn first_classes(
    blocks: &mut [(usize, [f32; 2])],
    classes: std::ops::Range<usize>,
    depth: usize,
    out: &mut [usize],
) {
    if classes.len() == 1 {
        return blocks.iter().for_each(|&(index, _)| out[index] = classes.start);
    }
    let key = |[across, down]: [f32; 2]| match depth % 2 {
        0 => across + down,
        _ => (across + 1.0) / (down + 1.0),
    };
    blocks.sort_by(|a, b| key(a.1).total_cmp(&key(b.1)));
    let middle = classes.start + classes.len() / 2;
    let (low, high) = blocks.split_at_mut(blocks.len() * (classes.len() / 2) / classes.len());
    first_classes(low, classes.start..middle, depth + 1, out);
    first_classes(high, middle..classes.end, depth + 1, out);
}

/// A fair predictor for any image, and the start of every fit: a blend of west and north, which
/// follows the same blend's error in the nearest component.
fn starting_weights(places: &[(usize, Vec<Tap>)], follows_component: bool) -> Vec<f32> {
    let weight = |source: usize, place: Tap| {
        let blend = match place {
            (0, -1) => 0.625,
            (-1, -1) => -0.375,
            (0, 0) => -1.0,
            _ => 0.0,
        };
        match source {
            0 => blend,
            1 if follows_component => -0.875 * blend,
            _ => 0.0,
        }
    };
    let sources = places.iter().enumerate();
    sources
        .flat_map(|(source, (_, places))| places.iter().map(move |&place| weight(source, place)))
        .collect()
}

impl Fitter {
    /// The model for the planes that have this role.
    pub fn fit(&mut self, planes: &Planes, role: usize, effort: &Effort) -> Model {
        let all = 0..planes.frames() * planes.components().len();
        let members: Vec<usize> = all.filter(|&plane| model::role(planes, plane) == role).collect();
        let len = members.len() * planes.width() * planes.height();
        let mut model = outline(planes, role, len, effort);
        if role == ROLES - 1 {
            // Noise is best left alone, but where it stops it is flat.
            model.classes = vec![None, Some(vec![0; model.free_weight_count()])];
            return model;
        }

        let places = |source: &Source| {
            (source.distance, source.free_weights().map(|at| source.place(at)).collect())
        };
        let places: Vec<_> = model.sources.iter().map(places).collect();
        let start = starting_weights(
            &places,
            model.sources.get(1).is_some_and(|source| source.distance == 1),
        );
        // A class needs some samples for each weight to pay for itself, and more to be worth the time.
        let enough = match (effort.is_thorough, planes.components().len()) {
            (true, _) => 400,
            (false, 1) => 600,
            (false, _) if len < 1 << 15 => 1700,
            (false, _) => 900,
        };
        // One model serves a whole stack, and must do as well as one for each frame would.
        let more = usize::from(members.len() > 2 && !effort.is_thorough);
        let classes = (len / (start.len() * enough)).clamp(1, effort.classes << more);
        let rounds = (effort.rounds + more).min(classes + 1 + usize::from(effort.is_thorough));
        let mut weights = vec![start; classes];
        if planes.width() >= LEFT + RIGHT && planes.height() >= UP + DOWN {
            let mut sampler = Sampler { planes, members, places, drawn: 0 };
            // Small tiles need a larger share of their blocks, and very large ones gain no more.
            let blocks = (len.isqrt() * 10 / effort.fit_thinning).max(4 * classes);
            dispatch!(imgz_simd::level(), simd => self.refine(simd, &mut sampler, blocks, rounds, &mut weights));
        } else {
            weights.truncate(1);
        }

        model.coarseness = 15u32.saturating_sub((len / classes).ilog2()).div_ceil(2).min(3);
        let unit = 1 << model.coarseness;
        let quantise = |weight: f32| {
            let steps = (weight * (UNIT_WEIGHT / unit) as f32).round() as i32;
            steps.clamp(-MAX_WEIGHT / unit, MAX_WEIGHT / unit) * unit
        };
        model.classes = weights
            .into_iter()
            .map(|class| Some(class.into_iter().map(quantise).collect()))
            .collect();
        model.classes.dedup();
        model
    }

    #[inline(always)]
    fn refine<S: Simd>(
        &mut self,
        simd: S,
        sampler: &mut Sampler<'_>,
        count: usize,
        rounds: usize,
        weights: &mut [Vec<f32>],
    ) {
        let variables = weights[0].len() + 1;
        self.variables.resize(variables, [0.0; 64]);
        self.sums.resize_with(weights.len(), LeastSquares::default);
        self.sums.iter_mut().for_each(|sums| sums.reset(variables));
        for round in 0..rounds {
            // Flat blocks teach nothing, so others are drawn in their place.
            let (mut blocks, mut activities) = (Vec::new(), Vec::new());
            for _ in 0..4 * count {
                let block = sampler.draw();
                let activity = sampler.activity(simd, block);
                if activity != [0.0; 2] {
                    activities.push((blocks.len(), activity));
                    blocks.push(block);
                }
                if blocks.len() == count {
                    break;
                }
            }
            let mut first = vec![0; blocks.len()];
            if round == 0 {
                first_classes(&mut activities, 0..weights.len(), 0, &mut first);
            }
            for (block, first) in blocks.into_iter().zip(first) {
                sampler.gather(simd, block, &mut self.variables);
                let (mut class, mut size, mut best) =
                    (first, f32::INFINITY, [f32x8::splat(simd, 0.0); 8]);
                for candidate in if round == 0 { first..first + 1 } else { 0..weights.len() } {
                    let errors = errors(simd, &self.variables, &weights[candidate]);
                    if total_size(errors) < size {
                        (class, size, best) = (candidate, total_size(errors), errors);
                    }
                }
                // What a sample costs grows with its error's size against the errors around it.
                let mean = size / 64.0;
                let mut importance = [0.0; 64];
                for (importance, error) in importance.as_chunks_mut::<8>().0.iter_mut().zip(best) {
                    let spread = (error.abs() + (mean + 0.6)) * (mean + 0.2);
                    (f32x8::splat(simd, 1.0) / spread).store_slice(importance);
                }
                self.sums[class].add(simd, &self.variables, &importance);
            }
            for (sums, weights) in self.sums.iter_mut().zip(weights.iter_mut()) {
                sums.solve(weights, 4.0);
                sums.fade(if round == 0 { 0.1 } else { 0.6 });
            }
        }
    }
}

/// A model without its weights. Small tiles get fewer taps and tables, which they could not pay for.
fn outline(planes: &Planes, role: usize, len: usize, effort: &Effort) -> Model {
    let size = len.ilog2() as usize;
    let mut model = Model::new(planes, role);
    // A single component has the time that colour spends on its references.
    let own_taps = effort.own_taps[usize::from(planes.components().len() > 1)];
    for source in &mut model.sources {
        source.tap_count = match source.distance {
            0 if role == ROLES - 1 => 2,
            0 => own_taps.min(size.saturating_sub(8).max(3)),
            _ => effort.reference_taps.min(size.saturating_sub(9).max(2)),
        };
    }
    // Hints gain most against a base. The first of several components seldom echoes, so only the
    // higher efforts spend time on it.
    let is_hinted = match model.echo_distance {
        Some(_) => size > 12,
        None => size > 14 && (planes.components().len() == 1 || effort.is_thorough),
    };
    model.echo = match role {
        _ if role == ROLES - 1 || size < 12 => Echo::Ignored,
        _ if echo::are_worth_coding(planes, role % 4, model.echo_distance) => Echo::Coded,
        _ if is_hinted => Echo::Hinted,
        _ => Echo::Ignored,
    };
    // Hints multiply the tables, which then outgrow the fastest cache.
    model.octave_bits = u32::from(match model.echo {
        Echo::Ignored => size > 13,
        Echo::Hinted => effort.is_thorough && size > 16,
        Echo::Coded => false,
    });
    model
}
