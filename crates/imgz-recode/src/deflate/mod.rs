//! Deflate streams, described block by block and token by token given the plain data.

mod block;
mod chain;
mod choice;
mod cutter;
mod estimate;
mod fields;
mod finder;
mod fresh;
mod header;
mod huffman;
mod inflate;
mod matcher;
mod model;
mod prices;
mod released;
mod search;
mod symbols;
mod write;

use imgz_entropy::binary::{BitCoder, Decoder, Encoder};

use self::block::Block;
pub use self::cutter::{Cutter, Segment};
use self::fields::{USUAL_HEADER, code_checksum, code_zlib_header};
use self::finder::Finder;
use self::matcher::Settings;
use self::model::Model;
use self::write::Writer;
use crate::padding::code_padding;
use crate::{RecodeError, Scheme};

/// How much plain data a segment needs of what precedes it.
pub const WINDOW_BYTES: usize = block::WINDOW;

/// Inflating alone keeps the tokens of this much plain data at a time.
const EXPANDED_AT_ONCE: usize = 4 << 20;

/// What a segment is redone from, besides its corrections.
#[derive(Clone, Copy)]
pub(crate) struct Plain<'a> {
    pub is_zlib: bool,
    /// The window and then the plain data.
    pub data: &'a [u8],
    pub window_len: usize,
}

#[derive(Default)]
pub(crate) struct Deflate {
    finder: Finder,
}

impl Deflate {
    /// Appends the segment's corrections, and proves them by redoing it.
    pub(crate) fn undo(
        &mut self,
        segment: &Segment,
        level: u8,
        corrections: &mut Vec<u8>,
    ) -> Result<(), RecodeError> {
        let Segment { is_zlib, ref data, window_len, ref stream, .. } = *segment;
        let (plain, start) = (Plain { is_zlib, data, window_len }, corrections.len());
        let mut again = Vec::with_capacity(stream.len());
        self.finder.record();
        let result = self.find_corrections(segment, level, corrections).and_then(|()| {
            self.finder.replay();
            let mut coder = Decoder::new(&corrections[start..]);
            self.redo(plain, &mut coder, stream.len(), &mut again)?;
            Ok(coder.finish()?)
        });
        let is_proven = self.finder.stop() && result.is_ok() && again == *stream;
        if is_proven { Ok(()) } else { Err(RecodeError::Unproven) }
    }

    fn find_corrections(
        &mut self,
        segment: &Segment,
        level: u8,
        corrections: &mut Vec<u8>,
    ) -> Result<(), RecodeError> {
        let Segment { is_zlib, ref data, window_len, ref stream, .. } = *segment;
        let mut coder = Encoder::new(corrections);
        let mut header = USUAL_HEADER;
        if window_len > 0 {
            code_lead(&mut coder, segment.lead);
        } else if is_zlib && let Some(&bytes) = stream.first_chunk() {
            header = code_zlib_header(&mut coder, u16::from_be_bytes(bytes));
        }
        let settings = estimate::estimate(&mut self.finder.matcher, segment, header, level);
        let mut model = Model::new(&mut self.finder, data, window_len, settings.code(&mut coder)?);
        for block in &segment.blocks {
            model.code_block(&mut coder, block)?;
        }
        if segment.is_last() {
            code_padding(&mut coder, segment.padding, 7);
            if is_zlib && let Some(&bytes) = stream.last_chunk() {
                code_checksum(&mut coder, data, u32::from_be_bytes(bytes));
            }
        }
        coder.finish();
        Ok(())
    }

    /// Appends a segment's bytes to `out`, which may not grow far past `end`.
    pub(crate) fn redo(
        &mut self,
        Plain { is_zlib, data, window_len }: Plain<'_>,
        coder: &mut Decoder<'_>,
        end: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), RecodeError> {
        let mut writer = Writer::new(out);
        if window_len > 0 {
            let (len, bits) = code_lead(coder, (0, 0));
            writer.write(bits, len);
        } else if is_zlib {
            writer.out.extend(code_zlib_header(coder, 0).to_be_bytes());
        }
        let settings = Settings::USUAL.code(coder)?;
        let mut model = Model::new(&mut self.finder, data, window_len, settings);
        loop {
            let block = model.code_block(coder, &Block::default())?;
            writer.write_block(&block, data)?;
            if writer.out.len() > end {
                return Err(RecodeError::TooLarge);
            }
            if block.is_cut {
                return Ok(());
            }
            if block.is_last {
                break;
            }
        }
        writer.pad(code_padding(coder, 0, 7))?;
        if is_zlib {
            out.extend(code_checksum(coder, data, 0).to_be_bytes());
        }
        Ok(())
    }

    /// As [`redo`](Self::redo), for a whole stream in one of the first release's schemes.
    pub(crate) fn redo_released(
        &mut self,
        plain: Plain<'_>,
        coder: &mut Decoder<'_>,
        end: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), RecodeError> {
        released::redo(&mut self.finder, plain.is_zlib, plain.data, coder, end, out)
    }

    pub(crate) fn compress(&mut self, plain: &[u8], out: &mut Vec<u8>) -> Result<(), RecodeError> {
        out.extend(USUAL_HEADER.to_be_bytes());
        fresh::write_blocks(&mut self.finder.matcher, plain, out)?;
        out.extend(simd_adler32::adler32(&plain).to_be_bytes());
        Ok(())
    }
}

/// Codes the number and the value of the bits that precede a segment's own in its first byte.
fn code_lead(coder: &mut impl BitCoder, (len, bits): (u32, u32)) -> (u32, u32) {
    let len = coder.code_raw(len, 3);
    (len, coder.code_raw(bits, len))
}

/// Inflates a whole stream of at most `limit` plain bytes as one segment.
pub(crate) fn read_whole(
    scheme: Scheme,
    stream: &[u8],
    limit: usize,
) -> Result<Segment, RecodeError> {
    let mut cutter = Cutter::new(scheme);
    match cutter.cut(stream, true, limit)? {
        Some(segment) if segment.plain().len() > limit => Err(RecodeError::TooLarge),
        Some(segment) if segment.is_last() => Ok(segment),
        _ => Err(cutter.damage().unwrap_or(RecodeError::TooLarge)),
    }
}

/// Appends a stream's plain data, and returns the stream's length.
pub(crate) fn expand(
    scheme: Scheme,
    stream: &[u8],
    limit: usize,
    plain: &mut Vec<u8>,
) -> Result<usize, RecodeError> {
    let (mut cutter, start, mut used) = (Cutter::new(scheme), plain.len(), 0);
    loop {
        let left = limit - (plain.len() - start);
        let segment = cutter.cut(&stream[used..], true, left.min(EXPANDED_AT_ONCE))?;
        let segment = segment.ok_or(RecodeError::Truncated)?;
        if segment.plain().len() > left {
            return Err(RecodeError::TooLarge);
        }
        plain.extend_from_slice(segment.plain());
        used += segment.stream().len();
        if segment.is_last() {
            break;
        }
    }
    let checksum = || simd_adler32::adler32(&&plain[start..]).to_be_bytes();
    if scheme == Scheme::Zlib && !stream[..used].ends_with(&checksum()) {
        return Err(RecodeError::Invalid("the zlib checksum is wrong"));
    }
    Ok(used)
}
