//! Reads, edits, optimises and writes GIF animations.
//!
//! [`optimise`] takes a GIF's bytes and returns smaller ones. [`optimise_stream`] does the same
//! while holding only a few frames. [`from_rgba`] makes a GIF from true colour, and an [`Edit`] selects,
//! reverses, resizes and recolours frames. [`Reader`], [`Writer`], [`Player`], [`Canvas`], [`Histogram`] and
//! [`Remapper`] are the parts for taking animations apart and making new ones. The crate opens no files.
//!
//! ```
//! use imgz_gif::{Bitmap, Frame, Goal, Options, Rect, Screen, Writer, optimise};
//!
//! let greys: Vec<[u8; 3]> = (0..=255).map(|grey| [grey; 3]).collect();
//! let indices = (0..64 * 64u32).map(|n| (n / 32 + n * n % 5) as u8).collect();
//! let rect = Rect { left: 0, top: 0, width: 64, height: 64 };
//! let bitmap = Bitmap { rect, palette: greys.into(), transparent: None, interlaced: false, indices };
//! let mut writer = Writer::new(Vec::new(), &Screen::new(64, 64))?;
//! writer.write(&Frame::new(&bitmap)?)?;
//! let gif = writer.finish(&[])?;
//!
//! let smaller = optimise(&gif, &Options::default().with_goal(Goal::Psnr(40.0)))?;
//! assert!(smaller.len() < gif.len());
//! # Ok::<(), imgz_gif::Error>(())
//! ```

mod canvas;
mod colour;
mod edit;
mod error;
mod frame;
mod limits;
mod optimise;
mod options;
mod quality;
mod reader;
mod rect;
mod writer;

pub use canvas::Canvas;
pub use colour::{Dither, Histogram, Remapper};
pub use edit::{Colours, Edit, Fidelity, Film, Filter, Picture, Player, from_rgba};
pub use error::{Error, ErrorKind};
pub use frame::{Bitmap, Disposal, Extension, Frame, Screen};
pub use limits::Limits;
pub use optimise::{Report, optimise, optimise_stream};
pub use options::{Goal, Level, Options};
pub use quality::psnr;
pub use reader::{Bookmark, Reader};
pub use rect::Rect;
pub use writer::Writer;
