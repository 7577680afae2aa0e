//! Decoding: one pass over the bands.

use imgz_bits::{BitReader, BitsError, ByteReader};
use imgz_entropy::binary::{self, BitCoder};
use imgz_entropy::lanes::{DecodeTables, Decoder, Source};
use imgz_planes::Planes;
use imgz_simd::{LANES, Lanes, Simd, dispatch, through_memory};

use crate::band::{BLOCK_STEPS, Band, Bands, Plane, Site, step_count};
use crate::classes::{Block, ClassCoder, GROUPS};
use crate::echo::Neighbours;
use crate::kernel::Kernel;
use crate::model::{self, Echo, Model};
use crate::skew;
use crate::step::{Edge, Recent, each_step};

#[derive(Default)]
pub struct Scratch {
    bands: Bands,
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
    let Scratch { bands, kernel, tables } = scratch;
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
    let mut source = Source::new(bits.finish()?)?;

    bands.reset(width, cast.planes.len(), cast.reach);
    let mut map = vec![[0; GROUPS]; step_count(width) / BLOCK_STEPS];
    for band in Band::all(width, height) {
        for (plane, &role) in cast.planes.iter().enumerate() {
            let (classes, model) = &mut roles[role];
            let (frame, component) = (plane / components, plane % components);
            kernel.prepare(model, planes.components()[component].max);
            classes.code(&mut side, &band, &mut map[..band.blocks()]);
            let plane = &mut bands.enter(plane, model, &band);
            dispatch!(level, simd => {
                let decoder = source.resume(simd, &tables[role]);
                decode_band(simd, (kernel, model), decoder, &band, plane, &map)
            })?;
            let target = planes.plane_mut(frame, component);
            dispatch!(level, simd => skew::store(simd, &band, plane.steps(), kernel.middle, target));
            if side.is_overrun() {
                return Err(BitsError::Truncated);
            }
        }
        planes.join(band.top..height.min(band.top + LANES), out);
    }
    side.finish()?;
    source.finish()
}

#[inline(always)]
fn decode_band<S: Simd>(
    simd: S,
    (kernel, model): (&mut Kernel, &Model),
    mut decoder: Decoder<'_, '_, S>,
    band: &Band,
    plane: &mut Plane<'_>,
    map: &[Block],
) -> Result<(), BitsError> {
    let site = plane.site(0);
    let mut recent = [Recent::samples(simd, &site, 0), Recent::first_means(simd, &site)];
    let mut far_sum;
    each_step!(simd, band, plane, block, site => {
        kernel.enter_block(simd, model, map, block);
        far_sum = kernel.far_sum(simd, site, 0, 0);
    }, |step, edge| decode_step(kernel, &mut decoder, (&mut recent, &mut far_sum), site, step, edge));
    decoder.pause()
}

#[inline(always)]
fn decode_step<S: Simd>(
    kernel: &Kernel,
    decoder: &mut Decoder<'_, '_, S>,
    (recent, far_sum): (&mut [Recent<S>; 2], &mut Lanes<S>),
    site: &mut Site<'_>,
    step: usize,
    edge: Option<Edge<S>>,
) {
    let [samples, means] = *recent;
    let prediction = kernel.predict(*far_sum, samples);
    let context = kernel.context(site, step, *recent, prediction);
    let (active, has_echoes) = (edge.map(|edge| edge.inside), kernel.echo == Echo::Coded);
    let mut slots = decoder.slots(context, active);
    // The look-ups must wait for this store, and the next step's sum fills the time.
    through_memory(&mut slots.0);
    *far_sum = kernel.far_sum(samples.west.0.simd, site, step, 1);
    let (mut rank, signal) = decoder.decode(&slots, context, active, has_echoes);
    let mut sample = prediction.sample(rank);
    if has_echoes {
        sample = Neighbours::new(site, step, samples).sample(signal, sample);
        rank = prediction.rank(sample);
    }
    recent[0].put_samples(site, step, sample, edge);
    recent[1].put_means(site, step, kernel.mean(rank, means), edge);
    decoder.refill();
}
