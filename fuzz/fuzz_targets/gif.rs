//! The GIF reader on any bytes. What it accepts, the optimiser must turn into the same animation.
#![no_main]

use imgz_fuzz::{seeds, tile};
use imgz_gif::{
    Bitmap, Canvas, Disposal, Error, Fidelity, Frame, Goal, Level, Limits, Options, Player, Reader,
    Rect, Screen, Writer,
};

fn limits() -> Limits {
    Limits::default().with_pixels(1 << 13).with_frames(12)
}

/// A picture, and how long a browser shows it.
type Shown = (Vec<[u8; 4]>, u32);

/// Each picture that differs from the one before, and the loop count.
fn play(gif: &[u8]) -> Result<(Vec<Shown>, Option<u16>), Error> {
    let mut reader = Reader::new(gif, limits())?;
    let (mut canvas, mut pictures) = (None, Vec::<Shown>::new());
    while let Some(frame) = reader.next_frame()? {
        let screen = reader.screen();
        let canvas = canvas.get_or_insert(Canvas::new(screen.width, screen.height, limits())?);
        canvas.draw(&frame.bitmap()?, frame.disposal)?;
        let (pixels, time) = (canvas.rgba(), if frame.delay < 2 { 10 } else { frame.delay.into() });
        match pictures.last_mut() {
            Some(last) if last.0 == pixels => last.1 += time,
            _ => pictures.push((pixels, time)),
        }
    }
    Ok((pictures, reader.screen().loop_count))
}

/// Four small frames, whose disposals, palettes and transparency depend on `number`.
fn animation(number: u8) -> Vec<u8> {
    let mut screen = Screen::new(12, 9);
    let palette = |shift: u8| (0..8).map(|n| [n * 30, n * 9 + shift, 99]).collect();
    (screen.palette, screen.aspect) = (Some(palette(0)), number);
    screen.loop_count = number.checked_sub(9).map(u16::from);
    let mut writer = Writer::new(Vec::new(), &screen).unwrap();
    for step in 0..4 {
        let (choice, side) = (number.wrapping_mul(37) >> step, 9 - 2 * step);
        let samples = tile::picture(tile::shape([side, side, 1, 1, 0]).unwrap(), number + step);
        let bitmap = Bitmap {
            rect: Rect { left: step.into(), top: 0, width: side.into(), height: side.into() },
            palette: palette(choice & 16),
            transparent: (choice & 4 != 0).then_some(1),
            interlaced: choice & 8 != 0,
            indices: samples.iter().map(|sample| sample % 8).collect(),
        };
        let mut frame = Frame::new(&bitmap).unwrap();
        (frame.delay, frame.disposal) = (step.into(), Disposal::from_code(choice % 4));
        writer.write(&frame).unwrap();
    }
    let mut gif = writer.finish(&[]).unwrap();
    gif.splice(gif.len() - 1.., *b"!\xFE\x02hi\0;");
    gif
}

fn samples() -> Vec<Vec<u8>> {
    let public = seeds::public().into_iter().filter(|file| file.starts_with(b"GIF"));
    (0..32).map(animation).chain(public).collect()
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(samples), |gif: &[u8]| {
    // The header's aspect byte, which changes no picture, chooses the settings.
    let choice = gif.get(12).map_or(0, |&byte| usize::from(byte));
    let level = [Level::Best, Level::Transparency, Level::Rectangles, Level::Frames][choice % 4];
    let (is_lossy, is_careful) = (choice & 4 != 0, choice & 128 != 0);
    let options = Options::default()
        .with_limits(limits())
        .with_level(level)
        .with_keep_empty(choice & 32 != 0)
        .with_conserve_memory(choice & 64 != 0)
        .with_careful(is_careful)
        .with_goal(if is_lossy { Goal::Lossy(if choice & 8 == 0 { 60.0 } else { 1e5 }) } else { Goal::Lossless });
    let before = play(gif);
    if let Ok(smaller) = imgz_gif::optimise(gif, &options) {
        let (before, after) = (before.unwrap(), play(&smaller).unwrap());
        assert!(is_careful || smaller.len() <= gif.len());
        assert!(is_lossy || before == after);

        // Reversed twice, the frames show what they showed.
        let reverse = |gif: &[u8]| {
            let mut player = Player::new(std::io::Cursor::new(gif), limits()).unwrap();
            player.select(&Vec::from_iter((0..player.frames()).rev()), Vec::new())
        };
        if let Ok((backwards, Fidelity::Exact)) = reverse(gif)
            && let (again, Fidelity::Exact) = reverse(&backwards).unwrap()
        {
            assert!(play(&again).unwrap() == before);
        }
    }
});
