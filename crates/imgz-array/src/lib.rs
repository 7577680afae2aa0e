//! How an array of any shape and type is stored as a raster of frames, rows, columns and channels.
//!
//! Every language's binding and the scanner of NPY files share this rule and its record.
//!
//! ```
//! use imgz_array::{ArrayLayout, ChannelAxis};
//!
//! let layout = ArrayLayout::new("<u2".parse()?, &[2, 5, 480, 640, 3], ChannelAxis::Auto)?;
//! assert_eq!(layout.raster().to_string(), "640x480x3x10:u16");
//! assert_eq!(ArrayLayout::read(layout.raster(), &layout.record())?, layout);
//! # Ok::<(), imgz_array::ArrayError>(())
//! ```

mod dtype;
mod layout;

use std::fmt;

pub use dtype::Dtype;
pub use layout::{ArrayLayout, ChannelAxis};

/// Why an array has no layout.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArrayError {
    /// The type is no boolean, number or time.
    Dtype(String),
    /// The array has no such axis.
    ChannelAxis(isize),
    /// It has over 64 axes, or more bytes than can be counted.
    TooLarge,
    /// A stored record is damaged, or belongs to another raster.
    Record,
}

impl fmt::Display for ArrayError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dtype(name) => write!(f, "imgz stores booleans, numbers and times, not {name}"),
            Self::ChannelAxis(axis) => {
                write!(f, "channel_axis is {axis}, but the array has no such axis")
            }
            Self::TooLarge => f.write_str("the array has too many axes or values"),
            Self::Record => f.write_str("the stored dtype and shape do not fit the raster"),
        }
    }
}

impl std::error::Error for ArrayError {}
