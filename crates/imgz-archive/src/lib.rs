//! Turns whole files into streams and back. Internal to imgz.
//!
//! Compressing walks a file and whatever lies inside it, splits it into rasters, JPEG bodies and
//! steps, and keeps that form unless the general coder does better. Restoring runs the steps, and
//! knows no file format: [`decompress`] runs them in order, and an [`Original`] runs only those
//! that give the bytes asked for. The tests are those of `imgz`.

#[cfg(feature = "compress")]
mod compress;
mod format;
mod general;
mod jpegs;
mod list;
mod mark;
mod members;
mod original;
mod report;
mod restore;
mod salvage;

#[cfg(feature = "compress")]
pub use compress::{Input, Request, compress};
pub use format::Format;
pub use imgz_layout::{Member, MemberKind, ReadSeek, Reason, Source};
pub use list::{check, list};
pub use original::{Extent, Location, Original};
pub use report::Report;
pub use restore::decompress;
pub use salvage::salvage;
