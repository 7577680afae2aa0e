//! The lines of a lossless JPEG-LS scan, with their contexts and runs: annexes A and B of T.87.

use std::ops::Range;

use super::frame::Lines;
use super::golomb::{Context, Parameters, RunEnd, signed};
use crate::bits::{BitReader, BitSink, BitWriter};
use crate::{Result, TranscodeError};

/// `J`: the bits of a run's remainder, at each step of its adaptation.
const RUN_BITS: [u8; 32] = [
    0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 9, 10, 11, 12, 13,
    14, 15,
];
/// The contexts of the ends of runs follow the regular ones.
const RUN_CONTEXTS: usize = 365;

/// The coder of one scan.
pub struct Ls {
    scan: Parameters,
    thresholds: [i32; 3],
    /// The region of each gradient from minus the highest threshold to plus it.
    regions: Vec<i8>,
    /// Whether the components alternate by sample and not by line.
    is_by_sample: bool,
}

/// The contexts. Their number is a power of two, which spares the bounds check.
struct Contexts([Context; 512]);

impl Contexts {
    /// The context of these gradients, and their sign.
    #[inline(always)]
    fn regular(&mut self, gradients: i32) -> (&mut Context, i32) {
        let sign = gradients >> 31;
        (&mut self.0[signed(gradients, sign) as usize % 512], sign)
    }

    #[inline(always)]
    fn end(&mut self, end: RunEnd) -> &mut Context {
        &mut self.0[RUN_CONTEXTS + end.kind as usize % 2]
    }
}

/// The components that are coded together, with two of their lines. A line has a pixel of border at
/// each end.
struct Strand<'a> {
    components: &'a [usize],
    above: Vec<u16>,
    line: Vec<u16>,
    /// `RUNindex`.
    step: usize,
}

impl Strand<'_> {
    /// Moves down a row, fills the borders, and returns the place of the new line's samples.
    #[inline(always)]
    fn advance(&mut self) -> Range<usize> {
        std::mem::swap(&mut self.above, &mut self.line);
        let (n, end) = (self.components.len(), self.line.len() - self.components.len());
        for x in 0..n {
            self.line[x] = self.above[n + x];
            self.above[end + x] = self.above[end - n + x];
        }
        n..end
    }
}

/// Which of nine regions a gradient lies in, from -4 to 4.
#[inline(always)]
fn region(gradient: i32, [t1, t2, t3]: [i32; 3]) -> i32 {
    let reaches = |threshold: i32| i32::from(gradient.abs() >= threshold);
    signed(reaches(1) + reaches(t1) + reaches(t2) + reaches(t3), gradient >> 31)
}

/// The three gradients' regions as one number, and the prediction. The neighbours are those to the
/// left, above, above to the left and above to the right.
#[inline(always)]
fn survey(neighbours: [u16; 4], region: impl Fn(i32) -> i32) -> (i32, i32) {
    let [a, b, c, d] = neighbours;
    let (a, b, c, d) = (i32::from(a), i32::from(b), i32::from(c), i32::from(d));
    let gradients = 81 * region(d - b) + 9 * region(b - c) + region(c - a);
    (gradients, (a + b - c).max(a.min(b)).min(a.max(b)))
}

impl Ls {
    /// `presets` are MAXVAL, T1, T2, T3 and RESET, with zero for a default (section C.2.4.1.1).
    pub fn new(precision: u8, presets: [u16; 5], is_by_sample: bool) -> Result<Self> {
        let preset = |n: usize, default| if presets[n] == 0 { default } else { presets[n].into() };
        let (max_value, reset) = (preset(0, (1 << precision) - 1), preset(4, 64));
        let (mut thresholds, mut floor) = ([0; 3], 1);
        for (n, (basic, least)) in [(3, 2), (7, 3), (21, 4)].into_iter().enumerate() {
            let default = match max_value {
                128.. => (max_value.min(4095) + 128) / 256 * (basic - least) + least,
                _ => least.max(basic / (256 / (max_value + 1))),
            };
            floor =
                preset(n + 1, if (floor..=max_value).contains(&default) { default } else { floor });
            thresholds[n] = floor;
        }
        if max_value >> precision != 0 || !thresholds.is_sorted() || floor > max_value || reset < 3
        {
            return Err(TranscodeError::Invalid("JPEG-LS's parameters are out of range"));
        }
        let regions = (-floor..=floor).map(|gradient| region(gradient, thresholds) as i8).collect();
        Ok(Self { scan: Parameters::new(max_value, reset), thresholds, regions, is_by_sample })
    }

    /// The state at the start of a restart interval.
    fn start<'a>(&self, lines: &'a Lines) -> (Contexts, Vec<Strand<'a>>) {
        let n = if self.is_by_sample { lines.components.len() } else { 1 };
        let line = || vec![0; (lines.width + 2) * n];
        let strand = |components| Strand { components, above: line(), line: line(), step: 0 };
        (
            Contexts([self.scan.first_context(); 512]),
            lines.components.chunks(n).map(strand).collect(),
        )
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
        let ((mut contexts, mut strands), mut bits) = (self.start(lines), *reader);
        for y in rows {
            for strand in &mut strands {
                let place = strand.advance();
                // The literal gives the commonest case a loop of its own.
                let read = match strand.components.len() {
                    1 => self.read_line(1, strand, &mut contexts, &mut bits),
                    n => self.read_line(n, strand, &mut contexts, &mut bits),
                };
                bits.check().and(read)?;
                lines.store(&strand.line[place], y, strand.components, samples);
            }
        }
        *reader = bits;
        Ok(())
    }

    /// Reads a line whose pixels have `n` samples.
    #[inline(always)]
    fn read_line(
        &self,
        n: usize,
        strand: &mut Strand<'_>,
        contexts: &mut Contexts,
        bits: &mut BitReader<'_>,
    ) -> Result<()> {
        let (scan, line, step) = (self.scan, &mut strand.line[..], &mut strand.step);
        let (above, end) = (&strand.above[..line.len()], line.len() - n);
        let (regions, highest) = (&self.regions[..], self.thresholds[2]);
        let region = |gradient: i32| {
            i32::from(regions[((gradient + highest).max(0) as usize).min(regions.len() - 1)])
        };
        let mut x = n;
        while x < end {
            let mut surveys = [(0, 0); 4];
            for (k, found) in surveys[..n].iter_mut().enumerate() {
                let x = x + k;
                *found = survey([line[x - n], above[x], above[x - n], above[x + n]], region);
            }
            if surveys[..n].iter().any(|&(gradients, _)| gradients != 0) {
                for &(gradients, prediction) in &surveys[..n] {
                    let (context, sign) = contexts.regular(gradients);
                    line[x] = context.read(scan, bits, prediction, sign)?;
                    x += 1;
                }
                continue;
            }
            let (start, (run, spent)) = (x, read_run(bits, step, (end - x) / n)?);
            x += run * n;
            (start..x).for_each(|x| line[x] = line[x - n]);
            for x in x..end.min(x + n) {
                let end = RunEnd::new(line[x - n], above[x], n == 1, spent);
                line[x] = contexts.end(end).read_end(scan, bits, end)?;
            }
            x += n;
        }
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
        let (mut contexts, mut strands) = self.start(lines);
        let (n, max_value) = (strands[0].components.len(), self.scan.max_value as u16);
        let mut surveys = vec![(0, 0); strands[0].line.len()];
        for y in rows {
            for strand in &mut strands {
                let place = strand.advance();
                let values = &mut strand.line[place];
                lines.load(samples, y, strand.components, values);
                values.iter_mut().for_each(|value| *value = max_value.min(*value));
                self.survey_line(strand, &mut surveys[n..]);
                sink.write(
                    9 * surveys.len(),
                    #[inline(always)]
                    |bits| match n {
                        1 => self.write_line(1, strand, &surveys, &mut contexts, bits),
                        n => self.write_line(n, strand, &surveys, &mut contexts, bits),
                    },
                )?;
            }
        }
        Ok(())
    }

    /// A writer knows every sample, so it can survey a whole line in vectors.
    #[inline(always)]
    fn survey_line(&self, strand: &Strand<'_>, surveys: &mut [(i16, u16)]) {
        let (above, n, thresholds) = (&strand.above, strand.components.len(), self.thresholds);
        let neighbours = strand.line.iter().zip(&above[n..]).zip(above).zip(&above[2 * n..]);
        for (found, (((&a, &b), &c), &d)) in surveys.iter_mut().zip(neighbours) {
            let (gradients, prediction) = survey([a, b, c, d], |step| region(step, thresholds));
            *found = (gradients as i16, prediction as u16);
        }
    }

    /// Writes a line whose pixels have `n` samples.
    #[inline(always)]
    fn write_line(
        &self,
        n: usize,
        strand: &mut Strand<'_>,
        surveys: &[(i16, u16)],
        contexts: &mut Contexts,
        bits: &mut BitWriter<'_>,
    ) {
        let (scan, end) = (self.scan, strand.line.len() - n);
        let (line, surveys) = (&strand.line[..end], &surveys[..end]);
        let mut x = n;
        while x < end {
            if (0..n).any(|k| surveys[x + k].0 != 0) {
                for k in 0..n {
                    let ((gradients, prediction), value) = (surveys[x + k], line[x + k]);
                    let (context, sign) = contexts.regular(gradients.into());
                    context.write(scan, bits, prediction.into(), sign, value);
                }
            } else {
                let run =
                    line[x..].iter().zip(&line[x - n..]).take_while(|(x, a)| x == a).count() / n;
                x += run * n;
                let spent = write_run(bits, &mut strand.step, run, x == end);
                for x in x..end.min(x + n) {
                    let end = RunEnd::new(line[x - n], strand.above[x], n == 1, spent);
                    contexts.end(end).write_end(scan, bits, end, line[x]);
                }
            }
            x += n;
        }
    }
}

/// Writes the length of a run, and returns the bits that its remainder took.
#[inline(always)]
fn write_run(bits: &mut BitWriter<'_>, step: &mut usize, mut run: usize, ends_line: bool) -> u32 {
    while run >> RUN_BITS[*step] != 0 {
        bits.put(1, 1);
        run -= 1 << RUN_BITS[*step];
        *step = (*step + 1).min(31);
    }
    let spent = u32::from(RUN_BITS[*step]) + 1;
    if !ends_line {
        bits.put(run as u64, spent);
        *step = step.saturating_sub(1);
    } else if run > 0 {
        bits.put(1, 1);
    }
    spent
}

/// Reads the length of a run of at most `most` pixels, and the bits that its remainder took.
#[inline(always)]
fn read_run(bits: &mut BitReader<'_>, step: &mut usize, most: usize) -> Result<(usize, u32)> {
    let mut run = 0;
    while bits.read(1) == 1 {
        run += 1 << RUN_BITS[*step];
        if run <= most {
            *step = (*step + 1).min(31);
        }
        if run >= most {
            return Ok((most, 0));
        }
    }
    let count = u32::from(RUN_BITS[*step]);
    run += bits.read(count) as usize;
    *step = step.saturating_sub(1);
    if run >= most {
        return Err(TranscodeError::Invalid("a JPEG-LS run passes the end of its line"));
    }
    Ok((run, count + 1))
}
