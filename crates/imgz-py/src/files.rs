//! Whole files, through `imgz-disk`. Reports and their lines are returned as JSON.

use std::path::PathBuf;

use imgz::Report;
use imgz_disk::{Action, Destination, Input, Resume, Target};
use pyo3::prelude::*;

use crate::calls::detached;
use crate::errors::{ArgumentError, disk_exception, exception};
use crate::file::File;
use crate::options::{Decoding, Encoding};
use crate::trees::{Sources, Task, Tasks, lines};

/// A path, or a binary file object.
#[derive(FromPyObject)]
pub enum End {
    Path(PathBuf),
    Object(Py<PyAny>),
}

impl End {
    pub fn input(self) -> imgz_disk::Result<Input<'static>> {
        match self {
            // To Python, `-` is a name like any other.
            Self::Path(path) => Input::open(&std::path::absolute(path)?),
            Self::Object(object) if File::can_rewind(&object) => {
                Ok(Input::seekable(File::reader(object)))
            }
            Self::Object(object) => Ok(Input::pipe(File::reader(object))),
        }
    }

    pub fn target(self) -> Target<'static> {
        match self {
            Self::Path(path) => Target::Named(path),
            Self::Object(object) => Target::Stream(Box::new(File::writer(object))),
        }
    }
}

#[pyclass(frozen, module = "imgz._native")]
pub struct Plan(pub imgz_disk::Plan);

#[pymethods]
impl Plan {
    /// `mirror` is the folder of the sources and that of the outputs. `resume` is how an output
    /// that exists is judged: by `hash`, by `decoding`, or not at all.
    #[new]
    #[pyo3(signature = (mode, encoding, decoding, *, overwrite=false, resume=None, verify=false, sync=false, mirror=None, leave_out=Vec::new()))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        mode: &str,
        encoding: Encoding,
        decoding: Decoding,
        overwrite: bool,
        resume: Option<&str>,
        verify: bool,
        sync: bool,
        mirror: Option<(PathBuf, PathBuf)>,
        leave_out: Vec<PathBuf>,
    ) -> PyResult<Self> {
        let action = match mode {
            "compress" => Action::Compress,
            "compare" => Action::Compare,
            "decompress" => Action::Restore,
            "salvage" => Action::Salvage,
            "test" => Action::Test,
            _ => return Err(ArgumentError::new_err(format!("there is no mode {mode:?}"))),
        };
        let resume = match resume {
            None => Resume::Never,
            Some("hash") => Resume::ByHash,
            Some(_) => Resume::ByDecoding,
        };
        let destination = mirror.map_or(Destination::Beside, |(base, folder)| {
            Destination::Mirror { folder, base: Some(base) }
        });
        let plan = imgz_disk::Plan::new(action, destination)
            .with_options(encoding.options()?, decoding.options())
            .with_force(overwrite)
            .with_resume(resume)
            .with_verification(verify)
            .with_sync(sync)
            .with_recursion(true)
            .with_left_out(leave_out);
        Ok(Self(plan))
    }

    /// Gives the report, and whether the output was there already. A path that is `implied` by the
    /// source's name is never written through a link.
    #[pyo3(signature = (source, destination, implied=false))]
    fn convert(
        &self,
        py: Python<'_>,
        source: End,
        destination: Option<End>,
        implied: bool,
    ) -> PyResult<(Option<String>, bool)> {
        detached(py, || {
            let target = match destination {
                Some(End::Path(path)) if implied => Target::Implied(path),
                Some(end) => end.target(),
                None => Target::Stream(Box::new(std::io::sink())),
            };
            let done = source
                .input()
                .and_then(|mut input| self.0.convert(&mut input, target))
                .map_err(disk_exception)?;
            Ok((done.report.as_ref().map(Report::to_json), done.was_current))
        })
    }

    /// Raises `FileExistsError` unless `output` is what the plan would make of `source`.
    fn compare(&self, py: Python<'_>, source: End, output: End) -> PyResult<String> {
        let compare = || self.0.compare(source.input()?.start()?, output.input()?.start()?);
        detached(py, || Ok(compare().map_err(disk_exception)?.to_json()))
    }

    /// Does one file, whose hard links are `names`.
    fn convert_names(&self, py: Python<'_>, names: Vec<PathBuf>) -> PyResult<Vec<String>> {
        detached(py, || Ok(lines(&self.0.convert_names(&names))))
    }

    /// Does all of a task but its file.
    fn finish(&self, py: Python<'_>, task: &Task) -> PyResult<Vec<String>> {
        detached(py, || Ok(lines(&task.take_rest().finish(&self.0))))
    }

    fn tasks(&self, root: PathBuf) -> Tasks {
        Tasks::new(self.0.tasks([Ok(root)]))
    }

    fn sources(&self, root: PathBuf) -> Sources {
        Sources::new(self.0.sources([Ok(root)]))
    }
}

#[pyfunction]
pub fn describe(py: Python<'_>, source: Py<PyAny>) -> PyResult<Vec<String>> {
    let mut source = File(source);
    detached(py, || {
        Ok(imgz::list(&mut source).map_err(exception)?.iter().map(Report::to_json).collect())
    })
}
