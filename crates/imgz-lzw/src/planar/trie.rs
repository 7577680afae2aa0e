//! The encoder's dictionaries: one growing hash table from a phrase and a symbol to a code.

use alloc::vec;
use alloc::vec::Vec;

use super::MAX_ENTRIES;
use super::grid::Phrase;

const CODE_BITS: u32 = MAX_ENTRIES.ilog2();

pub(super) struct Trie {
    /// A key above a code, or zero: no new entry has code zero.
    slots: Vec<u64>,
    used: usize,
    lens: [usize; 8],
}

fn key(dictionary: usize, prefix: u32, symbol: u8) -> u64 {
    ((dictionary as u64) << CODE_BITS | u64::from(prefix)) << 8 | u64::from(symbol)
}

impl Trie {
    pub fn new(alphabet: usize) -> Self {
        Self { slots: vec![0; 1 << 10], used: 0, lens: [alphabet; 8] }
    }

    pub fn len(&self, dictionary: usize) -> usize {
        self.lens[dictionary]
    }

    /// The slot that holds `key`, or the empty one where it belongs.
    #[inline]
    fn find(&self, key: u64) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 36) as usize & mask;
        while self.slots[slot] != 0 && self.slots[slot] >> CODE_BITS != key {
            slot = (slot + 1) & mask;
        }
        slot
    }

    #[inline]
    pub fn get(&self, dictionary: usize, prefix: u32, symbol: u8) -> Option<u32> {
        let entry = self.slots[self.find(key(dictionary, prefix, symbol))];
        (entry != 0).then_some(entry as u32 % (1 << CODE_BITS))
    }

    /// Adds an entry if there is room. Entries that waited can repeat one; the first code stays.
    pub fn add(&mut self, prefix: Phrase, symbol: u8) {
        let (dictionary, code) = (prefix.dictionary(), self.len(prefix.dictionary()));
        if code == MAX_ENTRIES {
            return;
        }
        self.lens[dictionary] += 1;
        if 2 * self.used >= self.slots.len() {
            let larger = vec![0; 2 * self.slots.len()];
            for entry in core::mem::replace(&mut self.slots, larger).into_iter().filter(|&e| e != 0)
            {
                let slot = self.find(entry >> CODE_BITS);
                self.slots[slot] = entry;
            }
        }
        let key = key(dictionary, prefix.code(), symbol);
        let slot = self.find(key);
        if self.slots[slot] == 0 {
            self.slots[slot] = key << CODE_BITS | code as u64;
            self.used += 1;
        }
    }
}
