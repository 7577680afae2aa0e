//! The table of an exact LZW encoder: which strings it holds, and their codes.

use super::parse::CODES;

const SLOT_BITS: u32 = 13;

/// A string's first child. Most long strings have no other, so they are followed without hashing.
#[derive(Clone, Copy, Default)]
struct Node {
    /// Code 0 is a symbol, and so nobody's child.
    child: u16,
    symbol: u8,
    /// A bit for each later child's symbol, modulo 8.
    others: u8,
}

pub(super) struct Strings {
    nodes: Box<[Node; CODES]>,
    /// The later children, as a prefix's code and a symbol, and the code of both. Zero is free.
    keys: Vec<u32>,
    codes: Vec<u16>,
    /// For each symbol, the codes of two of it in a row, of three, and so on.
    runs: Vec<Vec<u16>>,
}

impl Strings {
    /// An empty table for at most so many pixels.
    pub fn new(pixels: usize) -> Self {
        let slots = (2 * pixels).next_power_of_two().min(1 << SLOT_BITS);
        Self {
            nodes: Box::new([Node::default(); CODES]),
            keys: vec![0; slots],
            codes: vec![0; slots],
            runs: vec![Vec::new(); 256],
        }
    }

    pub fn clear(&mut self) {
        self.nodes.fill(Node::default());
        self.keys.fill(0);
        self.runs.iter_mut().for_each(Vec::clear);
    }

    /// The key of a string, and the slot that has it or would take it.
    #[inline(always)]
    fn slot(&self, prefix: u16, symbol: u8) -> (u32, usize) {
        let (key, mask) = ((u32::from(prefix) << 8 | u32::from(symbol)) + 1, self.keys.len() - 1);
        let mut slot = (key.wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)) as usize & mask;
        while self.keys[slot] != key && self.keys[slot] != 0 {
            slot = (slot + 1) & mask;
        }
        (key, slot)
    }

    #[inline(always)]
    pub fn child(&self, prefix: u16, symbol: u8) -> Option<u16> {
        let node = self.nodes[usize::from(prefix)];
        if node.symbol == symbol && node.child != 0 {
            return Some(node.child);
        } else if node.others >> (symbol % 8) & 1 == 0 {
            return None;
        }
        let (key, slot) = self.slot(prefix, symbol);
        (self.keys[slot] == key).then(|| self.codes[slot])
    }

    /// The longest string of one symbol that `symbols` starts with, and its length. Short runs are
    /// not looked for, and give the first symbol alone.
    #[inline(always)]
    pub fn leading_run(&self, symbols: &[u8]) -> (u16, usize) {
        let symbol = symbols[0];
        if symbols.first_chunk() != Some(&[symbol; 8]) {
            return (symbol.into(), 1);
        }
        let codes = &self.runs[usize::from(symbol)];
        let len = run_length(&symbols[..symbols.len().min(codes.len() + 1)]);
        (if len == 1 { symbol.into() } else { codes[len - 2] }, len)
    }

    /// Adds a string, unless the table has it.
    #[inline(always)]
    pub fn insert(&mut self, prefix: u16, symbol: u8, code: u16) {
        let node = &mut self.nodes[usize::from(prefix)];
        if node.child == 0 {
            (node.child, node.symbol) = (code, symbol);
        } else if node.symbol == symbol {
            return;
        } else {
            node.others |= 1 << (symbol % 8);
            let (key, slot) = self.slot(prefix, symbol);
            if self.keys[slot] == key {
                return;
            }
            (self.keys[slot], self.codes[slot]) = (key, code);
        }
        let run = &mut self.runs[usize::from(symbol)];
        if prefix == run.last().copied().unwrap_or(symbol.into()) {
            run.push(code);
        }
    }
}

/// How many symbols at the start are the same.
#[inline]
pub(super) fn run_length(symbols: &[u8]) -> usize {
    let same = [symbols[0]; 8];
    let len = 8 * symbols.as_chunks().0.iter().take_while(|&&eight| eight == same).count();
    len + symbols[len..].iter().take_while(|&&symbol| symbol == same[0]).count()
}
