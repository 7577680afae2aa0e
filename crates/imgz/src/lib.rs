//! Lossless compression for images and image files, dense and fast.
//!
//! [`encode`] and [`decode`] work on samples in memory. [`Encoder`] and [`Decoder`] do the same a
//! few rows at a time, and a decoder reads regions too. With the default feature `files`,
//! `compress` takes any file at all and `decompress` gives the same bytes back.
//!
//! ```
//! use imgz::{DecodeOptions, EncodeOptions, SampleType, Shape, View};
//!
//! let samples: Vec<u16> = (0..64 * 48).collect();
//! let shape = Shape::new(64, 48, 1, SampleType::U16)?;
//! let stream = imgz::encode(View::new(&samples, shape)?, &EncodeOptions::default())?;
//!
//! let raster = imgz::decode(&stream, &DecodeOptions::default())?;
//! assert_eq!(raster.to_vec::<u16>()?, samples);
//! # Ok::<(), imgz::Error>(())
//! ```

mod bound;
mod damage;
mod decoder;
mod encoder;
mod error;
#[cfg(feature = "restore")]
mod files;
#[cfg(feature = "papers")]
mod method;
mod options;
#[cfg(feature = "restore")]
mod original;
#[cfg(feature = "restore")]
mod picture;
#[cfg(feature = "restore")]
mod pictures;
#[cfg(feature = "restore")]
mod report;

pub use bound::Bound;
pub use damage::Damage;
pub use decoder::{Decoder, Info, decode, holds_a_file};
pub use encoder::{Encoder, encode, max_encoded_len};
pub use error::{Error, ErrorKind, Result};
#[cfg(feature = "restore")]
pub use files::{check, decompress, list, salvage};
#[cfg(feature = "compress")]
pub use files::{compress, compress_stream};
pub use imgz_array::{ArrayError, ArrayLayout, ChannelAxis, Dtype};
pub use imgz_raster::{
    ByteOrder, Raster, RasterError, Region, Sample, SampleType, Shape, Strides, View, ViewMut,
};
#[cfg(feature = "papers")]
pub use method::Method;
pub use options::{DecodeOptions, EncodeOptions, Level, Limits};
#[cfg(feature = "restore")]
pub use original::{Member, MemberKind, Original};
#[cfg(feature = "restore")]
pub use picture::{Axis, Picture};
#[cfg(feature = "restore")]
pub use pictures::{Pictures, TileCache};
#[cfg(feature = "restore")]
pub use report::{Promise, Reason, Report};

/// The first bytes of every stream.
pub const MAGIC: [u8; 4] = imgz_container::MAGIC;
