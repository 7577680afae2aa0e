//! Video and images as frames.

use std::io::Cursor;

use image::{ImageFormat, RgbImage};

use super::{Folder, delays, pictures};

fn assert_shows(picture: &[[u8; 4]], rgb: [u8; 3]) {
    assert!(
        picture.iter().all(|pixel| (0..3).all(|c| pixel[c].abs_diff(rgb[c]) <= 3)),
        "{:?} for {rgb:?}",
        picture[0]
    );
}

#[test]
fn video_keeps_its_colours_and_its_time() {
    // Red, green and blue in BT.601's studio range, ten frames of each.
    let frame =
        |[y, u, v]: [u8; 3]| [&b"FRAME\n"[..], &[y; 15], &[u; 6], &[v; 6]].concat().repeat(10);
    let frames = [[81, 90, 240], [145, 54, 34], [41, 240, 110]].map(frame).concat();
    let (folder, video) =
        (Folder::new(), [&b"YUV4MPEG2 W5 H3 F30:1 Ip A1:1 C420jpeg\n"[..], &frames].concat());
    let gif = folder.run("-O3 -Okeep-empty", &video).stdout;
    assert_eq!((delays(&gif).len(), delays(&gif).iter().sum::<u16>()), (30, 100));
    let ran = folder.run("--fps 15 -O3 -Okeep-empty --json -o out.gif", &video);
    let shown = pictures(&folder.get("out.gif"));
    assert_eq!(delays(&folder.get("out.gif")), [7, 6, 7].repeat(5));
    for (number, rgb) in [(4, [255, 0, 0]), (5, [0, 255, 0]), (10, [0, 0, 255])] {
        assert_shows(&shown[number].0, rgb);
    }
    let report: serde_json::Value = serde_json::from_slice(&ran.stdout).unwrap();
    assert!(
        report["frames"] == 15
            && report["width"] == 5
            && report["bytes"] == folder.get("out.gif").len()
    );
    let cut = folder.run("", &video[..video.len() - 3]);
    assert!(
        !cut.status.success()
            && String::from_utf8_lossy(&cut.stderr).contains("<stdin>: damaged video")
    );
}

#[test]
fn images_of_each_format_come_from_files_or_a_pipe() {
    let (folder, colours) = (Folder::new(), [[200, 30, 30], [30, 200, 30], [30, 30, 200]]);
    let mut all = Vec::new();
    for (rgb, (name, format)) in colours.into_iter().zip([
        ("0", ImageFormat::Jpeg),
        ("1", ImageFormat::Pnm),
        ("2", ImageFormat::Png),
    ]) {
        let mut file = Cursor::new(Vec::new());
        RgbImage::from_pixel(24, 16, rgb.into()).write_to(&mut file, format).unwrap();
        folder.put(name, file.get_ref());
        all.extend(file.into_inner());
    }
    let gif = folder.output("--fps 25 0 1 2");
    assert!(delays(&gif) == [4; 3] && folder.run("--fps 25", &all).stdout == gif);
    pictures(&gif).iter().zip(colours).for_each(|((picture, _), rgb)| assert_shows(picture, rgb));
    assert!(!folder.run("", &all[..200]).status.success());
}

#[test]
fn an_animated_png_keeps_its_delays_and_its_looping() {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 4, 4);
    encoder.set_animated(2, 3).unwrap();
    let mut writer = encoder.write_header().unwrap();
    for (grey, delay) in [(10, 7), (250, 30)] {
        writer.set_frame_delay(delay, 100).unwrap();
        writer.write_image_data(&[grey; 16]).unwrap();
    }
    writer.finish().unwrap();
    let folder = Folder::new();
    folder.put("a.png", &file);
    let gif = folder.output("a.png");
    assert!(delays(&gif) == [7, 30] && folder.info("a.png").contains("loop count 2"));
    assert_shows(&pictures(&gif)[1].0, [250; 3]);
}
