//! Decoded tiles that were read in part, and so are likely to be asked for again.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lru::LruCache;

/// What an entry is counted as, beside its samples.
const ENTRY_BYTES: usize = 128;

/// Which samples these are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    /// A raster's number, and a tile's.
    Tile(usize, usize),
    /// Those that were decoded from the file's own bytes: where these lie, and their samples' size.
    Bytes([u64; 2], usize),
}

/// The least recently used go first. Clones share their entries.
#[derive(Clone)]
pub struct Cache(Arc<Mutex<Entries>>);

struct Entries {
    samples: LruCache<Key, Arc<Vec<u8>>>,
    bytes: usize,
    capacity: usize,
}

impl Cache {
    /// An empty cache that will hold up to so many bytes.
    pub fn new(capacity: usize) -> Self {
        Self(Arc::new(Mutex::new(Entries { samples: LruCache::unbounded(), bytes: 0, capacity })))
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The samples, if they are held.
    pub fn get(&self, key: Key) -> Option<Arc<Vec<u8>>> {
        self.entries().samples.get(&key).cloned()
    }

    /// Holds samples, if they fit.
    pub fn put(&self, key: Key, samples: Arc<Vec<u8>>) {
        let (entries, cost) =
            (&mut *self.entries(), |samples: &Vec<u8>| samples.capacity() + ENTRY_BYTES);
        if cost(&samples) > entries.capacity {
            return;
        }
        entries.bytes += cost(&samples);
        entries.bytes -= entries.samples.put(key, samples).map_or(0, |old| cost(&old));
        while entries.bytes > entries.capacity
            && let Some((_, old)) = entries.samples.pop_lru()
        {
            entries.bytes -= cost(&old);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recently_used_makes_room() {
        let cache = Cache::new(2500);
        let put = |tile, len| cache.put(Key::Tile(0, tile), vec![0; len].into());
        (0..2).for_each(|tile| put(tile, 1000));
        cache.get(Key::Tile(0, 0));
        put(2, 1000);
        put(3, 3000);
        assert_eq!(
            [0, 1, 2, 3].map(|tile| cache.get(Key::Tile(0, tile)).is_some()),
            [true, false, true, false]
        );
    }
}
