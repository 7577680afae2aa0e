//! The model's one way to the matches in the data, with a tape that spares searching twice.
//!
//! Finding corrections records every answer. Proving them runs the real decoder, which must ask
//! the same questions, and gets the answers from the tape.

use super::block::{Match, Token};
use super::matcher::{Matcher, Settings};
use super::search::Query;

/// A longer tape is dropped, and the proof then searches for itself. This is 32 MiB.
const MAX_TAPE: usize = 16 << 20;

#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum Mode {
    #[default]
    Search,
    Record,
    Replay,
}

#[derive(Default)]
pub(super) struct Finder {
    pub matcher: Matcher,
    mode: Mode,
    tape: Vec<u16>,
    played: usize,
    /// Digests of the questions asked in this pass and in the recorded one.
    asked: u64,
    recorded: u64,
}

impl Finder {
    /// Records the answers from here on.
    pub fn record(&mut self) {
        self.tape.clear();
        (self.mode, self.asked) = (Mode::Record, 0);
    }

    /// Gives the recorded answers again, if the tape holds them all.
    pub fn replay(&mut self) {
        if self.mode == Mode::Record {
            (self.mode, self.played) = (Mode::Replay, 0);
            self.recorded = std::mem::take(&mut self.asked);
        }
    }

    /// Goes back to searching. Returns false if a replay was asked other questions than recorded.
    pub fn stop(&mut self) -> bool {
        std::mem::take(&mut self.mode) != Mode::Replay || self.asked == self.recorded
    }

    /// Starts over on data of `len` bytes.
    pub fn reset(&mut self, settings: Settings, len: usize) {
        self.matcher.reset(settings, 0, len);
    }

    /// As [`Matcher::next_match`].
    #[inline]
    pub fn next_match(&mut self, data: &[u8], at: usize, stop: usize) -> Match {
        if self.is_replayed([at, stop]) {
            return Match { at: at as u32 + u32::from(self.play()), token: self.play_token() };
        }
        let found = self.matcher.next_match(data, at, stop);
        self.keep(&[(found.at - at as u32) as u16, found.token.len, found.token.distance]);
        found
    }

    /// As [`Matcher::follow`].
    #[inline]
    pub fn follow(&mut self, data: &[u8], at: usize, token: Token) {
        if !self.is_replayed([at, token.len()]) {
            self.matcher.follow(data, at, token);
        }
    }

    /// Replaces `tokens` with the nearest match of each length from `shortest` on.
    #[inline]
    pub fn candidates(&mut self, data: &[u8], at: usize, shortest: usize, tokens: &mut Vec<Token>) {
        tokens.clear();
        if self.is_replayed([at, shortest]) {
            tokens.extend((0..self.play()).map(|_| self.play_token()));
            return;
        }
        self.matcher.searcher.search(data, Query::new(at, shortest), |token| {
            tokens.push(token);
            true
        });
        self.keep(&[tokens.len() as u16]);
        tokens.iter().for_each(|token| self.keep(&[token.len, token.distance]));
    }

    /// The distance of the nearest match of `len` bytes that lies further back than `beyond`.
    pub fn nearest(&mut self, data: &[u8], at: usize, len: usize, beyond: usize) -> Option<usize> {
        let distance = if self.is_replayed([at, len << 16 | beyond]) {
            self.play()
        } else {
            let found =
                self.matcher.searcher.nearest(data, Query { beyond, ..Query::new(at, len) });
            let distance = found.map_or(0, |token| token.distance);
            self.keep(&[distance]);
            distance
        };
        (distance > 0).then_some(distance.into())
    }

    /// As [`Searcher::omit`](super::search::Searcher::omit).
    pub fn omit(&mut self, data: &[u8], at: usize) {
        if !self.is_replayed([at, 0]) {
            self.matcher.searcher.omit(data, at);
        }
    }

    /// Notes a question.
    #[inline]
    fn is_replayed(&mut self, [at, detail]: [usize; 2]) -> bool {
        let question = (at as u64) << 32 | detail as u64;
        self.asked = (self.asked.rotate_left(23) ^ question).wrapping_mul(0x9e37_79b1_85eb_ca87);
        self.mode == Mode::Replay
    }

    #[inline]
    fn keep(&mut self, answer: &[u16]) {
        if self.mode == Mode::Record {
            if self.tape.len() + answer.len() <= MAX_TAPE {
                self.tape.extend_from_slice(answer);
            } else {
                self.mode = Mode::Search;
            }
        }
    }

    #[inline]
    fn play(&mut self) -> u16 {
        self.played += 1;
        self.tape.get(self.played - 1).copied().unwrap_or(0)
    }

    #[inline]
    fn play_token(&mut self) -> Token {
        Token { len: self.play().max(1), distance: self.play() }
    }
}
