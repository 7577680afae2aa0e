//! `RICE_1` of the FITS standard, section 10.4.1: differences in blocks, each with its own split.

use imgz_bits::{ByteReader, write_varint};

use crate::bits::{BitReader, BitSink, split_end};
use crate::{Result, TranscodeError};

/// A tile in Rice's coding. Its samples are little-endian: unsigned bytes, or else signed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rice {
    /// The size of a sample: 1, 2 or 4.
    pub sample_bytes: u8,
    /// `BYTEPIX`, the size that the coder takes a sample to have: 1, 2 or 4, and no smaller.
    pub coded_bytes: u8,
    /// `BLOCKSIZE`, the number of samples that share a split.
    pub block: u8,
}

/// The code of a block whose differences are all zero. A higher one is the split plus one.
const FLAT: u32 = 0;

impl Rice {
    fn bits(self) -> u32 {
        8 * u32::from(self.coded_bytes)
    }

    /// The width of a block's code, and the code of a block whose differences are written whole.
    fn codes(self) -> (u32, u32) {
        match self.coded_bytes {
            1 => (3, 7),
            2 => (4, 15),
            _ => (5, 26),
        }
    }

    /// The code that CFITSIO gives a block of folded differences.
    fn usual_code(self, folded: &[u32]) -> u32 {
        let (sum, len) = (folded.iter().map(|&n| u64::from(n)).sum::<u64>(), folded.len() as u64);
        let half_mean = sum.saturating_sub(len / 2 + 1) / len / 2;
        if sum == 0 { FLAT } else { (65 - half_mean.leading_zeros()).min(self.codes().1) }
    }

    fn load(self, sample: &[u8]) -> u32 {
        match *sample {
            [low, high] => i16::from_le_bytes([low, high]) as u32,
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]),
            _ => sample[0].into(),
        }
    }

    pub(crate) fn undo(
        self,
        stream: &[u8],
        len: usize,
        samples: &mut Vec<u8>,
        corrections: &mut Vec<u8>,
    ) -> Result<()> {
        let (size, block) = (usize::from(self.sample_bytes), usize::from(self.block));
        let ((code_bits, whole), mut bits) = (self.codes(), BitReader::new(stream));
        let mut value = bits.read(self.bits()) as u32;
        let (mut folded, mut usual_blocks) = ([0; 255], 0);
        for first in (0..len / size).step_by(block) {
            let folded = &mut folded[..block.min(len / size - first)];
            let code = bits.read(code_bits) as u32;
            if code > whole {
                return Err(TranscodeError::Invalid("a Rice block's split is too large"));
            }
            for number in folded.iter_mut() {
                *number = match code {
                    FLAT => 0,
                    _ if code == whole => bits.read(self.bits()) as u32,
                    _ => (bits.read_unary()? << (code - 1) | bits.read(code - 1)) as u32,
                };
                value = value.wrapping_add((*number >> 1) ^ (*number & 1).wrapping_neg());
                samples.extend_from_slice(&value.to_le_bytes());
                samples.truncate(samples.len() - 4 + size);
            }
            bits.check()?;
            if code == self.usual_code(folded) {
                usual_blocks += 1;
            } else {
                write_varint(corrections, usual_blocks + 1);
                corrections.push(code as u8);
                usual_blocks = 0;
            }
        }
        let (padding, rest) = split_end(stream, bits.position())?;
        corrections.extend([0, padding].iter().chain(rest));
        Ok(())
    }

    pub(crate) fn redo(
        self,
        samples: &[u8],
        corrections: &mut ByteReader<'_>,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (size, unused) = (usize::from(self.sample_bytes), 32 - self.bits());
        let (mut sink, mut before) = (BitSink::new(out, limit), self.load(&samples[..size]));
        sink.write(4, |bits| bits.put((before << unused >> unused).into(), self.bits()))?;
        // This counts down to the next block of an unusual code, and is zero if there is none.
        let (mut folded, mut countdown) = ([0; 255], corrections.varint()?);
        for block in samples.chunks(size * usize::from(self.block)) {
            let folded = &mut folded[..block.len() / size];
            for (number, sample) in folded.iter_mut().zip(block.chunks_exact(size)) {
                let value = self.load(sample);
                let difference = (value.wrapping_sub(before) << unused) as i32 >> unused;
                (*number, before) = (((difference << 1) ^ (difference >> 31)) as u32, value);
            }
            let mut code = self.usual_code(folded);
            if countdown == 1 {
                (code, countdown) = (corrections.byte()?.into(), corrections.varint()?);
            } else {
                countdown = countdown.saturating_sub(1);
            }
            self.write_block(code, folded, &mut sink)?;
        }
        if countdown > 0 {
            return Err(TranscodeError::BadCorrections);
        }
        sink.finish_with(corrections.byte()?)
    }

    fn write_block(self, code: u32, folded: &[u32], sink: &mut BitSink<'_>) -> Result<()> {
        let (code_bits, whole) = self.codes();
        if code > whole {
            return Err(TranscodeError::BadCorrections);
        }
        sink.write(1, |bits| bits.put(code.into(), code_bits))?;
        if code == FLAT {
            return Ok(());
        } else if code == whole {
            return sink.write(4 * folded.len(), |bits| {
                folded.iter().for_each(|&number| bits.put(number.into(), self.bits()))
            });
        }
        let split = code - 1;
        let zeros = folded.iter().map(|&number| u64::from(number >> split)).sum();
        sink.check(zeros)?;
        sink.write((zeros / 8) as usize + 4 * folded.len(), |bits| {
            for number in folded.iter().map(|&number| u64::from(number)) {
                bits.put_after_zeros(
                    number >> split,
                    1 << split | number & ((1 << split) - 1),
                    code,
                );
            }
        })
    }
}
