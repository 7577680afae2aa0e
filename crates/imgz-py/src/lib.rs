//! The native part of the Python package. It passes bytes between Python and the Rust crates with
//! the GIL released.

mod calls;
mod errors;
mod file;
mod files;
mod gif;
mod options;
mod packs;
mod pictures;
mod rasters;
mod trees;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        calls::Stop,
        files::{Plan, describe},
        gif::count_gif_frames,
        gif::encode_gif,
        gif::optimize_gif,
        options::cores,
        packs::{Original, pack, unpack},
        pictures::{Reader, TileCache},
        rasters::{decode, encode, layout},
        trees::{ReportFile, Sources, Task, Tasks, is_temporary, printable},
    };

    /// The HDF5 filter's id, and the address of its description.
    #[cfg(unix)]
    #[pyo3::pyfunction]
    fn hdf5_filter() -> (i32, usize) {
        (imgz_hdf5::FILTER_ID, imgz_hdf5::class_address())
    }

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAGIC: [u8; 4] = imgz::MAGIC;
}
