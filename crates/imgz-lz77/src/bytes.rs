//! Bytes to bytes, for speed. A stream is the length as a varint, and then one block in LZ4's format.

use alloc::vec;
use alloc::vec::Vec;

use imgz_bits::{ByteReader, write_varint};

use crate::Lz77Error;

const HASH_BITS: u32 = 12;
const MIN_LEN: usize = 4;
/// The format keeps the last bytes literal, and starts no copy among a few more.
const LAST_LITERALS: usize = 5;
const LAST_START: usize = 12;
/// After 2 to this power misses the search takes longer steps, so that noise passes quickly.
const SKIP_BITS: u32 = 6;
/// A length of this in a token goes on in further bytes.
const LONG: usize = 15;
/// Short runs are copied as this many bytes, which takes one move.
const WIDE: usize = 32;

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    bytes[at..at + 8].try_into().map_or(0, u64::from_le_bytes)
}

/// Compresses bytes by finding earlier copies within 64 KiB.
pub fn compress(bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(bytes.len() / 2 + 16);
    write_varint(&mut out, bytes.len() as u64);
    // The low 16 bits of the last place at which each hash of five bytes stood.
    let mut places = [0u16; 1 << HASH_BITS];
    let slot =
        |word: u64| ((word << 24).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - HASH_BITS)) as usize;
    let (mut at, mut literal_start) = (1, 0);
    while at + LAST_START <= bytes.len() {
        let here = word(bytes, at);
        let distance = usize::from(
            (at as u16).wrapping_sub(core::mem::replace(&mut places[slot(here)], at as u16)),
        );
        if distance == 0 || word(bytes, at - distance) as u32 != here as u32 {
            at += 1 + ((at - literal_start) >> SKIP_BITS);
            continue;
        }
        let end = at + common_len(&bytes[at..bytes.len() - LAST_LITERALS], &bytes[at - distance..]);
        while at > literal_start && at > distance && bytes[at - 1] == bytes[at - 1 - distance] {
            at -= 1;
        }
        write_literals(&bytes[literal_start..], at - literal_start, end - at - MIN_LEN, &mut out);
        out.extend_from_slice(&(distance as u16).to_le_bytes());
        write_length(end - at - MIN_LEN, &mut out);
        if end + LAST_START <= bytes.len() {
            places[slot(word(bytes, end - 2))] = (end - 2) as u16;
        }
        (at, literal_start) = (end, end);
    }
    write_literals(&bytes[literal_start..], bytes.len() - literal_start, 0, &mut out);
    out
}

#[inline(always)]
fn common_len(later: &[u8], earlier: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in later.chunks_exact(8).zip(earlier.chunks_exact(8)) {
        let difference = word(a, 0) ^ word(b, 0);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + later[len..].iter().zip(&earlier[len..]).take_while(|(a, b)| a == b).count()
}

/// Writes a token, and the first `count` of `bytes`.
#[inline(always)]
fn write_literals(bytes: &[u8], count: usize, copy_excess: usize, out: &mut Vec<u8>) {
    out.push((count.min(LONG) << 4 | copy_excess.min(LONG)) as u8);
    write_length(count, out);
    let end = out.len() + count;
    match bytes.first_chunk::<WIDE>() {
        Some(wide) if count <= WIDE => out.extend_from_slice(wide),
        _ => out.extend_from_slice(&bytes[..count]),
    }
    out.truncate(end);
}

#[inline(always)]
fn write_length(len: usize, out: &mut Vec<u8>) {
    if let Some(excess) = len.checked_sub(LONG) {
        out.resize(out.len() + excess / 255, 255);
        out.push((excess % 255) as u8);
    }
}

/// Restores what [`compress`] made, unless that is more than `limit` bytes. A stream has no checksum.
pub fn decompress(stream: &[u8], limit: usize) -> Result<Vec<u8>, Lz77Error> {
    let mut reader = ByteReader::new(stream);
    let (len, mut input) = (reader.size().map_err(|_| Lz77Error::Truncated)?, reader.rest());
    if len > limit {
        return Err(Lz77Error::Limit);
    } else if len / 255 > input.len() {
        return Err(Lz77Error::Truncated);
    }
    let (mut out, mut at) = (vec![0; len + WIDE], 0);
    loop {
        let token = usize::from(take(&mut input, 1)?[0]);
        let (count, wide) = (read_length(token >> 4, &mut input)?, input.first_chunk::<WIDE>());
        if count > len - at {
            return Err(Lz77Error::Corrupt);
        }
        match (wide, take(&mut input, count)?) {
            (Some(wide), _) if count <= WIDE => out[at..at + WIDE].copy_from_slice(wide),
            (_, literals) => out[at..at + count].copy_from_slice(literals),
        }
        at += count;
        if input.is_empty() {
            out.truncate(len);
            return if at == len { Ok(out) } else { Err(Lz77Error::Truncated) };
        }
        let distance = take(&mut input, 2)
            .map(|bytes| usize::from(u16::from_le_bytes([bytes[0], bytes[1]])))?;
        let count = read_length(token & LONG, &mut input)?.saturating_add(MIN_LEN);
        if distance == 0 || distance > at || count > len - at {
            return Err(Lz77Error::Corrupt);
        }
        let (from, end) = (at - distance, at + count);
        if count <= WIDE.min(distance) {
            out.copy_within(from..from + WIDE, at);
        } else {
            // A copy that overlaps itself doubles at each step.
            while at < end {
                let step = (at - from).min(end - at);
                out.copy_within(from..from + step, at);
                at += step;
            }
        }
        at = end;
    }
}

#[inline(always)]
fn take<'a>(input: &mut &'a [u8], count: usize) -> Result<&'a [u8], Lz77Error> {
    let (taken, rest) = input.split_at_checked(count).ok_or(Lz77Error::Truncated)?;
    *input = rest;
    Ok(taken)
}

#[inline(always)]
fn read_length(mut len: usize, input: &mut &[u8]) -> Result<usize, Lz77Error> {
    let mut goes_on = len == LONG;
    while goes_on {
        let byte = take(input, 1)?[0];
        (len, goes_on) = (len.saturating_add(byte.into()), byte == 255);
    }
    Ok(len)
}
