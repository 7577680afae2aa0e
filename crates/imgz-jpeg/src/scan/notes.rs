//! What the writer must know beside the blocks, to write a slice of a scan as it was.

use imgz_bits::{BitsError, ByteReader, write_varint};

/// The most blocks that one end-of-band code can cover.
pub const LONGEST_RUN: u32 = 0x7fff;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Coding,
    /// The rest of this restart interval has no blocks.
    Skipping,
    /// Nor has the rest of the scan.
    Ended,
}

/// The state of a scan where a slice begins.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Start {
    pub mode: Mode,
    /// The bits of an unfinished byte, and how many they are.
    pub bits: u8,
    pub count: u8,
    /// The number of the next restart marker.
    pub restart: u8,
    /// The blocks that an end-of-band code of an earlier slice still covers.
    pub covered: u32,
    /// The last DC value of each component.
    pub predictions: [i16; 4],
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Correction {
    /// The run of empty bands ends here, and its length is the longest from now on.
    Cut,
    /// The run ends here, and later ones may be of any length.
    Uncut,
    /// These bits stand for the block: whole bytes, and a last one with a one above its bits.
    Verbatim(Vec<u8>),
    /// The run covers `overhang` more blocks, and then these bytes end the restart interval. The
    /// first has zeros in place of the bits that are already written.
    Tail { overhang: u32, bytes: Vec<u8> },
    /// These bytes stand for the restart marker.
    Marker(Vec<u8>),
    /// These bytes are all that is left of the scan.
    End(Vec<u8>),
}

/// The place of a correction that comes before a restart marker, after this many blocks of a slice.
pub fn before_block(blocks: usize) -> usize {
    2 * blocks
}

/// The place of a correction to the next block.
pub fn at_block(blocks: usize) -> usize {
    2 * blocks + 1
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Notes {
    pub start: Start,
    /// The corrections with their places, in order.
    pub corrections: Vec<(usize, Correction)>,
    /// The blocks of later slices that the last end-of-band code covers.
    pub overhang: u32,
}

impl Notes {
    /// A slice that begins its picture has no start to store.
    pub fn write(&self, is_first: bool, out: &mut Vec<u8>) {
        if !is_first {
            let Start { mode, bits, count, restart, covered, predictions } = self.start;
            out.extend([(mode as u8) << 6 | restart << 3 | count, bits]);
            write_varint(out, covered.into());
            out.extend(predictions.iter().flat_map(|prediction| prediction.to_le_bytes()));
        }
        write_varint(out, self.overhang.into());
        write_varint(out, self.corrections.len() as u64);
        let mut before = 0;
        for (place, correction) in &self.corrections {
            write_varint(out, (place - before) as u64);
            before = *place;
            let (kind, bytes) = match correction {
                Correction::Cut => (0, None),
                Correction::Uncut => (1, None),
                Correction::Verbatim(bytes) => (2, Some(bytes)),
                Correction::Marker(bytes) => (3, Some(bytes)),
                Correction::End(bytes) => (4, Some(bytes)),
                Correction::Tail { overhang, bytes } => (5 + overhang, Some(bytes)),
            };
            write_varint(out, kind.into());
            if let Some(bytes) = bytes {
                write_varint(out, bytes.len() as u64);
                out.extend_from_slice(bytes);
            }
        }
    }

    pub fn read(is_first: bool, bytes: &mut ByteReader<'_>) -> Result<Self, BitsError> {
        let start = if is_first { Start::default() } else { read_start(bytes)? };
        let overhang = run_len(bytes.varint()?)?;
        let (mut corrections, mut place) = (Vec::new(), 0usize);
        for _ in 0..bytes.size()? {
            place = place.checked_add(bytes.size()?).ok_or(BitsError::Malformed)?;
            let correction = match bytes.varint()? {
                0 => Correction::Cut,
                1 => Correction::Uncut,
                2 => Correction::Verbatim(bytes.sized_bytes()?.to_vec()),
                3 => Correction::Marker(bytes.sized_bytes()?.to_vec()),
                4 => Correction::End(bytes.sized_bytes()?.to_vec()),
                kind => {
                    let overhang = run_len(kind - 5)?;
                    Correction::Tail { overhang, bytes: bytes.sized_bytes()?.to_vec() }
                }
            };
            corrections.push((place, correction));
        }
        Ok(Self { start, corrections, overhang })
    }
}

fn run_len(number: u64) -> Result<u32, BitsError> {
    if number <= LONGEST_RUN.into() { Ok(number as u32) } else { Err(BitsError::Malformed) }
}

fn read_start(bytes: &mut ByteReader<'_>) -> Result<Start, BitsError> {
    let (state, bits, covered) = (bytes.byte()?, bytes.byte()?, run_len(bytes.varint()?)?);
    let modes = [Mode::Coding, Mode::Skipping, Mode::Ended];
    let mode = *modes.get(usize::from(state >> 6)).ok_or(BitsError::Malformed)?;
    let mut predictions = [0; 4];
    for prediction in &mut predictions {
        *prediction = i16::from_le_bytes([bytes.byte()?, bytes.byte()?]);
    }
    Ok(Start { mode, bits, count: state & 7, restart: state >> 3 & 7, covered, predictions })
}
