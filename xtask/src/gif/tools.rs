//! Finds, builds or installs the programs, and runs them.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::project::{cargo, run, target};

pub struct Tools {
    pub ours: PathBuf,
    pub rivals: Vec<PathBuf>,
}

impl Tools {
    pub fn new(mut rivals: Vec<PathBuf>) -> Result<Self> {
        let target = target();
        if rivals.is_empty() {
            let prefix = target.join("gifsicle-1.96");
            let newer = prefix.join("bin/gifsicle");
            if !newer.exists() {
                run(Command::new("micromamba").args(["create", "-qy", "--override-channels", "-c", "conda-forge", "gifsicle=1.96", "-p"]).arg(&prefix))
                    .context("gifsicle 1.96 is installed with micromamba; get that, or name your own with --gifsicle")?;
            }
            rivals = vec!["gifsicle".into(), newer];
        }
        for rival in &rivals {
            let version = Command::new(rival).arg("--version").output().with_context(|| {
                format!("cannot run {}; Debian 12 has gifsicle 1.93 (apt-get install gifsicle), or use --gifsicle", rival.display())
            })?;
            println!(
                "Against {}",
                String::from_utf8_lossy(&version.stdout).lines().next().unwrap_or_default()
            );
        }
        run(cargo().args([
            "build",
            "--quiet",
            "--release",
            "-p",
            "imgz-cli",
            "--bin",
            "imgz-gif",
        ]))?;
        Ok(Self { ours: target.join("release/imgz-gif"), rivals })
    }
}

/// Returns what a program writes to standard output, and its CPU time over all threads.
pub fn run_on(program: &Path, flags: &str, file: &Path) -> Result<(Vec<u8>, f64)> {
    let (input, start) = (std::fs::File::open(file)?, clock()?);
    let output = Command::new(program).args(flags.split_whitespace()).stdin(input).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "{} {flags} failed on {}: {complaint}",
        program.display(),
        file.display()
    );
    Ok((output.stdout, clock()? - start))
}

/// The CPU seconds of all finished children.
#[cfg(unix)]
fn clock() -> Result<f64> {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}

#[cfg(not(unix))]
fn clock() -> Result<f64> {
    anyhow::bail!("the GIF benchmark measures CPU time, which it can do only on Unix")
}
