//! Writes a block's bits.

use imgz_simd::{dispatch, level};

use super::block::{
    Block, END_OF_BLOCK, Header, Kind, LITLEN, SPELLING_ORDER, SYMBOLS, extra_bits, repeat_range,
};
use super::huffman::assign_codes;
use super::symbols::{BATCH, SYMBOL_RANGE, Symbol, for_each_batch};
use crate::RecodeError::{self, BadCorrections};

/// A symbol's code, and its length without and with the extra bits.
#[derive(Clone, Copy, Default)]
struct Code {
    bits: u16,
    len: u8,
    total_len: u8,
}

/// Appends bits to a `Vec`, lowest first. Bits that fill no whole byte are never appended.
pub(super) struct Writer<'a> {
    pub out: &'a mut Vec<u8>,
    pending: u64,
    /// Below eight between calls.
    count: u32,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, pending: 0, count: 0 }
    }

    /// Writes a value of `count` bits, and at most 32.
    pub fn write(&mut self, value: u32, count: u32) {
        self.pending |= u64::from(value) << self.count;
        self.count += count;
        while self.count >= 8 {
            self.out.push(self.pending as u8);
            self.pending >>= 8;
            self.count -= 8;
        }
    }

    /// The number of bits that the last byte lacks.
    pub fn missing(&self) -> u32 {
        self.count.wrapping_neg() % 8
    }

    /// Fills up the last byte with `padding`, which must fit.
    pub fn pad(&mut self, padding: u32) -> Result<(), RecodeError> {
        if padding >> self.missing() != 0 {
            return Err(BadCorrections);
        }
        self.write(padding, self.missing());
        Ok(())
    }

    /// Writes a block whose fields are all in range. Its codes may still be impossible, or lack a
    /// symbol that it uses.
    pub fn write_block(&mut self, block: &Block, data: &[u8]) -> Result<(), RecodeError> {
        if !block.is_continued {
            self.write_start(block)?;
        }
        if block.kind == Kind::Stored {
            self.out.extend_from_slice(&data[block.start..block.end]);
            return if self.count == 0 { Ok(()) } else { Err(BadCorrections) };
        }
        let lengths = block.lengths();
        let mut bits = [0; SYMBOLS];
        let (litlen, distances) = bits.split_at_mut(LITLEN);
        if !assign_codes(&lengths[..LITLEN], litlen) || !assign_codes(&lengths[LITLEN..], distances)
        {
            return Err(BadCorrections);
        }
        let mut codes = [Code::default(); SYMBOL_RANGE];
        for (symbol, (&bits, &len)) in bits.iter().zip(lengths).enumerate() {
            codes[symbol] = Code { bits, len, total_len: len + extra_bits(symbol) as u8 };
        }
        let mut shortest = u8::MAX;
        // No symbol takes more than 28 bits with its extra ones, and each store is of a word.
        let mut bytes = [0; BATCH * 4 + 8];
        for_each_batch(block, data, |symbols| {
            let len = dispatch!(level(), _ => self.write_symbols(symbols, &codes, &mut bytes));
            shortest = shortest.min(len);
        });
        if !block.is_cut {
            let end = codes[END_OF_BLOCK];
            self.write(end.bits.into(), end.len.into());
            shortest = shortest.min(end.len);
        }
        if shortest == 0 { Err(BadCorrections) } else { Ok(()) }
    }

    /// Returns the length of the shortest code used, which is zero if a symbol has none.
    #[inline(always)]
    fn write_symbols(
        &mut self,
        symbols: &[Symbol],
        codes: &[Code; SYMBOL_RANGE],
        bytes: &mut [u8; BATCH * 4 + 8],
    ) -> u8 {
        let mut shortest = u8::MAX;
        let mut spell = |symbol: Symbol| {
            let code = codes[symbol.index()];
            shortest = shortest.min(code.len);
            (
                u64::from(code.bits) | u64::from(symbol.extra()) << code.len,
                u32::from(code.total_len),
            )
        };
        let (mut pending, mut count, mut len) = (self.pending, self.count, 0);
        let (pairs, rest) = symbols.as_chunks();
        for &[first, second] in pairs {
            let ((first, first_len), (second, second_len)) = (spell(first), spell(second));
            pending |= (first | second << first_len) << count;
            count += first_len + second_len;
            bytes[len % (BATCH * 4)..][..8].copy_from_slice(&pending.to_le_bytes());
            len += count as usize / 8;
            pending >>= count & 56;
            count %= 8;
        }
        self.out.extend_from_slice(&bytes[..len]);
        (self.pending, self.count) = (pending, count);
        for &symbol in rest {
            let (bits, len) = spell(symbol);
            self.write(bits as u32, len);
        }
        shortest
    }

    fn write_start(&mut self, block: &Block) -> Result<(), RecodeError> {
        self.write(u32::from(block.is_last) | (block.kind as u32) << 1, 3);
        if block.kind == Kind::Stored {
            let len = u16::try_from(block.stored_len).map_err(|_| BadCorrections)?;
            self.pad(block.padding)?;
            self.write(u32::from(len) | u32::from(!len) << 16, 32);
        }
        block.header.as_ref().map_or(Ok(()), |header| self.write_header(header))
    }

    fn write_header(&mut self, header: &Header) -> Result<(), RecodeError> {
        self.write(header.litlen_count as u32 - 257, 5);
        self.write(header.distance_count as u32 - 1, 5);
        self.write(header.spelling_count as u32 - 4, 4);
        for &symbol in &SPELLING_ORDER[..header.spelling_count] {
            self.write(header.spelling_lengths[symbol].into(), 3);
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
            self.write(codes[symbol].into(), header.spelling_lengths[symbol].into());
            let (least, extra) = repeat_range(step.symbol);
            self.write((step.count - least).into(), extra);
        }
        Ok(())
    }
}
