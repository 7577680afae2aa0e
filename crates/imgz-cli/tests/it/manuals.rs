//! The commands' options: they are as listed, and completions and manual pages name them all.

use std::process::Command;

fn printed(program: &str, words: &[&str]) -> String {
    let output = Command::new(program).args(words).output().unwrap();
    assert!(output.status.success(), "{words:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_option_is_completed_and_in_the_manual() {
    for program in [env!("CARGO_BIN_EXE_imgz"), env!("CARGO_BIN_EXE_imgz-gif")] {
        let help = printed(program, &["--help"]);
        let options: Vec<_> = (help.lines())
            .filter(|line| line.starts_with("  -") || line.starts_with("      --"))
            .filter_map(|line| line.split_once("--")?.1.split([' ', '[']).next())
            .collect();
        assert!(options.len() > 25, "{options:?}");
        let manual = printed(program, &["--manual"]).replace("\\-", "-");
        assert!(manual.contains(".TH imgz"));
        let scripts = ["bash", "zsh", "fish", "powershell", "elvish"]
            .map(|shell| printed(program, &["--completions", shell]).replace(" -l ", " --"));
        for text in scripts.iter().chain([&manual]) {
            for option in &options {
                assert!(text.contains(&format!("--{option}")), "{program} lacks {option}");
            }
        }
        let wrong = Command::new(program).args(["--completions", "csh"]).output().unwrap();
        assert!(!wrong.status.success() && String::from_utf8_lossy(&wrong.stderr).contains("zsh"));
    }
}

/// `IMGZ_BLESS=1` accepts a change.
#[test]
fn the_options_are_as_listed() {
    let mut found = String::new();
    for (name, program) in
        [("imgz", env!("CARGO_BIN_EXE_imgz")), ("imgz-gif", env!("CARGO_BIN_EXE_imgz-gif"))]
    {
        for line in printed(program, &["--help"]).lines() {
            if line.starts_with("  -") || line.starts_with("      --") {
                let words = line.trim_start().split("  ").next().unwrap().split(' ');
                let is_head = |word: &&str| word.starts_with('-');
                found += &format!(
                    "{name} {}\n",
                    words.take_while(is_head).collect::<Vec<_>>().join(" ")
                );
            }
        }
    }
    let listing = concat!(env!("CARGO_MANIFEST_DIR"), "/public-api.txt");
    if std::env::var_os("IMGZ_BLESS").is_some() {
        std::fs::write(listing, &found).unwrap();
    }
    assert_eq!(found, std::fs::read_to_string(listing).unwrap().replace('\r', ""));
}
