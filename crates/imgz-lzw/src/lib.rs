//! LZW in the GIF and TIFF dialects, lossless or lossy.
//!
//! The crate turns symbols into a code stream and back. It knows nothing of the files around that
//! stream: GIF's sub-blocks and TIFF's strips are the caller's.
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

mod codes;
mod decode;
mod dialect;
mod encode;
mod error;
pub mod lossy;
pub mod planar;

pub use codes::CodeWriter;
pub use decode::{Decoded, Ending, decode};
pub use dialect::Dialect;
pub use encode::encode;
pub use error::LzwError;
