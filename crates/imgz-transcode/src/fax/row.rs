//! One row, in the one-dimensional or the two-dimensional coding of ITU-T T.4, sections 4.1 and 4.2.

use super::runs;
use crate::bits::{BitReader, BitWriter, top};
use crate::{Result, TranscodeError};

const PASS: (u64, u32) = (0b0001, 4);
const HORIZONTAL: (u64, u32) = (0b001, 3);
/// The vertical codes, from three to the left to three to the right.
const VERTICAL: [(u64, u32); 7] = [(2, 7), (2, 6), (2, 3), (1, 1), (3, 3), (3, 6), (3, 7)];

/// Where a row changes colour, starting from white, and then its width three times.
#[derive(Default)]
pub struct Changes(Vec<usize>);

impl Changes {
    /// Those of a white row.
    pub fn none(width: usize) -> Self {
        Self(vec![width; 3])
    }

    /// Finds those of `row`, in which only the lowest bit of each byte counts.
    pub fn find(&mut self, row: &[u8], white: u8) {
        const LOWEST_BITS: u128 = u128::MAX / 255;
        self.0.clear();
        let ((words, rest), mut before) = (row.as_chunks::<16>(), white);
        for (n, bytes) in words.iter().enumerate() {
            let word = u128::from_le_bytes(*bytes);
            let mut changed = (word ^ (word << 8 | u128::from(before))) & LOWEST_BITS;
            while changed != 0 {
                self.0.push(16 * n + changed.trailing_zeros() as usize / 8);
                changed &= changed - 1;
            }
            before = bytes[15];
        }
        for (x, &pixel) in (16 * words.len()..).zip(rest) {
            if (pixel ^ before) & 1 == 1 {
                self.0.push(x);
            }
            before = pixel;
        }
        self.0.extend([row.len(); 3]);
    }

    /// A bound on the bytes that this row takes, when it is coded after `above`.
    pub fn most_bytes(&self, above: &Self) -> usize {
        4 * self.0.len() + above.0.len() + self.0[self.0.len() - 1] / 1024
    }

    /// T.4's b1 and b2: the first change from `from` on that leaves `colour`, and the next one.
    /// `passed` counts the changes before `from`, which only grows along a row.
    #[inline]
    fn pair(&self, passed: &mut usize, from: usize, colour: usize) -> (usize, usize) {
        while self.0[*passed] < from {
            *passed += 1;
        }
        let first = *passed + (*passed ^ colour) % 2;
        (self.0[first], self.0[first + 1])
    }
}

/// Writes a row by its runs, or by how it differs from the row `above`.
pub fn write(bits: &mut BitWriter<'_>, row: &Changes, above: Option<&Changes>) {
    let (changes, width) = (&row.0, row.0[row.0.len() - 1]);
    // `next` is the change to be coded, and its lowest bit is the present colour. `from` is the
    // pixel after a0, which lies before the row at first.
    let (mut a0, mut from, mut next, mut passed) = (0, 0, 0, 0);
    while a0 < width {
        let (a1, colour) = (changes[next], next % 2);
        match above.map(|above| above.pair(&mut passed, from, colour)) {
            None => {
                runs::write(bits, colour, a1 - a0);
                (a0, next) = (a1, next + 1);
            }
            Some((_, b2)) if b2 < a1 => {
                bits.put(PASS.0, PASS.1);
                a0 = b2;
            }
            Some((b1, _)) if a1.abs_diff(b1) <= 3 => {
                let (code, len) = VERTICAL[a1 + 3 - b1];
                bits.put(code, len);
                (a0, next) = (a1, next + 1);
            }
            Some(_) => {
                bits.put(HORIZONTAL.0, HORIZONTAL.1);
                runs::write(bits, colour, a1 - a0);
                runs::write(bits, colour ^ 1, changes[next + 1] - a1);
                (a0, next) = (changes[next + 1], next + 2);
            }
        }
        from = a0 + 1;
    }
}

/// Reads a row into `row`, which is all `white` before.
pub fn read(
    bits: &mut BitReader<'_>,
    above: Option<&Changes>,
    white: u8,
    row: &mut [u8],
) -> Result<()> {
    let width = row.len();
    let mut paint = |from: usize, to: usize, colour: usize| {
        if colour == 1 {
            row[from..to].fill(white ^ 1);
        }
        to
    };
    let (mut a0, mut from, mut colour, mut passed) = (0, 0, 0, 0);
    while a0 < width {
        let word = bits.peek();
        let is_next = |&(code, len): &(u64, u32)| top(word, len) == code;
        match above.map(|above| above.pair(&mut passed, from, colour)) {
            None => {
                a0 = paint(a0, a0 + runs::read(bits, colour, width - a0)?, colour);
                colour ^= 1;
            }
            Some((_, b2)) if is_next(&PASS) => {
                bits.skip(PASS.1);
                a0 = paint(a0, b2, colour);
            }
            Some(_) if is_next(&HORIZONTAL) => {
                bits.skip(HORIZONTAL.1);
                for colour in [colour, colour ^ 1] {
                    a0 = paint(a0, a0 + runs::read(bits, colour, width - a0)?, colour);
                }
            }
            Some((b1, _)) => {
                let index = VERTICAL.iter().position(is_next);
                let index = index.ok_or(TranscodeError::Invalid("a fax row has no such mode"))?;
                bits.skip(VERTICAL[index].1);
                let a1 = (b1 + index).checked_sub(3).filter(|a1| (a0..=width).contains(a1));
                let a1 = a1.ok_or(TranscodeError::Invalid("a fax run leaves its row"))?;
                a0 = paint(a0, a1, colour);
                colour ^= 1;
            }
        }
        from = a0 + 1;
    }
    Ok(())
}
