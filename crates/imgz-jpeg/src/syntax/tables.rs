//! The tables in force at some point of a JPEG.

use std::sync::Arc;

use super::markers::{DHT, DQT, DRI, Segment, Segments};

/// The content of a DHT segment for each table of T.81, K.3. Motion JPEG leaves them out.
pub const STANDARD_HUFFMAN: [&[u8]; 4] = [
    b"\x00\x00\x01\x05\x01\x01\x01\x01\x01\x01\x00\x00\x00\x00\x00\x00\x00\
      \x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b",
    b"\x10\x00\x02\x01\x03\x03\x02\x04\x03\x05\x05\x04\x04\x00\x00\x01\x7d\x01\x02\x03\x00\x04\
      \x11\x05\x12\x21\x31\x41\x06\x13\x51\x61\x07\x22\x71\x14\x32\x81\x91\xa1\x08\x23\x42\xb1\
      \xc1\x15\x52\xd1\xf0\x24\x33\x62\x72\x82\x09\x0a\x16\x17\x18\x19\x1a\x25\x26\x27\x28\x29\
      \x2a\x34\x35\x36\x37\x38\x39\x3a\x43\x44\x45\x46\x47\x48\x49\x4a\x53\x54\x55\x56\x57\x58\
      \x59\x5a\x63\x64\x65\x66\x67\x68\x69\x6a\x73\x74\x75\x76\x77\x78\x79\x7a\x83\x84\x85\x86\
      \x87\x88\x89\x8a\x92\x93\x94\x95\x96\x97\x98\x99\x9a\xa2\xa3\xa4\xa5\xa6\xa7\xa8\xa9\xaa\
      \xb2\xb3\xb4\xb5\xb6\xb7\xb8\xb9\xba\xc2\xc3\xc4\xc5\xc6\xc7\xc8\xc9\xca\xd2\xd3\xd4\xd5\
      \xd6\xd7\xd8\xd9\xda\xe1\xe2\xe3\xe4\xe5\xe6\xe7\xe8\xe9\xea\xf1\xf2\xf3\xf4\xf5\xf6\xf7\
      \xf8\xf9\xfa",
    b"\x01\x00\x03\x01\x01\x01\x01\x01\x01\x01\x01\x01\x00\x00\x00\x00\x00\
      \x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b",
    b"\x11\x00\x02\x01\x02\x04\x04\x03\x04\x07\x05\x04\x04\x00\x01\x02\x77\x00\x01\x02\x03\x11\
      \x04\x05\x21\x31\x06\x12\x41\x51\x07\x61\x71\x13\x22\x32\x81\x08\x14\x42\x91\xa1\xb1\xc1\
      \x09\x23\x33\x52\xf0\x15\x62\x72\xd1\x0a\x16\x24\x34\xe1\x25\xf1\x17\x18\x19\x1a\x26\x27\
      \x28\x29\x2a\x35\x36\x37\x38\x39\x3a\x43\x44\x45\x46\x47\x48\x49\x4a\x53\x54\x55\x56\x57\
      \x58\x59\x5a\x63\x64\x65\x66\x67\x68\x69\x6a\x73\x74\x75\x76\x77\x78\x79\x7a\x82\x83\x84\
      \x85\x86\x87\x88\x89\x8a\x92\x93\x94\x95\x96\x97\x98\x99\x9a\xa2\xa3\xa4\xa5\xa6\xa7\xa8\
      \xa9\xaa\xb2\xb3\xb4\xb5\xb6\xb7\xb8\xb9\xba\xc2\xc3\xc4\xc5\xc6\xc7\xc8\xc9\xca\xd2\xd3\
      \xd4\xd5\xd6\xd7\xd8\xd9\xda\xe2\xe3\xe4\xe5\xe6\xe7\xe8\xe9\xea\xf2\xf3\xf4\xf5\xf6\xf7\
      \xf8\xf9\xfa",
];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct HuffmanTable {
    /// How many codes there are of each length from 1 to 16, and then their symbols.
    definition: Arc<[u8]>,
}

#[derive(Debug, Clone, Copy)]
pub struct Code {
    pub symbol: u8,
    pub bits: u32,
    pub len: u32,
}

impl HuffmanTable {
    /// Takes a table off the front of `content`, unless it has more codes than there is room for.
    fn take(content: &mut &[u8]) -> Option<Self> {
        let counts = content.first_chunk::<16>()?.map(usize::from);
        let room: usize = counts.iter().zip((0..16).rev()).map(|(count, up)| count << up).sum();
        let symbols: usize = counts.iter().sum();
        let definition = content.split_off(..16 + symbols)?;
        (room <= 1 << 16 && symbols <= 256).then(|| Self { definition: definition.into() })
    }

    /// The codes, from the lowest. A symbol that is listed twice has only its first.
    pub fn codes(&self) -> Vec<Code> {
        let (counts, symbols) = self.definition.split_at(16);
        let lens = (1..).zip(counts).flat_map(|(len, &n)| std::iter::repeat_n(len, n.into()));
        let (mut codes, mut is_seen, mut next) = (Vec::new(), [false; 256], 0u32);
        for (len, &symbol) in lens.zip(symbols) {
            if !std::mem::replace(&mut is_seen[usize::from(symbol)], true) {
                codes.push(Code { symbol, bits: next >> (16 - len), len });
            }
            next += 1 << (16 - len);
        }
        codes
    }
}

#[derive(Debug, Clone)]
pub struct Tables {
    /// For DC and for AC, the table in each place.
    pub huffman: [[Option<HuffmanTable>; 4]; 2],
    /// The quantisers' steps in zigzag order. A missing step, or a zero, counts as one.
    pub steps: [[u16; 64]; 4],
    /// The MCUs between restart markers, or zero for none.
    pub restart_interval: u16,
}

impl Tables {
    /// The standard Huffman tables, and over them what the segments of `bytes` define.
    pub fn new(bytes: &[u8]) -> Self {
        let mut tables =
            Self { huffman: Default::default(), steps: [[1; 64]; 4], restart_interval: 0 };
        for content in STANDARD_HUFFMAN {
            tables.define_huffman(content);
        }
        for segment in Segments::new(bytes) {
            tables.define(&segment);
        }
        // The SOI of the stream that uses these tables turns restarts off.
        Self { restart_interval: 0, ..tables }
    }

    /// Takes in what a segment defines, as far as it is well formed.
    pub(super) fn define(&mut self, segment: &Segment<'_>) {
        match (segment.marker, segment.content) {
            (DHT, content) => _ = self.define_huffman(content),
            (DQT, content) => _ = self.define_steps(content),
            (DRI, &[high, low]) => self.restart_interval = u16::from_be_bytes([high, low]),
            _ => {}
        }
    }

    fn define_huffman(&mut self, mut content: &[u8]) -> Option<()> {
        while let Some(&name) = content.split_off_first() {
            let class = self.huffman.get_mut(usize::from(name >> 4))?;
            *class.get_mut(usize::from(name & 15))? = Some(HuffmanTable::take(&mut content)?);
        }
        Some(())
    }

    fn define_steps(&mut self, mut content: &[u8]) -> Option<()> {
        while let Some(&name) = content.split_off_first() {
            let width = if name >> 4 == 0 { 1 } else { 2 };
            let steps = self.steps.get_mut(usize::from(name & 15))?;
            for (step, bytes) in
                steps.iter_mut().zip(content.split_off(..64 * width)?.chunks(width))
            {
                *step = bytes.iter().fold(0, |high, &byte| high << 8 | u16::from(byte)).max(1);
            }
        }
        Some(())
    }
}
