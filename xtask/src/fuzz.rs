//! Runs the targets in `fuzz/` with cargo-fuzz, on the stable compiler.

use std::fs;

use anyhow::{Context, Result, ensure};
use xtask::project;

const CARGO_FUZZ_VERSION: &str = "0.13.2";

/// Sanitizers need a nightly compiler, and we have no unsafe code for them to check. Tracing
/// comparisons puts a call into every bounds check of the codecs' inner loops; seeds of every format
/// supply the magic numbers instead.
const BUILD: [&str; 5] = ["--sanitizer", "none", "--no-trace-compares", "--codegen-units", "16"];

#[derive(clap::Args)]
pub struct Args {
    /// How long each target runs
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    seconds: u32,
    /// The targets to run [default: all]
    targets: Vec<String>,
}

pub fn run(Args { seconds, targets }: Args) -> Result<()> {
    let probe = project::cargo().args(["fuzz", "--version"]).output();
    if !probe.context("cannot start cargo")?.status.success() {
        let install =
            ["install", "--debug", "--locked", "cargo-fuzz", "--version", CARGO_FUZZ_VERSION];
        project::run(project::cargo().args(install))?;
    }
    let list = project::output(project::cargo().args(["fuzz", "list"]))?;
    let known: Vec<String> = list.lines().map(String::from).collect();
    for target in &targets {
        ensure!(known.contains(target), "no target {target:?}; there are {}", known.join(", "));
    }
    if targets.is_empty() {
        // Together they build on all cores.
        project::run(project::cargo().args(["fuzz", "build"]).args(BUILD))?;
    }
    for target in if targets.is_empty() { &known } else { &targets } {
        let corpus = project::root().join("fuzz/corpus").join(target);
        fs::create_dir_all(&corpus).with_context(|| format!("cannot make {}", corpus.display()))?;
        let mut cargo = project::cargo();
        cargo.env("IMGZ_FUZZ_SEEDS", &corpus).args(["fuzz", "run"]).args(BUILD).arg(target);
        cargo.args(["--", "-timeout=20", "-max_len=16384", "-verbosity=0", "-print_final_stats=1"]);
        // Left to itself, libFuzzer would keep to inputs of a few dozen bytes for the whole run.
        cargo.arg("-len_control=0");
        // The largest tiles would otherwise take nearly all the time.
        cargo.arg("-entropic_scale_per_exec_time=1");
        project::run(cargo.arg(format!("-max_total_time={seconds}")))
            .with_context(|| format!("see fuzz/artifacts/{target} for any input that failed"))?;
    }
    Ok(())
}
