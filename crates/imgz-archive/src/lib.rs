//! Turns whole files into streams and back. Internal to imgz.
//!
//! Compressing recognises a file, splits it into rasters and steps, and keeps that form only if it
//! beats the general coder. Restoring runs the steps, and knows no file format. The tests are those
//! of `imgz`.

mod batches;
mod compress;
mod format;
mod general;
mod images;
mod list;
mod report;
mod restore;

pub use compress::{Request, compress, rasters_of};
pub use format::Format;
pub use imgz_layout::{ReadSeek, Reason};
pub use list::{check, list};
pub use report::Report;
pub use restore::{decompress, salvage};
