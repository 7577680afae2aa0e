//! Reads and writes bits and varints.
//!
//! Readers work on slices and never read past them. The crate knows nothing of what the bits mean.
//!
//! ```
//! use imgz_bits::{BitReader, BitWriter};
//!
//! let mut bytes = Vec::new();
//! let mut writer = BitWriter::new(&mut bytes);
//! writer.write(5, 3);
//! writer.write_signed(-40, 2);
//! writer.finish();
//!
//! let mut reader = BitReader::new(&bytes);
//! assert_eq!(reader.read(3)?, 5);
//! assert_eq!(reader.read_signed(2)?, -40);
//! assert!(reader.finish()?.is_empty());
//! # Ok::<(), imgz_bits::BitsError>(())
//! ```

#![cfg_attr(not(any(test, feature = "std")), no_std)]

extern crate alloc;

mod bytes;
mod error;
mod fields;
mod words;

pub use bytes::{ByteReader, write_varint};
pub use error::BitsError;
pub use fields::{BitReader, BitWriter};
pub use words::{WordReader, WordWriter};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
