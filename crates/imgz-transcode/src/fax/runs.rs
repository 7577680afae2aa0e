//! The codes of run lengths: tables 2 and 3 of ITU-T T.4.

use crate::bits::{BitReader, BitWriter, top};
use crate::{Result, TranscodeError};

/// White runs of 0 to 63, and then of 64 to 1,728 in steps of 64. A space ends each code.
const WHITE: &str = "\
    00110101 000111 0111 1000 1011 1100 1110 1111 10011 10100 00111 01000 001000 000011 110100 \
    110101 101010 101011 0100111 0001100 0001000 0010111 0000011 0000100 0101000 0101011 0010011 \
    0100100 0011000 00000010 00000011 00011010 00011011 00010010 00010011 00010100 00010101 \
    00010110 00010111 00101000 00101001 00101010 00101011 00101100 00101101 00000100 00000101 \
    00001010 00001011 01010010 01010011 01010100 01010101 00100100 00100101 01011000 01011001 \
    01011010 01011011 01001010 01001011 00110010 00110011 00110100 11011 10010 010111 0110111 \
    00110110 00110111 01100100 01100101 01101000 01100111 011001100 011001101 011010010 \
    011010011 011010100 011010101 011010110 011010111 011011000 011011001 011011010 011011011 \
    010011000 010011001 010011010 011000 010011011 ";
/// The same for black runs.
const BLACK: &str = "\
    0000110111 010 11 10 011 0011 0010 00011 000101 000100 0000100 0000101 0000111 00000100 \
    00000111 000011000 0000010111 0000011000 0000001000 00001100111 00001101000 00001101100 \
    00000110111 00000101000 00000010111 00000011000 000011001010 000011001011 000011001100 \
    000011001101 000001101000 000001101001 000001101010 000001101011 000011010010 000011010011 \
    000011010100 000011010101 000011010110 000011010111 000001101100 000001101101 000011011010 \
    000011011011 000001010100 000001010101 000001010110 000001010111 000001100100 000001100101 \
    000001010010 000001010011 000000100100 000000110111 000000111000 000000100111 000000101000 \
    000001011000 000001011001 000000101011 000000101100 000001011010 000001100110 000001100111 \
    0000001111 000011001000 000011001001 000001011011 000000110011 000000110100 000000110101 \
    0000001101100 0000001101101 0000001001010 0000001001011 0000001001100 0000001001101 \
    0000001110010 0000001110011 0000001110100 0000001110101 0000001110110 0000001110111 \
    0000001010010 0000001010011 0000001010100 0000001010101 0000001011010 0000001011011 \
    0000001100100 0000001100101 ";
/// Runs of either colour, of 1,792 to 2,560 in steps of 64.
const LONG: &str = "\
    00000001000 00000001100 00000001101 000000010010 000000010011 000000010100 000000010101 \
    000000010110 000000010111 000000011100 000000011101 000000011110 000000011111 ";

const MAX_CODE_BITS: u32 = 13;
/// The longest run that has a code of its own.
const MAX_RUN: usize = 2560;

/// The codes of one colour.
struct Table {
    /// Each code and its length, in the order of the text above.
    codes: [(u16, u8); 104],
    /// For the next bits, the run times 16 plus the length of its code, or zero.
    runs: [u16; 1 << MAX_CODE_BITS],
}

static TABLES: [Table; 2] = [Table::new(WHITE), Table::new(BLACK)];

impl Table {
    const fn new(short: &str) -> Self {
        let mut table = Self { codes: [(0, 0); 104], runs: [0; 1 << MAX_CODE_BITS] };
        let (mut at, mut index, mut code, mut len) = (0, 0, 0, 0);
        while at < short.len() + LONG.len() {
            let digit = match at.checked_sub(short.len()) {
                None => short.as_bytes()[at],
                Some(at) => LONG.as_bytes()[at],
            };
            if digit == b' ' {
                table.add(index, code, len);
                (index, code, len) = (index + 1, 0, 0);
            } else {
                (code, len) = (code << 1 | (digit - b'0') as u16, len + 1);
            }
            at += 1;
        }
        table
    }

    const fn add(&mut self, index: usize, code: u16, len: u8) {
        self.codes[index] = (code, len);
        let run = if index < 64 { index } else { (index - 63) * 64 };
        let free = MAX_CODE_BITS - len as u32;
        let mut bits = (code as usize) << free;
        while bits >> free == code as usize {
            self.runs[bits] = (run as u16) << 4 | len as u16;
            bits += 1;
        }
    }
}

/// Reads a run of at most `most` pixels. The colour is 0 for white and 1 for black.
pub fn read(bits: &mut BitReader<'_>, colour: usize, most: usize) -> Result<usize> {
    let mut total = 0;
    loop {
        let entry = TABLES[colour].runs[top(bits.peek(), MAX_CODE_BITS) as usize];
        let run = usize::from(entry >> 4);
        bits.skip((entry & 15).into());
        total += run;
        if entry == 0 {
            return Err(TranscodeError::Invalid("a fax run has no such code"));
        } else if total > most {
            return Err(TranscodeError::Invalid("a fax run passes the end of its row"));
        } else if run < 64 {
            return Ok(total);
        }
    }
}

/// Writes a run in the fewest codes.
#[inline]
pub fn write(bits: &mut BitWriter<'_>, colour: usize, mut run: usize) {
    let mut put = |index: usize| {
        let (code, len) = TABLES[colour].codes[index];
        bits.put(code.into(), len.into());
    };
    while run >= 64 {
        let steps = run.min(MAX_RUN) / 64;
        put(63 + steps);
        run -= 64 * steps;
    }
    put(run);
}
