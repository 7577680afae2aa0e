//! The GIF optimiser.

use imgz_gif::{ErrorKind, Goal, Options};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::calls::{detached, to_bytes};
use crate::errors::{ArgumentError, DecodeError, LimitError};

#[pyfunction]
pub fn optimize_gif<'py>(
    py: Python<'py>,
    gif: &[u8],
    lossy: Option<f64>,
    psnr: Option<f64>,
    size: Option<u64>,
    threads: usize,
) -> PyResult<Bound<'py, PyBytes>> {
    let goal = match (lossy, psnr, size) {
        (None, None, None) => Goal::Lossless,
        (Some(amount), None, None) => Goal::Lossy(amount),
        (None, Some(decibels), None) => Goal::Psnr(decibels),
        (None, None, Some(bytes)) => Goal::Size(bytes),
        _ => return Err(ArgumentError::new_err("give only one of lossy, psnr and target_size")),
    };
    let options = Options::default().with_goal(goal).with_threads(threads);
    let smaller = detached(py, || {
        imgz_gif::optimise(gif, &options).map_err(|error| match error.kind() {
            ErrorKind::InvalidInput => ArgumentError::new_err(error.to_string()),
            ErrorKind::Limit | ErrorKind::TooLarge => LimitError::new_err(error.to_string()),
            _ => DecodeError::new_err(error.to_string()),
        })
    })?;
    to_bytes(py, &smaller)
}
