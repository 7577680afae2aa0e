//! Whole files. Each function returns the library's report as JSON.

use std::io::{self, Write};

use imgz::Report;
use pyo3::prelude::*;

use crate::errors::{detached, exception};
use crate::file::File;
use crate::options::{Decoding, Encoding};

#[pyfunction]
pub fn compress(
    py: Python<'_>,
    source: Py<PyAny>,
    output: Py<PyAny>,
    encoding: Encoding,
    pixels: bool,
) -> PyResult<String> {
    let options = encoding.options()?.with_pixels_only(pixels);
    let (mut source, mut output) = (File::reader(source), File::writer(output));
    detached(py, || {
        let report = imgz::compress(&mut source, &mut output, &options).map_err(exception)?;
        output.flush()?;
        Ok(report.to_json())
    })
}

/// Without an output, this only checks.
#[pyfunction]
pub fn decompress(
    py: Python<'_>,
    source: Py<PyAny>,
    output: Option<Py<PyAny>>,
    decoding: Decoding,
) -> PyResult<String> {
    let mut source = File::reader(source);
    let mut output: Box<dyn Write + Send> = match output {
        Some(output) => Box::new(File::writer(output)),
        None => Box::new(io::sink()),
    };
    detached(py, || {
        let report =
            imgz::decompress(&mut source, &mut output, &decoding.options()).map_err(exception)?;
        output.flush()?;
        Ok(report.to_json())
    })
}

#[pyfunction]
pub fn describe(py: Python<'_>, source: Py<PyAny>) -> PyResult<Vec<String>> {
    let mut source = File(source);
    detached(py, || {
        Ok(imgz::list(&mut source).map_err(exception)?.iter().map(Report::to_json).collect())
    })
}
