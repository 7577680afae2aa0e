//! Failures as Python exceptions.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use imgz::ErrorKind;
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(imgz._errors, ArgumentError);
import_exception!(imgz._errors, DecodeError);
import_exception!(imgz._errors, InternalError);
import_exception!(imgz._errors, LimitError);
import_exception!(imgz._errors, UnsupportedError);

pub fn exception(error: impl Into<imgz::Error>) -> PyErr {
    let error = error.into();
    match error.kind() {
        // This gives back the very exception that a Python file raised.
        ErrorKind::Io => io::Error::from(error).into(),
        ErrorKind::InvalidInput => ArgumentError::new_err(error.to_string()),
        ErrorKind::Limit => LimitError::new_err(error.to_string()),
        ErrorKind::Unsupported => UnsupportedError::new_err(error.to_string()),
        _ => DecodeError::new_err(error.to_string()),
    }
}

/// Works without the GIL. A panic becomes an ordinary exception: PyO3's own is a `BaseException`,
/// which would end a worker or a server.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    py.detach(|| catch_unwind(AssertUnwindSafe(work))).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(InternalError::new_err(format!("a fault in imgz: {text}")))
    })
}
