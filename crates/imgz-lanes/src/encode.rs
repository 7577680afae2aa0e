//! Encoding: models every band into tokens, fits the tables, and codes the tokens backwards.

use imgz_bits::{BitWriter, write_varint};
use imgz_entropy::binary;
use imgz_entropy::lanes::{EncodeTables, Encoder, Histogram, token};
use imgz_planes::Planes;
use imgz_residual::lanes::rank;
use imgz_simd::{LANES, Lanes, Simd, dispatch};

use crate::band::{BLOCK_STEPS, Band, Bands, LINE, step_count};
use crate::choose::choose;
use crate::classes::{Block, ClassCoder, GROUPS};
use crate::fit::Fitter;
use crate::fit_scale::ScaleFitter;
use crate::kernel::{Kernel, edge};
use crate::model::{self, Model, ROLES};
use crate::{Params, skew};

const IN_RANGE: &str = "the fits keep every weight in range";

#[derive(Default)]
pub struct Scratch {
    bands: Bands,
    kernel: Kernel,
    fitter: Fitter,
    tokens: Vec<[i32; LANES]>,
    encoder: Encoder,
}

struct Role {
    model: Model,
    classes: ClassCoder,
    scale: ScaleFitter,
    histogram: Histogram,
}

pub fn encode(planes: &Planes, params: &Params, scratch: &mut Scratch, out: &mut Vec<u8>) {
    let Scratch { bands, kernel, fitter, tokens, encoder } = scratch;
    let (width, height, components) = (planes.width(), planes.height(), planes.components());
    let cast = model::cast(planes);
    let mut side = Vec::new();
    let mut side_coder = binary::Encoder::new(&mut side);
    let mut roles: Vec<Role> = Vec::with_capacity(ROLES);
    for &role in &cast.roles {
        let mut model = fitter.fit(planes, role, params);
        model.code(&mut side_coder, &[]).expect(IN_RANGE);
        let (classes, scale) = (ClassCoder::new(model.classes.len()), ScaleFitter::new(&model));
        roles.push(Role { model, classes, scale, histogram: Histogram::default() });
    }

    let (level, steps) = (imgz_simd::level(), step_count(width));
    let len = height.div_ceil(LANES) * cast.planes.len() * steps;
    if tokens.len() < len {
        *tokens = vec![[0; LANES]; len];
    }
    // Thin counts would make poor tables for a small tile.
    let thinning = params.count_thinning.min(width * height / (1 << 16)) | 1;
    bands.reset(width, cast.planes.len(), cast.reach);
    let mut map = vec![[0; GROUPS]; steps / BLOCK_STEPS];
    let mut runs = tokens[..len].chunks_exact_mut(steps);
    for band in Band::all(width, height) {
        for ((plane, &role), tokens) in cast.planes.iter().enumerate().zip(&mut runs) {
            let Role { model, classes, scale, histogram } = &mut roles[role];
            let (frame, component) = (plane / components.len(), plane % components.len());
            kernel.prepare(model, bands, &band, plane, components[component].max);
            dispatch!(level, simd => {
                bands.enter(plane);
                load(simd, kernel, &band, planes.plane(frame, component), bands);
            });
            dispatch!(level, simd => choose(simd, kernel, &band, &bands.samples, params.choice_thinning, &mut map));
            classes.code(&mut side_coder, &band, &mut map);
            dispatch!(level, simd => rank_samples(simd, kernel, &band, &map, bands, tokens));
            let weights = dispatch!(level, simd => scale.observe(simd, kernel, &band, &bands.errors, params.fit_thinning / crate::tune("sthin", 4.0) as usize));
            model.code_scale(&mut side_coder, weights.as_deref()).expect(IN_RANGE);
            kernel.set_scale_weights(model);
            dispatch!(level, simd => {
                add_contexts(simd, kernel, &band, bands, tokens);
                for tokens in tokens.iter().step_by(thinning) {
                    histogram.count(Lanes::load(simd, tokens));
                }
                bands.leave(plane);
            });
        }
    }
    side_coder.finish();
    write_varint(out, side.len() as u64);
    out.extend_from_slice(&side);
    if crate::tune("v", 0.0) > 0.0 {
        eprintln!(
            "side {} {:?}",
            side.len(),
            roles.iter().map(|r| &r.model.scale_weights).collect::<Vec<_>>()
        );
    }

    let mut bits = BitWriter::new(out);
    let tables: Vec<EncodeTables> =
        roles.iter().map(|role| role.histogram.write_tables(thinning as u32, &mut bits)).collect();
    bits.finish();
    for (run, tokens) in tokens[..len].chunks_exact(steps).enumerate().rev() {
        let tables = &tables[cast.planes[run % cast.planes.len()]];
        dispatch!(level, simd => encoder.encode(simd, tokens, tables));
    }
    encoder.finish(out);
}

/// Puts a band of a plane into its cells, just as the decoder will have them.
#[inline(always)]
fn load<S: Simd>(simd: S, kernel: &Kernel, band: &Band, plane: &[u16], bands: &mut Bands) {
    skew::load(simd, band, plane, kernel.middle, &mut bands.samples.window_mut(0)[kernel.own..]);
    for step in (0..band.steps()).step_by(2) {
        let pairs = Lanes::load(simd, &bands.samples.window(step)[kernel.own + LINE..]);
        kernel.put_samples(
            simd,
            bands.samples.window_mut(step),
            pairs << 16 >> 16,
            edge(simd, band, step),
        );
        // The odd step's cells are right already, unless they touch a margin.
        if !(band.is_full(step) && band.is_full(step + 1)) {
            kernel.put_samples(
                simd,
                bands.samples.window_mut(step + 1),
                pairs >> 16,
                edge(simd, band, step + 1),
            );
        }
    }
}

/// Predicts every sample, notes its error, and leaves its rank and the prediction's doubt in
/// `tokens`.
#[inline(always)]
fn rank_samples<S: Simd>(
    simd: S,
    kernel: &mut Kernel,
    band: &Band,
    map: &[Block],
    bands: &mut Bands,
    tokens: &mut [[i32; LANES]],
) {
    for (step, tokens) in tokens.iter_mut().enumerate() {
        kernel.enter_step(map, step);
        let window = bands.samples.window(step);
        let (samples, prediction) =
            (Lanes::load(simd, &window[kernel.own..]) >> 16, kernel.predict(simd, window));
        kernel.put_errors(
            simd,
            bands.errors.window_mut(step),
            (samples, prediction),
            edge(simd, band, step),
        );
        (rank(samples, prediction) << 3 | kernel.doubt(prediction)).store(tokens);
    }
}

/// Completes the tokens that [`rank_samples`] began.
#[inline(always)]
fn add_contexts<S: Simd>(
    simd: S,
    kernel: &Kernel,
    band: &Band,
    bands: &Bands,
    tokens: &mut [[i32; LANES]],
) {
    for (step, tokens) in tokens.iter_mut().enumerate() {
        let begun = Lanes::load(simd, tokens);
        let (table, shift) = kernel.context(simd, bands.errors.window(step), begun & 7);
        let done = token(begun >> 3, table, shift);
        match edge(simd, band, step) {
            Some(edge) => done & edge.inside.to_lanes(),
            None => done,
        }
        .store(tokens);
    }
}
