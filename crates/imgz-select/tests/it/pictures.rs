//! Made-up tiles, from integer arithmetic alone so that they are the same everywhere. The golden
//! tiles were made from these: add kinds, but do not change one.

use imgz_raster::{SampleType, Shape};

pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.next() % limit as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// Waves and grain, alike in all channels and drifting from frame to frame.
    Photo,
    /// A photo in whole steps of 17.
    Stepped,
    /// A grainy photo with every other column doubled.
    Doubled,
    /// A photo in the first channel, repeated in the others.
    Grey,
    /// Lines of a few glyphs on a flat ground.
    Text,
    /// Flat, with rare samples at the ends of the range.
    Spikes,
    /// Eleven colours at random.
    Confetti,
    Noise,
    Constant,
}

pub const KINDS: [Kind; 9] = {
    use Kind::*;
    [Photo, Stepped, Doubled, Grey, Text, Spikes, Confetti, Noise, Constant]
};

pub const TYPES: [SampleType; 11] = {
    use SampleType::*;
    [U8, I8, U16, I16, U32, I32, U64, I64, F16, F32, F64]
};

pub fn shape([width, height, channels, frames]: [usize; 4], sample_type: SampleType) -> Shape {
    Shape::new(width, height, channels, sample_type).unwrap().with_frames(frames).unwrap()
}

fn scramble(parts: [usize; 4]) -> u64 {
    parts.into_iter().fold(0, |seed, part| Random(seed ^ part as u64).next())
}

/// A level from 0 to 65535.
fn photo(x: usize, y: usize, channel: usize, frame: usize, grain: u64) -> u64 {
    let wave = |phase: usize| (phase % 256 * (256 - phase % 256)) as u64;
    let smooth =
        wave(3 * x + y + 2 * frame) + wave(5 * y + x * x / 64) + wave(x + y + 40 * channel) / 2;
    let grain = grain << ((x / 24 + y / 20) % 3);
    smooth + scramble([x, y, 0, 0]) % grain + scramble([x, y, channel + 1, frame]) % (grain / 3)
}

pub fn picture(kind: Kind, shape: Shape) -> Vec<u8> {
    let size = shape.sample_type().size();
    // Levels fill the sample's top bits, so that signed types and floats cross zero.
    let widen = |level: u64| level << 48 >> (64 - 8 * size);
    let mut bytes = Vec::with_capacity(shape.byte_len());
    for at in 0..shape.byte_len() / size {
        let (channel, pixel) = (at % shape.channels(), at / shape.channels());
        let (x, y, frame) = (
            pixel % shape.width(),
            pixel / shape.width() % shape.height(),
            pixel / shape.width() / shape.height(),
        );
        let noise = scramble([x, y, channel, frame]);
        let value = match kind {
            Kind::Photo if size > 2 => {
                widen(photo(x, y, channel, frame, 600)) | noise >> (80 - 8 * size)
            }
            Kind::Photo => widen(photo(x, y, channel, frame, 600)),
            Kind::Stepped => widen(photo(x, y, channel, frame, 600)) / 17 * 17,
            Kind::Doubled => widen(photo(x / 2, y, channel, frame, 6000)),
            Kind::Grey => widen(photo(x, y, 0, frame, 600)),
            Kind::Text => {
                let glyph = scramble([x / 7, (y + frame) / 11, 1, 1]) % 9;
                let ink = scramble([glyph as usize, x % 7, (y + frame) % 11, 2]);
                let is_ink = (y + frame) % 33 < 9 && x % 90 < 70 && ink % 5 < 2;
                widen(if is_ink { (ink >> 8) % 40_000 + 999 * channel as u64 } else { 61_000 })
            }
            Kind::Spikes => {
                [0, u64::MAX, noise].get(noise as usize % 199).copied().unwrap_or(widen(32_768))
            }
            Kind::Confetti => scramble([(scramble([x, y, 0, frame]) % 11) as usize, channel, 3, 3]),
            Kind::Noise => noise,
            Kind::Constant => scramble([channel, 4, 4, 4]),
        };
        bytes.extend_from_slice(&value.to_le_bytes()[..size]);
    }
    bytes
}
