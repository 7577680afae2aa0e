//! The lossless image codecs of four papers, wired together from the stage crates.
//!
//! A [`Method`] names a pipeline and its parameters. Images are a [`Shape`] and packed little-endian
//! samples of any type. The crate knows nothing of files or checksums: damage to a payload may
//! decode to wrong samples. `docs/papers.md` compares the results with the papers'.
//!
//! ```
//! use imgz_classic::{Method, decode, encode};
//! use imgz_raster::{SampleType, Shape};
//!
//! let shape = Shape::new(64, 64, 3, SampleType::U8)?;
//! let samples: Vec<u8> = (0..shape.byte_len()).map(|i| (i / 50) as u8).collect();
//! let method: Method = "cooper:predictor=gap,lzw=block4".parse()?;
//! let mut payload = Vec::new();
//! encode(shape, &samples, &method, &mut payload)?;
//!
//! let mut decoded = vec![0; shape.byte_len()];
//! decode(&payload, shape, &mut decoded)?;
//! assert_eq!(decoded, samples);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod baselines;
mod brittain;
mod catalogue;
mod cooper;
mod daaboul;
mod error;
mod layer;
mod method;
mod nagumo;

use imgz_bits::{ByteReader, write_varint};
use imgz_raster::Shape;

use crate::catalogue::Kind;
use crate::error::Failure;
pub use crate::error::{ClassicError, MethodError};
pub use crate::layer::Layer;
use crate::layer::Slot;
pub use crate::method::Method;

/// The most samples that one channel of one frame may have. Cut a larger image into tiles.
pub const MAX_PLANE_SAMPLES: usize = 1 << 30;

fn check(shape: Shape, samples: &[u8]) -> Result<(), ClassicError> {
    if shape.width() * shape.height() > MAX_PLANE_SAMPLES {
        return Err(ClassicError::TooLarge);
    }
    if samples.len() == shape.byte_len() { Ok(()) } else { Err(ClassicError::BufferSize) }
}

/// The planes that the methods code, in order: each channel of each frame, and samples wider than
/// 16 bits as several planes from the top down.
pub fn layers(shape: Shape, samples: &[u8]) -> Result<impl Iterator<Item = Layer>, ClassicError> {
    check(shape, samples)?;
    Ok(Slot::all(shape).map(move |slot| slot.extract(samples)))
}

/// Appends the method, its parameters and the coded image. The shape is not stored.
pub fn encode(
    shape: Shape,
    samples: &[u8],
    method: &Method,
    out: &mut Vec<u8>,
) -> Result<(), ClassicError> {
    encode_parts(shape, samples, method, out).map_err(|failure| failure.0)
}

fn encode_parts(
    shape: Shape,
    samples: &[u8],
    method: &Method,
    out: &mut Vec<u8>,
) -> Result<(), Failure> {
    check(shape, samples)?;
    if matches!(method.kind, Kind::Gs2dlz | Kind::Gs2dlzPlain) {
        let encoded = |method| {
            let mut payload = Vec::new();
            encode_parts(shape, samples, &method, &mut payload).map(|()| payload)
        };
        let payloads =
            brittain::presets(method).into_iter().map(encoded).collect::<Result<Vec<_>, _>>()?;
        if let Some(smallest) = payloads.into_iter().min_by_key(Vec::len) {
            out.extend(smallest);
            return Ok(());
        }
    }
    method.write(out);
    let (mut part, mut second_parts) = (Vec::new(), Vec::new());
    let mut guides = cooper::Guides::default();
    for slot in Slot::all(shape) {
        let layer = slot.extract(samples);
        slot.write_range(&layer, out);
        match method.kind {
            Kind::Nagumo => nagumo::encode(method, &layer, &mut part)?,
            Kind::Lz77 => baselines::encode_lz77(method, &layer, &mut part),
            Kind::Daaboul => daaboul::encode(method, &layer, &mut part),
            Kind::Gs2dlz | Kind::Gs2dlzPlain => brittain::encode(method, &layer, &mut part)?,
            Kind::XorHuffman => baselines::encode_huffman(method, &layer, &mut part),
            Kind::Cooper => {
                if let Some(second) = cooper::encode(method, &layer, guides.of(slot), &mut part)? {
                    append_sized(&second, &mut second_parts);
                }
            }
        }
        append_sized(&part, out);
        part.clear();
    }
    out.extend(second_parts);
    Ok(())
}

fn append_sized(part: &[u8], out: &mut Vec<u8>) {
    write_varint(out, part.len() as u64);
    out.extend_from_slice(part);
}

/// Fills `samples` from the whole of `payload`.
pub fn decode(payload: &[u8], shape: Shape, samples: &mut [u8]) -> Result<(), ClassicError> {
    decode_parts(payload, shape, samples, true).map_err(|failure| failure.0)
}

/// Like [`decode`], but reads only the first parts of `cooper`, which come first in the payload and
/// hold the top eight bits in use. The other bits get their middle value. Other methods, and 8-bit
/// samples, have no second part and come out whole.
pub fn preview(payload: &[u8], shape: Shape, samples: &mut [u8]) -> Result<(), ClassicError> {
    decode_parts(payload, shape, samples, false).map_err(|failure| failure.0)
}

fn decode_parts(
    payload: &[u8],
    shape: Shape,
    samples: &mut [u8],
    is_whole: bool,
) -> Result<(), Failure> {
    check(shape, samples)?;
    let mut reader = ByteReader::new(payload);
    let method = &Method::read(&mut reader)?;
    let mut second_parts = reader.clone();
    for slot in Slot::all(shape) {
        slot.read_range(&mut second_parts)?;
        second_parts.sized_bytes()?;
    }
    let mut guides = cooper::Guides::default();
    for slot in Slot::all(shape) {
        let mut layer = slot.blank(slot.read_range(&mut reader)?);
        let part = reader.sized_bytes()?;
        match method.kind {
            Kind::Nagumo => nagumo::decode(method, part, &mut layer)?,
            Kind::Lz77 => baselines::decode_lz77(method, part, &mut layer)?,
            Kind::Daaboul => daaboul::decode(method, part, &mut layer)?,
            Kind::Gs2dlz | Kind::Gs2dlzPlain => brittain::decode(method, part, &mut layer)?,
            Kind::XorHuffman => baselines::decode_huffman(method, part, &mut layer)?,
            Kind::Cooper => {
                let has_second = is_whole && layer.depth > cooper::PART_BITS;
                let second = has_second.then(|| second_parts.sized_bytes()).transpose()?;
                cooper::decode(method, part, second, guides.of(slot), &mut layer)?;
            }
        }
        slot.insert(&layer, samples);
    }
    if is_whole { error::expect_end(second_parts.rest()) } else { Ok(()) }
}

/// The method of each coded plane, with what an automatic mode chose for it. The second parts of
/// `cooper` come after all first ones.
pub fn methods_used(payload: &[u8], shape: Shape) -> Result<Vec<Method>, ClassicError> {
    let read = || {
        let (mut reader, mut used) = (ByteReader::new(payload), Vec::new());
        let method = Method::read(&mut reader)?;
        let of_part = |part| {
            if method.kind == Kind::Cooper { cooper::chosen(&method, part) } else { Ok(method) }
        };
        for slot in Slot::all(shape) {
            slot.read_range(&mut reader)?;
            used.push(of_part(reader.sized_bytes()?)?);
        }
        while !reader.rest().is_empty() {
            used.push(of_part(reader.sized_bytes()?)?);
        }
        Ok(used)
    };
    read().map_err(|failure: Failure| failure.0)
}

/// A bound on the memory that decoding takes, beside the payload and the samples.
pub fn scratch_bytes(shape: Shape) -> usize {
    // Cooper's is the most: an LZW entry for every sample, in vectors that may be half empty.
    (shape.width() * shape.height()).saturating_mul(44).saturating_add(8 << 20)
}
