//! Codes blocks: their kinds and extents, and whether each token is the one predicted.

use imgz_entropy::binary::{BitCoder, Counter, NumberModel};

use super::block::{Block, Kind, MAX_MATCH, Match, Token};
use super::choice::{ChoiceModel, Place};
use super::header::HeaderModel;
use super::matcher::{Matcher, Settings, Strategy};
use crate::RecodeError::{self, BadCorrections};

pub(super) struct Model<'a> {
    matcher: &'a mut Matcher,
    plain: &'a [u8],
    settings: Settings,
    at: usize,
    kind: Kind,
    is_dynamic: [Counter; 3],
    is_stored: [Counter; 3],
    takes_the_rest: Counter,
    is_last: Counter,
    /// The last size of a stored block in bytes, and of another block in tokens.
    sizes: [u32; 2],
    same_size: [Counter; 2],
    new_size: NumberModel,
    has_padding: Counter,
    has_respelled: Counter,
    is_respelled: Counter,
    headers: HeaderModel,
    /// Indexed by the predicted token's class, and by which of the last two tokens were missed.
    hits: [[Counter; 4]; 8],
    missed: usize,
    /// Made at the first miss.
    choices: Option<Box<ChoiceModel>>,
}

impl<'a> Model<'a> {
    pub fn new(matcher: &'a mut Matcher, plain: &'a [u8], settings: Settings) -> Self {
        matcher.reset(settings, 0, plain.len());
        let (rare, usual) = (Counter::new(1000, 2), Counter::new(60_000, 2));
        Self {
            matcher,
            plain,
            settings,
            at: 0,
            kind: Kind::Dynamic,
            is_dynamic: [Counter::EVEN, Counter::EVEN, usual],
            is_stored: [Counter::EVEN; 3],
            takes_the_rest: Counter::EVEN,
            is_last: usual,
            sizes: [0xffff, (64 << settings.memory) - 1],
            same_size: [Counter::EVEN; 2],
            new_size: NumberModel::default(),
            has_padding: rare,
            has_respelled: rare,
            is_respelled: Counter::EVEN,
            headers: HeaderModel::new(),
            hits: [[Counter::new(65_520, 30), usual, usual, usual]; 8],
            missed: 0,
            choices: None,
        }
    }

    /// Codes the next block and returns it. A decoder passes any block as `actual`.
    pub fn code_block<C: BitCoder>(
        &mut self,
        coder: &mut C,
        actual: &Block,
    ) -> Result<Block, RecodeError> {
        let before = self.kind as usize;
        self.kind = if self.is_dynamic[before].code(coder, actual.kind == Kind::Dynamic) {
            Kind::Dynamic
        } else if self.is_stored[before].code(coder, actual.kind == Kind::Stored) {
            Kind::Stored
        } else {
            Kind::Fixed
        };
        let mut block = Block { kind: self.kind, start: self.at, ..Block::default() };
        let size = if self.takes_the_rest.code(coder, actual.end == self.plain.len()) {
            block.is_last = self.is_last.code(coder, actual.is_last);
            None
        } else {
            Some(self.code_size(coder, actual.token_count() as u32) as usize)
        };

        if block.kind == Kind::Stored {
            if self.has_padding.code(coder, actual.padding != 0) {
                block.padding = coder.code_raw(actual.padding, 7);
            }
            let left = self.plain.len() - self.at;
            self.at +=
                Some(size.unwrap_or(left)).filter(|&len| len <= left).ok_or(BadCorrections)?;
            block.end = self.at;
        } else {
            // An optimal parser weighs tokens by the block's code, so its tokens are best
            // predicted from the code. Otherwise the code is best predicted from the tokens.
            let is_free = self.settings.strategy == Strategy::Free;
            let header = actual.header.as_deref();
            if block.kind == Kind::Dynamic && is_free {
                block.header = Some(Box::new(self.headers.code(coder, None, header)?));
            }
            if is_free {
                self.choices.get_or_insert_default().prices.set(block.lengths());
            }
            self.code_tokens(coder, size, &actual.matches, &mut block)?;
            if block.kind == Kind::Dynamic && !is_free {
                let counts = block.histogram(self.plain);
                block.header = Some(Box::new(self.headers.code(coder, Some(&counts), header)?));
                if let Some(choices) = &mut self.choices {
                    choices.prices.set(block.lengths());
                }
            }
            if self.has_respelled.code(coder, !actual.respelled.is_empty()) {
                for found in block.matches.iter().filter(|found| found.token.len() == MAX_MATCH) {
                    if self
                        .is_respelled
                        .code(coder, actual.respelled.binary_search(&found.at).is_ok())
                    {
                        block.respelled.push(found.at);
                    }
                }
            }
        }
        if coder.is_overrun() { Err(BadCorrections) } else { Ok(block) }
    }

    fn code_size<C: BitCoder>(&mut self, coder: &mut C, size: u32) -> u32 {
        let which = usize::from(self.kind != Kind::Stored);
        if !self.same_size[which].code(coder, size == self.sizes[which]) {
            self.sizes[which] = self.new_size.code(coder, size);
        }
        self.sizes[which]
    }

    /// Codes `count` tokens, or all that are left.
    fn code_tokens<C: BitCoder>(
        &mut self,
        coder: &mut C,
        count: Option<usize>,
        actual: &[Match],
        block: &mut Block,
    ) -> Result<(), RecodeError> {
        let (plain, mut at) = (self.plain, self.at);
        let mut left = count.unwrap_or(usize::MAX);
        while left > 0 && at < plain.len() {
            let actual = match actual.get(block.matches.len()) {
                Some(found) if C::ENCODES && found.at as usize == at => found.token,
                _ => Token::LITERAL,
            };
            let token = self.code_token(coder, at, actual)?;
            if token != Token::LITERAL {
                self.matcher.follow(plain, at, token);
                block.matches.push(Match { at: at as u32, token });
            }
            at += token.len();
            left -= 1;
        }
        (self.at, block.end) = (at, at);
        if count.is_some() && left > 0 { Err(BadCorrections) } else { Ok(()) }
    }

    #[inline]
    fn code_token<C: BitCoder>(
        &mut self,
        coder: &mut C,
        at: usize,
        actual: Token,
    ) -> Result<Token, RecodeError> {
        let mut refused = None;
        if self.settings.strategy != Strategy::Free {
            let predicted = self.matcher.predict(self.plain, at);
            let class = match predicted.len {
                ..=4 => predicted.len.saturating_sub(2),
                len => len.ilog2().min(6) as u16 + 1,
            };
            let counter = &mut self.hits[usize::from(class)][self.missed];
            let is_hit = coder.code(actual == predicted, counter.probability());
            counter.update(is_hit, 1023);
            self.missed = self.missed << 1 & 2 | usize::from(!is_hit);
            if is_hit {
                return Ok(predicted);
            }
            refused = Some(predicted);
        }
        if coder.is_overrun() {
            return Err(BadCorrections);
        }
        let choices = self.choices.get_or_insert_default();
        let shortest = if refused.is_some() { 3 } else { self.settings.shortest.into() };
        let place = Place { data: self.plain, at, shortest, refused, actual };
        choices.code(coder, &mut self.matcher.searcher, place)
    }
}
