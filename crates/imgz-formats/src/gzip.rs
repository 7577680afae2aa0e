//! The framing of gzip (RFC 1952). A file is one member or several in a row, as BGZF has.

use imgz_layout::{Reason, Scan, Source};
use imgz_raster::ByteOrder;

const MAGIC: &[u8] = b"\x1f\x8b\x08";
const FIXED_LEN: u64 = 10;
const HAS_CRC: u8 = 2;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
const HAS_COMMENT: u8 = 16;
const RESERVED: u8 = 0xe0;
/// The longest name or comment that is looked through.
const MAX_TEXT_BYTES: usize = 16 << 10;

/// The CRC-32 and the length that follow each member's deflate stream.
pub const TRAILER_LEN: u64 = 8;

/// Whether a member starts here.
pub fn matches(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

/// Where the deflate stream of the member at `offset` starts, or `None` if there is no member.
pub fn stream_start(source: &mut Source<'_>, offset: u64) -> Scan<Option<u64>> {
    let flags = match *source.bytes_up_to(offset, 4) {
        [a, b, c, flags] if matches(&[a, b, c]) => flags,
        _ => return Ok(None),
    };
    if flags & RESERVED != 0 {
        return Err(Reason::Damaged);
    }
    let mut end = offset + FIXED_LEN;
    if flags & HAS_EXTRA != 0 {
        end += 2 + source.number(end, 2, ByteOrder::Little)?;
    }
    for _ in 0..(flags & (HAS_NAME | HAS_COMMENT)).count_ones() {
        let text = source.bytes_up_to(end, MAX_TEXT_BYTES);
        end += 1 + text.iter().position(|&byte| byte == 0).ok_or(Reason::Damaged)? as u64;
    }
    Ok(Some(end + if flags & HAS_CRC != 0 { 2 } else { 0 }))
}
