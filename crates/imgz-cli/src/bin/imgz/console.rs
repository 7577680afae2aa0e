//! What the user is told: lines on standard error, the progress bar and the report file.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use imgz::{Promise, Reason, Report};
use imgz_cli::{is_same_file, printable};
use indicatif::{DecimalBytes, ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::jobs::{Job, is_stdio};
use crate::json;

/// A smaller file is read at once, so its bytes say nothing of the progress.
const MEASURABLE_BYTES: u64 = 32 << 20;

/// A file that went well.
#[derive(Default)]
pub struct Done {
    pub report: Option<Report>,
    pub output: Option<PathBuf>,
    /// Whether an earlier run had done it.
    pub was_current: bool,
    /// What the user should know besides.
    pub notes: Vec<String>,
}

#[derive(Default)]
struct Totals {
    done: u64,
    current: u64,
    skipped: u64,
    failed: u64,
    file_bytes: u64,
    archive_bytes: u64,
    report: Option<File>,
}

pub struct Console<'a> {
    args: &'a Args,
    pub bar: Option<ProgressBar>,
    totals: Mutex<Totals>,
}

pub fn percent(archive_bytes: u64, file_bytes: u64) -> String {
    if file_bytes == 0 {
        "-".into()
    } else {
        format!("{:.1}%", 100.0 * archive_bytes as f64 / file_bytes as f64)
    }
}

/// The shapes and codecs, or why there are none.
pub fn coding(report: &Report) -> String {
    let codecs: Vec<_> = report.codecs().map(|(name, _)| name).collect();
    match (report.shapes(), report.reason()) {
        ([], Some(reason)) => format!("general coder: {reason}"),
        ([], None) => "general coder".into(),
        ([shape], _) => format!("{shape} {}", codecs.join("+")),
        ([shape, more @ ..], _) => format!("{shape} and {} more, {}", more.len(), codecs.join("+")),
    }
}

fn name(path: &Path) -> String {
    if is_stdio(path) { "standard input".into() } else { printable(path) }
}

fn open_report(args: &Args, path: &Path) -> Outcome<File> {
    if args
        .files
        .iter()
        .chain(&args.filelist)
        .chain(&args.output)
        .any(|other| other == path || is_same_file(other, path))
    {
        return Err(Failure::new("the report would replace another file of this run"));
    }
    let is_new =
        !args.force && !args.resume && path.metadata().map_or(true, |there| there.is_file());
    let file = File::options()
        .write(true)
        .create(true)
        .create_new(is_new)
        .append(args.resume)
        .truncate(!args.resume)
        .open(path);
    file.map_err(|error| Failure::writing(path, &error))
}

impl<'a> Console<'a> {
    pub fn new(args: &'a Args) -> Outcome<Self> {
        let report = args.report.as_deref().map(|path| open_report(args, path)).transpose()?;
        let bar = (io::stderr().is_terminal() && !args.quiet && !args.prints_results())
            .then(ProgressBar::hidden);
        Ok(Self { args, bar, totals: Mutex::new(Totals { report, ..Totals::default() }) })
    }

    /// Shows the bar, once the run has turned out to be a long one.
    pub fn show_progress(&self) {
        let Some(bar) = &self.bar else { return };
        let sizes =
            self.args.files.iter().map(|path| {
                path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len())
            });
        let template = match sizes
            .sum::<Option<u64>>()
            .filter(|&total| total > MEASURABLE_BYTES && !self.args.is_batch())
        {
            Some(total) => {
                bar.set_length(total);
                "[{bar:30}] {percent}%  {decimal_bytes_per_sec}  {eta} left"
            }
            None => "{spinner} {elapsed}  {decimal_bytes} read  {msg}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.progress_chars("=> ").tick_chars("|/-\\ "));
        }
        bar.set_draw_target(ProgressDrawTarget::stderr());
        bar.enable_steady_tick(Duration::from_millis(200));
    }

    fn say(&self, line: &str) {
        let write = || drop(io::stderr().write_all(format!("{line}\n").as_bytes()));
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    fn describe(&self, path: &Path, done: &Done) -> Option<String> {
        let args = self.args;
        let output = done.output.as_deref().map(|output| format!(", {}", printable(output)));
        let Some(report) = &done.report else {
            return output.map(|output| format!("{}: written{output}", name(path)));
        };
        let (file, archive) = (report.file_bytes(), report.archive_bytes());
        let result = match (done.was_current, args.test, args.decompress) {
            (true, ..) => "up to date".into(),
            (_, true, _) => format!("OK, {file} bytes"),
            (_, _, true) => format!("{file} bytes"),
            _ => format!("{} ({file} => {archive} bytes)", percent(archive, file)),
        };
        let mut line = format!("{}: {result}{}", name(path), output.unwrap_or_default());
        let is_surprise = !args.reads_archives()
            && report.reason().is_some_and(|reason| reason != Reason::UnknownFormat);
        if args.verbose || is_surprise {
            line += &format!("; {}, {}", report.format(), coding(report));
        }
        if report.promise() == Promise::Pixels {
            line += "; same pixels and metadata, not the same bytes";
        }
        if let Some(saving) = report.pixels_saving() {
            line += &format!("; --pixels would save about {saving} bytes");
        }
        Some(line)
    }

    /// Tells how one file went: done, skipped for a reason, or failed.
    pub fn record(&self, job: &Job, result: &Outcome<Result<Done, &str>>) {
        let args = self.args;
        let mut totals = self.totals.lock().unwrap_or_else(PoisonError::into_inner);
        let (status, detail, report) = match result {
            Ok(Ok(done)) => {
                let is_wanted = args.verbose
                    || !(args.quiet || args.is_batch() || (done.output.is_none() && !args.test));
                if is_wanted && !args.prints_results() {
                    self.describe(&job.path, done).inspect(|line| self.say(line));
                }
                done.notes
                    .iter()
                    .filter(|_| !args.quiet)
                    .for_each(|note| self.say(&format!("{}: {note}", name(&job.path))));
                totals.file_bytes += done.report.as_ref().map_or(0, Report::file_bytes);
                totals.archive_bytes += done.report.as_ref().map_or(0, Report::archive_bytes);
                *if done.was_current { &mut totals.current } else { &mut totals.done } += 1;
                let output = ("output", done.output.as_ref().map_or("null".into(), json::string));
                (if done.was_current { "current" } else { "done" }, output, done.report.as_ref())
            }
            Ok(Err(why)) => {
                if args.verbose || (job.is_named && !args.quiet) {
                    self.say(&format!("imgz: {}: skipped, as {why}", name(&job.path)));
                }
                totals.skipped += 1;
                ("skipped", ("message", json::string(why)), None)
            }
            Err(Failure::Because(cause, details)) => {
                self.say(&format!("imgz: {}: {cause}", name(&job.path)));
                details.iter().for_each(|detail| self.say(&format!("  {detail}")));
                totals.failed += 1;
                ("failed", ("message", json::string(cause)), None)
            }
            Err(Failure::ClosedPipe) => return,
        };
        if let Some(file) = &mut totals.report {
            let line = json::line(
                &[("file", json::string(&job.path)), ("status", json::string(status)), detail],
                report,
            );
            if let Err(error) = file.write_all(line.as_bytes()) {
                self.say(&format!("imgz: cannot write the report: {error}"));
                (totals.report, totals.failed) = (None, totals.failed + 1);
            }
        }
        self.bar
            .iter()
            .for_each(|bar| bar.set_message(format!("{} files", totals.done + totals.current)));
    }

    /// Prints the totals of a run over several files. Says whether all went well.
    pub fn finish(self) -> bool {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        let totals = self.totals.lock().unwrap_or_else(PoisonError::into_inner);
        let Totals { done, current, skipped, failed, file_bytes, archive_bytes, .. } = *totals;
        if !self.args.quiet && !self.args.prints_results() && self.args.is_batch() {
            let others = [(current, "up to date"), (skipped, "skipped"), (failed, "failed")];
            let others: String = others
                .iter()
                .filter(|(count, _)| *count > 0)
                .map(|(count, what)| format!(", {count} {what}"))
                .collect();
            let share = percent(archive_bytes, file_bytes);
            self.say(&format!(
                "{done} done{others}: {} in {} of archives ({share})",
                DecimalBytes(file_bytes),
                DecimalBytes(archive_bytes)
            ));
        }
        failed == 0
    }
}
