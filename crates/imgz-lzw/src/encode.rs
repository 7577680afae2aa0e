use crate::{CodeWriter, Dialect, LzwError};

/// Four slots per string keep most look-ups to one probe.
const SLOT_BITS: u32 = 14;

/// Appends the stream for `symbols` to `out`, taking the longest match and clearing each full table.
///
/// Fails, with `out` untouched, if a symbol is outside the dialect's alphabet.
pub fn encode(symbols: &[u8], dialect: Dialect, out: &mut Vec<u8>) -> Result<(), LzwError> {
    dialect.check_symbols(symbols)?;
    let mut writer = CodeWriter::new(dialect, out);
    if let Some((&first, rest)) = symbols.split_first() {
        // A slot holds a prefix's code, the symbol that follows, and the code of both. Zero is free.
        let mut slots = vec![0u32; 1 << SLOT_BITS];
        let mut next = dialect.first_code();
        let mut prefix = u32::from(first);
        for &symbol in rest {
            let key = prefix << 8 | u32::from(symbol);
            let mut slot = (key.wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)) as usize;
            while slots[slot] != 0 && slots[slot] >> 12 != key {
                slot = (slot + 1) % (1 << SLOT_BITS);
            }
            if slots[slot] != 0 {
                prefix = slots[slot] & 0xFFF;
                continue;
            }
            writer.write(prefix as u16);
            slots[slot] = key << 12 | u32::from(next);
            next += 1;
            if next == dialect.code_limit() {
                writer.clear();
                slots.fill(0);
                next = dialect.first_code();
            }
            prefix = u32::from(symbol);
        }
        writer.write(prefix as u16);
    }
    writer.finish();
    Ok(())
}
