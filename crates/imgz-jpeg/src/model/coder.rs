//! One direction's three streams: the steps, the decisions about groups, and plain numbers.
//!
//! Each method takes what an encoder has to say, and gives what both directions then know.

use imgz_bits::{WordReader, WordWriter};
use imgz_entropy::binary::{self, Counter};
use imgz_simd::Simd;

use super::ans;
use super::pass::Step;

/// The Exp-Golomb order of an escaped bin.
const ESCAPE_ORDER: u32 = 3;
/// No number has more bits, since no bin is 2^17 from the middle one.
const NUMBER_BITS: u32 = 18;

pub enum Coder<'c, 'a> {
    Encode(&'c mut ans::Writer, &'c mut binary::Encoder<'a>, &'c mut WordWriter<'a>),
    Decode(&'c mut ans::Reader, &'c mut binary::Decoder<'a>, &'c mut WordReader<'a>),
}

impl Coder<'_, '_> {
    pub fn is_encoding(&self) -> bool {
        matches!(self, Self::Encode(..))
    }

    #[inline(always)]
    pub fn decide(&mut self, counter: &mut Counter, bit: bool) -> bool {
        match self {
            Self::Encode(_, decisions, _) => counter.code(*decisions, bit),
            Self::Decode(_, decisions, _) => counter.code(*decisions, bit),
        }
    }

    #[inline(always)]
    pub fn number(&mut self, order: u32, number: u32) -> u32 {
        match self {
            Self::Encode(.., numbers) => write_number(numbers, order, number),
            Self::Decode(.., numbers) => read_number(numbers, order),
        }
    }

    #[inline(always)]
    pub fn steps<S: Simd>(&mut self, simd: S, steps: &mut [Step]) {
        match self {
            Self::Encode(ans, _, numbers) => ans.put(simd, steps, &mut |bin| {
                write_number(numbers, ESCAPE_ORDER, fold_sign(bin));
            }),
            Self::Decode(ans, _, numbers) => {
                ans.take(simd, steps, &mut || unfold_sign(read_number(numbers, ESCAPE_ORDER)))
            }
        }
    }
}

/// Counts 0, -1, 1, -2, 2 and so on.
pub fn fold_sign(number: i32) -> u32 {
    (number << 1 ^ number >> 31) as u32
}

pub fn unfold_sign(folded: u32) -> i32 {
    (folded >> 1) as i32 ^ -(folded as i32 & 1)
}

#[inline(always)]
fn write_number(bits: &mut WordWriter<'_>, order: u32, number: u32) -> u32 {
    let shifted = number + (1 << order);
    let zeros = shifted.ilog2() - order;
    bits.write(1 << zeros, zeros + 1);
    bits.write(shifted, zeros + order);
    number
}

#[inline(always)]
fn read_number(bits: &mut WordReader<'_>, order: u32) -> u32 {
    let window = bits.peek();
    let zeros = window.trailing_zeros().min(NUMBER_BITS - order);
    bits.skip(2 * zeros + order + 1);
    let top = 1 << (zeros + order);
    (top | (window >> (zeros + 1)) as u32 & (top - 1)) - (1 << order)
}
