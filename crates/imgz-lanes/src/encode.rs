//! Encoding: models every band into tokens, fits the tables, and codes the tokens backwards.

use imgz_bits::{BitWriter, write_varint};
use imgz_entropy::binary;
use imgz_entropy::lanes::{Encoder, Histogram, Tokens};
use imgz_planes::Planes;
use imgz_residual::lanes::rank;
use imgz_simd::{LANES, Lanes, Simd, dispatch};

use crate::band::{BLOCK_STEPS, Band, Bands, Site, step_count};
use crate::choose::choose;
use crate::classes::{ClassCoder, GROUPS};
use crate::echo::{Echo, Neighbours};
use crate::fit::Fitter;
use crate::fit_scale::ScaleFitter;
use crate::kernel::{Edge, HERE, Kernel, each_step, put_errors, put_samples};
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
            kernel.prepare(model, &band, components[component].max);
            let source = &planes.plane(frame, component)[band.range()];
            let plane = &mut bands.enter(plane, model);
            dispatch!(level, simd => rows.load(simd, &band, source, kernel.middle, plane.steps()));
            dispatch!(level, simd => each_step!(simd, &band, plane, block => (), |step, site, edge| complete_cells(simd, site, step, edge)));
            dispatch!(level, simd => choose(simd, kernel, &band, plane, effort.choice_thinning, &mut map));
            classes.code(&mut side_coder, &band, &mut map);
            dispatch!(level, simd => each_step!(simd, &band, plane, block => kernel.enter_block(&map, block), |step, site, edge| {
                encode_step(simd, kernel, (encoder, &mut tokens[step]), site, step, edge)
            }));
            let weights = dispatch!(level, simd => scale.observe(simd, &band, plane));
            model.code_scale(&mut side_coder, weights).expect(IN_RANGE);
            tokens.iter().step_by(thinning).for_each(|tokens| histogram.count(tokens));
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

/// Given the odd steps' cells inside the image, makes a step's cells just as the decoder will have
/// them.
#[inline(always)]
fn complete_cells<S: Simd>(simd: S, site: &mut Site<'_>, step: usize, edge: Option<Edge<S>>) {
    let pairs = Lanes::load(simd, &site.samples.window(step | 1)[HERE..]);
    match (step % 2, edge) {
        (0, _) => put_samples(simd, &mut site.samples, step, pairs, edge),
        (_, Some(_)) => put_samples(simd, &mut site.samples, step, pairs >> 16, edge),
        (_, None) => site.samples.hand_down(step),
    }
}

#[inline(always)]
fn encode_step<S: Simd>(
    simd: S,
    kernel: &Kernel,
    (encoder, tokens): (&mut Encoder, &mut Tokens),
    site: &mut Site<'_>,
    step: usize,
    edge: Option<Edge<S>>,
) {
    let prediction = kernel.predict(simd, site, step);
    let (table, mut shift) = kernel.context(simd, site, step, prediction);
    let actual = Lanes::load(simd, &site.samples.window(step)[HERE..]) >> 16;
    put_errors(simd, &mut site.errors, step, (actual, prediction), edge);
    let mut number = rank(actual, prediction);
    if kernel.echo == Echo::Coded {
        (number, shift) = Neighbours::new(simd, site, step).number(actual, number, shift);
    }
    encoder.tokenise(number, (table, shift), edge.map(|edge| edge.inside), tokens);
}
