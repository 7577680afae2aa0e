//! The side stream's arithmetic coder, with counters found by name.

use std::collections::HashMap;

/// What a counter is for, and what it is by.
pub type Name = (&'static str, [usize; 3]);

pub struct Side<'a> {
    bytes: &'a [u8],
    read: usize,
    low: u32,
    high: u32,
    value: u32,
    counters: HashMap<Name, (i64, i64)>,
    number_sets: usize,
}

impl<'a> Side<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut side = Self {
            bytes,
            read: 0,
            low: 0,
            high: 0,
            value: 0,
            counters: HashMap::new(),
            number_sets: 0,
        };
        (0..4).for_each(|_| side.shift());
        side
    }

    fn shift(&mut self) {
        let byte = self.bytes.get(self.read).copied().unwrap_or(0);
        (self.low, self.high, self.value) =
            (self.low << 8, self.high << 8 | 255, self.value << 8 | u32::from(byte));
        self.read += 1;
    }

    pub fn bit(&mut self, chance: u64) -> bool {
        let middle = self.low + ((u64::from(self.high - self.low) * chance) >> 16) as u32;
        let bit = self.value <= middle;
        if bit {
            self.high = middle
        } else {
            self.low = middle + 1
        }
        while self.low >> 24 == self.high >> 24 {
            self.shift();
        }
        bit
    }

    pub fn raw(&mut self, count: u32) -> usize {
        (0..count).fold(0, |high, _| 2 * high + usize::from(self.bit(32_768)))
    }

    pub fn counted(&mut self, name: Name) -> bool {
        let (q, n) = self.counters.get(&name).copied().unwrap_or((1 << 21, 0));
        let bit = self.bit((q >> 6).max(1) as u64);
        let target = if bit { (1 << 22) - 1 } else { 0 };
        self.counters
            .insert(name, (q + (((target - q) * (131_072 / (2 * n + 3))) >> 16), (n + 1).min(255)));
        bit
    }

    /// Gives the numbers from here on fresh counters.
    pub fn begin_numbers(&mut self) {
        self.number_sets += 1;
    }

    pub fn number(&mut self) -> i32 {
        let set = self.number_sets;
        let length = (0..32).take_while(|&step| self.counted(("longer", [set, step, 0]))).count();
        let mut number = usize::from(length > 0);
        for _ in 1..length {
            let bit = if number < 4 {
                self.counted(("bits", [set, length, number]))
            } else {
                self.bit(32_768)
            };
            number = 2 * number + usize::from(bit);
        }
        super::signed(number as u32)
    }

    pub fn finish(self) {
        assert_eq!((self.read, self.value >> 24), (self.bytes.len() + 3, (self.low >> 24) + 1));
    }
}
