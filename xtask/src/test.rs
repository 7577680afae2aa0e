//! `cargo xtask test`.

use crate::project::{self, cargo};

pub fn run() -> anyhow::Result<()> {
    project::run(cargo().args(["test", "--workspace", "--all-features", "--locked"]))
}
