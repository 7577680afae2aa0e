//! Range ANS with 32 interleaved states and static tables, for numbers that are mostly small.
//!
//! The caller gives each number a table and a shift. The bits below the shift are stored as they
//! are, in the same state. The rest is a symbol of the table, or an escape to a side stream.

mod decode;
mod encode;
mod histogram;
pub mod rice;
mod table;

pub use decode::{DecodeTables, Decoder, Source};
pub use encode::Encoder;
pub use histogram::EncodeTables;
pub use table::{exp2, log2};

use imgz_simd::{LANES, Simd, Words};

/// One step's numbers, with how to code each.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tokens {
    /// The table and, in the low six bits, the symbol.
    cells: [u16; LANES],
    /// The low bits and, in the low four bits, how many they are.
    lows: [u16; LANES],
}

/// How each lane's number is to be coded.
#[derive(Clone, Copy)]
pub struct Context<S: Simd> {
    /// Its table.
    pub table: Words<S>,
    /// How many low bits are stored as they are. It counts as held within 0 and 12.
    pub shift: Words<S>,
}

/// The first symbols of a step *with signals* stand for no number, and mean what the caller likes.
pub const SIGNALS: i16 = 5;

/// The largest shift.
const MAX_SHIFT: i16 = 12;
/// A table's frequencies add up to 2 to this power. A decoding table then takes 2 KiB, and those
/// in use stay close to the core.
const PRECISION: u32 = 9;
/// Tables in a set; a higher number means the last. One more holds only the number 0, at no cost,
/// for idle lanes.
const TABLES: usize = 127;
/// A table has at most this many symbols, and an escape.
const SYMBOLS: usize = 63;
/// States lie in `2^15..2^31`, so that signed comparisons and conversions serve.
const STATE_FLOOR: i32 = 1 << 15;
/// Up to this many plain bits share a symbol's step. More take a step of their own.
const SHARED_BITS: i16 = 15 - PRECISION as i16;
/// The Exp-Golomb order of what an escaped number exceeds its table's symbols by.
const ESCAPE_ORDER: u32 = 3;
