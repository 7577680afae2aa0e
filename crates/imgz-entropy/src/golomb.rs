//! Golomb-Rice codes whose parameter follows the recent symbols. Fast, and good for symbols that
//! grow less likely as they grow larger.

use alloc::vec::Vec;

use imgz_bits::{BitsError, WordReader, WordWriter};

/// A quotient this large is followed by the whole symbol instead.
const ESCAPE: u32 = 16;

/// Sixteen times the mean of about the last sixteen symbols.
struct Mean(u32);

impl Mean {
    fn shift(&self) -> u32 {
        (self.0 >> 4 | 1).ilog2()
    }

    fn learn(&mut self, symbol: u16) {
        self.0 = self.0 - (self.0 >> 4) + u32::from(symbol);
    }
}

/// Appends the symbols. Their number is not stored.
pub fn encode(symbols: &[u16], out: &mut Vec<u8>) {
    let (mut writer, mut mean) = (WordWriter::new(out), Mean(0));
    for &symbol in symbols {
        let quotient = (u32::from(symbol) >> mean.shift()).min(ESCAPE);
        writer.write(1 << quotient, quotient + 1);
        writer.write(symbol.into(), if quotient == ESCAPE { 16 } else { mean.shift() });
        mean.learn(symbol);
    }
    writer.finish();
}

/// Fills `symbols` from the start of `bytes`, and returns the bytes after them.
pub fn decode<'a>(bytes: &'a [u8], symbols: &mut [u16]) -> Result<&'a [u8], BitsError> {
    let (mut reader, mut mean) = (WordReader::new(bytes), Mean(0));
    for symbol in symbols {
        let quotient = reader.peek().trailing_zeros().min(ESCAPE + 1);
        reader.skip(quotient + 1);
        let value = match quotient {
            ..ESCAPE => quotient << mean.shift() | reader.read(mean.shift()),
            ESCAPE => reader.read(16),
            _ if reader.is_overrun() => return Err(BitsError::Truncated),
            _ => return Err(BitsError::Malformed),
        };
        *symbol = u16::try_from(value).map_err(|_| BitsError::Malformed)?;
        mean.learn(*symbol);
    }
    reader.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_and_huge_symbols_come_back() {
        let symbols = [vec![0; 80], vec![u16::MAX; 80], (0..500).collect()].concat();
        let (mut bytes, mut decoded) = (Vec::new(), vec![0; symbols.len()]);
        encode(&symbols, &mut bytes);
        assert_eq!(bytes[..10], [0xff; 10]);
        assert_eq!(decode(&bytes, &mut decoded), Ok(&[][..]));
        assert_eq!(decoded, symbols);
        assert_eq!(decode(&bytes[..10], &mut decoded), Err(BitsError::Truncated));
    }
}
