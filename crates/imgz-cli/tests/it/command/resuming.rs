//! An output is current only if it is intact and stands for the source's very bytes.

use std::fs::{self, File};
use std::time::SystemTime;

use super::{Folder, pgm};

/// Changes a file's bytes, and leaves its time as it was.
fn swap(folder: &Folder, name: &str, bytes: &[u8]) {
    let time = folder.path(name).metadata().unwrap().modified().unwrap();
    folder.write(name, bytes);
    set_time(folder, name, time);
}

fn set_time(folder: &Folder, name: &str, time: SystemTime) {
    File::options().write(true).open(folder.path(name)).unwrap().set_modified(time).unwrap();
}

fn damage(folder: &Folder, name: &str) {
    let mut bytes = folder.read(name);
    let middle = bytes.len() / 2;
    bytes[middle..][..16].fill(0);
    swap(folder, name, &bytes);
}

#[test]
fn a_new_source_under_an_old_name_never_replaces_the_only_copy() {
    let folder = Folder::with(&[("in/IM1", b"first")]);
    let words = "-r in --output-dir-mirror vault --rm --resume";
    folder.run(words, 0);
    folder.write("in/IM1", b"other");
    folder.says(words, 1, "stands for other contents");
    assert_eq!(folder.run("-dc vault/in/IM1.imgz", 0), "first");
    assert_eq!(folder.read("in/IM1"), b"other");
    folder.run(&format!("{words} -f"), 0);
    assert_eq!(folder.run("-dc vault/in/IM1.imgz", 0), "other");
}

#[test]
fn restoring_never_undoes_an_edit() {
    let folder = Folder::with(&[("t/n", b"draft"), ("t/m", b"same")]);
    folder.run("-r t", 0);
    swap(&folder, "t/n", b"final");
    folder.says("-dr t --resume", 1, "t/n has other contents");
    assert_eq!(folder.read("t/n"), b"final");
}

#[test]
fn sizes_and_times_prove_nothing() {
    let folder = Folder::with(&[("a", b"first"), ("b", &pgm(300, 200)), ("c", b"kept")]);
    folder.run("a b c", 0);
    swap(&folder, "a", b"other");
    folder.says("--resume a", 1, "a.imgz stands for other contents");
    damage(&folder, "b.imgz");
    folder.says("--resume b", 1, "b.imgz is damaged");
    set_time(&folder, "c.imgz", SystemTime::UNIX_EPOCH);
    folder.says("--resume c", 0, "up to date");
    folder.run("--resume -f a b c", 0);
    folder.run("--compare a b c", 0);
}

#[test]
fn a_salvaged_file_is_not_taken_for_the_original() {
    let original = pgm(1500, 1500);
    let folder = Folder::with(&[("a", &original)]);
    folder.run("-1 --rm a", 0);
    let good = folder.read("a.imgz");
    damage(&folder, "a.imgz");
    folder.run("-d --salvage a.imgz", 1);
    swap(&folder, "a.imgz", &good);
    folder.says("-d --resume a.imgz", 1, "a has other contents");
    folder.run("-d --resume -f a.imgz", 0);
    assert!(folder.read("a") == original);
}

#[test]
fn a_report_goes_only_into_a_report() {
    let folder = Folder::with(&[("x", b"1"), ("scan.fits", b"SIMPLE  = T")]);
    for words in ["--resume x --report scan.fits", "-f x --report scan.fits"] {
        folder.says(words, 1, "scan.fits is not a report");
    }
    assert_eq!(folder.read("scan.fits"), b"SIMPLE  = T");
    folder.run("--resume x --report log", 0);
    folder.run("--resume x --report log", 0);
    let log = String::from_utf8(folder.read("log")).unwrap();
    let lines: Vec<serde_json::Value> = log.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!([&lines[0]["status"], &lines[1]["status"]], ["done", "current"]);
    // XXH3-64 of the one byte, from the reference implementation.
    assert_eq!([&lines[0]["hash"], &lines[1]["hash"]], ["65cd25028f98f158"; 2]);
    assert_eq!(lines[0].get("passed_over"), Some(&serde_json::Value::Null));
}

#[test]
fn comparing_names_what_is_missing_damaged_or_different_and_writes_nothing() {
    let picture = pgm(300, 200);
    let folder = Folder::with(&[
        ("in/gone", b"1"),
        ("in/hurt", &picture),
        ("in/mixed", b"3"),
        ("in/well", b"4"),
    ]);
    let words = "-r in --output-dir-mirror out";
    folder.says(&format!("{words} --compare"), 1, "is missing");
    assert_eq!(folder.names(""), ["in"]);
    folder.run(words, 0);
    folder.says(&format!("{words} --compare"), 0, "4 the same");
    fs::remove_file(folder.path("out/in/gone.imgz")).unwrap();
    damage(&folder, "out/in/hurt.imgz");
    folder.write("out/in/mixed.imgz", &folder.read("out/in/well.imgz"));
    let text = folder.run(&format!("{words} --compare --rm -f"), 1);
    for phrase in [
        "gone.imgz is missing",
        "hurt.imgz is damaged",
        "mixed.imgz stands for other",
        "1 the same, 3 failed",
    ] {
        assert!(text.contains(phrase), "{text}");
    }
    assert_eq!((folder.names("in").len(), folder.names("out/in").len()), (4, 3));
}
