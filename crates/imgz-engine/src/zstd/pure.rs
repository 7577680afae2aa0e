//! The library in pure Rust.

use imgz_jobs::zeroed;
use ruzstd::decoding::FrameDecoder;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use super::{refusal, wrong_length};
use crate::Result;

/// The largest window that the format allows.
const MAX_WINDOW_BYTES: u64 = 128 << 20;
/// An empty raw block that is marked as the last.
const CLOSING_BLOCK: [u8; 3] = [1, 0, 0];
/// No block is larger, with its header (RFC 8878, section 3.1.1.2).
const MAX_BLOCK_BYTES: usize = 3 + (128 << 10);

fn decoder() -> FrameDecoder {
    let mut decoder = FrameDecoder::new();
    decoder.set_max_window_size(MAX_WINDOW_BYTES);
    decoder
}

/// One frame. This encoder is young, so what it writes is decoded and compared.
pub fn compress(bytes: &[u8], _level: i32) -> Result<Vec<u8>> {
    let (frame, mut again) =
        (compress_to_vec(bytes, CompressionLevel::Fastest), zeroed(bytes.len())?);
    let is_right = decompress_exactly(&frame, &mut again) && again == bytes;
    Ok(if is_right { frame } else { compress_to_vec(bytes, CompressionLevel::Uncompressed) })
}

/// Whether `frame` gives exactly as many bytes as `plain` has.
pub fn decompress_exactly(frame: &[u8], plain: &mut [u8]) -> bool {
    decoder().decode_all(frame, plain).is_ok_and(|len| len == plain.len())
}

/// A frame that is decoded part by part, and need not be closed.
pub struct Frame {
    decoder: FrameDecoder,
    is_begun: bool,
    /// `ruzstd` keeps the last window of an open frame to itself.
    held_back: usize,
}

impl Frame {
    /// Starts a frame.
    pub fn new() -> Result<Self> {
        Ok(Self { decoder: decoder(), is_begun: false, held_back: 0 })
    }

    /// Takes the next part, which stands for `len` bytes, and gives the next bytes. Some may be held
    /// back for a later call.
    pub fn decode(&mut self, mut part: &[u8], len: usize) -> Result<Vec<u8>> {
        if !std::mem::replace(&mut self.is_begun, true) {
            self.decoder.init(&mut part).map_err(refusal)?;
        }
        let (mut plain, mut given) = (zeroed(self.held_back.saturating_add(len))?, 0);
        // One block at a time, so that a frame which gives too much is stopped early.
        while let [low, middle, high, ..] = *part {
            let header = u32::from_le_bytes([low, middle, high, 0]) as usize;
            let is_run = header >> 1 & 3 == 1;
            let block_len = (3 + if is_run { 1 } else { header >> 3 }).min(MAX_BLOCK_BYTES);
            let is_last = header & 1 == 1;
            let block = if is_last { part } else { part.get(..block_len).unwrap_or(part) };
            let (read, written) =
                self.decoder.decode_from_to(block, &mut plain[given..]).map_err(refusal)?;
            if read != block.len() || self.decoder.can_collect() > 0 {
                return Err(wrong_length());
            }
            (part, given) = (&part[read..], given + written);
        }
        self.held_back = plain.len() - given;
        if !part.is_empty() || (self.decoder.is_finished() && self.held_back > 0) {
            return Err(wrong_length());
        }
        plain.truncate(given);
        Ok(plain)
    }

    /// The bytes that [`decode`](Self::decode) held back.
    pub fn finish(mut self) -> Result<Vec<u8>> {
        if self.decoder.is_finished() { Ok(Vec::new()) } else { self.decode(&CLOSING_BLOCK, 0) }
    }
}
