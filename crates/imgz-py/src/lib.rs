//! The native part of the Python package. It passes bytes between Python and the `imgz` and
//! `imgz-gif` crates with the GIL released. Dtypes, axes and paths are handled in `python/imgz`.

mod errors;
mod file;
mod files;
mod gif;
mod options;
mod rasters;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        files::{compress, decompress, describe},
        gif::optimize_gif,
        rasters::{Reader, decode, encode},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAGIC: [u8; 4] = imgz::MAGIC;
}
