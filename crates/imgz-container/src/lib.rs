//! Frames, checksums and indexes the records of an `.imgz` stream. Internal to imgz.
//!
//! A stream is a five-byte preamble and then records, each a kind, a length, a payload and a
//! CRC-32. It is written in one pass and delimits itself. This crate does not read the payloads.
//!
//! ```
//! use imgz_container::{Content, Kind, Reader, Writer};
//!
//! let mut writer = Writer::new(Vec::new(), Content::Rasters);
//! writer.write(Kind::Note, b"hello".to_vec())?;
//! let (bytes, _) = writer.finish()?;
//!
//! let mut input = &bytes[..];
//! let mut reader = Reader::open(&mut input)?.expect("the input is not empty");
//! let record = reader.read(&mut input, 1024)?.expect("there is one record");
//! assert_eq!(record.into_payload()?, b"hello");
//! assert!(reader.read(&mut input, 1024)?.is_none());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod map;
mod reader;
mod record;
mod writer;

pub use error::ContainerError;
pub use map::{Entry, Map};
pub use reader::{Reader, Record};
pub use record::{Content, Kind, MAGIC};
pub use writer::{Writer, stream_len};
