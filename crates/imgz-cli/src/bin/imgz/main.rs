//! The `imgz` command. It reads arguments and talks to the user; `imgz-disk` handles the files.

mod analyze;
mod args;
mod bench;
mod console;
mod filelist;
mod list;
mod parts;
mod progress;
mod run;
mod stdout;
mod values;
mod words;

use std::process::ExitCode;

fn main() -> ExitCode {
    let args = args::parse();
    imgz_cli::clean_up_on_signals();
    run::run(&args)
}
