//! The reference library.

use std::cell::Cell;

use imgz_jobs::{JobError, check_cancelled, reserve, zeroed};
use zstd::zstd_safe::zstd_sys::ZSTD_EndDirective::{ZSTD_e_continue, ZSTD_e_end};
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, InBuffer, OutBuffer, ResetDirective};

use super::{refusal, wrong_length};
use crate::{Error, Result};

/// What zstd is given at a time. Level 19 takes a quarter of a second over it, and a call can be
/// cancelled in between.
const BITE_BYTES: usize = 512 << 10;
/// Up to this level zstd is quick enough to take any record in one bite.
const QUICK_LEVEL: i32 = 9;
/// The window for long records: 8 MiB, which every decoder of RFC 8878 should allow.
const LONG_WINDOW_LOG: u32 = 23;
/// A context with larger tables is not kept.
const KEPT_BYTES: usize = 8 << 20;

thread_local! {
    /// Setting up a context takes longer than compressing a small file.
    static KEPT: Cell<Option<CCtx<'static>>> = const { Cell::new(None) };
}

/// One frame, at a level of zstd's.
pub fn compress(bytes: &[u8], level: i32) -> Result<Vec<u8>> {
    // With valid parameters and room for the output, only an allocation can fail.
    let no_memory = |_| Error::from(JobError::OutOfMemory(bytes.len()));
    let mut context = KEPT.take().or_else(CCtx::try_create).ok_or(0).map_err(no_memory)?;
    context.reset(ResetDirective::SessionAndParameters).map_err(no_memory)?;
    context.set_parameter(CParameter::CompressionLevel(level)).map_err(no_memory)?;
    if bytes.len() > 1 << LONG_WINDOW_LOG {
        context.set_parameter(CParameter::WindowLog(LONG_WINDOW_LOG)).map_err(no_memory)?;
    }
    context.set_pledged_src_size(Some(bytes.len() as u64)).map_err(no_memory)?;
    let mut frame = Vec::new();
    reserve(&mut frame, zstd_safe::compress_bound(bytes.len()))?;
    let bite = if level <= QUICK_LEVEL { usize::MAX } else { BITE_BYTES };
    let (mut rest, mut output) = (bytes, OutBuffer::around(&mut frame));
    loop {
        check_cancelled()?;
        let mut input = InBuffer::around(&rest[..bite.min(rest.len())]);
        let is_last = rest.len() <= bite;
        let directive = if is_last { ZSTD_e_end } else { ZSTD_e_continue };
        let left =
            context.compress_stream2(&mut output, &mut input, directive).map_err(no_memory)?;
        rest = &rest[input.pos()..];
        if is_last && left == 0 {
            break;
        }
    }
    if context.sizeof() <= KEPT_BYTES {
        KEPT.set(Some(context));
    }
    Ok(frame)
}

/// Whether `frame` gives exactly as many bytes as `plain` has.
pub fn decompress_exactly(frame: &[u8], plain: &mut [u8]) -> bool {
    zstd_safe::decompress(plain, frame) == Ok(plain.len())
}

/// A frame that is decoded part by part, and need not be closed.
pub struct Frame(DCtx<'static>);

impl Frame {
    /// Starts a frame.
    pub fn new() -> Result<Self> {
        let context = DCtx::try_create().ok_or(JobError::OutOfMemory(KEPT_BYTES))?;
        Ok(Self(context))
    }

    /// Takes the next part, which stands for `len` bytes, and gives the next bytes.
    pub fn decode(&mut self, part: &[u8], len: usize) -> Result<Vec<u8>> {
        // One byte to spare shows a frame that gives too much.
        let mut plain = zeroed(len.saturating_add(1))?;
        let (mut input, mut output) = (InBuffer::around(part), OutBuffer::around(&mut plain[..]));
        loop {
            let before = (input.pos(), output.pos());
            self.0.decompress_stream(&mut output, &mut input).map_err(|code| {
                match zstd_safe::get_error_name(code) {
                    name if name.starts_with("Allocation") => JobError::OutOfMemory(len).into(),
                    name => refusal(name),
                }
            })?;
            match (input.pos(), output.pos()) {
                now if now == (part.len(), len) => break,
                now if now == before => return Err(wrong_length()),
                _ => {}
            }
        }
        plain.pop();
        Ok(plain)
    }

    /// The bytes that [`decode`](Self::decode) held back. This decoder holds back none.
    pub fn finish(self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }
}
