//! What a level means, as far as a decoder must know.

use super::ans::MAX_WAYS;
use crate::block::FREQUENCIES;

/// How much a model looks at. Each size has its own built-in weights.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Size {
    Small,
    Medium,
    Large,
}

impl Size {
    pub const ALL: [Self; 3] = [Self::Small, Self::Medium, Self::Large];

    pub fn mean_taps(self, plane: u8) -> usize {
        let (u, v) = FREQUENCIES[usize::from(plane)];
        match (self, u.min(v)) {
            (Self::Small, _) if plane < 15 => 8,
            (Self::Medium, _) if plane < 21 => 16,
            (Self::Medium, 0) => 8,
            (Self::Large, _) => 32,
            _ => 0,
        }
    }

    /// Coefficients that are rarer than one in this many are listed, and not modelled.
    pub fn rarity(self) -> usize {
        match self {
            Self::Small => 16,
            Self::Medium => 64,
            Self::Large => 512,
        }
    }

    pub fn size_taps(self) -> usize {
        match self {
            Self::Small => 8,
            Self::Medium => 12,
            Self::Large => 44,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Design {
    pub size: Size,
    /// In the long run, the model learns from one line in 2 to this power.
    pub rest: u8,
    /// The sets of states: 1, 2, 4 or 8.
    pub ways: usize,
}

impl Design {
    /// For `len` bytes of JPEG. Each set of states adds speed, and costs about fifty bytes.
    pub fn new(level: u8, len: usize) -> Self {
        let (size, rest) = match level {
            ..=1 => (Size::Small, 4),
            2 => (Size::Small, 2),
            3 => (Size::Medium, 3),
            4 => (Size::Medium, 1),
            5 | 6 => (Size::Medium, 0),
            7 => (Size::Large, 2),
            8 => (Size::Large, 1),
            _ => (Size::Large, 0),
        };
        let ways = match len {
            _ if size == Size::Large => 1,
            ..10_000 => 1,
            10_000..40_000 => 2,
            40_000..250_000 => 4,
            _ => MAX_WAYS,
        };
        Self { size, rest, ways }
    }

    pub fn to_byte(self) -> u8 {
        self.size as u8 | (self.ways.ilog2() as u8) << 2 | self.rest << 4
    }

    pub fn from_byte(byte: u8) -> Option<Self> {
        let (size, ways) = (*Size::ALL.get(usize::from(byte & 3))?, 1 << (byte >> 2 & 3));
        (byte < 0x50).then_some(Self { size, rest: byte >> 4, ways })
    }

    /// Whether the model learns from a line, of which a class has had `lines` before in this part.
    /// The gaps double from time to time.
    pub fn learns_from(self, lines: usize) -> bool {
        let rest = (lines / 2 + 1).ilog2().min(self.rest.into());
        lines.is_multiple_of(1 << rest)
    }

    /// The work of a part: a block counts one, and a byte of scans two. Each part learns anew.
    pub fn part_work(self) -> usize {
        match self.size {
            Size::Small | Size::Medium => 1 << 20,
            Size::Large => 3 << 20,
        }
    }

    pub fn deflate_level(self) -> u8 {
        if self.size == Size::Small { 3 } else { 6 }
    }
}
