//! The project's chores. Run `cargo xtask --help` for the list.

mod papers;
mod project;
mod test;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Print each lossless paper's figures beside ours
    Papers(papers::Args),
    /// Run every test
    Test,
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Papers(args) => papers::run(args),
        Task::Test => test::run(),
    }
}
