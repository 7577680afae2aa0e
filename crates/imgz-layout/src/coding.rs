//! The reversible transforms that lie between a file's bytes and its plain samples.

mod bmp_rle;
mod decimal;
mod framing;
mod gzip;
mod predictor;

use imgz_bits::{ByteReader, write_varint};
use imgz_raster::ByteOrder;
use imgz_recode::{RecodeError, Recoder, Scheme, png_refilter, png_unfilter};
use imgz_transcode::TranscodeError;

use crate::stored::write_sized;
use crate::{JoinError, MAX_SPAN_BYTES, Reason, Scan};

/// One layer of coding. Undoing it gives inner data and corrections, from which it can be redone.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Coding {
    /// A compressed stream, and then any bytes.
    Stream(Scheme),
    /// Whole `IDAT` or `fdAT` chunks, which follow one another.
    PngChunks,
    /// GIF sub-blocks, without the empty one that ends them.
    GifBlocks,
    /// PNG's row filters, over passes that each have a row length and a number of rows.
    PngFilters { pixel_bytes: usize, passes: Vec<(usize, usize)> },
    /// TIFF's predictor 2: each sample of `size` bytes less the one a pixel before it.
    Difference { size: usize, order: ByteOrder, channels: usize, row_bytes: usize },
    /// TIFF's predictor 3: each row's bytes by significance, differenced. The inner data is big-endian.
    FloatDifference { size: usize, channels: usize, row_bytes: usize },
    /// Decimal text for big-endian samples of `size` bytes. With a size of 0, a digit is a byte.
    Decimal { size: usize },
    /// BMP's 8-bit run-length coding, for rows of this width.
    BmpRle { width: usize },
    /// The two bytes of each pair exchanged.
    SwapPairs,
    /// The bits of each byte in reverse order.
    ReverseBits,
    /// Lossless JPEG, JPEG-LS, fax or Rice, and then any bytes.
    Samples(imgz_transcode::Scheme),
    /// A gzip member without optional fields, and then any bytes.
    Gzip,
    /// Whole DICOM items, which follow one another.
    DicomItems,
}

impl Coding {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let mut put = |id: u8, numbers: &[usize]| {
            out.push(id);
            numbers.iter().for_each(|&number| write_varint(out, number as u64));
        };
        match *self {
            Self::Stream(scheme) => {
                put(0, &[]);
                scheme.write(out);
            }
            Self::PngChunks => put(1, &[]),
            Self::GifBlocks => put(2, &[]),
            Self::PngFilters { pixel_bytes, ref passes } => {
                let sizes = passes.iter().flat_map(|&(row_bytes, rows)| [row_bytes, rows]);
                put(3, &[pixel_bytes, passes.len()].into_iter().chain(sizes).collect::<Vec<_>>());
            }
            Self::Difference { size, order, channels, row_bytes } => {
                put(4 + u8::from(order == ByteOrder::Big), &[size, channels, row_bytes])
            }
            Self::FloatDifference { size, channels, row_bytes } => {
                put(6, &[size, channels, row_bytes])
            }
            Self::Decimal { size } => put(7, &[size]),
            Self::BmpRle { width } => put(8, &[width]),
            Self::SwapPairs => put(9, &[]),
            Self::ReverseBits => put(10, &[]),
            Self::Samples(scheme) => {
                put(11, &[]);
                scheme.write(out);
            }
            Self::Gzip => put(12, &[]),
            Self::DicomItems => put(13, &[]),
        }
    }

    pub(crate) fn read(bytes: &mut ByteReader<'_>) -> Result<Self, JoinError> {
        let coding = match bytes.byte()? {
            0 => Self::Stream(Scheme::read(bytes)?),
            1 => Self::PngChunks,
            2 => Self::GifBlocks,
            3 => {
                let pixel_bytes = bytes.size()?;
                let passes = (0..bytes.size()?).map(|_| Ok((bytes.size()?, bytes.size()?)));
                Self::PngFilters { pixel_bytes, passes: passes.collect::<Result<_, JoinError>>()? }
            }
            id @ (4 | 5) => {
                let order = if id == 4 { ByteOrder::Little } else { ByteOrder::Big };
                Self::Difference {
                    size: bytes.size()?,
                    order,
                    channels: bytes.size()?,
                    row_bytes: bytes.size()?,
                }
            }
            6 => Self::FloatDifference {
                size: bytes.size()?,
                channels: bytes.size()?,
                row_bytes: bytes.size()?,
            },
            7 => Self::Decimal { size: bytes.size()? },
            8 => Self::BmpRle { width: bytes.size()? },
            9 => Self::SwapPairs,
            10 => Self::ReverseBits,
            11 => Self::Samples(imgz_transcode::Scheme::read(bytes).map_err(join_error)?),
            12 => Self::Gzip,
            13 => Self::DicomItems,
            id => return Err(JoinError::Unknown("coding", id)),
        };
        if coding.is_valid() { Ok(coding) } else { Err(JoinError::Malformed) }
    }

    fn is_valid(&self) -> bool {
        match *self {
            Self::PngFilters { ref passes, .. } => passes.len() <= 7,
            Self::Difference { size, channels, row_bytes, .. }
            | Self::FloatDifference { size, channels, row_bytes } => {
                matches!(size, 1 | 2 | 4 | 8)
                    && (1..=row_bytes / size).contains(&channels)
                    && row_bytes.is_multiple_of(size)
            }
            Self::Decimal { size } => size <= 2,
            Self::BmpRle { width } => width > 0,
            _ => true,
        }
    }

    /// The bytes that this layer has beyond its inner data, if a stream holds it.
    pub(crate) fn overhead(&self) -> usize {
        let Self::PngFilters { passes, .. } = self else { return 0 };
        passes.iter().fold(0, |total, &(_, rows)| rows.saturating_add(total))
    }

    /// Appends the inner data, of which `expected` bytes are wanted, and the corrections.
    pub(crate) fn undo(
        &self,
        recoder: &mut Recoder,
        outer: &[u8],
        expected: usize,
        inner: &mut Vec<u8>,
        corrections: &mut Vec<u8>,
    ) -> Scan<()> {
        if !self.is_valid() {
            return Err(Reason::UnusualSamples);
        }
        match *self {
            Self::Stream(scheme) => {
                let mut modelled = Vec::new();
                // Some writers pad the plain data, but a stream of far more than is wanted is a bomb.
                let most = expected.saturating_mul(2).saturating_add(1 << 20).min(MAX_SPAN_BYTES);
                // LZW and PackBits stop at the limit, which keeps what follows from being read as data.
                let limit =
                    if matches!(scheme, Scheme::Zlib | Scheme::Deflate) { most } else { expected };
                let used = match recoder.undo(scheme, outer, limit, inner, &mut modelled) {
                    Err(RecodeError::TooLarge) if limit < most => {
                        recoder.undo(scheme, outer, most, inner, &mut modelled)
                    }
                    result => result,
                };
                let used = used.map_err(|error| {
                    if error == RecodeError::TooLarge { Reason::OverLimit } else { Reason::Damaged }
                })?;
                write_sized(corrections, &modelled);
                corrections.extend_from_slice(&outer[used..]);
                Some(())
            }
            Self::Samples(scheme) => {
                return imgz_transcode::undo(scheme, outer, expected, inner, corrections)
                    .map_err(|error| reason(scheme, error));
            }
            Self::Gzip => gzip::undo(recoder, outer, expected, inner, corrections),
            Self::DicomItems => framing::undo_items(outer, inner, corrections),
            Self::PngChunks => framing::undo_chunks(outer, inner, corrections),
            Self::GifBlocks => framing::undo_blocks(outer, inner, corrections),
            Self::PngFilters { pixel_bytes, ref passes } => {
                let mut rest = outer;
                for &(row_bytes, rows) in passes {
                    let pass = rest
                        .split_off(..row_bytes.saturating_add(1).saturating_mul(rows))
                        .ok_or(Reason::Damaged)?;
                    png_unfilter(pass, row_bytes, pixel_bytes, inner, corrections)
                        .map_err(|_| Reason::Damaged)?;
                }
                inner.extend_from_slice(rest);
                Some(())
            }
            Self::Decimal { size } => decimal::undo(size, outer, inner, corrections),
            Self::BmpRle { width } => bmp_rle::undo(width, outer, expected, inner, corrections),
            _ => {
                predictor::apply(self, outer, inner, false);
                Some(())
            }
        }
        .ok_or(Reason::Damaged)
    }

    /// Appends the outer data, which should be `len` bytes. The caller checks that it is.
    pub(crate) fn redo(
        &self,
        recoder: &mut Recoder,
        inner: &[u8],
        corrections: &[u8],
        len: usize,
        outer: &mut Vec<u8>,
    ) -> Result<(), JoinError> {
        match *self {
            Self::Stream(scheme) => {
                let mut corrections = ByteReader::new(corrections);
                recoder.redo(scheme, inner, corrections.sized_bytes()?, len, outer)?;
                outer.extend_from_slice(corrections.rest());
                Some(())
            }
            Self::Samples(scheme) => {
                return imgz_transcode::redo(scheme, inner, corrections, len, outer)
                    .map_err(join_error);
            }
            Self::Gzip => gzip::redo(recoder, inner, corrections, len, outer),
            Self::DicomItems => framing::redo_items(inner, corrections, outer),
            Self::PngChunks => framing::redo_chunks(inner, corrections, outer),
            Self::GifBlocks => framing::redo_blocks(inner, corrections, outer),
            Self::PngFilters { pixel_bytes, ref passes } => {
                let (mut rest, mut types) = (ByteReader::new(inner), ByteReader::new(corrections));
                for &(row_bytes, rows) in passes {
                    png_refilter(
                        rest.bytes(row_bytes.saturating_mul(rows))?,
                        types.bytes(rows)?,
                        row_bytes,
                        pixel_bytes,
                        outer,
                    )?;
                }
                outer.extend_from_slice(rest.rest());
                types.rest().is_empty().then_some(())
            }
            Self::Decimal { size } => decimal::redo(size, inner, corrections, outer),
            Self::BmpRle { width } => bmp_rle::redo(width, inner, corrections, len, outer),
            _ => corrections.is_empty().then(|| predictor::apply(self, inner, outer, true)),
        }
        .ok_or(JoinError::Malformed)
    }
}

fn reason(scheme: imgz_transcode::Scheme, error: TranscodeError) -> Reason {
    match (error, scheme) {
        (TranscodeError::Truncated | TranscodeError::Invalid(_), _) => Reason::Damaged,
        (_, imgz_transcode::Scheme::Jpeg(_)) => Reason::JpegFamily,
        _ => Reason::OtherCompression,
    }
}

fn join_error(error: TranscodeError) -> JoinError {
    match error {
        TranscodeError::UnknownScheme(id) => JoinError::Unknown("sample coding", id),
        _ => JoinError::Malformed,
    }
}
