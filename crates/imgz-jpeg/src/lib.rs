//! Makes JPEG files a quarter smaller, and gives them back byte for byte.
//!
//! The Huffman codes of each scan are read into coefficients. Those are coded sixteen blocks at a
//! time, one frequency after another, under a model that starts from built-in weights and learns as
//! it goes. While encoding, the JPEG is written again from the coefficients and compared with the
//! source. `docs/format-jpeg.md` gives the bitstream.
//!
//! Baseline, extended and progressive JPEG are modelled, with 8 or 12 bits and up to four components
//! in any sampling. So are thumbnails, second pictures, and files that are damaged or cut short.
//! Arithmetic and lossless JPEG are not.
//!
//! The crate knows nothing of files or checksums: most damage to a coded stream is noticed, but
//! only a checksum can notice all. The bytes that it writes do not depend on the CPU or the threads.
//!
//! ```
//! use imgz_jpeg::Options;
//!
//! # let jpeg = include_bytes!("../tests/data/baseline.jpg");
//! let coded = imgz_jpeg::encode(jpeg, &Options::default().with_threads(4))?;
//! assert!(coded.len() < jpeg.len());
//! assert_eq!(imgz_jpeg::decode(&coded, &Options::default())?, jpeg);
//! # Ok::<(), imgz_jpeg::Error>(())
//! ```

mod block;
mod decode;
mod deflate;
mod directory;
mod encode;
mod error;
mod model;
mod options;
mod rebuild;
mod scan;
mod source;
mod syntax;
#[cfg(feature = "unstable-training")]
pub mod training;

pub use error::Error;
pub use options::Options;
pub use syntax::{Found, find};

/// Codes a JPEG file, the [`body`](Found::body) of one, or any bytes that hold some.
///
/// What is not coefficients is deflated. Fails if no picture can be modelled.
pub fn encode(jpeg: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
    encode::encode(&[], &[jpeg], options)
}

/// Codes many streams, such as a slide's tiles or a film's frames, with one model that learns from
/// them all.
///
/// `tables` holds the table segments that abbreviated streams leave out, as TIFF's `JPEGTables`
/// does, or is empty. It is stored, so decoding does not need it. A stream that cannot be modelled
/// is deflated, and the call fails only if none can.
pub fn encode_many(tables: &[u8], streams: &[&[u8]], options: &Options) -> Result<Vec<u8>, Error> {
    encode::encode(tables, streams, options)
}

/// Restores what [`encode`] was given, or the streams of [`encode_many`] one after another.
///
/// A short coded stream can stand for a long JPEG. If it is not trusted, look at [`decoded_len`]
/// first: time and memory are in proportion to that.
pub fn decode(coded: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
    decode::decode(coded, options).map(|(bytes, _)| bytes)
}

/// Restores each stream that [`encode_many`] was given.
pub fn decode_many(coded: &[u8], options: &Options) -> Result<Vec<Vec<u8>>, Error> {
    let (bytes, lens) = decode::decode(coded, options)?;
    let mut rest = &bytes[..];
    lens.into_iter().map(|len| Ok(rest.split_off(..len).ok_or(Error::Damaged)?.to_vec())).collect()
}

/// The length of what [`decode`] gives, from the first bytes of a coded stream.
pub fn decoded_len(coded: &[u8]) -> Result<usize, Error> {
    decode::read_header(&mut imgz_bits::ByteReader::new(coded)).map(|(_, len)| len)
}

/// The memory that coding or restoring `len` bytes of JPEG takes, beside the input.
pub fn memory_needed(len: usize, options: &Options) -> usize {
    let blocks = len.saturating_mul(syntax::MOST_BLOCKS_IN_BYTE);
    let waiting = blocks.min(source::MAX_PART_BLOCKS) * size_of::<block::Block>();
    let each = model::scratch_bytes(blocks) + if options.threads > 1 { waiting } else { 0 };
    len.saturating_mul(4).saturating_add(each.saturating_mul(options.threads))
}
