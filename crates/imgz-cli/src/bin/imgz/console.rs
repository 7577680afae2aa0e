//! What the user is told: lines on standard error, the report file and the exit status.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::Ordering;

use imgz::{Promise, Reason, Report};
use imgz_disk::{
    Done, Error, ErrorKind, Outcome, ReportFile, Result, Status, is_same_file, printable,
};
use indicatif::DecimalBytes;

use crate::args::{Args, Mode};
use crate::progress::Progress;
use crate::words::{self, coding, name, percent, why_little_saved};

/// What a shell shows for a process that SIGPIPE has ended.
const CLOSED_PIPE_STATUS: u8 = 141;

#[derive(Default)]
struct Totals {
    done: u64,
    current: u64,
    folders: u64,
    skipped: u64,
    /// Of the skipped files, those that an earlier run may have made.
    expected: u64,
    failed: u64,
    file_bytes: u64,
    archive_bytes: u64,
}

pub struct Console<'a> {
    args: &'a Args,
    progress: Option<&'a Progress>,
    report: Option<ReportFile>,
    totals: Totals,
    pub is_pipe_closed: bool,
}

impl<'a> Console<'a> {
    pub fn new(args: &'a Args, progress: Option<&'a Progress>) -> Self {
        Self { args, progress, report: None, totals: Totals::default(), is_pipe_closed: false }
    }

    pub fn open_report(&mut self) -> Result<()> {
        let args = self.args;
        let Some(path) = &args.report else { return Ok(()) };
        let mut others = args.files.iter().chain(&args.filelist).chain(&args.output);
        if others.any(|other| other == path || is_same_file(other, path)) {
            return Err(Error::refused("the report would replace another file of this run"));
        } else if args.compare && path.is_file() {
            self.note(path, "it is left as it is, since comparing changes no file");
            return Ok(());
        }
        self.report = Some(ReportFile::open(path, args.resume, args.force)?);
        Ok(())
    }

    fn say(&self, line: &str) {
        let write = || drop(io::stderr().write_all(format!("{line}\n").as_bytes()));
        match self.progress {
            Some(progress) => progress.suspend(write),
            None => write(),
        }
    }

    fn note(&self, path: &Path, note: &str) {
        if !self.args.quiet {
            self.say(&format!("{}: {note}", name(path)));
        }
    }

    /// Tells of a failure, of one source or of the whole run.
    pub fn fail(&mut self, source: Option<&Path>, error: &Error) {
        if error.kind() == ErrorKind::ClosedPipe {
            self.is_pipe_closed = true;
            return;
        }
        let about = source.map_or(String::new(), |source| format!("{}: ", name(source)));
        let is_batch = self.args.is_batch() && source.is_some();
        let cause = match source.is_some_and(Path::is_dir)
            && error.kind() == ErrorKind::Io
            && !self.args.enters_folders()
        {
            true => "is a folder; use -r to go through it, or --pack for one archive of it".into(),
            false => words::cause(error, is_batch, self.args.compare),
        };
        self.say(&format!("imgz: {about}{cause}"));
        error.details().iter().for_each(|detail| self.say(&format!("  {}", printable(detail))));
        self.totals.failed += 1;
    }

    /// Tells how one source went.
    pub fn record(&mut self, outcome: &Outcome) {
        let source = &outcome.source;
        match &outcome.result {
            Ok(Status::Done(done)) => self.done(source, done),
            Ok(Status::Folder(note)) => {
                note.iter().for_each(|note| self.note(source, note));
                self.totals.folders += 1;
            }
            Ok(status @ (Status::Skipped(why) | Status::Expected(why))) => {
                let is_expected = matches!(status, Status::Expected(_));
                if self.args.verbose || !(is_expected || self.args.quiet) {
                    self.say(&format!("imgz: {}: skipped, as {why}", name(source)));
                }
                self.totals.skipped += 1;
                self.totals.expected += u64::from(is_expected);
            }
            Ok(_) => {}
            Err(error) => self.fail(Some(source), error),
        }
        self.add_to_report(outcome);
    }

    fn add_to_report(&mut self, outcome: &Outcome) {
        if let Some(report) = self.report.as_mut().filter(|_| !self.is_pipe_closed)
            && let Some(line) = outcome.to_json()
            && let Err(error) = report.write(line)
        {
            self.report = None;
            self.fail(None, &Error::refused(format_args!("cannot write the report: {error}")));
        }
    }

    /// Tells how it went with a pack, whose members have been recorded.
    pub fn record_pack(&mut self, archive: &Path, result: Result<Done>) {
        match &result {
            Ok(Done { report: Some(report), .. }) => {
                self.totals.file_bytes += report.file_bytes();
                self.totals.archive_bytes += report.archive_bytes();
            }
            Ok(_) => {}
            Err(error) => self.fail(Some(archive), error),
        }
        self.add_to_report(&Outcome::new(archive, result.map(Status::from)));
    }

    fn done(&mut self, source: &Path, done: &Done) {
        let args = self.args;
        let has_line = done.output.is_some() || args.mode() == Mode::Test;
        if !args.mode().prints_results() && (args.verbose || has_line && !args.is_batch()) {
            self.note(source, &self.describe(done));
        }
        let misnamed = done.report.as_ref().and_then(|report| misnamed(args, report));
        done.notes.iter().chain(&misnamed).for_each(|note| self.note(source, note));
        let totals = &mut self.totals;
        totals.file_bytes += done.report.as_ref().map_or(0, Report::file_bytes);
        totals.archive_bytes += done.report.as_ref().map_or(0, Report::archive_bytes);
        *if done.was_current { &mut totals.current } else { &mut totals.done } += 1;
        self.progress.inspect(|progress| _ = progress.files.fetch_add(1, Ordering::Relaxed));
    }

    fn describe(&self, done: &Done) -> String {
        let mode = self.args.mode();
        let output =
            done.output.as_deref().map_or(String::new(), |path| format!(", {}", printable(path)));
        let Some(report) = &done.report else {
            return format!("{}{output}", if done.was_current { "up to date" } else { "written" });
        };
        let (file, archive) = (report.file_bytes(), report.archive_bytes());
        let mut line = match mode {
            _ if done.was_current => "up to date".into(),
            Mode::Test => format!("OK, {file} bytes"),
            Mode::Restore => format!("{file} bytes"),
            _ => format!("{} ({file} => {archive} bytes)", percent(archive, file)),
        };
        line += &output;
        let compresses = !mode.action().reads_archives() && !done.was_current;
        let why = why_little_saved(report).filter(|_| compresses);
        let is_surprise =
            compresses && report.reason().is_some_and(|reason| reason != Reason::UnknownFormat);
        if self.args.verbose || is_surprise && why.is_none() {
            line += &format!("; {}, {}", report.format(), coding(report));
        }
        if let Some(why) = why {
            line += &format!("; little was saved: {why}");
        }
        if report.promise() == Promise::Pixels {
            line += "; same pixels and metadata, not the same bytes";
        }
        if let Some(bound) = report.bound() {
            line += &format!("; lossy, with {bound}");
        }
        if let Some(saving) = report.pixels_saving() {
            line += &format!("; --pixels would save about {saving} bytes");
        }
        line
    }

    /// Says that nothing was found, or gives the totals of a run over several files.
    pub fn summarise(&mut self) {
        let Totals { done, current, folders, skipped, expected, failed, file_bytes, archive_bytes } =
            self.totals;
        let is_finished_run =
            self.args.rm && self.args.resume && (expected > 0 || archive_bytes > 0);
        let is_bare_tree = folders > 0 && skipped == 0;
        if done + current + failed == 0 && !is_finished_run && !is_bare_tree && !self.is_pipe_closed
        {
            let wanted = if self.args.mode().action().reads_archives() {
                "archive"
            } else {
                "file to compress"
            };
            return self
                .fail(None, &Error::refused(format_args!("nothing to do: no {wanted} was found")));
        } else if self.args.quiet || self.args.mode().prints_results() || !self.args.is_batch() {
            return;
        }
        let mut line =
            if self.args.compare { format!("{current} the same") } else { format!("{done} done") };
        let current = if self.args.compare { 0 } else { current };
        for (count, what) in [(current, "up to date"), (skipped, "skipped"), (failed, "failed")] {
            if count > 0 {
                line += &format!(", {count} {what}");
            }
        }
        if archive_bytes > 0 {
            let share = percent(archive_bytes, file_bytes);
            line += &format!(
                ": {} in {} of archives ({share})",
                DecimalBytes(file_bytes),
                DecimalBytes(archive_bytes)
            );
        }
        self.say(&line);
    }

    pub fn status(&self) -> ExitCode {
        match (self.totals.failed, self.is_pipe_closed) {
            (0, false) => ExitCode::SUCCESS,
            (0, true) => CLOSED_PIPE_STATUS.into(),
            _ => ExitCode::FAILURE,
        }
    }
}

/// A note for whoever expects `-d -o OUT` to convert to the format of OUT's suffix.
fn misnamed(args: &Args, report: &Report) -> Option<String> {
    let suffix =
        args.output.as_ref().filter(|_| args.mode() == Mode::Restore)?.extension()?.to_str()?;
    let expected = match suffix.to_ascii_lowercase().as_str() {
        "png" => "png",
        "npy" => "npy",
        "tif" | "tiff" => "tiff",
        "pnm" | "pam" | "pgm" | "ppm" => "pnm",
        _ => return None,
    };
    let format = report.format();
    (format != expected && format != "unknown").then(|| {
        format!("the output is the original, in {format} format; --export converts to .{suffix}")
    })
}
