//! Undoes lossless JPEG, JPEG-LS, fax and Rice to samples, and redoes them exactly. Internal to imgz.
//!
//! [`undo`] turns a coded stream into its samples and a few bytes of corrections: its headers, its
//! padding, and the choices that its standard leaves to an encoder. [`redo`] turns the two back into
//! the same stream. The crate knows nothing of the files around the streams. What `redo` does is
//! part of the stored format; see `docs/format-transcode.md`.
//!
//! ```
//! use imgz_transcode::{Fax, Rows, Scheme, redo, undo};
//!
//! let fax = Fax { width: 5, rows: Rows::OneDimensional, is_aligned: true, is_inverted: false };
//! // Two white pixels and three black ones.
//! let stream = [0b0111_1000];
//! let (mut samples, mut corrections, mut again) = (Vec::new(), Vec::new(), Vec::new());
//! undo(Scheme::Fax(fax), &stream, 5, &mut samples, &mut corrections)?;
//! assert_eq!(samples, [0, 0, 1, 1, 1]);
//! redo(Scheme::Fax(fax), &samples, &corrections, 100, &mut again)?;
//! assert_eq!(again, stream);
//! # Ok::<(), imgz_transcode::TranscodeError>(())
//! ```

mod bits;
mod error;
mod fax;
mod jpeg;
mod rice;
mod scheme;

use imgz_bits::ByteReader;

use error::Result;
pub use error::TranscodeError;
pub use fax::{Fax, Rows};
pub use jpeg::{Jpeg, is_lossless_jpeg};
pub use rice::Rice;
pub use scheme::Scheme;

/// Appends the `len` bytes of samples that `stream` holds to `samples`, and what else [`redo`]
/// needs to `corrections`. That includes any bytes after the last sample.
///
/// The result is proven: the stream has been redone from it and compared. After an error both
/// vectors are as they were.
pub fn undo(
    scheme: Scheme,
    stream: &[u8],
    len: usize,
    samples: &mut Vec<u8>,
    corrections: &mut Vec<u8>,
) -> Result<()> {
    scheme.check(len)?;
    let (samples_start, corrections_start) = (samples.len(), corrections.len());
    let undone = match scheme {
        Scheme::Jpeg(jpeg) => jpeg.undo(stream, len, samples, corrections),
        Scheme::Fax(fax) => fax.undo(stream, len, samples, corrections),
        Scheme::Rice(rice) => rice.undo(stream, len, samples, corrections),
    };
    let proven = undone.and_then(|()| {
        let (samples, corrections) = (&samples[samples_start..], &corrections[corrections_start..]);
        let mut again = Vec::with_capacity(stream.len());
        let redone = redo(scheme, samples, corrections, stream.len(), &mut again);
        if redone.is_ok() && again == stream { Ok(()) } else { Err(TranscodeError::Unproven) }
    });
    proven.inspect_err(|_| {
        samples.truncate(samples_start);
        corrections.truncate(corrections_start);
    })
}

/// Appends the stream that [`undo`] took apart to `out`.
///
/// A stream of more than `limit` bytes is an error. Wrong samples or corrections give an error or a
/// wrong stream, in time proportional to the input and `limit`. After an error `out` is as it was.
pub fn redo(
    scheme: Scheme,
    samples: &[u8],
    corrections: &[u8],
    limit: usize,
    out: &mut Vec<u8>,
) -> Result<()> {
    scheme.check(samples.len())?;
    let (start, mut corrections) = (out.len(), ByteReader::new(corrections));
    let redone = match scheme {
        Scheme::Jpeg(jpeg) => jpeg.redo(samples, &mut corrections, limit, out),
        Scheme::Fax(fax) => fax.redo(samples, &mut corrections, limit, out),
        Scheme::Rice(rice) => rice.redo(samples, &mut corrections, limit, out),
    };
    let ended = redone.and_then(|()| {
        out.extend_from_slice(corrections.rest());
        if out.len() - start > limit { Err(TranscodeError::TooLarge) } else { Ok(()) }
    });
    ended.inspect_err(|_| out.truncate(start))
}
