//! The `imgz` command.

mod analyze;
mod args;
mod bench;
mod console;
mod convert;
mod export;
mod failure;
mod filelist;
mod input;
mod jobs;
mod json;
mod list;
mod output;
mod parts;
mod run;

use std::process::ExitCode;

fn main() -> ExitCode {
    let args = args::parse();
    imgz_cli::clean_up_on_signals();
    run::run(&args)
}
