//! Byte buffers that outlive their use.
//!
//! An allocator hands large blocks back to the system, and touching a fresh page costs about as
//! much as coding it at level 1. So a thread keeps the buffers that it drops.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use crate::{JobError, reserve};

/// Allocators reuse smaller blocks well enough.
const LEAST_BYTES: usize = 64 << 10;
/// What a thread keeps at most: enough for the records of a group and the jobs in flight.
const KEPT_BYTES: usize = 32 << 20;

thread_local! {
    /// The oldest comes first.
    static KEPT: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

/// A `Vec` that the thread which drops it may use again.
#[derive(Debug, Default)]
pub struct Buffer(Vec<u8>);

impl Buffer {
    /// The smallest kept buffer with room for `len` bytes, with any contents, or else an empty one.
    pub fn spare(len: usize) -> Self {
        let take = |kept: &RefCell<Vec<Vec<u8>>>| {
            let mut kept = kept.borrow_mut();
            let fitting = (0..kept.len()).rev().filter(|&index| kept[index].capacity() >= len);
            fitting.min_by_key(|&index| kept[index].capacity()).map(|index| kept.remove(index))
        };
        let found = (len >= LEAST_BYTES).then(|| KEPT.try_with(take).ok().flatten());
        Self(found.flatten().unwrap_or_default())
    }

    /// An empty buffer with room for `len` bytes.
    pub fn with_capacity(len: usize) -> Result<Self, JobError> {
        let mut buffer = Self::spare(len);
        buffer.clear();
        reserve(&mut buffer, len)?;
        Ok(buffer)
    }

    /// A buffer that holds `bytes`.
    pub fn copy_of(bytes: &[u8]) -> Result<Self, JobError> {
        let mut buffer = Self::with_capacity(bytes.len())?;
        buffer.extend_from_slice(bytes);
        Ok(buffer)
    }

    /// Appends `bytes`.
    pub fn append(&mut self, bytes: &[u8]) -> Result<(), JobError> {
        reserve(&mut self.0, bytes.len())?;
        self.0.extend_from_slice(bytes);
        Ok(())
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if (LEAST_BYTES..=KEPT_BYTES).contains(&self.capacity()) {
            let _ = KEPT.try_with(|kept| {
                let mut kept = kept.borrow_mut();
                kept.push(std::mem::take(&mut self.0));
                while kept.iter().map(Vec::capacity).sum::<usize>() > KEPT_BYTES {
                    kept.remove(0);
                }
            });
        }
    }
}

impl From<Vec<u8>> for Buffer {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Deref for Buffer {
    type Target = Vec<u8>;

    fn deref(&self) -> &Vec<u8> {
        &self.0
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut Vec<u8> {
        &mut self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_keeps_a_bounded_amount_and_gives_the_best_fit() {
        drop([3, 1, 2].map(|mebibytes| Buffer::with_capacity(mebibytes << 20)));
        assert_eq!(Buffer::spare((1 << 20) + 1).capacity(), 2 << 20);
        assert_eq!(Buffer::spare(4 << 20).capacity(), 0);
        drop([5 << 20; 20].map(Buffer::with_capacity));
        let kept = KEPT.with_borrow(|kept| kept.iter().map(Vec::capacity).sum::<usize>());
        assert_eq!(kept, 30 << 20);
    }
}
