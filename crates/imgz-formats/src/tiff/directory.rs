//! A TIFF file's directories and their fields.

use std::collections::HashSet;

use imgz_layout::{Reason, Scan, Source};
use imgz_raster::ByteOrder;

use super::tags::SUB_DIRECTORIES;

/// The most strips or tiles in one page.
const MAX_VALUES: u64 = 1 << 22;
/// What a value takes of the allowance: the size of the usual offset, whatever its own.
const VALUE_COST: u64 = 4;

/// Where a field's values lie.
#[derive(Debug, Clone, Copy)]
pub(super) struct Field {
    pub offset: u64,
    pub count: u64,
    /// The bytes in each value.
    pub size: u64,
    /// The number of the values' type.
    pub kind: u64,
}

/// One page's fields by tag.
pub(super) struct Directory {
    pub fields: Vec<(u16, Field)>,
    /// Whether it is in the file's own chain, and no sub-page.
    pub is_main: bool,
}

impl Directory {
    /// Where the values of its fields lie.
    pub fn ranges(&self) -> impl Iterator<Item = std::ops::Range<u64>> {
        self.fields.iter().map(|(_, field)| {
            field.offset..field.offset.saturating_add(field.count.saturating_mul(field.size))
        })
    }

    pub fn field(&self, tag: u16) -> Option<Field> {
        self.fields.iter().find(|entry| entry.0 == tag).map(|entry| entry.1)
    }
}

/// Follows the chain of directories.
pub(super) struct Tiff<'s, 'a> {
    pub source: &'s mut Source<'a>,
    pub order: ByteOrder,
    /// The size of an offset: 8 in BigTIFF, and 4 otherwise.
    word: u64,
    /// The offsets of directories, and whether each is in the main chain. The last is next.
    waiting: Vec<(u64, bool)>,
    seen: HashSet<u64>,
    /// What may still be spent on entries and values. It starts as the file's size, so that
    /// directories that share their bytes cannot make a small file take for ever.
    allowance: u64,
}

impl<'s, 'a> Tiff<'s, 'a> {
    pub fn open(source: &'s mut Source<'a>) -> Scan<Self> {
        let order = if source.head(1) == b"M" { ByteOrder::Big } else { ByteOrder::Little };
        let word = if source.number(2, 2, order)? == 43 { 8 } else { 4 };
        let waiting = vec![(source.number(word, word, order)?, true)];
        Ok(Self { allowance: source.size(), source, order, word, waiting, seen: HashSet::new() })
    }

    fn spend(&mut self, count: u64) -> Scan<()> {
        let left = self.allowance.checked_sub(count);
        self.allowance = left.unwrap_or(0);
        left.map(drop).ok_or(Reason::OverLimit)
    }

    /// The next directory that has not been seen.
    pub fn next(&mut self) -> Scan<Option<Directory>> {
        while let Some((offset, is_main)) = self.waiting.pop() {
            if offset != 0 && self.seen.insert(offset) {
                return self.read(offset, is_main).map(Some);
            }
        }
        Ok(None)
    }

    fn read(&mut self, mut offset: u64, is_main: bool) -> Scan<Directory> {
        let (word, order) = (self.word, self.order);
        let count_len = if word == 8 { 8 } else { 2 };
        let count = self.source.number(offset, count_len, order)?;
        self.spend(count)?;
        offset += count_len;
        let mut directory = Directory { fields: Vec::new(), is_main };
        for _ in 0..count.min(u16::MAX.into()) {
            let mut number = |at, len| self.source.number(offset + at, len, order);
            let (tag, count) = (number(0, 2)? as u16, number(4, word)?);
            let kind = number(2, 2)?;
            let size = match kind {
                1 | 2 | 6 | 7 => Some(1),
                3 | 8 => Some(2),
                4 | 9 | 11 | 13 => Some(4),
                5 | 10 | 12 | 16..=18 => Some(8),
                _ => None,
            };
            if let Some(size) = size {
                let is_inline = count.saturating_mul(size) <= word;
                let offset = if is_inline { offset + 4 + word } else { number(4 + word, word)? };
                directory.fields.push((tag, Field { offset, count, size, kind }));
            }
            offset += 4 + 2 * word;
        }
        self.waiting.extend(self.source.number(offset, word, order).map(|next| (next, is_main)));
        let children = self.values(&directory, SUB_DIRECTORIES).unwrap_or_default();
        self.waiting.extend(children.into_iter().rev().map(|child| (child, false)));
        Ok(directory)
    }

    /// All values of a field; none if it is absent.
    pub fn values(&mut self, directory: &Directory, tag: u16) -> Scan<Vec<u64>> {
        let Some(Field { offset, count, size, .. }) = directory.field(tag) else {
            return Ok(Vec::new());
        };
        if offset.saturating_add(count.saturating_mul(size)) > self.source.size() {
            return Err(Reason::Damaged);
        } else if count > MAX_VALUES {
            return Err(Reason::OverLimit);
        }
        self.spend(VALUE_COST * count)?;
        self.source.bytes(offset, count * size)?;
        (0..count).map(|n| self.source.number(offset + n * size, size, self.order)).collect()
    }

    /// A field's bytes; none if it is absent or lies outside the file.
    pub fn bytes(&mut self, directory: &Directory, tag: u16) -> &[u8] {
        let Some(field) = directory.field(tag) else { return &[] };
        self.source.bytes(field.offset, field.count.saturating_mul(field.size)).unwrap_or_default()
    }

    /// A field's first value.
    pub fn value(&mut self, directory: &Directory, tag: u16) -> Scan<Option<u64>> {
        let field = directory.field(tag).filter(|field| field.count > 0);
        field.map(|field| self.source.number(field.offset, field.size, self.order)).transpose()
    }
}
