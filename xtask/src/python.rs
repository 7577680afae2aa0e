//! Builds the Python package as users get it, and tests that wheel.

use std::env::consts::EXE_SUFFIX;
use std::fs;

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
    let module = |words: &str| {
        let mut python = venv.python();
        python.arg("-m").args(words.split(' ')).current_dir(&package);
        python.env("CARGO_TARGET_DIR", target());
        python
    };

    let wheels = venv.folder().join("wheels");
    if wheels.exists() {
        fs::remove_dir_all(&wheels)?;
    }
    run(module("maturin build --release --out").arg(&wheels))?;
    let install = "pip install --quiet --disable-pip-version-check --force-reinstall --no-deps";
    run(module(install).args(["--no-index", "imgz", "--find-links"]).arg(&wheels))?;

    let command = target().join(format!("debug/imgz{EXE_SUFFIX}"));
    run(module("pytest --quiet -p no:cacheprovider").env("IMGZ_COMMAND", command))?;
    run(module("mypy --cache-dir").arg(venv.folder().join("mypy")))
}
