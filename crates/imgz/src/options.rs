//! Settings for encoding and decoding.

use std::num::NonZero;

use imgz_engine::{Bound, DecodeSettings, EncodeSettings, Loss};
use imgz_jobs::Cancel;

use crate::{Error, Result};

/// How hard to try, from 1 to 9. A level promises effort, not a method or particular bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

impl Level {
    /// Level 1.
    pub const FAST: Self = Self(1);
    /// Level 3.
    pub const DEFAULT: Self = Self(3);
    /// Level 9.
    pub const BEST: Self = Self(9);

    /// A level from 1 to 9.
    pub fn new(level: u8) -> Result<Self> {
        match level {
            1..=9 => Ok(Self(level)),
            _ => Err(Error(imgz_engine::Error::invalid(format_args!(
                "levels run from 1 to 9, so there is no level {level}"
            )))),
        }
    }

    /// The number.
    pub const fn get(self) -> u8 {
        self.0
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}

fn thread_count(threads: usize) -> usize {
    match threads {
        0 => std::thread::available_parallelism().map_or(1, NonZero::get),
        _ => threads,
    }
}

/// How to encode or compress. The default is level 3 on the calling thread.
#[derive(Debug, Clone, Default)]
pub struct EncodeOptions {
    level: Level,
    threads: usize,
    tile: Option<[usize; 3]>,
    bound: Option<Bound>,
    exact: Vec<f64>,
    is_stable: bool,
    cancel: Cancel,
    pub(crate) metadata: Vec<u8>,
    #[cfg(feature = "papers")]
    pub(crate) method: Option<crate::Method>,
    #[cfg(feature = "compress")]
    pub(crate) request: imgz_archive::Request,
}

impl EncodeOptions {
    /// Sets the effort.
    pub fn with_level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Uses up to this many threads, or all cores for 0. The output does not depend on it.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: thread_count(threads), ..self }
    }

    /// Stores the caller's own bytes beside a raster, uncompressed. See
    /// [`Info::metadata`](crate::Info::metadata). Compressing a file does not use them.
    pub fn with_metadata(self, metadata: impl Into<Vec<u8>>) -> Self {
        Self { metadata: metadata.into(), ..self }
    }

    /// Has [`compress`](crate::compress) take its input as bare samples of exactly this shape.
    #[cfg(feature = "compress")]
    pub fn with_raw(mut self, shape: crate::Shape, order: crate::ByteOrder) -> Self {
        self.request.raw = Some((shape, order));
        self
    }

    /// Lets [`compress`](crate::compress) fall back to [`Promise::Pixels`](crate::Promise::Pixels)
    /// where that gives a smaller stream.
    #[cfg(feature = "compress")]
    pub fn with_pixels_only(mut self, allowed: bool) -> Self {
        self.request.pixels = allowed;
        self
    }

    /// Cuts rasters into tiles of this size in the picture, where 0 stands for a whole axis. Small
    /// tiles make small regions quick to read, and cost some density. A tile is made smaller if it
    /// could not be decoded within the default [`Limits`].
    pub fn with_tile(self, width: usize, height: usize, frames: usize) -> Self {
        Self { tile: Some([width, height, frames]), ..self }
    }

    /// Lets each decoded sample differ from its source by up to `most`, in its own type. NaN and
    /// infinities stay as they are, and 0 is lossless. Encoding fails if `most` is negative or not
    /// finite. Of files, only NPY, binary PNM, PFM and raw samples may have a bound.
    pub fn with_max_error(self, most: f64) -> Self {
        Self { bound: (most != 0.0).then_some(Bound::Absolute(most)), ..self }
    }

    /// Rounds floats to this many bits of mantissa, in place of any
    /// [`with_max_error`](Self::with_max_error). Each then moves by at most `2^-(bits + 1)` of itself.
    pub fn with_keep_bits(self, bits: u8) -> Self {
        Self { bound: Some(Bound::Mantissa(bits)), ..self }
    }

    /// Names values, such as fill values, that come back as they are under any bound.
    pub fn with_exact(self, values: impl Into<Vec<f64>>) -> Self {
        Self { exact: values.into(), ..self }
    }

    /// Keeps the error from growing when decoded samples are encoded again under the same bound, as
    /// a chunk is on every partial write. Each tile's least and greatest value stay exact, in case
    /// one is a fill value. Smooth fields take more room this way.
    pub fn with_stable_rewrites(self, is_stable: bool) -> Self {
        Self { is_stable, ..self }
    }

    /// Has `should_stop` asked often, always on the calling thread. Once it gives true, the call
    /// ends with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn with_cancel(mut self, should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.cancel = Cancel::new(should_stop);
        self
    }

    pub(crate) fn settings(&self) -> EncodeSettings {
        let (threads, cancel) = (self.threads.max(1), self.cancel.clone());
        let settings = EncodeSettings {
            threads,
            cancel,
            tile: self.tile,
            loss: self.bound.map(|bound| Loss {
                bound,
                exact: self.exact.clone(),
                is_stable: self.is_stable,
            }),
            ..EncodeSettings::level(self.level.0)
        };
        #[cfg(feature = "papers")]
        if let Some(method) = self.method {
            return method.apply(settings);
        }
        settings
    }
}

/// What a stream may make a decoder spend. The default is 2 GiB of working memory and 1 TiB of
/// output, which is enough for whatever imgz writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    memory: usize,
    counts_raster: bool,
    output_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        let DecodeSettings { memory, counts_raster, output, .. } = DecodeSettings::default();
        Self { memory, counts_raster, output_bytes: output }
    }
}

impl Limits {
    /// Bounds the decoder's buffers, and a raster that it allocates for the caller. The decoder
    /// uses fewer threads before it refuses.
    pub fn with_memory(self, bytes: usize) -> Self {
        Self { memory: bytes, counts_raster: true, ..self }
    }

    /// Bounds the bytes decoded, and so the time.
    pub fn with_output_bytes(self, bytes: u64) -> Self {
        Self { output_bytes: bytes, ..self }
    }

    /// The bound on memory.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// The bound on output.
    pub fn output_bytes(&self) -> u64 {
        self.output_bytes
    }
}

/// How to decode or decompress. The default is the calling thread and the default [`Limits`].
#[derive(Debug, Clone, Default)]
pub struct DecodeOptions {
    pub(crate) settings: DecodeSettings,
    pub(crate) is_stored: bool,
}

impl DecodeOptions {
    /// Uses up to this many threads, or all cores for 0.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.settings.threads = thread_count(threads);
        self
    }

    /// Reads a compressed file's rasters as they are stored, in place of the pictures that it means.
    pub fn with_stored(self, is_stored: bool) -> Self {
        Self { is_stored, ..self }
    }

    /// Has `should_stop` asked often, always on the calling thread. Once it gives true, the call
    /// ends with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn with_cancel(mut self, should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.settings.cancel = Cancel::new(should_stop);
        self
    }

    /// Sets the limits.
    pub fn with_limits(self, limits: Limits) -> Self {
        Self {
            settings: DecodeSettings {
                memory: limits.memory,
                counts_raster: limits.counts_raster,
                output: limits.output_bytes,
                ..self.settings
            },
            ..self
        }
    }
}
