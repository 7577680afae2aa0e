//! Encoding: models every band into tokens, fits the tables, and codes the tokens backwards.

use imgz_bits::{BitWriter, write_varint};
use imgz_entropy::binary;
use imgz_entropy::lanes::{Encoder, Histogram, Tokens};
use imgz_planes::Planes;
use imgz_residual::lanes::rank;
use imgz_simd::{LANES, Lanes, Simd, dispatch};

use crate::band::{BLOCK_STEPS, Band, Bands, LINE, step_count, window, window_mut};
use crate::choose::choose;
use crate::classes::{Block, ClassCoder, GROUPS};
use crate::echo::Echo;
use crate::fit::Fitter;
use crate::fit_scale::ScaleFitter;
use crate::kernel::{Edge, HERE, Kernel, put_errors, put_samples};
use crate::model::{self, Model};
use crate::params::Effort;
use crate::skew::Rows;

const IN_RANGE: &str = "the fits keep every weight in range";

#[derive(Default)]
pub struct Scratch {
    bands: Bands,
    rows: Rows,
    kernel: Kernel,
    fitter: Fitter,
    tokens: Vec<Tokens>,
    encoder: Encoder,
}

struct Role {
    model: Model,
    classes: ClassCoder,
    scale: ScaleFitter,
    histogram: Histogram,
}

pub fn encode(planes: &Planes, effort: &Effort, scratch: &mut Scratch, out: &mut Vec<u8>) {
    let Scratch { bands, rows, kernel, fitter, tokens, encoder } = scratch;
    let (width, height, components) = (planes.width(), planes.height(), planes.components());
    let cast = model::cast(planes);
    let mut side = Vec::new();
    let mut side_coder = binary::Encoder::new(&mut side);
    let mut roles: Vec<Role> = Vec::with_capacity(cast.roles.len());
    for &role in &cast.roles {
        let mut model = fitter.fit(planes, role, effort);
        model.code(&mut side_coder).expect(IN_RANGE);
        let classes = ClassCoder::new(model.classes.len());
        roles.push(Role {
            model,
            classes,
            scale: ScaleFitter::new(),
            histogram: Histogram::default(),
        });
    }

    let (level, steps) = (imgz_simd::level(), step_count(width));
    let len = height.div_ceil(LANES) * cast.planes.len() * steps;
    if tokens.len() < len {
        *tokens = vec![[0; LANES]; len];
    }
    // Thin counts would make poor tables for a small tile.
    let thinning = effort.count_thinning.min(width * height / (1 << 16)) | 1;
    bands.reset(width, cast.planes.len(), cast.reach);
    rows.reset(steps);
    let mut map = vec![[0; GROUPS]; steps / BLOCK_STEPS];
    let mut runs = tokens[..len].chunks_exact_mut(steps);
    for band in Band::all(width, height) {
        for ((plane, &role), tokens) in cast.planes.iter().enumerate().zip(&mut runs) {
            let Role { model, classes, scale, histogram } = &mut roles[role];
            let (frame, component) = (plane / components.len(), plane % components.len());
            kernel.prepare(model, bands, &band, plane, components[component].max);
            bands.enter(plane);
            let (source, start) = (&planes.plane(frame, component)[band.range()], kernel.own.start);
            dispatch!(level, simd => rows.load(simd, &band, source, kernel.middle, bands.samples.steps(start)));
            let (samples, errors) = (bands.samples.lines(), bands.errors.lines());
            dispatch!(level, simd => complete_cells(simd, &band, &mut samples[start..]));
            dispatch!(level, simd => choose(simd, kernel, &band, samples, effort.choice_thinning, &mut map));
            classes.code(&mut side_coder, &band, &mut map);
            let mut work = Work { kernel, map: &map, samples, errors, encoder };
            dispatch!(level, simd => work.band(simd, &band, tokens));
            let weights = dispatch!(level, simd => scale.observe(simd, kernel, &band, errors));
            model.code_scale(&mut side_coder, weights).expect(IN_RANGE);
            tokens.iter().step_by(thinning).for_each(|tokens| histogram.count(tokens));
            bands.leave(plane);
        }
    }
    side_coder.finish();
    write_varint(out, side.len() as u64);
    out.extend_from_slice(&side);

    let mut bits = BitWriter::new(out);
    let tables: Vec<_> = roles
        .into_iter()
        .map(|role| role.histogram.write_tables(thinning as u32, &mut bits))
        .collect();
    bits.finish();
    for (run, tokens) in tokens[..len].chunks_exact(steps).enumerate().rev() {
        let tables = &tables[cast.planes[run % cast.planes.len()]];
        dispatch!(level, simd => encoder.encode(simd, tokens, tables));
    }
    encoder.finish(out);
}

/// Given the odd steps' cells inside the image, makes all cells just as the decoder will have them.
#[inline(always)]
fn complete_cells<S: Simd>(simd: S, band: &Band, samples: &mut [[i32; LINE]]) {
    for step in (0..band.steps()).step_by(2) {
        let pairs = Lanes::load(simd, &window(samples, step + 1)[HERE..]);
        if band.is_full(step) && band.is_full(step + 1) {
            put_samples(simd, window_mut(samples, step), pairs, None);
        } else {
            for (step, new) in [(step, pairs), (step + 1, pairs >> 16)] {
                put_samples(
                    simd,
                    window_mut(samples, step),
                    new,
                    Some(Edge::new(simd, band, step)),
                );
            }
        }
    }
}

struct Work<'a> {
    kernel: &'a mut Kernel,
    map: &'a [Block],
    samples: &'a [[i32; LINE]],
    errors: &'a mut [[i32; LINE]],
    encoder: &'a mut Encoder,
}

impl Work<'_> {
    #[inline(always)]
    fn band<S: Simd>(&mut self, simd: S, band: &Band, tokens: &mut [Tokens]) {
        for (step, tokens) in tokens.iter_mut().enumerate() {
            self.kernel.enter_step(self.map, step);
            match band.is_full(step) {
                true => self.step(simd, step, None, tokens),
                false => self.step(simd, step, Some(Edge::new(simd, band, step)), tokens),
            }
        }
    }

    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, step: usize, edge: Option<Edge<S>>, tokens: &mut Tokens) {
        let Self { kernel, samples, errors, encoder, .. } = self;
        let at = kernel.own.start + step;
        let own = window(samples, at);
        let prediction = kernel.predict(simd, own, kernel.predict_ahead(simd, samples, step));
        let actual = Lanes::load(simd, &own[HERE..]) >> 16;
        let (table, mut shift) =
            kernel.context(simd, errors, step, kernel.hint(simd, samples, step, prediction));
        put_errors(simd, window_mut(errors, at), actual, prediction, edge);
        let mut number = rank(actual, prediction);
        if kernel.echo == Echo::Coded {
            (number, shift) = kernel.neighbours(simd, samples, step).number(actual, number, shift);
        }
        encoder.tokenise(number, (table, shift), edge.map(|edge| edge.inside), tokens);
    }
}
