//! The kinds of stream, and their stored form.

use imgz_bits::{ByteReader, write_varint};

use crate::{Fax, Jpeg, Result, Rice, Rows, TranscodeError};

/// A kind of coded stream, with what its file says about it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    /// Lossless JPEG or JPEG-LS. The stream says which.
    Jpeg(Jpeg),
    /// CCITT Group 3 or 4.
    Fax(Fax),
    /// A FITS tile in Rice's coding.
    Rice(Rice),
}

impl Scheme {
    /// Appends the stored form.
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::Jpeg(jpeg) => out.extend([0, jpeg.sample_bytes, jpeg.is_signed.into()]),
            Self::Fax(fax) => {
                out.extend([1, fax.rows as u8, fax.is_aligned.into(), fax.is_inverted.into()]);
                write_varint(out, fax.width as u64);
            }
            Self::Rice(rice) => out.extend([2, rice.sample_bytes, rice.coded_bytes, rice.block]),
        }
    }

    /// Reads what [`write`](Self::write) wrote.
    pub fn read(bytes: &mut ByteReader<'_>) -> Result<Self> {
        let flag = |bytes: &mut ByteReader<'_>| choice(bytes, &[false, true]);
        let scheme = match bytes.byte()? {
            0 => Self::Jpeg(Jpeg { sample_bytes: bytes.byte()?, is_signed: flag(bytes)? }),
            1 => Self::Fax(Fax {
                rows: choice(bytes, &[Rows::OneDimensional, Rows::Tagged, Rows::TwoDimensional])?,
                is_aligned: flag(bytes)?,
                is_inverted: flag(bytes)?,
                width: bytes.size()?,
            }),
            2 => Self::Rice(Rice {
                sample_bytes: bytes.byte()?,
                coded_bytes: bytes.byte()?,
                block: bytes.byte()?,
            }),
            id => return Err(TranscodeError::UnknownScheme(id)),
        };
        scheme.unit().map(|_| scheme)
    }

    /// The bytes of samples that a stream holds a whole number of, if the parameters are valid.
    fn unit(self) -> Result<usize> {
        match self {
            Self::Jpeg(Jpeg { sample_bytes: size @ (1 | 2), .. })
            | Self::Rice(Rice { sample_bytes: size @ (1 | 2 | 4), coded_bytes: 4, block: 1.. })
            | Self::Rice(Rice { sample_bytes: size @ (1 | 2), coded_bytes: 2, block: 1.. })
            | Self::Rice(Rice { sample_bytes: size @ 1, coded_bytes: 1, block: 1.. }) => {
                Ok(size.into())
            }
            Self::Fax(Fax { width: width @ 1..=Fax::MAX_WIDTH, .. }) => Ok(width),
            _ => Err(TranscodeError::BadScheme),
        }
    }

    /// Checks the parameters, and that a stream can hold `len` bytes of samples.
    pub(crate) fn check(self, len: usize) -> Result<()> {
        let is_whole = len.is_multiple_of(self.unit()?);
        if is_whole && len > 0 { Ok(()) } else { Err(TranscodeError::WrongSize) }
    }
}

fn choice<T: Copy>(bytes: &mut ByteReader<'_>, values: &[T]) -> Result<T> {
    values.get(usize::from(bytes.byte()?)).copied().ok_or(TranscodeError::BadScheme)
}
