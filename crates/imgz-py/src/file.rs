//! A Python binary file as a Rust stream. Each call takes the GIL, and lets Ctrl-C through.

use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::calls::to_bytes;

/// The most that one call copies through a `bytes` object.
const PIECE: usize = 1 << 20;
const BUFFER: usize = 64 << 10;

pub struct File(pub Py<PyAny>);

impl File {
    pub fn reader(file: Py<PyAny>) -> BufReader<Self> {
        BufReader::with_capacity(BUFFER, Self(file))
    }

    pub fn writer(file: Py<PyAny>) -> BufWriter<Self> {
        BufWriter::with_capacity(BUFFER, Self(file))
    }

    /// Whether the file is at its start, and can go back there.
    pub fn can_rewind(file: &Py<PyAny>) -> bool {
        Python::attach(|py| {
            let ask = |method| file.bind(py).call_method0(method);
            ask("seekable").and_then(|it| it.is_truthy()).unwrap_or(false)
                && ask("tell").and_then(|it| it.extract::<u64>()).is_ok_and(|at| at == 0)
        })
    }

    fn call<T>(&self, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> io::Result<T> {
        Python::attach(|py| py.check_signals().and_then(|()| call(self.0.bind(py))))
            .map_err(io::Error::other)
    }
}

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.call(|file| {
            let bytes: PyBackedBytes =
                file.call_method1("read", (buffer.len().min(PIECE),))?.extract()?;
            buffer
                .get_mut(..bytes.len())
                .ok_or_else(|| PyOSError::new_err("read() returned more than was asked for"))?
                .copy_from_slice(&bytes);
            Ok(bytes.len())
        })
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(PIECE)];
        self.call(|file| {
            let written = file.call_method1("write", (to_bytes(file.py(), bytes)?,))?;
            // Many file-like objects take everything and return nothing.
            Ok(written.extract::<Option<usize>>()?.unwrap_or(bytes.len()).min(bytes.len()))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for File {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        let (offset, whence): (i128, u8) = match position {
            SeekFrom::Start(offset) => (offset.into(), 0),
            SeekFrom::Current(offset) => (offset.into(), 1),
            SeekFrom::End(offset) => (offset.into(), 2),
        };
        self.call(|file| {
            file.call_method1("seek", (offset, whence))?;
            file.call_method0("tell")?.extract()
        })
    }
}
