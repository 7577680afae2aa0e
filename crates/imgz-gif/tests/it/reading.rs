//! Damage, limits and quirks.

use std::io::Cursor;

use imgz_gif::{Canvas, ErrorKind, Goal, Limits, Options, Reader, Writer, optimise};

use crate::samples::{Random, film, jumble};

fn refusal(input: &[u8], limits: Limits) -> (ErrorKind, String) {
    let error = optimise(input, &Options::default().with_limits(limits)).unwrap_err();
    (error.kind(), error.to_string())
}

#[test]
fn claims_past_a_limit_are_refused_by_name() {
    let (mut input, limits) = (film(20, 20, 3), Limits::default());
    for (limits, name) in [
        (limits.with_pixels(399), "the pixel limit"),
        (limits.with_frames(2), "frame limit"),
        (limits.with_total_pixels(1199), "total pixel limit"),
    ] {
        let (kind, message) = refusal(&input, limits);
        assert!(kind == ErrorKind::Limit && message.contains(name), "{message}");
    }
    optimise(
        &input,
        &Options::default()
            .with_limits(limits.with_pixels(400).with_frames(3).with_total_pixels(1200)),
    )
    .unwrap();
    input[6..10].fill(0xFF);
    assert_eq!(
        refusal(&input, limits).1,
        "a size of 65535x65535 is past the pixel limit of 16777216"
    );
    let huge_frame =
        b"GIF89a\x01\0\x01\0\x80\0\0\0\0\0\0\0\0,\0\0\0\0\0\x10\0\x10\0\x02\x02\x44\x01\0;";
    assert_eq!(
        refusal(huge_frame, limits).1,
        "damaged GIF: frame #0 has too little data for its size"
    );
}

#[test]
fn a_file_may_have_no_frames_and_no_screen() {
    for goal in [Goal::Lossless, Goal::Lossy(50.0), Goal::Psnr(30.0), Goal::Size(14)] {
        for input in [b"GIF89a\0\0\0\0\0\0\0;", b"GIF89a\x05\0\x05\0\0\0\0;"] {
            assert_eq!(
                optimise(input, &Options::default().with_goal(goal.clone())).unwrap(),
                input
            );
        }
    }
}

#[test]
fn a_cut_is_damage_unless_it_falls_between_frames() {
    let input = film(12, 9, 3);
    let (mut whole, mut reader) = (0, Reader::new(&input[..], Limits::default()).unwrap());
    while reader.next_frame().unwrap().is_some() {}
    assert!(reader.has_trailer());
    for len in 0..input.len() {
        match optimise(&input[..len], &Options::default()) {
            Ok(_) => whole += 1,
            Err(error) => assert_eq!(
                error.kind(),
                if len < 6 { ErrorKind::NotGif } else { ErrorKind::Corrupt }
            ),
        }
    }
    assert_eq!(whole, 3);
}

#[test]
fn corrupt_bytes_give_an_error_or_a_readable_file() {
    let options =
        Options::default().with_limits(Limits::default().with_pixels(1 << 16)).with_careful(true);
    let mut accepted = 0;
    for seed in 0..3000 {
        let (mut input, mut random) = (jumble(seed), Random(seed));
        for _ in 0..2 {
            let reach = if seed % 2 == 0 { input.len() } else { input.len().min(70) };
            input[usize::from(random.below(reach as u16))] =
                random.below(256) as u8 >> random.below(9).min(7);
        }
        let goal = match seed % 31 {
            0 => Goal::Psnr(30.0),
            1 => Goal::Size(input.len() as u64 / 2),
            rest => Goal::Lossy((rest % 2 * 50) as f64),
        };
        if let Ok(output) = optimise(&input, &options.clone().with_goal(goal)) {
            optimise(&output, &options).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            accepted += 1;
        }
    }
    assert!(accepted > 300, "{accepted}");
}

#[test]
fn extensions_survive_and_bookmarks_return() {
    let mut input = film(30, 30, 3);
    input.splice(input.len() - 1.., *b"\0!\xFE\x02hi\x01!\0;rubbish");
    let output = optimise(&input, &Options::default()).unwrap();
    assert!(output.ends_with(b"!\xFE\x02hi\x01!\0;rubbish"));
    let mut reader = Reader::new(Cursor::new(output), Limits::default()).unwrap();
    reader.next_frame().unwrap();
    let (place, second) = (reader.bookmark(), reader.next_frame().unwrap().unwrap());
    while reader.next_frame().unwrap().is_some() {}
    assert_eq!(reader.trailing_extensions()[0].payload(), b"hi!");
    reader.resume(place).unwrap();
    assert_eq!(reader.next_frame().unwrap().unwrap().bitmap().unwrap(), second.bitmap().unwrap());
}

/// A screen of two pixels with black and white, and a frame that paints the one at `left` white.
const SCREEN: &[u8] = b"GIF89a\x02\0\x01\0\xF0\0\0\0\0\0\xFF\xFF\xFF";

fn white_pixel(left: u8) -> Vec<u8> {
    [&[b',', left], &b"\0\0\0\x01\0\x01\0\0\x02\x02\x4C\x01\0"[..]].concat()
}

#[test]
fn a_text_keeps_its_control_block_and_the_next_frame_its_own() {
    let text = b"!\xF9\x04\x08\x63\0\0\0!\x01\x0C123456789012\x02hi\0";
    let input = [SCREEN, text, b"!\xF9\x04\0\0\0\0\0", &white_pixel(0), text, b";"].concat();
    let mut reader = Reader::new(&input[..], Limits::default()).unwrap();
    let mut writer = Writer::new(Vec::new(), reader.screen()).unwrap();
    while let Some(frame) = reader.next_frame().unwrap() {
        writer.write(&frame).unwrap();
    }
    assert_eq!(writer.finish(reader.trailing_extensions()).unwrap(), input);
}

#[test]
fn disposal_4_restores_as_in_browsers() {
    let input = [SCREEN, b"!\xF9\x04\x10\0\0\0\0", &white_pixel(0), &white_pixel(1), b";"].concat();
    let mut reader = Reader::new(&input[..], Limits::default()).unwrap();
    let mut canvas = Canvas::new(2, 1, Limits::default()).unwrap();
    while let Some(frame) = reader.next_frame().unwrap() {
        canvas.draw(&frame.bitmap().unwrap(), frame.disposal).unwrap();
    }
    assert_eq!(canvas.rgba(), [[0; 4], [255; 4]]);
}
