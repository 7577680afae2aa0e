//! Huffman tables in the forms that reading and writing want.
//!
//! A symbol holds a run of zeros in its high four bits, and in the low four the size of the number
//! that follows its code.

use super::bits::Pen;
use crate::syntax::HuffmanTable;

/// The end of a block, or of one band.
pub const END_OF_BLOCK: u8 = 0x00;
/// Sixteen zeros.
pub const ZEROS: u8 = 0xf0;

/// Codes of up to this many bits are found by one look-up, in a table of 8 KiB.
const QUICK_BITS: u32 = 11;
/// Numbers from `-SMALL` to `SMALL - 1` are written by one look-up.
const SMALL: i32 = 64;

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
    quick: Box<[Entry; 1 << QUICK_BITS]>,
    /// The longer codes in order, each moved up to 16 bits.
    long: Vec<(u16, Entry)>,
}

impl Decoding {
    pub fn new(table: &HuffmanTable) -> Self {
        let (mut quick, mut long) = (Box::new([Entry::default(); 1 << QUICK_BITS]), Vec::new());
        for code in table.codes() {
            let (len, run, size) = (code.len as u8, code.symbol >> 4, code.symbol & 15);
            let entry = Entry { total: len + size, len, run, size };
            match QUICK_BITS.checked_sub(code.len) {
                Some(spare) => quick[(code.bits << spare) as usize..][..1 << spare].fill(entry),
                None => long.push(((code.bits << (16 - code.len)) as u16, entry)),
            }
        }
        Self { quick, long }
    }

    /// The symbol at the top of `window`, if its code is short.
    #[inline(always)]
    pub fn quick(&self, window: u64) -> Entry {
        self.quick[(window >> (64 - QUICK_BITS)) as usize]
    }

    /// The symbol at the top of `window`.
    #[inline(always)]
    pub fn entry(&self, window: u64) -> Option<Entry> {
        let entry = self.quick(window);
        if entry.len != 0 { Some(entry) } else { self.long((window >> 48) as u16) }
    }

    #[cold]
    fn long(&self, bits: u16) -> Option<Entry> {
        let after = self.long.partition_point(|&(code, _)| code <= bits);
        let (code, entry) = self.long[after.checked_sub(1)?];
        ((code ^ bits) >> (16 - entry.len) == 0).then_some(entry)
    }
}

/// Each entry holds bits above a byte that counts them. A symbol without a code has no bits, which
/// only a damaged stream can ask for.
pub struct Encoding {
    symbols: [u32; 256],
    /// For each run and small number, the code and the number together.
    small: Box<[[u32; 2 * SMALL as usize]; 16]>,
}

impl Encoding {
    /// A DC table needs no entries for runs.
    pub fn new(table: &HuffmanTable, has_runs: bool) -> Self {
        let mut symbols = [0; 256];
        for code in table.codes() {
            symbols[usize::from(code.symbol)] = code.bits << 8 | code.len;
        }
        let mut small = Box::new([[0; 2 * SMALL as usize]; 16]);
        for number in -SMALL..SMALL {
            let (bits, size) = spell(number);
            for (run, entries) in small.iter_mut().enumerate().take(if has_runs { 16 } else { 1 }) {
                let code = symbols[run << 4 | size as usize];
                entries[(number + SMALL) as usize] =
                    (code >> 8 << size | bits) << 8 | ((code & 255) + size);
            }
        }
        Self { symbols, small }
    }

    /// Writes a symbol, and then `count` more bits.
    #[inline(always)]
    pub fn put(&self, pen: &mut Pen<'_>, symbol: u8, bits: u32, count: u32) {
        let code = self.symbols[usize::from(symbol)];
        pen.put(u64::from(code >> 8 << count | bits), (code & 255) + count);
    }

    /// Writes a run of zeros and the number after it.
    #[inline(always)]
    pub fn put_number(&self, pen: &mut Pen<'_>, mut run: u32, number: i16) {
        let column = (i32::from(number) + SMALL) as usize;
        if run < 16 && column < 2 * SMALL as usize {
            let entry = self.small[run as usize][column];
            return pen.put((entry >> 8).into(), entry & 255);
        }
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
