//! Exact LZW where a pixel may have two right symbols, and the placing of clear codes.

use std::ops::Range;

use super::parse::{FIRST_STRING, Parse, capacity, code_width};
use super::strings::Strings;

const SLOT_BITS: u32 = 14;
/// The most codes between two checkpoints of the race, the most encoders in it, and how many of the
/// newest are safe from being dropped, since their tables have yet to pay.
const SPACING: usize = 1024;
const FIELD: usize = 3;
const YOUNG: usize = 2;
/// How many shorter strings are tried in place of the longest.
const CUTS: usize = 3;
/// Longer strings are runs of background, where trying is slow and gains nothing.
const LONGEST_CUT: usize = 200;
/// How many places are looked at in counting a string's repeats.
const MOST_LINKS: usize = 32;
/// The most strings followed at once. Where both symbols are right all along, they double at each pixel.
const BEAM: usize = 3;

/// The symbols to code. Each pixel may be sent as its `first` or its `second`.
#[derive(Clone, Copy)]
pub(super) struct Choices<'a> {
    pub first: &'a [u8],
    pub second: Option<&'a [u8]>,
}

impl Choices<'_> {
    fn up_to(self, end: usize) -> Self {
        Self { first: &self.first[..end], second: self.second.map(|second| &second[..end]) }
    }
}

#[derive(Clone, Copy)]
struct Phrase {
    code: u16,
    /// The first symbol.
    root: u8,
}

/// An encoder that started from an empty table at some pixel.
struct Runner {
    strings: Strings,
    code_size: u8,
    at: usize,
    sent: usize,
    bits: usize,
    last: Option<Phrase>,
}

impl Runner {
    fn new(code_size: u8, at: usize, pixels: usize) -> Self {
        Self { strings: Strings::new(pixels), code_size, at, sent: 0, bits: 0, last: None }
    }

    fn restart(&mut self, at: usize) {
        self.strings.clear();
        (self.at, self.sent, self.bits, self.last) = (at, 0, 0, None);
    }

    fn is_full(&self) -> bool {
        self.sent > capacity(self.code_size)
    }

    /// The bits so far, with the clear code that would follow.
    fn closed_bits(&self) -> usize {
        self.bits + code_width(self.code_size, self.sent) as usize
    }

    #[inline(always)]
    fn child(&self, phrase: Phrase, symbol: u8) -> Option<Phrase> {
        // The string that this very code defines: the last one, and its own first symbol.
        let newest = || {
            let last = self.last.filter(|last| last.code == phrase.code && last.root == symbol);
            last.filter(|_| !self.is_full()).map(|_| (FIRST_STRING + self.sent - 1) as u16)
        };
        let code = self.strings.child(phrase.code, symbol).or_else(newest)?;
        Some(Phrase { code, ..phrase })
    }

    /// The longest string that is right from pixel `at`, and where it ends.
    #[inline]
    fn longest(&self, choices: Choices, at: usize) -> (Phrase, usize) {
        let root = |symbol: u8| Phrase { code: symbol.into(), root: symbol };
        let (first, mut end) = (choices.first, at + 1);
        let Some(second) = choices.second else {
            let (code, len) = self.strings.leading_run(&first[at..]);
            let (mut phrase, mut end) = (Phrase { code, root: first[at] }, at + len);
            while let Some(longer) = first.get(end).and_then(|&symbol| self.child(phrase, symbol)) {
                (phrase, end) = (longer, end + 1);
            }
            return (phrase, end);
        };
        let mut beams = [[root(first[at]); BEAM + 1]; 2];
        let [mut beam, mut next] = beams.each_mut();
        beam[1] = root(second[at]);
        let mut live = 1 + usize::from(first[at] != second[at]);
        while end < first.len() {
            let mut found = 0;
            for &phrase in &beam[..live] {
                for &symbol in
                    &[first[end], second[end]][..1 + usize::from(first[end] != second[end])]
                {
                    if let Some(longer) = self.child(phrase, symbol) {
                        next[found] = longer;
                        found = BEAM.min(found + 1);
                    }
                }
            }
            if found == 0 {
                break;
            }
            (beam, next, live, end) = (next, beam, found, end + 1);
        }
        (beam[0], end)
    }

    /// Codes one string.
    #[inline]
    fn step(&mut self, choices: Choices) -> u16 {
        let (phrase, end) = self.longest(choices, self.at);
        self.accept(phrase, end)
    }

    /// Codes one string, cut short if the one after it then reaches further. The table would learn
    /// nothing from a short string, so the gain must outweigh the string that it misses: a pixel
    /// gained is worth `rate` later occurrences of that string.
    fn step_with_care(&mut self, choices: Choices, repeats: &Repeats, rate: usize) -> u16 {
        let (mut phrase, mut end) = self.longest(choices, self.at);
        if end < choices.first.len() && (2..=LONGEST_CUT).contains(&(end - self.at)) {
            let reach = |cut: usize| (self.longest(choices, cut).1, cut);
            let (plain, best) = (
                reach(end),
                (self.at + 1..end).rev().take(CUTS).map(reach).max().unwrap_or_default(),
            );

            if best > plain
                && (self.is_full() || rate * (best.0 - plain.0) > repeats.count(self.at..end + 1))
            {
                (phrase, end) = self.longest(choices.up_to(best.1), self.at);
            }
        }
        self.accept(phrase, end)
    }

    #[inline]
    fn accept(&mut self, phrase: Phrase, end: usize) -> u16 {
        if let Some(last) = self.last
            && !self.is_full()
        {
            self.strings.insert(last.code, phrase.root, (FIRST_STRING + self.sent - 1) as u16);
        }
        self.bits += code_width(self.code_size, self.sent) as usize;
        (self.at, self.sent, self.last) = (end, self.sent + 1, Some(phrase));
        phrase.code
    }
}

/// Finds how often a string of three symbols or more comes again.
struct Repeats<'a> {
    symbols: &'a [u8],
    start: usize,
    /// From `start` on, how far it is to the next place that may begin with the same three symbols.
    gaps: Vec<u32>,
}

impl<'a> Repeats<'a> {
    fn new(symbols: &'a [u8], start: usize) -> Self {
        let (mut gaps, mut latest) = (vec![0; symbols.len() - start], vec![0; 1 << SLOT_BITS]);
        for (at, three) in symbols[start..].windows(3).enumerate().rev() {
            let slot = u32::from_le_bytes([three[0], three[1], three[2], 0])
                .wrapping_mul(0x9E37_79B1)
                >> (32 - SLOT_BITS);
            gaps[at] =
                std::mem::replace(&mut latest[slot as usize], at as u32).saturating_sub(at as u32);
        }
        Self { symbols, start, gaps }
    }

    /// Gives up after a while, and then guesses that the string is common.
    fn count(&self, string: Range<usize>) -> usize {
        let next =
            |&at: &usize| Some(at + self.gaps[at - self.start] as usize).filter(|&next| next > at);
        let mut places = std::iter::successors(next(&string.start), next);
        let string = &self.symbols[string];
        let found = places
            .by_ref()
            .take(MOST_LINKS)
            .filter(|&at| self.symbols[at..].starts_with(string))
            .count();
        found + if places.next().is_some() { string.len() / 16 } else { 0 }
    }
}

/// Clears the table whenever it is full.
pub(super) fn parse_plainly(choices: Choices, code_size: u8) -> Parse {
    let (mut runner, mut parse) =
        (Runner::new(code_size, 0, choices.first.len()), Parse::default());
    while runner.at < choices.first.len() {
        if runner.sent == capacity(code_size) {
            parse.clear_table();
            runner.restart(runner.at);
        }
        parse.push(runner.step(choices));
    }
    parse
}

/// Places clear codes by dynamic programming. At regular checkpoints a new encoder starts from the
/// cheapest way found to get there, and races the few that are still running.
pub(super) fn parse_by_race(choices: Choices, code_size: u8, codes: usize) -> Parse {
    // Second symbols would slow the race, and hardly change its outcome.
    let (pixels, raced) = (choices.first.len(), Choices { second: None, ..choices });
    let spacing = (codes / 4).clamp(SPACING / 16, SPACING);
    // Each checkpoint's pixel, the bits that reach it, and the checkpoint at which their last table began.
    let mut checkpoints = vec![(0, 0, 0)];
    let mut runners = vec![(0, Runner::new(code_size, 0, pixels))];
    let mut leader = 0;
    let mut end = 0;
    while end < pixels {
        let pace = &mut runners[leader].1;
        // The best moment for a clear code is just before codes get wider.
        for step in 1..=spacing {
            if pace.at == pixels {
                break;
            }
            pace.step(raced);
            if step > spacing / 4
                && code_width(code_size, pace.sent + 1) > code_width(code_size, pace.sent)
            {
                break;
            }
        }
        end = pace.at;
        for (_, runner) in &mut runners {
            while runner.at < end {
                runner.step(raced);
            }
        }
        let cost =
            |index: &usize| checkpoints[runners[*index].0].1 + runners[*index].1.closed_bits();
        leader = (0..runners.len()).min_by_key(cost).unwrap_or(0);
        let laggard = (0..runners.len().saturating_sub(YOUNG))
            .filter(|&index| index != leader)
            .max_by_key(cost);
        checkpoints.push((end, cost(&leader), runners[leader].0));
        let runner = match laggard.filter(|_| runners.len() >= FIELD) {
            Some(laggard) => {
                leader -= usize::from(laggard < leader);
                let (_, mut runner) = runners.remove(laggard);
                runner.restart(end);
                runner
            }
            None => Runner::new(code_size, end, pixels),
        };
        runners.push((checkpoints.len() - 1, runner));
    }
    let back = |&index: &usize| (index > 0).then(|| checkpoints[index].2);
    let ends: Vec<usize> = std::iter::successors(Some(checkpoints.len() - 1), back)
        .map(|index| checkpoints[index].0)
        .collect();
    let (mut runner, mut parse) = (Runner::new(code_size, 0, pixels), Parse::default());
    for pair in ends.windows(2).rev() {
        let (choices, start) = (choices.up_to(pair[0]), pair[1]);
        let repeats = Repeats::new(choices.first, start);
        // Repeats are counted on the first symbols alone, which overrates them where there is a choice.
        let rate = if choices.second.is_some() { 10 } else { 2 };
        let mut part = Parse::default();
        runner.restart(start);
        while runner.at < choices.first.len() {
            part.push(runner.step_with_care(choices, &repeats, rate));
        }
        parse.append(&part);
    }
    parse
}
