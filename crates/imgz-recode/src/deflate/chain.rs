//! Hash chains over data that is all at hand, built only as far as searches ask for them.

use super::block::{MAX_MATCH, WINDOW};

/// Positions index these arrays modulo their size, which is twice the window.
type Ring = Box<[u16; 1 << 16]>;

/// A link that leads out of the window.
pub(super) const FAR: u16 = u16::MAX;
/// How far past a search the tables are built in one go, so that building is a tight loop.
const AHEAD: usize = 2048;
/// Searches go back by less than this from the furthest one so far.
const SLACK: usize = 8 * MAX_MATCH;
/// Runs of one byte are entered this many positions at a time.
const STRIDE: usize = 16;

fn table<T: Copy + Default + std::fmt::Debug>() -> Box<[T; 1 << 16]> {
    vec![T::default(); 1 << 16].try_into().expect("the length is the array's")
}

/// The eight bytes at `at`, first byte lowest, with zeros past the end.
#[inline]
pub(super) fn word(data: &[u8], at: usize) -> u64 {
    match data.get(at..at.wrapping_add(8)).and_then(<[u8]>::first_chunk) {
        Some(bytes) => u64::from_le_bytes(*bytes),
        None => last_word(data, at),
    }
}

#[cold]
fn last_word(data: &[u8], at: usize) -> u64 {
    data.iter().skip(at).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// The bytes that a whole stride of positions hashes, if the data has them.
#[inline]
fn stride_bytes(data: &[u8], at: usize) -> Option<&[u8; STRIDE + 8]> {
    data.get(at..)?.first_chunk()
}

#[inline]
fn is_run(bytes: &[u8; STRIDE + 8]) -> bool {
    bytes[..16] == bytes[1..17] && bytes[15..23] == bytes[16..]
}

/// For each position, the distance to the last one whose first bytes hash alike.
pub(super) struct Chain {
    /// Holds `origin + position`. Each stream takes a new origin, which spares clearing it.
    heads: Box<[u32; 1 << 16]>,
    origin: u32,
    links: Ring,
    built: usize,
}

impl Default for Chain {
    fn default() -> Self {
        Self { heads: table(), origin: 0, links: table(), built: 0 }
    }
}

impl Chain {
    /// Forgets everything, ready for data of `len` bytes.
    pub fn reset(&mut self, len: usize) {
        let origin = u64::from(self.origin) + self.built as u64 + u64::from(FAR);
        self.origin = if origin + (len + 2 * AHEAD) as u64 <= u32::MAX.into() {
            origin as u32
        } else {
            self.heads.fill(0);
            FAR.into()
        };
        self.built = 0;
    }

    #[inline]
    pub fn link(&self, at: usize) -> u16 {
        self.links[usize::from(at as u16)]
    }

    /// The first position that is not yet in.
    pub fn built(&self) -> usize {
        self.built
    }

    /// Makes the links of a search at `at` available.
    #[inline]
    pub fn reach(&mut self, data: &[u8], at: usize, hash: impl Fn(u64) -> u16) {
        if self.built < data.len().min(at + MAX_MATCH) {
            self.build_around(data, at, hash);
        }
    }

    #[inline(never)]
    fn build_around(&mut self, data: &[u8], at: usize, hash: impl Fn(u64) -> u16) {
        self.skip_to(at.saturating_sub(WINDOW + SLACK));
        self.build_to(data, data.len().min((at + AHEAD) / STRIDE * STRIDE), hash);
    }

    /// Leaves the positions before `end` out of the chains, as far as they are not yet in.
    pub fn skip_to(&mut self, end: usize) {
        self.built = self.built.max(end);
    }

    /// Leaves the longest match that starts at `at` out of the chains, as far as it is not yet in.
    pub fn omit(&mut self, data: &[u8], at: usize, hash: impl Fn(u64) -> u16) {
        self.skip_to(at.saturating_sub(WINDOW + SLACK));
        self.build_to(data, at, hash);
        let (start, len) =
            (usize::from(self.built as u16), (at + MAX_MATCH).saturating_sub(self.built));
        let wrapped = (start + len).saturating_sub(self.links.len());
        self.links[start..start + len - wrapped].fill(FAR);
        self.links[..wrapped].fill(FAR);
        self.built += len;
    }

    /// Enters the positions before `end`.
    #[inline]
    pub fn build_to(&mut self, data: &[u8], end: usize, hash: impl Fn(u64) -> u16) {
        let (heads, links, origin) = (&mut *self.heads, &mut *self.links, self.origin);
        let mut enter = |links: &mut [u16; 1 << 16], at: usize, word: u64, last: usize| {
            let head = std::mem::replace(&mut heads[usize::from(hash(word))], origin + last as u32);
            links[usize::from(at as u16)] = (origin + at as u32 - head).min(FAR.into()) as u16;
        };
        let mut at = self.built;
        while at < end {
            match stride_bytes(data, at) {
                Some(bytes) if at.is_multiple_of(STRIDE) && at + STRIDE <= end => {
                    if is_run(bytes) {
                        links[usize::from(at as u16)..][..STRIDE].fill(1);
                        enter(links, at, word(bytes, 0), at + STRIDE - 1);
                    } else {
                        (0..STRIDE).for_each(|i| enter(links, at + i, word(bytes, i), at + i));
                    }
                    at += STRIDE;
                }
                _ => {
                    enter(links, at, word(data, at), at);
                    at += 1;
                }
            }
        }
        self.built = at;
    }
}

/// Numbers the positions within each hash bucket. Two numbers tell how far along a chain a match
/// lies, and so whether an encoder that gives up early would have come to it.
pub(super) struct Ranks {
    totals: Ring,
    ordinals: Ring,
    built: usize,
}

impl Default for Ranks {
    fn default() -> Self {
        Self { totals: table(), ordinals: table(), built: 0 }
    }
}

impl Ranks {
    /// Only differences matter, so the totals can run on from stream to stream.
    pub fn reset(&mut self) {
        self.built = 0;
    }

    /// The place in the chain of `at`, from one, of a position in the same bucket.
    #[inline]
    pub fn rank(
        &mut self,
        data: &[u8],
        at: usize,
        distance: usize,
        hash: impl Fn(u64) -> u16,
    ) -> usize {
        self.prepare(data, at, hash);
        self.difference(at, at - distance)
    }

    /// Numbers the positions up to `at`, and no fewer before it than a search may ask for.
    #[inline]
    pub fn prepare(&mut self, data: &[u8], at: usize, hash: impl Fn(u64) -> u16) {
        if self.built <= at {
            self.build(data, at, hash);
        }
    }

    /// As [`rank`](Self::rank), for positions that are numbered.
    #[inline]
    pub fn difference(&self, at: usize, earlier: usize) -> usize {
        let ordinal = |at: usize| self.ordinals[usize::from(at as u16)];
        ordinal(at).wrapping_sub(ordinal(earlier)).into()
    }

    fn build(&mut self, data: &[u8], around: usize, hash: impl Fn(u64) -> u16) {
        let start = self.built.max(around.saturating_sub(WINDOW + SLACK) / STRIDE * STRIDE);
        self.built = data.len().min(around + AHEAD).next_multiple_of(STRIDE);
        for at in (start..self.built).step_by(STRIDE) {
            let ordinals = &mut self.ordinals[usize::from(at as u16)..][..STRIDE];
            let mut take = |word: u64, count: u16| {
                let total = &mut self.totals[usize::from(hash(word))];
                std::mem::replace(total, total.wrapping_add(count))
            };
            match stride_bytes(data, at) {
                Some(bytes) if is_run(bytes) => {
                    let first = take(word(bytes, 0), STRIDE as u16);
                    (0..STRIDE).for_each(|i| ordinals[i] = first.wrapping_add(i as u16));
                }
                Some(bytes) => (0..STRIDE).for_each(|i| ordinals[i] = take(word(bytes, i), 1)),
                None => (0..STRIDE).for_each(|i| ordinals[i] = take(word(data, at + i), 1)),
            }
        }
    }
}
