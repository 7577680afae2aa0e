//! Huffman tables in the forms that reading and writing want.
//!
//! A symbol holds a run of zeros in its high four bits, and in the low four the size of the number
//! that follows its code.

use super::bits::Pen;
use crate::syntax::HuffmanTable;

/// Sixteen zeros.
pub const ZEROS: u8 = 0xf0;

/// Codes of up to this many bits are found by one look-up, in a table of 8 KiB.
pub const QUICK_BITS: u32 = 11;

/// A symbol as read. All is zero where the bits are no code.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(4))]
pub struct Entry {
    /// The bits of the code and its number together.
    pub total: u8,
    pub len: u8,
    pub run: u8,
    pub size: u8,
}

impl Entry {
    /// The number after the code at the top of `window`. Its size must not be zero.
    #[inline(always)]
    pub fn number(self, window: u64) -> i16 {
        let bits = window.wrapping_shl(self.len.into()) as i64;
        // A negative number starts with a zero, and is stored as its magnitude's complement.
        let sign = !bits >> 63;
        let magnitude = ((bits ^ sign) as u64).wrapping_shr(u32::from(self.size).wrapping_neg());
        ((magnitude as i64 ^ sign) - sign) as i16
    }
}

pub struct Decoding {
    quick: [Entry; 1 << QUICK_BITS],
    /// The longer codes, by their 16 bits less those of the first.
    long: Vec<Entry>,
    first_long: usize,
}

impl From<&HuffmanTable> for Decoding {
    fn from(table: &HuffmanTable) -> Self {
        let (mut quick, mut long) = ([Entry::default(); 1 << QUICK_BITS], Vec::new());
        let mut first_long = None;
        for code in table.codes() {
            let (len, run, size) = (code.len as u8, code.symbol >> 4, code.symbol & 15);
            let entry = Entry { total: len + size, len, run, size };
            if let Some(spare) = QUICK_BITS.checked_sub(code.len) {
                quick[(code.bits << spare) as usize..][..1 << spare].fill(entry);
            } else {
                let bits = (code.bits << (16 - code.len)) as usize;
                long.resize(bits - *first_long.get_or_insert(bits), Entry::default());
                long.resize(long.len() + (1 << (16 - code.len)), entry);
            }
        }
        Self { quick, long, first_long: first_long.unwrap_or(0) }
    }
}

impl Decoding {
    /// The symbol at the top of `window`, if its code is short.
    #[inline(always)]
    pub fn quick(&self, window: u64) -> Entry {
        self.quick[(window >> (64 - QUICK_BITS)) as usize]
    }

    /// The symbol at the top of `window`.
    #[inline(always)]
    pub fn entry(&self, window: u64) -> Option<Entry> {
        let entry = self.quick(window);
        if entry.len != 0 {
            return Some(entry);
        }
        let long = self.long.get(((window >> 48) as usize).wrapping_sub(self.first_long));
        long.copied().filter(|entry| entry.len != 0)
    }
}

/// Each symbol's code above a byte that counts its bits. A symbol without a code has no bits, which
/// only a damaged stream can ask for.
pub struct Encoding([u32; 256]);

impl From<&HuffmanTable> for Encoding {
    fn from(table: &HuffmanTable) -> Self {
        let mut symbols = [0; 256];
        for code in table.codes() {
            symbols[usize::from(code.symbol)] = code.bits << 8 | code.len;
        }
        Self(symbols)
    }
}

impl Encoding {
    /// A symbol's bits, and how many they are.
    #[inline(always)]
    pub fn code(&self, symbol: u8) -> (u32, u32) {
        let code = self.0[usize::from(symbol)];
        (code >> 8, code & 255)
    }

    /// Writes a symbol, and then `count` more bits.
    #[inline(always)]
    pub fn put(&self, pen: &mut Pen<'_>, symbol: u8, bits: u32, count: u32) {
        let (code, len) = self.code(symbol);
        pen.put(u64::from(code << count | bits), len + count);
    }

    /// Writes a run of zeros and the number after it.
    #[inline(always)]
    pub fn put_number(&self, pen: &mut Pen<'_>, mut run: u32, number: i16) {
        while run >= 16 {
            self.put(pen, ZEROS, 0, 0);
            run -= 16;
        }
        let (bits, size) = spell(number.into());
        self.put(pen, (run << 4 | size) as u8, bits, size);
    }
}

/// The bits of a number and their count, as in T.81, F.1.2.1.
#[inline(always)]
fn spell(number: i32) -> (u32, u32) {
    let size = 32 - number.unsigned_abs().leading_zeros();
    ((number + (number >> 31)) as u32 & ((1 << size) - 1), size)
}
