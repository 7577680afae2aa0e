//! Undoes a source's own compression, and redoes it exactly. Internal to imgz.
//!
//! [`Recoder::undo`] turns a compressed stream into its plain data and a few bytes of corrections:
//! whatever a fixed model of an encoder would have done otherwise. [`Recoder::redo`] turns the two
//! back into the same stream, whichever program wrote it. A [`Cutter`] divides a long deflate stream
//! into segments, which are undone and redone each alone. The crate knows nothing of the files
//! around the streams. The models are part of the stored format; see `docs/format-recode.md`.
//!
//! ```
//! use imgz_recode::{Recoder, Scheme};
//!
//! let scheme = Scheme::PackBits { row_bytes: 0 };
//! let stream = [0xfd, 7, 1, 8, 9];
//! let (mut plain, mut corrections, mut again) = (Vec::new(), Vec::new(), Vec::new());
//! let mut recoder = Recoder::default();
//! recoder.undo(scheme, &stream, 1000, &mut plain, &mut corrections)?;
//! assert_eq!(plain, [7, 7, 7, 7, 8, 9]);
//! recoder.redo(scheme, &plain, &corrections, 1000, &mut again)?;
//! assert_eq!(again, stream);
//! # Ok::<(), imgz_recode::RecodeError>(())
//! ```

mod deflate;
mod error;
mod lzw;
mod packbits;
mod padding;
mod png;

use imgz_bits::{ByteReader, write_varint};
use imgz_entropy::binary::{Decoder, Encoder};

use deflate::Plain;
pub use deflate::{Cutter, Segment, WINDOW_BYTES};
pub use error::RecodeError;
pub use png::{png_refilter, png_unfilter};

/// The most plain data that one stream may hold.
pub const MAX_PLAIN_BYTES: usize = i32::MAX as usize;

/// The level that imgz compresses at unless told otherwise.
const DEFAULT_LEVEL: u8 = 3;

/// A kind of compressed stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scheme {
    /// Raw deflate (RFC 1951).
    Deflate,
    /// Deflate with a header and an Adler-32 (RFC 1950).
    Zlib,
    /// Raw deflate with the first release's corrections. It can only be redone.
    ReleasedDeflate,
    /// Zlib with the first release's corrections. It can only be redone.
    ReleasedZlib,
    /// TIFF's LZW: highest bit first, and codes that widen one code early.
    TiffLzw,
    /// GIF's LZW, without the framing into sub-blocks. With a size of 8 it is also the LZW of
    /// TIFF files older than revision 5.
    GifLzw {
        /// The minimum code size, from 1 to 11.
        code_size: u8,
    },
    /// PackBits, which is also the coding of a DICOM RLE segment.
    PackBits {
        /// The length of a row, or zero if unknown. It only helps prediction.
        row_bytes: usize,
    },
}

impl Scheme {
    /// Appends the stored form.
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::Deflate => out.push(5),
            Self::Zlib => out.push(6),
            Self::ReleasedDeflate => out.push(0),
            Self::ReleasedZlib => out.push(1),
            Self::TiffLzw => out.push(2),
            Self::GifLzw { code_size } => out.extend([3, code_size]),
            Self::PackBits { row_bytes } => {
                out.push(4);
                write_varint(out, row_bytes as u64);
            }
        }
    }

    /// Reads what [`write`](Self::write) wrote.
    pub fn read(reader: &mut ByteReader<'_>) -> Result<Self, RecodeError> {
        Ok(match reader.byte()? {
            0 => Self::ReleasedDeflate,
            1 => Self::ReleasedZlib,
            2 => Self::TiffLzw,
            3 => Self::GifLzw { code_size: reader.byte()? },
            4 => Self::PackBits { row_bytes: reader.size()? },
            5 => Self::Deflate,
            6 => Self::Zlib,
            id => return Err(RecodeError::UnknownScheme(id)),
        })
    }
}

/// Undoes and redoes streams one after another, and keeps about 2 MB of tables between them.
///
/// Corrections stand alone: any recoder can redo any stream. A deflate block also takes up to
/// three bytes of memory for each of its plain bytes. Undoing deflate keeps what its searches found
/// for the proof: about a byte for each plain byte of zlib's streams, and at most 32 MiB.
pub struct Recoder {
    level: u8,
    deflate: Option<deflate::Deflate>,
    lzw: Option<lzw::Lzw>,
}

impl Default for Recoder {
    fn default() -> Self {
        Self { level: DEFAULT_LEVEL, deflate: None, lzw: None }
    }
}

impl Recoder {
    /// Sets imgz's level, from 1 to 9. Higher levels spend more time on smaller corrections.
    /// Redoing needs no level.
    pub fn set_level(&mut self, level: u8) {
        self.level = level;
    }

    /// Appends the plain data of the stream at the start of `stream` to `plain`, and what else
    /// [`redo`](Self::redo) needs to `corrections`. Returns the stream's length in bytes.
    /// The result is proven: the stream has been redone from it and compared.
    ///
    /// More than `limit` plain bytes are an error. LZW and PackBits need not mark their end, so
    /// they also end where the input does, or where exactly `limit` bytes are out. After an error
    /// both vectors are as they were.
    pub fn undo(
        &mut self,
        scheme: Scheme,
        stream: &[u8],
        limit: usize,
        plain: &mut Vec<u8>,
        corrections: &mut Vec<u8>,
    ) -> Result<usize, RecodeError> {
        if matches!(scheme, Scheme::Deflate | Scheme::Zlib) {
            let segment = deflate::read_whole(scheme, stream, limit)?;
            self.undo_segment(&segment, corrections)?;
            let len = segment.stream().len();
            if plain.capacity() == 0 {
                *plain = segment.into_plain();
            } else {
                plain.extend_from_slice(segment.plain());
            }
            return Ok(len);
        }
        let (plain_len, corrections_len) = (plain.len(), corrections.len());
        let result = self.describe(scheme, stream, limit, plain, corrections).and_then(|len| {
            let mut again = Vec::with_capacity(len);
            let (plain, corrections) = (&plain[plain_len..], &corrections[corrections_len..]);
            let redone = self.redo(scheme, plain, corrections, len, &mut again);
            if redone.is_ok() && again == stream[..len] {
                Ok(len)
            } else {
                Err(RecodeError::Unproven)
            }
        });
        if result.is_err() {
            plain.truncate(plain_len);
            corrections.truncate(corrections_len);
        }
        result
    }

    /// Undoes LZW or PackBits, without the proof.
    fn describe(
        &mut self,
        scheme: Scheme,
        stream: &[u8],
        limit: usize,
        plain: &mut Vec<u8>,
        corrections: &mut Vec<u8>,
    ) -> Result<usize, RecodeError> {
        let limit = limit.min(MAX_PLAIN_BYTES);
        let mut coder = Encoder::new(corrections);
        let len = match scheme {
            Scheme::TiffLzw | Scheme::GifLzw { .. } => {
                self.lzw.get_or_insert_default().undo(scheme, stream, limit, plain, &mut coder)
            }
            Scheme::PackBits { row_bytes } => {
                packbits::undo(row_bytes, stream, limit, plain, &mut coder)
            }
            _ => Err(RecodeError::WrongScheme),
        }?;
        coder.finish();
        Ok(len)
    }

    /// Appends what [`redo_segment`](Self::redo_segment) needs besides the segment's window and
    /// plain data. The result is proven. After an error `corrections` is as it was.
    pub fn undo_segment(
        &mut self,
        segment: &Segment,
        corrections: &mut Vec<u8>,
    ) -> Result<(), RecodeError> {
        let start = corrections.len();
        let result = self.deflate.get_or_insert_default().undo(segment, self.level, corrections);
        result.inspect_err(|_| corrections.truncate(start))
    }

    /// As [`undo`](Self::undo), for a caller that will never redo the stream. It spares deflate
    /// the work of prediction, and refuses a wrong zlib checksum.
    pub fn expand(
        &mut self,
        scheme: Scheme,
        stream: &[u8],
        limit: usize,
        plain: &mut Vec<u8>,
    ) -> Result<usize, RecodeError> {
        let start = plain.len();
        let result = match scheme {
            Scheme::Deflate | Scheme::Zlib => {
                deflate::expand(scheme, stream, limit.min(MAX_PLAIN_BYTES), plain)
            }
            _ => self.describe(scheme, stream, limit, plain, &mut Vec::new()),
        };
        result.inspect_err(|_| plain.truncate(start))
    }

    /// Appends a new zlib stream, made as zlib's level 6 would make it. It is the model's own
    /// work, so undoing it leaves only a few bytes of corrections.
    pub fn compress_zlib(&mut self, plain: &[u8], out: &mut Vec<u8>) -> Result<(), RecodeError> {
        if plain.len() > MAX_PLAIN_BYTES {
            return Err(RecodeError::TooLarge);
        }
        self.deflate.get_or_insert_default().compress(plain, out)
    }

    /// Appends the stream that [`undo`](Self::undo) took apart to `out`.
    ///
    /// A stream of more than `limit` bytes is an error. Wrong corrections give an error or a
    /// wrong stream, in time proportional to `plain` and `limit`. After an error `out` is as it was.
    pub fn redo(
        &mut self,
        scheme: Scheme,
        plain: &[u8],
        corrections: &[u8],
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), RecodeError> {
        self.redo_segment(scheme, plain, 0, corrections, limit, out)
    }

    /// As [`redo`](Self::redo), for the bytes of one [`Segment`]. `data` is its window, of
    /// `window_len` bytes, and then its plain data.
    pub fn redo_segment(
        &mut self,
        scheme: Scheme,
        data: &[u8],
        window_len: usize,
        corrections: &[u8],
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), RecodeError> {
        if data.len() > MAX_PLAIN_BYTES {
            return Err(RecodeError::TooLarge);
        }
        if window_len > data.len().min(WINDOW_BYTES) {
            return Err(RecodeError::BadCorrections);
        }
        let start = out.len();
        let end = start.saturating_add(limit);
        let mut coder = Decoder::new(corrections);
        let is_zlib = matches!(scheme, Scheme::Zlib | Scheme::ReleasedZlib);
        let plain = Plain { is_zlib, data, window_len };
        let result = match scheme {
            Scheme::Deflate | Scheme::Zlib => {
                self.deflate.get_or_insert_default().redo(plain, &mut coder, end, out)
            }
            _ if window_len > 0 => Err(RecodeError::WrongScheme),
            Scheme::ReleasedDeflate | Scheme::ReleasedZlib => {
                self.deflate.get_or_insert_default().redo_released(plain, &mut coder, end, out)
            }
            Scheme::TiffLzw | Scheme::GifLzw { .. } => {
                self.lzw.get_or_insert_default().redo(scheme, data, &mut coder, end, out)
            }
            Scheme::PackBits { row_bytes } => packbits::redo(row_bytes, data, &mut coder, end, out),
        };
        let result = result.and_then(|()| {
            if out.len() > end { Err(RecodeError::TooLarge) } else { Ok(coder.finish()?) }
        });
        result.inspect_err(|_| out.truncate(start))
    }
}
