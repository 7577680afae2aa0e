//! The chores that link the codecs. `cargo xtask` builds this program when one is asked for, so that
//! the others do not wait for an optimised build of the workspace.

mod bench;
mod gif;
mod jpeg_weights;
mod papers;

use clap::Parser;
use xtask::project;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    Bench(bench::Args),
    BenchGif(gif::Args),
    JpegWeights,
    Papers(papers::Args),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Bench(args) => bench::run(args),
        Task::BenchGif(args) => gif::run(args),
        Task::JpegWeights => jpeg_weights::run(),
        Task::Papers(args) => papers::run(args),
    }
}
