//! Reads the headers and tokens of deflate blocks, keeping every choice that the encoder made.

use imgz_bits::WordReader;
use imgz_simd::{dispatch, level};

use super::block::{
    Block, END_OF_BLOCK, Header, LITLEN, MAX_MATCH, MIN_MATCH, Match, SPELLING_ORDER, SYMBOLS,
    Step, Token, extra_bits, repeat_range,
};
use super::huffman::assign_codes;
use crate::RecodeError::{self, Invalid, Truncated};

/// A length and a distance, each with the longest code and the most extra bits.
const MAX_TOKEN_BITS: u64 = 48;
/// Matches are copied in pieces of this size, so a copy may write that far past its end.
const PIECE: usize = 16;
/// The room that the quick loop needs for one turn.
const ROOM: usize = MAX_MATCH + PIECE;

/// What a symbol means, and how it is coded. An entry of zero stands for no symbol.
#[derive(Clone, Copy)]
struct Entry(u32);

impl Entry {
    const LITERAL: u32 = 1 << 15;
    /// A length or a distance.
    const NUMBER: u32 = 1 << 14;
    const END: u32 = 1 << 13;

    fn new(symbol: usize, code_len: u8) -> Self {
        let extra = extra_bits(symbol);
        let (kind, value) = match symbol {
            ..END_OF_BLOCK => (Self::LITERAL, symbol),
            END_OF_BLOCK => (Self::END, 0),
            257..285 => (Self::NUMBER, MIN_MATCH + ((symbol - 257 - 4 * extra as usize) << extra)),
            285 => (Self::NUMBER, MAX_MATCH),
            LITLEN..318 => (Self::NUMBER, 1 + ((symbol - LITLEN - 2 * extra as usize) << extra)),
            _ => (0, 0),
        };
        Self((value as u32) << 16 | kind | u32::from(code_len) << 8 | (u32::from(code_len) + extra))
    }

    #[inline(always)]
    fn is(self, kind: u32) -> bool {
        self.0 & kind != 0
    }

    /// The length of the code and its extra bits.
    #[inline(always)]
    fn bits(self) -> u32 {
        self.0 & 63
    }

    #[inline(always)]
    fn code_len(self) -> u32 {
        self.0 >> 8 & 15
    }

    #[inline(always)]
    fn byte(self) -> u8 {
        (self.0 >> 16) as u8
    }

    /// The length or distance, from the bits that start with its code.
    #[inline(always)]
    fn number(self, bits: u64) -> usize {
        (self.0 >> 16) as usize + ((bits & ((1 << self.bits()) - 1)) >> self.code_len()) as usize
    }
}

/// Decodes one Huffman code: short codes by a table of `N` entries, and long ones by counting.
struct Code<const N: usize> {
    short: [Entry; N],
    /// For each length, the first code past it, as 15 bits with the first bit highest.
    limits: [u16; 16],
    /// For each length, the number of symbols with that length or a shorter one.
    totals: [u16; 16],
    by_length: [Entry; LITLEN],
}

impl<const N: usize> Code<N> {
    /// `lengths` belong to the symbols from `first` on.
    fn new(lengths: &[u8], first: usize) -> Result<Self, RecodeError> {
        let mut codes = [0; LITLEN];
        if !assign_codes(lengths, &mut codes) {
            return Err(Invalid("a Huffman code is over-subscribed"));
        }
        let mut counts = [0u16; 16];
        lengths.iter().for_each(|&len| counts[usize::from(len)] += 1);
        let (mut limits, mut totals) = ([0; 16], [0; 16]);
        for len in 1..16 {
            limits[len] = limits[len - 1] + (counts[len] << (15 - len));
            totals[len] = totals[len - 1] + counts[len];
        }
        let mut code = Self { short: [Entry(0); N], limits, totals, by_length: [Entry(0); _] };
        let mut next = totals;
        for (index, &len) in lengths.iter().enumerate().filter(|(_, len)| **len > 0) {
            let entry = Entry::new(first + index, len);
            let place = &mut next[usize::from(len) - 1];
            code.by_length[usize::from(*place)] = entry;
            *place += 1;
            if 1 << len <= N {
                let slots = code.short[codes[index].into()..].iter_mut().step_by(1 << len);
                slots.for_each(|slot| *slot = entry);
            }
        }
        Ok(code)
    }

    #[inline(always)]
    fn decode(&self, bits: u64) -> Entry {
        match self.short[bits as usize % N] {
            Entry(0) => self.decode_long(bits),
            entry => entry,
        }
    }

    #[inline(never)]
    fn decode_long(&self, bits: u64) -> Entry {
        let code = (bits as u16).reverse_bits() >> 1;
        let Some(len) = (N.ilog2() as usize + 1..16).find(|&len| code < self.limits[len]) else {
            return Entry(0);
        };
        let place = (code - self.limits[len - 1]) >> (15 - len);
        self.by_length[usize::from(self.totals[len - 1] + place)]
    }
}

pub(super) fn read_header(reader: &mut WordReader<'_>) -> Result<Header, RecodeError> {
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
    let code = Code::<128>::new(&header.spelling_lengths, 0)?;
    let total = header.litlen_count + header.distance_count;
    let mut lengths = Vec::with_capacity(total);
    while lengths.len() < total {
        let entry = code.decode(reader.peek());
        if !entry.is(Entry::LITERAL) {
            // The seven bits that were looked at count as read: they may lie past the input.
            reader.skip(7);
            return Err(Invalid("some bits are no Huffman code"));
        }
        reader.skip(entry.bits());
        let symbol = entry.byte();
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

/// A reader at bit `position` of `input`.
pub(super) fn reader_at(input: &[u8], position: u64) -> WordReader<'_> {
    let mut reader = WordReader::new(input.get((position / 8) as usize..).unwrap_or_default());
    reader.skip(position as u32 % 8);
    reader
}

/// Where inflating stands, in the input and in the plain data.
#[derive(Default)]
pub(super) struct Progress {
    /// The first bit of the next token.
    pub position: u64,
    /// Plain data up to `filled`, and then room for more.
    pub data: Vec<u8>,
    pub filled: usize,
    /// How many bytes of the next token, a match, are in `data` already.
    pub begun: usize,
}

impl Progress {
    /// Makes room for `len` more bytes, and for some beyond them.
    pub fn make_room(&mut self, len: usize) {
        if self.data.len() < self.filled + len {
            self.data.resize(self.filled + len + self.filled.clamp(8 << 10, 64 << 10), 0);
        }
    }
}

/// The two codes of a block.
pub(super) struct Codes {
    litlen: Code<2048>,
    distances: Code<256>,
}

impl Codes {
    pub fn new(lengths: &[u8; SYMBOLS]) -> Result<Box<Self>, RecodeError> {
        let (litlen, distances) = lengths.split_at(LITLEN);
        Ok(Box::new(Self {
            litlen: Code::new(litlen, 0)?,
            distances: Code::new(distances, LITLEN)?,
        }))
    }

    /// Reads tokens until the data has `target` bytes and the next token would add more, or up to
    /// the block's end code, whose length it then returns. No token is ever left half read.
    pub fn read_tokens(
        &self,
        input: &[u8],
        target: usize,
        progress: &mut Progress,
        block: &mut Block,
    ) -> Result<Option<u32>, RecodeError> {
        loop {
            progress.make_room(2 * ROOM);
            if progress.begun == 0 {
                let matches = &mut block.matches;
                dispatch!(level(), _ => self.read_quickly(input, target, progress, matches));
                progress.make_room(ROOM);
            }
            let at = progress.filled - progress.begun;
            block.end = at;
            let left = (input.len() as u64 * 8).saturating_sub(progress.position);
            let bits = reader_at(input, progress.position).peek();
            let entry = self.litlen.decode(bits);
            let (token, used) = if entry.is(Entry::LITERAL | Entry::END) {
                (Token::LITERAL, entry.bits())
            } else {
                // Past the input the bits read as zeros, which may be what is wrong with them.
                let fault = Invalid("a deflate token has no code or reaches back before the data");
                let fault = if left < MAX_TOKEN_BITS { Truncated } else { fault };
                self.read_match(entry, bits, progress.filled).ok_or(fault)?
            };
            if u64::from(used) > left {
                return Err(Truncated);
            }
            if entry.is(Entry::END) {
                return Ok(Some(used));
            }
            let wanted = token.len() - progress.begun;
            let len = wanted.min(target - progress.filled);
            if token == Token::LITERAL {
                progress.data[progress.filled] = entry.byte();
            } else {
                copy_match(&mut progress.data, progress.filled, token.distance(), len);
            }
            progress.filled += len;
            if len < wanted {
                progress.begun += len;
                return Ok(None);
            }
            if token != Token::LITERAL {
                block.matches.push(Match { at: at as u32, token });
            }
            if is_respelled(entry, token) {
                block.respelled.push(at as u32);
            }
            progress.position += u64::from(used);
            progress.begun = 0;
        }
    }

    /// The match that starts with `entry` and its length in bits, if it is valid at `at`.
    #[inline(always)]
    fn read_match(&self, entry: Entry, bits: u64, at: usize) -> Option<(Token, u32)> {
        let rest = bits >> entry.bits();
        let second = self.distances.decode(rest);
        let distance = second.number(rest);
        (entry.is(Entry::NUMBER) & second.is(Entry::NUMBER) & (distance <= at))
            .then_some((Token::new(entry.number(bits), distance), entry.bits() + second.bits()))
    }

    /// Reads ordinary tokens for as long as the input and the data are far from their ends.
    #[inline(always)]
    fn read_quickly(
        &self,
        input: &[u8],
        target: usize,
        progress: &mut Progress,
        matches: &mut Vec<Match>,
    ) {
        let (mut position, mut at) = (progress.position, progress.filled);
        let end = target.min(progress.data.len());
        let data = &mut progress.data[..end];
        while at + ROOM <= end
            && let Some(bytes) = input.get((position / 8) as usize..).and_then(<[u8]>::first_chunk)
        {
            let mut bits = u64::from_le_bytes(*bytes) >> (position % 8);
            let mut entry = self.litlen.decode(bits);
            if entry.is(Entry::LITERAL) {
                // The 57 bits at hand hold one long code and three from the table.
                for _ in 0..4 {
                    data[at] = entry.byte();
                    at += 1;
                    position += u64::from(entry.bits());
                    bits >>= entry.bits();
                    entry = self.litlen.short[bits as usize % self.litlen.short.len()];
                    if !entry.is(Entry::LITERAL) {
                        break;
                    }
                }
                continue;
            }
            let Some((token, used)) = self.read_match(entry, bits, at) else { break };
            if is_respelled(entry, token) {
                break;
            }
            copy_match(data, at, token.distance(), token.len());
            matches.push(Match { at: at as u32, token });
            at += token.len();
            position += u64::from(used);
        }
        (progress.position, progress.filled) = (position, at);
    }
}

/// Whether the longest match is written with extra bits, and not by its own symbol.
#[inline(always)]
fn is_respelled(entry: Entry, token: Token) -> bool {
    (token.len() == MAX_MATCH) & (entry.bits() != entry.code_len())
}

/// May write up to `PIECE` bytes past the match.
#[inline(always)]
fn copy_match(data: &mut [u8], at: usize, distance: usize, len: usize) {
    let from = at - distance;
    if distance >= PIECE.min(len) {
        let mut done = 0;
        while done < len {
            data.copy_within(from + done..from + done + PIECE, at + done);
            done += PIECE;
        }
    } else if distance == 1 {
        let byte = data[from];
        data[at..at + len].fill(byte);
    } else {
        let mut done = 0;
        while done < len {
            let count = (distance + done).min(len - done);
            data.copy_within(from..from + count, at + done);
            done += count;
        }
    }
}
