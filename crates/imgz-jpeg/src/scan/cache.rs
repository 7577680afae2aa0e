//! Keeps what was made of Huffman tables, since components, slices and tiles share them.

use std::sync::Arc;

use crate::syntax::HuffmanTable;

/// More than a sequential picture can use.
const KEPT: usize = 12;

pub struct Cache<T>(Vec<(HuffmanTable, Arc<T>)>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: for<'a> From<&'a HuffmanTable>> Cache<T> {
    pub fn get(&mut self, table: &HuffmanTable) -> Arc<T> {
        if let Some((_, made)) = self.0.iter().find(|(known, _)| known == table) {
            return made.clone();
        }
        let made = Arc::new(T::from(table));
        self.0.truncate(KEPT - 1);
        self.0.insert(0, (table.clone(), made.clone()));
        made
    }
}
