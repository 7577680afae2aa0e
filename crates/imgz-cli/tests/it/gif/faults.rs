//! GIFs on which an optimiser loses content. They lie under `IMGZ_DATA`.

use std::path::Path;

use super::{Folder, colours, delays, pictures, psnr};

/// A folder with the file as `in.gif`, if the data is there.
fn folder_with(name: &str) -> Option<(Folder, Vec<u8>)> {
    let Some(data) = std::env::var_os("IMGZ_DATA") else {
        eprintln!("skipped: {name} needs IMGZ_DATA");
        return None;
    };
    let (folder, gif) = (Folder::new(), std::fs::read(Path::new(&data).join(name)).unwrap());
    folder.put("in.gif", &gif);
    Some((folder, gif))
}

/// Visits the source's picture and ours at the start of each of the source's frames.
fn at_each_moment(source: &[u8], ours: &[u8], mut visit: impl FnMut(&[[u8; 4]], &[[u8; 4]])) {
    let (mut ours, mut shown, mut left) = (pictures(ours).into_iter(), Vec::new(), 0i32);
    for (picture, delay) in pictures(source) {
        while left <= 0 {
            let (next, delay) = ours.next().unwrap();
            (shown, left) = (next, left + i32::from(delay));
        }
        visit(&picture, &shown);
        left -= i32::from(delay);
    }
}

#[test]
fn a_highlight_is_on_the_sources_row_at_every_moment() {
    let Some((folder, source)) = folder_with("faults/menu-highlight.gif") else { return };
    let highlights = |picture: &[[u8; 4]]| {
        let mean = |row: usize| {
            picture[640 * (56 + 32 * row) + 150..][..100]
                .iter()
                .map(|pixel| u32::from(pixel[1]))
                .sum::<u32>()
                / 100
        };
        [0, 1, 2, 3, 4].map(|row| mean(row) < 238)
    };
    for line in ["--psnr 38 in.gif", "--psnr 36 in.gif", "-O3 --lossy=1000000 in.gif"] {
        at_each_moment(&source, &folder.output(line), |source, ours| {
            assert!(
                highlights(source).contains(&true) && highlights(ours) == highlights(source),
                "{line}"
            );
        });
    }
}

#[test]
fn pixel_art_keeps_its_stars_and_its_quality() {
    let Some((folder, source)) = folder_with("wild/gif/pixel_shooter.gif") else { return };
    let ours = folder.output("--target-size 373605 in.gif");
    assert!(ours.len() <= 373_605 && psnr(&source, &ours) >= 38.0);
    let (mut lit, mut lost) = (0, 0);
    at_each_moment(&source, &ours, |source, ours| {
        for (_, ours) in source.iter().zip(ours).filter(|(source, _)| source[..3] != [0; 3]) {
            (lit, lost) = (lit + 1, lost + usize::from(ours[..3] == [0; 3]));
        }
    });
    assert!(lost < lit / 50, "{lost} of {lit}");
}

#[test]
fn a_terminal_is_no_larger_than_lossless_and_shows_no_old_text() {
    let Some((folder, source)) = folder_with("wild/gif/screen_tqdm.gif") else { return };
    assert!(folder.output("-O3 --lossy=5000 in.gif").len() <= folder.output("-O3 in.gif").len());
    let ours = folder.output("--target-size 380KB in.gif");
    at_each_moment(&source, &ours, |source, ours| {
        // Lines of the source that are black for eight rows on each side.
        let is_black = |y: usize| {
            source[642 * (y - 8)..642 * (y + 8)].iter().all(|pixel| pixel[..3] == [0; 3])
        };
        for y in (8..378).step_by(3).filter(|&y| is_black(y)) {
            assert!(
                ours[642 * y..][..642]
                    .iter()
                    .all(|pixel| pixel[..3].iter().all(|&level| level <= 16)),
                "row {y}"
            );
        }
    });
}

#[test]
fn junk_after_the_last_frame_gets_a_warning() {
    let Some((folder, source)) = folder_with("faults/junk-after-last-frame.gif") else { return };
    let ran = folder.run("-O3 in.gif", b"");
    assert!(
        ran.status.success()
            && String::from_utf8_lossy(&ran.stderr).contains("in.gif: junk follows")
    );
    assert!(pictures(&ran.stdout).len() == 4 && pictures(&ran.stdout) == pictures(&source));
}

#[test]
fn selected_patches_show_what_a_viewer_saw() {
    let Some((folder, source)) = folder_with("faults/patches-on-background.gif") else { return };
    for line in ["in.gif #2-4", "-U in.gif #2-4"] {
        let ours = pictures(&folder.output(line));
        assert_eq!(ours.len(), 3);
        for ((ours, _), (wanted, _)) in ours.iter().zip(&pictures(&source)[2..]) {
            assert!(
                ours.iter().zip(wanted).all(|(a, b)| (0..4).all(|c| a[c].abs_diff(b[c]) <= 32)),
                "{line}"
            );
        }
    }
}

#[test]
fn shrunk_white_text_is_grey() {
    let Some((folder, _)) = folder_with("faults/white-text-pink-cursor.gif") else { return };
    let ours = folder.output("--resize-width 200 in.gif");
    let lit: Vec<_> =
        pictures(&ours).remove(0).0.into_iter().filter(|pixel| pixel[0] > 60).collect();
    let pink = lit.iter().filter(|pixel| pixel[0].abs_diff(pixel[1]) > 30).count();
    assert!(pink < lit.len() / 10 && colours(&ours).len() > 16, "{pink} of {}", lit.len());
}

#[test]
fn a_careful_result_that_is_larger_gets_a_warning() {
    let Some((folder, source)) = folder_with("faults/few-colours.gif") else { return };
    let ran = folder.run("-O3 -Okeep-empty --lossy=80 --careful in.gif", b"");
    assert!(ran.status.success());
    assert_eq!(
        ran.stdout.len() > source.len(),
        String::from_utf8_lossy(&ran.stderr).contains("larger")
    );
}

#[test]
fn a_size_may_leave_a_side_empty() {
    let Some((folder, _)) = folder_with("faults/transparent-ball.gif") else { return };
    let ours = folder.output("-U --resize-fit 48x in.gif");
    assert!(ours[6..10] == [48, 0, 40, 0] && delays(&ours).len() == 5);
}
