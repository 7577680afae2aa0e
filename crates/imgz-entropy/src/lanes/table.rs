//! A table's frequencies, stored as a few knots of their logarithm with straight lines between.

use imgz_bits::{BitReader, BitWriter, BitsError};

use super::{PRECISION, SYMBOLS};

const MAX_DETAIL: u32 = 12;
/// Levels count eighths of an octave, and stay within this distance of the first.
const MAX_LEVEL: i32 = 8 * 14;

/// The logarithm to within 0.001, from plain arithmetic, so that it is the same on every CPU.
#[inline(always)]
pub fn log2(x: f32) -> f32 {
    let bits = x.to_bits();
    let t = f32::from_bits(bits & 0x007f_ffff | 0x3f80_0000) - 1.0;
    ((bits >> 23) as i32 - 127) as f32 + t + t * (1.0 - t) * (0.4229 - 0.1563 * t)
}

/// The inverse of [`log2`], to within 0.02%, for arguments within ±100.
#[inline(always)]
pub fn exp2(x: f32) -> f32 {
    let whole = (x + 127.0) as i32;
    let t = x + 127.0 - whole as f32;
    f32::from_bits((whole as u32) << 23) * (1.0 + t - t * (1.0 - t) * (0.3040 + 0.0782 * t))
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Table {
    /// Numbers below this have a symbol. The escape comes after them.
    pub symbols: usize,
    /// How many lines there are, at most, and how finely levels are stored.
    detail: u32,
    /// The level at each knot, the first being 0, and then the escape's.
    levels: [i32; MAX_DETAIL as usize + 2],
}

impl Table {
    /// What the first table of a set is stored against.
    pub const START: Self = Self { symbols: 1, detail: 1, levels: [0; MAX_DETAIL as usize + 2] };

    fn lines(&self) -> usize {
        (self.detail as usize).min(self.symbols - 1)
    }

    /// The symbol at a knot. Knots crowd towards zero, where most numbers are.
    fn knot(&self, index: usize) -> usize {
        let lines = self.lines();
        index + (self.symbols - 1 - lines) * index * index / (lines * lines).max(1)
    }

    fn level_step(&self) -> i32 {
        match self.detail {
            ..=3 => 4,
            4..=7 => 2,
            _ => 1,
        }
    }

    /// Fits the counts of the numbers up to 62 and, last, of all larger ones. Each count stands
    /// for `worth` numbers to be coded.
    pub fn fit(counts: &[u32; SYMBOLS + 1], worth: u32) -> Self {
        let total: u64 = counts.iter().map(|&count| u64::from(count)).sum();
        // A symbol rarer than this loses more to the smallest frequency than an escape costs it.
        let threshold = (total as f32 * 0.42 / (1 << PRECISION) as f32).max(0.4);
        let (mut gain, mut best, mut symbols) = (0.0, 0.0, 1);
        for (symbol, &count) in counts[..SYMBOLS].iter().enumerate().skip(1) {
            gain += (count as f32).min(threshold * 1000.0) - threshold;
            if gain > best {
                (best, symbols) = (gain, symbol + 1);
            }
        }
        let detail = (total * u64::from(worth)).max(1).ilog2().saturating_sub(6);
        let mut table = Self { symbols, detail: detail.clamp(1, MAX_DETAIL), ..Self::START };
        let lines = table.lines();
        let mut logs = table.fit_knots(counts);
        let escapes: u64 = counts[symbols..].iter().map(|&count| u64::from(count)).sum();
        logs[lines + 1] = log2(escapes as f32 + 0.5);
        let step = table.level_step();
        for (level, log) in table.levels.iter_mut().zip(logs).take(lines + 2) {
            let steps = (log - logs[0]).clamp(-13.0, 13.0) * 8.0 / step as f32;
            *level = ((steps + 1000.5) as i32 - 1000) * step;
        }
        table
    }

    /// Moves each knot until the counts near it add up to what the lines give there.
    fn fit_knots(&self, counts: &[u32; SYMBOLS + 1]) -> [f32; MAX_DETAIL as usize + 2] {
        const KNOTS: usize = MAX_DETAIL as usize + 2;
        let lines = self.lines();
        let knots: [usize; KNOTS] = std::array::from_fn(|index| self.knot(index.min(lines)));
        let mut logs = knots.map(|knot| log2(counts[knot] as f32 + 0.5));
        for _ in 0..2 + self.detail / 5 {
            let (mut seen, mut expected) = ([0.3; KNOTS], [0.0; KNOTS]);
            for line in 0..lines {
                let stride = 1.0 / (knots[line + 1] - knots[line]) as f32;
                let ratio = exp2((logs[line + 1] - logs[line]) * stride);
                let (mut model, mut t) = (exp2(logs[line]), 0.0);
                for &count in &counts[knots[line]..knots[line + 1]] {
                    seen[line] += count as f32 * (1.0 - t);
                    seen[line + 1] += count as f32 * t;
                    expected[line] += model * (1.0 - t);
                    expected[line + 1] += model * t;
                    (model, t) = (model * ratio, t + stride);
                }
            }
            seen[lines] += counts[knots[lines]] as f32;
            expected[lines] += exp2(logs[lines]);
            for knot in 0..=lines {
                logs[knot] = (logs[knot] + log2(seen[knot] / expected[knot])).clamp(-8.0, 32.0);
            }
        }
        logs
    }

    pub fn write(&self, previous: &Self, bits: &mut BitWriter<'_>) {
        bits.write_signed(self.symbols as i32 - previous.symbols as i32, 2);
        bits.write_signed(self.detail as i32 - previous.detail as i32, 0);
        let mut slope = 0;
        for levels in self.levels[..self.lines() + 2].windows(2) {
            let fall = (levels[0] - levels[1]) / self.level_step();
            bits.write_signed(fall - slope, 2);
            slope = fall;
        }
    }

    pub fn read(previous: &Self, bits: &mut BitReader<'_>) -> Result<Self, BitsError> {
        let within = |value: i64, low: i32, high: i32| {
            i32::try_from(value).ok().filter(|value| (low..=high).contains(value))
        };
        let mut next = |base: i32, order, low, high| {
            within(i64::from(base) + i64::from(bits.read_signed(order)?), low, high)
                .ok_or(BitsError::Malformed)
        };
        let symbols = next(previous.symbols as i32, 2, 1, SYMBOLS as i32)? as usize;
        let detail = next(previous.detail as i32, 0, 1, MAX_DETAIL as i32)? as u32;
        let mut table = Self { symbols, detail, ..Self::START };
        let mut slope = 0;
        for knot in 1..table.lines() + 2 {
            slope = next(slope, 2, -2 * MAX_LEVEL, 2 * MAX_LEVEL)?;
            let level = table.levels[knot - 1] - slope * table.level_step();
            table.levels[knot] =
                within(level.into(), -MAX_LEVEL, MAX_LEVEL).ok_or(BitsError::Malformed)?;
        }
        Ok(table)
    }

    /// The frequency of each symbol and then of the escape. None is zero.
    pub fn frequencies(&self) -> [u32; SYMBOLS + 1] {
        // A level in 256ths of an octave, as a weight: the fraction follows a parabola.
        let weight = |level: i32| {
            let level = (level + MAX_LEVEL * 32) as u64;
            let t = level & 255;
            (65_536 + t * 256 - ((t * (256 - t) * 88) >> 8)) << (level >> 8)
        };
        let lines = self.lines();
        let mut weights = [0; SYMBOLS + 1];
        for line in 0..lines {
            let (start, end) = (self.knot(line), self.knot(line + 1));
            let slope = (self.levels[line + 1] - self.levels[line]) * 32 / (end - start) as i32;
            for (along, slot) in weights[start..end].iter_mut().enumerate() {
                *slot = weight(self.levels[line] * 32 + slope * along as i32);
            }
        }
        weights[self.symbols - 1] = weight(self.levels[lines] * 32);
        weights[self.symbols] = weight(self.levels[lines + 1] * 32);

        // The rare symbols come last and are served first, so that the common ones absorb what
        // rounding them up costs.
        let mut frequencies = [0; SYMBOLS + 1];
        let (mut slots, mut rest) = (1u64 << PRECISION, weights.iter().sum::<u64>());
        for symbol in (0..=self.symbols).rev() {
            let share =
                ((weights[symbol] * slots + rest / 2) / rest).clamp(1, slots - symbol as u64);
            frequencies[symbol] = share as u32;
            (slots, rest) = (slots - share, rest - weights[symbol]);
        }
        frequencies
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_table_costs_within_a_percent_of_the_entropy() {
        for decay in [0.3f64, 0.6, 0.8, 0.88] {
            let counts = std::array::from_fn(|symbol| (1e6 * decay.powi(symbol as i32)) as u32);
            let mut bytes = Vec::new();
            let mut bits = BitWriter::new(&mut bytes);
            Table::fit(&counts, 1).write(&Table::START, &mut bits);
            bits.finish();
            assert!(bytes.len() < 16);
            let table = Table::read(&Table::START, &mut BitReader::new(&bytes)).unwrap();
            let frequencies = table.frequencies();
            assert_eq!(frequencies.iter().sum::<u32>(), 512);
            let total: f64 = counts.iter().map(|&count| f64::from(count)).sum();
            let (mut ideal, mut actual) = (0.0, 0.0);
            for (symbol, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
                let escape = if symbol < table.symbols { 0.0 } else { 5.0 };
                let frequency = f64::from(frequencies[symbol.min(table.symbols)]);
                ideal -= f64::from(count) * (f64::from(count) / total).log2();
                actual += f64::from(count) * (9.0 - frequency.log2() + escape);
            }
            assert!(actual < ideal * 1.01, "decay {decay}: {actual} against {ideal}");
        }
    }
}
