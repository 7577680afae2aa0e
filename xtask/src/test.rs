//! `cargo xtask test`.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::project::{self, cargo};

/// The crates that hold vector kernels, and the one that holds the golden tiles' test.
const VECTOR_CRATES: [&str; 9] = [
    "imgz-simd",
    "imgz-planes",
    "imgz-predict",
    "imgz-residual",
    "imgz-entropy",
    "imgz-lz77",
    "imgz-lanes",
    "imgz-best",
    "imgz-select",
];

#[derive(clap::Args)]
pub struct Args {
    /// Run only the codecs' tests, once at each of these vector levels
    #[arg(long, value_delimiter = ',', value_parser = ["sse2", "sse4.2", "avx2", "avx512", "neon"])]
    simd: Vec<String>,
}

pub fn run(args: Args) -> Result<()> {
    if !args.simd.is_empty() {
        return vector_tests(&args.simd);
    }
    let skipped = rust_tests()?;
    examples()?;
    crate::python::test()?;
    if !skipped.is_empty() {
        println!("These Rust tests lacked their data or a program:\n{}", skipped.join("\n"));
    }
    Ok(())
}

/// Runs the tests, and returns what they said that they skipped. Cargo would hide that.
fn rust_tests() -> Result<Vec<String>> {
    let mut command = cargo_test();
    command.args(["--no-fail-fast", "--", "--show-output"]).stdout(Stdio::piped());
    let mut tests = command.spawn().context("cannot start cargo")?;
    let output = BufReader::new(tests.stdout.take().context("cargo has no output")?);
    let (mut skipped, mut test, mut is_from_passed_test) = (Vec::new(), String::new(), false);
    for line in output.split(b'\n') {
        let line = String::from_utf8_lossy(&line?).trim_end().to_owned();
        if line == "successes:" {
            is_from_passed_test = true;
        } else if line == "failures:" || line.starts_with("test result:") {
            is_from_passed_test = false;
        }
        if !is_from_passed_test {
            println!("{line}");
        } else if let Some(heading) = line.strip_prefix("---- ") {
            test = heading.trim_end_matches(" stdout ----").into();
        } else if line.starts_with("skipped") {
            skipped.push(format!("  {test} {line}"));
        }
    }
    ensure!(tests.wait()?.success(), "some tests failed");
    Ok(skipped)
}

fn cargo_test() -> Command {
    let mut test = cargo();
    test.args("test --workspace --exclude imgz-benches --all-features --locked".split(' '));
    test
}

/// What cargo says of each thing that it builds for the tests. Asking it for fewer packages would
/// change their features and build them again, so programs are picked from the whole workspace's.
fn artifacts() -> Result<Vec<Value>> {
    let flags = ["--no-run", "--quiet", "--message-format=json-render-diagnostics"];
    let messages = project::output(cargo_test().args(flags))?;
    Ok(messages.lines().map(serde_json::from_str).collect::<Result<_, _>>()?)
}

/// Runs each crate's examples, which `cargo test` only builds.
fn examples() -> Result<()> {
    let artifacts = artifacts()?;
    let examples = artifacts.iter().filter(|artifact| artifact["target"]["kind"][0] == "example");
    let programs: Vec<_> = examples.filter_map(|example| example["executable"].as_str()).collect();
    ensure!(!programs.is_empty(), "cargo built no examples");
    programs
        .into_iter()
        .try_for_each(|program| project::output(&mut Command::new(program)).map(drop))
}

fn vector_tests(levels: &[String]) -> Result<()> {
    let messages = artifacts()?;
    for name in VECTOR_CRATES {
        let folder = project::root().join("crates").join(name);
        let programs: Vec<_> = messages
            .iter()
            .filter(|message| {
                message["manifest_path"]
                    .as_str()
                    .is_some_and(|at| Path::new(at).starts_with(&folder))
            })
            .filter(|message| message["profile"]["test"] == true)
            .filter_map(|message| message["executable"].as_str())
            .collect();
        ensure!(!programs.is_empty(), "cargo built no tests for {name}");
        for level in levels {
            println!("{name} at {level}");
            for program in &programs {
                let mut tests = Command::new(program);
                tests.arg("--quiet").current_dir(&folder).env("CARGO_MANIFEST_DIR", &folder);
                project::run(tests.env("IMGZ_SIMD", level))
                    .with_context(|| format!("{name} fails at {level}"))?;
            }
        }
    }
    Ok(())
}
