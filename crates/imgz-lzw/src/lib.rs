//! LZW in the GIF and TIFF dialects, lossless or lossy.
//!
//! The crate turns symbols into a code stream and back. It knows nothing of the files around that
//! stream: GIF's sub-blocks and TIFF's strips are the caller's.
//!
//! [`encode`], [`decode`] and [`decode_to_vec`] take a whole stream. [`Encoder`] and [`Decoder`] take it in pieces,
//! and with the feature `std`, `Reader` and `Writer` do so over `Read` and `Write`.
//!
//! ```
//! use imgz_lzw::{Dialect, Ending, decode, encode};
//!
//! let pixels = [0, 1, 0, 1, 0, 1, 2, 3, 2, 3];
//! let dialect = Dialect::gif(2)?;
//! let mut stream = Vec::new();
//! encode(&pixels, dialect, &mut stream)?;
//!
//! let mut restored = [0; 10];
//! let decoded = decode(&stream, dialect, &mut restored)?;
//! assert_eq!(restored, pixels);
//! assert_eq!(decoded.ending(), Ending::EndCode);
//! # Ok::<(), imgz_lzw::LzwError>(())
//! ```

#![cfg_attr(not(any(test, feature = "std")), no_std)]

extern crate alloc;

mod codes;
mod decode;
mod dialect;
mod encode;
mod error;
#[cfg(feature = "std")]
mod io;
pub mod lossy;
pub mod planar;
mod table;

pub use codes::CodeWriter;
pub use decode::{Decoded, Decoder, Ending, decode, decode_to_vec};
pub use dialect::{BitOrder, Dialect};
pub use encode::{Encoder, encode};
pub use error::LzwError;
#[cfg(feature = "std")]
pub use io::{Reader, Writer};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
