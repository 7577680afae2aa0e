//! Allocation that fails with an error, where a plain one would end the process.

use crate::JobError;

/// Smaller amounts are not checked: the headroom is there for them.
const CHECKED_BYTES: usize = 512 << 10;
/// What must stay free after each large allocation, for the small ones until the next.
const HEADROOM_BYTES: usize = 8 << 20;

/// Fails unless the system would grant `len` bytes. Code that allocates plainly is run after this.
pub fn check_available(len: usize) -> Result<(), JobError> {
    if len < CHECKED_BYTES {
        return Ok(());
    }
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(len.saturating_add(HEADROOM_BYTES));
    // An allocation that nothing looks at may be optimised away.
    std::hint::black_box(&mut probe);
    granted.map_err(|_| JobError::OutOfMemory(len))
}

/// Allocates `len` zeros.
pub fn zeroed(len: usize) -> Result<Vec<u8>, JobError> {
    // Unlike `try_reserve` and `resize`, this gets zero pages without touching them.
    check_available(len).map(|()| vec![0; len])
}

/// Makes room for `more` items.
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), JobError> {
    if items.capacity() - items.len() >= more {
        return Ok(());
    }
    let more = more.max(items.len() / 2);
    let len = more.saturating_mul(size_of::<T>());
    check_available(len)?;
    items.try_reserve_exact(more).map_err(|_| JobError::OutOfMemory(len))
}

/// Gives `buffer` the length `len`, with any contents.
pub fn refit(buffer: &mut Vec<u8>, len: usize) -> Result<(), JobError> {
    if buffer.capacity() < len {
        drop(std::mem::take(buffer));
        *buffer = zeroed(len)?;
    }
    buffer.resize(len, 0);
    Ok(())
}
