//! Codes a dynamic block's header against the one that zlib would write.

use imgz_entropy::binary::{BitCoder, Counter, NumberModel};
use imgz_entropy::mixing::ContextMixer;

use super::block::{Header, LITLEN, SPELLING_ORDER, SYMBOLS, Step, repeat_range};
use super::huffman::zlib_lengths;
use crate::RecodeError::{self, BadCorrections};

pub(super) struct HeaderModel {
    is_repeated: Counter,
    as_zlib: [Counter; 3],
    excess: [NumberModel; 3],
    /// Made when first needed, which for zlib's streams is never.
    details: Option<ContextMixer<4>>,
    previous: Header,
}

impl HeaderModel {
    pub fn new() -> Self {
        Self {
            is_repeated: Counter::new(3000, 1),
            as_zlib: [Counter::new(60_000, 1); 3],
            excess: Default::default(),
            details: None,
            previous: Header::default(),
        }
    }

    /// Codes `actual`, given the block's symbol counts if its tokens were coded first.
    pub fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        counts: Option<&[u32; SYMBOLS]>,
        actual: Option<&Header>,
    ) -> Result<Header, RecodeError> {
        if self.previous.litlen_count > 0
            && self.is_repeated.code(coder, actual == Some(&self.previous))
        {
            return Ok(self.previous.clone());
        }
        let mut header = actual.cloned().unwrap_or_default();
        self.code_lengths(coder, counts, &mut header.lengths);
        let (litlen, distance) = header.lengths.split_at(LITLEN);
        header.litlen_count =
            self.code_count(coder, 0, header.litlen_count, used(litlen).max(257), LITLEN)?;
        header.distance_count =
            self.code_count(coder, 1, header.distance_count, used(distance).max(1), 32)?;
        let (litlen, distance) =
            (&litlen[..header.litlen_count], &distance[..header.distance_count]);

        let mut steps = Vec::new();
        zlib_steps(litlen, &mut steps);
        zlib_steps(distance, &mut steps);
        if !self.as_zlib[1].code(coder, steps == header.steps) {
            steps = self.code_steps(coder, &[litlen, distance].concat(), &header.steps)?;
        }
        header.steps = steps;

        let (mut counts, mut expected) = ([0; 19], [0; 19]);
        header.steps.iter().for_each(|step| counts[usize::from(step.symbol)] += 1);
        zlib_lengths(&counts, 7, &mut expected);
        if !self.as_zlib[2].code(coder, expected == header.spelling_lengths) {
            for (len, &actual) in expected.iter_mut().zip(&header.spelling_lengths) {
                *len = self.code_detail(coder, 0, actual, 3, [*len, 0, 0, 0]);
            }
        }
        header.spelling_lengths = expected;
        let least = used(&SPELLING_ORDER.map(|symbol| expected[symbol])).max(4);
        header.spelling_count = self.code_count(coder, 2, header.spelling_count, least, 19)?;
        self.previous = header.clone();
        Ok(header)
    }

    fn code_lengths<C: BitCoder>(
        &mut self,
        coder: &mut C,
        counts: Option<&[u32; SYMBOLS]>,
        lengths: &mut [u8; SYMBOLS],
    ) {
        let mut expected = self.previous.lengths;
        if let Some(counts) = counts {
            zlib_lengths(&counts[..LITLEN], 15, &mut expected[..LITLEN]);
            zlib_lengths(&counts[LITLEN..], 15, &mut expected[LITLEN..]);
            if self.as_zlib[0].code(coder, expected == *lengths) {
                *lengths = expected;
                return;
            }
        }
        let (mut last, mut before_last, mut was_right) = (0, 0, false);
        for (symbol, &guess) in expected.iter().enumerate() {
            // Residuals of either sign are about as common, so a literal resembles its negative.
            let mirror = if (129..256).contains(&symbol) { lengths[256 - symbol] } else { 16 };
            let hint = counts.map_or(mirror, |counts| counts[symbol].min(15) as u8);
            let contexts = [guess | u8::from(was_right) << 4, last, hint, (last + before_last) / 2];
            let is_right = self.code_detail(coder, 1, (lengths[symbol] == guess).into(), 1, {
                [contexts[0], last.abs_diff(guess), hint, u8::from(was_right)]
            }) == 1;
            let len = if is_right {
                guess
            } else {
                self.code_detail(coder, 2, lengths[symbol], 4, contexts)
            };
            lengths[symbol] = len;
            (before_last, last, was_right) = (last, len, is_right);
        }
    }

    /// Codes how many lengths are sent, which is hardly ever more than are needed.
    fn code_count<C: BitCoder>(
        &mut self,
        coder: &mut C,
        which: usize,
        count: usize,
        least: usize,
        most: usize,
    ) -> Result<usize, RecodeError> {
        let excess = self.excess[which].code(coder, count.saturating_sub(least) as u32) as usize;
        if excess <= most - least { Ok(least + excess) } else { Err(BadCorrections) }
    }

    /// Codes any spelling of `lengths`: at each step, which of the repeats that fit is taken.
    fn code_steps<C: BitCoder>(
        &mut self,
        coder: &mut C,
        lengths: &[u8],
        actual: &[Step],
    ) -> Result<Vec<Step>, RecodeError> {
        let (mut steps, mut at) = (Vec::<Step>::new(), 0);
        while let Some(&len) = lengths.get(at) {
            let actual = actual.get(steps.len()).copied().unwrap_or_default();
            let run = lengths[at..].iter().take(255).take_while(|&&next| next == len).count() as u8;
            let previous = steps.last().map_or(0, |step| step.symbol.saturating_sub(15));
            let mut step = Step { symbol: len, count: 1 };
            for symbol in [18, 17, 16] {
                let (least, extra) = repeat_range(symbol);
                let fits = if symbol == 16 { at > 0 && lengths[at - 1] == len } else { len == 0 };
                let which = symbol - 16;
                let contexts = [which, which * 10 + run.min(9), which * 4 + previous, run.min(31)];
                if fits
                    && run >= least
                    && self.code_detail(coder, 3, (actual.symbol == symbol).into(), 1, contexts)
                        == 1
                {
                    let most = run.min(least + ((1 << extra) - 1));
                    let mut count = most;
                    if self.code_detail(coder, 4, (actual.count < most).into(), 1, contexts) == 1 {
                        count = least
                            + coder.code_raw(actual.count.saturating_sub(least).into(), extra)
                                as u8;
                    }
                    if count > most {
                        return Err(BadCorrections);
                    }
                    step = Step { symbol, count };
                    break;
                }
            }
            at += usize::from(step.count);
            steps.push(step);
        }
        Ok(steps)
    }

    /// Codes a field of up to four bits, under contexts below 32.
    fn code_detail<C: BitCoder>(
        &mut self,
        coder: &mut C,
        field: usize,
        value: u8,
        bits: u32,
        contexts: [u8; 4],
    ) -> u8 {
        let details = self.details.get_or_insert_with(|| ContextMixer::new(12, 5, 60));
        let mut node = 1;
        for at in (0..bits).rev() {
            let contexts = contexts.map(|context| field << 9 | usize::from(context) << 4 | node);
            node =
                node << 1 | usize::from(details.code(coder, value >> at & 1 == 1, contexts, field));
        }
        (node - (1 << bits)) as u8
    }
}

/// Appends zlib's spelling of one code's lengths.
pub(super) fn zlib_steps(lengths: &[u8], steps: &mut Vec<Step>) {
    for run in lengths.chunk_by(|a, b| a == b) {
        let (len, mut left) = (run[0], run.len());
        let single = Step { symbol: len, count: 1 };
        if len > 0 {
            steps.push(single);
            left -= 1;
        }
        while left >= 3 {
            let count = left.min(if len > 0 { 6 } else { 138 });
            let symbol = if len > 0 { 16 } else { 17 + u8::from(count > 10) };
            steps.push(Step { symbol, count: count as u8 });
            left -= count;
        }
        steps.resize(steps.len() + left, single);
    }
}

/// How many of these lengths must be sent.
pub(super) fn used(lengths: &[u8]) -> usize {
    lengths.iter().rposition(|&len| len > 0).map_or(0, |last| last + 1)
}
