//! Packs, and the original file of any archive.

use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Mutex;

use imgz_disk::{JsonLine, Outcome, printable};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::calls::{detached, lock, to_bytes};
use crate::errors::{disk_exception, exception};
use crate::file::File;
use crate::files::{End, Plan};
use crate::options::Decoding;

/// The archive's report as JSON, if there is one, and a line for each member that failed.
type Packed = (Option<String>, Vec<String>);

fn collect(
    run: impl FnOnce(&mut dyn FnMut(Outcome)) -> imgz_disk::Result<imgz_disk::Done>,
) -> PyResult<Packed> {
    let mut failures = Vec::new();
    let done = run(&mut |outcome| {
        failures.extend(
            outcome.result.err().map(|error| format!("{}: {error}", printable(outcome.source))),
        );
    });
    Ok((done.map_err(disk_exception)?.report.as_ref().map(imgz::Report::to_json), failures))
}

#[pyfunction]
pub fn pack(
    py: Python<'_>,
    plan: &Plan,
    paths: Vec<PathBuf>,
    destination: End,
) -> PyResult<Packed> {
    detached(py, || {
        collect(|tell| plan.0.pack(paths.into_iter().map(Ok), destination.target(), tell))
    })
}

#[pyfunction]
pub fn unpack(
    py: Python<'_>,
    plan: &Plan,
    source: End,
    folder: PathBuf,
    members: Vec<Vec<u8>>,
) -> PyResult<Packed> {
    detached(py, || collect(|tell| plan.0.unpack(&mut source.input()?, &folder, &members, tell)))
}

#[pyclass(frozen, module = "imgz._native")]
pub struct Original {
    /// Only to be locked without the GIL, which the lock's holder needs for reading.
    original: Mutex<imgz::Original<File>>,
    #[pyo3(get)]
    size: u64,
}

#[pymethods]
impl Original {
    #[new]
    fn new(py: Python<'_>, file: Py<PyAny>, decoding: Decoding) -> PyResult<Self> {
        let original = detached(py, || {
            imgz::Original::open(File(file), &decoding.options()).map_err(exception)
        })?;
        Ok(Self { size: original.len(), original: Mutex::new(original) })
    }

    /// Each as JSON.
    fn members(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        let members = detached(py, || lock(&self.original).members().map_err(exception))?;
        Ok(members
            .iter()
            .map(|member| JsonLine::default().with_member(member).to_string())
            .collect())
    }

    fn read<'py>(&self, py: Python<'py>, offset: u64, len: u64) -> PyResult<Bound<'py, PyBytes>> {
        let bytes = detached(py, || {
            let (original, mut bytes) = (&mut *lock(&self.original), Vec::new());
            original.seek(SeekFrom::Start(offset))?;
            original.take(len).read_to_end(&mut bytes).map_err(exception)?;
            Ok(bytes)
        })?;
        to_bytes(py, &bytes)
    }
}
