//! Walks data elements (PS3.5 section 7) without reading their values.

use std::ops::Range;

use imgz_layout::{Reason, Scan, Source};
use imgz_raster::ByteOrder;

pub(crate) const PIXEL_DATA: u32 = 0x7fe0_0010;
/// Pixel data as floats, as doubles and as integers.
pub(crate) const PIXEL_TAGS: [u32; 3] = [0x7fe0_0008, 0x7fe0_0009, PIXEL_DATA];
pub(crate) const ITEM: u32 = 0xfffe_e000;
const ITEM_END: u32 = 0xfffe_e00d;
const SEQUENCE_END: u32 = 0xfffe_e0dd;
/// Sequences and items, counted alike.
const MAX_NESTING: usize = 256;
/// The value representations whose length takes two bytes. All others, future ones too, take four.
const SHORT: [&[u8; 2]; 21] = [
    b"AE", b"AS", b"AT", b"CS", b"DA", b"DS", b"DT", b"FD", b"FL", b"IS", b"LO", b"LT", b"PN",
    b"SH", b"SL", b"SS", b"ST", b"TM", b"UI", b"UL", b"US",
];

/// How elements are encoded.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Syntax {
    pub explicit: bool,
    pub order: ByteOrder,
}

/// The head of an element or item.
#[derive(Debug)]
pub(crate) struct Element {
    pub tag: u32,
    pub vr: Option<[u8; 2]>,
    /// Where the value starts.
    pub value: u64,
    /// The value's length, unless a delimiter ends it.
    pub len: Option<u64>,
}

impl Syntax {
    const IMPLICIT: Self = Self { explicit: false, order: ByteOrder::Little };

    /// Judges by the element at `offset`, whose group is a low number.
    pub fn guess(source: &mut Source<'_>, offset: u64) -> Scan<Self> {
        let head = source.bytes(offset, 6).map_err(|_| Reason::NoImage)?;
        let explicit = head[4..].iter().all(u8::is_ascii_uppercase);
        let is_big = explicit && head[0] == 0 && head[1] != 0;
        Ok(Self { explicit, order: if is_big { ByteOrder::Big } else { ByteOrder::Little } })
    }

    pub fn element(self, source: &mut Source<'_>, offset: u64) -> Scan<Element> {
        let mut number = |at, len| source.number(offset + at, len, self.order);
        let tag = (number(0, 2)? << 16 | number(2, 2)?) as u32;
        let letters = [number(4, 1)? as u8, number(5, 1)? as u8];
        let vr =
            (self.explicit && tag >> 16 != 0xfffe && letters.iter().all(u8::is_ascii_uppercase))
                .then_some(letters);
        let (head, len) = match &vr {
            None => (8, number(4, 4)?),
            Some(vr) if SHORT.contains(&vr) => (8, number(6, 2)?),
            Some(_) => (12, number(8, 4)?),
        };
        Ok(Element {
            tag,
            vr,
            value: offset + head,
            len: (len != u64::from(u32::MAX)).then_some(len),
        })
    }

    /// Whether no element in `range`, at any depth, claims bytes beyond it.
    pub fn is_contained(self, source: &mut Source<'_>, mut range: Range<u64>) -> bool {
        while !range.is_empty() {
            let Ok(element) = self.element(source, range.start) else { return false };
            let end = element.value + element.len.unwrap_or(0);
            let holds_items =
                || self.element(source, element.value).is_ok_and(|first| first.tag == ITEM);
            if end > range.end {
                return false;
            }
            let is_sequence = element.vr.map_or_else(holds_items, |vr| vr == *b"SQ");
            range.start = if element.tag == ITEM || is_sequence { element.value } else { end };
        }
        true
    }

    /// Where the element after this one starts.
    pub fn skip(self, source: &mut Source<'_>, element: &Element) -> Scan<u64> {
        if let Some(len) = element.len {
            return Ok(element.value + len);
        }
        // An unknown element of undefined length holds implicit little-endian items.
        let inside = |outer: Self, element: &Element| {
            if element.vr == Some(*b"UN") { Self::IMPLICIT } else { outer }
        };
        let (mut open, mut offset) = (vec![inside(self, element)], element.value);
        while let Some(&syntax) = open.last() {
            let element = syntax.element(source, offset)?;
            offset = element.value;
            match (element.tag, element.len) {
                (ITEM_END | SEQUENCE_END, _) => drop(open.pop()),
                (_, Some(len)) => offset += len,
                (_, None) if open.len() == MAX_NESTING => return Err(Reason::OverLimit),
                (_, None) => open.push(inside(syntax, &element)),
            }
        }
        Ok(offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nesting_is_followed_up_to_a_limit() {
        let skip = |depth: usize| {
            let open =
                b"\x08\x00\x40\x11\xff\xff\xff\xff\xfe\xff\x00\xe0\xff\xff\xff\xff".repeat(depth);
            let close = b"\xfe\xff\x0d\xe0\0\0\0\0\xfe\xff\xdd\xe0\0\0\0\0".repeat(depth);
            let source = &mut Source::from_vec([open, close].concat());
            let outermost = Syntax::IMPLICIT.element(source, 0)?;
            Syntax::IMPLICIT.skip(source, &outermost)
        };
        assert_eq!(skip(100), Ok(3200));
        assert_eq!(skip(100_000), Err(Reason::OverLimit));
    }
}
