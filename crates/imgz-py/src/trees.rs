//! Local trees and reports, for `imgz.batch`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Mutex;

use imgz_disk::{Attributes, Kind, Outcome, Status};
use pyo3::prelude::*;

use crate::calls::{detached, lock};
use crate::errors::disk_exception;

pub fn lines(outcomes: &[Outcome]) -> Vec<String> {
    outcomes.iter().filter_map(Outcome::to_json).map(|line| line.to_string()).collect()
}

/// The tasks of a run between local folders.
#[pyclass(frozen, module = "imgz._native")]
pub struct Tasks(Mutex<imgz_disk::Tasks>);

impl Tasks {
    pub fn new(tasks: imgz_disk::Tasks) -> Self {
        Self(Mutex::new(tasks))
    }
}

#[pymethods]
impl Tasks {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Task>> {
        let task = detached(py, || Ok(lock(&self.0).next()))?;
        Ok(task.map(|task| Task {
            names: task.names().iter().map(OsString::from).collect(),
            size: task.bytes().unwrap_or(0),
            rest: Mutex::new(task),
        }))
    }
}

#[pyclass(frozen, module = "imgz._native")]
pub struct Task {
    #[pyo3(get)]
    names: Vec<OsString>,
    #[pyo3(get)]
    size: u64,
    rest: Mutex<imgz_disk::Task>,
}

impl Task {
    pub fn take_rest(&self) -> imgz_disk::Task {
        std::mem::take(&mut *lock(&self.rest))
    }
}

/// What lies in a local folder whose outputs go to a service.
#[pyclass(frozen, module = "imgz._native")]
pub struct Sources(Mutex<imgz_disk::Sources>);

impl Sources {
    pub fn new(sources: imgz_disk::Sources) -> Self {
        Self(Mutex::new(sources))
    }
}

/// The path, the kind and the size; and what a service cannot carry of it, or why it is left out.
type Found = (OsString, &'static str, u64, Option<String>);

fn found(source: imgz_disk::Source) -> Found {
    let lost = || match Attributes::of(&source.path) {
        Ok(_) if source.has_hard_links() => Some("its hard links".into()),
        Ok(attributes) => attributes.missing_from(&Attributes::default()),
        // Reading it will tell why.
        Err(_) => None,
    };
    let (kind, note) = match &source.kind {
        Kind::File => ("file", lost()),
        Kind::Folder => ("folder", lost()),
        Kind::Settled(Ok(Status::Skipped(why) | Status::Expected(why))) => {
            ("skipped", Some((*why).into()))
        }
        Kind::Settled(Err(error)) => ("failed", Some(error.to_string())),
        _ => ("link", None),
    };
    (source.path.into(), kind, source.bytes.unwrap_or(0), note)
}

#[pymethods]
impl Sources {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Found>> {
        detached(py, || Ok(lock(&self.0).next().map(found)))
    }
}

#[pyclass(module = "imgz._native")]
pub struct ReportFile(imgz_disk::ReportFile);

#[pymethods]
impl ReportFile {
    #[new]
    fn new(path: PathBuf, append: bool, overwrite: bool) -> PyResult<Self> {
        imgz_disk::ReportFile::open(&path, append, overwrite).map(Self).map_err(disk_exception)
    }

    fn write(&mut self, line: &str) -> PyResult<()> {
        Ok(self.0.write(line)?)
    }
}

#[pyfunction]
pub fn is_temporary(name: PathBuf) -> bool {
    imgz_disk::AtomicFile::is_temporary(&name)
}

#[pyfunction]
pub fn printable(text: OsString) -> String {
    imgz_disk::printable(text)
}
