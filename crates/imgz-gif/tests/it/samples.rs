//! Test inputs, written by the `gif` crate.

use std::path::PathBuf;

use gif::{DisposalMethod, Encoder, Frame, Repeat};

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: u16) -> u16 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((self.0 >> 33) % u64::from(bound)) as u16
    }

    fn palette(&mut self) -> Vec<u8> {
        let len = [2, 4, 32, 256, 256][usize::from(self.below(5))];
        (0..3 * len).map(|_| self.below(256) as u8).collect()
    }
}

/// A small animation that mixes palettes, disposals, transparency, interlacing and rectangles.
pub fn jumble(seed: u64) -> Vec<u8> {
    let mut random = Random(seed);
    let (width, height, global) = (1 + random.below(50), 1 + random.below(50), random.palette());
    let mut encoder = Encoder::new(Vec::new(), width, height, &global).unwrap();
    encoder.set_repeat(Repeat::Finite(random.below(3))).unwrap();
    let (locals, style) = (random.below(2) == 0, random.below(4));
    let mut frame = Frame::default();
    for number in 0..1 + random.below(7) {
        if number == 0 || random.below(5) > 0 {
            let palette = (locals && random.below(2) == 0).then(|| random.palette());
            let colours = (palette.as_ref().unwrap_or(&global).len() / 3) as u16;
            let (left, top) = if random.below(3) == 0 {
                (0, 0)
            } else {
                (random.below(width), random.below(height))
            };
            let spill = if number > 0 { random.below(3) } else { 0 };
            let mut side = |room: u16| {
                if random.below(2) == 0 { room + spill } else { 1 + random.below(room) }
            };
            let (width, height) = (side(width - left), side(height - top));
            let (mut index, calm) = (0, 1 + random.below(3).pow(3));
            let mut next = |_| {
                index = if random.below(calm) == 0 { random.below(colours) as u8 } else { index };
                index
            };
            let buffer = (0..width * height).map(&mut next).collect();
            let transparent = (random.below(2) == 0).then(|| random.below(colours) as u8);
            frame = Frame {
                left,
                top,
                width,
                height,
                palette,
                buffer,
                transparent,
                interlaced: random.below(5) == 0,
                ..frame
            };
        }
        frame.delay = [0, 1, 2, 7, 7, 40_000][usize::from(random.below(6))];
        frame.dispose =
            DisposalMethod::from_u8([1, 2, random.below(4) as u8][usize::from(style.min(2))])
                .unwrap();
        encoder.write_frame(&frame).unwrap();
    }
    encoder.into_inner().unwrap()
}

/// A grainy, shaded scene across which a disc moves.
pub fn film(width: u16, height: u16, frames: u16) -> Vec<u8> {
    let palette: Vec<u8> = (0..=255u8).flat_map(|n| [n, 40 + n / 2, 255 - n]).collect();
    let (mut encoder, mut random) =
        (Encoder::new(Vec::new(), width, height, &palette).unwrap(), Random(7));
    encoder.set_repeat(Repeat::Infinite).unwrap();
    for time in 0..frames {
        let mut buffer = Vec::new();
        for (x, y) in
            (0..height).flat_map(|y| (0..width).map(move |x| (f32::from(x), f32::from(y))))
        {
            let in_disc = (x - 20.0 - 5.0 * f32::from(time)).hypot(y - 30.0) < 14.0;
            let shade = if in_disc {
                230.0
            } else {
                100.0 + 50.0 * (x / 9.0).sin() + 40.0 * (y / 13.0 + x / 31.0).cos()
            };
            buffer.push(shade as u8 + random.below(9) as u8);
        }
        encoder
            .write_frame(&Frame {
                width,
                height,
                delay: 5,
                buffer: buffer.into(),
                ..Frame::default()
            })
            .unwrap();
    }
    encoder.into_inner().unwrap()
}

/// The names and bytes of the GIFs in a folder of the shared data.
pub fn shared(folder: &str) -> Vec<(String, Vec<u8>)> {
    let Some(root) = std::env::var_os("IMGZ_DATA") else {
        println!("skipped {folder}: IMGZ_DATA is not set");
        return Vec::new();
    };
    let paths = std::fs::read_dir(PathBuf::from(root).join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let gifs = paths.filter(|path| path.extension().is_some_and(|extension| extension == "gif"));
    let files: Vec<_> = gifs
        .map(|path| (path.file_stem().unwrap().display().to_string(), std::fs::read(path).unwrap()))
        .collect();
    assert!(!files.is_empty(), "no GIF in {folder}");
    files
}
