use crate::LzwError;

/// Both dialects stop at codes of 12 bits.
pub(crate) const MAX_WIDTH: u32 = 12;
pub(crate) const TABLE_SIZE: usize = 1 << MAX_WIDTH;

/// The order in which the bits of a code fill the bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BitOrder {
    /// As in GIF.
    LowFirst,
    /// As in TIFF and PDF.
    HighFirst,
}

/// How a format numbers its codes and packs them into bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dialect {
    symbol_bits: u8,
    bit_order: BitOrder,
    widens_early: bool,
}

impl Dialect {
    /// TIFF 6.0, section 13: byte symbols, high bit first, and codes that widen one code early.
    pub const TIFF: Self =
        Self { symbol_bits: 8, bit_order: BitOrder::HighFirst, widens_early: true };

    /// GIF89a, appendix F: symbols of `min_code_size` bits, low bit first.
    ///
    /// The specification asks writers for 2 to 8. Files with 1 and with 9 to 11 exist, and decode.
    pub fn gif(min_code_size: u8) -> Result<Self, LzwError> {
        match min_code_size {
            1..=11 => Ok(Self {
                symbol_bits: min_code_size,
                bit_order: BitOrder::LowFirst,
                widens_early: false,
            }),
            _ => Err(LzwError::CodeSize(min_code_size)),
        }
    }

    /// The same codes in either order. PDF's `EarlyChange 0` is `gif(8)` with the high bit first.
    pub fn with_bit_order(self, bit_order: BitOrder) -> Self {
        Self { bit_order, ..self }
    }

    /// The code of the first string of two symbols. The clear and end codes lie just below it.
    pub fn first_code(self) -> u16 {
        self.clear_code() + 2
    }

    /// The most bytes that an encoder of this crate writes for so many symbols.
    pub fn max_encoded_len(self, symbols: usize) -> usize {
        // At worst a code per symbol, a clear code per table of 2000 or more, and both ends.
        let codes = symbols.saturating_add(symbols / 2000 + 3);
        codes.saturating_add(codes.div_ceil(2))
    }

    pub(crate) fn clear_code(self) -> u16 {
        1 << self.symbol_bits
    }

    pub(crate) fn first_width(self) -> u32 {
        u32::from(self.symbol_bits) + 1
    }

    pub(crate) fn bit_order(self) -> BitOrder {
        self.bit_order
    }

    /// How many codes before it is needed a code gets wider.
    pub(crate) fn early_change(self) -> usize {
        self.widens_early.into()
    }

    /// An encoder clears the table once this would be the next code. TIFF has no deferred clear, so
    /// it stops short of the entry that would call for 13 bits.
    pub(crate) fn code_limit(self) -> u16 {
        if self.widens_early { 4094 } else { 4096 }
    }

    pub(crate) fn check_symbols(self, symbols: &[u8]) -> Result<(), LzwError> {
        if self.symbol_bits >= 8 {
            return Ok(());
        }
        match symbols.iter().copied().max().map(u16::from) {
            Some(symbol) if symbol >= self.clear_code() => Err(LzwError::Symbol(symbol)),
            _ => Ok(()),
        }
    }
}
