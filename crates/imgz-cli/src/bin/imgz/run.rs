//! Carries out the command line: finds the tasks, and spreads them over the cores.

use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::sync::mpsc;
use std::thread;

use imgz_disk::{Done, Error, ErrorKind, Input, Name, Outcome, Plan, Result, Status, is_stdio};

use crate::args::{Args, Mode};
use crate::console::Console;
use crate::list::{Listing, list_members};
use crate::progress::Progress;
use crate::{analyze, bench, filelist, parts, stdout};

/// Files from this size on take turns, each with all threads. Smaller ones get a thread each.
const LARGE_FILE_BYTES: u64 = 16 << 20;

pub fn run(args: &Args) -> ExitCode {
    let has_bar = io::stderr().is_terminal() && !args.quiet && !args.mode().prints_results();
    let progress = has_bar.then(Progress::hidden);
    let mut console = Console::new(args, progress.as_ref());
    let result = match args.reply() {
        Some(reply) => stdout::print(&reply),
        None => console.open_report().and_then(|()| {
            watched(args, progress.as_ref(), |plan| work(args, plan, &mut console))?;
            console.summarise();
            Ok(())
        }),
    };
    if let Err(error) = result {
        console.fail(None, &error);
    }
    console.status()
}

fn names(args: &Args) -> impl Iterator<Item = Name> + Send + use<> {
    let listed = args.filelist.as_deref().map(|list| filelist::names(list, args.null));
    args.files.clone().into_iter().map(Ok).chain(listed.into_iter().flatten())
}

/// Gives `work` the plan, and shows its progress meanwhile.
fn watched(
    args: &Args,
    progress: Option<&Progress>,
    work: impl FnOnce(&Plan) -> Result<()>,
) -> Result<()> {
    let plan = args.plan();
    let Some(progress) = progress else { return work(&plan) };
    // A list on a pipe can be read only once.
    let can_count = args.filelist.as_ref().is_none_or(|list| !is_stdio(list) && list.is_file());
    let sources = can_count.then(|| plan.sources(names(args)));
    thread::scope(|scope| {
        let (_running, ended) = mpsc::channel();
        // Without a thread for the bar, the work goes on unseen.
        let _ = thread::Builder::new().spawn_scoped(scope, move || progress.show(sources, &ended));
        work(&plan.with_progress(progress.bytes.clone()))
    })
}

fn work(args: &Args, plan: &Plan, console: &mut Console<'_>) -> Result<()> {
    match args.mode() {
        Mode::Compress | Mode::Compare | Mode::Restore | Mode::Test => {
            convert(args, plan, console)?
        }
        Mode::Pack => {
            let archive = args.output.clone().unwrap_or("-".into());
            let packed =
                plan.pack(names(args), plan.target(&archive)?, |outcome| console.record(&outcome));
            console.record_pack(&archive, packed);
        }
        Mode::Unpack => {
            let (archive, folder) = (&args.files[0], args.output.clone().unwrap_or_default());
            let members =
                Vec::from_iter(args.member.iter().map(|name| name.as_encoded_bytes().into()));
            let unpacked = plan.open(archive).and_then(|mut input| {
                plan.unpack(&mut input, &folder, &members, |outcome| console.record(&outcome))
            });
            console.record_pack(archive, unpacked);
        }
        Mode::Extract => read_each(args, plan, console, |input| parts::extract(args, plan, input)),
        Mode::Analyze => {
            read_each(args, plan, console, |input| analyze::analyze(args, plan, input))
        }
        Mode::Benchmark => read_each(args, plan, console, |input| bench::measure(args, input)),
        Mode::List if args.members => {
            read_each(args, plan, console, |input| list_members(args, input))
        }
        Mode::List => {
            let mut listing = Listing::new(args.json);
            read_each(args, plan, console, |input| listing.add(args, input));
            listing.finish()?;
        }
    }
    Ok(())
}

/// Runs a mode of the command's own on each file in turn.
fn read_each(
    args: &Args,
    plan: &Plan,
    console: &mut Console<'_>,
    mut read: impl FnMut(&mut Input<'_>) -> Result<Done>,
) {
    for task in plan.tasks(names(args)) {
        for name in task.names() {
            let done = Input::open(name).and_then(|mut input| read(&mut input));
            console.record(&Outcome::new(name, done.map(Status::from)));
        }
        task.finish(plan).iter().for_each(|outcome| console.record(outcome));
        if console.is_pipe_closed {
            return;
        }
    }
}

/// Why the tasks end before the last.
enum Stop {
    ClosedPipe,
    Pool(imgz_jobs::JobError),
}

impl From<imgz_jobs::JobError> for Stop {
    fn from(error: imgz_jobs::JobError) -> Self {
        Self::Pool(error)
    }
}

fn convert(args: &Args, plan: &Plan, console: &mut Console<'_>) -> Result<()> {
    let threads = args.threads();
    let workers = match (args.stdout, args.is_batch()) {
        (true, _) => 1,
        (_, true) => threads,
        _ => threads.min(args.files.len()),
    };
    let share = threads / workers;
    let side_by_side =
        &plan.clone().with_options(args.encode_options(share), args.decode_options(share));
    let mut record = |outcomes: Vec<Outcome>| {
        outcomes.iter().for_each(|outcome| console.record(outcome));
        if console.is_pipe_closed { Err(Stop::ClosedPipe) } else { Ok(()) }
    };
    let ended = imgz_jobs::scope(workers, &Default::default(), |pool| {
        let mut queue = pool.queue();
        for task in plan.tasks(names(args)) {
            let is_large = !task.names().is_empty()
                && task.bytes().is_none_or(|bytes| bytes >= LARGE_FILE_BYTES);
            if is_large || workers == 1 {
                queue.drain(&mut record)?;
                record(task.run(plan))?;
            } else {
                queue.submit(0, move |_| task.run(side_by_side), &mut record)?;
            }
        }
        queue.drain(&mut record)
    });
    match ended {
        Ok(()) | Err(Stop::ClosedPipe) => Ok(()),
        Err(Stop::Pool(error)) => Err(Error::new(ErrorKind::Io, error)),
    }
}
