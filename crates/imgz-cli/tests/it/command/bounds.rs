//! `--max-error`.

use super::{Folder, pgm};

#[test]
fn a_bound_holds_and_is_shown() {
    let source = pgm(200, 100);
    let folder = Folder::with(&[("a.pgm", &source)]);
    folder.says("--max-error 2 a.pgm", 0, "lossy, with max error 2");
    let listed = folder.run("-l a.pgm.imgz", 0);
    assert!(listed.contains("bounded") && listed.contains("max error 2"), "{listed}");
    folder.run("-d a.pgm.imgz -o b.pgm", 0);
    let back = folder.read("b.pgm");
    assert!(back != source && back.len() == source.len());
    assert!(back.iter().zip(&source).all(|(is, was)| is.abs_diff(*was) <= 2));
}

#[test]
fn a_lossy_archive_never_stands_for_the_exact_file() {
    let folder = Folder::with(&[("a.pgm", &pgm(200, 100))]);
    folder.run("--max-error 2 a.pgm", 0);
    folder.run("--max-error 2 --compare a.pgm", 0);
    folder.run("--max-error 2 --resume a.pgm", 0);
    for words in ["--compare", "--resume", "--resume --rm", "--max-error 1 --resume"] {
        folder.says(&format!("{words} a.pgm"), 1, "other contents");
    }
    folder.says("--max-error 2 --rm -f a.pgm", 2, "--rm");
    assert_eq!(folder.names(""), ["a.pgm", "a.pgm.imgz"]);
}

#[test]
fn a_senseless_bound_or_another_format_is_refused() {
    let folder = Folder::with(&[("a.pgm", &pgm(20, 10)), ("a.bmp", b"BM and no more")]);
    for most in ["-1", "nan", "inf", "0,5"] {
        folder.says(&format!("--max-error {most} a.pgm"), 2, "finite number");
    }
    folder.says("--max-error 1 a.bmp", 1, "only for NPY");
    folder.says("--keep-bits 3 a.pgm", 1, "only floats");
    assert_eq!(folder.names(""), ["a.bmp", "a.pgm"]);
    folder.run("--max-error 0 a.bmp", 0);
}
