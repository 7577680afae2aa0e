//! Codes any token as a choice among the matches that the data really has.
//!
//! The candidates are the nearest match of each length. The choices are: literal or match; which
//! candidate; by how much it is cut short; and how many matches as long are passed over. The
//! contexts are what a parser would weigh: the price of each option in bits, and what comes next.

use imgz_entropy::binary::{BitCoder, Counter, NumberModel};
use imgz_entropy::mixing::ContextMixer;

use super::block::{MAX_MATCH, MIN_MATCH, Token, WINDOW};
use super::finder::Finder;
use super::prices::Prices;
use super::search::{match_len, match_len_back};
use crate::RecodeError::{self, BadCorrections};

/// A distance beyond this many nearer matches is written out.
const MAX_PASSED: usize = 24;
/// Long repeats with a period up to this, a few pixels, are left out of the hash chains.
const PERIOD: usize = 16;

/// Hashes small numbers into one context.
fn context<const N: usize>(parts: [usize; N]) -> usize {
    let hash = parts.iter().fold(0u32, |hash, &part| {
        (hash + 1).wrapping_add(part as u32).wrapping_mul(0x2c9277b5) >> 1
    });
    (hash.wrapping_mul(0x9e37_79b1) >> 16) as usize
}

/// Small numbers as they are, and larger ones by octave.
fn coarse(value: usize) -> usize {
    if value < 8 { value } else { 5 + value.ilog2() as usize }
}

fn signed(value: i32) -> usize {
    coarse(value.unsigned_abs() as usize) * 2 + usize::from(value < 0)
}

/// The candidates at one position.
#[derive(Default)]
struct Candidates {
    at: Option<usize>,
    tokens: Vec<Token>,
}

impl Candidates {
    fn find(&mut self, finder: &mut Finder, data: &[u8], at: usize, shortest: usize) {
        if self.at != Some(at) {
            self.at = Some(at);
            finder.candidates(data, at, shortest, &mut self.tokens);
        }
    }

    fn longest(&self) -> Token {
        self.tokens.last().copied().unwrap_or(Token::LITERAL)
    }
}

/// The token to be coded, and what is known of it.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub data: &'a [u8],
    pub at: usize,
    /// Shorter matches are not listed as candidates.
    pub shortest: usize,
    /// The token that was predicted, and that it is not.
    pub refused: Option<Token>,
    /// Only an encoder knows this.
    pub actual: Token,
}

/// What follows the longest candidate.
#[derive(Clone, Copy)]
struct Sequel {
    /// The length of the longest match there, and how much earlier that match could start.
    len: usize,
    back: usize,
}

pub(super) struct ChoiceModel {
    pub prices: Prices,
    here: Candidates,
    next: Candidates,
    after: Candidates,
    /// For each length, the price of a match that long and of what must then follow it.
    totals: [i32; MAX_MATCH + 1],
    /// For each candidate, its lowest total.
    offers: Vec<i32>,
    /// Where the longest candidate of the last token would have ended.
    passed_end: usize,
    last: Token,
    is_again: [[Counter; 2]; 16],
    is_unlisted: [Counter; 2],
    unlisted_len: NumberModel,
    is_match: ContextMixer<6>,
    is_candidate: ContextMixer<6>,
    is_length: ContextMixer<6>,
    is_distance: ContextMixer<4>,
}

impl Default for ChoiceModel {
    fn default() -> Self {
        Self {
            prices: Prices::default(),
            here: Candidates::default(),
            next: Candidates::default(),
            after: Candidates::default(),
            totals: [0; _],
            offers: Vec::new(),
            passed_end: 0,
            last: Token::LITERAL,
            is_again: Default::default(),
            is_unlisted: [Counter::new(500, 2); 2],
            unlisted_len: NumberModel::default(),
            is_match: ContextMixer::new(12, 4, 24),
            is_candidate: ContextMixer::new(12, 8, 24),
            is_length: ContextMixer::new(12, 6, 24),
            is_distance: ContextMixer::new(10, 4, 24),
        }
    }
}

impl ChoiceModel {
    pub fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        finder: &mut Finder,
        place: Place<'_>,
    ) -> Result<Token, RecodeError> {
        let Place { data, at, shortest, actual, .. } = place;
        if self.code_again(coder, finder, place) {
            self.passed_end = at + MAX_MATCH;
            return Ok(self.last);
        }
        if self.next.at == Some(at) {
            std::mem::swap(&mut self.here, &mut self.next);
        } else if self.after.at == Some(at) {
            std::mem::swap(&mut self.here, &mut self.after);
        }
        self.here.find(finder, data, at, shortest);
        let longest = self.here.longest();
        let is_unlisted = actual.len > longest.len || (2..shortest).contains(&actual.len());
        let counter = &mut self.is_unlisted[usize::from(longest == Token::LITERAL)];
        self.last = if counter.code(coder, is_unlisted) {
            let len = self.unlisted_len.code(coder, actual.len.saturating_sub(3).into());
            code_far(coder, data, at, (len as usize).saturating_add(MIN_MATCH), actual)?
        } else if longest != Token::LITERAL && self.code_is_match(coder, finder, place) {
            let sequel = self.look_ahead(finder, place);
            let index = self.code_candidate(coder, place, sequel);
            let len = self.code_length(coder, place, sequel, index);
            self.code_distance(coder, finder, place, self.here.tokens[index], len)?
        } else {
            Token::LITERAL
        };
        self.passed_end = at + longest.len();
        Ok(self.last)
    }

    /// Inside a long repeat, asks whether the token is the last one again, which needs no search.
    fn code_again<C: BitCoder>(
        &mut self,
        coder: &mut C,
        finder: &mut Finder,
        place: Place<'_>,
    ) -> bool {
        let Place { data, at, refused, actual, .. } = place;
        if refused.is_some() || self.last.len() < MAX_MATCH {
            return false;
        }
        let distance = self.last.distance();
        let len = match_len(data, at, distance, (2 * MAX_MATCH + PERIOD).min(data.len() - at));
        let counter =
            &mut self.is_again[distance.ilog2() as usize][usize::from(len >= 2 * MAX_MATCH)];
        let is_again = len >= MAX_MATCH && counter.code(coder, actual == self.last);
        if is_again && len >= 2 * MAX_MATCH + distance {
            finder.omit(data, at);
        }
        is_again
    }

    fn code_is_match<C: BitCoder>(
        &mut self,
        coder: &mut C,
        finder: &mut Finder,
        Place { data, at, shortest, refused, actual }: Place<'_>,
    ) -> bool {
        if refused == Some(Token::LITERAL) {
            return true;
        }
        self.next.find(finder, data, at + 1, shortest);
        let (prices, longest, next) = (&self.prices, self.here.longest(), self.next.longest());
        let gain =
            |token: Token| prices.literals(&data[at..][..token.len()]) - prices.of_match(token);
        let gain = signed(gain(longest).max(gain(self.here.tokens[0])));
        let further = signed(i32::from(next.len) + 1 - i32::from(longest.len));
        let dearer =
            prices.literals(&data[at..=at]) + prices.of_match(next) - prices.of_match(longest);
        let refusal = refused.map_or(0, |token| 1 + usize::from(token == longest));
        let was_literal = usize::from(self.last == Token::LITERAL);
        let (len, overlap) = (coarse(longest.len()), coarse(self.passed_end.saturating_sub(at)));
        let contexts = [
            context([gain, refusal]),
            context([further, signed(dearer)]),
            context([overlap, was_literal, further]),
            context([len, further, refusal]),
            context([gain.min(20), further.min(10), overlap.min(2), was_literal]),
            context([data[at].into(), len.min(8), further.min(4)]),
        ];
        let mixer = overlap.min(1) + 2 * was_literal;
        self.is_match.code(coder, actual != Token::LITERAL, contexts, mixer)
    }

    /// Finds what follows the longest candidate, and prices every length with that in view.
    fn look_ahead(&mut self, finder: &mut Finder, place: Place<'_>) -> Sequel {
        let span = &place.data[place.at..][..self.here.longest().len()];
        let end = place.at + span.len();
        self.after.find(finder, place.data, end, place.shortest);
        let following = self.after.longest();
        let most = if following == Token::LITERAL { 0 } else { span.len() };
        let back = match_len_back(place.data, end, following.distance(), most);
        self.prices.fill_totals(span, following.len(), back, &mut self.totals);
        Sequel { len: following.len(), back }
    }

    /// Codes the first candidate that is long enough, asking from the longest down.
    fn code_candidate<C: BitCoder>(
        &mut self,
        coder: &mut C,
        place: Place<'_>,
        sequel: Sequel,
    ) -> usize {
        let (tokens, prices) = (&self.here.tokens, &self.prices);
        let mut least = place.shortest;
        self.offers.clear();
        for token in tokens {
            let lowest = self.totals[least..=token.len()].iter().copied().fold(i32::MAX, i32::min);
            self.offers.push(lowest + prices.distance(token.distance()));
            least = token.len() + 1;
        }
        for (rank, index) in (1..tokens.len()).rev().enumerate() {
            let (token, shorter) = (tokens[index], tokens[index - 1]);
            let rival = self.offers[..index].iter().copied().fold(i32::MAX, i32::min);
            let margin = signed(self.offers[index] - rival);
            let dearer = prices.distance(token.distance()) - prices.distance(shorter.distance());
            let (longer, rank) = (coarse(token.len() - shorter.len()), rank.min(3));
            let covered = usize::from(self.here.longest().len() - shorter.len() <= sequel.back);
            let refusal = place.refused.map_or(0, |refused| 1 + usize::from(refused == token));
            let reach = (place.at + shorter.len()).saturating_sub(self.passed_end).min(4);
            let contexts = [
                context([margin, covered]),
                context([signed(dearer), longer, covered]),
                context([rank, refusal, reach]),
                context([margin, longer, rank.min(1)]),
                context([token.distance()]),
                context([coarse(token.len()), longer, coarse(sequel.len)]),
            ];
            let is_it = place.actual.len > shorter.len;
            if self.is_candidate.code(coder, is_it, contexts, rank + 4 * covered) {
                return index;
            }
        }
        0
    }

    /// Codes the length, asking from the candidate's own down to that of the candidate before.
    fn code_length<C: BitCoder>(
        &mut self,
        coder: &mut C,
        Place { data, at, shortest, refused, actual }: Place<'_>,
        sequel: Sequel,
        index: usize,
    ) -> usize {
        let token = self.here.tokens[index];
        let least = self.here.tokens[..index].last().map_or(shortest, |shorter| shorter.len() + 1);
        let repeat = match_len(data, at, token.distance(), (data.len() - at).min(4 * MAX_MATCH));
        // The cheapest length below the one being asked about.
        let mut rival = usize::MAX;
        for len in (least + 1..=token.len()).rev() {
            if rival >= len {
                rival = (least..len).min_by_key(|&len| self.totals[len]).unwrap_or(least);
            }
            let margin = signed(self.totals[len] - self.totals[rival]);
            let step = signed(self.prices.len(len) - self.prices.len(len - 1));
            let cut = self.here.longest().len() - len;
            let side = usize::from(cut >= sequel.back) + usize::from(cut > sequel.back);
            let is_whole = usize::from(len == token.len());
            let refusal = refused.map_or(0, |refused| 1 + usize::from(refused.len() == len));
            let tiling = usize::from(repeat > MAX_MATCH)
                + 2 * usize::from((repeat - len).is_multiple_of(MAX_MATCH));
            let contexts = [
                context([margin, side, is_whole]),
                context([step, side, is_whole, refusal]),
                context([len, is_whole]),
                context([coarse(cut), coarse(sequel.back), is_whole]),
                context([(sequel.len + cut).min(MAX_MATCH + 1), side]),
                context([margin, step, tiling, usize::from(sequel.len == 1)]),
            ];
            if self.is_length.code(coder, actual.len() == len, contexts, is_whole + 2 * side) {
                return len;
            }
        }
        least
    }

    /// Codes the distance, asking about the matches of this length from the nearest on.
    fn code_distance<C: BitCoder>(
        &mut self,
        coder: &mut C,
        finder: &mut Finder,
        Place { data, at, refused, actual, .. }: Place<'_>,
        candidate: Token,
        len: usize,
    ) -> Result<Token, RecodeError> {
        // A candidate stands for a whole run, in which a shorter match has a nearer place.
        let may_be_nearer = len < candidate.len() && data[at] == data[at + 1];
        let mut offered = if may_be_nearer {
            finder.nearest(data, at, len, 0)
        } else {
            Some(candidate.distance())
        };
        for passed in 0..MAX_PASSED {
            let Some(distance) = offered else { break };
            let token = Token::new(len, distance);
            let contexts = [
                context([passed, usize::from(refused == Some(token))]),
                context([passed.min(2), self.prices.distance(distance) as usize]),
                context([passed.min(1), distance]),
                context([
                    passed.min(2),
                    coarse(len),
                    usize::from(distance == self.last.distance()),
                ]),
            ];
            if self.is_distance.code(coder, actual == token, contexts, passed) {
                return Ok(token);
            }
            offered = finder.nearest(data, at, len, distance);
        }
        code_far(coder, data, at, len, actual)
    }
}

/// Writes out the distance of a match of `len` bytes.
fn code_far<C: BitCoder>(
    coder: &mut C,
    data: &[u8],
    at: usize,
    len: usize,
    actual: Token,
) -> Result<Token, RecodeError> {
    let bits = at.min(WINDOW).next_power_of_two().ilog2();
    let distance = coder.code_raw(actual.distance.saturating_sub(1).into(), bits) as usize + 1;
    let fits = distance <= at && len <= MAX_MATCH.min(data.len() - at);
    if fits && match_len(data, at, distance, len) == len {
        Ok(Token::new(len, distance))
    } else {
        Err(BadCorrections)
    }
}
