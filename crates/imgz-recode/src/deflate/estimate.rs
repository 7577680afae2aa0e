//! Guesses an encoder's settings from its tokens. A bad guess costs bytes, never data, so this is
//! no part of the format.

use super::block::{Block, Kind, MAX_MATCH, Match, Token, WINDOW};
use super::cutter::Segment;
use super::fresh::zlib_header;
use super::matcher::{MAX_LITERALS, Matcher, Settings, Strategy};
use super::symbols::histogram;

/// Settings are tried on this many matches from the middle of the stream.
const SAMPLE: usize = 1500;

/// `header` is the stream's zlib header, or the usual one.
pub(super) fn estimate(
    matcher: &mut Matcher,
    segment: &Segment,
    header: u16,
    _level: u8,
) -> Settings {
    let (plain, blocks) = (&segment.data[..], &segment.blocks[..]);
    // The hint is the level that the header admits to, from 0 (fastest) to 3.
    let (hint, window_bits) = (header as u8 >> 6, (header >> 12) as u8 + 8);
    let tokens = || blocks.iter().flat_map(|block| &block.matches).map(|found| found.token);
    let Some(shortest) = tokens().map(|token| token.len.min(10) as u8).min() else {
        return Settings { strategy: Strategy::Literals, ..Settings::USUAL };
    };
    // zlib ends a block when its token buffer is full, and sizes that with its hash table.
    let whole = blocks[..blocks.len() - 1].iter().find(|block| !block.is_continued);
    let count = whole.map_or(0, |block| block.token_count() + 1);
    let memory = (1..=9).find(|memory| count >> 6 == 1 << memory);
    let near = tokens().filter(|token| token.len == 3).map(Token::distance).max().unwrap_or(0);
    let near_bits = near.next_power_of_two().ilog2().max(12) as u8;
    let is_smooth = tokens().map(Token::len).sum::<usize>()
        >= (usize::from(shortest.max(5)) + 2) * tokens().count();
    // In noise the chain of three bytes is short, and building others costs more than they save.
    let is_noisy = shortest < 6 && plain.len() >= WINDOW && crowding(plain) < 12;
    let chains = if is_noisy { 1 } else { 2 + u8::from(is_smooth) };
    let base =
        Settings { memory: memory.unwrap_or(8), window_bits, near_bits, chains, ..Settings::USUAL };
    let sample = Sample::new(plain, blocks);

    let free = Settings { strategy: Strategy::Free, shortest, chains, ..Settings::USUAL };
    if sample.has_short_matches() && !sample.has_zlib_header {
        return free;
    }

    let mut best = (usize::MAX, base);
    let mut attempt = |settings: Settings, best: &mut (usize, Settings)| {
        if best.0 > 0 && (best.0 == usize::MAX || settings != best.1) {
            let misses = sample.misses(matcher, settings, best.0);
            if misses < best.0 {
                *best = (misses, settings);
            }
        }
    };
    if tokens().all(|token| token.distance == 1) {
        attempt(Settings { strategy: Strategy::Runs, shortest, ..Settings::USUAL }, &mut best);
    }
    let zlib_shortest = if shortest >= 6 { 6 } else { 3 };
    let levels: [u8; 9] = match hint {
        0 => [1, 2, 3, 4, 5, 6, 7, 8, 9],
        1 => [5, 4, 3, 2, 1, 6, 7, 8, 9],
        2 => [6, 9, 7, 8, 5, 4, 3, 2, 1],
        _ => [9, 8, 7, 6, 5, 4, 3, 2, 1],
    };
    for effort in levels {
        let (strategy, shortest) =
            if effort < 4 { (Strategy::Fast, 3) } else { (Strategy::Lazy, zlib_shortest) };
        attempt(Settings { strategy, effort, shortest, ..base }, &mut best);
    }
    if shortest == 4 {
        // zlib-ng, which differs from zlib in too many settings to reach one at a time.
        for (strategy, effort) in [(Strategy::Fast, 0), (Strategy::Fast, 1), (Strategy::Greedy, 6)]
        {
            attempt(Settings { strategy, effort, shortest, memory: 0, ..base }, &mut best);
        }
    }
    // Then one setting at a time, from the best so far.
    for shortest in [3, shortest] {
        attempt(Settings { shortest, ..best.1 }, &mut best);
    }
    for memory in [9, 0] {
        attempt(Settings { memory, ..best.1 }, &mut best);
    }
    if best.0 > sample.matches.len() / 200 {
        for strategy in [Strategy::Greedy, Strategy::Lazy] {
            attempt(Settings { strategy, ..best.1 }, &mut best);
        }
        for effort in 0..16 {
            attempt(Settings { effort, ..best.1 }, &mut best);
        }
    }
    // Every encoder gets long runs right, so they say nothing.
    let telling = sample.matches.iter().filter(|found| found.token.len() < MAX_MATCH).count();
    if best.0 > telling / 12 + 8 {
        return free;
    }
    // Level 9 seldom reaches the end of its chain, and not counting links is quicker.
    let unlimited = Settings { effort: 10, ..best.1 };
    if best.1.effort == 9
        && sample.matches.len() == SAMPLE
        && !is_smooth
        && sample.misses(matcher, unlimited, 1) == 0
    {
        return unlimited;
    }
    best.1
}

/// How many of the places in a window start with the same three bytes as a typical one, in the middle
/// of data that is no shorter.
fn crowding(plain: &[u8]) -> usize {
    let (window, mut counts) =
        (&plain[(plain.len() - WINDOW) / 2..][..WINDOW], vec![0u16; 1 << 14]);
    let mut pairs = 0;
    for bytes in window.windows(3) {
        let key = u32::from_le_bytes([bytes[0], bytes[1], bytes[2], 0]).wrapping_mul(0x9e37_79b1);
        let count = &mut counts[(key >> 18) as usize];
        (pairs, *count) = (pairs + usize::from(*count), *count + 1);
    }
    2 * pairs / WINDOW
}

struct Sample<'a> {
    plain: &'a [u8],
    /// The matches in the window before the sample, and those in it.
    history: Vec<Match>,
    matches: &'a [Match],
    has_zlib_header: bool,
}

impl<'a> Sample<'a> {
    fn new(plain: &'a [u8], blocks: &'a [Block]) -> Self {
        let coded = blocks.iter().enumerate().filter(|(_, block)| block.kind != Kind::Stored);
        let (index, block) = coded
            .max_by_key(|(i, block)| (block.matches.len().min(SAMPLE), (*i).min(blocks.len() - i)))
            .unwrap_or((0, &blocks[0]));
        let (before, rest) = block.matches.split_at(block.matches.len().saturating_sub(SAMPLE) / 2);
        let matches = &rest[..rest.len().min(SAMPLE)];
        let start = matches.first().map_or(0, |found| found.at as usize);
        let earlier = blocks[..index].iter().flat_map(|block| &block.matches).chain(before);
        let mut history: Vec<Match> =
            earlier.rev().take_while(|found| found.at as usize + WINDOW > start).copied().collect();
        history.reverse();
        let is_whole = !block.is_continued && !block.is_cut;
        let has_zlib_header = block
            .header
            .as_deref()
            .is_none_or(|header| is_whole && *header == zlib_header(&histogram(block, plain)));
        Self { plain, history, matches, has_zlib_header }
    }

    /// Whether over one match in fifty ends before the data stops repeating, which is the mark of
    /// an optimal parser.
    fn has_short_matches(&self) -> bool {
        let is_short = |found: &&Match| {
            let end = found.at as usize + found.token.len();
            let source = end.checked_sub(found.token.distance()).map(|from| &self.plain[from]);
            found.token.len() < MAX_MATCH && self.plain.get(end) == source
        };
        self.matches.iter().filter(is_short).count() > self.matches.len() / 50 + 2
    }

    /// Counts the tokens that these settings get wrong, but no further than `enough`.
    fn misses(&self, matcher: &mut Matcher, settings: Settings, enough: usize) -> usize {
        let mut at = self.matches.first().map_or(0, |found| found.at as usize);
        matcher.reset(settings, at.saturating_sub(WINDOW), self.plain.len());
        for found in &self.history {
            matcher.follow(self.plain, found.at as usize, found.token);
        }
        let end = at + 8 * WINDOW;
        let mut misses = 0;
        for &found in self.matches {
            while at <= found.at as usize && misses < enough && at < end {
                let stop = (at + MAX_LITERALS).min(found.at as usize + 1);
                let predicted = matcher.next_match(self.plain, at, stop);
                let is_literal = predicted.token == Token::LITERAL;
                let is_hit =
                    if is_literal { stop <= found.at as usize } else { predicted == found };
                misses += usize::from(!is_hit);
                at = predicted.at as usize + usize::from(!is_literal);
            }
            if misses >= enough || at >= end {
                break;
            }
            matcher.follow(self.plain, found.at as usize, found.token);
            at = found.at as usize + found.token.len();
        }
        misses
    }
}
