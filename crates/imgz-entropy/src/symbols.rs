//! What the static coders take: bytes, or symbols of 16 bits.

use alloc::vec;
use alloc::vec::Vec;

pub(crate) trait Symbol: Copy + Ord + Into<usize> + TryFrom<usize> {
    #[inline(always)]
    fn index(self) -> usize {
        self.into()
    }

    #[inline(always)]
    fn from_index(index: usize) -> Option<Self> {
        index.try_into().ok()
    }
}

impl Symbol for u8 {}
impl Symbol for u16 {}

/// How often each symbol occurs, up to the highest that does.
pub(crate) fn counts<T: Symbol>(symbols: &[T]) -> Vec<u64> {
    // With one count for a symbol, a run of it would wait on its own stores.
    let mut counts =
        vec![[0u64; 4]; symbols.iter().copied().max().map_or(0, |max| max.index() + 1)];
    let groups = symbols.chunks_exact(4);
    groups.remainder().iter().for_each(|symbol| counts[symbol.index()][0] += 1);
    groups.for_each(|group| (0..4).for_each(|lane| counts[group[lane].index()][lane] += 1));
    counts.iter().map(|parts| parts.iter().sum()).collect()
}
