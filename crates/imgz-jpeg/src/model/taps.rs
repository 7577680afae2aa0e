//! Which known numbers predict a coefficient: its mean from signed ones, its size from magnitudes.

use super::design::Size;
use crate::block::{FREQUENCIES, PLACES};

/// Components have weights by their place: the first, the second, and any later one.
pub const CLASSES: usize = 3;
/// Taps are summed this many at a time.
pub const CHUNK: usize = 4;

/// A number for each block of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Row {
    Zero,
    /// A coefficient, dequantised. For DC, it is the difference from the block above.
    Value(u8),
    /// By how much that missed its mean.
    Miss(u8),
    /// A DC value less the one on its left.
    Rise,
    /// The misses of this line once it is coded, and of those above, fading with the distance.
    History(u8),
    /// The misses up to an even or an odd diagonal, fading with the distance.
    Recent(u8),
    /// What the first component shows at this place: see [`guide`](super::guide).
    Guide(u8),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Line {
    Own,
    Above,
    /// The same line of the first component, or of the one before this.
    First,
    Previous,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tap {
    pub line: Line,
    pub row: Row,
    /// How many blocks to the right.
    pub right: i8,
}

pub fn diagonal(plane: u8) -> u8 {
    let (u, v) = FREQUENCIES[usize::from(plane)];
    u + v
}

/// The row of one of a plane's four guides. The planes of a diagonal each have their own.
pub fn guide_row(plane: u8, index: u8) -> Row {
    Row::Guide(plane % 8 * 4 + index)
}

const NONE: Tap = Tap { line: Line::Own, row: Row::Zero, right: 0 };

/// A coefficient of the even or the odd blocks of a line.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    pub class: usize,
    pub plane: u8,
    pub is_odd: bool,
}

impl Target {
    pub const COUNT: usize = CLASSES * 128;

    pub fn of_index(index: usize) -> Self {
        Self { class: index / 128, plane: (index / 2 % 64) as u8, is_odd: index % 2 == 1 }
    }

    /// The plane that lies so much further in each frequency.
    fn near(self, du: i8, dv: i8) -> Option<u8> {
        let (u, v) = FREQUENCIES[usize::from(self.plane)];
        let (u, v) = (u.checked_add_signed(du)?, v.checked_add_signed(dv)?);
        PLACES.get(usize::from(u))?.get(usize::from(v)).copied()
    }

    /// Whether a plane of some block is coded before this one.
    fn knows(self, line: Line, plane: u8, right: i8) -> bool {
        match line {
            Line::Own if self.is_odd && right % 2 != 0 => diagonal(plane) <= diagonal(self.plane),
            Line::Own => diagonal(plane) < diagonal(self.plane),
            Line::Above => true,
            Line::First => self.class > 0,
            Line::Previous => self.class > 1,
        }
    }

    fn tap(self, line: Line, row: fn(u8) -> Row, (du, dv): (i8, i8), right: i8) -> Option<Tap> {
        let plane = self.near(du, dv).filter(|&plane| self.knows(line, plane, right))?;
        Some(Tap { line, row: row(plane), right })
    }

    fn guide(self, index: u8) -> Option<Tap> {
        (self.class > 0).then_some(Tap {
            line: Line::Own,
            row: guide_row(self.plane, index),
            right: 0,
        })
    }

    /// The signed taps, the most telling first, in whole chunks.
    pub fn mean_taps(self, size: Size) -> Vec<Tap> {
        use Line::{Above, Own, Previous};
        let value = |line, near, right| self.tap(line, Row::Value, near, right);
        let rise = |line, right| Some(Tap { line, row: Row::Rise, right });
        let mut taps = vec![self.guide(0), self.tap(Previous, Row::Miss, (0, 0), 0)];
        taps.extend([value(Above, (0, 0), 0), value(Own, (0, 0), -1), value(Own, (0, 0), 1)]);
        if self.plane == 0 {
            taps.extend([rise(Above, 0), rise(Above, 1)]);
        }
        for gap in 1..8 {
            // DC counts only by its differences from block to block.
            if self.near(-gap, 0) == Some(0) {
                taps.extend([rise(Own, 0), rise(Own, 1)]);
            } else {
                taps.extend([value(Own, (-gap, 0), -1), value(Own, (-gap, 0), 1)]);
                taps.push(value(Own, (-gap, 0), 0).filter(|_| gap % 2 == 0));
            }
            taps.push(value(Own, (0, -gap), 0));
            taps.push(value(Above, (0, -gap), 0).filter(|_| self.near(0, -gap) != Some(0)));
            taps.push(value(Above, (0, gap), 0));
            if gap == 2 {
                taps.extend([self.guide(1), value(Previous, (0, 0), 0)]);
            }
            if gap == 3 {
                taps.extend([value(Above, (0, 0), -1), value(Above, (0, 0), 1)]);
            }
        }
        let mut taps: Vec<_> =
            taps.into_iter().flatten().take(size.mean_taps(self.plane)).collect();
        taps.resize(taps.len().next_multiple_of(CHUNK), NONE);
        taps
    }

    /// The taps whose magnitudes count, the most telling first. One that does not exist is left out.
    pub fn size_taps(self, size: Size) -> Vec<Tap> {
        self.all_size_taps()
            .into_iter()
            .flatten()
            .chain([NONE; 64])
            .take(size.size_taps())
            .collect()
    }

    fn all_size_taps(self) -> Vec<Option<Tap>> {
        use Line::{Above, First, Own, Previous};
        let miss = |line, near, right| self.tap(line, Row::Miss, near, right);
        let own = |row, right| Some(Tap { line: Own, row, right });
        let history = |near, right| self.tap(Above, Row::History, near, right);
        let before = diagonal(self.plane).checked_sub(1);
        let beside = if self.is_odd { Some(diagonal(self.plane)) } else { before };
        let recent = |diagonal: Option<u8>, right| own(Row::Recent(diagonal? % 2), right);
        vec![
            history((0, 0), 0),
            history((0, 0), -1),
            history((0, 0), 1),
            recent(before, 0),
            miss(Own, (-1, 0), 0),
            miss(Own, (0, -1), 0),
            miss(Previous, (0, 0), 0),
            self.guide(2),
            recent(beside, -1),
            recent(beside, 1),
            miss(Own, (-2, 0), 0),
            miss(Own, (0, -2), 0),
            miss(Above, (0, 0), 0),
            miss(Own, (0, 0), -1),
            miss(Own, (0, 0), 1),
            miss(Own, (-1, -1), 0),
            history((1, 0), 0),
            history((0, 1), 0),
            history((0, 0), -2),
            history((0, 0), 2),
            miss(Own, (-2, 1), 0),
            miss(Own, (1, -2), 0),
            self.guide(3),
            miss(Own, (-1, 0), -1),
            miss(Own, (-1, 0), 1),
            miss(Previous, (1, 0), 0),
            miss(Previous, (0, 1), 0),
            miss(Own, (0, -1), -1),
            miss(Own, (0, -1), 1),
            miss(Own, (-3, 0), 0),
            miss(Own, (0, -3), 0),
            miss(Above, (1, 0), 0),
            miss(Above, (0, 1), 0),
            history((-1, 0), 0),
            history((0, -1), 0),
            history((1, 1), 0),
            miss(Above, (0, -1), 0),
            miss(Above, (-1, 0), 0),
            miss(Above, (0, 0), -1),
            miss(Above, (0, 0), 1),
            miss(Own, (-2, -1), 0),
            miss(Own, (-1, -2), 0),
            history((0, 0), -3),
            history((0, 0), 3),
            recent(before, -2),
            recent(before, 2),
            miss(First, (1, 0), 0),
            miss(First, (0, 1), 0),
            miss(Previous, (-1, 0), 0),
            miss(Previous, (0, -1), 0),
            miss(Above, (0, 2), 0),
            self.tap(Own, Row::Value, (-1, 0), 0),
            self.tap(Own, Row::Value, (0, -1), 0),
        ]
    }
}
