//! Payloads that hold other tiles: some parameters, and then each part with its shape and codec.

use imgz_bits::{BitsError, ByteReader, write_varint};
use imgz_raster::{SampleType, Shape};
use imgz_recast::{Form, Part, Recast};

use crate::{Codec, TileCoder, TileError, corrupt};

/// How deep tiles may lie within one another.
pub const MAX_DEPTH: usize = 4;
const MAX_PARTS: usize = 3;

/// The most bytes that the parts of a tile hold together.
fn allowance(shape: Shape) -> usize {
    shape.byte_len().saturating_mul(6).saturating_add(1 << 16)
}

/// A part as it is stored.
struct Coded<'a> {
    shape: Shape,
    codec: Codec,
    payload: &'a [u8],
}

/// The parameters and the parts of a payload.
fn read(payload: &[u8], outer: Shape) -> Result<(&[u8], Vec<Coded<'_>>), BitsError> {
    let (mut bytes, mut parts, mut left) = (ByteReader::new(payload), Vec::new(), allowance(outer));
    let parameters = bytes.sized_bytes()?;
    while !bytes.rest().is_empty() {
        let kinds = bytes.byte()?;
        let [width, height, channels, frames] =
            [bytes.size()?, bytes.size()?, bytes.size()?, bytes.size()?];
        let shape = SampleType::ALL.get(usize::from(kinds >> 4)).and_then(|&sample_type| {
            Shape::new(width, height, channels, sample_type).ok()?.with_frames(frames).ok()
        });
        let codec = Codec::from_id(kinds & 15).filter(|&codec| codec != Codec::Classic);
        let (shape, codec) =
            shape.zip(codec).filter(|_| parts.len() < MAX_PARTS).ok_or(BitsError::Malformed)?;
        left = left.checked_sub(shape.byte_len()).ok_or(BitsError::Malformed)?;
        parts.push(Coded { shape, codec, payload: bytes.sized_bytes()? });
    }
    Ok((parameters, parts))
}

/// A bound on the memory that decoding the parts of a payload takes.
pub fn scratch_bytes(payload: &[u8], shape: Shape, depth: usize) -> usize {
    let Some((_, parts)) = read(payload, shape).ok().filter(|_| depth < MAX_DEPTH) else {
        return 0;
    };
    let each = parts.iter().map(|&Coded { shape, codec, payload }| {
        crate::scratch_at(codec, shape, payload, depth + 1).saturating_add(shape.byte_len())
    });
    each.fold(0, usize::saturating_add)
}

impl TileCoder {
    pub(crate) fn encode_parts(
        &mut self,
        level: u8,
        parameters: &[&[u8]],
        parts: &[Part],
        out: &mut Vec<u8>,
    ) {
        write_varint(out, parameters.iter().map(|bytes| bytes.len() as u64).sum());
        parameters.iter().for_each(|bytes| out.extend_from_slice(bytes));
        self.depth += 1;
        for &Part { shape, ref samples } in parts {
            let mut payload = Vec::new();
            let codec = self.encode_at(level, shape, samples, &mut payload);
            let sample_type =
                SampleType::ALL.iter().position(|&known| known == shape.sample_type());
            out.push((sample_type.expect("all types are listed") as u8) << 4 | codec as u8);
            for len in
                [shape.width(), shape.height(), shape.channels(), shape.frames(), payload.len()]
            {
                write_varint(out, len as u64);
            }
            out.extend_from_slice(&payload);
        }
        self.depth -= 1;
    }

    pub(crate) fn decode_parts<'a>(
        &mut self,
        payload: &'a [u8],
        shape: Shape,
    ) -> Result<(&'a [u8], Vec<Part>), TileError> {
        if self.depth == MAX_DEPTH {
            return Err(corrupt("tiles lie too deep within one another"));
        }
        let (parameters, coded) = read(payload, shape).map_err(corrupt)?;
        self.depth += 1;
        let parts = coded.into_iter().map(|Coded { shape, codec, payload }| {
            let mut samples = vec![0; shape.byte_len()];
            self.decode(codec, payload, shape, &mut samples).map(|()| Part { shape, samples })
        });
        let parts = parts.collect::<Result<_, _>>();
        self.depth -= 1;
        Ok((parameters, parts?))
    }

    pub(crate) fn encode_recast(&mut self, level: u8, recast: &Recast, out: &mut Vec<u8>) {
        self.encode_parts(level, &[&[recast.form as u8], &recast.parameters], &recast.parts, out);
    }

    pub(crate) fn decode_recast(
        &mut self,
        payload: &[u8],
        shape: Shape,
        samples: &mut [u8],
    ) -> Result<(), TileError> {
        let (parameters, parts) = self.decode_parts(payload, shape)?;
        let (&form, parameters) =
            parameters.split_first().ok_or_else(|| corrupt("a tile has no form"))?;
        let form = Form::ALL.get(usize::from(form)).ok_or_else(|| {
            TileError::Unsupported(format!(
                "a tile has form {form}, which needs a later version of imgz"
            ))
        })?;
        imgz_recast::join(*form, parameters, &parts, shape, samples).map_err(corrupt)
    }
}
