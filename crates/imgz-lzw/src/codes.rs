use crate::Dialect;
use crate::dialect::{MAX_WIDTH, TABLE_SIZE};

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
    dialect: Dialect,
    pending: u64,
    pending_bits: u32,
    width: u32,
    /// The code that the decoder defines when it reads the next one.
    defining: usize,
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
        let (width, defining) = (dialect.first_width(), usize::from(dialect.first_code()) - 1);
        Self { out, dialect, pending: 0, pending_bits: 0, width, defining }
    }

    /// Writes a symbol or a string's code. The caller's table must hold it: that is not checked.
    #[inline]
    pub fn write(&mut self, code: u16) {
        self.pack(code);
        self.defining = (self.defining + 1).min(TABLE_SIZE);
        let early = usize::from(self.dialect.is_tiff());
        if self.defining + early >= 1 << self.width && self.width < MAX_WIDTH {
            self.width += 1;
        }
    }

    /// Writes a clear code, which empties the table.
    pub fn clear(&mut self) {
        self.pack(self.dialect.clear_code());
        self.width = self.dialect.first_width();
        self.defining = usize::from(self.dialect.first_code()) - 1;
    }

    /// Writes the end code and pads the last byte. Without this call the stream is cut short.
    pub fn finish(mut self) {
        self.pack(self.dialect.clear_code() + 1);
        self.pad(0);
    }

    /// Ends the stream with no end code, and fills the last byte with the low bits of `padding`.
    pub fn pad(mut self, padding: u8) {
        self.width = self.pending_bits.wrapping_neg() % 8;
        self.pack(padding.into());
        let bytes = if self.dialect.is_tiff() {
            self.pending.unbounded_shl(64 - self.pending_bits).to_be_bytes()
        } else {
            self.pending.to_le_bytes()
        };
        self.out.extend_from_slice(&bytes[..self.pending_bits.div_ceil(8) as usize]);
    }

    #[inline]
    fn pack(&mut self, code: u16) {
        let code = u64::from(code) & ((1 << self.width) - 1);
        if self.dialect.is_tiff() {
            self.pending = self.pending << self.width | code;
        } else {
            self.pending |= code << self.pending_bits;
        }
        self.pending_bits += self.width;
        if self.pending_bits >= 32 {
            self.pending_bits -= 32;
            if self.dialect.is_tiff() {
                self.out.extend(((self.pending >> self.pending_bits) as u32).to_be_bytes());
            } else {
                self.out.extend((self.pending as u32).to_le_bytes());
                self.pending >>= 32;
            }
        }
    }
}
