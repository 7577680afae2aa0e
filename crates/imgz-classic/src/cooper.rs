//! Cooper's pipeline (chapter 5): predict, map, optionally sort, and code with a variant of LZW.
//!
//! It works on bytes. A deeper layer is cut into its top eight bits and the rest (section 6.2).

use imgz_bits::{ByteReader, write_varint};
use imgz_lzw::planar::{self, Entries, Variant};
use imgz_predict::Named;
use imgz_raster::{Plane, PlaneMut};
use imgz_residual::Named::Baseline;

use crate::error::{ClassicError, Failure, corrupt, expect_end};
use crate::layer::Slot;
use crate::{Layer, Method};

pub(crate) const PART_BITS: u32 = 8;
/// Set beside the predictor's number where the channel before guides it.
const GUIDED: u8 = 0x80;

/// For each word of a sample, the first part of the channel before.
#[derive(Default)]
pub(crate) struct Guides([Option<Layer>; 4]);

impl Guides {
    pub fn of(&mut self, slot: Slot) -> &mut Option<Layer> {
        self.0[slot.word].take_if(|_| slot.channel == 0);
        &mut self.0[slot.word]
    }
}

/// Prediction across channels (section 8.3): adds the error that the same predictor made at the
/// same place in the guide.
fn guided(guide: &Layer, predictor: Named, max: u16) -> impl Fn(usize, u16) -> u16 {
    let predictions = guide.predictions(&predictor);
    move |at, own| (own + guide.samples[at]).saturating_sub(predictions[at]).min(max)
}

/// Appends the first part, and returns the second if there is one.
pub(crate) fn encode(
    method: &Method,
    layer: &Layer,
    guide: &mut Option<Layer>,
    out: &mut Vec<u8>,
) -> Result<Option<Vec<u8>>, Failure> {
    let low_bits = layer.depth.saturating_sub(PART_BITS);
    let first = layer.derive(layer.depth - low_bits, |sample| sample >> low_bits);
    encode_part(method, &first, guide.as_ref(), out)?;
    *guide = Some(first);
    if low_bits == 0 {
        return Ok(None);
    }
    let mut second = Vec::new();
    encode_part(
        method,
        &layer.derive(low_bits, |sample| sample % (1 << low_bits)),
        None,
        &mut second,
    )?;
    Ok(Some(second))
}

pub(crate) fn decode(
    method: &Method,
    first: &[u8],
    second: Option<&[u8]>,
    guide: &mut Option<Layer>,
    layer: &mut Layer,
) -> Result<(), Failure> {
    let low_bits = layer.depth.saturating_sub(PART_BITS);
    let mut top = layer.derive(layer.depth - low_bits, |_| 0);
    decode_part(method, first, guide.as_ref(), &mut top)?;
    let mut low = layer.derive(low_bits, |_| (1 << low_bits) / 2);
    if let Some(second) = second {
        decode_part(method, second, None, &mut low)?;
    }
    for ((sample, top), low) in layer.samples.iter_mut().zip(&top.samples).zip(low.samples) {
        *sample = top << low_bits | low;
    }
    *guide = Some(top);
    Ok(())
}

/// The predictions with the lowest mean absolute error, and the byte that names them.
fn best_predictions(method: &Method, part: &Layer, guide: Option<&Layer>) -> (u8, Vec<u16>) {
    let predictors =
        method.predictor().map_or(vec![Named::Med, Named::Gap, Named::Gbsw], |p| vec![p]);
    let guide = guide.filter(|_| method.get("colour") != Some(0));
    let mut best = (u64::MAX, 0, Vec::new());
    let mut offer = |name: u8, predictions: &[u16]| {
        let error =
            part.samples.iter().zip(predictions).map(|(s, &p)| u64::from(s.abs_diff(p))).sum();
        if error < best.0 {
            best = (error, name, predictions.to_vec());
        }
    };
    for predictor in predictors {
        let mut predictions = part.predictions(&predictor);
        if guide.is_none() || method.get("colour").is_none() {
            offer(predictor as u8, &predictions);
        }
        if let Some(guide) = guide {
            let adjust = guided(guide, predictor, part.max());
            predictions.iter_mut().enumerate().for_each(|(at, own)| *own = adjust(at, *own));
            offer(predictor as u8 | GUIDED, &predictions);
        }
    }
    (best.1, best.2)
}

fn encode_part(
    method: &Method,
    part: &Layer,
    guide: Option<&Layer>,
    out: &mut Vec<u8>,
) -> Result<(), Failure> {
    let (width, height) = (part.width, part.height());
    let (name, predictions) = best_predictions(method, part, guide);
    out.push(name);
    let symbols = part.symbols(&predictions, &method.mapping().unwrap_or(Baseline));
    let mut symbols: Vec<u8> = symbols.into_iter().map(|symbol| symbol as u8).collect();
    if method.get("bwt") == Some(1) {
        let mut sorted = Vec::with_capacity(symbols.len());
        write_varint(out, imgz_bwt::forward(&transposed(&symbols, width), &mut sorted)? as u64);
        symbols = transposed(&sorted, height);
    }
    let plane = Plane::new(&symbols, width, height).map_err(|_| ClassicError::BufferSize)?;
    let in_full_mode = |variant: Variant| {
        let kept = [Entries::Linear, Entries::Block]
            .map(|entries| [1, 4].map(|n| Variant::new(entries, n)));
        kept.as_flattened().contains(&Some(variant))
    };
    let mut best = Vec::new();
    for (place, &variant) in (0..).zip(Variant::ALL) {
        if method.get("lzw").map_or(in_full_mode(variant), |asked| asked == u32::from(place)) {
            let mut bytes = vec![place];
            planar::encode(plane, part.depth, variant, &mut bytes)?;
            if best.is_empty() || bytes.len() < best.len() {
                best = bytes;
            }
        }
    }
    out.extend(best);
    Ok(())
}

/// What the start of a part says.
struct Stages {
    predictor: Named,
    is_guided: bool,
    marker: Option<usize>,
    /// A place in [`Variant::ALL`].
    variant: usize,
}

impl Stages {
    fn read(method: &Method, reader: &mut ByteReader<'_>) -> Result<Self, Failure> {
        let name = reader.byte()?;
        let marker = (method.get("bwt") == Some(1)).then(|| reader.size()).transpose()?;
        let variant = usize::from(reader.byte()?);
        match Named::ALL.get(usize::from(name & !GUIDED)) {
            Some(&predictor) if variant < Variant::ALL.len() => {
                Ok(Self { predictor, is_guided: name & GUIDED != 0, marker, variant })
            }
            _ => {
                Err(ClassicError::Unsupported("a predictor or LZW variant is unknown".into())
                    .into())
            }
        }
    }
}

/// The method with the stages that a part was coded with.
pub(crate) fn chosen(method: &Method, part: &[u8]) -> Result<Method, Failure> {
    let Stages { predictor, is_guided, variant, .. } =
        Stages::read(method, &mut ByteReader::new(part))?;
    Ok(method
        .with("predictor", predictor as u32)
        .with("lzw", variant as u32)
        .with("colour", is_guided.into()))
}

fn decode_part(
    method: &Method,
    bytes: &[u8],
    guide: Option<&Layer>,
    part: &mut Layer,
) -> Result<(), Failure> {
    let (width, height) = (part.width, part.height());
    let mut reader = ByteReader::new(bytes);
    let Stages { predictor, is_guided, marker, variant } = Stages::read(method, &mut reader)?;
    let variant = Variant::ALL[variant];
    let mut symbols = vec![0; part.samples.len()];
    let plane = PlaneMut::new(&mut symbols, width, height).map_err(|_| ClassicError::BufferSize)?;
    expect_end(planar::decode(reader.rest(), part.depth, variant, plane)?)?;
    if let Some(marker) = marker {
        imgz_bwt::inverse(&transposed(&symbols, width), marker, &mut symbols)?;
        symbols = transposed(&symbols, height);
    }
    part.samples.iter_mut().zip(symbols).for_each(|(sample, symbol)| *sample = symbol.into());
    let mapping = method.mapping().unwrap_or(Baseline);
    match (is_guided, guide) {
        (false, _) => part.restore(&predictor, &mapping, |_, own| own),
        (_, Some(guide)) => {
            part.restore(&predictor, &mapping, guided(guide, predictor, part.max()))
        }
        (_, None) => return Err(corrupt("a plane is predicted from a channel that it lacks")),
    }
    Ok(())
}

/// The thesis reads an image down its columns.
fn transposed(rows: &[u8], width: usize) -> Vec<u8> {
    (0..width).flat_map(|x| rows[x..].iter().step_by(width).copied()).collect()
}
