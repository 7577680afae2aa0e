//! LZW streams, described code by code given the plain data.
//!
//! The model is a greedy encoder. The corrections say where it clears its table, where it takes a
//! shorter phrase than it could, and which code it takes when several spell one phrase.

mod dictionary;

use imgz_entropy::binary::{BitCoder, Counter, Decoder, Encoder, NumberModel};
use imgz_lzw::{CodeWriter, Dialect};

use self::dictionary::{CODES, Dictionary};
use crate::padding::code_padding;
use crate::{RecodeError, Scheme};

/// Short phrases are copied in one piece of this size.
const PIECE: usize = 16;

/// The numbering of codes, as a decoder follows it.
#[derive(Clone, Copy)]
struct Numbering {
    dialect: Dialect,
    tiff: bool,
    clear: usize,
    /// Phrases since the last clear.
    phrases: usize,
}

impl Numbering {
    fn new(scheme: Scheme) -> Result<Self, RecodeError> {
        let dialect = match scheme {
            Scheme::GifLzw { code_size } => Dialect::gif(code_size)
                .map_err(|_| RecodeError::Invalid("the LZW code size is not from 1 to 11"))?,
            _ => Dialect::TIFF,
        };
        let clear = usize::from(dialect.first_code()) - 2;
        Ok(Self { dialect, tiff: scheme == Scheme::TiffLzw, clear, phrases: 0 })
    }

    /// The entry that the latest phrase opened, which is also the highest code that may follow.
    fn newest(self) -> usize {
        self.clear + 1 + self.phrases
    }

    fn width(self) -> u32 {
        ((self.newest() + usize::from(self.tiff)).ilog2() + 1).min(12)
    }

    /// Reads `width` bits at bit `at`, if the stream has them.
    #[inline]
    fn read(self, stream: &[u8], at: u64, width: u32) -> Option<usize> {
        if at + u64::from(width) > stream.len() as u64 * 8 {
            return None;
        }
        let rest = &stream[(at / 8) as usize..];
        let padded = || std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0));
        let bytes = rest.first_chunk().copied().unwrap_or_else(padded);
        let word = if self.tiff {
            u32::from_be_bytes(bytes) >> (32 - width - at as u32 % 8).min(31)
        } else {
            u32::from_le_bytes(bytes) >> (at % 8)
        };
        Some(word as usize & ((1 << width) - 1))
    }
}

/// One code of a stream, with the length of its phrase.
#[derive(Clone, Copy, Default)]
struct Phrase {
    code: u16,
    len: u16,
}

/// Undoes and redoes streams, and keeps its tables between them.
pub(crate) struct Lzw {
    dictionary: Dictionary,
    /// Where each code's phrase first stood in the plain data, and its length.
    spans: Vec<(usize, u16)>,
}

impl Default for Lzw {
    fn default() -> Self {
        Self { dictionary: Dictionary::default(), spans: vec![(0, 0); CODES] }
    }
}

impl Lzw {
    pub(crate) fn undo(
        &mut self,
        scheme: Scheme,
        stream: &[u8],
        limit: usize,
        plain: &mut Vec<u8>,
        coder: &mut Encoder<'_>,
    ) -> Result<usize, RecodeError> {
        let numbering = Numbering::new(scheme)?;
        let start = plain.len();
        let (phrases, bits) = self.expand(numbering, stream, limit, plain)?;
        let padding = numbering.read(stream, bits, bits.wrapping_neg() as u32 % 8).unwrap_or(0);
        self.code(coder, numbering, &plain[start..], &phrases, |_, _| Ok(()))?;
        code_padding(coder, padding as u32, bits.wrapping_neg() as u32 % 8);
        Ok(bits.div_ceil(8) as usize)
    }

    pub(crate) fn redo(
        &mut self,
        scheme: Scheme,
        plain: &[u8],
        coder: &mut Decoder<'_>,
        end: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), RecodeError> {
        let numbering = Numbering::new(scheme)?;
        if plain.iter().max().is_some_and(|&byte| usize::from(byte) >= numbering.clear) {
            return Err(RecodeError::BadCorrections);
        }
        let (room, mut bits) = (end.saturating_sub(out.len()) as u64, 0);
        let mut writer = CodeWriter::without_clear(numbering.dialect, out);
        self.code(coder, numbering, plain, &[], |code, width| {
            if code == numbering.clear {
                writer.clear();
            } else {
                writer.write(code as u16);
            }
            bits += u64::from(width);
            if bits / 8 > room { Err(RecodeError::TooLarge) } else { Ok(()) }
        })?;
        writer.pad(code_padding(coder, 0, bits.wrapping_neg() as u32 % 8) as u8);
        Ok(())
    }

    /// Decodes the stream. Returns its codes, and how many bits they take.
    fn expand(
        &mut self,
        mut numbering: Numbering,
        stream: &[u8],
        limit: usize,
        plain: &mut Vec<u8>,
    ) -> Result<(Vec<Phrase>, u64), RecodeError> {
        let (start, clear) = (plain.len(), numbering.clear);
        let (mut phrases, mut bits) = (Vec::new(), 0);
        while let Some(code) = numbering.read(stream, bits, numbering.width()) {
            let is_control = code == clear || code == clear + 1;
            let at = plain.len();
            if at - start == limit && !is_control {
                break;
            }
            bits += u64::from(numbering.width());
            if code < clear.min(256) {
                plain.push(code as u8);
            } else if code > clear + 1 && code <= numbering.newest() {
                // The newest phrase ends with its own first byte, so the last byte goes apart.
                let (from, len) = self.spans[code];
                let last = from + usize::from(len) - 1;
                match plain[from..].first_chunk::<PIECE>() {
                    Some(&piece) if last - from <= PIECE => {
                        plain.extend_from_slice(&piece);
                        plain.truncate(at + last - from);
                    }
                    _ => plain.extend_from_within(from..last),
                }
                plain.push(plain[last]);
            } else if !is_control {
                return Err(RecodeError::Invalid("an LZW code is not in the table"));
            }
            if plain.len() - start > limit {
                return Err(RecodeError::TooLarge);
            }
            let len = (plain.len() - at) as u16;
            phrases.push(Phrase { code: code as u16, len });
            if code == clear + 1 {
                break;
            }
            numbering.phrases = if code == clear { 0 } else { numbering.phrases + 1 };
            if let Some(span) = self.spans.get_mut(numbering.newest()) {
                *span = (at, len + 1);
            }
        }
        Ok((phrases, bits))
    }

    /// Codes every code of the stream, and hands each to `emit` with its width.
    fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        mut numbering: Numbering,
        plain: &[u8],
        actual: &[Phrase],
        mut emit: impl FnMut(usize, u32) -> Result<(), RecodeError>,
    ) -> Result<(), RecodeError> {
        let (rare, usual) = (Counter::new(2, 400), Counter::new(64_000, 2));
        let mut clears = [rare, usual, Counter::new(2000, 2), usual, Counter::EVEN, rare];
        let mut greedy = [Counter::new(65_530, 100), Counter::EVEN];
        let (mut shortfalls, mut later_twin) = (NumberModel::default(), [Counter::EVEN; 3]);
        let (mut at, mut was_short, mut last_period) = (0, false, 0);
        let clear = numbering.clear;
        let dictionary = &mut self.dictionary;
        dictionary.clear();
        for index in 0.. {
            if coder.is_overrun() {
                return Err(RecodeError::BadCorrections);
            }
            let phrase = actual.get(index).copied().unwrap_or_default();
            let context = match numbering.phrases {
                0 => 1 + usize::from(index > 0),
                phrases if phrases == last_period => 3,
                _ if last_period == 0 && (CODES - 4..=CODES).contains(&numbering.newest()) => 4,
                _ => 5 * usize::from(numbering.newest() > CODES),
            };
            let is_clear = usize::from(phrase.code) == clear;
            let is_clear = coder.code(is_clear, clears[context].probability());
            clears[context].update(is_clear, 1023);
            if is_clear {
                emit(clear, numbering.width())?;
                last_period = std::mem::take(&mut numbering.phrases);
                dictionary.clear();
                continue;
            }
            if at == plain.len() {
                if coder.code(index < actual.len(), 60_000) {
                    emit(clear + 1, numbering.width())?;
                }
                break;
            }

            // An encoder knows the phrase, and need only see whether a longer one was at hand.
            let known = match phrase.len {
                2.. if C::ENCODES => dictionary.node(phrase.code.into(), phrase.len.into()),
                _ => Dictionary::root(plain[at]),
            };
            let mut node = dictionary.longest(known, &plain[at..]);
            let len = node.len;
            if len > 1 {
                let counter = &mut greedy[usize::from(was_short)];
                was_short = !coder.code(len == usize::from(phrase.len), counter.probability());
                counter.update(!was_short, 1023);
                if was_short {
                    let shortfall = (len - 1).saturating_sub(phrase.len.into()) as u32;
                    let shortfall = shortfalls.code(coder, shortfall) as usize;
                    if shortfall >= len - 1 {
                        return Err(RecodeError::BadCorrections);
                    }
                    let bytes = &plain[at..at + len - 1 - shortfall];
                    node = dictionary.longest(Dictionary::root(plain[at]), bytes);
                }
            }
            let (mut twin, mut passed) = (node.code, 0);
            while node.len > 1
                && let Some(next) = dictionary.next_twin(twin)
                && later_twin[passed.min(2)].code(coder, twin != usize::from(phrase.code))
            {
                twin = next;
                passed += 1;
            }
            emit(twin, numbering.width())?;
            at += node.len;
            numbering.phrases += 1;
            if let Some(&byte) = plain.get(at)
                && numbering.newest() < CODES
            {
                dictionary.insert(node, byte, numbering.newest());
            }
        }
        Ok(())
    }
}
