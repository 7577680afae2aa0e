//! The project's chores. Run `cargo xtask --help` for the list.

mod gif;
mod papers;
mod project;
mod test;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Compare imgz-gif with gifsicle
    BenchGif(gif::Args),
    /// Print each lossless paper's figures beside ours
    Papers(papers::Args),
    /// Run every test
    Test,
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::BenchGif(args) => gif::run(args),
        Task::Papers(args) => papers::run(args),
        Task::Test => test::run(),
    }
}
