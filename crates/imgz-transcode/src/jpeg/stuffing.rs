//! The zero bits that follow each byte 0xFF of coded data, so that it cannot look like a marker.

use crate::bits::{BitReader, BitSink, spare_bits, split_end, top, word_at};
use crate::{Result, TranscodeError};

/// How a standard stuffs and pads its data.
#[derive(Clone, Copy)]
pub struct Stuffing {
    /// The zero bits after 0xFF.
    zeros: u32,
    /// The bits that the last byte should be padded with.
    padding: u8,
}

pub const JPEG: Stuffing = Stuffing { zeros: 8, padding: 0xff };
pub const JPEG_LS: Stuffing = Stuffing { zeros: 1, padding: 0 };

impl Stuffing {
    /// The padding that belongs after `position` bits.
    fn padding(self, position: u64) -> u8 {
        self.padding & ((1 << spare_bits(position)) - 1)
    }
}

/// How many of a word's first seven bytes lead up to and include 0xFF, and whether there is one.
#[inline(always)]
fn through_ff(word: u64) -> (u32, bool) {
    let marks =
        ((word & 0x7f7f_7f7f_7f7f_7f00) + 0x0101_0101_0101_0100) & word & 0x8080_8080_8080_8000;
    if marks == 0 { (7, false) } else { (marks.leading_zeros() / 8 + 1, true) }
}

/// One restart interval without its stuffing.
#[derive(Default)]
pub struct Unstuffed {
    bytes: Vec<u8>,
    /// The bit positions in `bytes` at which stuffing was taken out.
    gaps: Vec<u64>,
}

impl Unstuffed {
    /// The data up to the next marker. It includes the marker's first byte, because some encoders
    /// leave a last 0xFF unstuffed.
    pub fn read(&mut self, data: &[u8], stuffing: Stuffing) -> Result<&[u8]> {
        self.bytes.clear();
        self.gaps.clear();
        let (mut sink, mut at, mut zeros) = (BitSink::new(&mut self.bytes, usize::MAX), 0, 0);
        let mut is_open = true;
        while is_open {
            let mut position = sink.position();
            sink.write(7 * 256, |bits| {
                for _ in 0..256 {
                    let word = word_at(data, at);
                    is_open = at < data.len() && top(word, zeros) == 0;
                    if !is_open {
                        break;
                    }
                    let (len, is_ff) = through_ff(word);
                    bits.put(top(word, 8 * len), 8 * len - zeros);
                    position += u64::from(8 * len - zeros);
                    (at, zeros) = (at + len as usize, 0);
                    if is_ff {
                        self.gaps.push(position);
                        zeros = stuffing.zeros;
                    }
                }
            })?;
        }
        sink.finish();
        Ok(&self.bytes)
    }

    /// Where `position` bits of what was read end in `data`: how the last byte's padding differs
    /// from the usual, and the bytes after it.
    pub fn split_end<'a>(
        &self,
        data: &'a [u8],
        position: u64,
        stuffing: Stuffing,
    ) -> Result<(u8, &'a [u8])> {
        let gaps = self.gaps.partition_point(|&gap| gap < position) as u64;
        let position = position + gaps * u64::from(stuffing.zeros);
        let (padding, rest) = split_end(data, position)?;
        Ok((padding ^ stuffing.padding(position), rest))
    }
}

/// Appends the first `len` bits of `unstuffed`, with stuffing after every 0xFF but a last one.
/// `padding` is how the last byte's padding differs from the usual.
pub fn write(
    unstuffed: &[u8],
    len: u64,
    stuffing: Stuffing,
    padding: u8,
    out: &mut Vec<u8>,
) -> Result<()> {
    let (mut bits, mut zeros) = (BitReader::new(unstuffed), 0);
    out.reserve(unstuffed.len() + 8);
    loop {
        let word = bits.peek() >> zeros;
        let (count, is_ff) = through_ff(word);
        let (start, left) = (out.len(), len - bits.position() + u64::from(zeros));
        out.extend_from_slice(&word.to_be_bytes());
        if left <= u64::from(8 * count) {
            let last = start + (left as usize - 1) / 8;
            out.truncate(last + 1);
            out[last] |= padding ^ stuffing.padding(left);
            let fits = padding >> spare_bits(left) == 0;
            return if fits { Ok(()) } else { Err(TranscodeError::BadCorrections) };
        }
        out.truncate(start + count as usize);
        bits.skip(8 * count - zeros);
        zeros = if is_ff { stuffing.zeros } else { 0 };
    }
}
