//! The `Jpegs` record: the JPEG bodies of one group, joined.

use imgz_engine::{DecodeSettings, Error, Result, Tally};
use imgz_jobs::check_cancelled;
use imgz_jpeg::Options;

use crate::general::Unpacker;

/// How every JPEG starts.
pub(crate) const SIGNATURE: [u8; 3] = [0xff, 0xd8, 0xff];
/// The method of `imgz-jpeg`. The others are those of the general coder.
const MODELLED: u8 = 3;
/// Groups run side by side, so only a first or a long one spreads over threads by itself.
const LONG_BYTES: usize = 16 << 20;

pub(crate) fn options(threads: usize, is_first: bool, len: usize) -> Options {
    Options::default().with_threads(if is_first || len > LONG_BYTES { threads } else { 1 })
}

/// Counts a record by its first byte.
pub(crate) fn count(tally: &mut Tally, method: u8) {
    if method == MODELLED {
        *tally.codecs.entry("jpeg").or_default() += 1;
    }
}

/// The payload for these bodies. Abbreviated ones need `tables`.
#[cfg(feature = "compress")]
pub(crate) fn pack(
    tables: &[u8],
    bodies: &[Vec<u8>],
    level: u8,
    options: Options,
) -> Result<Vec<u8>> {
    let streams: Vec<&[u8]> = bodies.iter().map(Vec::as_slice).collect();
    let coded = imgz_jpeg::encode_many(tables, &streams, &options.with_level(level));
    check_cancelled()?;
    let general = || crate::general::pack(&bodies.concat(), level.min(3));
    match coded {
        Ok(coded) if coded.len() < bodies.iter().map(Vec::len).sum() => {
            let modelled = [&[MODELLED], &coded[..]].concat();
            // Frames and tiles can repeat one another, which the model does not see.
            let repeats = (bodies.len() > 2).then(general).transpose()?;
            Ok(repeats.filter(|payload| payload.len() < modelled.len()).unwrap_or(modelled))
        }
        Err(error @ imgz_jpeg::Error::OutOfMemory(_)) => Err(explain(error)),
        _ => general(),
    }
}

/// A record that is to be decoded.
pub(crate) struct Unpacking {
    payload: Vec<u8>,
    options: Options,
    /// The memory that decoding takes.
    pub cost: usize,
}

impl Unpacking {
    pub fn new(payload: Vec<u8>, is_first: bool, settings: &DecodeSettings) -> Result<Self> {
        let [MODELLED, coded @ ..] = &payload[..] else {
            return Ok(Self { cost: payload.len(), payload, options: Options::default() });
        };
        let len = imgz_jpeg::decoded_len(coded).map_err(explain)?;
        let cost =
            |options: &Options| imgz_jpeg::memory_needed(len, options).saturating_add(coded.len());
        let mut options = options(settings.threads, is_first, len);
        if cost(&options) > settings.memory {
            options = Options::default();
        }
        let cost = cost(&options);
        settings.check_memory(cost)?;
        Ok(Self { payload, options, cost })
    }

    pub fn run(self, settings: &DecodeSettings) -> Result<Vec<u8>> {
        let [MODELLED, coded @ ..] = &self.payload[..] else {
            return Unpacker::default().unpack(self.payload, settings, 0);
        };
        let bodies = imgz_jpeg::decode(coded, &self.options);
        check_cancelled()?;
        bodies.map_err(explain)
    }
}

fn explain(error: imgz_jpeg::Error) -> Error {
    match error {
        imgz_jpeg::Error::OutOfMemory(_) => Error::new(imgz_engine::Cause::OutOfMemory, error),
        error => Error::corrupt(error),
    }
}
