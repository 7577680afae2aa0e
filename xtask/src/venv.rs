//! Python virtual environments, under `target/venvs`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::project::{root, run, target};

/// A virtual environment that holds what a requirements file names.
pub struct Venv {
    folder: PathBuf,
}

impl Venv {
    /// Makes the environment, unless it was last made from the same requirements. `PYTHON` names
    /// the interpreter to start from.
    pub fn ensure(name: &str, requirements: &Path) -> Result<Self> {
        let wanted = fs::read_to_string(requirements)
            .with_context(|| format!("cannot read {}", requirements.display()))?;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-';
        anyhow::ensure!(
            !name.is_empty() && name.chars().all(is_plain),
            "an environment's name is made of letters, digits and hyphens, unlike {name:?}"
        );
        let venv = Self { folder: target().join("venvs").join(name) };
        // Written last, so that an interrupted installation is begun again.
        let stamp = venv.folder.join("requirements.txt");
        if !fs::read_to_string(&stamp).is_ok_and(|installed| installed == wanted) {
            eprintln!("Installing {} into {}", requirements.display(), venv.folder.display());
            let python = std::env::var_os("PYTHON").unwrap_or("python3".into());
            run(Command::new(python).args(["-m", "venv", "--clear"]).arg(&venv.folder))
                .context("Python 3.11 or later is needed, with its venv module")?;
            let install = "-m pip install --quiet --no-compile --disable-pip-version-check -r";
            run(venv.python().args(install.split(' ')).arg(requirements))?;
            fs::write(stamp, wanted)?;
        }
        Ok(venv)
    }

    /// Builds our Python package as users get it, and installs it. The environment must have maturin.
    pub fn install_package(&self) -> Result<()> {
        let wheels = self.folder.join("wheels");
        if wheels.exists() {
            fs::remove_dir_all(&wheels)?;
        }
        run(self.module("maturin build --release --out").arg(&wheels))?;
        let install = "pip install --quiet --disable-pip-version-check --force-reinstall --no-deps";
        run(self.module(install).args(["--no-index", "imgz", "--find-links"]).arg(&wheels))
    }

    /// Runs a module and its arguments in the folder of our Python package.
    pub fn module(&self, words: &str) -> Command {
        let mut python = self.python();
        python.arg("-m").args(words.split(' ')).current_dir(root().join("crates/imgz-py"));
        python.env("CARGO_TARGET_DIR", target());
        python
    }

    /// Where the environment is.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Its interpreter.
    pub fn python(&self) -> Command {
        Command::new(self.folder.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" }))
    }
}
