//! Codes any token as a choice among the matches that the data really has.
//!
//! The candidates are the nearest match of each length. The choices are: literal or match; which
//! candidate; by how much it is cut short; and how many matches as long are passed over. The
//! contexts are what a parser would weigh: the price of each option in bits, and what comes next.

use imgz_entropy::binary::{BitCoder, Counter, NumberModel};
use imgz_entropy::mixing::ContextMixer;

use super::block::{
    FIXED_LENGTHS, MAX_MATCH, MIN_MATCH, SYMBOLS, Token, WINDOW, distance_symbol, length_symbol,
};
use super::search::{Query, Searcher, match_len, match_len_back};
use crate::RecodeError::{self, BadCorrections};

/// A distance beyond this many nearer matches is written out.
const MAX_PASSED: usize = 24;
/// The price of a symbol that the block's code lacks.
const UNUSED_PRICE: i32 = 24;

/// Packs small numbers into one context.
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
    fn find(&mut self, searcher: &mut Searcher, data: &[u8], at: usize, shortest: usize) {
        if self.at != Some(at) {
            self.at = Some(at);
            self.tokens.clear();
            searcher.search(data, Query::new(at, shortest), |token| {
                self.tokens.push(token);
                true
            });
        }
    }

    fn longest(&self) -> Token {
        self.tokens.last().copied().unwrap_or(Token::LITERAL)
    }
}

pub(super) struct ChoiceModel {
    prices: [i32; SYMBOLS],
    here: Candidates,
    next: Candidates,
    after: Candidates,
    /// Where the longest candidate of the last token would have ended.
    passed_end: usize,
    last: Token,
    is_unlisted: [Counter; 2],
    unlisted_len: NumberModel,
    is_match: ContextMixer<6>,
    is_candidate: ContextMixer<6>,
    is_length: ContextMixer<6>,
    is_distance: ContextMixer<4>,
}

impl Default for ChoiceModel {
    fn default() -> Self {
        let mut model = Self {
            prices: [0; SYMBOLS],
            here: Candidates::default(),
            next: Candidates::default(),
            after: Candidates::default(),
            passed_end: 0,
            last: Token::LITERAL,
            is_unlisted: [Counter::new(500, 2); 2],
            unlisted_len: NumberModel::default(),
            is_match: ContextMixer::new(12, 8, 24),
            is_candidate: ContextMixer::new(12, 8, 24),
            is_length: ContextMixer::new(12, 8, 24),
            is_distance: ContextMixer::new(10, 4, 24),
        };
        model.set_prices(&FIXED_LENGTHS);
        model
    }
}

impl ChoiceModel {
    pub fn set_prices(&mut self, lengths: &[u8; SYMBOLS]) {
        self.prices = lengths.map(|len| if len == 0 { UNUSED_PRICE } else { len.into() });
    }

    fn len_price(&self, len: usize) -> i32 {
        let (symbol, extra) = length_symbol(len.clamp(MIN_MATCH, MAX_MATCH));
        self.prices[symbol] + extra as i32
    }

    fn distance_price(&self, distance: usize) -> i32 {
        let (symbol, extra) = distance_symbol(distance.max(1));
        self.prices[symbol] + extra as i32
    }

    fn price(&self, token: Token) -> i32 {
        self.len_price(token.len()) + self.distance_price(token.distance())
    }

    fn literals_price(&self, bytes: &[u8]) -> i32 {
        bytes.iter().take(16).map(|&byte| self.prices[usize::from(byte)]).sum()
    }

    #[allow(clippy::too_many_arguments)]
    pub fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        searcher: &mut Searcher,
        data: &[u8],
        at: usize,
        shortest: usize,
        refused: Option<Token>,
        actual: Token,
    ) -> Result<Token, RecodeError> {
        if self.next.at == Some(at) {
            std::mem::swap(&mut self.here, &mut self.next);
        } else if self.after.at == Some(at) {
            std::mem::swap(&mut self.here, &mut self.after);
        }
        self.here.find(searcher, data, at, shortest);
        let longest = self.here.longest();
        let overlap = self.passed_end.saturating_sub(at);
        let refusal = refused.map_or(0, |token| {
            1 + usize::from(token != Token::LITERAL) + usize::from(token == longest)
        });
        let is_unlisted = actual.len > longest.len || (actual.len > 1 && actual.len() < shortest);
        let counter = &mut self.is_unlisted[usize::from(longest == Token::LITERAL)];
        let token = if counter.code(coder, is_unlisted) {
            let len = self.unlisted_len.code(coder, actual.len.saturating_sub(3).into());
            code_far(coder, data, at, (len as usize).saturating_add(MIN_MATCH), actual)?
        } else if longest == Token::LITERAL {
            Token::LITERAL
        } else {
            self.next.find(searcher, data, at + 1, shortest);
            let next = self.next.longest();
            let gain = (self.here.tokens.iter())
                .map(|&token| self.literals_price(&data[at..at + token.len()]) - self.price(token))
                .max()
                .unwrap_or(0);
            let further = next.len as i32 + 1 - longest.len as i32;
            let dearer =
                self.prices[usize::from(data[at])] + self.price(next) - self.price(longest);
            let (gain, further, dearer) = (signed(gain), signed(further), signed(dearer));
            let was_literal = usize::from(self.last == Token::LITERAL);
            let (len, overlap) = (coarse(longest.len()), coarse(overlap));
            let contexts = [
                context([gain, refusal]),
                context([further, dearer]),
                context([overlap, was_literal, further]),
                context([len, further, refusal]),
                context([gain.min(20), further.min(10), overlap.min(2), was_literal]),
                context([data[at].into(), len.min(8), further.min(4)]),
            ];
            let is_match = actual != Token::LITERAL;
            if refused == Some(Token::LITERAL)
                || self.is_match.code(coder, is_match, contexts, overlap.min(1) + 2 * was_literal)
            {
                self.code_match(coder, searcher, data, at, shortest, refused, actual)?
            } else {
                Token::LITERAL
            }
        };
        self.passed_end = at + longest.len();
        self.last = token;
        Ok(token)
    }

    #[allow(clippy::too_many_arguments)]
    fn code_match<C: BitCoder>(
        &mut self,
        coder: &mut C,
        searcher: &mut Searcher,
        data: &[u8],
        at: usize,
        shortest: usize,
        refused: Option<Token>,
        actual: Token,
    ) -> Result<Token, RecodeError> {
        let longest = self.here.longest();
        let end = at + longest.len();
        self.after.find(searcher, data, end, shortest);
        let following = self.after.longest();
        let back = if following == Token::LITERAL {
            0
        } else {
            match_len_back(data, end, following.distance(), longest.len())
        };
        let total = |model: &Self, len: usize| {
            let cut = longest.len() - len;
            let tail = if following == Token::LITERAL {
                0
            } else {
                model.len_price(following.len() + cut.min(back))
                    + if following.len() + cut.min(back) > MAX_MATCH { 6 } else { 0 }
            };
            model.len_price(len) + tail + model.literals_price(&data[at + len..end - cut.min(back)])
        };
        let tokens = &self.here.tokens;
        let floor = |index: usize| if index == 0 { shortest } else { tokens[index - 1].len() + 1 };
        let best = |model: &Self, index: usize| {
            let token = tokens[index];
            let least = floor(index).max(token.len().saturating_sub(32));
            (least..=token.len()).map(|len| total(model, len)).min().unwrap_or(0)
                + model.distance_price(token.distance())
        };
        let prices: Vec<i32> = (0..tokens.len()).map(|index| best(self, index)).collect();
        let mut index = tokens.len() - 1;
        while index > 0 {
            let (token, shorter) = (tokens[index], tokens[index - 1]);
            let margin = signed(prices[index] - prices[..index].iter().min().unwrap_or(&0));
            let dearer = signed(
                self.distance_price(token.distance()) - self.distance_price(shorter.distance()),
            );
            let longer = coarse(token.len() - shorter.len());
            let rank = (tokens.len() - 1 - index).min(3);
            let covered = usize::from(longest.len() - shorter.len() <= back);
            let is_refused = refused.map_or(0, |refused| 1 + usize::from(refused == token));
            let reach = signed((at + shorter.len()) as i32 - self.passed_end as i32).min(8);
            let contexts = [
                context([margin, covered]),
                context([dearer, longer, covered]),
                context([rank, is_refused, reach]),
                context([margin, longer, rank.min(1)]),
                context([token.distance()]),
                context([coarse(token.len()), longer, coarse(following.len())]),
            ];
            if self.is_candidate.code(coder, actual.len > shorter.len, contexts, rank + 4 * covered)
            {
                break;
            }
            index -= 1;
        }
        let (token, least) = (tokens[index], floor(index));
        let totals: Vec<i32> = (least..=token.len()).map(|len| total(self, len)).collect();
        let mut lowest = totals.clone();
        for i in 1..lowest.len() {
            lowest[i] = lowest[i].min(lowest[i - 1]);
        }
        let run = match_len(data, at, token.distance(), (data.len() - at).min(4 * MAX_MATCH));
        let mut len = token.len();
        while len > least {
            let cut = longest.len() - len;
            let margin = signed(totals[len - least] - lowest[len - least - 1]);
            let step = signed(self.len_price(len) - self.len_price(len - 1));
            let place = if cut < back { 0 } else { 1 + usize::from(cut > back) };
            let is_first = usize::from(len == token.len());
            let is_refused = refused.map_or(0, |refused| 1 + usize::from(refused.len() == len));
            let contexts = [
                context([margin, place, is_first]),
                context([step, place, is_first, is_refused]),
                context([len, is_first]),
                context([coarse(cut), coarse(back), is_first]),
                context([(following.len() + cut).min(259), place]),
                context([
                    margin,
                    step,
                    usize::from(run > MAX_MATCH),
                    usize::from((run - len) % MAX_MATCH == 0),
                    usize::from(following.len == 1),
                ]),
            ];
            if self.is_length.code(coder, actual.len() == len, contexts, is_first + 2 * place) {
                break;
            }
            len -= 1;
        }
        let mut offered = Some(token);
        if len < token.len() && data[at] == data[at + 1] {
            offered = searcher.nearest(data, Query::new(at, len));
        }
        for passed in 0..MAX_PASSED {
            let Some(found) = offered else { break };
            let found = Token::new(len, found.distance());
            let contexts = [
                context([passed, usize::from(refused == Some(found))]),
                context([passed.min(2), self.distance_price(found.distance()) as usize]),
                context([passed.min(1), found.distance()]),
                context([
                    passed.min(2),
                    coarse(len),
                    usize::from(found.distance == self.last.distance),
                ]),
            ];
            if self.is_distance.code(coder, actual == found, contexts, passed) {
                return Ok(found);
            }
            offered =
                searcher.nearest(data, Query { beyond: found.distance(), ..Query::new(at, len) });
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
