//! The parts that time the Python package and the command, which scripts in `rivals` measure.

use std::env::consts::EXE_SUFFIX;
use std::ffi::OsString;

use anyhow::Result;
use xtask::project::{cargo, output, root, run, target};
use xtask::venv::Venv;

/// Builds both, and gives what a script prints.
pub fn report(script: &str, args: &[OsString]) -> Result<String> {
    let folder = root().join("xtask/rivals");
    let venv = Venv::ensure("rivals", &folder.join("requirements.txt"))?;
    venv.install_package()?;
    output(venv.python().arg(folder.join(script)).args(args).env("OPENBLAS_NUM_THREADS", "1"))
}

/// Every kind of input through every interface.
pub fn wide(levels: &[u8], bytes: &[u64]) -> Result<String> {
    run(cargo().args(["build", "--release", "--package", "imgz-cli"]))?;
    let list = |numbers: Vec<String>| OsString::from(numbers.join(","));
    report(
        "wide.py",
        &[
            "--command".into(),
            target().join(format!("release/imgz{EXE_SUFFIX}")).into(),
            "--levels".into(),
            list(levels.iter().map(u8::to_string).collect()),
            "--bytes".into(),
            list(bytes.iter().map(u64::to_string).collect()),
        ],
    )
}
