//! Codes the blocks of a segment: their extents, and their tokens as predicted or chosen.

use imgz_entropy::binary::{BitCoder, Counter, NumberModel};

use super::block::{Block, Kind, MAX_MATCH, MIN_MATCH, Match, Token};
use super::choice::{ChoiceModel, Place};
use super::fields::{BlockFields, Hits};
use super::finder::Finder;
use super::header::HeaderModel;
use super::matcher::{MAX_LITERALS, Settings, Strategy};
use super::symbols::histogram;
use crate::RecodeError::{self, BadCorrections};

/// How far a block's tokens go: to a position, or for a number of tokens.
#[derive(Clone, Copy)]
struct Extent {
    end: usize,
    tokens: usize,
}

pub(super) struct Model<'a> {
    finder: &'a mut Finder,
    data: &'a [u8],
    settings: Settings,
    at: usize,
    /// Whether the next block is the rest of one that an earlier segment began.
    is_continued: bool,
    fields: BlockFields,
    is_final: Counter,
    headers: HeaderModel,
    hits: Hits,
    is_early: Counter,
    earliness: NumberModel,
    /// Made at the first miss.
    choices: Option<Box<ChoiceModel>>,
}

impl<'a> Model<'a> {
    pub fn new(
        finder: &'a mut Finder,
        data: &'a [u8],
        window_len: usize,
        settings: Settings,
    ) -> Self {
        finder.reset(settings, data.len());
        Self {
            finder,
            data,
            settings,
            at: window_len,
            is_continued: window_len > 0,
            fields: BlockFields::new(settings),
            is_final: Counter::EVEN,
            headers: HeaderModel::new(),
            hits: Hits::new(),
            is_early: Counter::EVEN,
            earliness: NumberModel::default(),
            choices: None,
        }
    }

    /// Codes the next block and returns it. A decoder passes any block as `actual`.
    /// The segment ends with a block that is cut or last.
    pub fn code_block<C: BitCoder>(
        &mut self,
        coder: &mut C,
        actual: &Block,
    ) -> Result<Block, RecodeError> {
        let mut block = Block {
            kind: self.fields.code_kind(coder, actual.kind),
            is_continued: std::mem::take(&mut self.is_continued),
            start: self.at,
            ..Block::default()
        };
        let mut extent = Extent { end: self.data.len(), tokens: usize::MAX };
        if self.is_final.code(coder, actual.is_cut || actual.is_last) {
            block.is_cut = coder.code(actual.is_cut, 4000);
            block.is_last = !block.is_cut || coder.code(actual.is_last, 1 << 15);
        } else {
            extent.tokens = self.fields.code_size(coder, actual.token_count());
        }

        if block.kind == Kind::Stored {
            self.code_stored(coder, extent, actual, &mut block)?;
        } else {
            self.code_coded(coder, extent, actual, &mut block)?;
        }
        if coder.is_overrun() { Err(BadCorrections) } else { Ok(block) }
    }

    fn code_stored(
        &mut self,
        coder: &mut impl BitCoder,
        extent: Extent,
        actual: &Block,
        block: &mut Block,
    ) -> Result<(), RecodeError> {
        let left = extent.end - self.at;
        let len = if block.is_cut || block.is_last { left } else { extent.tokens };
        if len > left {
            return Err(BadCorrections);
        }
        block.padding = self.fields.code_padding(coder, actual.padding);
        block.stored_len = match block.is_cut {
            true => coder.code_raw(actual.stored_len as u32, 16) as usize,
            false => len,
        };
        self.at += len;
        block.end = self.at;
        Ok(())
    }

    fn code_coded<C: BitCoder>(
        &mut self,
        coder: &mut C,
        mut extent: Extent,
        actual: &Block,
        block: &mut Block,
    ) -> Result<(), RecodeError> {
        if block.is_continued {
            self.code_begun_match(coder, actual, block)?;
            extent.tokens = extent.tokens.checked_sub(block.matches.len()).ok_or(BadCorrections)?;
        }
        if block.is_cut {
            // These bytes start a match that a later segment writes.
            let short = extent.end - actual.end.max(self.at);
            let short = coder.code_raw(short as u32, 9) as usize;
            extent.end = extent.end.checked_sub(short).ok_or(BadCorrections)?;
        }
        // An optimal parser weighs tokens by the block's code, so its tokens are best predicted
        // from the code. Otherwise the code is best predicted from the tokens.
        let is_free = self.settings.strategy == Strategy::Free;
        let header = actual.header.as_deref();
        if is_free {
            if block.kind == Kind::Dynamic {
                block.header = Some(Box::new(self.headers.code(coder, None, header)?));
            }
            self.choices.get_or_insert_default().prices.set(block.lengths());
        }
        block.matches.reserve(actual.matches.len());
        while extent.tokens > 0 && self.at < extent.end {
            let stop = extent.end.min(self.at + extent.tokens.min(MAX_LITERALS));
            let next = actual.matches.get(block.matches.len()).copied();
            let next = next.filter(|found| C::ENCODES && (found.at as usize) < stop);
            let next = next.unwrap_or(Match { at: stop as u32, token: Token::LITERAL });
            let (end, token) = match is_free {
                true => self.code_chosen(coder, stop, next)?,
                false => self.code_predicted(coder, stop, next)?,
            };
            extent.tokens -= end - self.at;
            self.at = end;
            if token != Token::LITERAL {
                self.finder.follow(self.data, end, token);
                block.matches.push(Match { at: end as u32, token });
                extent.tokens -= 1;
                self.at += token.len();
            }
        }
        block.end = self.at;
        let is_final = block.is_cut || block.is_last;
        if if is_final { self.at != extent.end } else { extent.tokens > 0 } {
            return Err(BadCorrections);
        }
        if !is_free && block.kind == Kind::Dynamic {
            let counts = histogram(block, self.data);
            block.header = Some(Box::new(self.headers.code(coder, Some(&counts), header)?));
            if let Some(choices) = &mut self.choices {
                choices.prices.set(block.lengths());
            }
        }
        block.respelled = self.fields.code_respelled(coder, &block.matches, &actual.respelled);
        Ok(())
    }

    /// Codes the match that starts in the window and ends in this segment, if there is one.
    fn code_begun_match(
        &mut self,
        coder: &mut impl BitCoder,
        actual: &Block,
        block: &mut Block,
    ) -> Result<(), RecodeError> {
        let first = actual.matches.first().filter(|found| (found.at as usize) < self.at);
        if !coder.code(first.is_some(), 1 << 15) {
            return Ok(());
        }
        let fields = first.map_or([0; 3], |Match { at, token }| {
            [self.at - *at as usize, token.len() - MIN_MATCH, token.distance() - 1]
        });
        let begun = coder.code_raw(fields[0] as u32, 9) as usize;
        let len = coder.code_raw(fields[1] as u32, 8) as usize + MIN_MATCH;
        let distance = coder.code_raw(fields[2] as u32, 15) as usize + 1;
        if begun >= len.min(MAX_MATCH) || begun > self.at || self.at - begun + len > self.data.len()
        {
            return Err(BadCorrections);
        }
        block.start = self.at - begun;
        block.matches.push(Match { at: block.start as u32, token: Token::new(len, distance) });
        self.at = block.start + len;
        Ok(())
    }

    /// Codes some literals before `stop` and the match after them, by the strategy's prediction.
    /// Returns where the literals end, and the match or else a literal that stands for none.
    #[inline]
    fn code_predicted<C: BitCoder>(
        &mut self,
        coder: &mut C,
        stop: usize,
        actual: Match,
    ) -> Result<(usize, Token), RecodeError> {
        let predicted = self.finder.next_match(self.data, self.at, stop);
        if self.hits.code(coder, predicted.token, actual == predicted) {
            return Ok((predicted.at as usize, predicted.token));
        }
        self.code_miss(coder, predicted, actual)
    }

    #[inline(never)]
    fn code_miss<C: BitCoder>(
        &mut self,
        coder: &mut C,
        predicted: Match,
        actual: Match,
    ) -> Result<(usize, Token), RecodeError> {
        let (mut at, mut refused) = (predicted.at as usize, predicted.token);
        if refused == Token::LITERAL
            || at > self.at && self.is_early.code(coder, actual.at < predicted.at)
        {
            let earliness = predicted.at.saturating_sub(actual.at + 1);
            let earliness = self.earliness.code(coder, earliness) as usize;
            if earliness >= at - self.at {
                return Err(BadCorrections);
            }
            (at, refused) = (at - earliness - 1, Token::LITERAL);
        }
        let token = self.code_choice(coder, at, MIN_MATCH, Some(refused), actual)?;
        Ok((at + usize::from(token == Token::LITERAL), token))
    }

    /// As [`code_predicted`](Self::code_predicted), with each token coded as a choice.
    fn code_chosen<C: BitCoder>(
        &mut self,
        coder: &mut C,
        stop: usize,
        actual: Match,
    ) -> Result<(usize, Token), RecodeError> {
        for at in self.at..stop {
            let token = self.code_choice(coder, at, self.settings.shortest.into(), None, actual)?;
            if token != Token::LITERAL {
                return Ok((at, token));
            }
        }
        Ok((stop, Token::LITERAL))
    }

    fn code_choice<C: BitCoder>(
        &mut self,
        coder: &mut C,
        at: usize,
        shortest: usize,
        refused: Option<Token>,
        next: Match,
    ) -> Result<Token, RecodeError> {
        if coder.is_overrun() {
            return Err(BadCorrections);
        }
        let actual = if next.at as usize == at { next.token } else { Token::LITERAL };
        let place = Place { data: self.data, at, shortest, refused, actual };
        self.choices.get_or_insert_default().code(coder, self.finder, place)
    }
}
