//! The greedy encoder.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use crate::codes::Packer;
use crate::table::boxed;
use crate::{Dialect, LzwError};

/// Four slots per string keep most look-ups to one probe.
const SLOT_BITS: u32 = 14;
const SLOTS: usize = 1 << SLOT_BITS;

/// Appends the stream for `symbols` to `out`, taking the longest match and clearing each full table.
///
/// Fails, with `out` untouched, if a symbol is outside the dialect's alphabet.
pub fn encode(symbols: &[u8], dialect: Dialect, out: &mut Vec<u8>) -> Result<(), LzwError> {
    let mut encoder = Encoder::new(dialect);
    encoder.encode(symbols, out)?;
    encoder.finish(out);
    Ok(())
}

/// Encodes symbols that come in pieces. The stream is the same however they are cut.
#[derive(Clone)]
pub struct Encoder {
    dialect: Dialect,
    packer: Packer,
    /// A slot holds a prefix's code, the symbol that follows, and the code of both. Zero is free.
    slots: Box<[u32; SLOTS]>,
    next_code: u16,
    /// The code and the hash of the string in hand.
    string: Option<(u32, u32)>,
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").finish_non_exhaustive()
    }
}

/// A string's hash, from that of its prefix. It depends on the symbols alone and not on any code, so
/// one look-up need not wait for the one before.
#[inline(always)]
fn hash(prefix: u32, symbol: u8) -> u32 {
    prefix.wrapping_add(u32::from(symbol) + 1).wrapping_mul(0x9E37_79B1)
}

impl Encoder {
    /// An encoder at the start of a stream.
    pub fn new(dialect: Dialect) -> Self {
        let mut packer = Packer::new(dialect);
        // One code is too short to reach the output.
        packer.clear(&mut Vec::new());
        Self { dialect, packer, slots: boxed(0), next_code: dialect.first_code(), string: None }
    }

    /// Takes more symbols, and appends the bytes that are ready.
    ///
    /// Fails, and takes none, if a symbol is outside the dialect's alphabet.
    pub fn encode(&mut self, mut symbols: &[u8], out: &mut Vec<u8>) -> Result<(), LzwError> {
        self.dialect.check_symbols(symbols)?;
        if let (None, [first, rest @ ..]) = (self.string, symbols) {
            (self.string, symbols) = (Some((u32::from(*first), hash(0, *first))), rest);
        }
        let Some((mut prefix, mut string_hash)) = self.string else { return Ok(()) };
        let (mut packer, mut next_code, slots) = (self.packer, self.next_code, &mut *self.slots);
        'symbols: for &symbol in symbols {
            string_hash = hash(string_hash, symbol);
            let (key, mut slot) =
                (prefix << 8 | u32::from(symbol), (string_hash >> (32 - SLOT_BITS)) as usize);
            while slots[slot] != 0 {
                if slots[slot] >> 12 == key {
                    prefix = slots[slot] & 0xFFF;
                    continue 'symbols;
                }
                slot = (slot + 1) % SLOTS;
            }
            packer.write(prefix as u16, out);
            slots[slot] = key << 12 | u32::from(next_code);
            next_code += 1;
            if next_code == self.dialect.code_limit() {
                packer.clear(out);
                slots.fill(0);
                next_code = self.dialect.first_code();
            }
            (prefix, string_hash) = (symbol.into(), hash(0, symbol));
        }
        (self.packer, self.next_code, self.string) =
            (packer, next_code, Some((prefix, string_hash)));
        Ok(())
    }

    /// Appends the last string and the end code. Without this call the stream is cut short.
    pub fn finish(mut self, out: &mut Vec<u8>) {
        if let Some((code, _)) = self.string {
            self.packer.write(code as u16, out);
        }
        self.packer.finish(out);
    }
}
