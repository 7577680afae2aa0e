//! The LZW table as a trie, kept one step ahead of the decoder's.

use super::parse::{CODES, FIRST_STRING, capacity};

#[derive(Clone, Copy, Default)]
struct Node {
    /// Code 0 is a symbol and so nobody's child. It ends a list.
    child: u16,
    sibling: u16,
    parent: u16,
    /// The string's last symbol, and its first.
    symbol: u8,
    root: u8,
}

pub(super) struct Trie {
    nodes: Vec<Node>,
    limit: usize,
    /// Whether the last string still waits for its last symbol.
    open: bool,
}

impl Trie {
    pub fn new(code_size: u8) -> Self {
        let mut trie = Self {
            nodes: Vec::with_capacity(CODES),
            limit: FIRST_STRING + capacity(code_size),
            open: false,
        };
        trie.clear();
        trie
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.nodes.extend((0..=255).map(|symbol| Node { symbol, root: symbol, ..Node::default() }));
        self.open = false;
    }

    pub fn is_full(&self) -> bool {
        self.nodes.len() == self.limit
    }

    #[inline]
    pub fn last_symbol(&self, code: u16) -> u8 {
        self.nodes[usize::from(code)].symbol
    }

    /// The strings that are one symbol longer, each with that symbol.
    #[inline]
    pub fn children(&self, code: u16) -> impl Iterator<Item = (u16, u8)> {
        let mut next = self.nodes[usize::from(code)].child;
        std::iter::from_fn(move || {
            let node = (next != 0).then(|| self.nodes[usize::from(next)])?;
            Some((std::mem::replace(&mut next, node.sibling), node.symbol))
        })
    }

    /// Writes a string's symbols to a slice of its length.
    pub fn spell(&self, mut code: u16, symbols: &mut [u8]) {
        for symbol in symbols.iter_mut().rev() {
            let node = self.nodes[usize::from(code)];
            (*symbol, code) = (node.symbol, node.parent);
        }
    }

    /// The code of a string without its last symbols.
    pub fn shortened(&self, code: u16, symbols: usize) -> u16 {
        (0..symbols).fold(code, |code, _| self.nodes[usize::from(code)].parent)
    }

    /// Learns from a code that was sent.
    ///
    /// A new string ends with the first symbol of the *next* code, which a lossy coder has yet to
    /// choose. That code can use the new string only if both start alike. So the string's own first
    /// symbol stands in until the next call.
    #[inline]
    pub fn send(&mut self, code: u16) {
        let (len, Node { root, child, .. }) = (self.nodes.len(), self.nodes[usize::from(code)]);
        if self.open {
            self.nodes[len - 1].symbol = root;
        }
        self.open = !self.is_full();
        if self.open {
            self.nodes[usize::from(code)].child = len as u16;
            self.nodes.push(Node { child: 0, sibling: child, parent: code, symbol: root, root });
        }
    }
}
