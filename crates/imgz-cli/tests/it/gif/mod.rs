//! `imgz-gif`, run as a process.

mod faults;
mod footage;
#[cfg(unix)]
mod gifsicle;

use std::fs;
use std::io::Write;
use std::process::{Command, Output, Stdio};

use imgz_gif::{Bitmap, Canvas, Disposal, Frame, Limits, Reader, Rect, Screen, Writer};

/// A folder with `a.gif`: a grainy 60x40 picture, then three 20x10 patches, a comment and a name.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let mut screen = Screen::new(60, 40);
        let palette: std::sync::Arc<[[u8; 3]]> = (0..128).map(|n| [2 * n, n, 255 - n]).collect();
        (screen.palette, screen.loop_count) = (Some(palette.clone()), Some(3));
        let mut writer = Writer::new(Vec::new(), &screen).unwrap();
        for number in 0..4u16 {
            let rect = if number == 0 {
                screen.rect()
            } else {
                Rect { left: 10 * number, top: 5, width: 20, height: 10 }
            };
            let shade = |n: u32| {
                (n % 60 + n / 60 + (n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 29)) as u8
                    + 5 * number as u8
            };
            let indices = (0..rect.area() as u32).map(shade).collect();
            // The last frame has a palette that it does not need.
            let palette = palette.iter().copied().chain((number == 3).then_some([0; 3])).collect();
            let bitmap = Bitmap { rect, palette, transparent: None, interlaced: false, indices };
            let mut frame = Frame::new(&bitmap).unwrap();
            (frame.delay, frame.disposal) =
                (10 + number, Disposal::from_code(if number == 2 { 3 } else { 1 }));
            writer.write(&frame).unwrap();
        }
        let mut bytes = writer.finish(&[]).unwrap();
        let first_frame = 13 + 3 * 128 + 19;
        bytes.splice(
            first_frame..first_frame,
            *b"!\xFE\x04hi\x1B\n\0!\xCE\x03top\0!\xFF\x0BXMP DataXMP\0",
        );
        let folder = Self(tempfile::tempdir().unwrap());
        folder.put("a.gif", &bytes);
        folder
    }

    fn put(&self, name: &str, bytes: &[u8]) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn get(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn run(&self, line: &str, stdin: &[u8]) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_imgz-gif"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(stdin).unwrap();
        child.wait_with_output().unwrap()
    }

    fn output(&self, line: &str) -> Vec<u8> {
        let output = self.run(line, b"");
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    fn complaint(&self, line: &str) -> String {
        let output = self.run(line, b"");
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0), "{line}");
        String::from_utf8(output.stderr).unwrap()
    }

    /// What `--info` says of a command's output.
    fn info(&self, line: &str) -> String {
        String::from_utf8(self.run("-I", &self.output(line)).stdout).unwrap()
    }
}

fn pictures(gif: &[u8]) -> Vec<(Vec<[u8; 4]>, u16)> {
    let mut reader = Reader::new(gif, Limits::default()).unwrap();
    let mut canvas =
        Canvas::new(reader.screen().width, reader.screen().height, Limits::default()).unwrap();
    let show = |frame: Frame| {
        canvas.draw(&frame.bitmap().unwrap(), frame.disposal).unwrap();
        (canvas.rgba(), frame.delay)
    };
    std::iter::from_fn(|| reader.next_frame().unwrap()).map(show).collect()
}

fn delays(gif: &[u8]) -> Vec<u16> {
    pictures(gif).into_iter().map(|picture| picture.1).collect()
}

fn colours(gif: &[u8]) -> std::collections::BTreeSet<[u8; 4]> {
    pictures(gif).into_iter().flat_map(|picture| picture.0).collect()
}

fn psnr(a: &[u8], b: &[u8]) -> f64 {
    imgz_gif::psnr(a, b, Limits::default()).unwrap()
}

#[test]
fn info_is_gifsicles_text() {
    let expected = "* a.gif 4 images\n  logical screen 60x40\n  global color table [128]\n  background 0\n  loop count 3\n  \
        extensions 1\n  + image #0 #top 60x40\n    comment hi\\033\\n\n    disposal asis delay 0.10s\n  \
        + image #2 20x10 at 20,5\n    disposal previous delay 0.12s\n";
    assert_eq!(String::from_utf8(Folder::new().output("--info a.gif #top #-2")).unwrap(), expected);
}

#[test]
fn lossless_flags_keep_the_pictures() {
    let folder = Folder::new();
    let input = folder.get("a.gif");
    assert_eq!(folder.output("a.gif"), input);
    for flags in [
        "-O",
        "-O2",
        "--optimize=3 -j2",
        "-O3 --careful",
        "-U",
        "-U -O3 -Okeep-empty",
        "-i",
        "-iO3 --conserve-memory -w",
        "--lossy=0",
    ] {
        assert_eq!(
            pictures(&folder.output(&format!("{flags} a.gif"))),
            pictures(&input),
            "{flags}"
        );
    }
    assert_eq!(folder.run("-O3", &input).stdout, folder.output("a.gif -O3 -o -"));
    assert!(folder.output("-O3 a.gif").len() < input.len());
    assert_eq!(folder.info("-U a.gif").matches(" 60x40").count(), 5);
    assert_eq!(folder.info("-i -O3 a.gif").matches("interlaced").count(), 4);
}

#[test]
fn stripping_keeps_the_looping() {
    let folder = Folder::new();
    for (flag, gone) in [
        ("--no-comments", "comment"),
        ("--no-names", "#top"),
        ("--no-extensions", "extensions"),
        ("--no-app-ext", "extensions"),
    ] {
        let info = folder.info(&format!("{flag} -O3 a.gif"));
        for word in ["comment", "#top", "extensions", "loop count 3"] {
            assert_eq!(info.contains(word), word != gone, "{flag}: {info}");
        }
    }
    assert!(
        folder.info("a.gif -l").contains("loop forever")
            && !folder.info("--no-loopcount a.gif").contains("loop")
    );
}

#[test]
fn options_for_frames_apply_to_what_follows() {
    let folder = Folder::new();
    assert_eq!(delays(&folder.output("a.gif #-1-0")), [13, 12, 11, 10]);
    assert_eq!(delays(&folder.output("a.gif #0 -d50 #2- --same-delay a.gif #1")), [10, 50, 50, 11]);
    assert_eq!(pictures(&folder.output("-U a.gif #3"))[0], pictures(&folder.get("a.gif"))[3]);
    let late = folder.run("a.gif -d 50", b"");
    assert!(
        delays(&late.stdout) == [10, 11, 12, 13]
            && String::from_utf8_lossy(&late.stderr).contains("--delay has no effect")
    );
    assert!(folder.run("-w a.gif -d 50", b"").stderr.is_empty());
    folder.output("-b a.gif -d7 #1");
    assert_eq!(delays(&folder.get("a.gif")), [10, 7, 12, 13]);
}

#[test]
fn geometry_moves_whole_pictures() {
    let folder = Folder::new();
    let before = pictures(&folder.get("a.gif"));
    let after = pictures(&folder.output("--rotate-90 --crop 25,2+20x30 --flip-horizontal a.gif"));
    for ((before, _), (after, _)) in before.iter().zip(&after) {
        let expected: Vec<_> =
            (0..30 * 20).map(|at| before[(31 - at % 30) * 60 + 44 - at / 30]).collect();
        assert_eq!(*after, expected);
    }
    assert_eq!(delays(&folder.output("--crop 0,30-5,35 a.gif")), [10, 11, 12, 13]);
    for (flags, size) in [
        ("--resize 30x10", "30x10"),
        ("--resize-width 15", "15x10"),
        ("--resize-fit 30x30", "30x20"),
        ("--resize-fit-height 99", "60x40"),
        ("--scale 1.5", "90x60"),
        ("--resize-touch-height 60", "90x60"),
    ] {
        assert!(
            folder
                .info(&format!("a.gif {flags}"))
                .contains(&format!("4 images\n  logical screen {size}")),
            "{flags}"
        );
    }
    folder.output("--scale 2 --resize-method sample a.gif -o big.gif");
    assert_eq!(pictures(&folder.output("--scale 0.5 --resize-method sample big.gif")), before);
}

#[test]
fn colours_are_reduced() {
    let folder = Folder::new();
    assert_eq!(colours(&folder.output("-k 5 a.gif")).len(), 5);
    assert!(psnr(&folder.get("a.gif"), &folder.output("--colors=16 -O3 a.gif")) > 36.0);
    assert_ne!(folder.output("-k5 --dither a.gif"), folder.output("-k5 a.gif"));
    assert!(
        colours(&folder.output("--use-colormap gray a.gif"))
            .iter()
            .all(|&[r, g, b, _]| r == g && g == b)
    );
    folder.put("map", b"; two\r0 0 255\r\n#ff8080 ; pink\n");
    assert_eq!(
        colours(&folder.output("--use-colormap map a.gif")),
        [[0, 0, 255, 255], [255, 128, 128, 255]].into()
    );
}

#[test]
fn loss_is_steered() {
    let folder = Folder::new();
    let (input, size) = (folder.get("a.gif"), |line: &str| folder.output(line).len());
    assert!(size("-O3 --lossy=200 --gamma=1 a.gif") < size("-O3 --lossy=200 a.gif"));
    for flags in [
        "--lossy=200",
        "--method llzw",
        "--method g-llzw:phi=6",
        "--method p-llzw:phi=10,lambda=0.7,soft=2,objective=length",
    ] {
        assert!(size(&format!("{flags} a.gif")) < size("-O3 a.gif"), "{flags}");
    }
    let told = folder.run("-v --psnr 38 a.gif", b"");
    let reached = psnr(&input, &told.stdout);
    assert!(
        (38.0..=38.5).contains(&reached)
            && String::from_utf8_lossy(&told.stderr).contains(&format!("PSNR {reached:.2} dB"))
    );
    assert!((1455..=1500).contains(&size("--target-size 1.5KB a.gif")));
}

#[test]
fn a_target_scales_or_drops_frames_only_when_allowed() {
    let folder = Folder::new();
    assert!(
        folder
            .complaint("--target-size 120 a.gif -o out.gif")
            .contains("a.gif: nothing fits in 120 bytes")
    );
    assert!(!folder.0.path().join("out.gif").exists());
    assert!(folder.info("--target-size 450 a.gif").contains("screen 60x40"));
    let output = folder.run("--target-size 150 --allow-scale --allow-drop-frames a.gif", b"");
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.stdout.len() <= 150 && said.contains("scaled to") && said.contains("1 frame in"),
        "{said}"
    );
    assert_eq!(delays(&output.stdout).iter().sum::<u16>(), 46);
}

#[test]
fn png_frames_become_an_animation() {
    let folder = Folder::new();
    let colour = |x: u32, y: u32, frame: u32| {
        [(4 * x) as u8, (5 * y) as u8, (90 * frame) as u8, if x / 8 == frame { 0 } else { 255 }]
    };
    for frame in 0..3 {
        let picture = image::RgbaImage::from_fn(48, 32, |x, y| colour(x, y, frame).into());
        picture.save(folder.0.path().join(format!("{frame}.png"))).unwrap();
    }
    let output = folder.output("-d 8 0.png 1.png 2.png");
    assert_eq!(delays(&output), [8, 8, 8]);
    for ((pixels, _), frame) in pictures(&output).iter().zip(0..) {
        for (shown, at) in pixels.iter().zip(0..) {
            let wanted = colour(at % 48, at / 48, frame);
            assert!(
                shown[3] == wanted[3]
                    && (wanted[3] == 0 || (0..3).all(|c| shown[c].abs_diff(wanted[c]) < 30))
            );
        }
    }
    let piped =
        folder.run("-d 8", &["0.png", "1.png", "2.png"].map(|name| folder.get(name)).concat());
    assert!(piped.stdout == output);
    assert!(folder.complaint("a.gif -o 0.png").contains("0.png: exists and is not a GIF"));
    assert!(folder.get("0.png").starts_with(b"\x89PNG"));
    assert!(folder.info("0.png 1.png").contains("loop forever"));
    assert!(
        folder.complaint("0.png a.gif").contains("a.gif: is a GIF, but")
            && folder.complaint("-b 0.png").contains("0.png")
    );
}

#[test]
fn a_batch_goes_on_past_damage_and_leaves_it_alone() {
    let folder = Folder::new();
    let input = folder.get("a.gif");
    let mut huge = input.clone();
    huge[6..10].fill(0xFF);
    folder.put("cut\x1B.gif", &input[..input.len() - 40]);
    folder.put("huge.gif", &huge);
    let said = folder.complaint("-b -O3 cut\x1B.gif huge.gif missing.gif a.gif");
    assert!(
        said.contains("cut\\u{1b}.gif: damaged GIF: frame #3 is cut short")
            && said.contains("missing.gif: "),
        "{said}"
    );
    assert!(
        said.contains("huge.gif: a size of 65535x65535 is past the pixel limit")
            && said.contains("--max-pixels"),
        "{said}"
    );
    assert_eq!(
        (folder.get("cut\x1B.gif"), folder.get("huge.gif")),
        (input[..input.len() - 40].to_vec(), huge)
    );
    assert!(
        folder.get("a.gif").len() < input.len()
            && pictures(&folder.get("a.gif")) == pictures(&input)
    );
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 3);
}

#[cfg(unix)]
#[test]
fn in_place_runs_keep_links_and_modes() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    let (file, link, before) =
        (folder.0.path().join("a.gif"), folder.0.path().join("link.gif"), folder.get("a.gif"));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("a.gif", &link).unwrap();
    folder.output("-O3 a.gif -o link.gif");
    assert!(link.is_symlink() && folder.get("a.gif").len() < before.len());
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
    assert!(folder.complaint("-I a.gif -o link.gif").contains("overwrite"));
    #[cfg(target_os = "linux")]
    assert!(folder.complaint("a.gif -o /dev/full").contains("/dev/full: No space"));
}

#[test]
fn mistakes_are_named() {
    let folder = Folder::new();
    for (line, words) in [
        ("--lossy 80 a.gif", "did you mean --lossy=80"),
        ("a.gif --delete #0-3", "no frame would be left"),
        ("a.gif --replace #0", "need a GIF"),
        ("-t pink a.gif", "--transparent expects a colour"),
        ("--change-color 1", "needs two values"),
        ("--frobnicate", "unknown option '--frobnicate'"),
        ("--lo a.gif", "ambiguous"),
        ("-k 1 a.gif", "--colors expects a number from 2 to 256, not '1'"),
        ("a.gif -o", "--output needs a value"),
        ("--method p-llzw:theta=1 a.gif", "KEY is phi"),
        ("a.gif #4", "a.gif: '#4' is out of range"),
        ("--crop 60,0+5x5 a.gif", "leaves nothing"),
        ("a.gif -b", "before the inputs"),
        ("--scale 2000 a.gif", "limit"),
        ("-O3", "<stdin>: not a GIF file"),
    ] {
        let said = folder.complaint(line);
        assert!(said.contains(words), "{line}: {said}");
    }
    assert!(String::from_utf8(folder.output("--help")).unwrap().contains("--target-size SIZE"));
    let version = String::from_utf8(folder.output("--version")).unwrap();
    assert!(version.starts_with("imgz-gif 0.") && version.contains("Gifsicle 1.96"));
    assert!(String::from_utf8(folder.output("--method help")).unwrap().contains("p-llzw"));
}

#[test]
fn frames_that_move_show_what_they_showed() {
    let folder = Folder::new();
    let before = pictures(&folder.get("a.gif"));
    assert_eq!(pictures(&folder.output("a.gif --delete #0 #2")), [1, 3].map(|n| before[n].clone()));
    assert!(pictures(&folder.output("a.gif #-1-0")).iter().eq(before.iter().rev()));
    folder.output("-e a.gif");
    assert_eq!(pictures(&folder.get("a.gif.003")), before[3..]);
    folder.output("-n ../up a.gif -o b.gif");
    let ran = folder.run("-E b.gif #0", b"");
    assert!(
        String::from_utf8_lossy(&ran.stderr).contains("goes by its number")
            && !folder.get("b.gif.000").is_empty()
    );
}

#[test]
fn damage_is_passed_over_only_on_request_and_never_in_place() {
    let folder = Folder::new();
    let input = folder.get("a.gif");
    folder.put("cut.gif", &input[..input.len() - 40]);
    let ran = folder.run("--ignore-errors cut.gif", b"");
    assert!(ran.status.code() == Some(1) && pictures(&ran.stdout) == pictures(&input)[..3]);
    folder.complaint("--ignore-errors -b cut.gif");
    assert_eq!(folder.get("cut.gif").len(), input.len() - 40);
}

#[test]
fn a_batch_clears_what_a_killed_one_left() {
    let folder = Folder::new();
    folder.put(".imgz-0123456789.tmp", b"GIF");
    folder.output("-b -O3 a.gif");
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 1);
}

#[test]
fn bytes_after_the_trailer_are_kept() {
    let folder = Folder::new();
    folder.put("b.gif", &[&folder.get("a.gif")[..], b"PK a zip"].concat());
    for line in ["-b -O3 b.gif", "-b --lossy=80 -O3 b.gif", "-b --flip-vertical b.gif"] {
        folder.output(line);
        let gif = folder.get("b.gif");
        assert!(gif.ends_with(b";PK a zip") && pictures(&gif).len() == 4, "{line}");
    }
}

#[cfg(unix)]
#[test]
fn an_output_is_as_closed_as_its_source_and_keeps_its_attributes() {
    use std::os::unix::fs::PermissionsExt;
    let folder = Folder::new();
    let path = |name| folder.0.path().join(name);
    fs::set_permissions(path("a.gif"), fs::Permissions::from_mode(0o600)).unwrap();
    folder.output("a.gif -o out.gif");
    assert_eq!(path("out.gif").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    if xattr::set(path("a.gif"), "user.tag", b"keep").is_err() {
        return eprintln!("skipped: this file system has no extended attributes");
    }
    folder.output("-b -O3 a.gif");
    assert_eq!(xattr::get(path("a.gif"), "user.tag").unwrap().unwrap(), b"keep");
}
