//! What a file's samples mean. Internal to imgz.
//!
//! Restoring a file needs no meaning, and none is stored. When an archive is read as a picture, a
//! scanner describes the file from the headers that the archive holds. So a correction to a
//! description needs no new format, and serves old archives too.
//!
//! A [`Picture`] is an array whose axes map onto a raster. Its [`Page`]s say where the frames'
//! samples lie, its [`Conversion`] turns those into values, and its [`Look`] says how they show.

mod conversion;
mod look;
mod page;
mod picture;
mod quantised;

pub use conversion::{Conversion, number_at, put_number, rgb_of};
pub use look::{Alpha, Colour, Look};
pub use page::{Cel, Disposal, JpegBlocks, Page};
pub use picture::{Axis, Described, Picture, Role, Series, Unreadable};
pub use quantised::{Dither, Quantised};
pub use serde_json::{Map, Value, json};
