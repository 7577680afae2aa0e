//! The adaptive Golomb coding of JPEG-LS's prediction errors: sections A.4.2 to A.7.2 of T.87.

use std::hint::select_unpredictable as select;

use crate::bits::{BitReader, BitWriter, top};
use crate::{Result, TranscodeError};

/// The constants of a scan.
#[derive(Clone, Copy)]
pub struct Parameters {
    pub max_value: i32,
    reset: i32,
    /// `qbpp`: the bits of a number that is written whole.
    value_bits: u32,
    /// The zeros that announce such a number.
    escape: u32,
}

/// What a context has seen, under the standard's names.
#[derive(Clone, Copy)]
pub struct Context {
    /// The sum of the errors' magnitudes.
    a: u32,
    /// The sum of the errors. For the end of a run it is `Nn`, the number of negative ones.
    b: i32,
    /// The correction of the prediction.
    c: i32,
    /// The number of errors.
    n: i32,
}

impl Parameters {
    pub fn new(max_value: i32, reset: i32) -> Self {
        let value_bits = max_value.ilog2() + 1;
        let depth = value_bits.max(2);
        Self { max_value, reset, value_bits, escape: 2 * (depth + depth.max(8)) - value_bits - 1 }
    }

    pub fn first_context(self) -> Context {
        Context { a: ((self.max_value as u32 + 33) / 64).max(2), b: 0, c: 0, n: 1 }
    }

    /// An error modulo the range, as near to zero as can be.
    #[inline(always)]
    fn reduce(self, error: i32) -> i32 {
        let range = self.max_value + 1;
        if rarely((error + range / 2) as u32 >= range as u32) {
            return error - signed(range, error >> 31);
        }
        error
    }

    /// A sum of prediction and error, modulo the range.
    #[inline(always)]
    fn wrap(self, value: i32) -> u16 {
        let range = self.max_value + 1;
        if rarely(value as u32 >= range as u32) {
            return (value - signed(range, value >> 31)) as u16;
        }
        value as u16
    }

    #[inline(always)]
    fn write(self, bits: &mut BitWriter<'_>, number: u32, k: u32, escape: u32) {
        if number >> k < escape {
            let low = 1 << k | number & ((1 << k) - 1);
            bits.put_after_zeros((number >> k).into(), low.into(), k + 1);
        } else {
            let whole = 1 << self.value_bits | (number - 1);
            bits.put_after_zeros(escape.into(), whole.into(), self.value_bits + 1);
        }
    }

    #[inline(always)]
    fn read(self, bits: &mut BitReader<'_>, k: u32, escape: u32) -> Result<u32> {
        let word = bits.peek();
        let zeros = word.leading_zeros();
        let number = if zeros < escape.min(32) {
            bits.skip(zeros + 1 + k);
            zeros << k | top(word << (zeros + 1), k) as u32
        } else if zeros < escape {
            bits.skip(zeros + 1);
            zeros << k | bits.read(k) as u32
        } else if zeros == escape {
            bits.skip(zeros + 1);
            bits.read(self.value_bits) as u32 + 1
        } else {
            u32::MAX
        };
        if number > self.max_value as u32 + 1 {
            return Err(TranscodeError::Invalid("a JPEG-LS error is out of range"));
        }
        Ok(number)
    }
}

/// Keeps a rare case a branch. A run of samples in one context is one chain of dependent steps, and
/// a conditional move would lengthen it.
#[inline(always)]
fn rarely(condition: bool) -> bool {
    if condition {
        std::hint::black_box(());
    }
    condition
}

/// `value` if `sign` is 0, and its negative if `sign` is -1.
#[inline(always)]
pub fn signed(value: i32, sign: i32) -> i32 {
    (value ^ sign) - sign
}

/// The least `k` for which `n << k` reaches `a`.
#[inline(always)]
fn golomb_k(n: i32, a: u32) -> u32 {
    let k = (n as u32).leading_zeros().saturating_sub(a.leading_zeros());
    k + u32::from((n as u32) << k < a)
}

impl Context {
    /// The correction that keeps the prediction in range, `k`, and 1 if the errors' mapping is
    /// turned round.
    #[inline(always)]
    fn expect(&self, scan: Parameters, prediction: i32, sign: i32) -> (i32, u32, i32) {
        let (mut correction, corrected) = (self.c, prediction + signed(self.c, sign));
        if rarely(corrected as u32 > scan.max_value as u32) {
            correction = signed(corrected.max(0).min(scan.max_value) - prediction, sign);
        }
        let k = golomb_k(self.n, self.a);
        (correction, k, i32::from((k == 0) & (2 * self.b + self.n <= 0)))
    }

    #[inline(always)]
    fn learn(&mut self, scan: Parameters, error: i32) {
        let (mut a, mut b, mut n) = (self.a + error.unsigned_abs(), self.b + error, self.n + 1);
        if rarely(self.n == scan.reset) {
            (a, b, n) = (a >> 1, b >> 1, self.n / 2 + 1);
        }
        // Branches on the bias would be mispredicted for every few samples.
        let (is_down, is_up) = (b <= -n, b > 0);
        let mut c = self.c + i32::from(is_up) - i32::from(is_down);
        if rarely(c != i32::from(c as i8)) {
            c = self.c;
        }
        let b = select(is_up, (b - n).min(0), select(is_down, (b + n).max(1 - n), b));
        *self = Self { a, b, c, n };
    }

    /// Writes a sample in the regular mode.
    #[inline(always)]
    pub fn write(
        &mut self,
        scan: Parameters,
        bits: &mut BitWriter<'_>,
        prediction: i32,
        sign: i32,
        value: u16,
    ) {
        let (correction, k, turn) = self.expect(scan, prediction, sign);
        let error = scan.reduce(signed(i32::from(value) - prediction, sign) - correction);
        self.learn(scan, error);
        scan.write(bits, ((error << 1) ^ (error >> 31) ^ turn) as u32, k, scan.escape);
    }

    /// Reads a sample in the regular mode.
    #[inline(always)]
    pub fn read(
        &mut self,
        scan: Parameters,
        bits: &mut BitReader<'_>,
        prediction: i32,
        sign: i32,
    ) -> Result<u16> {
        let (correction, k, turn) = self.expect(scan, prediction, sign);
        let number = scan.read(bits, k, scan.escape)? as i32 ^ turn;
        let error = (number >> 1) ^ -(number & 1);
        self.learn(scan, error);
        Ok(scan.wrap(prediction + signed(error + correction, sign)))
    }

    /// For a sample that ends a run: `k`, and whether negative errors take the smaller numbers.
    #[inline(always)]
    fn expect_end(&self, end: RunEnd) -> (u32, bool) {
        let k = golomb_k(self.n, self.a + end.kind * (self.n as u32 / 2));
        (k, k > 0 || 2 * self.b >= self.n)
    }

    #[inline(always)]
    fn learn_end(&mut self, scan: Parameters, end: RunEnd, error: i32, number: u32) {
        let halve = u32::from(self.n == scan.reset);
        self.a = (self.a + (number + 1 - end.kind) / 2) >> halve;
        self.b = (self.b + i32::from(error < 0)) >> halve;
        self.n = (self.n >> halve) + 1;
    }

    /// Writes a sample that ends a run.
    #[inline(always)]
    pub fn write_end(
        &mut self,
        scan: Parameters,
        bits: &mut BitWriter<'_>,
        end: RunEnd,
        value: u16,
    ) {
        let (k, negative_first) = self.expect_end(end);
        let error = scan.reduce(signed(i32::from(value) - end.prediction, end.sign));
        let is_first = (error != 0) & ((error < 0) == negative_first);
        let number = 2 * error.unsigned_abs() - end.kind - u32::from(is_first);
        self.learn_end(scan, end, error, number);
        scan.write(bits, number, k, scan.escape - end.spent);
    }

    /// Reads a sample that ends a run.
    #[inline(always)]
    pub fn read_end(
        &mut self,
        scan: Parameters,
        bits: &mut BitReader<'_>,
        end: RunEnd,
    ) -> Result<u16> {
        let (k, negative_first) = self.expect_end(end);
        let number = scan.read(bits, k, scan.escape - end.spent)?;
        let (magnitude, is_first) = ((number + end.kind).div_ceil(2), (number + end.kind) % 2 == 1);
        let error = signed(magnitude as i32, -i32::from(is_first == negative_first));
        self.learn_end(scan, end, error, number);
        Ok(scan.wrap(end.prediction + signed(error, end.sign)))
    }
}

/// What is known of a sample that ends a run.
#[derive(Clone, Copy)]
pub struct RunEnd {
    /// `RItype`: 1 if it cannot equal its prediction.
    pub kind: u32,
    prediction: i32,
    sign: i32,
    /// The bits that the run's length took, by which the limit on this code is lower.
    spent: u32,
}

impl RunEnd {
    /// From the samples to its left and above it. `is_alone` is false in a pixel of several samples.
    #[inline(always)]
    pub fn new(a: u16, b: u16, is_alone: bool, spent: u32) -> Self {
        Self {
            kind: (is_alone & (a == b)).into(),
            prediction: b.into(),
            sign: -i32::from(a > b),
            spent,
        }
    }
}
