//! Writes the stream that the model itself expects.

use super::block::{Block, Header, LITLEN, Match, SPELLING_ORDER, SYMBOLS, Token};
use super::header::{used, zlib_steps};
use super::huffman::zlib_lengths;
use super::matcher::{Matcher, Settings};
use super::symbols::histogram;
use super::write::Writer;
use crate::RecodeError;

/// What zlib's token buffer holds by default.
const BLOCK_TOKENS: usize = 16_383;

pub(super) fn write_blocks(
    matcher: &mut Matcher,
    plain: &[u8],
    out: &mut Vec<u8>,
) -> Result<(), RecodeError> {
    matcher.reset(Settings::USUAL, 0, plain.len());
    let mut writer = Writer::new(out);
    let mut block = Block::default();
    while !block.is_last {
        block = Block { start: block.end, end: block.end, ..Block::default() };
        for _ in 0..BLOCK_TOKENS {
            if block.end == plain.len() {
                break;
            }
            let token = matcher.predict(plain, block.end);
            if token != Token::LITERAL {
                block.matches.push(Match { at: block.end as u32, token });
            }
            block.end += token.len();
        }
        block.is_last = block.end == plain.len();
        block.header = Some(Box::new(zlib_header(&histogram(&block, plain))));
        writer.write_block(&block, plain)?;
    }
    writer.pad(0)
}

/// The header that zlib gives a block with these symbols.
pub(super) fn zlib_header(counts: &[u32; SYMBOLS]) -> Header {
    let mut header = Header::default();
    let (litlen, distance) = header.lengths.split_at_mut(LITLEN);
    zlib_lengths(&counts[..LITLEN], 15, litlen);
    zlib_lengths(&counts[LITLEN..], 15, distance);
    (header.litlen_count, header.distance_count) = (used(litlen), used(distance));
    zlib_steps(&litlen[..header.litlen_count], &mut header.steps);
    zlib_steps(&distance[..header.distance_count], &mut header.steps);
    let mut counts = [0; 19];
    header.steps.iter().for_each(|step| counts[usize::from(step.symbol)] += 1);
    zlib_lengths(&counts, 7, &mut header.spelling_lengths);
    header.spelling_count = used(&SPELLING_ORDER.map(|i| header.spelling_lengths[i])).max(4);
    header
}
