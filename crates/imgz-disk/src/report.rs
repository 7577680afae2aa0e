//! A run's report: a JSON line for each source.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::json::JsonLine;
use crate::outcome::{Outcome, Status};
use crate::printable::printable;
use crate::system;

/// A file whose first line is longer than this is not a report.
const MAX_LINE_BYTES: u64 = 16 << 20;

impl Outcome {
    /// Its line in a report. A folder that went well has none.
    pub fn to_json(&self) -> Option<JsonLine> {
        let line = JsonLine::default().with_name("file", &self.source);
        Some(match &self.result {
            Ok(Status::Done(done)) => {
                let line = line.with("status", if done.was_current { "current" } else { "done" });
                let line = match &done.output {
                    Some(output) => line.with_name("output", output),
                    None => line.with("output", ()),
                };
                done.report.iter().fold(line, JsonLine::with_report)
            }
            Ok(Status::Folder(_)) => return None,
            Ok(Status::Skipped(why) | Status::Expected(why)) => {
                line.with("status", "skipped").with("message", why)
            }
            Err(error) => line.with("status", "failed").with("message", error.to_string()),
        })
    }
}

/// The file that takes a report. A new one is private, since it names the sources.
#[derive(Debug)]
pub struct ReportFile(File);

impl ReportFile {
    /// Opens `path`. A report that is there is continued with `append`, or else replaced with
    /// `force`. No other file with anything in it is ever written to.
    pub fn open(path: &Path, append: bool, force: bool) -> Result<Self> {
        let fail = |error| Error::writing(path, error);
        let is_stream = path.metadata().is_ok_and(|there| !there.is_file());
        let mut options = File::options();
        system::make_private(options.read(!is_stream).write(true).append(append).create(true));
        let mut file = options.open(path).map_err(fail)?;
        if is_stream || file.metadata().map_err(fail)?.len() == 0 {
            return Ok(Self(file));
        } else if !is_report(&file).map_err(fail)? {
            return Err(Error::refused(format_args!(
                "{} is not a report, so none is written to it",
                printable(path)
            )));
        }
        match (append, force) {
            (true, _) => end_line(&mut file),
            (false, true) => file.set_len(0).and_then(|()| file.rewind()),
            (false, false) => Err(io::ErrorKind::AlreadyExists.into()),
        }
        .map_err(fail)?;
        Ok(Self(file))
    }

    /// Adds a line, in one write.
    pub fn write(&mut self, line: impl std::fmt::Display) -> io::Result<()> {
        self.0.write_all(format!("{line}\n").as_bytes())
    }
}

fn is_report(file: &File) -> io::Result<bool> {
    let mut line = Vec::new();
    BufReader::new(file.take(MAX_LINE_BYTES)).read_until(b'\n', &mut line)?;
    let members: BTreeMap<String, &RawValue> = serde_json::from_slice(&line).unwrap_or_default();
    let status = members.get("status").map(|status| status.get().trim_matches('"'));
    Ok(members.contains_key("file")
        && matches!(status, Some("done" | "current" | "skipped" | "failed")))
}

/// A full disk may have cut the last line short.
fn end_line(file: &mut File) -> io::Result<()> {
    let mut last = [0];
    file.seek(SeekFrom::End(-1))?;
    file.read_exact(&mut last)?;
    if last == *b"\n" { Ok(()) } else { file.write_all(b"\n") }
}
