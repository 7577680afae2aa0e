//! `cargo xtask test`.

use std::path::Path;
use std::process::Command;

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
    let mut test = cargo();
    test.args("test --workspace --exclude imgz-benches --all-features --locked".split(' '));
    if args.simd.is_empty() {
        project::run(test.arg("--no-fail-fast"))?;
        return crate::python::test();
    }

    // Asking cargo for fewer packages would change their features and build them again, so the
    // test programs are picked from the whole workspace's.
    let messages = project::output(test.args([
        "--no-run",
        "--quiet",
        "--message-format=json-render-diagnostics",
    ]))?;
    let messages: Vec<Value> =
        messages.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    for name in VECTOR_CRATES {
        let folder = project::root().join("crates").join(name);
        let programs: Vec<_> = messages
            .iter()
            .filter(|message| {
                message["manifest_path"]
                    .as_str()
                    .is_some_and(|at| Path::new(at).starts_with(&folder))
            })
            .filter_map(|message| message["executable"].as_str())
            .collect();
        ensure!(!programs.is_empty(), "cargo built no tests for {name}");
        for level in &args.simd {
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
