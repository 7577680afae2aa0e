//! Failures as Python exceptions.

use std::io;

use pyo3::exceptions::PyOSError;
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
        imgz::ErrorKind::Io => io::Error::from(error).into(),
        kind => of_kind(kind, error.to_string()),
    }
}

fn of_kind(kind: imgz::ErrorKind, message: String) -> PyErr {
    match kind {
        imgz::ErrorKind::InvalidInput => ArgumentError::new_err(message),
        imgz::ErrorKind::Limit => LimitError::new_err(message),
        imgz::ErrorKind::Unsupported => UnsupportedError::new_err(message),
        _ => DecodeError::new_err(message),
    }
}

pub fn disk_exception(error: imgz_disk::Error) -> PyErr {
    let details = error.details().iter().map(|detail| format!("; {detail}"));
    let message = error.to_string() + &details.collect::<String>();
    match (error.kind(), error.into_io_error()) {
        (imgz_disk::ErrorKind::Codec(kind), _) => of_kind(kind, message),
        (imgz_disk::ErrorKind::Refused, _) => ArgumentError::new_err(message),
        (imgz_disk::ErrorKind::Differs, _) => {
            io::Error::new(io::ErrorKind::AlreadyExists, message).into()
        }
        (_, Some(cause)) if cause.get_ref().is_some_and(|inner| inner.is::<PyErr>()) => {
            cause.into()
        }
        (_, Some(cause)) => match cause.raw_os_error().filter(|_| cfg!(unix)) {
            Some(number) => PyOSError::new_err((number, message)),
            None => io::Error::new(cause.kind(), message).into(),
        },
        (_, None) => PyOSError::new_err(message),
    }
}
