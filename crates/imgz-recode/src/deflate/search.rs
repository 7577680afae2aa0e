//! Finds the nearest match of each length, in far fewer steps than walking one chain takes.
//!
//! A match of `n` bytes lies on the chain of every part of those bytes, at the same distance. So
//! a search follows whichever part has gone longest unseen, and changes chain as `n` grows.

use super::block::{MAX_MATCH, MIN_MATCH, Token, WINDOW};
use super::chain::{Chain, word};

/// The links that one search may follow. It bounds the time that any data can take.
const MAX_STEPS: usize = 1024;

/// The key lengths of the chains.
pub(super) const KEYS: [usize; 4] = [3, 4, 6, 8];

/// Hashes the first `BYTES` bytes of a word to 16 bits.
#[inline]
fn hash<const BYTES: u32>(word: u64) -> u16 {
    ((word << (64 - 8 * BYTES)).wrapping_mul(0x9e37_79b1_85eb_ca87) >> 48) as u16
}

/// How many bytes at `at` equal those `distance` before, up to `max`, which the data holds.
#[inline]
pub(super) fn match_len(data: &[u8], at: usize, distance: usize, max: usize) -> usize {
    let mut len = 0;
    while len < max {
        let difference = word(data, at + len) ^ word(data, at + len - distance);
        if difference != 0 {
            return max.min(len + difference.trailing_zeros() as usize / 8);
        }
        len += 8;
    }
    max
}

/// How many bytes before `at` equal those `distance` before them, up to `max`.
#[inline]
pub(super) fn match_len_back(data: &[u8], at: usize, distance: usize, max: usize) -> usize {
    let max = max.min(at - distance);
    let mut len = 0;
    while len + 8 <= max && word(data, at - len - 8) == word(data, at - len - 8 - distance) {
        len += 8;
    }
    while len < max && data[at - len - 1] == data[at - len - 1 - distance] {
        len += 1;
    }
    len
}

/// What a search looks for.
#[derive(Clone, Copy)]
pub(super) struct Query {
    pub at: usize,
    /// The shortest match of interest: at least three.
    pub shortest: usize,
    /// A match of this length ends the search.
    pub enough: usize,
    /// Matches lie beyond this distance, and no further than the next.
    pub beyond: usize,
    pub furthest: usize,
}

impl Query {
    pub fn new(at: usize, shortest: usize) -> Self {
        Self { at, shortest, enough: MAX_MATCH, beyond: 0, furthest: at.min(WINDOW) }
    }
}

/// Chains keyed by three, four, six and eight bytes.
#[derive(Default)]
pub(super) struct Searcher {
    chains: [Chain; 4],
    /// Chains with longer keys are not built. In noisy data they cost more than they save.
    longest_key: usize,
}

impl Searcher {
    pub fn reset(&mut self, len: usize, longest_key: usize) {
        self.longest_key = longest_key;
        self.chains.iter_mut().for_each(|chain| chain.reset(len));
    }

    /// The chain for matches of at least `len` bytes, and the length of its key.
    #[inline(always)]
    fn chain(&mut self, data: &[u8], at: usize, len: usize) -> (&Chain, usize) {
        let len = len.min(self.longest_key);
        let [three, four, six, eight] = &mut self.chains;
        if len >= 8 {
            eight.reach(data, at, hash::<8>);
            (eight, 8)
        } else if len >= 6 {
            six.reach(data, at, hash::<6>);
            (six, 6)
        } else if len >= 4 {
            four.reach(data, at, hash::<4>);
            (four, 4)
        } else {
            three.reach(data, at, hash::<3>);
            (three, MIN_MATCH)
        }
    }

    /// Builds the chains for matches of `shortest` bytes or more, from `at` to the place returned.
    pub fn prepare(&mut self, data: &[u8], at: usize, shortest: usize) -> usize {
        let lengths = shortest.min(6)..=8;
        lengths.map(|len| self.chain(data, at, len).0.built()).min().unwrap_or(at)
    }

    /// The chain with a key of this many bytes, as far as it is built.
    #[inline(always)]
    pub fn keyed<const KEY: usize>(&self) -> &Chain {
        &self.chains[KEY / 2 - 1]
    }

    /// Spares hashing the longest match at `at`, all of whose strings come again further on.
    pub fn omit(&mut self, data: &[u8], at: usize) {
        let [three, four, six, eight] = &mut self.chains;
        three.omit(data, at, hash::<3>);
        four.omit(data, at, hash::<4>);
        six.omit(data, at, hash::<6>);
        eight.omit(data, at, hash::<8>);
    }

    /// Whether two links of a chain show that nothing within `furthest` matches `len` bytes. In
    /// noise that is the usual case, and a search would find it out by mispredicted branches.
    #[inline(always)]
    pub fn is_hopeless(&mut self, data: &[u8], at: usize, len: usize, furthest: usize) -> bool {
        let (chain, key) = self.chain(data, at, len);
        let (mut distance, mut is_hopeless) = (0, true);
        for _ in 0..2 {
            distance += usize::from(chain.link(at.wrapping_sub(distance)));
            let difference = word(data, at) ^ word(data, at - distance.min(furthest));
            is_hopeless &= (distance > furthest) | (difference << (64 - 8 * key) != 0);
        }
        is_hopeless & (distance + usize::from(chain.link(at.wrapping_sub(distance))) > furthest)
    }

    /// The nearest match of at least `query.shortest` bytes.
    pub fn nearest(&mut self, data: &[u8], query: Query) -> Option<Token> {
        let mut nearest = None;
        self.search(data, Query { enough: query.shortest, ..query }, |token| {
            nearest = Some(token);
            false
        });
        nearest
    }

    /// Hands `visit` ever longer matches, nearest first, for as long as it returns true. Within
    /// an earlier run of the byte at `query.at`, only the longest is reported.
    #[inline]
    pub fn search(&mut self, data: &[u8], query: Query, mut visit: impl FnMut(Token) -> bool) {
        let Query { at, shortest: mut need, enough, mut beyond, furthest } = query;
        let max = MAX_MATCH.min(data.len() - at);
        if need > max {
            return;
        }
        let is_run = word(data, at) as u32 == u32::from(data[at]) * 0x0101_0101 && max >= 4;
        let run = if is_run { 1 + match_len(data, at + 1, 1, max.min(enough) - 1) } else { 0 };
        let mut steps = MAX_STEPS;
        let (mut last_key, mut offset, mut scanned, mut distance) = (0, 0, 0, 0);
        while need <= max {
            let (chain, key) = self.chain(data, at, need);
            if key != last_key {
                (last_key, offset, scanned, distance) = (key, 0, run.saturating_sub(key), 0);
            }
            let mut longest_link = chain.link(at + offset);
            while scanned + key < need {
                scanned += 1;
                let link = chain.link(at + scanned);
                if link > longest_link {
                    (longest_link, offset, distance) = (link, scanned, 0);
                }
            }
            // Comparing up to eight bytes at the end turns nearly every failure away at once.
            let tail = at + need.saturating_sub(8);
            let (wanted, unused_bits) = (word(data, tail), 8 * (8 - need.min(8)));
            let len = loop {
                distance += usize::from(chain.link(at + offset - distance));
                if distance > furthest || steps == 0 {
                    return;
                }
                steps -= 1;
                if need <= run && distance > 1 {
                    // Each step further into an earlier run matches one byte more: take them all.
                    let len = match_len(data, at, distance, run);
                    if len >= key {
                        let most = (run - len).min(furthest - distance);
                        distance += if most > 0 {
                            match_len_back(data, at - distance + 1, 1, most)
                        } else {
                            0
                        };
                    }
                }
                if (word(data, tail - distance) ^ wanted) << unused_bits == 0 && distance > beyond {
                    let len = match_len(data, at, distance, max);
                    if len >= need {
                        break len;
                    }
                }
            };
            if !visit(Token::new(len, distance)) || len >= enough {
                return;
            }
            (need, beyond) = (len + 1, distance);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_agrees_with_trying_every_distance() {
        let mut state = 1u32;
        let mut data = Vec::new();
        while data.len() < 3000 {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let count = if state >> 29 == 0 { state >> 8 & 63 } else { 1 };
            data.resize(data.len() + count as usize, (state >> 20) as u8 % 3);
        }
        let mut searcher = Searcher::default();
        searcher.reset(data.len(), 8);
        for at in 0..data.len() {
            let len = |d: usize| {
                (at..data.len()).take(258).take_while(|&i| data[i] == data[i - d]).count()
            };
            let expected = (1..=at).rev().map(|d| Token::new(len(d), d)).max_by_key(|t| t.len);
            let mut found = None;
            searcher.search(&data, Query::new(at, 3), |token| {
                found = Some(token);
                true
            });
            assert_eq!(found, expected.filter(|token| token.len >= 3), "at {at}");
        }
    }
}
