//! Range ANS with 32 interleaved states and static tables, for numbers that are mostly small.
//!
//! The caller gives each number a table and a shift. The bits below the shift are stored as they
//! are, in the same state. The rest is a symbol of the table, or an escape to a side stream.

mod decode;
mod encode;
mod table;

pub use decode::{DecodeTables, Decoder};
pub use encode::{EncodeTables, Encoder, Histogram, token};
pub use table::{exp2, log2};

/// Tables are numbered from 1 to this. Table 0 holds only the number 0, at no cost, for idle lanes.
pub const LAST_TABLE: i32 = 63;
/// The largest shift.
pub const MAX_SHIFT: i32 = 12;

/// A table's frequencies add up to 2 to this power. A decoding table then takes 4 KiB, and those
/// in use stay in the first-level cache.
const PRECISION: u32 = 10;
/// A table has at most this many symbols, and an escape.
const SYMBOLS: usize = 63;
/// States lie in `2^15..2^31`, so that signed comparisons and conversions serve.
const STATE_FLOOR: i32 = 1 << 15;
/// Up to this many plain bits share a symbol's step. More take a step of their own.
const SHARED_BITS: i32 = 15 - PRECISION as i32;
/// The Exp-Golomb order of what an escaped number exceeds its table's symbols by.
const ESCAPE_ORDER: u32 = 3;
