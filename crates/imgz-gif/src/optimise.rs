//! The optimiser. `docs/gif.md` gives the method.
//!
//! One pass `survey`s the file. Each further pass turns it into `pictures`, `plan`s a job for each,
//! and has the `exact` or the `lossy` coder do the jobs. `aim` repeats passes to hit a size or a PSNR.

mod aim;
mod budget;
mod exact;
mod foresight;
mod hunt;
mod layout;
mod leeway;
mod lossy;
mod parallel;
mod parse;
mod pass;
mod patch;
mod pictures;
mod plan;
mod search;
mod strings;
mod survey;
mod table;
mod trie;
mod vector;

use std::io::{self, Cursor, Read, Seek, Write};

use crate::{Error, Goal, Options};
use aim::{Attempt, Session};
use pass::Coding;

/// What [`optimise_stream`] did.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Report {
    bytes: u64,
    lossiness: f64,
    colours: usize,
    unchanged: bool,
}

impl Report {
    /// The size of the output.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The loss that was used, on the scale of [`Goal::Lossy`]. It is 0 for the paper's coders too.
    pub fn lossiness(&self) -> f64 {
        self.lossiness
    }

    /// The most colours that any one frame paints with, or 0 if the input was copied.
    pub fn colours(&self) -> usize {
        self.colours
    }

    /// Whether nothing smaller was found, so that the output is a copy of the input.
    pub fn is_unchanged(&self) -> bool {
        self.unchanged
    }
}

/// Returns a GIF that shows the same animation in no more bytes.
///
/// Timing, looping, transparency, extensions and any bytes after the trailer survive. A damaged input is an error.
pub fn optimise(gif: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
    let (output, _) = optimise_stream(Cursor::new(gif), || Ok(Cursor::new(Vec::new())), options)?;
    Ok(output.into_inner())
}

/// [`optimise`] in memory that does not grow with the number of frames.
///
/// `input` is read from its start, several times. Each attempt goes to a new, empty buffer from
/// `new_buffer`, such as a temporary file. The best one is returned, rewound.
pub fn optimise_stream<B: Read + Write + Seek + Send>(
    mut input: impl Read + Seek,
    mut new_buffer: impl FnMut() -> io::Result<B>,
    options: &Options,
) -> Result<(B, Report), Error> {
    options.check()?;
    let mut session = Session::new(&mut input, &mut new_buffer, options)?;
    let Attempt { mut buffer, report, .. } = match &options.goal {
        Goal::Lossless => session.attempt(Coding::Exact),
        Goal::Lossy(amount) => session.attempt(Coding::from_lossiness(*amount)),
        Goal::Paper(coder) => session.attempt(Coding::Paper(coder)),
        Goal::Psnr(decibels) => session.reach_psnr(*decibels),
        Goal::Size(bytes) => session.reach_size(*bytes),
    }?;
    buffer.rewind()?;
    Ok((buffer, report))
}
