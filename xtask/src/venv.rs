//! Python virtual environments, under `target/venvs`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::project::{run, target};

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

    /// Where the environment is.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Its interpreter.
    pub fn python(&self) -> Command {
        Command::new(self.folder.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" }))
    }
}
