//! Each option of gifsicle's manual page, through both programs.
//!
//! `IMGZ_GIFSICLE` names gifsicle 1.96. Without it the one on the path runs the rows that it knows.

use std::collections::BTreeSet;
use std::fs;
use std::process::{Command, Output, Stdio};

use imgz_gif::{Bitmap, Disposal, Frame, Limits, Reader, Rect, Screen, Writer};

use super::{Folder, pictures, psnr};

/// What must agree, beside the status and the names of the files that are written.
#[derive(Clone, Copy, PartialEq)]
enum Agree {
    /// The pictures, timing, looping, comments and names.
    Wholly,
    /// The same, but the pictures only to this PSNR.
    Within(f64),
    /// Standard output, which is text.
    InText,
    InStatus,
}
use Agree::{InStatus, InText, Wholly, Within};

/// `f.gif` has four whole frames, `g.gif` two of another size, and `t.gif` a sprite on transparency.
/// `a.gif` and `p.gif` are made of patches. Standard input holds `f.gif` and `g.gif`.
///
/// gifsicle departs from its manual in two rows: `--resize-touch-height` sets the width, and `bw` turns `bw.gif` black.
#[rustfmt::skip]
const ROWS: &[(&str, Agree)] = &[
    ("--merge f.gif g.gif", Wholly), ("-m f.gif a.gif -o out.gif", Wholly), ("f.gif --output out.gif", Wholly),
    ("--batch -i f.gif g.gif", Wholly), ("-b f.gif -d50 #0 #1 -d100 #2-", Wholly), ("-bII f.gif", Wholly),
    ("--explode f.gif", Wholly), ("-e f.gif #1-2 -o part", Wholly), ("-e -U p.gif t.gif", Wholly),
    ("--explode-by-name -n first f.gif #0 #1", Wholly), ("-E a.gif #0", Wholly),
    ("--info a.gif t.gif", InText), ("-I f.gif #0 #3", InText), ("-I +I f.gif", Wholly), ("--color-info t.gif", InText),
    ("--cinfo a.gif", InText), ("--extension-info x.gif", InText), ("--xinfo x.gif", InText),
    ("--size-info f.gif", InText), ("--sinfo a.gif", InText), ("--help", InStatus), ("-h", InStatus), ("--version", InStatus),
    ("--verbose f.gif", Wholly), ("-V +V f.gif", Wholly), ("--no-warnings f.gif", Wholly), ("-w f.gif", Wholly),
    ("--no-ignore-errors f.gif", Wholly), ("--ignore-errors f.gif", Wholly), ("--no-ignore-errors cut.gif", InStatus),
    ("--ignore-errors cut.gif", InStatus), ("missing.gif", InStatus), ("--frobnicate f.gif", InStatus),
    ("--careful f.gif", Wholly), ("--conserve-memory -O2 a.gif", Wholly), ("--no-conserve-memory f.gif", Wholly),
    ("--threads=2 f.gif", Wholly), ("-j f.gif", Wholly),
    ("--nextfile -d10 - -d20 -", Wholly), ("--multifile -", Wholly), ("--multifile - #1", Wholly),
    ("f.gif #0", Wholly), ("f.gif #1-2", Wholly), ("f.gif #2-", Wholly), ("f.gif #-1-0", Wholly), ("a.gif #top", Wholly),
    ("-U p.gif #2 #1", Wholly), ("t.gif #-1-0", Wholly),
    ("f.gif --delete #0 #2", Wholly), ("-b f.gif --delete #1-2", Wholly), ("f.gif --insert-before #1 g.gif", Wholly),
    ("f.gif --append g.gif #1", Wholly), ("f.gif --replace #2 g.gif --delete #0", Wholly), ("f.gif --replace #1-2 -d77 g.gif #0", Wholly),
    ("-b f.gif --replace #0 g.gif --done t.gif", Wholly), ("-b -U -O2 p.gif --replace #1 f.gif #0-1", Wholly),
    ("--background 3 f.gif", Wholly), ("-B #ff0000 f.gif", Wholly), ("+B --same-background f.gif", Wholly),
    ("--crop 5,5-30,20 f.gif", Wholly), ("--crop 2,2+-2x-2 a.gif", Wholly), ("--crop 4,4+0x0 --no-crop f.gif", Wholly),
    ("--flip-horizontal a.gif", Wholly), ("--flip-vertical t.gif", Wholly),
    ("--interlace f.gif", Wholly), ("-i +i --same-interlace f.gif", Wholly),
    ("--logical-screen 90x70 f.gif", Wholly), ("-S 10x10 f.gif", Wholly), ("--screen 70x50 +S t.gif", Wholly),
    ("--no-logical-screen --same-logical-screen t.gif", Wholly),
    ("--position 5,7 a.gif", Wholly),
    ("--rotate-90 a.gif", Wholly), ("--rotate-180 t.gif", Wholly), ("--rotate-270 f.gif --no-rotate g.gif", Wholly),
    ("--transparent 5 f.gif", Wholly), ("-t #14283c g.gif", Wholly), ("-t 20,40,60 g.gif", Wholly), ("--transp 20/40/60 g.gif #0", Wholly),
    ("+t t.gif", Wholly), ("--same-transparent t.gif", Wholly),
    ("--app-extension ELEVENBYTES data f.gif", Wholly), ("--no-app-extensions a.gif", Wholly), ("--comment hello f.gif", Wholly),
    ("-cblah f.gif", Wholly), ("--no-comments a.gif", Wholly), ("+c +n +x a.gif", Wholly),
    ("--name first f.gif", Wholly), ("--no-names a.gif", Wholly), ("--no-extensions x.gif", Wholly),
    ("--delay 50 f.gif", Wholly), ("-d7 f.gif --same-delay g.gif", Wholly), ("+d f.gif", Wholly),
    ("--disposal background a.gif", Wholly), ("-D3 a.gif", Wholly), ("--disposal=bg --no-disposal t.gif", Wholly),
    ("--loopcount f.gif", Wholly), ("--loop=3 f.gif", Wholly), ("-lforever f.gif", Wholly), ("--no-loopcount a.gif", Wholly),
    ("--optimize a.gif", Wholly), ("-O2 t.gif", Wholly), ("-O3 -Okeep-empty f.gif", Wholly), ("-O3 +O f.gif", Wholly),
    ("--unoptimize a.gif", Wholly), ("-U t.gif", Wholly), ("-U +U a.gif", Wholly),
    ("--resize 30x10 f.gif", Within(30.0)), ("--resize 100x f.gif", Within(30.0)), ("--resize _x20 f.gif", Within(30.0)),
    ("--resize-width 30 f.gif", Within(30.0)), ("--resize-height 20 f.gif", Within(30.0)), ("--resize-fit 30x30 f.gif", Within(30.0)),
    ("--resize-fit 300x f.gif", Wholly), ("--resize-touch 90x90 f.gif", Within(30.0)), ("--resize-fit-width 45 f.gif", Within(30.0)),
    ("--resize-fit-height 10 f.gif", Within(30.0)), ("--resize-touch-width 120 f.gif", Within(30.0)),
    ("--resize-touch-height 20 f.gif", InStatus), ("--resize 9x9 --no-resize f.gif", Wholly),
    ("--resize-geometry 50% f.gif", Within(30.0)), ("--resize-geometry 30x30! f.gif", Within(30.0)),
    ("--resize-geometry 30x30^ f.gif", Within(30.0)), ("--resize-geometry 30x30< f.gif", Wholly),
    ("--resize-geometry 30x30> f.gif", Within(30.0)), ("--resize-geometry 90x90> f.gif", Wholly),
    ("--scale 0.5 f.gif", Within(30.0)), ("--scale 2x3 --resize-method sample t.gif", Wholly),
    ("--scale 0.5 --resize-method box f.gif", Within(30.0)), ("--scale 0.5 --resize-method mix f.gif", Within(30.0)),
    ("--scale 0.5 --resize-method catrom f.gif", Within(30.0)), ("--scale 0.5 --resize-method mitchell f.gif", Within(30.0)),
    ("--scale 0.5 --resize-method lanczos2 f.gif", Within(30.0)), ("--scale 0.5 --resize-method lanczos3 f.gif", Within(30.0)),
    ("--scale 0.5 --resize-colors 64 g.gif", Within(25.0)),
    ("--colors 16 f.gif", Within(28.0)), ("-k256 f.gif", Wholly), ("-k4 +k f.gif", Wholly),
    ("-k16 --color-method diversity f.gif", Within(28.0)), ("-k16 --color-method blend-diversity f.gif", Within(28.0)),
    ("-k16 --method median-cut f.gif", Within(28.0)), ("-k16 --gamma 2.2 f.gif", Within(28.0)), ("-k16 --gamma=srgb f.gif", Within(28.0)),
    ("-k16 -f f.gif", Within(24.0)), ("-k16 --dither=floyd-steinberg f.gif", Within(24.0)), ("-k16 -f +f f.gif", Within(28.0)),
    ("-k16 --dither=ro64 f.gif", Within(24.0)), ("-k16 --dither=o3 f.gif", Within(24.0)), ("-k16 --dither=o4 f.gif", Within(24.0)),
    ("-k16 --dither=o8 f.gif", Within(24.0)), ("-k16 --dither=ordered f.gif", Within(24.0)),
    ("-k16 --dither=halftone,10,3 f.gif", Within(22.0)), ("-k16 --dither=squarehalftone f.gif", Within(22.0)),
    ("-k16 --dither=diagonal f.gif", Within(22.0)), ("--lossy f.gif", Within(30.0)), ("-O3 --lossy=40 f.gif", Within(28.0)),
    ("--change-color 0 #ff0000 --change-color 20,40,60 1,2,3 g.gif", Wholly), ("--change-color 0 #ff0000 --no-change-color g.gif", Wholly),
    ("--transform-colormap ./swap g.gif", Wholly), ("--use-colormap web f.gif", Within(22.0)), ("--use-col=gray f.gif", Within(20.0)),
    ("--gray f.gif", Within(20.0)), ("--use-colormap bw bw.gif", InStatus), ("--use-colormap map g.gif", Wholly),
    ("--use-colormap g.gif g.gif", Wholly), ("--colors=64 --use-col=web f.gif", Within(22.0)),
];

#[rustfmt::skip]
const ROWS_OF_1_96: &[(&str, Agree)] = &[
    ("--use-exact-colormap map g.gif", Wholly), ("-O2 --use-exact-colormap map g.gif", Wholly),
    ("--crop-transparency t.gif", Wholly), ("-p 3,4 t.gif #1 #2", Wholly), ("+p t.gif #0", Wholly),
    ("-k16 --dither=atkinson f.gif", Within(24.0)), ("-k16 --gamma=oklab f.gif", Within(28.0)),
];

/// gifsicle 1.96 crashes on this row.
const ROWS_OF_1_93: &[(&str, Agree)] = &[("--extension 0x41 data f.gif", Wholly)];

/// A GIF of frames that each have a rectangle, and an index for each pixel of the screen.
fn animation(
    size: [u16; 2],
    palette: &[[u8; 3]],
    frames: &[Rect],
    key: Option<u8>,
    index: fn(u16, u16, u16) -> u8,
) -> Vec<u8> {
    let mut screen = Screen::new(size[0], size[1]);
    (screen.palette, screen.loop_count) = (Some(palette.into()), Some(0));
    let mut writer = Writer::new(Vec::new(), &screen).unwrap();
    for (&rect, number) in frames.iter().zip(0..) {
        let row = |y| (rect.left..rect.left + rect.width).map(move |x| index(x, y, number));
        let indices = (rect.top..rect.top + rect.height).flat_map(row).collect();
        let bitmap =
            Bitmap { rect, palette: palette.into(), transparent: key, interlaced: false, indices };
        let mut frame = Frame::new(&bitmap).unwrap();
        frame.delay = 5 + number;
        frame.disposal = if key.is_some() { Disposal::Background } else { Disposal::Keep };
        writer.write(&frame).unwrap();
    }
    writer.finish(&[]).unwrap()
}

fn folder() -> Folder {
    let (folder, whole) = (Folder::new(), |width, height| Rect { left: 0, top: 0, width, height });
    let ramp: Vec<[u8; 3]> = (0..64).map(|n| [60 + 3 * n, 80 + 2 * n, 200 - n]).collect();
    let few = [[20, 40, 60], [250, 240, 10], [200, 30, 90], [0, 160, 0]];
    let f = animation([60, 40], &ramp, &[whole(60, 40); 4], None, |x, y, n| {
        ((x + y) / 2 + 4 * n) as u8
    });
    let g = animation([48, 32], &few, &[whole(48, 32); 2], None, |x, y, n| {
        ((x / 12 + y / 16 + n) % 4) as u8
    });
    let places = [0, 1, 2].map(|n| Rect { left: 6 + 9 * n, top: 8, width: 16, height: 14 });
    let sprite = |x, y, n| {
        if (8 + 9 * n..18 + 9 * n).contains(&x) && (10..20).contains(&y) { 1 + n as u8 } else { 0 }
    };
    folder.put("t.gif", &animation([50, 30], &few, &places, Some(0), sprite));
    folder.put(
        "bw.gif",
        &animation([8, 8], &[[9; 3], [240; 3]], &[whole(8, 8)], None, |x, _, _| x as u8 % 2),
    );
    folder.put(
        "x.gif",
        &[&g[..g.len() - 1], b"!A\x14abcdefghijklmnopqr\x01z\0!\xFF\x0BELEVENBYTES\x02xy\x01z\0;"]
            .concat(),
    );
    folder.put("cut.gif", &f[..f.len() - 60]);
    folder.put("both", &[&f[..], &g].concat());
    // gifsicle drops an application extension that is empty.
    let mut a = folder.get("a.gif");
    let end = a.windows(8).position(|bytes| bytes == b"DataXMP\0").unwrap() + 7;
    a.splice(end..end, *b"\x01x");
    folder.put("a.gif", &a);
    let patches = [whole(60, 40), places[0], places[2]];
    folder
        .put("p.gif", &animation([60, 40], &ramp, &patches, None, |x, _, n| (x / 2 + 9 * n) as u8));
    folder.put("f.gif", &f);
    folder.put("g.gif", &g);
    folder.put("map", b"0 150 0\n#c81e5a\n255 255 0 ; yellow\n10 30 50\n");
    folder.put("swap", b"#!/bin/sh\nawk '{ print $3, $2, $1 }'\n");
    let runnable = std::os::unix::fs::PermissionsExt::from_mode(0o755);
    fs::set_permissions(folder.0.path().join("swap"), runnable).unwrap();
    folder
}

/// Runs a program in a new folder. Gives its output, and every GIF that is there afterwards.
fn run(program: &str, line: &str) -> (Output, Vec<(String, Vec<u8>)>) {
    let folder = folder();
    let stdin = Stdio::from(fs::File::open(folder.0.path().join("both")).unwrap());
    let output = Command::new(program)
        .args(line.split(' '))
        .current_dir(&folder.0)
        .stdin(stdin)
        .output()
        .unwrap();
    let names = fs::read_dir(&folder.0)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut files: Vec<_> = names.map(|name| (name.clone(), folder.get(&name))).collect();
    files.push(("standard output".into(), output.stdout.clone()));
    files.retain(|(name, bytes)| bytes.starts_with(b"GIF") && name != "cut.gif");
    files.sort();
    (output, files)
}

/// The screen's size, the looping, the delays, and each extension with its frame.
fn outline(gif: &[u8]) -> String {
    let (mut reader, mut frames) = (Reader::new(gif, Limits::default()).unwrap(), Vec::new());
    while let Some(frame) = reader.next_frame().unwrap() {
        let extensions: BTreeSet<_> =
            frame.extensions.iter().map(|block| (block.label(), block.payload())).collect();
        frames.push((frame.delay, extensions));
    }
    let screen = reader.screen();
    format!("{}x{} {:?} {frames:?}", screen.width, screen.height, screen.loop_count)
}

fn disagreement(gifsicle: &str, line: &str, agree: Agree) -> Option<String> {
    let (ours, our_files) = run(env!("CARGO_BIN_EXE_imgz-gif"), line);
    let (theirs, their_files) = run(gifsicle, line);
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let names =
        |files: &[(String, Vec<u8>)]| files.iter().map(|file| file.0.clone()).collect::<Vec<_>>();
    if ours.status != theirs.status {
        return Some(format!("{} against {}: {}", ours.status, theirs.status, text(&ours.stderr)));
    } else if agree == InStatus {
        return None;
    } else if agree == InText && ours.stdout != theirs.stdout {
        return Some(format!("\n{}against\n{}", text(&ours.stdout), text(&theirs.stdout)));
    } else if !ours.status.success() || names(&our_files) != names(&their_files) {
        return Some(format!("{:?} against {:?}", names(&our_files), names(&their_files)));
    }
    our_files.iter().zip(&their_files).find_map(|((name, ours), (_, theirs))| match agree {
        _ if outline(ours) != outline(theirs) => {
            Some(format!("{name}: {} against {}", outline(ours), outline(theirs)))
        }
        Within(least) if psnr(ours, theirs) >= least => None,
        _ => (pictures(ours) != pictures(theirs))
            .then(|| format!("{name}: {:.1} dB", psnr(ours, theirs))),
    })
}

#[test]
fn every_option_does_what_it_does_in_gifsicle() {
    let programs = ["gifsicle".into()].into_iter().chain(std::env::var("IMGZ_GIFSICLE"));
    let mut disagreements = Vec::new();
    for gifsicle in programs {
        let Ok(help) = Command::new(&gifsicle).arg("--help").output() else {
            return eprintln!("skipped: {gifsicle} is not installed");
        };
        let help = String::from_utf8(help.stdout).unwrap();
        let own_rows =
            if help.contains("--use-exact-colormap") { ROWS_OF_1_96 } else { ROWS_OF_1_93 };
        let words: BTreeSet<_> = [ROWS, ROWS_OF_1_93, ROWS_OF_1_96]
            .concat()
            .iter()
            .flat_map(|row| row.0.split([' ', '=']))
            .collect();
        for option in help
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '-')
            .filter(|word| word.starts_with("--"))
        {
            assert!(words.contains(option) || option.ends_with("-OPTION"), "no row has {option}");
        }
        for &(line, agree) in ROWS.iter().chain(own_rows) {
            disagreements.extend(
                disagreement(&gifsicle, line, agree).map(|how| format!("{gifsicle} {line}: {how}")),
            );
        }
    }
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
}
