//! Runs over many files.

use super::{Folder, pgm};

fn tree() -> Folder {
    Folder::with(&[
        ("in/a", &pgm(90, 50)),
        ("in/deep/er/b", b"SIMPLE  = T / Secret Name"),
        ("in/c.imgz", b"x"),
    ])
}

#[test]
fn a_tree_is_mirrored_both_ways_with_a_report() {
    let folder = tree();
    folder.says("-r in --output-dir-mirror out --report in/log", 0, "3 done");
    assert_eq!(folder.names("out/in"), ["a.imgz", "c.imgz.imgz", "deep"]);
    folder.run("-dr out --output-dir-mirror back", 0);
    for name in ["in/a", "in/c.imgz", "in/deep/er/b"] {
        assert_eq!(folder.read(format!("back/out/{name}")), folder.read(name));
    }
    let report = String::from_utf8(folder.read("in/log")).unwrap();
    let mut lines: Vec<_> = report.lines().collect();
    lines.sort();
    assert!(lines[0].starts_with(
        r#"{"file":"in/a","status":"done","output":"out/in/a.imgz","file_bytes":4513,"#
    ));
    assert!(lines[1].contains("c.imgz.imgz") && lines.len() == 3);
    assert!(lines[2].contains(
        r#""format":"fits","promise":"identical","max_error":null,"keep_bits":null,"coding":"general","reason":"damaged""#
    ));
    assert!(!report.contains("Secret"));
}

#[test]
fn a_mirror_inside_the_tree_is_left_out_and_none_leads_outside() {
    let folder = tree();
    folder.says("-r in --output-dir-mirror in/out", 0, "3 done");
    let text = folder.run("-r in/../in --output-dir-mirror out", 1);
    assert_eq!(text.matches("cannot be mirrored").count(), 1, "{text}");
}

#[test]
fn a_list_of_files_goes_on_past_a_missing_one() {
    let folder = tree();
    folder.write("list", b"in/missing\r\n\n \t\nin/a\r\n");
    folder.says("--filelist list", 1, "1 done, 1 failed");
    assert_eq!(folder.names("in"), ["a", "a.imgz", "c.imgz", "deep"]);
}

#[test]
fn a_list_of_files_may_come_from_windows_or_find() {
    let folder = Folder::with(&[("one", b"1"), ("é two", b"2")]);
    let text = "\u{feff}one\r\né two\r\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let (little, big) = (utf16(u16::to_le_bytes), utf16(u16::to_be_bytes));
    let found = "one\0é two\0".as_bytes();
    for (list, flag) in [(text.as_bytes(), ""), (&little, ""), (&big, ""), (found, "--null")] {
        let archives = folder.pipe(&format!("-c --filelist - {flag}"), list).stdout;
        assert_eq!(folder.pipe("-d", &archives).stdout, b"12");
    }
    for (list, cause) in [
        (found, "--null"),
        (&little[2..], "UTF-16"),
        (&big[2..], "UTF-16"),
        (&little[..9], "one\u{fffd}: No such file"),
        (b"one \n", "spaces and quotes"),
        (b"\"one\"\n", "spaces and quotes"),
        (b"one\rone\r", "must end in LF"),
    ] {
        folder.write("list", list);
        folder.says("--filelist list", 1, cause);
    }
    assert_eq!(folder.names(""), ["list", "one", "é two"]);
}

#[test]
fn resuming_redoes_only_what_changed() {
    let folder = tree();
    folder.run("-r in --output-dir-mirror out", 0);
    folder.write("in/a", &pgm(50, 91));
    folder.write("out/in/.imgz-0123456789.tmp", b"left by a killed run");
    folder.says("-r in --output-dir-mirror out --resume -f", 0, "1 done, 2 up to date");
    assert_eq!(folder.names("out/in"), ["a.imgz", "c.imgz.imgz", "deep"]);
    folder.says("-dr out --output-dir-mirror back --resume", 0, "3 done");
    folder.says("-dr out --output-dir-mirror back --resume", 0, "0 done, 3 up to date");
    assert_eq!(folder.read("back/out/in/a"), pgm(50, 91));
}

#[test]
fn finding_nothing_to_do_is_an_error() {
    let folder = Folder::with(&[("plain/a", b"1"), ("done/a.imgz", b"1")]);
    for words in ["-t -r plain", "-d -r plain", "-l -r plain", "-r done"] {
        folder.says(words, 1, "nothing to do");
    }
}

#[test]
fn a_tree_is_not_joined_into_one_nameless_stream() {
    tree().says("-r in -c", 2, "--pack");
}

#[test]
fn help_opens_with_examples_and_a_listing_ends_with_totals() {
    let folder = tree();
    assert_eq!(folder.run("--help", 0).lines().nth(2), Some("Examples:"));
    folder.says("in/deep/er/b", 0, "little was saved: the file is damaged");
    folder.run("in/a", 0);
    let listing = folder.run("-l in/a.imgz in/deep/er/b.imgz", 0);
    let totals = listing.lines().last().unwrap();
    assert!(totals.contains(" 4538 ") && totals.ends_with("total of 2 archives"), "{totals}");
}

#[test]
fn the_default_limits_let_through_what_the_defaults_write() {
    let folder = Folder::with(&[("a", &vec![7; 20 * 20 * 100_000])]);
    folder.run("-1 --raw 20x20x100000:u8 a", 0);
    folder.run("-t a.imgz", 0);
}

#[test]
fn sizes_are_decimal_unless_they_say_otherwise() {
    let folder = Folder::with(&[("a", &[7; 2_050_000])]);
    folder.run("a", 0);
    folder.says("-t a.imgz --max-output 2MB", 1, "--max-output");
    folder.run("-t a.imgz --max-output 2MiB", 0);
}
