//! Decoding: one pass over the bands.

use imgz_bits::{BitReader, BitsError, ByteReader};
use imgz_entropy::binary::{self, BitCoder};
use imgz_entropy::lanes::{DecodeTables, Decoder};
use imgz_planes::Planes;
use imgz_residual::lanes::sample;
use imgz_simd::{LANES, Lanes, Simd, dispatch, through_memory};

use crate::band::{BLOCK_STEPS, Band, Bands, Site, step_count};
use crate::classes::{ClassCoder, GROUPS};
use crate::echo::{Echo, Neighbours};
use crate::kernel::{Edge, Kernel, each_step, put_errors, put_samples};
use crate::model::{self, Model};
use crate::skew::Rows;

#[derive(Default)]
pub struct Scratch {
    bands: Bands,
    rows: Rows,
    kernel: Kernel,
    tables: Vec<DecodeTables>,
}

/// Decodes into `planes`, which hold one band, and joins each band into `out`.
pub fn decode(
    coded: &[u8],
    planes: &mut Planes,
    scratch: &mut Scratch,
    out: &mut [u8],
) -> Result<(), BitsError> {
    let Scratch { bands, rows, kernel, tables } = scratch;
    let (width, height, components) = (planes.width(), planes.height(), planes.components().len());
    let (level, cast) = (imgz_simd::level(), model::cast(planes));
    let mut coded = ByteReader::new(coded);
    let mut side = binary::Decoder::new(coded.sized_bytes()?);
    let mut bits = BitReader::new(coded.rest());
    tables.resize_with(tables.len().max(cast.roles.len()), DecodeTables::default);
    let mut roles = Vec::with_capacity(cast.roles.len());
    for (&role, tables) in cast.roles.iter().zip(tables.iter_mut()) {
        let mut model = Model::new(planes, role);
        model.code(&mut side)?;
        dispatch!(level, simd => tables.read(simd, &mut bits))?;
        roles.push((ClassCoder::new(model.classes.len()), model));
    }
    let mut decoder = Decoder::new(bits.finish()?)?;

    bands.reset(width, cast.planes.len(), cast.reach);
    rows.reset(step_count(width));
    let mut map = vec![[0; GROUPS]; step_count(width) / BLOCK_STEPS];
    for band in Band::all(width, height) {
        for (plane, &role) in cast.planes.iter().enumerate() {
            let (classes, model) = &mut roles[role];
            let (frame, component) = (plane / components, plane % components);
            kernel.prepare(model, &band, planes.components()[component].max);
            classes.code(&mut side, &band, &mut map);
            model.code_scale(&mut side, None)?;
            let (mut plane, tables) = (bands.enter(plane, model), &tables[role]);
            dispatch!(level, simd => each_step!(simd, &band, plane, block => kernel.enter_block(&map, block), |step, site, edge| {
                decode_step(simd, kernel, (&mut decoder, tables), site, step, edge)
            }));
            let target = planes.plane_mut(frame, component);
            dispatch!(level, simd => rows.store(simd, &band, plane.steps(), kernel.middle, target));
            decoder.check()?;
            if side.is_overrun() {
                return Err(BitsError::Truncated);
            }
        }
        planes.join(band.top..height.min(band.top + LANES), out);
    }
    side.finish()?;
    decoder.finish()
}

#[inline(always)]
fn decode_step<S: Simd>(
    simd: S,
    kernel: &Kernel,
    (decoder, tables): (&mut Decoder<'_>, &DecodeTables),
    site: &mut Site<'_>,
    step: usize,
    edge: Option<Edge<S>>,
) {
    let prediction = kernel.predict(simd, site, step);
    let mut kept = prediction.to_array();
    through_memory(&mut kept);
    let context = kernel.context(simd, site, step, prediction);
    let (active, has_echoes) = (edge.map(|edge| edge.inside), kernel.echo == Echo::Coded);
    let (number, states) = decoder.decode(simd, tables, context, active, has_echoes.then_some(2));
    let prediction = Lanes::load(simd, &kept);
    let decoded = match has_echoes {
        true => Neighbours::new(simd, site, step)
            .sample(number, sample(number - (number.same(2) << context.1), prediction)),
        false => sample(number, prediction),
    };
    put_samples(simd, &mut site.samples, step, decoded, edge);
    put_errors(simd, &mut site.errors, step, (decoded, prediction), edge);
    // The next step must wait for those stores, and this fills the time.
    decoder.refill(simd, states);
}
