//! `--analyze`, `--method` and `--preview`.

use std::fs;
use std::path::Path;
use std::process::Command;

/// Runs imgz in `folder`. Returns its standard output, or on failure its standard error.
fn imgz(folder: &Path, args: &[&str]) -> Result<String, String> {
    let run =
        Command::new(env!("CARGO_BIN_EXE_imgz")).current_dir(folder).args(args).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if run.status.success() { Ok(text(run.stdout)) } else { Err(text(run.stderr)) }
}

/// A folder with a 16-bit picture of 64 by 64, whose samples count up from zero.
fn folder_with(name: &str) -> (tempfile::TempDir, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    let mut file = b"P5 64 64 65535\n".to_vec();
    file.extend((0..4096).flat_map(u16::to_be_bytes));
    fs::write(folder.path().join(name), &file).unwrap();
    (folder, file)
}

#[test]
fn the_tables_and_json_hold_the_figures() {
    let (folder, _) = folder_with("ramp.pgm");
    let tables = imgz(folder.path(), &["--analyze", "ramp.pgm"]).unwrap();
    // Every 12-bit value occurs once.
    let none = tables.lines().find(|line| line.starts_with("none")).unwrap();
    assert_eq!(none.split_whitespace().collect::<Vec<_>>()[1..3], ["2047.50", "12.000"]);
    assert!(imgz::Method::all().all(|method| tables.contains(&format!("\n{method} "))));

    let json = imgz(folder.path(), &["--analyze", "--json", "ramp.pgm"]).unwrap();
    assert!(json.starts_with(r#"{"file":"ramp.pgm","shape":"64x64x1:u16","region":[0,0,64,64],"#));
    assert!(json.contains(r#"{"mapping":"xor","entropy":12.0,"correlation":1.0,"#));
    assert_eq!(json.lines().count(), 1);
}

#[test]
#[cfg(unix)]
fn the_page_stands_alone_and_a_name_stays_text() {
    let (folder, _) = folder_with("<b>&.pgm");
    let args = ["--analyze", "<b>&.pgm", "-o", "page.html"];
    assert_eq!(imgz(folder.path(), &args), Ok(String::new()));
    let page = fs::read_to_string(folder.path().join("page.html")).unwrap();
    assert!(page.contains("<h1>&lt;b&gt;&amp;.pgm</h1>"));
    assert_eq!(page.matches("src=\"data:image/png;base64,").count(), 31);
    assert_eq!(page.matches("src=").count(), 31);
    assert!(imgz(folder.path(), &args).unwrap_err().contains("already exists"));
}

#[test]
fn one_pixel_can_be_analyzed_and_text_cannot() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("dot.ppm"), b"P6 1 1 255\nabc").unwrap();
    fs::write(folder.path().join("note.txt"), "no picture").unwrap();
    assert!(!imgz(folder.path(), &["--analyze", "--json", "dot.ppm"]).unwrap().contains("NaN"));
    imgz(folder.path(), &["--analyze", "dot.ppm", "-o", "dot.html"]).unwrap();
    let error = imgz(folder.path(), &["--analyze", "note.txt", "-o", "note.html"]).unwrap_err();
    assert!(error.contains("note.txt: it has no samples to analyze"), "{error}");
    assert!(!folder.path().join("note.html").exists());
}

#[test]
fn every_method_is_used_as_asked_and_gives_the_file_back() {
    let (folder, file) = folder_with("ramp.pgm");
    let help = imgz(folder.path(), &["--method", "help"]).unwrap();
    for method in imgz::Method::all().map(|method| method.to_string()) {
        assert!(help.contains(&format!("\n{method}: ")));
        imgz(folder.path(), &["-f", "--method", &method, "ramp.pgm"]).unwrap();
        assert!(imgz(folder.path(), &["-l", "ramp.pgm.imgz"]).unwrap().contains(&method));
        imgz(folder.path(), &["-df", "ramp.pgm.imgz", "-o", "back"]).unwrap();
        assert!(fs::read(folder.path().join("back")).unwrap() == file, "{method}");
    }
    let error = imgz(folder.path(), &["--method", "cooper:lzw=block5", "ramp.pgm"]).unwrap_err();
    assert!(error.contains("block1, block3, block4, block8"), "{error}");
}

#[test]
fn a_listing_says_what_an_automatic_mode_chose() {
    let (folder, _) = folder_with("ramp.pgm");
    let size = || fs::metadata(folder.path().join("ramp.pgm.imgz")).unwrap().len();
    imgz(folder.path(), &["--method", "gs2dlz:preset=auto", "ramp.pgm"]).unwrap();
    let listing = imgz(folder.path(), &["-l", "ramp.pgm.imgz"]).unwrap();
    let chosen =
        listing.split_whitespace().find(|word| word.starts_with("gs2dlz:preset=")).unwrap();
    assert!(!chosen.contains("auto"), "{listing}");
    let automatic = size();
    imgz(folder.path(), &["-f", "--method", chosen, "ramp.pgm"]).unwrap();
    assert_eq!(size(), automatic);
}

#[test]
fn only_an_analysis_takes_several_methods() {
    let (folder, _) = folder_with("ramp.pgm");
    let methods = ["--method", "cooper:lzw=block1", "--method", "cooper:lzw=block8", "ramp.pgm"];
    let table = imgz(folder.path(), &[&["--analyze"], &methods[..]].concat()).unwrap();
    assert!(table.contains(methods[1]) && table.contains(methods[3]) && !table.contains("nagumo"));
    assert!(imgz(folder.path(), &methods).unwrap_err().contains("only --analyze"));
}

#[test]
fn a_preview_has_the_top_eight_bits() {
    let (folder, _) = folder_with("ramp.pgm");
    imgz(folder.path(), &["--method", "cooper", "ramp.pgm"]).unwrap();
    imgz(folder.path(), &["-d", "--preview", "ramp.pgm.imgz", "-o", "coarse.png"]).unwrap();
    let coarse = image::open(folder.path().join("coarse.png")).unwrap().into_luma16();
    assert!(coarse.iter().copied().eq((0..4096).map(|sample| sample / 16 * 16 + 8)));
}
