//! Encoding: models every band into tokens, fits the tables, and codes the tokens backwards.

use imgz_bits::{BitWriter, write_varint};
use imgz_entropy::binary;
use imgz_entropy::lanes::{EncodeTables, Encoder, Tokens};
use imgz_planes::Planes;
use imgz_simd::{Simd, Words, dispatch};

use crate::band::{BLOCK_STEPS, Band, Bands, HERE, Plane, Site, step_count, window};
use crate::choose::Chooser;
use crate::classes::{Block, ClassCoder, GROUPS};
use crate::echo::Neighbours;
use crate::fit::Fitter;
use crate::kernel::Kernel;
use crate::model::{self, Echo, Model};
use crate::params::Effort;
use crate::skew;
use crate::step::{Edge, Recent, each_step};

#[derive(Default)]
pub struct Scratch {
    bands: Bands,
    kernel: Kernel,
    fitter: Fitter,
    tokens: Vec<Tokens>,
    tables: Vec<EncodeTables>,
    chooser: Chooser,
    encoder: Encoder,
}

pub fn encode(planes: &Planes, effort: &Effort, scratch: &mut Scratch, out: &mut Vec<u8>) {
    let Scratch { bands, kernel, fitter, tokens, tables, chooser, encoder } = scratch;
    let (width, height, components) = (planes.width(), planes.height(), planes.components());
    let cast = model::cast(planes);
    let mut side = Vec::new();
    let mut side_coder = binary::Encoder::new(&mut side);
    tables.resize_with(tables.len().max(cast.roles.len()), EncodeTables::default);
    let tables = &mut tables[..cast.roles.len()];
    tables.iter_mut().for_each(EncodeTables::clear);
    let mut roles = Vec::with_capacity(cast.roles.len());
    for &role in &cast.roles {
        let mut model = fitter.fit(planes, role, effort);
        model.code(&mut side_coder).expect("the fit keeps every weight in range");
        roles.push((ClassCoder::new(model.classes.len()), model));
    }

    let level = imgz_simd::level();
    let len = Band::all(width, height).map(|band| band.steps()).sum::<usize>() * cast.planes.len();
    tokens.resize(tokens.len().max(len), Tokens::default());
    // Thin counts would make poor tables for a small tile.
    let least = if effort.is_thorough || width * height < 1 << 13 {
        1
    } else if components.len() == 1 {
        3
    } else {
        5
    };
    let thinning = effort.count_thinning.min(width * height / (1 << 16)).max(least) | 1;
    bands.reset(width, cast.planes.len(), cast.reach);
    let mut map = vec![[0; GROUPS]; step_count(width) / BLOCK_STEPS];
    let mut rest = &mut tokens[..len];
    for band in Band::all(width, height) {
        let map = &mut map[..band.blocks()];
        for (plane, &role) in cast.planes.iter().enumerate() {
            let (classes, model) = &mut roles[role];
            let (frame, component) = (plane / components.len(), plane % components.len());
            let tokens = rest.split_off_mut(..band.steps()).expect("all steps were counted");
            kernel.prepare(model, components[component].max);
            let (source, plane) =
                (planes.plane(frame, component), &mut bands.enter(plane, model, &band));
            dispatch!(level, simd => skew::load(simd, &band, source, kernel.middle, plane.steps()));
            dispatch!(level, simd => complete_cells(simd, &band, plane));
            dispatch!(level, simd => chooser.choose(simd, model, &band, plane, effort.choice_thinning, map));
            classes.code(&mut side_coder, &band, map);
            dispatch!(level, simd => model_band(simd, (kernel, model), (encoder, tokens), &band, plane, map));
            tokens.iter().step_by(thinning).for_each(|tokens| tables[role].count(tokens));
        }
    }
    side_coder.finish();
    write_varint(out, side.len() as u64);
    out.extend_from_slice(&side);

    let mut bits = BitWriter::new(out);
    for tables in tables.iter_mut() {
        dispatch!(level, _ => tables.write(thinning as u32, &mut bits));
    }
    bits.finish();
    let mut rest = &tokens[..len];
    for band in Band::all(width, height).rev() {
        for &role in cast.planes.iter().rev() {
            let tokens;
            (rest, tokens) = rest.split_at(rest.len() - band.steps());
            dispatch!(level, simd => encoder.encode(simd, tokens, &tables[role]));
        }
    }
    encoder.finish(out);
}

/// Given the samples inside the image, makes all cells just as the decoder will have them.
#[inline(always)]
fn complete_cells<S: Simd>(simd: S, band: &Band, plane: &mut Plane<'_>) {
    let mut recent = Recent::samples(simd, &plane.site(0), 0);
    each_step!(simd, band, plane, block, site => (), |step, edge| {
        let samples = Words::load(simd, &window(site.own, step)[HERE..]);
        recent.put_samples(site, step, samples, edge)
    });
}

#[inline(always)]
fn model_band<S: Simd>(
    simd: S,
    (kernel, model): (&mut Kernel, &Model),
    (encoder, tokens): (&mut Encoder, &mut [Tokens]),
    band: &Band,
    plane: &mut Plane<'_>,
    map: &[Block],
) {
    let mut means = Recent::first_means(simd, &plane.site(0));
    each_step!(simd, band, plane, block, site => kernel.enter_block(simd, model, map, block), |step, edge| {
        model_step(kernel, (encoder, &mut tokens[step]), &mut means, site, step, edge)
    });
}

#[inline(always)]
fn model_step<S: Simd>(
    kernel: &Kernel,
    (encoder, tokens): (&mut Encoder, &mut Tokens),
    means: &mut Recent<S>,
    site: &mut Site<'_>,
    step: usize,
    edge: Option<Edge<S>>,
) {
    let simd = means.west.0.simd;
    let samples = Recent::samples(simd, site, step);
    let prediction = kernel.predict(kernel.far_sum(simd, site, step, 0), samples);
    let context = kernel.context(site, step, [samples, *means], prediction);
    let sample = Words::load(simd, &window(site.own, step)[HERE..]);
    let (rank, mut signal) = (prediction.rank(sample), None);
    if kernel.echo == Echo::Coded {
        signal = Some(Neighbours::new(site, step, samples).signal(sample));
    }
    means.put_means(site, step, kernel.mean(rank, *means), edge);
    encoder.tokenise((rank, signal), context, edge.map(|edge| edge.inside), tokens);
}
