//! Decoding: one pass over the bands.

use imgz_bits::{BitReader, BitsError, ByteReader};
use imgz_entropy::binary::{self, BitCoder};
use imgz_entropy::lanes::{DecodeTables, Decoder};
use imgz_planes::Planes;
use imgz_residual::lanes::sample;
use imgz_simd::{LANES, Lanes, Simd, dispatch, through_memory};

use crate::band::{BLOCK_STEPS, Band, Bands, LINE, step_count, window, window_mut};
use crate::classes::{Block, ClassCoder, GROUPS};
use crate::echo::Echo;
use crate::kernel::{Edge, Kernel, put_errors, put_samples};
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
            kernel.prepare(model, bands, &band, plane, planes.components()[component].max);
            classes.code(&mut side, &band, &mut map);
            model.code_scale(&mut side, None)?;
            bands.enter(plane);
            let (samples, errors) = (bands.samples.lines(), bands.errors.lines());
            let mut work = Work {
                kernel,
                map: &map,
                samples,
                errors,
                decoder: &mut decoder,
                tables: &tables[role],
            };
            dispatch!(level, simd => work.band(simd, &band));
            bands.leave(plane);
            let (lines, target) =
                (bands.samples.steps(kernel.own.start), planes.plane_mut(frame, component));
            dispatch!(level, simd => rows.store(simd, &band, lines, kernel.middle, target));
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

/// What a step sets aside for later.
#[derive(Default)]
#[repr(align(64))]
struct Pending {
    ahead: [i32; LANES],
    prediction: [i32; LANES],
    shift: [i32; LANES],
}

struct Work<'a, 'b> {
    kernel: &'a mut Kernel,
    map: &'a [Block],
    samples: &'a mut [[i32; LINE]],
    errors: &'a mut [[i32; LINE]],
    decoder: &'a mut Decoder<'b>,
    tables: &'a DecodeTables,
}

impl Work<'_, '_> {
    #[inline(always)]
    fn band<S: Simd>(&mut self, simd: S, band: &Band) {
        let mut pending = Pending::default();
        self.kernel.enter_step(self.map, 0);
        self.kernel.predict_ahead(simd, self.samples, 0).store(&mut pending.ahead);
        for step in 0..band.steps() {
            match band.is_full(step) {
                true => self.step(simd, step, &mut pending, None),
                false => self.step(simd, step, &mut pending, Some(Edge::new(simd, band, step))),
            }
        }
    }

    /// Each step waits for the one before, so work that does not is placed where the waits are:
    /// the next step's far taps before the table look-up, and the refill after the stores.
    #[inline(always)]
    fn step<S: Simd>(
        &mut self,
        simd: S,
        step: usize,
        pending: &mut Pending,
        edge: Option<Edge<S>>,
    ) {
        let Self { kernel, map, samples, errors, decoder, tables } = self;
        let at = kernel.own.start + step;
        let prediction =
            kernel.predict(simd, window(samples, at), Lanes::load(simd, &pending.ahead));
        prediction.store(&mut pending.prediction);
        let hint = kernel.hint(simd, samples, step, prediction);
        let (table, shift) = kernel.context(simd, errors, step, hint);
        match edge {
            Some(edge) => shift & edge.inside.to_lanes(),
            None => shift,
        }
        .store(&mut pending.shift);
        decoder.aim(simd, tables, table, edge.map(|edge| edge.inside));

        kernel.enter_step(map, step + 1);
        kernel.predict_ahead(simd, samples, step + 1).store(&mut pending.ahead);
        through_memory(pending);

        let (shift, has_echoes) = (Lanes::load(simd, &pending.shift), kernel.echo == Echo::Coded);
        let (number, states) = decoder.decode(simd, tables, shift, has_echoes.then_some(2));
        let prediction = Lanes::load(simd, &pending.prediction);
        let decoded = match has_echoes {
            true => {
                let other = sample(number - (number.same(2) << shift), prediction);
                kernel.neighbours(simd, samples, step).sample(number, other)
            }
            false => sample(number, prediction),
        };
        put_samples(simd, window_mut(samples, at), decoded, edge);
        put_errors(simd, window_mut(errors, at), decoded, prediction, edge);
        decoder.refill(simd, states);
    }
}
