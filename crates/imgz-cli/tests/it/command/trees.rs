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
    folder.says("-r in --output-dir-mirror out --report in/log", 0, "2 done, 1 skipped");
    assert_eq!(folder.names("out/in"), ["a.imgz", "deep"]);
    folder.run("-dr out --output-dir-mirror back", 0);
    for name in ["in/a", "in/deep/er/b"] {
        assert_eq!(folder.read(format!("back/out/{name}")), folder.read(name));
    }
    let report = String::from_utf8(folder.read("in/log")).unwrap();
    let mut lines: Vec<_> = report.lines().collect();
    lines.sort();
    assert!(lines[0].starts_with(
        r#"{"file":"in/a","status":"done","output":"out/in/a.imgz","file_bytes":4513,"#
    ));
    assert!(lines[1].contains(r#""status":"skipped""#) && lines.len() == 3);
    assert!(lines[2].contains(
        r#""format":"fits","promise":"identical","coding":"general","reason":"damaged""#
    ));
    assert!(!report.contains("Secret"));
}

#[test]
fn a_mirror_inside_the_tree_is_left_out_and_none_leads_outside() {
    let folder = tree();
    folder.says("-r in --output-dir-mirror in/out", 0, "2 done, 1 skipped");
    folder.says("in/../in/a --output-dir-mirror out", 1, "cannot be mirrored");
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
    for list in [text.as_bytes(), &little, &big, "one\0é two\0".as_bytes()] {
        let archives = folder.pipe("-c --filelist -", list).stdout;
        assert_eq!(folder.pipe("-d", &archives).stdout, b"12");
    }
    for (list, cause) in [
        (&little[2..], "UTF-16"),
        (&big[2..], "UTF-16"),
        (&little[..9], "UTF-16"),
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
    folder.says("-r in --output-dir-mirror out --resume", 0, "1 done, 1 up to date");
    assert_eq!(folder.names("out/in"), ["a.imgz", "deep"]);
    folder.says("-dr out --output-dir-mirror back --resume", 0, "2 done");
    folder.says("-dr out --output-dir-mirror back --resume", 0, "0 done, 2 up to date");
    assert_eq!(folder.read("back/out/in/a"), pgm(50, 91));
}

#[test]
fn a_source_is_not_removed_on_the_word_of_its_size_and_time() {
    let folder = Folder::with(&[("a", b"first")]);
    folder.run("a", 0);
    let time = folder.path("a").metadata().unwrap().modified().unwrap();
    folder.write("a", b"other");
    std::fs::File::options()
        .write(true)
        .open(folder.path("a"))
        .unwrap()
        .set_modified(time)
        .unwrap();
    folder.run("--resume --rm a", 0);
    assert_eq!(
        (folder.names(""), folder.run("-dc a.imgz", 0)),
        (vec!["a.imgz".into()], "other".into())
    );
}
