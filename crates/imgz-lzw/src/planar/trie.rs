//! The encoder's dictionaries: one growing hash table from a phrase and a symbol to a code.

const CODE_BITS: u32 = 20;

pub(super) struct Trie {
    /// A key above a code, or zero: no new entry has code zero.
    slots: Vec<u64>,
    len: usize,
}

fn key(dictionary: usize, prefix: u32, symbol: u8) -> u64 {
    ((dictionary as u64) << CODE_BITS | u64::from(prefix)) << 8 | u64::from(symbol)
}

impl Trie {
    pub fn new() -> Self {
        Self { slots: vec![0; 1 << 10], len: 0 }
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

    /// Adds an entry. Phrases in two dimensions can repeat one, and then the first code stays.
    pub fn insert(&mut self, dictionary: usize, prefix: u32, symbol: u8, code: u32) {
        if 2 * self.len >= self.slots.len() {
            let larger = vec![0; 2 * self.slots.len()];
            for entry in std::mem::replace(&mut self.slots, larger).into_iter().filter(|&e| e != 0)
            {
                let slot = self.find(entry >> CODE_BITS);
                self.slots[slot] = entry;
            }
        }
        let key = key(dictionary, prefix, symbol);
        let slot = self.find(key);
        if self.slots[slot] == 0 {
            self.slots[slot] = key << CODE_BITS | u64::from(code);
            self.len += 1;
        }
    }
}
