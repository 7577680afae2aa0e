//! The project's chores. Run `cargo xtask --help` for the list.

mod dist;
mod fuzz;
mod python;
mod samples;
mod test;
mod tidy;

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use xtask::project;
use xtask::venv::Venv;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Compare imgz with JPEG XL, QOI, JPEG-LS, WebP, PNG, JPEG 2000 and zstd
    Bench(Measure),
    /// Compare imgz-gif with gifsicle
    BenchGif(Measure),
    /// Build the C library, the HDF5 plugin, the npm package and the viewer into target/dist
    Dist,
    /// Run the fuzz targets
    Fuzz(fuzz::Args),
    /// Make the JPEG coder's built-in weights again
    JpegWeights(Measure),
    /// Print each lossless paper's figures beside ours
    Papers(Measure),
    /// Write the generated images in corpus/samples
    Samples,
    /// Run every test
    Test(test::Args),
    /// Run only the Python package's tests
    TestPython,
    /// Check the crates' layers and their listed public items
    Tidy(tidy::Args),
    /// Make a Python virtual environment under target/, and print its path
    Venv { name: String, requirements: PathBuf },
}

/// A task of `measure.rs`, which is left to read its own arguments.
#[derive(clap::Args)]
#[command(disable_help_flag = true)]
struct Measure {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    args: Vec<OsString>,
}

impl Measure {
    fn run(self, task: &str) -> Result<()> {
        let build = "run --release --package xtask --features measure --bin xtask-measure --";
        let mut cargo = project::cargo();
        // Paths among the arguments are relative to where the user is.
        cargo.current_dir(std::env::current_dir()?);
        project::run(cargo.args(build.split(' ')).arg(task).args(self.args))
    }
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Bench(measure) => measure.run("bench"),
        Task::BenchGif(measure) => measure.run("bench-gif"),
        Task::Dist => dist::build(),
        Task::Fuzz(args) => fuzz::run(args),
        Task::JpegWeights(measure) => measure.run("jpeg-weights"),
        Task::Papers(measure) => measure.run("papers"),
        Task::Samples => samples::run(),
        Task::Test(args) => test::run(args),
        Task::TestPython => python::test_alone(),
        Task::Tidy(args) => tidy::run(args),
        Task::Venv { name, requirements } => {
            println!("{}", Venv::ensure(&name, &requirements)?.folder().display());
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_that_the_manual_names_exists() {
        let docs = std::fs::read_dir(project::root().join("docs")).unwrap();
        let readmes = ["README.md", "corpus/README.md"].map(|name| project::root().join(name));
        let mut count = 0;
        let paths = docs.map(|entry| entry.unwrap().path()).chain(readmes);
        for path in paths.filter(|path| path.extension().unwrap() == "md") {
            for rest in std::fs::read_to_string(&path).unwrap().split("cargo xtask ").skip(1) {
                let words = rest.split(['`', '#', '\n']).next().unwrap().split_whitespace();
                let parsed = Task::try_parse_from(["xtask"].into_iter().chain(words));
                assert_eq!(parsed.err().map(|error| error.to_string()), None, "{path:?}");
                count += 1;
            }
        }
        assert!(count > 5);
    }
}
