//! Deflate for all that is not coefficients, after a dictionary of what most headers hold.

use miniz_oxide::deflate::core::{
    CompressorOxide, TDEFLFlush, compress_to_output, create_comp_flags_from_zip_params,
};
use miniz_oxide::inflate::TINFLStatus;
use miniz_oxide::inflate::core::inflate_flags::TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF;
use miniz_oxide::inflate::core::{DecompressorOxide, decompress};

use crate::error::Error;
use crate::syntax::STANDARD_HUFFMAN;

/// Deflate cannot make more than 258 bytes of two bits.
const MOST_EXPANSION: usize = 1032;

fn dictionary() -> Vec<u8> {
    let mut bytes = b"\xff\xd8\xff\xe0\x00\x10JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00\
        \xff\xdb\x00\x43\x00\x03\x01\x22\x00\x02\x11\x01\x03\x11\x01"
        .to_vec();
    for table in STANDARD_HUFFMAN {
        bytes.extend([0xff, 0xc4, 0, table.len() as u8 + 2]);
        bytes.extend_from_slice(table);
    }
    bytes.extend(b"\xff\xda\x00\x0c\x03\x01\x00\x02\x11\x03\x11\x00\x3f\x00\xff\xd9");
    bytes
}

/// Appends `bytes` deflated, at one of zlib's levels.
pub fn deflate(bytes: &[u8], level: u8, out: &mut Vec<u8>) {
    let flags = create_comp_flags_from_zip_params(level.into(), -15, 0);
    let mut compressor = Box::new(CompressorOxide::new(flags));
    // After a flush the next block starts on a byte, and may refer to what came before.
    compress_to_output(&mut compressor, &dictionary(), TDEFLFlush::Sync, |_| true);
    compress_to_output(&mut compressor, bytes, TDEFLFlush::Finish, |deflated| {
        out.extend_from_slice(deflated);
        true
    });
}

/// The `len` bytes that the whole of `deflated` holds.
pub fn inflate(deflated: &[u8], len: usize) -> Result<Vec<u8>, Error> {
    if len / MOST_EXPANSION > deflated.len() {
        return Err(Error::Damaged);
    }
    let dictionary = dictionary();
    let mut bytes = imgz_jobs::zeroed(len.saturating_add(dictionary.len()))?;
    bytes[..dictionary.len()].copy_from_slice(&dictionary);
    let (state, flags) = (&mut DecompressorOxide::new(), TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF);
    let outcome = decompress(state, deflated, &mut bytes, dictionary.len(), flags);
    bytes.drain(..dictionary.len());
    (outcome == (TINFLStatus::Done, deflated.len(), len)).then_some(bytes).ok_or(Error::Damaged)
}
