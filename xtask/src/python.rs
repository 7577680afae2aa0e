//! Builds the Python package as users get it, and tests that wheel.

use std::env::consts::EXE_SUFFIX;

use anyhow::Result;
use xtask::venv::Venv;

use crate::project::{cargo, root, run, target};

/// `cargo xtask test-python`.
pub fn test_alone() -> Result<()> {
    run(cargo().args(["build", "--package", "imgz-cli"]))?;
    test()
}

/// The tests compare with the `imgz` command, which must have been built.
pub fn test() -> Result<()> {
    let package = root().join("crates/imgz-py");
    let venv = Venv::ensure("python", &package.join("tests/requirements.txt"))?;
    venv.install_package()?;
    let command = target().join(format!("debug/imgz{EXE_SUFFIX}"));
    run(venv.module("pytest --quiet -rs -p no:cacheprovider").env("IMGZ_COMMAND", command))?;
    run(venv.module("mypy --cache-dir").arg(venv.folder().join("mypy")))
}
