use alloc::vec::Vec;

use crate::dialect::{MAX_WIDTH, TABLE_SIZE};
use crate::{BitOrder, Dialect};

/// Packs codes at the widths that a decoder expects, for encoders that choose their own strings.
///
/// ```
/// use imgz_lzw::{CodeWriter, Dialect, decode};
///
/// let dialect = Dialect::gif(2)?;
/// let mut stream = Vec::new();
/// let mut writer = CodeWriter::new(dialect, &mut stream);
/// writer.write(3);
/// writer.write(1);
/// writer.write(dialect.first_code());
/// writer.finish();
///
/// let mut symbols = [0; 4];
/// decode(&stream, dialect, &mut symbols)?;
/// assert_eq!(symbols, [3, 1, 3, 1]);
/// # Ok::<(), imgz_lzw::LzwError>(())
/// ```
#[derive(Debug)]
pub struct CodeWriter<'a> {
    out: &'a mut Vec<u8>,
    packer: Packer,
}

impl<'a> CodeWriter<'a> {
    /// Starts a stream at the end of `out`, with a clear code.
    pub fn new(dialect: Dialect, out: &'a mut Vec<u8>) -> Self {
        let mut writer = Self::without_clear(dialect, out);
        writer.clear();
        writer
    }

    /// Starts with no clear code, as some encoders do. Not every decoder takes that.
    pub fn without_clear(dialect: Dialect, out: &'a mut Vec<u8>) -> Self {
        Self { out, packer: Packer::new(dialect) }
    }

    /// Writes a symbol or a string's code. The caller's table must hold it: that is not checked.
    #[inline]
    pub fn write(&mut self, code: u16) {
        self.packer.write(code, self.out);
    }

    /// Writes a clear code, which empties the table.
    pub fn clear(&mut self) {
        self.packer.clear(self.out);
    }

    /// Writes the end code and pads the last byte. Without this call the stream is cut short.
    pub fn finish(self) {
        self.packer.finish(self.out);
    }

    /// Ends the stream with no end code, and fills the last byte with the low bits of `padding`.
    pub fn pad(self, padding: u8) {
        self.packer.pad(padding, self.out);
    }
}

/// The state of a [`CodeWriter`], for an encoder that gets another output with each call.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Packer {
    dialect: Dialect,
    pending: u64,
    pending_bits: u32,
    width: u32,
    /// The code that the decoder defines when it reads the next one.
    defining: usize,
}

impl Packer {
    pub fn new(dialect: Dialect) -> Self {
        let (width, defining) = (dialect.first_width(), usize::from(dialect.first_code()) - 1);
        Self { dialect, pending: 0, pending_bits: 0, width, defining }
    }

    #[inline(always)]
    pub fn write(&mut self, code: u16, out: &mut Vec<u8>) {
        self.pack(code, out);
        self.defining = (self.defining + 1).min(TABLE_SIZE);
        if self.defining + self.dialect.early_change() >= 1 << self.width && self.width < MAX_WIDTH
        {
            self.width += 1;
        }
    }

    #[inline(always)]
    pub fn clear(&mut self, out: &mut Vec<u8>) {
        self.pack(self.dialect.clear_code(), out);
        *self = Self {
            pending: self.pending,
            pending_bits: self.pending_bits,
            ..Self::new(self.dialect)
        };
    }

    pub fn finish(mut self, out: &mut Vec<u8>) {
        self.pack(self.dialect.clear_code() + 1, out);
        self.pad(0, out);
    }

    fn pad(mut self, padding: u8, out: &mut Vec<u8>) {
        self.width = self.pending_bits.wrapping_neg() % 8;
        self.pack(padding.into(), out);
        let bytes = match self.dialect.bit_order() {
            BitOrder::HighFirst => self.pending.rotate_right(self.pending_bits).to_be_bytes(),
            BitOrder::LowFirst => self.pending.to_le_bytes(),
        };
        out.extend_from_slice(&bytes[..self.pending_bits.div_ceil(8) as usize]);
    }

    #[inline(always)]
    fn pack(&mut self, code: u16, out: &mut Vec<u8>) {
        let code = u64::from(code) & ((1 << self.width) - 1);
        let is_high_first = self.dialect.bit_order() == BitOrder::HighFirst;
        if is_high_first {
            self.pending = self.pending << self.width | code;
        } else {
            self.pending |= code << self.pending_bits;
        }
        self.pending_bits += self.width;
        if self.pending_bits >= 32 {
            self.pending_bits -= 32;
            if is_high_first {
                out.extend_from_slice(&((self.pending >> self.pending_bits) as u32).to_be_bytes());
            } else {
                out.extend_from_slice(&(self.pending as u32).to_le_bytes());
                self.pending >>= 32;
            }
        }
    }
}
