//! Spreads the files over the cores.

use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use crate::args::Args;
use crate::console::{Console, Done};
use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::jobs::{Job, Jobs};
use crate::output::Folders;
use crate::{bench, convert, list, parts};

/// Files from this size on take turns, each with all threads. Smaller ones get a thread each.
const LARGE_FILE_BYTES: u64 = 16 << 20;
const PROGRESS_AFTER: Duration = Duration::from_millis(500);
/// What a shell shows for a process that SIGPIPE has ended.
const CLOSED_PIPE_STATUS: u8 = 141;

struct Run<'a> {
    args: &'a Args,
    console: Console<'a>,
    jobs: Mutex<Jobs<'a>>,
    folders: Folders,
    threads: usize,
    workers: usize,
    large_file: Mutex<()>,
    pipe_closed: AtomicBool,
}

pub fn run(args: &Args) -> ExitCode {
    let start = match args.reply() {
        Some(reply) => crate::output::print(&reply).map(|()| None),
        None => Console::new(args).and_then(|console| list::heading(args).map(|()| Some(console))),
    };
    let console = match start {
        Ok(Some(console)) => console,
        Ok(None) => return ExitCode::SUCCESS,
        Err(Failure::ClosedPipe) => return CLOSED_PIPE_STATUS.into(),
        Err(Failure::Because(cause, _)) => {
            let _ = writeln!(std::io::stderr(), "imgz: {cause}");
            return ExitCode::FAILURE;
        }
    };
    let threads = args.threads();
    let workers = match (args.stdout || args.prints_results(), args.is_batch()) {
        (true, _) => 1,
        (_, true) => threads,
        _ => threads.min(args.files.len()),
    };
    let (jobs, (folders, large_file, pipe_closed)) =
        (Mutex::new(Jobs::new(args)), Default::default());
    let run = Run { args, console, jobs, folders, threads, workers, large_file, pipe_closed };
    thread::scope(|scope| {
        let (running, ended) = mpsc::channel::<()>();
        let run = &run;
        if run.console.bar.is_some() {
            scope.spawn(move || {
                if ended.recv_timeout(PROGRESS_AFTER) == Err(mpsc::RecvTimeoutError::Timeout) {
                    run.console.show_progress();
                }
            });
        }
        thread::scope(|scope| {
            (1..workers)
                .for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, || run.work())));
            run.work();
        });
        drop(running);
    });
    match (run.console.finish(), run.pipe_closed.into_inner()) {
        (false, _) => ExitCode::FAILURE,
        (true, true) => CLOSED_PIPE_STATUS.into(),
        (true, false) => ExitCode::SUCCESS,
    }
}

impl Run<'_> {
    fn work(&self) {
        while !self.pipe_closed.load(Ordering::Relaxed) {
            let Some(mut job) = self.jobs.lock().unwrap_or_else(PoisonError::into_inner).next()
            else {
                break;
            };
            let result = std::mem::replace(&mut job.skip, Ok(None)).and_then(|skip| match skip {
                Some(why) => Ok(Err(why)),
                None => self.process(&job).map(Ok),
            });
            self.console.record(&job, &result);
            self.pipe_closed
                .fetch_or(matches!(result, Err(Failure::ClosedPipe)), Ordering::Relaxed);
        }
    }

    fn process(&self, job: &Job) -> Outcome<Done> {
        let args = self.args;
        let input = &mut Input::open(&job.path, args.rm, self.console.bar.as_ref())?;
        let is_large = input.metadata.as_ref().is_none_or(|file| file.len() >= LARGE_FILE_BYTES);
        let _turn = is_large.then(|| self.large_file.lock());
        let threads = if is_large { self.threads } else { self.threads / self.workers };
        if args.list {
            list::list(args, input)
        } else if args.analyze {
            crate::analyze::analyze(args, input, threads)
        } else if args.benchmark {
            bench::measure(args, input, threads)
        } else if args.test {
            convert::test(args, input, threads)
        } else if args.wants_part() {
            parts::extract(args, input, threads)
        } else {
            convert::convert(args, input, threads, &self.folders)
        }
    }
}
