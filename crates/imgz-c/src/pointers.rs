//! What C passes, checked for null. Only a foreign caller can make these, so holding one means that
//! the header's contract covers it.

use std::ffi::{CStr, c_char};

use crate::failure::{Failure, Result};

/// A pointer to values that stay as they are during the call.
#[repr(transparent)]
pub struct In<T>(*const T);

/// A pointer to values that only this call uses.
#[repr(transparent)]
pub struct Out<T>(*mut T);

fn check<T>(pointer: *const T, len: usize, name: &str) -> Result<()> {
    let fits = len.checked_mul(size_of::<T>()).is_some_and(|size| size <= isize::MAX as usize);
    match pointer.is_null() || !pointer.is_aligned() {
        true => Err(Failure::invalid(format_args!("{name} is null or not aligned"))),
        false if !fits => Err(Failure::invalid(format_args!("{name} is larger than any buffer"))),
        false => Ok(()),
    }
}

impl<T> In<T> {
    /// `len` must be the length that came with the pointer. With none, null is allowed.
    pub fn slice(&self, len: usize, name: &str) -> Result<&[T]> {
        if len == 0 {
            return Ok(&[]);
        }
        check(self.0, len, name)?;
        // SAFETY: it is not null, it is aligned, and the caller vouches for `len` values.
        Ok(unsafe { std::slice::from_raw_parts(self.0, len) })
    }

    pub fn get(&self, name: &str) -> Result<&T> {
        Ok(&self.slice(1, name)?[0])
    }

    pub fn optional(&self) -> Option<&T> {
        self.get("").ok()
    }
}

impl In<c_char> {
    pub fn text(&self, name: &str) -> Result<String> {
        check(self.0, 1, name)?;
        // SAFETY: it is not null, and the caller vouches for its closing zero.
        Ok(unsafe { CStr::from_ptr(self.0) }.to_string_lossy().into())
    }
}

impl Out<u8> {
    /// `len` must be the length that came with the pointer. With none, null is allowed.
    pub fn bytes(&mut self, len: usize, name: &str) -> Result<&mut [u8]> {
        if len == 0 {
            return Ok(&mut []);
        }
        check(self.0, len, name)?;
        // SAFETY: it is not null, and the caller vouches for `len` bytes that nothing else uses.
        // They are written before they are read.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.0, len) })
    }
}

impl<T> Out<T> {
    pub fn set(&mut self, value: T, name: &str) -> Result<()> {
        check(self.0, 1, name)?;
        // SAFETY: it is not null, it is aligned, and the caller vouches for room. Nothing is dropped.
        unsafe { self.0.write(value) };
        Ok(())
    }

    pub fn set_if_wanted(&mut self, value: T) {
        drop(self.set(value, ""));
    }
}
