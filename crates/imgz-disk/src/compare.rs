//! Whether an archive stands for a file.

use std::hash::Hasher;
use std::io::{self, Read, Write};

use imgz::{Promise, Report};
use twox_hash::XxHash3_64;

use crate::error::{Error, ErrorKind, Result};
use crate::input::ReadSeek;
use crate::plan::{Plan, Resume};

/// The most that is read at once. It stays within the processor's cache.
const PIECE_BYTES: usize = 64 << 10;

fn differs() -> Error {
    Error::new(ErrorKind::Differs, "stands for other contents")
}

impl Plan {
    /// Fails as [`Differs`](ErrorKind::Differs) unless `output` is intact and is what this plan
    /// would make of `source`. That message reads on from the output's name.
    pub fn compare(&self, source: &mut dyn ReadSeek, output: &mut dyn ReadSeek) -> Result<Report> {
        source.rewind()?;
        output.rewind()?;
        let by_hash = self.resume == Resume::ByHash && self.action.writes() && !self.remove;
        if self.action.reads_archives() {
            return self.holds(source, output, by_hash).map_err(|error| match error.kind() {
                ErrorKind::Differs => Error::new(ErrorKind::Differs, "has other contents"),
                _ => error,
            });
        }
        let compared = match self.holds(output, source, by_hash) {
            Err(error) if error.kind() == ErrorKind::Differs => self.rewrites(source, output),
            compared => compared,
        };
        compared.map_err(|error| match error.kind() {
            ErrorKind::Codec(
                imgz::ErrorKind::Corrupt | imgz::ErrorKind::Truncated | imgz::ErrorKind::NotImgz,
            ) => Error::new(ErrorKind::Differs, format_args!("is damaged ({error})")),
            _ => error,
        })
    }

    /// Fails unless an output that was just written, with this report, decodes to its source.
    pub fn verify(
        &self,
        source: &mut dyn ReadSeek,
        output: &mut dyn ReadSeek,
        promise: Promise,
    ) -> Result<()> {
        source.rewind()?;
        output.rewind()?;
        let checked = match (self.action.reads_archives(), promise) {
            (true, _) => self.holds(source, output, false),
            (false, Promise::Pixels | Promise::Bounded) => {
                Ok(imgz::decompress(output, io::sink(), &self.decode)?)
            }
            (false, _) => self.holds(output, source, false),
        };
        checked.map(drop).map_err(|error| error.after("its output failed the check"))
    }

    /// Whether `archive` restores to `file`.
    fn holds(
        &self,
        archive: &mut dyn ReadSeek,
        file: &mut dyn ReadSeek,
        by_hash: bool,
    ) -> Result<Report> {
        if by_hash {
            // Joined archives and bare samples have no one hash, and are decoded.
            if let Ok([report]) = <[Report; 1]>::try_from(imgz::check(&mut *archive, &self.decode)?)
                && let Some(hash) = report.hash()
            {
                let is_same = len_and_hash(file)? == (report.file_bytes(), hash);
                return if is_same { Ok(report) } else { Err(differs()) };
            }
            archive.rewind()?;
        }
        Comparer::run(file, |comparer| imgz::decompress(archive, comparer, &self.decode))
    }

    /// An archive that promises only pixels or a bound does not give `source` back, but making it again gives
    /// the same bytes.
    fn rewrites(&self, source: &mut dyn ReadSeek, archive: &mut dyn ReadSeek) -> Result<Report> {
        archive.rewind()?;
        if !imgz::list(&mut *archive)?
            .iter()
            .any(|report| matches!(report.promise(), Promise::Pixels | Promise::Bounded))
        {
            return Err(differs());
        }
        source.rewind()?;
        archive.rewind()?;
        let report = Comparer::run(archive, |comparer| {
            imgz::compress(&mut *source, comparer, &self.encode)
        })?;
        self.verify(source, archive, Promise::Pixels).map(|()| report)
    }
}

fn len_and_hash(file: &mut dyn Read) -> io::Result<(u64, u64)> {
    let (mut hasher, mut len, mut piece) = (XxHash3_64::new(), 0, Vec::with_capacity(PIECE_BYTES));
    loop {
        piece.clear();
        len += file.take(PIECE_BYTES as u64).read_to_end(&mut piece)? as u64;
        hasher.write(&piece);
        if piece.len() < PIECE_BYTES {
            return Ok((len, hasher.finish()));
        }
    }
}

/// Whether two streams give the same bytes.
pub fn has_same_bytes(one: &mut dyn Read, other: &mut dyn Read) -> Result<bool> {
    let copied = Comparer::run(one, |comparer| {
        Ok(io::copy(&mut io::BufReader::with_capacity(PIECE_BYTES, other), comparer)?)
    });
    match copied {
        Err(error) if error.kind() == ErrorKind::Differs => Ok(false),
        copied => copied.map(|_| true),
    }
}

/// Takes only the bytes that `expected` gives.
struct Comparer<'a> {
    expected: &'a mut dyn Read,
    piece: Vec<u8>,
    differs: bool,
}

impl<'a> Comparer<'a> {
    fn run<T>(
        expected: &'a mut dyn Read,
        write: impl FnOnce(&mut Self) -> imgz::Result<T>,
    ) -> Result<T> {
        let mut comparer = Self { expected, piece: Vec::new(), differs: false };
        let written = write(&mut comparer);
        if comparer.differs || written.is_ok() && comparer.expected.read(&mut [0])? > 0 {
            return Err(differs());
        }
        Ok(written?)
    }
}

impl Write for Comparer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(PIECE_BYTES)];
        self.piece.clear();
        self.piece.reserve(bytes.len());
        self.expected.take(bytes.len() as u64).read_to_end(&mut self.piece)?;
        self.differs |= self.piece != bytes;
        if self.differs { Err(io::Error::other(differs())) } else { Ok(bytes.len()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
