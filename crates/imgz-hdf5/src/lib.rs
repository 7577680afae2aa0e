//! An HDF5 filter that compresses each chunk with imgz. `docs/interfaces.md` gives its parameters.
//!
//! It is not linked to HDF5. It finds the few functions that it needs in whichever library calls it,
//! so one file serves every HDF5 from 1.10 on, and the copies that wheels bundle.
#![cfg(unix)]

mod chunk;
mod dataset;

use std::ffi::{c_char, c_int, c_uint, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::chunk::Settings;
use crate::dataset::{Id, Library};

/// From HDF5's range for private use. It is not registered, so another private filter may share it.
pub const FILTER_ID: c_int = 49_001;
const FLAG_REVERSE: c_uint = 0x100;

/// `H5Z_class2_t`.
#[repr(C)]
struct Class {
    version: c_int,
    id: c_int,
    has_encoder: c_uint,
    has_decoder: c_uint,
    name: *const c_char,
    can_apply: Option<extern "C" fn(Id, Id, Id) -> c_int>,
    set_local: extern "C" fn(Id, Id, Id) -> c_int,
    filter: unsafe extern "C" fn(
        c_uint,
        usize,
        *const c_uint,
        usize,
        &mut usize,
        &mut *mut c_void,
    ) -> usize,
}

// SAFETY: the only pointer in it leads to a constant.
unsafe impl Sync for Class {}

static CLASS: Class = Class {
    version: 1,
    id: FILTER_ID,
    has_encoder: 1,
    has_decoder: 1,
    name: c"imgz".as_ptr(),
    can_apply: None,
    set_local,
    filter,
};

/// The address of the filter's description, for `H5Zregister`.
pub fn class_address() -> usize {
    (&raw const CLASS).expose_provenance()
}

#[unsafe(no_mangle)]
extern "C" fn H5PLget_plugin_type() -> c_int {
    0
}

#[unsafe(no_mangle)]
extern "C" fn H5PLget_plugin_info() -> *const c_void {
    (&raw const CLASS).cast()
}

/// HDF5 only says that a filter failed, so the cause goes to standard error.
fn guarded<T>(work: impl FnOnce() -> Result<T, String>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(|| work().inspect_err(|cause| eprintln!("imgz: {cause}")).ok()))
        .ok()?
}

/// Adds the dataset's type, fill value and chunk shape to the parameters.
extern "C" fn set_local(properties: Id, datatype: Id, _space: Id) -> c_int {
    let done = guarded(|| {
        Library::of_caller().map_or(Ok(()), |library| library.describe(properties, datatype))
    });
    if done.is_some() { 0 } else { -1 }
}

/// Replaces a chunk's buffer by the coded or decoded one, and gives its length, or 0 after a failure.
unsafe extern "C" fn filter(
    flags: c_uint,
    count: usize,
    values: *const c_uint,
    len: usize,
    capacity: &mut usize,
    buffer: &mut *mut c_void,
) -> usize {
    // SAFETY: HDF5 passes `count` parameters, and a buffer that holds `len` bytes.
    let (values, bytes) = unsafe { (slice(values, count), slice(buffer.cast::<u8>(), len)) };
    let result = guarded(|| {
        let settings = Settings::read(values)?;
        if flags & FLAG_REVERSE == 0 { settings.encode(bytes) } else { settings.decode(bytes) }
    });
    let Some(result) = result else { return 0 };
    // SAFETY: filters own their buffer, which is the C library's. It is written only within its size.
    unsafe {
        if result.len() > *capacity {
            let larger = libc::malloc(result.len());
            if larger.is_null() {
                return 0;
            }
            libc::free(std::mem::replace(buffer, larger));
            *capacity = result.len();
        }
        buffer.cast::<u8>().copy_from_nonoverlapping(result.as_ptr(), result.len());
    }
    result.len()
}

/// # Safety
///
/// Unless `len` is 0, that many values must stay at `start` for as long as the slice is used.
unsafe fn slice<'a, T>(start: *const T, len: usize) -> &'a [T] {
    // SAFETY: the caller's promise.
    if len == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start, len) } }
}
