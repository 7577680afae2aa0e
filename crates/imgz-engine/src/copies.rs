//! The fastest level's codec for drawn tiles: the lists of [`imgz_recast::copies`], each in zstd.

use imgz_bits::ByteReader;
use imgz_raster::Shape;
use imgz_recast::copies;

use crate::{Error, Result, zstd};

/// Appends the payload, and says whether the tile suits.
pub fn encode(shape: Shape, samples: &[u8], out: &mut Vec<u8>) -> Result<bool> {
    /// The two ways to list pixels are compared on this many bytes.
    const SAMPLE: usize = 12 << 10;
    /// Smaller tiles cannot pay for three frames.
    const LEAST_BYTES: usize = 4 << 10;

    let suits = samples.len() >= LEAST_BYTES && imgz_select::is_drawn(shape, samples);
    let Some(lists) = suits.then(|| copies::split(shape, samples)).flatten() else {
        return Ok(false);
    };
    let cost = |list: &[u8]| {
        let middle = &list[list.len().saturating_sub(SAMPLE) / 2..];
        zstd::compress(&middle[..middle.len().min(SAMPLE)], 1).map(|frame| frame.len())
    };
    let are_differences = cost(&lists.differences)? < cost(&lists.pixels)?;
    let start = out.len();
    out.push(are_differences.into());
    for list in [
        &lists.changed,
        &lists.fresh,
        if are_differences { &lists.differences } else { &lists.pixels },
    ] {
        let frame = zstd::compress(list, 3)?;
        imgz_bits::write_varint(out, list.len() as u64);
        imgz_bits::write_varint(out, frame.len() as u64);
        out.extend_from_slice(&frame);
    }
    if out.len() - start >= samples.len() {
        out.truncate(start);
    }
    Ok(out.len() > start)
}

/// A bound on the memory that decoding takes.
pub fn scratch_bytes(shape: Shape) -> usize {
    copies::mask_len(shape).saturating_mul(2).saturating_add(shape.byte_len())
}

pub fn decode(payload: &[u8], shape: Shape, samples: &mut [u8]) -> Result<()> {
    let (mut bytes, damaged) =
        (ByteReader::new(payload), || Error::corrupt("a tile of copies does not decode"));
    let kind = bytes.byte()?;
    let mut list = |most: usize| {
        let len = Some(bytes.size()?).filter(|&len| len <= most).ok_or_else(damaged)?;
        let mut list = imgz_jobs::zeroed(len)?;
        zstd::decompress_exactly(bytes.sized_bytes()?, &mut list)
            .then_some(list)
            .ok_or_else(damaged)
    };
    let mask_len = copies::mask_len(shape);
    let lists = [list(mask_len)?, list(mask_len)?, list(samples.len())?];
    if kind > 1 || !bytes.rest().is_empty() {
        return Err(damaged());
    }
    copies::join(lists.each_ref().map(Vec::as_slice), kind == 1, shape, samples).ok_or_else(damaged)
}
