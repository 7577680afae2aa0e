//! What users of zstd expect.

use super::{Folder, pgm};

#[test]
fn the_source_stays_and_nothing_is_overwritten_without_force() {
    let image = pgm(200, 100);
    let folder = Folder::with(&[("a.pgm", &image)]);
    folder.says("a.pgm", 0, "a.pgm.imgz");
    folder.says("a.pgm", 1, "a.pgm.imgz already exists");
    folder.write("a.pgm", b"newer");
    folder.says("-d a.pgm.imgz", 1, "a.pgm already exists");
    assert_eq!(folder.read("a.pgm"), b"newer");
    assert_eq!(folder.run("-dfq --rm -k a.pgm.imgz", 0), "");
    assert_eq!(folder.read("a.pgm"), image);
    folder.run("-df --rm a.pgm.imgz", 0);
    assert_eq!(folder.names(""), ["a.pgm"]);
    folder.run("--rm a.pgm", 0);
    folder.says("a.pgm.imgz", 1, "skipped");
    assert_eq!(folder.names(""), ["a.pgm.imgz"]);
}

#[test]
fn pipes_work_both_ways_and_streams_join() {
    let (image, folder) = (pgm(300, 300), Folder::with(&[("-x", b"text")]));
    let joined = [folder.pipe("", &image).stdout, folder.pipe("-c -- -x", &[]).stdout].concat();
    assert!(joined.len() < image.len() / 2);
    assert!(folder.pipe("-d -", &joined).stdout == [&image[..], b"text"].concat());
    assert_eq!(folder.names(""), ["-x"]);
}

#[test]
fn one_bad_file_does_not_stop_the_others() {
    let folder = Folder::with(&[("a", b"1"), ("b", b"2"), ("sub/c", b"3")]);
    let text = folder.run("a missing sub b", 1);
    assert!(text.contains("imgz: missing: ") && text.contains("imgz: sub: is a folder"), "{text}");
    assert_eq!(folder.names(""), ["a", "a.imgz", "b", "b.imgz", "sub"]);
    folder.says("-d a", 1, "does not end in .imgz");
    folder.says("-t a", 1, "not an imgz archive");
}

#[test]
fn the_last_level_counts() {
    let folder = Folder::with(&[("a", &pgm(50, 40))]);
    for (flags, level) in
        [("", 3), ("-9 -2", 2), ("--fast", 1), ("-1 --level 5", 5), ("--level 5 -k4", 4)]
    {
        folder.says(&format!("-b --json {flags} a"), 0, &format!("\"level\":{level},"));
    }
}

#[test]
fn mistakes_are_explained_and_change_nothing() {
    let folder = Folder::with(&[("a", b"1"), ("b", b"2")]);
    let mistakes = [
        ("-12 a", "-1 to -9"),
        ("a b -o c", "one input"),
        ("-c --rm a", "--rm"),
        ("--rm a -o -", "--rm"),
        ("--frame 1 a -o b.png", "--decompress"),
        ("-d --rm --export a -o b.png", "--rm"),
        ("--raw 2x2x1:u7 a", "u16"),
        ("--json a", "-l"),
    ];
    mistakes.into_iter().for_each(|(words, phrase)| folder.says(words, 2, phrase));
    folder.says("--raw 2x2x1:u8 a", 1, "takes 4 bytes, but the file has 1");
    folder.says("-f a --report a", 1, "would replace");
    assert_eq!((folder.names(""), folder.read("a")), (vec!["a".into(), "b".into()], b"1".into()));
}

#[test]
fn archives_are_listed_and_tested() {
    let folder = Folder::with(&[("a", &pgm(200, 100))]);
    folder.run("a", 0);
    folder.says("-t a.imgz", 0, "OK, 20015 bytes");
    folder.says("-l a.imgz", 0, "pnm      identical  200x100x1:u8");
    let len = folder.read("a.imgz").len();
    let start = format!(r#"{{"file":"a.imgz","file_bytes":20015,"archive_bytes":{len},"hash":"#);
    folder.says("-l --json a.imgz", 0, &start);
    folder.says("-t --max-output 10K a.imgz", 1, "output limit of 10000");
    folder.says("-t --max-memory 10K a.imgz", 1, "memory limit of 10000");
}

#[test]
fn damage_is_named_and_leaves_no_output_unless_salvaged() {
    let image = pgm(30_000, 20);
    let folder = Folder::with(&[("a", &image)]);
    folder.run("--rm a", 0);
    let mut archive = folder.read("a.imgz");
    let middle = archive.len() / 2;
    folder.write("cut.imgz", &archive[..middle]);
    archive[middle] ^= 1;
    folder.write("a.imgz", &archive);
    folder.says("-d --rm cut.imgz", 1, "cut.imgz: the archive is truncated");
    folder.says("-d --rm a.imgz", 1, "a.imgz: the archive is damaged");
    folder.says("-t a.imgz", 1, "are damaged: the tile at ");
    assert_eq!(folder.names(""), ["a.imgz", "cut.imgz"]);

    folder.says("-d --salvage a.imgz", 1, "the tile at ");
    let salvaged = folder.read("a");
    assert!(
        salvaged.len() == image.len() && salvaged != image && salvaged[..2000] == image[..2000]
    );
    folder.says("-d --salvage --export a.imgz -o b.pgm", 1, "the tile at ");
    assert!(folder.read("b.pgm") == salvaged);
}
