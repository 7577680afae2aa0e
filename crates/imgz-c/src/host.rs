//! What JavaScript needs beside the C interface: memory within the module, and callbacks that lead
//! out of it.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ffi::{c_int, c_void};

use crate::streams::{ReadFn, WriteFn};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    fn read(user: *mut c_void, offset: u64, out: *mut u8, size: usize) -> c_int;
    fn write(user: *mut c_void, bytes: *const u8, size: usize) -> c_int;
}

fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size.max(1), 8).ok()
}

/// Null if there is no room.
#[unsafe(no_mangle)]
extern "C" fn imgz_allocate(size: usize) -> *mut u8 {
    // SAFETY: the size is not zero.
    layout(size).map_or(std::ptr::null_mut(), |layout| unsafe { alloc_zeroed(layout) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn imgz_release(block: *mut u8, size: usize) {
    if let Some(layout) = layout(size) {
        // SAFETY: the host passes a block from `imgz_allocate` once, with its size.
        unsafe { dealloc(block, layout) };
    }
}

#[unsafe(no_mangle)]
extern "C" fn imgz_host_read() -> ReadFn {
    read
}

#[unsafe(no_mangle)]
extern "C" fn imgz_host_write() -> WriteFn {
    write
}
