use imgz_lzw::lossy::Coder;

use crate::{Error, Limits};

/// What the optimiser aims for.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Goal {
    /// The same pictures, exactly.
    #[default]
    Lossless,
    /// About the quality that gifsicle 1.96 gives for `--lossy` with this number. 0 is lossless.
    Lossy(f64),
    /// The smallest file with at least this [`psnr`](crate::psnr), in decibels.
    Psnr(f64),
    /// The best quality in at most this many bytes.
    Size(u64),
    /// One of the coders of Pigeon's paper, under its colour metric, in place of our own search.
    Paper(Coder),
}

/// How much the optimiser may rearrange, and how hard it tries.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Level {
    /// Every frame keeps its rectangle, disposal and transparent pixels.
    Frames,
    /// Only the rectangle that changes is stored.
    Rectangles,
    /// Pixels that need no change may be transparent.
    Transparency,
    /// Several codings of each frame are tried, and clear codes are placed by cost.
    #[default]
    Best,
}

/// Settings for [`optimise`](crate::optimise). The default is lossless, at [`Level::Best`], on one thread.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub(crate) goal: Goal,
    pub(crate) level: Level,
    pub(crate) threads: usize,
    pub(crate) limits: Limits,
    pub(crate) careful: bool,
    pub(crate) keep_empty: bool,
    pub(crate) conserve_memory: bool,
}

impl Options {
    /// Sets what to aim for.
    pub fn with_goal(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// Sets how much may be rearranged.
    pub fn with_level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Uses up to this many threads, or all cores for 0. The output does not depend on it.
    pub fn with_threads(self, threads: usize) -> Self {
        let threads = match threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            _ => threads,
        };
        Self { threads, ..self }
    }

    /// Sets the limits on the input.
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Avoids valid forms that some old decoders mishandle: a full code table that stays in use, and
    /// a code size smaller than the palette's. The output may then be larger than the input.
    pub fn with_careful(self, careful: bool) -> Self {
        Self { careful, ..self }
    }

    /// Keeps frames that change nothing, instead of adding their time to the frame before.
    pub fn with_keep_empty(self, keep_empty: bool) -> Self {
        Self { keep_empty, ..self }
    }

    /// Looks only one picture ahead, which saves memory and makes lossy animations larger.
    pub fn with_conserve_memory(self, conserve_memory: bool) -> Self {
        Self { conserve_memory, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.goal {
            Goal::Lossy(amount) if !(amount.is_finite() && amount >= 0.0) => {
                Err(Error::invalid("the lossiness must be a number, 0 or more"))
            }
            Goal::Psnr(decibels) if !(decibels.is_finite() && decibels > 0.0) => {
                Err(Error::invalid("the PSNR must be a number above 0"))
            }
            _ => Ok(()),
        }
    }
}
