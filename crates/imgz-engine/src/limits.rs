//! What a decoder may spend.

use crate::{Cause, Error, Result};

/// Threads and limits for decoding.
#[derive(Debug, Clone)]
pub struct DecodeSettings {
    /// At least 1.
    pub threads: usize,
    /// The most bytes held at once.
    pub memory: usize,
    /// The most bytes produced.
    pub output: u64,
    /// Whether damaged tiles become zeros and are listed, instead of being an error.
    pub salvage: bool,
    /// Whether reading by rows or regions leaves out the second part of tiles that have two.
    pub preview: bool,
    /// Whether a raster that is allocated for the caller counts towards the memory.
    pub counts_raster: bool,
    /// Stops the call.
    pub cancel: imgz_jobs::Cancel,
}

impl Default for DecodeSettings {
    fn default() -> Self {
        Self {
            threads: 1,
            memory: 2 << 30,
            output: 1 << 40,
            salvage: false,
            preview: false,
            counts_raster: false,
            cancel: Default::default(),
        }
    }
}

impl DecodeSettings {
    /// Refuses to hold `bytes` if that is too much, and otherwise returns what is left.
    pub fn check_memory(&self, bytes: usize) -> Result<usize> {
        self.memory.checked_sub(bytes).ok_or_else(|| self.over_memory(bytes))
    }

    /// The refusal to hold `bytes`.
    pub fn over_memory(&self, bytes: usize) -> Error {
        let limit = self.memory;
        Error::new(
            Cause::Limit,
            format_args!(
                "decoding needs {bytes} bytes, more than the memory limit of {limit} leaves"
            ),
        )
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

/// Fails if the system would not grant `len` bytes, where a plain allocation would end the process.
pub(crate) fn check_available(len: usize) -> Result<()> {
    if len > 32 << 20 && std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(len).is_err()
    {
        return Err(Error::new(
            Cause::Limit,
            format_args!("decoding needs {len} bytes, more memory than the system grants"),
        ));
    }
    Ok(())
}

/// Allocates `len` zeros, or fails if the system has no room for them.
pub fn zeroed(len: usize) -> Result<Vec<u8>> {
    // Unlike `try_reserve` and `resize`, this gets zero pages without touching them.
    check_available(len).map(|()| vec![0; len])
}

/// Gives `buffer` the length `len`, with any contents.
pub(crate) fn refit(buffer: &mut Vec<u8>, len: usize) -> Result<()> {
    if buffer.capacity() < len {
        drop(std::mem::take(buffer));
        *buffer = zeroed(len)?;
    }
    buffer.resize(len, 0);
    Ok(())
}
