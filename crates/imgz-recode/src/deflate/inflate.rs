//! Reads a deflate stream, keeping every choice that its encoder made.

use imgz_bits::WordReader;

use super::block::{
    Block, END_OF_BLOCK, Header, Kind, LITLEN, MAX_MATCH, MIN_MATCH, Match, SPELLING_ORDER, Step,
    Token, repeat_range,
};
use super::huffman::assign_codes;
use crate::RecodeError::{self, Invalid, TooLarge, Truncated};

const FAST_BITS: u32 = 10;

/// Decodes one Huffman code: short codes by table, and long ones by counting.
struct Code {
    /// `symbol << 4 | length`, or zero.
    fast: [u16; 1 << FAST_BITS],
    per_length: [u16; 16],
    by_length: [u16; LITLEN],
}

impl Code {
    fn new(lengths: &[u8]) -> Result<Self, RecodeError> {
        let mut codes = [0; LITLEN];
        if !assign_codes(lengths, &mut codes) {
            return Err(Invalid("a Huffman code is over-subscribed"));
        }
        let mut code = Self { fast: [0; _], per_length: [0; _], by_length: [0; _] };
        lengths.iter().for_each(|&len| code.per_length[usize::from(len)] += 1);
        let mut next = [0; 16];
        for len in 2..16 {
            next[len] = next[len - 1] + usize::from(code.per_length[len - 1]);
        }
        for (symbol, &len) in lengths.iter().enumerate().filter(|(_, len)| **len > 0) {
            code.by_length[next[usize::from(len)]] = symbol as u16;
            next[usize::from(len)] += 1;
            if u32::from(len) <= FAST_BITS {
                let entries = code.fast[codes[symbol].into()..].iter_mut().step_by(1 << len);
                entries.for_each(|entry| *entry = (symbol as u16) << 4 | u16::from(len));
            }
        }
        Ok(code)
    }

    /// The symbol that `bits` starts with, and its length.
    #[inline]
    fn decode(&self, bits: u64) -> Result<(usize, u32), RecodeError> {
        match self.fast[bits as usize % (1 << FAST_BITS)] {
            0 => self.decode_long(bits),
            entry => Ok((usize::from(entry >> 4), u32::from(entry & 15))),
        }
    }

    #[cold]
    fn decode_long(&self, bits: u64) -> Result<(usize, u32), RecodeError> {
        let (mut offset, mut shorter) = (0, 0);
        for len in 1..16 {
            offset = offset << 1 | (bits >> (len - 1)) as usize & 1;
            let count = usize::from(self.per_length[len]);
            if offset < count {
                return Ok((self.by_length[shorter + offset].into(), len as u32));
            }
            offset -= count;
            shorter += count;
        }
        Err(Invalid("some bits are no Huffman code"))
    }
}

/// Reads one block, and appends its bytes to `plain`. The stream's data starts at `plain[base]`.
pub(super) fn read_block(
    stream: &[u8],
    reader: &mut WordReader<'_>,
    plain: &mut Vec<u8>,
    base: usize,
    limit: usize,
) -> Result<Block, RecodeError> {
    let mut block =
        Block { is_last: reader.read(1) == 1, start: plain.len() - base, ..Block::default() };
    let result = match reader.read(2) {
        0 => read_stored(stream, reader, plain, &mut block),
        1 => {
            block.kind = Kind::Fixed;
            read_tokens(reader, plain, base, limit, &mut block)
        }
        2 => read_header(reader).and_then(|header| {
            block.header = Some(Box::new(header));
            read_tokens(reader, plain, base, limit, &mut block)
        }),
        _ => Err(Invalid("a deflate block has the reserved type")),
    };
    block.end = plain.len() - base;
    match result {
        _ if reader.is_overrun() => Err(Truncated),
        Ok(()) if block.end > limit => Err(TooLarge),
        _ => result.map(|()| block),
    }
}

fn read_stored(
    stream: &[u8],
    reader: &mut WordReader<'_>,
    plain: &mut Vec<u8>,
    block: &mut Block,
) -> Result<(), RecodeError> {
    block.kind = Kind::Stored;
    block.padding = reader.read(reader.position().wrapping_neg() as u32 % 8);
    let len = reader.read(16);
    if len ^ reader.read(16) != 0xffff {
        return Err(Invalid("a stored block's two lengths disagree"));
    }
    let at = (reader.position() / 8) as usize;
    plain.extend_from_slice(stream.get(at..at + len as usize).ok_or(Truncated)?);
    reader.skip(8 * len);
    Ok(())
}

fn read_header(reader: &mut WordReader<'_>) -> Result<Header, RecodeError> {
    let mut header = Header {
        lengths: [0; _],
        litlen_count: reader.read(5) as usize + 257,
        distance_count: reader.read(5) as usize + 1,
        spelling_count: reader.read(4) as usize + 4,
        ..Header::default()
    };
    for &symbol in &SPELLING_ORDER[..header.spelling_count] {
        header.spelling_lengths[symbol] = reader.read(3) as u8;
    }
    let code = Code::new(&header.spelling_lengths)?;
    let total = header.litlen_count + header.distance_count;
    let mut lengths = Vec::with_capacity(total);
    while lengths.len() < total {
        let (symbol, len) = code.decode(reader.peek())?;
        reader.skip(len);
        let symbol = symbol as u8;
        let (least, extra) = repeat_range(symbol);
        let count = least + reader.read(extra) as u8;
        let len = match symbol {
            16 => *lengths.last().ok_or(Invalid("the first code length is a repeat"))?,
            17 | 18 => 0,
            len => len,
        };
        lengths.resize(lengths.len() + usize::from(count), len);
        header.steps.push(Step { symbol, count });
    }
    if lengths.len() > total {
        return Err(Invalid("a header has too many code lengths"));
    }
    let (litlen, distance) = lengths.split_at(header.litlen_count);
    header.lengths[..litlen.len()].copy_from_slice(litlen);
    header.lengths[LITLEN..][..distance.len()].copy_from_slice(distance);
    Ok(header)
}

fn read_tokens(
    reader: &mut WordReader<'_>,
    plain: &mut Vec<u8>,
    base: usize,
    limit: usize,
    block: &mut Block,
) -> Result<(), RecodeError> {
    let litlen = Code::new(&block.lengths()[..LITLEN])?;
    let distances = Code::new(&block.lengths()[LITLEN..])?;
    while plain.len() - base <= limit && !reader.is_overrun() {
        // The longest token takes 48 bits, so one look serves all of it.
        let bits = reader.peek();
        let field = |used: u32, count: usize| (bits >> used) as usize & ((1 << count) - 1);
        let (symbol, mut used) = litlen.decode(bits)?;
        let len = match symbol {
            ..END_OF_BLOCK => {
                reader.skip(used);
                plain.push(symbol as u8);
                continue;
            }
            END_OF_BLOCK => {
                reader.skip(used);
                return Ok(());
            }
            257..285 => {
                let extra = ((symbol - 257) / 4).saturating_sub(1);
                let len = MIN_MATCH + ((symbol - 257 - 4 * extra) << extra) + field(used, extra);
                used += extra as u32;
                len
            }
            285 => MAX_MATCH,
            _ => return Err(Invalid("a length symbol is reserved")),
        };
        let at = plain.len() - base;
        if len == MAX_MATCH && symbol != 285 {
            block.respelled.push(at as u32);
        }
        let (symbol, symbol_bits) = distances.decode(bits >> used)?;
        used += symbol_bits;
        let extra = (symbol / 2).saturating_sub(1);
        let distance = 1 + ((symbol - 2 * extra) << extra) + field(used, extra);
        reader.skip(used + extra as u32);
        if symbol >= 30 || distance > at {
            return Err(Invalid("a match reaches back before the data"));
        }
        block.matches.push(Match { at: at as u32, token: Token::new(len, distance) });
        let (from, end) = (plain.len() - distance, plain.len() + len);
        while plain.len() < end {
            plain.extend_from_within(from..plain.len().min(from + end - plain.len()));
        }
    }
    Err(TooLarge)
}
