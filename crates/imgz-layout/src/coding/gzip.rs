//! A small gzip member with a plain header, as a FITS tile is. Its checksum and length are computed.

use imgz_bits::{ByteReader, write_varint};
use imgz_recode::{Recoder, Scheme};

const HEADER_LEN: usize = 10;

fn trailer(plain: &[u8]) -> Vec<u8> {
    [crc32fast::hash(plain), plain.len() as u32].map(u32::to_le_bytes).concat()
}

pub(super) fn undo(
    recoder: &mut Recoder,
    member: &[u8],
    limit: usize,
    plain: &mut Vec<u8>,
    corrections: &mut Vec<u8>,
) -> Option<()> {
    let (header @ [0x1f, 0x8b, 8, 0, ..], stream) = member.split_at_checked(HEADER_LEN)? else {
        return None;
    };
    let (start, mut modelled) = (plain.len(), Vec::new());
    let used = recoder.undo(Scheme::Deflate, stream, limit, plain, &mut modelled).ok()?;
    corrections.extend_from_slice(header);
    write_varint(corrections, modelled.len() as u64);
    corrections.extend(modelled);
    corrections.extend_from_slice(stream[used..].strip_prefix(&trailer(&plain[start..])[..])?);
    Some(())
}

pub(super) fn redo(
    recoder: &mut Recoder,
    plain: &[u8],
    corrections: &[u8],
    limit: usize,
    member: &mut Vec<u8>,
) -> Option<()> {
    let mut corrections = ByteReader::new(corrections);
    member.extend_from_slice(corrections.bytes(HEADER_LEN).ok()?);
    recoder.redo(Scheme::Deflate, plain, corrections.sized_bytes().ok()?, limit, member).ok()?;
    member.extend(trailer(plain));
    member.extend_from_slice(corrections.rest());
    Some(())
}
