//! `imgz-gif`: optimises and edits GIF animations, with gifsicle's flags.

mod colours;
mod command;
mod deliver;
mod failure;
mod files;
mod flags;
mod footage;
mod geometry;
mod index;
mod info;
mod inputs;
mod merge;
mod outline;
mod parser;
mod report;
mod script;
mod stills;
mod surplus;
mod task;
mod values;
mod video;
mod work;

use std::collections::BTreeSet;
use std::process::ExitCode;

use command::{Command, Mode};
use deliver::{Content, deliver};
use failure::say;
use imgz_disk::{AtomicFile, folder_of, printable};

fn main() -> ExitCode {
    imgz_cli::clean_up_on_signals();
    let succeeded = match parser::parse(wild::args_os().skip(1)) {
        Ok(Command { reply: Some(reply), .. }) => {
            deliver(&mut reply.as_bytes(), None, Content::Info, &[])
                .inspect_err(|failure| say(&failure.to_string()))
                .is_ok()
        }
        Ok(command) => run(&command),
        Err(problem) => {
            say(&format!("{}\nTry 'imgz-gif --help'.", printable(problem)));
            false
        }
    };
    if succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Runs every task, even after one has failed. The files of a batch share the cores.
fn run(command: &Command) -> bool {
    command.warnings.iter().for_each(|warning| command.warn(warning));
    let cores = command
        .threads
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
        .max(1);
    // Tasks that print, or that could read what another writes, keep their order.
    let in_place = |task: &command::Task| {
        task.output.path.is_none()
            && task.inputs.iter().all(|input| input.path.is_some() && input.changes.is_empty())
    };
    let mut targets: Vec<_> = command
        .tasks
        .iter()
        .filter_map(|task| task.inputs.first()?.path.as_ref()?.canonicalize().ok())
        .collect();
    targets.sort();
    if command.mode == Mode::Batch && command.info != 1 {
        let folders: BTreeSet<_> = targets.iter().map(|path| folder_of(path)).collect();
        folders.into_iter().for_each(AtomicFile::sweep);
    }
    let apart = command.info == 0
        && command.mode == Mode::Batch
        && !command.json
        && command.tasks.iter().all(in_place)
        && targets.windows(2).all(|pair| pair[0] != pair[1]);
    let workers =
        if apart && !command.conserve_memory { cores.min(command.tasks.len()) } else { 1 };
    let mut succeeded = true;
    let mut tell = |result: failure::Result<()>| {
        succeeded &= result.inspect_err(|failure| say(&failure.to_string())).is_ok();
        Ok::<_, imgz_jobs::JobError>(())
    };
    let ran = imgz_jobs::scope(workers, &Default::default(), |pool| {
        let mut queue = pool.queue();
        for task in &command.tasks {
            queue.submit(0, move |_| task::run(task, command, cores / workers), &mut tell)?;
        }
        queue.drain(&mut tell)
    });
    ran.inspect_err(|error| say(&error.to_string())).is_ok() && succeeded
}
