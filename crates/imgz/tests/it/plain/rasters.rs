//! Headers and tiles.

use twox_hash::XxHash3_64;

use super::input::Input;
use super::{Decoder, lanes};

/// The dimensions of a raster or a tile, and its sample type's number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Size {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub frames: usize,
    pub sample_type: usize,
}

impl Size {
    pub fn sample_bytes(self) -> usize {
        [1, 1, 2, 2, 4, 4, 8, 8, 2, 4, 8][self.sample_type]
    }

    pub fn pixel_bytes(self) -> usize {
        self.channels * self.sample_bytes()
    }

    pub fn row_bytes(self) -> usize {
        self.width * self.pixel_bytes()
    }

    /// The shape that codecs 1 to 3 see.
    fn folded(mut self) -> Self {
        if self.height < 16 {
            (self.height, self.frames) = (self.height * self.frames, 1);
        }
        if self.channels > 4 && (self.width < 32 || self.height < 16) {
            (self.width, self.channels) = (self.width * self.channels, 1);
        }
        self
    }
}

pub struct Raster {
    pub size: Size,
    pub note: Vec<u8>,
    /// As stored: packed and little-endian.
    pub samples: Vec<u8>,
    /// Whether zeros stand in for some of the picture.
    pub has_stand_ins: bool,
    orientation: u8,
    /// The corner and size of each tile, and how many have been read.
    tiles: Vec<([usize; 3], Size)>,
    tiles_read: usize,
}

impl Raster {
    pub fn is_whole(&self) -> bool {
        self.tiles_read == self.tiles.len()
    }

    /// The samples with the picture's top row first.
    pub fn upright(&self) -> Vec<u8> {
        let (Size { width, height, .. }, pixel) = (self.size, self.size.pixel_bytes());
        let stored = |at: usize| match self.orientation {
            0 => at,
            1 => (height - 1 - at / width) * width + at % width,
            _ => at % height * width + at / height,
        };
        let frames = self.samples.chunks(width * height * pixel);
        let pixels = frames
            .flat_map(|frame| (0..width * height).map(|at| &frame[stored(at) * pixel..][..pixel]));
        pixels.flatten().copied().collect()
    }
}

impl Decoder<'_> {
    pub(super) fn header(&mut self, input: &mut Input<'_>, is_solo: bool) -> Raster {
        let flags = input.byte();
        let sample_type = self.id("sample type", flags & 15).into();
        let orientation = self.id("orientation", flags >> 4 & 3);
        let has_frames = flags & 0x80 != 0;
        if flags & 0x40 != 0 {
            self.form("palette indices");
        }
        self.form(match (is_solo, has_frames) {
            (true, false) => "one tile, one frame",
            (true, true) => "one tile, frames",
            (false, false) => "tiles, one frame",
            (false, true) => "tiles, frames",
        });
        let channels = input.varint();
        let mut dimensions = || {
            let [width, height] = input.varints();
            let frames = if has_frames { input.varint() } else { 1 };
            Size { width, height, channels, frames, sample_type }
        };
        let size = dimensions();
        let tile = if is_solo { size } else { dimensions() };

        let mut tiles = Vec::new();
        for frame in (0..size.frames).step_by(tile.frames) {
            for y in (0..size.height).step_by(tile.height) {
                for x in (0..size.width).step_by(tile.width) {
                    let width = tile.width.min(size.width - x);
                    let height = tile.height.min(size.height - y);
                    let frames = tile.frames.min(size.frames - frame);
                    tiles.push(([x, y, frame], Size { width, height, frames, ..size }));
                }
            }
        }
        let samples = vec![0; size.row_bytes() * size.height * size.frames];
        let note = Vec::new();
        Raster { size, note, samples, has_stand_ins: false, orientation, tiles, tiles_read: 0 }
    }

    /// Reads the next tile of `raster`, which is the stream's raster `number`.
    pub(super) fn tile(&mut self, input: &mut Input<'_>, raster: &mut Raster, number: usize) {
        let ([x, y, frame], size) = raster.tiles[raster.tiles_read];
        let (byte, hash, payload) = (input.byte(), input.little_endian(4), input.rest());
        if byte & 0x80 != 0 {
            self.form("stand-in rows");
            raster.has_stand_ins = true;
        }
        let samples = match self.id("codec", byte & 0x7f) {
            0 => payload.to_vec(),
            1 => lanes::decode(payload, size.folded().into()),
            codec @ (2 | 3) => self.others.tile(codec, payload, size.folded()),
            codec @ (4 | 5) => self.others.tile(codec, payload, size),
            17 => copies(Input(payload), size),
            15 => {
                self.id("paper's method", payload[0]);
                self.others.tile(15, payload, size)
            }
            16 => zstd::decode_all(payload).unwrap(),
            codec => panic!("unknown codec {codec}"),
        };
        let seed = ((number as u64) << 32) + raster.tiles_read as u64;
        assert_eq!(hash, XxHash3_64::oneshot_with_seed(seed, &samples) & 0xffff_ffff);
        assert_eq!(samples.len(), size.row_bytes() * size.height * size.frames);

        for (row, bytes) in samples.chunks(size.row_bytes()).enumerate() {
            let row = (frame + row / size.height) * raster.size.height + y + row % size.height;
            let start = row * raster.size.row_bytes() + x * size.pixel_bytes();
            raster.samples[start..][..bytes.len()].copy_from_slice(bytes);
        }
        raster.tiles_read += 1;
    }
}

/// A tile of codec 17.
fn copies(mut payload: Input<'_>, size: Size) -> Vec<u8> {
    let are_differences = payload.byte() == 1;
    let [changed, fresh, listed] = [(); 3].map(|()| {
        let (len, list) = (payload.varint(), zstd::decode_all(payload.sized()).unwrap());
        assert_eq!(list.len(), len);
        list
    });
    let (mut changed, mut fresh, mut listed) = (Input(&changed), Input(&fresh), Input(&listed));
    let (len, mut samples) = (size.pixel_bytes(), vec![0u8; size.row_bytes()]);
    let (mut changes, mut news) = (0, 0);
    for x in (0..size.height * size.frames).flat_map(|_| 0..size.width) {
        if x % 16 == 0 {
            changes = changed.little_endian(2);
            news = if changes == 0 { 0 } else { fresh.little_endian(2) };
        }
        let left = if x == 0 { vec![0; len] } else { samples[samples.len() - len..].to_vec() };
        let mut pixel = samples[samples.len() - size.row_bytes()..][..len].to_vec();
        if changes >> (x % 16) & 1 == 1 {
            pixel.clone_from(&left);
        }
        if (changes & news) >> (x % 16) & 1 == 1 {
            let given = listed.take(len);
            for byte in 0..len {
                let green = if len >= 3 && matches!(byte, 0 | 2) { given[1] } else { 0 };
                let base = if are_differences { left[byte].wrapping_add(green) } else { 0 };
                pixel[byte] = given[byte].wrapping_add(base);
            }
        }
        samples.extend(pixel);
    }
    samples.split_off(size.row_bytes())
}
