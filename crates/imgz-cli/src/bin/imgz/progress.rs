//! The progress bar of a long run.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use imgz_disk::{Kind, Sources};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const SHOWN_AFTER: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(200);
/// A lone smaller file is read at once, so its bytes say nothing of the progress.
const MEASURABLE_BYTES: u64 = 32 << 20;
const WITH_TOTAL: &str =
    "[{bar:24}] {percent}%  {decimal_bytes} of {decimal_total_bytes}  {msg}  {eta} left";
const WITHOUT_TOTAL: &str = "{spinner} {elapsed}  {decimal_bytes} read  {msg}";

pub struct Progress {
    bar: ProgressBar,
    /// The bytes of the sources that have been read.
    pub bytes: Arc<AtomicU64>,
    pub files: AtomicU64,
}

/// What a run has to read, as far as it has been counted.
#[derive(Default)]
struct Total {
    files: u64,
    bytes: u64,
    has_pipe: bool,
}

impl Total {
    /// Counts for one tick. Says whether that was all.
    fn count(&mut self, sources: &mut Sources) -> bool {
        let start = Instant::now();
        for source in sources {
            if matches!(source.kind, Kind::File | Kind::Link) {
                self.files += 1;
                self.bytes += source.bytes.unwrap_or(0);
                self.has_pipe |= source.bytes.is_none() && matches!(source.kind, Kind::File);
            }
            if start.elapsed() > TICK {
                return false;
            }
        }
        true
    }
}

impl Progress {
    pub fn hidden() -> Self {
        Self { bar: ProgressBar::hidden(), bytes: Arc::default(), files: AtomicU64::new(0) }
    }

    /// Counts `sources` beside the run, and draws the bar until `ended` is closed.
    pub fn show(&self, mut sources: Option<Sources>, ended: &Receiver<()>) {
        let (start, mut total, mut files) = (Instant::now(), Total::default(), None);
        self.set_style(WITHOUT_TOTAL);
        loop {
            if sources.take_if(|sources| total.count(sources)).is_some()
                && !total.has_pipe
                && (total.files > 1 || total.bytes > MEASURABLE_BYTES)
            {
                files = Some(total.files).filter(|&files| files > 1);
                self.bar.set_length(total.bytes);
                self.set_style(WITH_TOTAL);
            }
            let pause = if sources.is_some() { Duration::ZERO } else { TICK };
            if ended.recv_timeout(pause) != Err(RecvTimeoutError::Timeout) {
                return self.bar.finish_and_clear();
            }
            if self.bar.is_hidden() && start.elapsed() > SHOWN_AFTER {
                self.bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            self.bar.set_message(match (self.files.load(Ordering::Relaxed), files) {
                (done, Some(files)) => format!("{done} of {} files", files.max(done)),
                (0, None) => String::new(),
                (done, None) => format!("{done} files"),
            });
            self.bar.set_position(self.bytes.load(Ordering::Relaxed));
        }
    }

    fn set_style(&self, template: &str) {
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.bar.set_style(style.progress_chars("=> ").tick_chars("|/-\\ "));
        }
    }

    /// Takes the bar off the screen while `write` runs.
    pub fn suspend(&self, write: impl FnOnce()) {
        self.bar.suspend(write);
    }
}
