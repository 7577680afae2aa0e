//! Frames, regions and export.

use super::{Folder, pgm, samples};

/// Three frames of 100x60 with three channels of 16 bits.
fn stack() -> (Folder, Vec<u8>) {
    let bytes = samples(600, 180);
    let folder = Folder::with(&[("stack", &bytes)]);
    folder.run("--raw 100x60x3x3:u16 stack", 0);
    (folder, bytes)
}

#[test]
fn restoring_under_another_formats_name_says_that_it_does_not_convert() {
    let folder = Folder::with(&[("a.pgm", &pgm(40, 30))]);
    folder.run("a.pgm", 0);
    folder.says("-d a.pgm.imgz -o b.png", 0, "in pnm format; --export converts to .png");
    assert_eq!(folder.read("b.png"), pgm(40, 30));
    assert!(!folder.run("-d a.pgm.imgz -o b.pgm", 0).contains("--export"));
}

#[test]
fn a_region_of_a_frame_reads_back_in_each_format() {
    let (folder, bytes) = stack();
    let rows = bytes.chunks(600).skip(2 * 60 + 5).take(20);
    let expected: Vec<u16> = rows
        .flat_map(|row| row[7 * 6..37 * 6].as_chunks().0)
        .map(|&pair| u16::from_le_bytes(pair))
        .collect();
    for name in ["out.png", "out.TIF", "out.ppm", "out.pam"] {
        folder.run(&format!("-d --frame 2 --region 7,5,30,20 stack.imgz -o {name}"), 0);
        let image = image::load_from_memory(&folder.read(name)).unwrap();
        assert!(image.width() == 30 && image.as_rgb16().unwrap().as_raw() == &expected, "{name}");
    }
}

#[test]
fn an_export_holds_every_frame() {
    let (folder, bytes) = stack();
    folder.run("-d --export stack.imgz -o all.npy", 0);
    let npy = folder.read("all.npy");
    assert!(
        String::from_utf8_lossy(&npy[..128])
            .contains("'<u2', 'fortran_order': False, 'shape': (3, 60, 100, 3)")
    );
    assert!(npy[128..] == bytes);
    for name in ["all.tif", "all.pnm"] {
        folder.run(&format!("-d --export stack.imgz -o {name}"), 0);
        folder.run(name, 0);
        folder.run(&format!("-df --export {name}.imgz -o again.npy"), 0);
        assert!(folder.read("again.npy") == npy, "{name}");
    }
}

#[test]
fn a_series_is_chosen_and_stored_frames_are_counted_through_all_rasters() {
    let folder = Folder::with(&[
        ("a", &[pgm(90, 50), pgm(90, 50), pgm(70, 80)].concat()),
        ("tiny", &pgm(2, 2)),
    ]);
    folder.run("a tiny", 0);
    for choice in ["--stored --frame 2", "--series 1 --export"] {
        folder.run(&format!("-df {choice} a.imgz -o last.pgm"), 0);
        assert_eq!(folder.read("last.pgm"), pgm(70, 80));
    }
    folder.run("-d --export tiny.imgz -o tiny.pgm", 0);
    assert_eq!(folder.read("tiny.pgm"), pgm(2, 2));
}

#[test]
fn what_cannot_be_had_is_explained() {
    let (folder, _) = stack();
    folder.write("text", b"no picture");
    folder.run("text", 0);
    let cases = [
        ("--frame 3 stack.imgz -o x.png", "from 0 to 2"),
        ("--region 90,0,11,1 stack.imgz -o x.npy", "which is 100x60"),
        ("--export stack.imgz -o x.png", "--frame"),
        ("--export stack.imgz -o x.pgm", "cannot hold 100x60x3x3:u16"),
        ("--export stack.imgz -o x.jpg", "must end in"),
        ("--export text.imgz -o x.png", "no format that imgz knows"),
    ];
    cases.into_iter().for_each(|(words, phrase)| folder.says(&format!("-d {words}"), 1, phrase));
    assert_eq!(folder.names(""), ["stack", "stack.imgz", "text", "text.imgz"]);
}

#[test]
fn an_export_says_when_the_file_had_more_images() {
    let cut = [&pgm(90, 50), &pgm(90, 50)[..99]].concat();
    let folder = Folder::with(&[("whole", &pgm(90, 50)), ("cut", &cut)]);
    folder.run("whole cut", 0);
    folder.says("-d --export cut.imgz -o c.npy", 0, "the first of its 2 series");
    folder.says("-d --export --series 1 cut.imgz -o d.npy", 1, "ends early");
    folder.says("-d --export --stored cut.imgz -o a.npy", 0, "pages or frames may be missing");
    assert!(!folder.run("-d --export whole.imgz -o b.npy", 0).contains("missing"));
}
