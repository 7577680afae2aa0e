//! The model of a zlib-like encoder: which token it would write next.

mod walk;

use imgz_entropy::binary::BitCoder;

pub(super) use self::walk::MAX_LITERALS;
use super::block::{MAX_MATCH, MIN_MATCH, Token, WINDOW};
use super::chain::{Chain, Ranks};
use super::search::{KEYS, Query, Searcher, match_len};
use crate::RecodeError;

/// zlib keeps this much of its window for the bytes ahead.
const LOOKAHEAD: usize = MAX_MATCH + MIN_MATCH + 1;

/// How an encoder chooses its tokens.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Strategy {
    /// No matches.
    Literals,
    /// Only repeats of the byte before.
    Runs,
    /// The first match found, with long matches left out of the hash table: zlib's levels 1 to 3.
    Fast,
    /// The longest match.
    Greedy,
    /// The longest match, unless the next position has a longer one: zlib's levels 4 to 9.
    Lazy,
    /// No rule that is cheap to follow, as with optimal parsers. Nothing is predicted outright.
    Free,
}

const STRATEGIES: [Strategy; 6] = {
    use Strategy::*;
    [Literals, Runs, Fast, Greedy, Lazy, Free]
};

/// How hard an encoder searches.
#[derive(Clone, Copy)]
struct Effort {
    /// After a match this long, the next search takes a quarter of the chain.
    good: usize,
    /// A match this long is taken at once. Fast encoders hash no match that is longer.
    lazy: usize,
    /// A match this long ends a search.
    nice: usize,
    chain: usize,
}

/// Rows 1 to 9 are zlib's levels. Row 0 is zlib-ng's level 1, and row 10 has no limit.
/// Rows 11 to 15 have the
/// search depths and nice lengths of libdeflate's levels 2, 3, 5, 6 and 7.
const EFFORTS: [(usize, usize, usize, usize); 16] = [
    (258, 0, 258, 1),
    (4, 4, 8, 4),
    (4, 5, 16, 8),
    (4, 6, 32, 32),
    (4, 4, 16, 16),
    (8, 16, 32, 32),
    (8, 16, 128, 128),
    (8, 32, 128, 256),
    (32, 128, 258, 1024),
    (32, 258, 258, 4096),
    (258, 258, 258, WINDOW),
    (258, 10, 10, 6),
    (258, 14, 14, 12),
    (258, 30, 30, 16),
    (258, 65, 65, 35),
    (258, 130, 130, 100),
];

/// The settings of the modelled encoder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Settings {
    pub strategy: Strategy,
    /// A row of `EFFORTS`.
    pub effort: u8,
    /// The shortest match taken, from 3 to 10. zlib's filtered strategy has 6.
    pub shortest: u8,
    /// zlib's memory level from 1 to 9, which sizes its hash of three bytes; or 0 for a hash of
    /// four bytes, as in zlib-ng and libdeflate.
    pub memory: u8,
    /// From 8 to 15.
    pub window_bits: u8,
    /// A match of three bytes from further back than 2 to this power is dropped. zlib has 12;
    /// OptiPNG's copy of it has no such limit.
    pub near_bits: u8,
    /// The longest of `KEYS` that our own search uses.
    pub chains: u8,
}

impl Settings {
    /// zlib's defaults.
    pub const USUAL: Self = Self {
        strategy: Strategy::Lazy,
        effort: 6,
        shortest: 3,
        memory: 8,
        window_bits: 15,
        near_bits: 12,
        chains: 3,
    };

    pub fn code(self, coder: &mut impl BitCoder) -> Result<Self, RecodeError> {
        let mut field = |value: u8, usual: u8, least: u8, bits: u32| {
            if coder.code(value == usual, 48_000) {
                usual
            } else {
                least + coder.code_raw((value - least).into(), bits) as u8
            }
        };
        let strategy = field(self.strategy as u8, Strategy::Lazy as u8, 0, 3);
        let settings = Self {
            strategy: *STRATEGIES.get(usize::from(strategy)).ok_or(RecodeError::BadCorrections)?,
            effort: field(self.effort, 6, 0, 4),
            shortest: field(self.shortest, 3, 3, 3),
            memory: field(self.memory, 8, 0, 4),
            window_bits: field(self.window_bits, 15, 8, 3),
            near_bits: field(self.near_bits, 12, 0, 4),
            chains: field(self.chains, 3, 0, 2),
        };
        if settings.memory > 9 { Err(RecodeError::BadCorrections) } else { Ok(settings) }
    }

    fn effort(self) -> Effort {
        let (good, lazy, nice, chain) = EFFORTS[usize::from(self.effort)];
        Effort { good, lazy, nice, chain }
    }

    /// The encoder's own hash of the bytes at a position.
    #[inline]
    fn hash(self) -> impl Fn(u64) -> u16 + Copy {
        let bits = u32::from(self.memory) + 7;
        let shift = bits.div_ceil(3);
        move |word| {
            let word = word as u32;
            if bits == 7 {
                return (word.wrapping_mul(0x9e37_79b1) >> 16) as u16;
            }
            let rolled =
                (word & 0xff) << (2 * shift) ^ (word >> 8 & 0xff) << shift ^ word >> 16 & 0xff;
            (rolled & ((1 << bits) - 1)) as u16
        }
    }
}

pub(super) struct Matcher {
    pub searcher: Searcher,
    settings: Settings,
    effort: Effort,
    furthest: usize,
    ranks: Ranks,
    /// The fast strategy's chain, which lacks the insides of long matches.
    sparse: Chain,
    /// The match that made the position before it a literal.
    deferred: Option<(usize, Token)>,
    /// Walks find the positions before this one in their tables.
    prepared: usize,
}

impl Default for Matcher {
    fn default() -> Self {
        Self {
            searcher: Searcher::default(),
            settings: Settings::USUAL,
            effort: Settings::USUAL.effort(),
            furthest: 0,
            ranks: Ranks::default(),
            sparse: Chain::default(),
            deferred: None,
            prepared: 0,
        }
    }
}

impl Matcher {
    /// Starts over, at position `at` of data of `len` bytes.
    pub fn reset(&mut self, settings: Settings, at: usize, len: usize) {
        self.settings = settings;
        self.effort = settings.effort();
        self.furthest = (1 << settings.window_bits.max(9)) - LOOKAHEAD;
        self.searcher.reset(len, KEYS[usize::from(settings.chains)]);
        self.ranks.reset();
        self.sparse.reset(len);
        self.sparse.skip_to(at);
        self.deferred = None;
        self.prepared = 0;
    }

    /// The token expected at `at`.
    #[inline]
    pub fn predict(&mut self, data: &[u8], at: usize) -> Token {
        let shortest = usize::from(self.settings.shortest);
        match self.settings.strategy {
            Strategy::Literals | Strategy::Free => Token::LITERAL,
            Strategy::Runs => {
                let max = if at == 0 { 0 } else { MAX_MATCH.min(data.len() - at) };
                let len = match_len(data, at, 1, max);
                if len >= shortest { Token::new(len, 1) } else { Token::LITERAL }
            }
            Strategy::Fast => self.walk_sparse(data, at),
            Strategy::Greedy => self.longest(data, at, shortest, self.effort.chain),
            Strategy::Lazy => {
                let here = match self.deferred {
                    Some((place, token)) if place == at => token,
                    _ => self.longest(data, at, shortest, self.effort.chain),
                };
                if here == Token::LITERAL || here.len() >= self.effort.lazy {
                    return here;
                }
                let chain = self.effort.chain >> if here.len() >= self.effort.good { 2 } else { 0 };
                let next = self.longest(data, at + 1, here.len() + 1, chain);
                if next == Token::LITERAL {
                    return here;
                }
                self.deferred = Some((at + 1, next));
                Token::LITERAL
            }
        }
    }

    /// Learns of a match that was written at `at`.
    #[inline]
    pub fn follow(&mut self, data: &[u8], at: usize, token: Token) {
        if self.settings.strategy == Strategy::Fast && token.len() > self.effort.lazy {
            self.sparse.build_to(data, at + 1, self.settings.hash());
            // zlib-ng's fast level also hashes the last byte of a long match.
            let keeps_last = self.settings.memory == 0 && self.effort.lazy > 0;
            self.sparse.skip_to(at + token.len() - usize::from(keeps_last));
        }
    }

    #[inline(always)]
    fn longest(&mut self, data: &[u8], at: usize, shortest: usize, chain: usize) -> Token {
        match self.searcher.is_hopeless(data, at, shortest, self.furthest.min(at)) {
            true => Token::LITERAL,
            false => self.search(data, at, shortest, chain),
        }
    }

    /// What an encoder finds in the first `chain` links of its own chain. That is the nearest
    /// longest match among those of low enough rank, which the searcher finds sooner.
    #[inline]
    fn search(&mut self, data: &[u8], at: usize, shortest: usize, chain: usize) -> Token {
        let (hash, limit, ranks) = (self.settings.hash(), self.furthest, &mut self.ranks);
        // Ranks compare only between positions that the encoder hashes alike.
        let hashed = if self.settings.memory > 0 { MIN_MATCH } else { 4 };
        // zlib marks the end of a chain with position zero, so it never finds that one.
        let furthest = limit.min(at.saturating_sub(1));
        let (least, near) = (shortest, 1 << self.settings.near_bits);
        let mut best = Token::LITERAL;
        let mut consider = |token: Token| {
            let distance = token.distance();
            // Only the first link may reach the very end of the window.
            let chain = if distance == limit { 1 } else { chain };
            let is_ranked = distance > chain && token.len() >= hashed;
            let rank = if is_ranked { ranks.rank(data, at, distance, hash) } else { 0 };
            if rank <= chain {
                best = token;
            } else if let Some(nearer) = distance.checked_sub(rank - chain).filter(|&d| d > 0) {
                // The encoder may have given up inside the run that this match starts in.
                let len = match_len(data, at, nearer, token.len());
                if len > best.len()
                    && len >= shortest.max(hashed)
                    && ranks.rank(data, at, nearer, hash) == chain
                {
                    best = Token::new(len, nearer);
                }
            }
            (rank <= chain, best != Token::LITERAL)
        };
        // Long matches first: their chains are short, and most searches need no other.
        let mut enough = self.effort.nice;
        for &key in KEYS[..=usize::from(self.settings.chains).min(2)].iter().rev() {
            let shortest = shortest.max(key);
            let furthest = if enough == MIN_MATCH { furthest.min(near) } else { furthest };
            let query = Query { at, shortest, enough: enough.max(shortest), beyond: 0, furthest };
            let mut is_found = false;
            self.searcher.search(data, query, |token| {
                let goes_on;
                (goes_on, is_found) = consider(token);
                goes_on
            });
            if is_found || least >= key {
                break;
            }
            enough = key - 1;
        }
        if best.len() == MIN_MATCH && best.distance() > near { Token::LITERAL } else { best }
    }

    fn walk_sparse(&mut self, data: &[u8], at: usize) -> Token {
        self.sparse.build_to(data, at + 1, self.settings.hash());
        let max = MAX_MATCH.min(data.len() - at);
        let (mut best, mut need) = (Token::LITERAL, usize::from(self.settings.shortest));
        let mut distance = 0;
        for step in 0..self.effort.chain.min(128) {
            distance += usize::from(self.sparse.link(at - distance));
            if need > max || distance >= at || distance + usize::from(step > 0) > self.furthest {
                break;
            }
            let len = match_len(data, at, distance, max);
            if len >= need {
                (best, need) = (Token::new(len, distance), len + 1);
                if len >= self.effort.nice {
                    break;
                }
            }
        }
        best
    }
}
