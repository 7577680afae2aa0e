//! The GIF reader on any bytes. What it accepts, the optimiser must turn into the same animation.
#![no_main]

use imgz_fuzz::seeds;
use imgz_gif::{Canvas, Error, Goal, Level, Limits, Options, Reader};

fn limits() -> Limits {
    Limits::default().with_pixels(1 << 13).with_frames(12)
}

/// Each picture that differs from the one before.
fn pictures(gif: &[u8]) -> Result<Vec<Vec<[u8; 4]>>, Error> {
    let mut reader = Reader::new(gif, limits())?;
    let (mut canvas, mut pictures) = (None, Vec::new());
    while let Some(frame) = reader.next_frame()? {
        let screen = reader.screen();
        let canvas = canvas.get_or_insert(Canvas::new(screen.width, screen.height, limits())?);
        canvas.draw(&frame.bitmap()?, frame.disposal)?;
        pictures.push(canvas.rgba());
    }
    pictures.dedup();
    Ok(pictures)
}

fn samples() -> Vec<Vec<u8>> {
    seeds::files().into_iter().filter(|file| file.starts_with(b"GIF")).collect()
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(samples), |gif: &[u8]| {
    // The header's aspect byte, which changes no picture, chooses the settings.
    let choice = gif.get(12).map_or(0, |&byte| usize::from(byte));
    let level = [Level::Best, Level::Transparency, Level::Rectangles, Level::Frames][choice % 4];
    let is_lossy = choice & 4 != 0;
    let options = Options::default()
        .with_limits(limits())
        .with_level(level)
        .with_goal(if is_lossy { Goal::Lossy(60.0) } else { Goal::Lossless });
    let before = pictures(gif);
    if let Ok(smaller) = imgz_gif::optimise(gif, &options) {
        let (before, after) = (before.unwrap(), pictures(&smaller).unwrap());
        assert!(smaller.len() <= gif.len() && (is_lossy || before == after));
    }
});
