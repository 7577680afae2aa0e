//! The phrases that an LZW encoder has at hand.
//!
//! A phrase's slot follows from a hash of its bytes, not from its prefix's code. So the look-ups
//! along one phrase do not wait for each other.

pub(super) const CODES: usize = 4096;
/// Eight slots for each code, so that nearly every look-up takes one probe.
const SLOTS: usize = 1 << 15;

/// A phrase, known by the first code that spelled it. Later ones are its twins.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub code: usize,
    pub len: usize,
    hash: u32,
}

#[inline]
fn extend(hash: u32, byte: u8) -> u32 {
    hash.wrapping_add(u32::from(byte) + 1).wrapping_mul(0x9e37_79b1).rotate_left(15)
}

#[derive(Clone, Copy, Default)]
struct Code {
    hash: u32,
    first_twin: u16,
    /// Zero for none.
    next_twin: u16,
}

pub(super) struct Dictionary {
    /// `prefix << 20 | byte << 12 | code`, or zero.
    slots: Box<[u32; SLOTS]>,
    used: Vec<u16>,
    codes: Box<[Code; CODES]>,
}

impl Default for Dictionary {
    fn default() -> Self {
        let codes = Box::new([Code::default(); CODES]);
        Self { slots: Box::new([0; SLOTS]), used: Vec::new(), codes }
    }
}

impl Dictionary {
    pub fn clear(&mut self) {
        for slot in self.used.drain(..) {
            self.slots[usize::from(slot)] = 0;
        }
    }

    /// The phrase of one byte.
    #[inline]
    pub fn root(byte: u8) -> Node {
        Node { code: byte.into(), len: 1, hash: extend(0, byte) }
    }

    /// The phrase of `len` bytes that an inserted code spells.
    #[inline]
    pub fn node(&self, code: usize, len: usize) -> Node {
        let Code { hash, first_twin, .. } = self.codes[code % CODES];
        Node { code: first_twin.into(), len, hash }
    }

    #[inline]
    pub fn next_twin(&self, code: usize) -> Option<usize> {
        Some(self.codes[code % CODES].next_twin.into()).filter(|&twin| twin != 0)
    }

    /// The longest phrase that `bytes` starts with. They start with `node`.
    #[inline]
    pub fn longest(&self, mut node: Node, bytes: &[u8]) -> Node {
        for &byte in &bytes[node.len..] {
            let hash = extend(node.hash, byte);
            match self.slots[self.find(node.code, byte, hash)] {
                0 => break,
                entry => node = Node { code: entry as usize % CODES, len: node.len + 1, hash },
            }
        }
        node
    }

    /// Gives `code` to the phrase of `prefix` and `byte`.
    #[inline]
    pub fn insert(&mut self, prefix: Node, byte: u8, code: usize) {
        let hash = extend(prefix.hash, byte);
        let slot = self.find(prefix.code, byte, hash);
        let (mut first, mut next_twin) = (code, 0);
        if self.slots[slot] == 0 {
            self.slots[slot] = (prefix.code as u32) << 20 | u32::from(byte) << 12 | code as u32;
            self.used.push(slot as u16);
        } else {
            first = self.slots[slot] as usize % CODES;
            next_twin = std::mem::replace(&mut self.codes[first].next_twin, code as u16);
        }
        self.codes[code] = Code { hash, first_twin: first as u16, next_twin };
    }

    /// The slot that holds this phrase, or the empty one where it belongs.
    #[inline]
    fn find(&self, prefix: usize, byte: u8, hash: u32) -> usize {
        let key = (prefix as u32) << 8 | u32::from(byte);
        let mut slot = hash as usize % SLOTS;
        while self.slots[slot] >> 12 != key && self.slots[slot] != 0 {
            slot = (slot + 1) % SLOTS;
        }
        slot
    }
}
