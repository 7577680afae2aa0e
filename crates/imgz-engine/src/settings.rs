//! What a call asks for, and what it may spend.

use imgz_jobs::{Cancel, Pool};
use imgz_raster::Shape;
use imgz_select::{Bound, Choice, Codec, Loss, scratch_bytes};

use crate::{Cause, Error, Result};

/// How rasters are coded.
#[derive(Debug, Clone)]
pub struct EncodeSettings {
    /// The effort, from 1 to 9.
    pub level: u8,
    /// What `imgz-select` is asked for.
    pub choice: Choice,
    /// Whether that is a paper's method.
    pub is_named: bool,
    /// Whether zstd may stand in where it is smaller. A named method is used as asked.
    pub fallback: bool,
    /// The width, height and frames of a tile in the picture, if the caller chose them.
    pub tile: Option<[usize; 3]>,
    /// What may be lost, if anything.
    pub loss: Option<Loss>,
    /// At least 1.
    pub threads: usize,
    /// Stops the call.
    pub cancel: Cancel,
}

impl EncodeSettings {
    /// One thread at this level.
    pub fn level(level: u8) -> Self {
        Self {
            level,
            choice: Choice::level(level),
            is_named: false,
            fallback: true,
            tile: None,
            loss: None,
            threads: 1,
            cancel: Cancel::default(),
        }
    }

    /// The bound, if there is one. Fails unless it makes sense for samples of this shape.
    pub fn bound_for(&self, shape: Shape) -> Result<Option<Bound>> {
        match self.loss.as_ref().map(|loss| loss.bound) {
            Some(Bound::Absolute(most)) if !(most.is_finite() && most > 0.0) => {
                Err(Error::invalid(format_args!(
                    "the largest error must be finite and not negative, but is {most}"
                )))
            }
            Some(Bound::Mantissa(_)) if !shape.sample_type().is_float() => {
                let name = shape.sample_type().name();
                Err(Error::invalid(format_args!(
                    "only floats have a mantissa to shorten, and these samples are {name}"
                )))
            }
            bound => Ok(bound),
        }
    }

    /// About the most memory that a tile takes in either direction: its samples, its parts, its
    /// payload and the scratch of the hungriest codec that it may meet.
    pub(crate) fn tile_cost(&self, tile: Shape) -> usize {
        let codecs: &[Codec] = match self.level {
            _ if self.is_named => &[Codec::Classic],
            ..=1 => &[Codec::Lanes],
            2..=6 => &[Codec::Lanes, Codec::Screen],
            _ => &[Codec::Lanes, Codec::Screen, Codec::Best],
        };
        let scratch =
            codecs.iter().map(|&codec| scratch_bytes(codec, tile, &[])).max().unwrap_or(0);
        let refining = self.loss.as_ref().map_or(0, |_| scratch_bytes(Codec::Refined, tile, &[]));
        scratch.saturating_add(refining).saturating_add(tile.byte_len().saturating_mul(3))
    }
}

/// Threads and limits for decoding.
#[derive(Debug, Clone)]
pub struct DecodeSettings {
    /// At least 1.
    pub threads: usize,
    /// The most bytes held at once.
    pub memory: usize,
    /// Whether a raster that is allocated for the caller counts towards that.
    pub counts_raster: bool,
    /// The most bytes produced.
    pub output: u64,
    /// Whether reading by rows or regions leaves out the second part of tiles that have two.
    pub preview: bool,
    /// Stops the call.
    pub cancel: Cancel,
}

impl Default for DecodeSettings {
    fn default() -> Self {
        Self {
            threads: 1,
            memory: (2u64 << 30).try_into().unwrap_or(usize::MAX),
            counts_raster: false,
            output: 1 << 40,
            preview: false,
            cancel: Cancel::default(),
        }
    }
}

impl DecodeSettings {
    /// Runs `body` with a pool whose jobs in flight cost at most `budget`.
    pub fn scope<'env, R>(&self, budget: usize, body: impl FnOnce(&Pool<'_, 'env>) -> R) -> R {
        imgz_jobs::scope(self.threads, &self.cancel, |pool| {
            pool.set_budget(budget);
            body(pool)
        })
    }

    /// Refuses to hold `bytes` if that is too much, and otherwise returns what is left.
    pub fn check_memory(&self, bytes: usize) -> Result<usize> {
        let limit = self.memory;
        limit.checked_sub(bytes).ok_or_else(|| {
            let message = format_args!(
                "decoding needs {bytes} bytes, more than the memory limit of {limit} leaves"
            );
            Error::new(Cause::Limit, message)
        })
    }

    /// Refuses to produce `bytes` if that is too much.
    pub fn check_output(&self, bytes: u64) -> Result<()> {
        if bytes > self.output {
            let limit = self.output;
            let message = format_args!(
                "decoding gives at least {bytes} bytes, over the output limit of {limit}"
            );
            return Err(Error::new(Cause::Limit, message));
        }
        Ok(())
    }
}
