//! What a deflate block is made of (RFC 1951), in enough detail to write the same bits again.

pub(super) const MIN_MATCH: usize = 3;
pub(super) const MAX_MATCH: usize = 258;
pub(super) const WINDOW: usize = 32_768;
pub(super) const END_OF_BLOCK: usize = 256;
/// Literal and length symbols. Distance symbols follow them in the same arrays.
pub(super) const LITLEN: usize = 288;
pub(super) const SYMBOLS: usize = LITLEN + 32;
/// The order in which a header gives the lengths of the code that spells the other two.
pub(super) const SPELLING_ORDER: [usize; 19] =
    [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// The code lengths of a block with fixed codes.
pub(super) const FIXED_LENGTHS: [u8; SYMBOLS] = {
    let mut lengths = [0; SYMBOLS];
    let mut symbol = 0;
    while symbol < SYMBOLS {
        lengths[symbol] = match symbol {
            144..256 => 9,
            256..280 => 7,
            LITLEN.. => 5,
            _ => 8,
        };
        symbol += 1;
    }
    lengths
};

/// A literal, which has a length of one and no distance, or a match.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Token {
    pub len: u16,
    pub distance: u16,
}

impl Token {
    pub const LITERAL: Self = Self { len: 1, distance: 0 };

    pub fn new(len: usize, distance: usize) -> Self {
        Self { len: len as u16, distance: distance as u16 }
    }

    pub fn len(self) -> usize {
        self.len.into()
    }

    pub fn distance(self) -> usize {
        self.distance.into()
    }
}

/// A match and its place in the plain data. What no match covers is literals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Match {
    pub at: u32,
    pub token: Token,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    Stored = 0,
    Fixed = 1,
    #[default]
    Dynamic = 2,
}

/// One step in the spelling of a header's code lengths.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Step {
    /// A length from 0 to 15, or one of the three repeat symbols.
    pub symbol: u8,
    /// How many lengths it stands for.
    pub count: u8,
}

/// The shortest run, and the number of extra bits, of a spelling symbol.
pub(super) fn repeat_range(symbol: u8) -> (u8, u32) {
    match symbol {
        16 => (3, 2),
        17 => (3, 3),
        18 => (11, 7),
        _ => (1, 0),
    }
}

/// The header of a block with dynamic codes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Header {
    pub lengths: [u8; SYMBOLS],
    pub litlen_count: usize,
    pub distance_count: usize,
    pub steps: Vec<Step>,
    pub spelling_lengths: [u8; 19],
    pub spelling_count: usize,
}

impl Default for Header {
    fn default() -> Self {
        Self {
            lengths: FIXED_LENGTHS,
            litlen_count: 0,
            distance_count: 0,
            steps: Vec::new(),
            spelling_lengths: [0; 19],
            spelling_count: 0,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Block {
    pub kind: Kind,
    pub is_last: bool,
    /// Whether an earlier segment has the block's start, and whether a later one has its end.
    pub is_continued: bool,
    pub is_cut: bool,
    /// The plain bytes that the block stands for.
    pub start: usize,
    pub end: usize,
    /// The bits skipped before a stored block's length.
    pub padding: u32,
    /// The length that a stored block states.
    pub stored_len: usize,
    /// Present for dynamic codes.
    pub header: Option<Box<Header>>,
    pub matches: Vec<Match>,
    /// The places of the longest matches that are spelled as symbol 284 plus 31, not as 285.
    pub respelled: Vec<u32>,
}

impl Block {
    pub fn lengths(&self) -> &[u8; SYMBOLS] {
        self.header.as_ref().map_or(&FIXED_LENGTHS, |header| &header.lengths)
    }

    pub fn token_count(&self) -> usize {
        self.end - self.start - self.matches.iter().map(|m| m.token.len() - 1).sum::<usize>()
    }

    /// The rest of a block that was cut, with no tokens yet, at `start` of the next segment.
    pub fn continuation(&self, start: usize) -> Self {
        let (kind, is_last, header) = (self.kind, self.is_last, self.header.clone());
        Self { kind, is_last, is_continued: true, start, end: start, header, ..Self::default() }
    }
}

/// The number of extra bits after a symbol.
pub(super) fn extra_bits(symbol: usize) -> u32 {
    match symbol {
        265..285 => (symbol as u32 - 261) / 4,
        292..318 => (symbol as u32 - 290) / 2,
        _ => 0,
    }
}

/// The symbol of a match length, and its number of extra bits. Those are the lowest of `len - 3`.
#[inline]
pub(super) fn length_symbol(len: usize) -> (usize, u32) {
    let value = len - MIN_MATCH;
    let extra = (value | 4).ilog2() - 2;
    if len == MAX_MATCH { (285, 0) } else { (257 + 4 * extra as usize + (value >> extra), extra) }
}

/// The symbol of a distance, and its number of extra bits. Those are the lowest of `distance - 1`.
#[inline]
pub(super) fn distance_symbol(distance: usize) -> (usize, u32) {
    let value = distance - 1;
    let extra = (value | 2).ilog2() - 1;
    (LITLEN + 2 * extra as usize + (value >> extra), extra)
}
