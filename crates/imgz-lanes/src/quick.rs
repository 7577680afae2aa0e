//! The quick form, for level 1: a fixed predictor for each plane, and Rice codes.
//!
//! Residuals are coded in the order of the rows, so the encoder needs no skew at all. The decoder
//! skews a band only to undo the prediction, one sample a row, in 16-bit lanes.

use imgz_bits::{BitsError, ByteReader};
use imgz_entropy::lanes::rice::{self, Block};
use imgz_planes::Planes;
use imgz_predict::lanes::Blend;
use imgz_simd::{LANES, Simd, Words, dispatch};

use crate::band::Band;
use crate::unpredict;

/// What a plane's samples are measured against before they are predicted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Base {
    None,
    Previous,
    BeforePrevious,
    MeanOfBoth,
}

impl Base {
    /// Each needs this many components before it at most: 0, 1, 2 and 2.
    fn all(component: usize) -> &'static [Self] {
        &[Self::None, Self::Previous, Self::BeforePrevious, Self::MeanOfBoth]
            [..[1, 2, 4][component.min(2)]]
    }

    /// How far back the two components lie whose mean is the base.
    fn distances(self) -> Option<[usize; 2]> {
        [None, Some([1, 1]), Some([2, 2]), Some([1, 2])][self as usize]
    }
}

/// The mean, rounded up, with its top bit flipped so that small differences from it do not wrap.
#[inline(always)]
fn base_of(a: u16, b: u16) -> u16 {
    ((a | b) - ((a ^ b) >> 1)) ^ 0x8000
}

#[derive(Debug, Default)]
pub struct Scratch {
    encoder: rice::Encoder,
    decoder: rice::Decoder,
    blocks: Vec<Block>,
    /// For the encoder, some rows less their base, after one sample and the row above. For the
    /// decoder, every plane's row above the band.
    rows: Vec<u16>,
}

impl Scratch {
    /// Takes a band of a plane less its base.
    #[inline(always)]
    fn take(
        &mut self,
        planes: &Planes,
        (frame, component): (usize, usize),
        base: Base,
        band: &Band,
    ) {
        let (width, range) = (band.width, band.range());
        self.rows.resize(1 + width + range.len().next_multiple_of(LANES), 0);
        let range = range.start.saturating_sub(width)..range.end;
        let (above, rows) = self.rows[1..].split_at_mut(if band.top == 0 { width } else { 0 });
        above.fill(if base == Base::None { 0 } else { 0x8000 });
        let own = &planes.plane(frame, component)[range.clone()];
        let Some(distances) = base.distances() else {
            return rows[..own.len()].copy_from_slice(own);
        };
        let [a, b] =
            distances.map(|distance| &planes.plane(frame, component - distance)[range.clone()]);
        for (((row, own), &a), &b) in rows.iter_mut().zip(own).zip(a).zip(b) {
            *row = own.wrapping_sub(base_of(a, b));
        }
    }

    /// Predicts the rows taken, and leaves their residuals in blocks.
    #[inline(always)]
    fn predict<S: Simd>(&mut self, simd: S, blend: Blend, band: &Band) {
        let (width, len) = (band.width, band.range().len());
        self.blocks.resize(len.div_ceil(LANES), [0; LANES]);
        let from = |start: usize| self.rows[start..].as_chunks::<LANES>().0;
        let near = from(width + 1).iter().zip(from(width)).zip(from(1).iter().zip(from(0)));
        for (block, ((own, west), (north, north_west))) in self.blocks.iter_mut().zip(near) {
            let (west, north) = (Words::load(simd, west), Words::load(simd, north));
            let error =
                Words::load(simd, own) - blend.predict(west, north, Words::load(simd, north_west));
            ((error + error) ^ (error >> 15)).store(block);
        }
        let residuals = self.blocks.as_flattened_mut();
        for start in (0..len).step_by(width) {
            let error = self.rows[1 + width + start].wrapping_sub(self.rows[1 + start]) as i16;
            residuals[start] = ((error << 1) ^ (error >> 15)) as u16;
        }
        residuals[len..].fill(0);
    }

    /// Leaves in blocks the bits in which the rows taken differ from those above. That is all that
    /// noise allows, and it finds where the noise stops.
    #[inline(always)]
    fn compare(&mut self, band: &Band) {
        let len = band.range().len();
        self.blocks.clear();
        self.blocks.resize(len.div_ceil(LANES), [0; LANES]);
        let pairs = self.rows[1..][..len].iter().zip(&self.rows[1 + band.width..]);
        self.blocks
            .as_flattened_mut()
            .iter_mut()
            .zip(pairs)
            .for_each(|(change, (above, own))| *change = above ^ own);
    }

    /// The cheapest base and blend for a component, judged by one row in 32.
    #[inline(always)]
    fn choose<S: Simd>(&mut self, simd: S, planes: &Planes, component: usize) -> (Base, Blend) {
        let (width, height) = (planes.width(), planes.height());
        let mut best = (u64::MAX, Base::None, Blend::Edge);
        for &base in
            if planes.components()[component].is_noise { &[] } else { Base::all(component) }
        {
            let mut costs = [0; Blend::ALL.len()];
            for row in
                (height.min(LANES) / 2..height * planes.frames()).step_by(LANES + height / 32)
            {
                let band = Band { width, top: row % height, rows: 1 };
                self.take(planes, (row / height, component), base, &band);
                for (cost, blend) in costs.iter_mut().zip(Blend::ALL) {
                    self.predict(simd, blend, &band);
                    for block in &self.blocks {
                        *cost += u64::from(rice::cost(simd, block));
                    }
                }
            }
            for (cost, blend) in costs.into_iter().zip(Blend::ALL) {
                best = if cost < best.0 { (cost, base, blend) } else { best };
            }
        }
        (best.1, best.2)
    }
}

pub fn encode(planes: &Planes, scratch: &mut Scratch, out: &mut Vec<u8>) {
    let level = imgz_simd::level();
    let choose = |component| dispatch!(level, simd => scratch.choose(simd, planes, component));
    let choices: Vec<_> = (0..planes.components().len()).map(choose).collect();
    out.extend(choices.iter().map(|&(base, blend)| (base as u8) << 2 | blend as u8));
    for band in Band::all(planes.width(), planes.height()) {
        for frame in 0..planes.frames() {
            for (component, &(base, blend)) in choices.iter().enumerate() {
                let is_noise = planes.components()[component].is_noise;
                dispatch!(level, simd => {
                    scratch.take(planes, (frame, component), base, &band);
                    if is_noise { scratch.compare(&band) } else { scratch.predict(simd, blend, &band) }
                });
                dispatch!(level, simd => scratch.encoder.encode(simd, &scratch.blocks, is_noise, out));
            }
        }
    }
}

/// Decodes into `planes`, which hold one band, and joins each band into `out`.
pub fn decode(
    coded: &[u8],
    planes: &mut Planes,
    scratch: &mut Scratch,
    out: &mut [u8],
) -> Result<(), BitsError> {
    let Scratch { decoder, blocks, rows, .. } = scratch;
    let (level, width, mut coded) = (imgz_simd::level(), planes.width(), ByteReader::new(coded));
    let choice = |(component, &byte): (usize, &u8)| {
        (byte == 0 || !planes.components()[component].is_noise).then_some(())?;
        Some((
            *Base::all(component).get(usize::from(byte >> 2))?,
            *Blend::ALL.get(usize::from(byte & 3))?,
        ))
    };
    let choices = coded.bytes(planes.components().len())?.iter().enumerate().map(choice);
    let choices: Vec<_> = choices.collect::<Option<_>>().ok_or(BitsError::Malformed)?;
    blocks.resize(unpredict::block_count(width), [0; LANES]);
    let pitch = width + 2 * LANES;
    rows.clear();
    for &(base, _) in choices.iter().cycle().take(choices.len() * planes.frames()) {
        rows.resize(rows.len() + pitch, if base == Base::None { 0 } else { 0x8000 });
    }
    for band in Band::all(width, planes.height()) {
        let len = band.range().len();
        for (plane, above) in rows.chunks_exact_mut(pitch).enumerate() {
            let (frame, component) = (plane / choices.len(), plane % choices.len());
            let is_noise = planes.components()[component].is_noise;
            dispatch!(level, simd => decoder.decode(simd, &mut coded, is_noise, &mut blocks[..len.div_ceil(LANES)]))?;
            let (base, blend) = choices[component];
            if is_noise {
                let changes = blocks.as_flattened()[..len].chunks_exact(width);
                for (row, changes) in
                    planes.plane_mut(frame, component).chunks_exact_mut(width).zip(changes)
                {
                    above.iter_mut().zip(changes).for_each(|(sample, change)| *sample ^= change);
                    row.copy_from_slice(&above[..width]);
                }
                continue;
            }
            let samples = &mut planes.plane_mut(frame, component)[..len];
            let known = (&*above, blocks.as_flattened());
            // Each blend gets a loop of its own.
            match blend {
                Blend::Edge => {
                    dispatch!(level, simd => unpredict::run(simd, &band, Blend::Edge, known, samples))
                }
                Blend::Between => {
                    dispatch!(level, simd => unpredict::run(simd, &band, Blend::Between, known, samples))
                }
                Blend::Mean => {
                    dispatch!(level, simd => unpredict::run(simd, &band, Blend::Mean, known, samples))
                }
            }
            above[..width].copy_from_slice(&samples[len - width..]);
            if let Some(distances) = base.distances() {
                let earlier = distances.map(|distance| component - distance);
                let (samples, bases) = planes.plane_after(frame, component, earlier);
                dispatch!(level, _ => add_base(&mut samples[..len], bases));
            }
        }
        planes.join(band.top..band.top + band.rows, out);
    }
    if coded.rest().is_empty() { Ok(()) } else { Err(BitsError::Malformed) }
}

#[inline(always)]
fn add_base(samples: &mut [u16], [a, b]: [&[u16]; 2]) {
    for ((sample, &a), &b) in samples.iter_mut().zip(a).zip(b) {
        *sample = sample.wrapping_add(base_of(a, b));
    }
}
