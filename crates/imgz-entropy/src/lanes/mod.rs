//! Range ANS with 32 interleaved states and static tables, for numbers that are mostly small.
//!
//! The caller gives each number a table and a shift. The bits below the shift are stored as they
//! are, in the same state. The rest is a symbol of the table, or an escape to a side stream.

mod decode;
mod encode;
mod histogram;
pub mod rice;
mod table;

pub use decode::{DecodeTables, Decoder};
pub use encode::Encoder;
pub use histogram::{EncodeTables, Histogram};
pub use table::{exp2, log2};

/// One step's numbers, with how to code each.
pub type Tokens = [i32; imgz_simd::LANES];

/// The largest shift.
pub const MAX_SHIFT: i32 = 12;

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
const SHARED_BITS: i32 = 15 - PRECISION as i32;
/// The Exp-Golomb order of what an escaped number exceeds its table's symbols by.
const ESCAPE_ORDER: u32 = 3;
