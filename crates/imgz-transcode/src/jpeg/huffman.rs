//! The Huffman coding of differences: annex C and section H.1.2.2 of T.81.

use crate::bits::{BitReader, top};
use crate::{Result, TranscodeError};

/// Codes of up to this many bits are found by one look-up.
const QUICK_BITS: u32 = 9;
/// The category of the difference 32768, which has no further bits.
const HALF_RANGE: usize = 16;
/// Stands for the length of a category that has no code. It is a bit that no real length has.
pub const NO_CODE: u32 = 1 << 8;

/// The code of each category, which is the number of bits in a difference's magnitude.
#[derive(Clone)]
pub struct Table {
    /// Each code moved up past its further bits, and the length of both together.
    codes: [(u32, u32); 32],
}

impl Table {
    /// Reads the counts and symbols of a `DHT` segment's table.
    pub fn read(segment: &mut &[u8]) -> Result<Self> {
        let malformed = TranscodeError::Invalid("a JPEG Huffman table is malformed");
        let (mut codes, mut code) = ([(0, NO_CODE); 32], 0);
        for (len, &count) in (1..).zip(segment.split_off(..16).ok_or(malformed)?) {
            for &symbol in segment.split_off(..count.into()).ok_or(malformed)? {
                let category = usize::from(symbol);
                if code >> len != 0 {
                    return Err(malformed);
                } else if category <= HALF_RANGE && codes[category].1 == NO_CODE {
                    let further = further_bits(category);
                    codes[category] = (code << further, len + further);
                }
                code += 1;
            }
            code <<= 1;
        }
        Ok(Self { codes })
    }

    /// The bits of a difference, and their number or [`NO_CODE`].
    #[inline(always)]
    pub fn code(&self, (category, further): (u8, u16)) -> (u64, u32) {
        let (code, len) = self.codes[usize::from(category) % 32];
        ((code | u32::from(further)).into(), len)
    }
}

fn further_bits(category: usize) -> u32 {
    (category % HALF_RANGE) as u32
}

/// A difference's category and further bits.
#[inline(always)]
pub fn split(difference: i16) -> (u8, u16) {
    // A float's exponent counts the bits on processors whose vectors cannot.
    let exponent = f32::from(difference.unsigned_abs()).to_bits() >> 23;
    let category = exponent.saturating_sub(126);
    let further =
        (i32::from(difference) + i32::from(difference >> 15)) & ((1 << (category % 16)) - 1);
    (category as u8, further as u16)
}

/// A [`Table`] arranged for reading.
#[derive(Clone)]
pub struct Lookup {
    table: Table,
    /// For the next bits, the length with the further bits and the category. A length of zero
    /// stands for a longer code.
    quick: [(u8, u8); 1 << QUICK_BITS],
}

impl Lookup {
    pub fn new(table: Table) -> Self {
        let mut quick = [(0, 0); 1 << QUICK_BITS];
        for (category, &(code, len)) in table.codes.iter().enumerate() {
            let further = further_bits(category);
            if let Some(free) = QUICK_BITS.checked_sub(len - further) {
                let first = (code >> further << free) as usize;
                quick[first..][..1 << free].fill((len as u8, category as u8));
            }
        }
        Self { table, quick }
    }

    pub fn table(&self) -> &Table {
        &self.table
    }

    #[cold]
    fn find_long(&self, word: u64) -> Result<(u8, u8)> {
        let found = self.table.codes.iter().enumerate().find(|&(category, &(code, len))| {
            let further = further_bits(category);
            len != NO_CODE && top(word, len - further) == (code >> further).into()
        });
        let found = found.map(|(category, &(_, len))| (len as u8, category as u8));
        found.ok_or(TranscodeError::Invalid("a JPEG difference has no such code"))
    }

    /// Reads a difference, modulo 65536.
    #[inline(always)]
    pub fn read(&self, bits: &mut BitReader<'_>) -> Result<u16> {
        let word = bits.peek();
        let (len, category) = match self.quick[(word >> (64 - QUICK_BITS)) as usize] {
            (0, _) => self.find_long(word)?,
            found => found,
        };
        bits.skip(len.into());
        if usize::from(category) == HALF_RANGE {
            return Ok(1 << 15);
        }
        let mask = (1 << category) - 1;
        let further = (word >> (64 - len)) as u16 & mask;
        Ok(further.wrapping_sub(if further > mask / 2 { 0 } else { mask }))
    }
}
