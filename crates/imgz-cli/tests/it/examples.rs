//! Runs the manual's shell examples. Those in Rust run in `imgz-image`'s tests, and those in Python
//! in the Python package's.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Commands that are not for this test: the Python package's tests run `python`, xtask's parse
/// `cargo xtask`, and the rest build, install, or are long trials.
const ELSEWHERE: [&str; 6] =
    ["ffmpeg ", "cargo ", "pip ", "python ", "fuzz/trials.py ", "IMGZ_DAMAGE_CASES="];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The path and text of every page.
fn pages() -> Vec<(PathBuf, String)> {
    let within = |folder| fs::read_dir(root().join(folder)).unwrap().map(|at| at.unwrap().path());
    let folders = within("crates").chain([root(), root().join("corpus")]);
    let paths = within("docs").chain(folders.map(|folder| folder.join("README.md")));
    let paths = paths.filter(|path| path.extension().is_some_and(|suffix| suffix == "md"));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// The language and text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

fn shell(script: &str, folder: &Path) {
    let commands = Path::new(env!("CARGO_BIN_EXE_imgz")).parent().unwrap();
    let path = format!("{}:{}", commands.display(), std::env::var("PATH").unwrap());
    let mut bash = Command::new("bash");
    bash.args(["-euo", "pipefail", "-c", script]).current_dir(folder);
    let output = bash.env("PATH", path).env("HOME", folder).env("ROOT", root()).output().unwrap();
    assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn every_shell_example_runs() {
    let scratch = tempfile::tempdir().unwrap();
    shell(r#"mkdir given; cd given; "$ROOT/corpus/examples.sh""#, scratch.path());
    let mut count = 0;
    for (_, page) in pages() {
        for (_, block) in blocks(&page).filter(|&(language, _)| language == "sh") {
            let block = block.replace("cargo run --release -- ", "imgz ");
            let is_ours = |line: &&str| !ELSEWHERE.iter().any(|word| line.starts_with(word));
            let lines: Vec<_> = block.lines().filter(is_ours).collect();
            count += lines.len();
            shell("rm -rf work; cp -R given work", scratch.path());
            shell(&lines.join("\n"), &scratch.path().join("work"));
        }
    }
    assert!(count > 30, "only {count} lines were found");
}

#[test]
fn no_example_hides_in_a_block_without_a_language() {
    let is_command =
        |line: &str| ELSEWHERE.iter().chain(&["imgz"]).any(|word| line.starts_with(word));
    for (path, page) in pages() {
        let indented = page.lines().filter_map(|line| line.strip_prefix("    "));
        let bare = blocks(&page).filter(|(language, _)| language.is_empty());
        let mut lines = indented.chain(bare.flat_map(|(_, block)| block.lines()));
        assert_eq!(lines.find(|line| is_command(line)), None, "{path:?}");
        for (language, _) in blocks(&page) {
            assert!(
                ["", "c", "js", "json", "python", "rust", "sh", "toml"].contains(&language),
                "{path:?}"
            );
        }
    }
}

#[test]
fn every_link_leads_somewhere() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    for (path, page) in pages() {
        let prose: String = page.split('`').step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(target.exists(), "{path:?} links to {link}");
            if !wanted.is_empty() {
                let text = fs::read_to_string(target).unwrap();
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                assert!(headings.any(|line| anchor(line) == wanted), "{path:?} links to {link}");
            }
        }
    }
}
