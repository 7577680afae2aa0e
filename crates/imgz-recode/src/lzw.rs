//! LZW streams, described code by code given the plain data.
//!
//! The model is a greedy encoder. The corrections say where it clears its table, where it takes a
//! shorter phrase than it could, and which code it takes when several spell one phrase.

use imgz_entropy::binary::{BitCoder, Counter, Decoder, Encoder, NumberModel};

use crate::padding::code_padding;
use crate::{RecodeError, Scheme};

const CODES: usize = 4096;
/// Eight slots for each code, so that nearly every look-up takes one probe.
const SLOTS: usize = 1 << 15;

/// The numbering of codes, as a decoder follows it.
#[derive(Clone, Copy)]
struct Numbering {
    tiff: bool,
    clear: usize,
    /// Phrases since the last clear.
    phrases: usize,
}

impl Numbering {
    fn new(scheme: Scheme) -> Result<Self, RecodeError> {
        let clear = match scheme {
            Scheme::GifLzw { code_size: size @ 1..=11 } => 1 << size,
            Scheme::TiffLzw => 256,
            _ => return Err(RecodeError::Invalid("the LZW code size is not from 1 to 11")),
        };
        Ok(Self { tiff: scheme == Scheme::TiffLzw, clear, phrases: 0 })
    }

    /// The entry that the latest phrase opened, which is also the highest code that may follow.
    fn newest(self) -> usize {
        self.clear + 1 + self.phrases
    }

    fn width(self) -> u32 {
        ((self.newest() + usize::from(self.tiff)).ilog2() + 1).min(12)
    }

    /// Reads `width` bits at bit `at`, if the stream has them.
    fn read(self, stream: &[u8], at: u64, width: u32) -> Option<usize> {
        if at + u64::from(width) > stream.len() as u64 * 8 {
            return None;
        }
        let bytes = std::array::from_fn(|i| stream.get((at / 8) as usize + i).map_or(0, |&b| b));
        let word = if self.tiff {
            u32::from_be_bytes(bytes) >> (32 - width - at as u32 % 8).min(31)
        } else {
            u32::from_le_bytes(bytes) >> (at % 8)
        };
        Some(word as usize & ((1 << width) - 1))
    }
}

/// Appends codes in either bit order.
struct CodeWriter<'a> {
    out: &'a mut Vec<u8>,
    tiff: bool,
    pending: u32,
    count: u32,
}

impl CodeWriter<'_> {
    fn write(&mut self, code: usize, width: u32) {
        let code = code as u32;
        self.pending = if self.tiff {
            self.pending << width | code
        } else {
            self.pending | code << self.count
        };
        self.count += width;
        while self.count >= 8 {
            self.count -= 8;
            if self.tiff {
                self.out.push((self.pending >> self.count) as u8);
            } else {
                self.out.push(self.pending as u8);
                self.pending >>= 8;
            }
        }
    }
}

/// One code of a stream, with the length of its phrase.
#[derive(Clone, Copy, Default)]
struct Phrase {
    code: u16,
    len: u16,
}

/// The dictionary. A phrase is known by the first code that spelled it; later ones are its twins.
pub(crate) struct Table {
    /// `prefix << 20 | byte << 12 | code`, or zero.
    slots: Box<[u32; SLOTS]>,
    used: Vec<u16>,
    next_twin: Box<[u16; CODES]>,
    /// Where each code's phrase first stood in the plain data, and its length.
    spans: Vec<(usize, u16)>,
}

impl Default for Table {
    fn default() -> Self {
        Self {
            slots: Box::new([0; SLOTS]),
            used: Vec::new(),
            next_twin: Box::new([0; CODES]),
            spans: vec![(0, 0); CODES],
        }
    }
}

impl Table {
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
        let mut writer = CodeWriter { out, tiff: numbering.tiff, pending: 0, count: 0 };
        self.code(coder, numbering, plain, &[], |code, width| {
            writer.write(code, width);
            if writer.out.len() > end { Err(RecodeError::TooLarge) } else { Ok(()) }
        })?;
        let width = writer.count.wrapping_neg() % 8;
        writer.write(code_padding(coder, 0, width) as usize, width);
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
                plain.extend_from_within(from..last);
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
        self.clear();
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
                self.clear();
                continue;
            }
            if at == plain.len() {
                if coder.code(index < actual.len(), 60_000) {
                    emit(clear + 1, numbering.width())?;
                }
                break;
            }

            let (mut code, mut len) = self.longest(&plain[at..]);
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
                    (code, len) = self.longest(&plain[at..at + len - 1 - shortfall]);
                }
            }
            let (mut twin, mut passed) = (code, 0);
            while len > 1
                && self.next_twin[twin] != 0
                && later_twin[passed.min(2)].code(coder, twin != usize::from(phrase.code))
            {
                twin = self.next_twin[twin].into();
                passed += 1;
            }
            emit(twin, numbering.width())?;
            at += len;
            numbering.phrases += 1;
            if let Some(&byte) = plain.get(at)
                && numbering.newest() < CODES
            {
                self.insert(code, byte, numbering.newest());
            }
        }
        Ok(())
    }

    fn clear(&mut self) {
        for slot in self.used.drain(..) {
            self.slots[usize::from(slot)] = 0;
        }
    }

    /// The slot that holds this phrase, or the empty one where it belongs.
    #[inline]
    fn find(&self, prefix: usize, byte: u8) -> usize {
        let key = (prefix as u32) << 8 | u32::from(byte);
        let mut slot = (key.wrapping_mul(0x9e37_79b1) >> 17) as usize;
        while self.slots[slot] >> 12 != key && self.slots[slot] != 0 {
            slot = (slot + 1) % SLOTS;
        }
        slot
    }

    /// The code and the length of the longest phrase that `bytes` starts with.
    #[inline]
    fn longest(&self, bytes: &[u8]) -> (usize, usize) {
        let mut code = usize::from(bytes[0]);
        for (len, &byte) in bytes.iter().enumerate().skip(1) {
            match self.slots[self.find(code, byte)] {
                0 => return (code, len),
                entry => code = entry as usize % CODES,
            }
        }
        (code, bytes.len())
    }

    fn insert(&mut self, prefix: usize, byte: u8, code: usize) {
        let slot = self.find(prefix, byte);
        if self.slots[slot] == 0 {
            self.slots[slot] = (prefix as u32) << 20 | u32::from(byte) << 12 | code as u32;
            self.used.push(slot as u16);
            self.next_twin[code] = 0;
        } else {
            let first = self.slots[slot] as usize % CODES;
            self.next_twin[code] = std::mem::replace(&mut self.next_twin[first], code as u16);
        }
    }
}
