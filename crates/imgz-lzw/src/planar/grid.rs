//! Where each phrase starts, which dictionary it uses, and which symbols it gathers.

use alloc::vec;
use alloc::vec::Vec;
use core::num::NonZeroU32;

use imgz_raster::{Plane, PlaneMut};

use super::{Entries, Variant};

/// The places in an 8 by 8 block as (right, down), in reading order.
type Order = [(u8, u8); 64];

/// Proximity order, then the orders along columns, rows, rising and falling diagonals.
static ORDERS: [Order; 5] = [order(0), order(1), order(2), order(3), order(4)];

/// What a place is sorted by in one of those orders, the most important number first.
const fn sort_key(order: usize, place: u8) -> u32 {
    let (x, y) = (place % 8, place / 8);
    let (least, most) = if x < y { (x, y) } else { (y, x) };
    u32::from_be_bytes(match order {
        0 => [0, most, (x >= y) as u8, least],
        1 => [0, x, y, 0],
        2 => [0, y, x, 0],
        3 => [0, x + y, if (x + y) % 2 == 1 { y } else { x }, 0],
        _ => [0, most - least, least, (x > y) as u8],
    })
}

const fn order(number: usize) -> Order {
    let (mut order, mut place) = ([(0, 0); 64], 0);
    while place < 64 {
        // No two keys are equal, so a place's rank is the number of smaller ones.
        let (mut rank, mut other) = (0, 0);
        while other < 64 {
            rank += (sort_key(number, other) < sort_key(number, place)) as usize;
            other += 1;
        }
        order[rank] = (place % 8, place / 8);
        place += 1;
    }
    order
}

/// A code and its dictionary.
#[derive(Clone, Copy)]
pub(super) struct Phrase(NonZeroU32);

impl Phrase {
    pub fn new(dictionary: usize, code: u32) -> Self {
        Self(NonZeroU32::MIN | (code << 4 | (dictionary as u32) << 1))
    }

    pub fn dictionary(self) -> usize {
        self.0.get() as usize / 2 % 8
    }

    pub fn code(self) -> u32 {
        self.0.get() >> 4
    }
}

/// How the next phrase is to be coded.
pub(super) struct Start {
    pub dictionary: usize,
    /// `None` for linear entries.
    pub order: Option<&'static Order>,
    /// The phrase that the first symbol stopped.
    pub waiting: Option<Phrase>,
}

/// A plane stored column by column, with a mark on each symbol that is coded.
pub(super) struct Grid {
    symbols: Vec<u8>,
    is_coded: Vec<bool>,
    /// For each symbol, the latest phrase that it stopped.
    waiting: Vec<Option<Phrase>>,
    /// Such phrases whose symbols the present phrase has covered.
    ready: Vec<(Phrase, u8)>,
    width: usize,
    height: usize,
    /// The first symbol not yet coded, with its column and row.
    at: usize,
    x: usize,
    y: usize,
}

impl Grid {
    pub fn blank(width: usize, height: usize) -> Self {
        let len = width * height;
        Self {
            symbols: vec![0; len],
            is_coded: vec![false; len],
            waiting: vec![None; len],
            ready: Vec::new(),
            width,
            height,
            at: 0,
            x: 0,
            y: 0,
        }
    }

    pub fn of(plane: Plane<'_, u8>) -> Self {
        let mut grid = Self::blank(plane.width(), plane.height());
        for (y, row) in plane.rows().enumerate() {
            grid.symbols[y..]
                .iter_mut()
                .step_by(grid.height)
                .zip(row)
                .for_each(|(to, from)| *to = *from);
        }
        grid
    }

    pub fn copy_to(&self, mut plane: PlaneMut<'_, u8>) {
        for y in 0..self.height {
            let row = self.symbols[y..].iter().step_by(self.height);
            plane.row_mut(y).iter_mut().zip(row).for_each(|(to, from)| *to = *from);
        }
    }

    pub fn first_symbol(&self) -> u8 {
        self.symbols[self.at]
    }

    /// Moves to the first symbol not yet coded, if there is one.
    #[inline]
    pub fn next_start(&mut self, variant: Variant) -> Option<Start> {
        while *self.is_coded.get(self.at)? {
            self.at += 1;
            (self.x, self.y) =
                if self.y + 1 == self.height { (self.x + 1, 0) } else { (self.x, self.y + 1) };
        }
        let before = |left: usize, up: usize| match self.x >= left && self.y >= up {
            true => i32::from(self.symbols[self.at - left * self.height - up]),
            false => 0,
        };
        let (w, n, nw) = (before(1, 0), before(0, 1), before(1, 1));
        let octave = ((w + n - nw).clamp(w.min(n), w.max(n)) | 1).ilog2() as usize;
        let dictionary = match variant.dictionaries {
            3 if nw >= w.max(n) => 1,
            3 if nw <= w.min(n) => 2,
            4 => octave / 2,
            8 => octave,
            _ => 0,
        };
        let order = match variant.entries {
            Entries::Linear => None,
            Entries::Block => Some(0),
            Entries::Adaptive => {
                let changes = [w - nw, n - nw, w - n, n - before(1, 2)];
                (1..5).min_by_key(|direction| changes[direction - 1].abs())
            }
        };
        Some(Start {
            dictionary,
            order: order.map(|index| &ORDERS[index]),
            waiting: self.waiting[self.at].take(),
        })
    }

    /// Offers `take` the symbols not yet coded, in order from the start, until it declines one.
    /// Returns the place of that one.
    #[inline]
    pub fn gather(
        &mut self,
        order: Option<&Order>,
        mut take: impl FnMut(&mut u8) -> bool,
    ) -> Option<usize> {
        let is_declined = |&at: &usize| {
            if !self.is_coded[at] && take(&mut self.symbols[at]) {
                self.is_coded[at] = true;
                self.ready.extend(self.waiting[at].map(|phrase| (phrase, self.symbols[at])));
            }
            !self.is_coded[at]
        };
        match order {
            None => (self.at..self.width * self.height).find(is_declined),
            Some(order) => (order.iter())
                .map(|&(right, down)| (self.x + usize::from(right), self.y + usize::from(down)))
                .filter(|&(x, y)| x < self.width && y < self.height)
                .map(|(x, y)| x * self.height + y)
                .find(is_declined),
        }
    }

    /// Lets `phrase` wait for the symbol at `stop`, and returns the entries that need wait no more.
    #[inline]
    pub fn finish(
        &mut self,
        phrase: Phrase,
        stop: Option<usize>,
    ) -> impl Iterator<Item = (Phrase, u8)> {
        if let Some(stop) = stop {
            self.waiting[stop] = Some(phrase);
        }
        self.ready.drain(..)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row_of_table(order: &Order, y: u8) -> [usize; 8] {
        std::array::from_fn(|x| 1 + order.iter().position(|&at| at == (x as u8, y)).unwrap())
    }

    #[test]
    fn the_orders_are_those_of_tables_4_32_to_4_34() {
        assert_eq!(row_of_table(&ORDERS[0], 0), [1, 3, 7, 13, 21, 31, 43, 57]);
        assert_eq!(row_of_table(&ORDERS[0], 4), [17, 18, 19, 20, 25, 35, 47, 61]);
        assert_eq!(row_of_table(&ORDERS[3], 0), [1, 2, 6, 7, 15, 16, 28, 29]);
        assert_eq!(row_of_table(&ORDERS[3], 6), [22, 35, 38, 48, 51, 57, 60, 62]);
        assert_eq!(row_of_table(&ORDERS[4], 0), [1, 10, 24, 36, 46, 54, 60, 64]);
        assert_eq!(row_of_table(&ORDERS[4], 5), [53, 47, 39, 29, 17, 6, 20, 34]);
    }
}
