//! Rice codes for blocks of 32 numbers, laid out so that vectors can write and read them.
//!
//! Each block has a width: 0 if all its numbers are zero, else one more than the low bits that are
//! stored as they are. Changes of width and the numbers' high parts go into one unary stream, which
//! decodes without knowing any width. The low bits follow, a 32-bit word for each.
//!
//! Two forms serve what is not geometric. A *sparse* block, with many zeros among large numbers, is
//! a mask; its other numbers join a run of their own. A *plain* run, for noise, has only low bits.

mod decode;
mod encode;
mod unary;

pub use decode::Decoder;
pub use encode::{Encoder, cost};

/// The numbers that share a width.
pub type Block = [u16; imgz_simd::LANES];

const MAX_WIDTH: u32 = 17;
/// The symbol of a sparse block, among those for changes of width.
const SPARSE: u32 = 3;
/// A block's unary codes take at most this many bytes: its high parts add up to less than 64.
const UNARY_BYTES: usize = (2 * MAX_WIDTH as usize + 2 + 64 + imgz_simd::LANES).div_ceil(8);
/// Words of low bits are handled this many at a time, needed or not, which spares a branch that no
/// CPU could foresee.
const TOGETHER: usize = 4;

fn grow<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
}
