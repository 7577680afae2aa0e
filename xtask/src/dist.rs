//! `cargo xtask dist`: the C library, the HDF5 plugin, the npm package and the viewer, in `target/dist`.

use std::env::consts::DLL_SUFFIX;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use xtask::project::{cargo, output, root, run, target};

const WASM: &str = "wasm32-unknown-unknown";
/// The compiler that is fetched where the installed one cannot build for the web.
const FETCHED_RUST: &str = "1.94.0";

pub fn build() -> Result<()> {
    ensure!(cfg!(unix), "the HDF5 plugin needs Linux or macOS");
    let dist = target().join("dist");
    if dist.exists() {
        fs::remove_dir_all(&dist)?;
    }
    native(&dist)?;
    web(&dist)?;
    eprintln!("Wrote {}", dist.display());
    Ok(())
}

fn copy(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to.with_file_name(""))?;
    fs::copy(from, to).map(drop).with_context(|| format!("cannot copy {from:?}"))
}

fn native(dist: &Path) -> Result<()> {
    run(cargo().args("build --release --locked -p imgz-c -p imgz-hdf5".split(' ')))?;
    let (built, shared) = (target().join("release"), dist.join(format!("lib/libimgz{DLL_SUFFIX}")));
    copy(&built.join(format!("libimgz_c{DLL_SUFFIX}")), &shared)?;
    copy(&built.join("libimgz_c.a"), &dist.join("lib/libimgz.a"))?;
    copy(
        &built.join(format!("libimgz_hdf5{DLL_SUFFIX}")),
        &dist.join(format!("hdf5/libh5imgz{DLL_SUFFIX}")),
    )?;
    copy(&root().join("crates/imgz-c/include/imgz.h"), &dist.join("include/imgz.h"))?;
    if cfg!(target_os = "macos") {
        run(Command::new("install_name_tool").args(["-id", "@rpath/libimgz.dylib"]).arg(shared))?;
    }
    copy(&root().join("crates/imgz-c/imgz.pc"), &dist.join("lib/pkgconfig/imgz.pc"))?;
    ["LICENSE-APACHE", "LICENSE-MIT"]
        .iter()
        .try_for_each(|name| copy(&root().join(name), &dist.join(name)))
}

/// A cargo that can build for the web: the usual one if it has the target or rustup can add it, and
/// otherwise conda-forge's.
fn web_cargo() -> Result<Command> {
    let has_target = || {
        let folder =
            output(Command::new("rustc").args(["--print", "target-libdir", "--target", WASM]));
        folder.is_ok_and(|folder| Path::new(folder.trim()).exists())
    };
    let tools = target().join("web-tools");
    if !tools.join("lib/rustlib").join(WASM).exists() {
        if has_target()
            || Command::new("rustup").args(["target", "add", WASM]).output().is_ok() && has_target()
        {
            return Ok(cargo());
        }
        let mut create = Command::new("micromamba");
        create.args("create -qy --override-channels -c conda-forge -p".split(' ')).arg(&tools);
        run(create
            .args([format!("rust={FETCHED_RUST}"), format!("rust-std-{WASM}={FETCHED_RUST}")]))
        .with_context(|| {
            format!("Rust's target {WASM} is needed, from rustup or from micromamba")
        })?;
    }
    let mut cargo = Command::new(tools.join("bin/cargo"));
    cargo.current_dir(root()).env("RUSTC", tools.join("bin/rustc"));
    Ok(cargo)
}

fn web(dist: &Path) -> Result<()> {
    let (built, package) = (target().join("cross"), root().join("crates/imgz-web"));
    let build = "build --locked -p imgz-c --no-default-features --profile web --target";
    let mut cargo = web_cargo()?;
    cargo.args(build.split(' ')).arg(WASM).arg("--target-dir").arg(&built);
    run(cargo.env("RUSTFLAGS", "-Ctarget-feature=+simd128"))?;
    run(Command::new("npm").args(["ci", "--silent"]).current_dir(&package))
        .context("Node 20 or later is needed, with npm")?;
    let module = built.join(WASM).join("web/imgz_c.wasm");
    run(Command::new("node").arg("build.mjs").args([&module, dist]).current_dir(&package))
}
