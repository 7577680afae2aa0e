//! Redoes the whole streams that the first release stored, as schemes 0 and 1.

use imgz_entropy::binary::{BitCoder, Counter, Decoder};

use super::block::{Block, Kind, Match, Token};
use super::choice::{ChoiceModel, Place};
use super::fields::{BlockFields, Hits, code_checksum, code_zlib_header};
use super::finder::Finder;
use super::header::HeaderModel;
use super::matcher::{Settings, Strategy};
use super::symbols::histogram;
use super::write::Writer;
use crate::RecodeError::{self, BadCorrections};
use crate::padding::code_padding;

/// Appends the stream to `out`, which may not grow far past `end`.
pub(super) fn redo(
    finder: &mut Finder,
    is_zlib: bool,
    plain: &[u8],
    coder: &mut Decoder<'_>,
    end: usize,
    out: &mut Vec<u8>,
) -> Result<(), RecodeError> {
    if is_zlib {
        out.extend(code_zlib_header(coder, 0).to_be_bytes());
    }
    let mut writer = Writer::new(out);
    let mut model = Model::new(finder, plain, Settings::USUAL.code(coder)?);
    loop {
        let block = model.read_block(coder)?;
        writer.write_block(&block, plain)?;
        if writer.out.len() > end {
            return Err(RecodeError::TooLarge);
        }
        if block.is_last {
            break;
        }
    }
    writer.pad(code_padding(coder, 0, writer.missing()))?;
    if is_zlib {
        out.extend(code_checksum(coder, plain, 0).to_be_bytes());
    }
    Ok(())
}

struct Model<'a> {
    finder: &'a mut Finder,
    plain: &'a [u8],
    settings: Settings,
    at: usize,
    fields: BlockFields,
    takes_the_rest: Counter,
    is_last: Counter,
    headers: HeaderModel,
    hits: Hits,
    /// Made at the first miss.
    choices: Option<Box<ChoiceModel>>,
}

impl<'a> Model<'a> {
    fn new(finder: &'a mut Finder, plain: &'a [u8], settings: Settings) -> Self {
        finder.reset(settings, plain.len());
        Self {
            finder,
            plain,
            settings,
            at: 0,
            fields: BlockFields::new(settings),
            takes_the_rest: Counter::EVEN,
            is_last: Counter::new(60_000, 2),
            headers: HeaderModel::new(),
            hits: Hits::new(),
            choices: None,
        }
    }

    fn read_block(&mut self, coder: &mut Decoder<'_>) -> Result<Block, RecodeError> {
        let kind = self.fields.code_kind(coder, Kind::Dynamic);
        let mut block = Block { kind, start: self.at, ..Block::default() };
        let size = if self.takes_the_rest.code(coder, false) {
            block.is_last = self.is_last.code(coder, false);
            None
        } else {
            Some(self.fields.code_size(coder, 0))
        };

        if kind == Kind::Stored {
            block.padding = self.fields.code_padding(coder, 0);
            let left = self.plain.len() - self.at;
            block.stored_len =
                Some(size.unwrap_or(left)).filter(|&len| len <= left).ok_or(BadCorrections)?;
            self.at += block.stored_len;
            block.end = self.at;
        } else {
            let is_free = self.settings.strategy == Strategy::Free;
            if kind == Kind::Dynamic && is_free {
                block.header = Some(Box::new(self.headers.code(coder, None, None)?));
            }
            if is_free {
                self.choices.get_or_insert_default().prices.set(block.lengths());
            }
            self.read_tokens(coder, size, &mut block)?;
            if kind == Kind::Dynamic && !is_free {
                let counts = histogram(&block, self.plain);
                block.header = Some(Box::new(self.headers.code(coder, Some(&counts), None)?));
                if let Some(choices) = &mut self.choices {
                    choices.prices.set(block.lengths());
                }
            }
            block.respelled = self.fields.code_respelled(coder, &block.matches, &[]);
        }
        if coder.is_overrun() { Err(BadCorrections) } else { Ok(block) }
    }

    /// Reads `count` tokens, or all that are left.
    fn read_tokens(
        &mut self,
        coder: &mut Decoder<'_>,
        count: Option<usize>,
        block: &mut Block,
    ) -> Result<(), RecodeError> {
        let (plain, mut at) = (self.plain, self.at);
        let mut left = count.unwrap_or(usize::MAX);
        while left > 0 && at < plain.len() {
            let token = self.read_token(coder, at)?;
            if token != Token::LITERAL {
                self.finder.follow(plain, at, token);
                block.matches.push(Match { at: at as u32, token });
            }
            at += token.len();
            left -= 1;
        }
        (self.at, block.end) = (at, at);
        if count.is_some() && left > 0 { Err(BadCorrections) } else { Ok(()) }
    }

    #[inline]
    fn read_token(&mut self, coder: &mut Decoder<'_>, at: usize) -> Result<Token, RecodeError> {
        let mut refused = None;
        if self.settings.strategy != Strategy::Free {
            let predicted = self.finder.matcher.predict(self.plain, at);
            if self.hits.code(coder, predicted, false) {
                return Ok(predicted);
            }
            refused = Some(predicted);
        }
        if coder.is_overrun() {
            return Err(BadCorrections);
        }
        let shortest = if refused.is_some() { 3 } else { self.settings.shortest.into() };
        let place = Place { data: self.plain, at, shortest, refused, actual: Token::LITERAL };
        self.choices.get_or_insert_default().code(coder, self.finder, place)
    }
}
