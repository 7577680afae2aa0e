//! `cargo xtask tidy`: the rules of the workspace that the compiler does not hold us to.

mod layers;
mod listing;
mod modules;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cargo_metadata::{DependencyKind, MetadataCommand};

use crate::project::root;
use listing::EXPOSES;
use modules::Modules;

#[derive(clap::Args)]
pub struct Args {
    /// Accept changed public items: rewrite each stable crate's public-api.txt
    #[arg(long)]
    bless: bool,
}

/// A package under `crates/`, as `cargo metadata` describes it.
#[derive(Default)]
struct Package {
    name: String,
    /// Internal crates have versions 0.0.x.
    is_stable: bool,
    /// The packages that it is built from. Those that only its tests use are left out.
    dependencies: Vec<String>,
    /// Each feature's name, and for `default` what it turns on.
    features: Vec<String>,
    folder: PathBuf,
    /// The root file of its library, if that is documented and so meant to be used.
    library: Option<PathBuf>,
}

impl From<cargo_metadata::Package> for Package {
    fn from(package: cargo_metadata::Package) -> Self {
        let dependencies = package.dependencies.into_iter();
        let feature = |(name, on): (String, Vec<String>)| match name.as_str() {
            "default" => format!("default = {}", serde_json::json!(on)),
            _ => name,
        };
        let library = package.targets.into_iter().find(|target| target.is_lib() && target.doc);
        Self {
            name: package.name.to_string(),
            is_stable: (package.version.major, package.version.minor) != (0, 0),
            dependencies: dependencies
                .filter(|dependency| dependency.kind != DependencyKind::Development)
                .map(|dependency| dependency.name)
                .collect(),
            features: package.features.into_iter().map(feature).collect(),
            folder: package.manifest_path.with_file_name("").into(),
            library: library.map(|target| target.src_path.into()),
        }
    }
}

pub fn run(args: Args) -> Result<()> {
    let mut packages = packages(&root().join("Cargo.toml"))?;
    let python = root().join("crates/imgz-py/Cargo.toml");
    if python.exists() {
        packages.extend(self::packages(&python)?);
    }
    let mut faults = layers::faults(&packages);
    for package in packages.iter().filter(|package| package.is_stable) {
        if let Some(library) = &package.library {
            let items = listing::list(&Modules::read(library)?, &package.dependencies);
            faults.extend(leaks(package, &items, &packages));
            faults.extend(check_listing(package, items, args.bless)?);
        }
    }
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    println!("{} crates keep to their layers and their listed public items", packages.len());
    Ok(())
}

fn packages(manifest: &Path) -> Result<Vec<Package>> {
    let metadata = MetadataCommand::new().manifest_path(manifest).no_deps().exec()?;
    let mut packages: Vec<_> = metadata.packages.into_iter().map(Package::from).collect();
    packages.retain(|package| package.folder.starts_with(root().join("crates")));
    ensure!(!packages.is_empty(), "cargo found no crates in {}", manifest.display());
    Ok(packages)
}

/// The internal crates whose types are in a stable crate's signatures. No blessing accepts these.
fn leaks(package: &Package, items: &[String], packages: &[Package]) -> Vec<String> {
    let is_exposed = |name: &str| items.contains(&format!("{EXPOSES}: {}", name.replace('-', "_")));
    let leaked = packages.iter().filter(|other| !other.is_stable && is_exposed(&other.name));
    leaked.map(|other| format!("{} exposes the internal {}", package.name, other.name)).collect()
}

fn check_listing(package: &Package, items: Vec<String>, bless: bool) -> Result<Option<String>> {
    let features = package.features.iter().filter(|name| !name.starts_with("unstable-"));
    let mut lines: Vec<_> = features.map(|name| format!("feature {name}")).collect();
    lines.extend(items);

    let path = package.folder.join("public-api.txt");
    if bless {
        fs::write(&path, lines.join("\n") + "\n").with_context(|| path.display().to_string())?;
    }
    let listed = fs::read_to_string(&path).unwrap_or_default();
    Ok(changes(&listed, &lines).map(|changes| {
        format!(
            "the public items of {} changed:\n{changes}If that is meant, run `cargo xtask tidy --bless`.",
            package.name
        )
    }))
}

fn changes(listed: &str, found: &[String]) -> Option<String> {
    let gone = listed.lines().filter(|&line| !found.iter().any(|found| found == line));
    let new = found.iter().filter(|&line| !listed.lines().any(|listed| listed == line));
    let gone = gone.map(|line| format!("- {line}\n"));
    let changes: String = gone.chain(new.map(|line| format!("+ {line}\n"))).collect();
    (!changes.is_empty()).then_some(changes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_stable_crates_may_be_exposed() {
        let package =
            |name: &str, is_stable| Package { name: name.into(), is_stable, ..Package::default() };
        let all =
            [package("imgz", true), package("imgz-raster", true), package("imgz-engine", false)];
        let items = ["imgz_raster", "imgz_engine"].map(|name| format!("{EXPOSES}: {name}"));
        assert_eq!(leaks(&all[0], &items, &all), ["imgz exposes the internal imgz-engine"]);
    }

    #[test]
    fn both_additions_and_removals_are_changes() {
        let found = ["a".to_owned(), "c".to_owned()];
        assert_eq!(changes("a\nb\n", &found).unwrap(), "- b\n+ c\n");
        assert_eq!(changes("a\r\nc\r\n", &found), None);
    }
}
