//! A frame cut into LZW strings, before its palette is laid out.

use imgz_lzw::{CodeWriter, Dialect, Ending, decode};

use crate::frame::Image;

/// Codes below this are symbols. `FIRST_STRING + n` is the nth string defined since the last clear.
pub(super) const FIRST_STRING: usize = 256;
/// Every code of a parse is below this.
pub(super) const CODES: usize = FIRST_STRING + 4096;
const CLEAR: u16 = u16::MAX;

/// The strings that a table holds when symbols have `code_size` bits.
pub(super) fn capacity(code_size: u8) -> usize {
    4096 - 2 - (1 << code_size)
}

/// The bits of the code that follows `sent` others since the last clear.
pub(super) fn code_width(code_size: u8, sent: usize) -> u32 {
    (((1 << code_size) + 1 + sent).ilog2() + 1).min(12)
}

/// The codes do not depend on how symbols are numbered, so the palette can be chosen afterwards.
#[derive(Debug, Clone, Default)]
pub(super) struct Parse {
    codes: Vec<u16>,
}

impl Parse {
    /// The parse behind an image's data, if that holds its pixels and nothing more.
    pub fn of(image: &Image) -> Option<Self> {
        let (dialect, mut pixels) =
            (Dialect::gif(image.code_size).ok()?, vec![0; image.rect.area()]);
        let decoded = decode(&image.data, dialect, &mut pixels).ok()?;
        if (decoded.ending(), decoded.written()) != (Ending::EndCode, pixels.len()) {
            return None;
        }
        let (mut parse, mut bit, mut sent) = (Self::default(), 0, 0);
        loop {
            let word = u32::from_le_bytes(
                [0, 1, 2, 3].map(|k| image.data.get(bit / 8 + k).copied().unwrap_or(0)),
            );
            let width = code_width(image.code_size, sent);
            let code = (word >> (bit % 8) & ((1 << width) - 1)) as u16;
            (bit, sent) = (bit + width as usize, sent + 1);
            match dialect.first_code().checked_sub(code) {
                Some(1) => return Some(parse),
                Some(2) if std::mem::take(&mut sent) > 1 => parse.clear_table(),
                Some(2) => {}
                Some(3..) => parse.push(code),
                _ => parse.push(code - dialect.first_code() + FIRST_STRING as u16),
            }
        }
    }

    pub fn push(&mut self, code: u16) {
        self.codes.push(code);
    }

    pub fn clear_table(&mut self) {
        self.codes.push(CLEAR);
    }

    /// Adds a parse that starts from an empty table.
    pub fn append(&mut self, other: &Self) {
        if !self.codes.is_empty() {
            self.clear_table();
        }
        self.codes.extend_from_slice(&other.codes);
    }

    pub fn len(&self) -> usize {
        self.codes.len()
    }

    /// The symbols that occur. Each is sent by itself before a string can hold it.
    pub fn used(&self) -> [bool; 256] {
        let mut used = [false; 256];
        self.codes
            .iter()
            .filter(|&&code| usize::from(code) < FIRST_STRING)
            .for_each(|&code| used[usize::from(code)] = true);
        used
    }

    /// The stream's size, if the table at this code size holds every string that is used.
    pub fn bits(&self, code_size: u8) -> Option<usize> {
        let (mut bits, mut sent) = (usize::from(code_size) + 1, 0);
        for &code in &self.codes {
            if code != CLEAR && usize::from(code) >= FIRST_STRING + capacity(code_size) {
                return None;
            }
            bits += code_width(code_size, sent) as usize;
            sent = if code == CLEAR { 0 } else { sent + 1 };
        }
        Some(bits + code_width(code_size, sent) as usize)
    }

    pub fn write(&self, dialect: Dialect, indices: &[u8; 256]) -> Vec<u8> {
        let mut data = Vec::with_capacity(self.codes.len() * 3 / 2 + 4);
        let mut writer = CodeWriter::new(dialect, &mut data);
        for &code in &self.codes {
            match indices.get(usize::from(code)) {
                Some(&index) => writer.write(index.into()),
                None if code == CLEAR => writer.clear(),
                None => writer.write(code - FIRST_STRING as u16 + dialect.first_code()),
            }
        }
        writer.finish();
        data
    }
}
