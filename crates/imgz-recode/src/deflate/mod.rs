//! Deflate streams, described block by block and token by token given the plain data.

mod block;
mod chain;
mod choice;
mod estimate;
mod fresh;
mod header;
mod huffman;
mod inflate;
mod matcher;
mod model;
mod prices;
mod search;
mod write;

use imgz_bits::{WordReader, WordWriter};
use imgz_entropy::binary::{BitCoder, Decoder, Encoder};

use self::block::Block;
use self::matcher::{Matcher, Settings};
use self::model::Model;
use crate::RecodeError;
use crate::lzw::code_padding;

/// Blocks are held in memory, so their number is tied to the data that they stand for.
const FREE_BLOCKS: usize = 4096;
const BYTES_PER_BLOCK: usize = 16;

/// The zlib header for the largest window and the default level.
const USUAL_HEADER: u16 = 0x789c;

#[derive(Default)]
pub(crate) struct Deflate {
    matcher: Matcher,
}

impl Deflate {
    pub(crate) fn undo(
        &mut self,
        is_zlib: bool,
        stream: &[u8],
        limit: usize,
        plain: &mut Vec<u8>,
        coder: &mut Encoder<'_>,
    ) -> Result<usize, RecodeError> {
        let base = plain.len();
        let mut blocks = Vec::new();
        let frame = read_stream(is_zlib, stream, limit, plain, |block| blocks.push(block))?;
        let header = frame.zlib.map_or(USUAL_HEADER, |(header, _)| code_zlib_header(coder, header));
        let (hint, window_bits) = (header as u8 >> 6, (header >> 12) as u8 + 8);
        let plain = &plain[base..];
        let settings = estimate::estimate(&mut self.matcher, plain, &blocks, hint, window_bits);
        let mut model = Model::new(&mut self.matcher, plain, settings.code(coder)?);
        for block in &blocks {
            model.code_block(coder, block)?;
        }
        code_padding(coder, frame.padding, frame.padding_bits);
        if let Some((_, checksum)) = frame.zlib {
            code_checksum(coder, plain, checksum);
        }
        Ok(frame.len)
    }

    pub(crate) fn compress(&mut self, plain: &[u8], out: &mut Vec<u8>) -> Result<(), RecodeError> {
        out.extend(USUAL_HEADER.to_be_bytes());
        fresh::write_blocks(&mut self.matcher, plain, out)?;
        out.extend(simd_adler32::adler32(&plain).to_be_bytes());
        Ok(())
    }

    pub(crate) fn redo(
        &mut self,
        is_zlib: bool,
        plain: &[u8],
        coder: &mut Decoder<'_>,
        end: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), RecodeError> {
        if is_zlib {
            out.extend(code_zlib_header(coder, 0).to_be_bytes());
        }
        let mut writer = WordWriter::new(out);
        let mut model = Model::new(&mut self.matcher, plain, Settings::USUAL.code(coder)?);
        let unknown = Block::default();
        loop {
            let block = model.code_block(coder, &unknown)?;
            write::write_block(&block, plain, &mut writer)?;
            if writer.position() / 8 > end as u64 {
                return Err(RecodeError::TooLarge);
            }
            if block.is_last {
                break;
            }
        }
        let padding_bits = writer.position().wrapping_neg() as u32 % 8;
        writer.write(code_padding(coder, 0, padding_bits), padding_bits);
        writer.finish();
        if is_zlib {
            out.extend(code_checksum(coder, plain, 0).to_be_bytes());
        }
        Ok(())
    }
}

/// What a stream holds besides its blocks.
struct Frame {
    /// The zlib header and checksum.
    zlib: Option<(u16, u32)>,
    padding: u32,
    padding_bits: u32,
    len: usize,
}

fn read_stream(
    is_zlib: bool,
    stream: &[u8],
    limit: usize,
    plain: &mut Vec<u8>,
    mut keep: impl FnMut(Block),
) -> Result<Frame, RecodeError> {
    let mut reader = WordReader::new(stream);
    let header = is_zlib.then(|| (reader.read(16) as u16).swap_bytes());
    if !reader.is_overrun() && header.is_some_and(|h| h & 0x8f20 != 0x0800 || h % 31 != 0) {
        return Err(RecodeError::Invalid("the zlib header is wrong or needs a dictionary"));
    }
    let base = plain.len();
    for count in 0.. {
        if count > FREE_BLOCKS + (plain.len() - base) / BYTES_PER_BLOCK {
            return Err(RecodeError::Invalid("there are too many empty deflate blocks"));
        }
        let block = inflate::read_block(stream, &mut reader, plain, base, limit)?;
        let is_last = block.is_last;
        keep(block);
        if is_last {
            break;
        }
    }
    let padding_bits = reader.position().wrapping_neg() as u32 % 8;
    let padding = reader.read(padding_bits);
    let zlib = header.map(|header| (header, reader.read(32).swap_bytes()));
    if reader.is_overrun() {
        return Err(RecodeError::Truncated);
    }
    Ok(Frame { zlib, padding, padding_bits, len: (reader.position() / 8) as usize })
}

pub(crate) fn expand(
    is_zlib: bool,
    stream: &[u8],
    limit: usize,
    plain: &mut Vec<u8>,
) -> Result<usize, RecodeError> {
    let base = plain.len();
    let frame = read_stream(is_zlib, stream, limit, plain, drop)?;
    match frame.zlib {
        Some((_, checksum)) if checksum != simd_adler32::adler32(&&plain[base..]) => {
            Err(RecodeError::Invalid("the zlib checksum is wrong"))
        }
        _ => Ok(frame.len),
    }
}

/// Codes the window size and the level. The check bits follow from them, but for one case in
/// which both 0 and 31 are right.
fn code_zlib_header(coder: &mut impl BitCoder, header: u16) -> u16 {
    let window = u32::from(header >> 12);
    let window = if coder.code(window == 7, 56_000) { 7 } else { coder.code_raw(window, 3) };
    let fields = (window << 12 | 0x0800 | coder.code_raw(u32::from(header >> 6), 2) << 6) as u16;
    let check = 31 - fields % 31;
    if check == 31 && coder.code(header == fields, 1 << 15) { fields } else { fields + check }
}

fn code_checksum(coder: &mut impl BitCoder, plain: &[u8], checksum: u32) -> u32 {
    let right = simd_adler32::adler32(&plain);
    if coder.code(checksum == right, 65_000) { right } else { coder.code_raw(checksum, 32) }
}
