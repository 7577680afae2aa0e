//! The lossless process of T.81, annex H: one of seven predictors, and Huffman codes.

use std::ops::Range;

use super::frame::Lines;
use super::huffman::{Lookup, NO_CODE, Table, split};
use crate::bits::{BitReader, BitSink, MAX_BITS};
use crate::{Result, TranscodeError};

/// The coder of one scan.
pub struct Predictive {
    predictor: u8,
    /// One for each of the scan's components.
    tables: Vec<Lookup>,
}

/// Table H.1, from the samples to the left, above and above to the left. It is modulo 65536.
#[inline(always)]
fn predict<const PREDICTOR: u8>(a: u16, b: u16, c: u16) -> u16 {
    let (a, b, c) = (i32::from(a), i32::from(b), i32::from(c));
    let prediction = match PREDICTOR {
        1 => a,
        2 => b,
        3 => c,
        4 => a + b - c,
        5 => a + ((b - c) >> 1),
        6 => b + ((a - c) >> 1),
        _ => (a + b) >> 1,
    };
    prediction as u16
}

/// Calls a function that is generic over the predictor, so that its loop does not choose.
macro_rules! with_predictor {
    ($predictor:expr, $function:ident $arguments:tt) => {
        match $predictor {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            6 => $function::<6> $arguments,
            _ => $function::<7> $arguments,
        }
    };
}

/// The differences of a line whose pixels have `n` samples. The first pixel is predicted from above.
#[inline(always)]
fn subtract<const PREDICTOR: u8>(n: usize, above: &[u16], line: &[u16], differences: &mut [u16]) {
    (0..n).for_each(|x| differences[x] = line[x].wrapping_sub(above[x]));
    let neighbours = line.iter().zip(&above[n..]).zip(above);
    for ((difference, value), ((&a, &b), &c)) in
        differences[n..].iter_mut().zip(&line[n..]).zip(neighbours)
    {
        *difference = value.wrapping_sub(predict::<PREDICTOR>(a, b, c));
    }
}

/// Turns the differences in `line` into samples.
fn add<const PREDICTOR: u8>(n: usize, above: &[u16], line: &mut [u16]) {
    let above = &above[..line.len()];
    for first in 0..n {
        let mut a = line[first].wrapping_add(above[first]);
        line[first] = a;
        for x in (first + n..line.len()).step_by(n) {
            a = line[x].wrapping_add(predict::<PREDICTOR>(a, above[x], above[x - n]));
            line[x] = a;
        }
    }
}

impl Predictive {
    pub fn new(predictor: u8, tables: Vec<Table>) -> Result<Self> {
        if !(1..=7).contains(&predictor) {
            return Err(TranscodeError::Invalid("lossless JPEG has no such predictor"));
        }
        Ok(Self { predictor, tables: tables.into_iter().map(Lookup::new).collect() })
    }

    /// What stands in for the line above an interval: half the range.
    fn first_above(&self, lines: &Lines) -> Vec<u16> {
        vec![1 << (lines.precision - lines.shift - 1); lines.width * self.tables.len()]
    }

    /// An interval's first row is predicted from the left.
    fn predictor(&self, y: usize, rows: &Range<usize>) -> u8 {
        if y == rows.start { 1 } else { self.predictor }
    }

    /// Reads one restart interval.
    #[inline(always)]
    pub fn read(
        &self,
        lines: &Lines,
        rows: Range<usize>,
        reader: &mut BitReader<'_>,
        samples: &mut [u8],
    ) -> Result<()> {
        let (mut above, mut bits, n) = (self.first_above(lines), *reader, self.tables.len());
        let mut line = above.clone();
        for y in rows.clone() {
            for (difference, table) in line.iter_mut().zip(self.tables.iter().cycle()) {
                *difference = table.read(&mut bits)?;
            }
            bits.check()?;
            with_predictor!(self.predictor(y, &rows), add(n, &above, &mut line));
            lines.store(&line, y, &lines.components, samples);
            std::mem::swap(&mut above, &mut line);
        }
        *reader = bits;
        Ok(())
    }

    /// Writes one restart interval.
    #[inline(always)]
    pub fn write(
        &self,
        lines: &Lines,
        rows: Range<usize>,
        samples: &[u8],
        sink: &mut BitSink<'_>,
    ) -> Result<()> {
        let (mut above, n) = (self.first_above(lines), self.tables.len());
        let (mut line, mut further) = (above.clone(), above.clone());
        let mut categories = vec![0; line.len()];
        for y in rows.clone() {
            lines.load(samples, y, &lines.components, &mut line);
            with_predictor!(self.predictor(y, &rows), subtract(n, &above, &line, &mut further));
            for (category, further) in categories.iter_mut().zip(&mut further) {
                (*category, *further) = split(*further as i16);
            }
            self.write_line(&categories, &further, sink)?;
            std::mem::swap(&mut above, &mut line);
        }
        Ok(())
    }

    #[inline(always)]
    fn write_line(&self, categories: &[u8], further: &[u16], sink: &mut BitSink<'_>) -> Result<()> {
        // Four codes mostly fit one write. Three such groups are whole pixels of any size.
        let n = self.tables.len();
        let groups: [[&Table; 4]; 3] = std::array::from_fn(|group| {
            std::array::from_fn(|x| self.tables[(4 * group + x) % n].table())
        });
        let (fours, _) = categories.as_chunks::<4>();
        let mut all_lens = 0;
        sink.write(
            4 * categories.len(),
            #[inline(always)]
            |bits| {
                let fours = fours.iter().zip(further.as_chunks::<4>().0);
                for ((categories, further), tables) in fours.zip(groups.iter().cycle()) {
                    let code = |x: usize| tables[x].code((categories[x], further[x]));
                    let codes = [code(0), code(1), code(2), code(3)];
                    let len = codes.iter().map(|code| code.1).sum();
                    if len <= MAX_BITS {
                        bits.put(codes.iter().fold(0, |high, (low, len)| high << len | low), len);
                        continue;
                    }
                    for (code, len) in codes {
                        all_lens |= len;
                        bits.put(code, len % NO_CODE);
                    }
                }
                for x in categories.len() / 4 * 4..categories.len() {
                    let (code, len) = self.tables[x % n].table().code((categories[x], further[x]));
                    all_lens |= len;
                    bits.put(code, len % NO_CODE);
                }
            },
        )?;
        if all_lens & NO_CODE == 0 { Ok(()) } else { Err(TranscodeError::BadCorrections) }
    }
}
