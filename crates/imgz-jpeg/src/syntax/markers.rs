//! Walks from marker to marker, as leniently as libjpeg does. The names are those of T.81, B.1.

use std::ops::Range;

pub const BASELINE: u8 = 0xc0;
pub const EXTENDED: u8 = 0xc1;
pub const PROGRESSIVE: u8 = 0xc2;
pub const DHT: u8 = 0xc4;
pub const DAC: u8 = 0xcc;
pub const FIRST_RESTART: u8 = 0xd0;
pub const SOI: u8 = 0xd8;
pub const EOI: u8 = 0xd9;
pub const SOS: u8 = 0xda;
pub const DQT: u8 = 0xdb;
pub const DRI: u8 = 0xdd;
pub const JPEG_LS: u8 = 0xf7;

pub fn is_restart(marker: u8) -> bool {
    marker & !7 == FIRST_RESTART
}

pub fn is_frame(marker: u8) -> bool {
    matches!(marker, 0xc0..=0xcf | JPEG_LS) && !matches!(marker, DHT | DAC)
}

/// Whether a segment bears on how scans are decoded.
pub fn is_structural(marker: u8) -> bool {
    is_frame(marker) || matches!(marker, DHT | DQT | DRI)
}

pub struct Segment<'a> {
    pub marker: u8,
    /// Where its marker begins.
    pub start: usize,
    /// What follows its length.
    pub content: &'a [u8],
    /// After a scan's header, the coded data. Otherwise it is empty, at the segment's end.
    pub data: Range<usize>,
}

/// The segments of one picture, up to its EOI, another SOI, or whatever no JPEG holds.
pub struct Segments<'a> {
    bytes: &'a [u8],
    at: usize,
    /// How many bytes have been looked at, as opposed to stepped over.
    pub looked_at: usize,
}

impl<'a> Segments<'a> {
    /// Starts at the first byte, or after it if an SOI is there.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: if bytes.starts_with(&[0xff, SOI]) { 2 } else { 0 }, looked_at: 0 }
    }

    /// Where a scan's data ends: at the first marker that is no restart, or at fill bytes before it.
    fn end_of_scan(&self, start: usize) -> usize {
        let bytes = &self.bytes[start..];
        let mut next = 0;
        for at in memchr::memchr_iter(0xff, bytes) {
            if at < next {
                continue;
            }
            next = at + bytes[at..].iter().take_while(|&&byte| byte == 0xff).count();
            match bytes.get(next) {
                Some(0) if next == at + 1 => {}
                Some(&marker) if is_restart(marker) => {}
                _ => return start + at,
            }
        }
        self.bytes.len()
    }

    /// Moves past junk, to just after the next marker that can begin a segment.
    fn next_marker(&mut self) -> Option<u8> {
        loop {
            let rest = &self.bytes[self.at..];
            let junk = memchr::memchr(0xff, rest).unwrap_or(rest.len());
            self.looked_at += junk + 1;
            let marker = *rest.get(junk + 1)?;
            self.at += junk + 1;
            if !matches!(marker, 0 | 1 | 0xff) && !is_restart(marker) {
                self.at += 1;
                return Some(marker);
            }
        }
    }
}

impl<'a> Iterator for Segments<'a> {
    type Item = Segment<'a>;

    fn next(&mut self) -> Option<Segment<'a>> {
        let marker = self.next_marker().filter(|m| !matches!(*m, ..BASELINE | SOI | EOI))?;
        let start = self.at - 2;
        let len = usize::from(u16::from_be_bytes(*self.bytes[self.at..].first_chunk()?));
        let end = self.at + len.max(2);
        let content = self.bytes.get(self.at + 2..end)?;
        self.at = if marker == SOS { self.end_of_scan(end) } else { end };
        self.looked_at += self.at - end + if is_structural(marker) { len } else { 0 };
        Some(Segment { marker, start, content, data: end..self.at })
    }
}
