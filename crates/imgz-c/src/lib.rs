//! The C interface of imgz, which is also its WebAssembly module. `include/imgz.h` is the reference.
//!
//! Every function has one contract: each pointer is null or valid as the header describes it. Raw
//! pointers arrive as the types of `pointers`, which alone turn them into references.

mod context;
mod failure;
mod files;
#[cfg(target_family = "wasm")]
mod host;
mod parts;
mod pointers;
mod rasters;
mod streams;
