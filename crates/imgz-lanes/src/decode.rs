//! Decoding: one pass over the bands.

use imgz_bits::{BitReader, BitsError, ByteReader};
use imgz_entropy::binary::{self, BitCoder};
use imgz_entropy::lanes::{DecodeTables, Decoder};
use imgz_planes::Planes;
use imgz_residual::lanes::sample;
use imgz_simd::{Simd, dispatch};

use crate::band::{BLOCK_STEPS, Band, Bands, step_count};
use crate::classes::{Block, ClassCoder, GROUPS};
use crate::kernel::{Kernel, edge};
use crate::model::{self, Model, ROLES};
use crate::skew;

#[derive(Default)]
pub struct Scratch {
    bands: Bands,
    kernel: Kernel,
    tables: [DecodeTables; ROLES],
}

pub fn decode(coded: &[u8], planes: &mut Planes, scratch: &mut Scratch) -> Result<(), BitsError> {
    let Scratch { bands, kernel, tables } = scratch;
    let (width, height, components) = (planes.width(), planes.height(), planes.components().len());
    let (level, cast) = (imgz_simd::level(), model::cast(planes));
    let mut coded = ByteReader::new(coded);
    let mut side = binary::Decoder::new(coded.sized_bytes()?);
    let mut bits = BitReader::new(coded.rest());
    let mut roles = Vec::with_capacity(ROLES);
    for (&role, tables) in cast.roles.iter().zip(tables.iter_mut()) {
        let mut model = Model::default();
        model.code(&mut side, &model::distances(planes, role))?;
        dispatch!(level, _ => tables.read(&mut bits))?;
        roles.push((ClassCoder::new(model.classes.len()), model));
    }
    let mut decoder = Decoder::new(bits.finish()?)?;

    bands.reset(width, cast.planes.len(), cast.reach);
    let mut map = vec![[0; GROUPS]; step_count(width) / BLOCK_STEPS];
    for band in Band::all(width, height) {
        for (plane, &role) in cast.planes.iter().enumerate() {
            let (classes, model) = &mut roles[role];
            let (frame, component) = (plane / components, plane % components);
            kernel.prepare(model, bands, &band, plane, planes.components()[component].max);
            classes.code(&mut side, &band, &mut map);
            model.code_scale(&mut side, None)?;
            kernel.set_scale_weights(model);
            bands.enter(plane);
            dispatch!(level, simd => decode_band(simd, kernel, &band, &map, bands, &mut decoder, &tables[role]));
            bands.leave(plane);
            let (cells, target) =
                (&bands.samples.window(0)[kernel.own..], planes.plane_mut(frame, component));
            dispatch!(level, simd => skew::store(simd, &band, cells, kernel.middle, target));
            decoder.check()?;
            if side.is_overrun() {
                return Err(BitsError::Truncated);
            }
        }
    }
    side.finish()?;
    decoder.finish()
}

#[inline(always)]
fn decode_band<S: Simd>(
    simd: S,
    kernel: &mut Kernel,
    band: &Band,
    map: &[Block],
    bands: &mut Bands,
    decoder: &mut Decoder<'_>,
    tables: &DecodeTables,
) {
    for step in 0..band.steps() {
        kernel.enter_step(map, step);
        let (samples, errors) = (bands.samples.window_mut(step), bands.errors.window_mut(step));
        let edge = edge(simd, band, step);
        let prediction = kernel.predict(simd, samples);
        let context = kernel.context(simd, errors, kernel.doubt(prediction));
        let ranks = decoder.decode(simd, tables, context, edge.map(|edge| edge.inside));
        // Only damage can take a sample out of range.
        let decoded = sample(ranks, prediction).clamp(kernel.lowest, kernel.highest);
        kernel.put_samples(simd, samples, decoded, edge);
        kernel.put_errors(simd, errors, (decoded, prediction), edge);
    }
}
