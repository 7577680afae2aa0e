//! The Burrows-Wheeler transform of bytes, in the form with an end marker.
//!
//! The transform sorts every rotation of the data and its marker, and keeps the last column. It
//! brings together bytes that stand before similar text. The marker, which sorts lowest, is left
//! out of the output and given as a position. The crate does not code anything.
//!
//! ```
//! let mut sorted = Vec::new();
//! let marker = imgz_bwt::forward(b"banana", &mut sorted)?;
//! assert_eq!((&sorted[..], marker), (&b"annbaa"[..], 4));
//!
//! let mut restored = [0; 6];
//! imgz_bwt::inverse(&sorted, marker, &mut restored)?;
//! assert_eq!(&restored, b"banana");
//! # Ok::<(), imgz_bwt::BwtError>(())
//! ```

#![cfg_attr(not(any(test, feature = "std")), no_std)]

extern crate alloc;

#[cfg(any(test, not(feature = "std")))]
mod suffixes;

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

/// The most bytes that can be transformed at once. Both directions take four more for each, but the
/// transform about twelve without the feature `std`.
pub const MAX_LEN: usize = i32::MAX as usize - 1;

/// Why data could not be transformed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum BwtError {
    /// There are more than [`MAX_LEN`] bytes.
    TooLong,
    /// The output's length is not the input's.
    BufferSize,
    /// No data transforms to these bytes with the marker at this place.
    NotATransform,
}

impl fmt::Display for BwtError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooLong => "the data is too long for one Burrows-Wheeler transform",
            Self::BufferSize => "the output's length differs from the input's",
            Self::NotATransform => "the data is not a Burrows-Wheeler transform",
        })
    }
}

impl core::error::Error for BwtError {}

/// Appends the transform, which is as long as `data`, and returns where its marker would stand.
pub fn forward(data: &[u8], out: &mut Vec<u8>) -> Result<usize, BwtError> {
    if data.len() > MAX_LEN {
        return Err(BwtError::TooLong);
    }
    let mut suffixes = vec![0; data.len()];
    #[cfg(feature = "std")]
    divsufsort::sort_in_place(data, &mut suffixes);
    #[cfg(not(feature = "std"))]
    suffixes::sort(data, 256, &mut suffixes);
    out.extend(data.last());
    let mut marker = 0;
    for (row, &start) in suffixes.iter().enumerate() {
        match start {
            0 => marker = row + 1,
            _ => out.push(data[start as usize - 1]),
        }
    }
    Ok(marker)
}

/// Fills `out` with the data that [`forward`] was given.
pub fn inverse(sorted: &[u8], marker: usize, out: &mut [u8]) -> Result<(), BwtError> {
    if sorted.len() > MAX_LEN {
        return Err(BwtError::TooLong);
    }
    if sorted.len() != out.len() {
        return Err(BwtError::BufferSize);
    }
    let mut next_row = [0u32; 256];
    sorted.iter().for_each(|&byte| next_row[usize::from(byte)] += 1);
    let mut first = 1;
    for count in &mut next_row {
        first += core::mem::replace(count, first);
    }
    // For each byte, the row of the rotation that starts with it.
    let mut rows = Vec::with_capacity(sorted.len());
    for &byte in sorted {
        rows.push(next_row[usize::from(byte)]);
        next_row[usize::from(byte)] += 1;
    }
    let mut row = 0;
    for byte in out.iter_mut().rev() {
        let at = row - usize::from(row > marker);
        if row == marker || at == sorted.len() {
            return Err(BwtError::NotATransform);
        }
        (*byte, row) = (sorted[at], rows[at] as usize);
    }
    if row == marker { Ok(()) } else { Err(BwtError::NotATransform) }
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
