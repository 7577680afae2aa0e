//! Takes the stuffed zeros and the restart markers out of a scan's data.

use std::ops::Range;

use imgz_jobs::JobError;

/// Zeros after the data. A block is read before anyone looks whether the data had run out, and
/// none is longer than 64 codes of 31 bits.
const PADDING: usize = 512;

/// The data between two restart markers.
pub struct Interval {
    /// Where it ends among the plain bytes.
    pub end: usize,
    /// The marker after it with any fill bytes, in the scan's data. It is empty for the last.
    pub marker: Range<usize>,
}

/// The plain bytes of a scan, and its intervals, of which there is at least one.
pub fn split(data: &[u8]) -> Result<(Vec<u8>, Vec<Interval>), JobError> {
    let (mut plain, mut intervals, mut copied) = (Vec::new(), Vec::new(), 0);
    imgz_jobs::reserve(&mut plain, data.len() + PADDING)?;
    for at in memchr::memchr_iter(0xff, data) {
        if at < copied {
            continue;
        } else if data.get(at + 1) == Some(&0) {
            plain.extend_from_slice(&data[copied..=at]);
            copied = at + 2;
        } else {
            plain.extend_from_slice(&data[copied..at]);
            let fill = data[at..].iter().take_while(|&&byte| byte == 0xff).count();
            copied = data.len().min(at + fill + 1);
            intervals.push(Interval { end: plain.len(), marker: at..copied });
        }
    }
    plain.extend_from_slice(&data[copied..]);
    intervals.push(Interval { end: plain.len(), marker: data.len()..data.len() });
    plain.resize(plain.len() + PADDING, 0);
    Ok((plain, intervals))
}
