//! Writes a block's bits.

use imgz_bits::WordWriter;

use super::block::{
    Block, END_OF_BLOCK, Header, Kind, LITLEN, MIN_MATCH, SPELLING_ORDER, SYMBOLS, distance_symbol,
    length_symbol, repeat_range,
};
use super::huffman::assign_codes;
use crate::RecodeError::{self, BadCorrections};

/// Writes a block whose fields are all in range. Its codes may still be impossible, or lack a
/// symbol that it uses.
pub(super) fn write_block(
    block: &Block,
    plain: &[u8],
    writer: &mut WordWriter<'_>,
) -> Result<(), RecodeError> {
    writer.write(u32::from(block.is_last) | (block.kind as u32) << 1, 3);
    if block.kind == Kind::Stored {
        let padding_bits = writer.position().wrapping_neg() as u32 % 8;
        let len = u16::try_from(block.end - block.start).map_err(|_| BadCorrections)?;
        if block.padding >> padding_bits != 0 {
            return Err(BadCorrections);
        }
        writer.write(block.padding, padding_bits);
        writer.write(u32::from(len) | u32::from(!len) << 16, 32);
        let (words, rest) = plain[block.start..block.end].as_chunks();
        words.iter().for_each(|&word| writer.write(u32::from_le_bytes(word), 32));
        rest.iter().for_each(|&byte| writer.write(byte.into(), 8));
        return Ok(());
    }
    if let Some(header) = &block.header {
        write_header(header, writer)?;
    }
    let lengths = block.lengths();
    let mut codes = [0; SYMBOLS];
    let (litlen, distances) = codes.split_at_mut(LITLEN);
    if !assign_codes(&lengths[..LITLEN], litlen) || !assign_codes(&lengths[LITLEN..], distances) {
        return Err(BadCorrections);
    }
    let mut lacks_a_code = false;
    let mut put = |(symbol, extra_bits): (usize, u32), extra: usize| {
        let len = u32::from(lengths[symbol]);
        lacks_a_code |= len == 0;
        writer.write(u32::from(codes[symbol]) | (extra as u32) << len, len + extra_bits);
    };
    let mut respelled = block.respelled.iter().peekable();
    let mut at = block.start;
    for found in &block.matches {
        plain[at..found.at as usize].iter().for_each(|&byte| put((byte.into(), 0), 0));
        let (len, distance) = (found.token.len(), found.token.distance());
        let is_respelled = respelled.next_if_eq(&&found.at).is_some();
        put(if is_respelled { (284, 5) } else { length_symbol(len) }, len - MIN_MATCH);
        put(distance_symbol(distance), distance - 1);
        at = found.at as usize + len;
    }
    plain[at..block.end].iter().for_each(|&byte| put((byte.into(), 0), 0));
    put((END_OF_BLOCK, 0), 0);
    if lacks_a_code { Err(BadCorrections) } else { Ok(()) }
}

fn write_header(header: &Header, writer: &mut WordWriter<'_>) -> Result<(), RecodeError> {
    writer.write(header.litlen_count as u32 - 257, 5);
    writer.write(header.distance_count as u32 - 1, 5);
    writer.write(header.spelling_count as u32 - 4, 4);
    for &symbol in &SPELLING_ORDER[..header.spelling_count] {
        writer.write(header.spelling_lengths[symbol].into(), 3);
    }
    let mut codes = [0; 19];
    if !assign_codes(&header.spelling_lengths, &mut codes) {
        return Err(BadCorrections);
    }
    for step in &header.steps {
        let symbol = usize::from(step.symbol);
        if header.spelling_lengths[symbol] == 0 {
            return Err(BadCorrections);
        }
        writer.write(codes[symbol].into(), header.spelling_lengths[symbol].into());
        let (least, extra) = repeat_range(step.symbol);
        writer.write((step.count - least).into(), extra);
    }
    Ok(())
}
