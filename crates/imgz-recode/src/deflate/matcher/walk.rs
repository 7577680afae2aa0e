//! The next match of a greedy or lazy encoder, by plain walks along the searcher's chains.
//!
//! In photographs a chain with a long key holds a few links, and the time goes into mispredicted
//! branches. So a walk decides nothing by a branch but its end. One that turns out long gives up,
//! and leaves the position to the searcher.

use std::hint::select_unpredictable as select;

use super::{Matcher, Strategy};
use crate::deflate::block::{MAX_MATCH, MIN_MATCH, Match, Token, WINDOW};
use crate::deflate::chain::{Chain, word};
use crate::deflate::search::match_len;

/// One prediction covers no more literals than this, which bounds the work that a miss wastes.
pub(in crate::deflate) const MAX_LITERALS: usize = 128;
/// An encoder that follows no more links than this ends a walk soon enough by itself.
const SHORT_CHAIN: usize = 256;
/// The links that one walk may follow with such an encoder, and with any other.
const MAX_STEPS: [usize; 2] = [288, 16];

/// What one walk looks for.
#[derive(Clone, Copy)]
struct Goal {
    at: usize,
    shortest: usize,
    /// A match of this length ends the walk.
    enough: usize,
    furthest: usize,
    /// The highest rank that the encoder comes to.
    chain: usize,
}

impl Matcher {
    /// The first match expected from `at` on and before `stop`, or else a literal at `stop`.
    #[inline]
    pub fn next_match(&mut self, data: &[u8], at: usize, stop: usize) -> Match {
        let walks = matches!(self.settings.strategy, Strategy::Greedy | Strategy::Lazy)
            && self.settings.chains > 0
            && at > 0
            && stop + MAX_MATCH < data.len();
        let (at, token) = if walks {
            self.prepare(data, at);
            match (self.settings.shortest, self.settings.chains) {
                (_, 1) => self.walk_to_match::<3, 4>(data, at, stop),
                (..6, 2) => self.walk_to_match::<3, 6>(data, at, stop),
                (_, 2) => self.walk_to_match::<6, 6>(data, at, stop),
                (..6, _) => self.walk_to_match::<3, 8>(data, at, stop),
                _ => self.walk_to_match::<6, 8>(data, at, stop),
            }
        } else {
            let mut tokens = (at..stop).map(|at| (at, self.predict(data, at)));
            tokens.find(|&(_, token)| token != Token::LITERAL).unwrap_or((stop, Token::LITERAL))
        };
        Match { at: at as u32, token }
    }

    /// Builds the tables for every position of one prediction.
    #[inline]
    fn prepare(&mut self, data: &[u8], at: usize) {
        if at + MAX_LITERALS >= self.prepared {
            self.prepared = self.searcher.prepare(data, at, self.settings.shortest.into());
            if self.effort.chain < WINDOW {
                self.ranks.prepare(data, self.prepared, self.settings.hash());
            }
        }
    }

    /// Uses the chains whose keys have from `LOW` to `HIGH` bytes.
    #[inline(never)]
    fn walk_to_match<const LOW: usize, const HIGH: usize>(
        &mut self,
        data: &[u8],
        mut at: usize,
        stop: usize,
    ) -> (usize, Token) {
        let (shortest, effort) = (usize::from(self.settings.shortest), self.effort);
        let lazy = if self.settings.strategy == Strategy::Lazy { effort.lazy } else { 0 };
        let mut here = match self.deferred {
            Some((place, token)) if place == at => token,
            _ => Token::LITERAL,
        };
        while here == Token::LITERAL {
            if LOW == 6 {
                at = skip_hopeless::<LOW>(self.searcher.keyed::<LOW>(), data, at, stop);
            }
            if at == stop {
                return (stop, Token::LITERAL);
            }
            here = self.walk_longest::<LOW, HIGH>(data, at, shortest, effort.chain);
            at += usize::from(here == Token::LITERAL);
        }
        while here.len() < lazy {
            let chain = effort.chain >> select(here.len() >= effort.good, 2, 0);
            let next = self.walk_longest::<LOW, HIGH>(data, at + 1, here.len() + 1, chain);
            if next == Token::LITERAL {
                break;
            }
            (at, here) = (at + 1, next);
            if at == stop {
                self.deferred = Some((at, here));
                return (stop, Token::LITERAL);
            }
        }
        (at, here)
    }

    /// What an encoder finds in the first `chain` links of its own chain.
    #[inline(always)]
    fn walk_longest<const LOW: usize, const HIGH: usize>(
        &mut self,
        data: &[u8],
        at: usize,
        shortest: usize,
        chain: usize,
    ) -> Token {
        let (furthest, near) = (self.furthest.min(at) - 1, 1 << self.settings.near_bits);
        let goal = Goal { at, shortest, enough: self.effort.nice, furthest, chain };
        // The searcher crosses an earlier run in one step, where a walk takes one for each byte.
        let start = word(data, at);
        let is_run = HIGH == 8 && start == start.rotate_left(8) && word(data, at + 8) == start;
        let mut best = if is_run { None } else { self.walk::<HIGH>(data, goal) };
        if HIGH == 8 && shortest < 8 && best == Some(Token::LITERAL) {
            best = self.walk::<6>(data, Goal { enough: 7, ..goal });
        }
        if LOW < 6 && HIGH >= 6 && shortest < 6 && best == Some(Token::LITERAL) {
            best = self.walk::<4>(data, Goal { enough: 5, ..goal });
        }
        if LOW == 3 && shortest == 3 && best == Some(Token::LITERAL) {
            best = self.walk::<3>(data, Goal { enough: 3, furthest: furthest.min(near), ..goal });
        }
        match best {
            Some(best) => {
                let is_too_far = LOW == 3 && (best.len() == MIN_MATCH) & (best.distance() > near);
                select(is_too_far, Token::LITERAL, best)
            }
            None => self.search(data, at, shortest, chain),
        }
    }

    /// The nearest of the longest matches on one chain, or nothing if the walk gives up.
    #[inline(always)]
    fn walk<const KEY: usize>(&self, data: &[u8], goal: Goal) -> Option<Token> {
        let Goal { at, shortest, enough, furthest, chain } = goal;
        let links = self.searcher.keyed::<KEY>();
        let wanted = [word(data, at), word(data, at + 8)];
        // Ranks compare only between positions that the encoder hashes alike.
        let is_ranked = self.effort.chain < WINDOW && (KEY > 3 || self.settings.memory > 0);
        let chain = if is_ranked { chain } else { usize::MAX };
        let (mut best_len, mut best_distance) = (shortest.max(KEY) - 1, 0);
        let mut distance = usize::from(links.link(at));
        if distance > furthest {
            return Some(Token::LITERAL);
        }
        for _ in 0..MAX_STEPS[usize::from(self.effort.chain > SHORT_CHAIN)] {
            let from = at - distance;
            let (first, second) = (wanted[0] ^ word(data, from), wanted[1] ^ word(data, from + 8));
            let bits = (u128::from(second) << 64 | u128::from(first)).trailing_zeros();
            let mut len = bits as usize / 8;
            let is_unseen = (len >= KEY) & (self.ranks.difference(at, from) > chain);
            if len == 16 && !is_unseen {
                len += match_len(data, at + 16, distance, MAX_MATCH - 16);
            }
            let is_better = (len > best_len) & !is_unseen;
            best_len = select(is_better, len, best_len);
            best_distance = select(is_better, distance, best_distance);
            distance += usize::from(links.link(from));
            if is_unseen | is_better & (len >= enough) | (distance > furthest) {
                return Some(token(best_len, best_distance));
            }
        }
        None
    }
}

#[inline(always)]
fn token(len: usize, distance: usize) -> Token {
    Token::new(select(distance == 0, 1, len), distance)
}

/// Passes the positions whose chain has no more than two links, neither of them a match.
#[inline(always)]
fn skip_hopeless<const KEY: usize>(
    links: &Chain,
    data: &[u8],
    mut at: usize,
    stop: usize,
) -> usize {
    while at < stop {
        let (wanted, furthest) = (word(data, at), at.min(WINDOW));
        let (mut distance, mut is_hopeless) = (0, true);
        for _ in 0..2 {
            distance += usize::from(links.link(at.wrapping_sub(distance)));
            let difference = wanted ^ word(data, at - distance.min(furthest));
            is_hopeless &= difference << (64 - 8 * KEY) != 0;
        }
        distance += usize::from(links.link(at.wrapping_sub(distance)));
        if !(is_hopeless & (distance > furthest)) {
            break;
        }
        at += 1;
    }
    at
}
