//! Any image as planes of unsigned integers of up to 16 bits.
//!
//! Nothing clever happens here, such as palettes or colour transforms: the papers' figures are for
//! the samples as they are.

use imgz_bits::{ByteReader, write_varint};
use imgz_predict::{Predictor, Scanner};
use imgz_raster::{Plane, PlaneMut, SampleType, Shape};
use imgz_residual::Mapping;

use crate::error::{Failure, corrupt};

/// One plane of an image, as the methods see it. Signed samples count from the lowest one.
#[derive(Debug, Clone)]
pub struct Layer {
    pub(crate) samples: Vec<u16>,
    pub(crate) width: usize,
    pub(crate) depth: u32,
    base: u16,
}

impl Layer {
    /// The samples.
    pub fn plane(&self) -> Plane<'_, u16> {
        Plane::new(&self.samples, self.width, self.height()).expect("a layer is whole rows")
    }

    pub(crate) fn plane_mut(&mut self) -> PlaneMut<'_, u16> {
        let height = self.height();
        PlaneMut::new(&mut self.samples, self.width, height).expect("a layer is whole rows")
    }

    pub(crate) fn height(&self) -> usize {
        self.samples.len() / self.width
    }

    /// The largest possible sample: 255 for bytes, and otherwise all the bits in use.
    pub fn max(&self) -> u16 {
        u16::MAX >> (16 - self.depth)
    }

    /// A layer of the same size, with other samples.
    pub(crate) fn derive(&self, depth: u32, sample: impl Fn(u16) -> u16) -> Self {
        Self { samples: self.samples.iter().map(|&s| sample(s)).collect(), depth, ..*self }
    }

    /// Each sample's prediction, row after row.
    pub fn predictions(&self, predictor: &impl Predictor) -> Vec<u16> {
        let (max, mut predictions) = (self.max(), vec![0; self.samples.len()]);
        let mut scanner = Scanner::new(self.width, max);
        for (row, out) in self.samples.chunks(self.width).zip(predictions.chunks_mut(self.width)) {
            scanner.row(|x, around| {
                out[x] = predictor.predict(around, max);
                row[x]
            });
        }
        predictions
    }

    /// Each sample's symbol, given its prediction.
    pub fn symbols(&self, predictions: &[u16], mapping: &impl Mapping) -> Vec<u16> {
        let max = self.max();
        self.samples.iter().zip(predictions).map(|(&s, &p)| mapping.map(s, p, max)).collect()
    }

    /// Turns the symbols that the layer holds into samples. `adjust` may amend the prediction at
    /// each index.
    pub(crate) fn restore(
        &mut self,
        predictor: &impl Predictor,
        mapping: &impl Mapping,
        adjust: impl Fn(usize, u16) -> u16,
    ) {
        let (max, width) = (self.max(), self.width);
        let mut scanner = Scanner::new(width, max);
        for (y, row) in self.samples.chunks_mut(width).enumerate() {
            scanner.row(|x, around| {
                let prediction = adjust(y * width + x, predictor.predict(around, max));
                row[x] = mapping.unmap(row[x], prediction, max);
                row[x]
            });
        }
    }
}

/// Where a layer lies in the packed image.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    shape: Shape,
    frame: usize,
    pub channel: usize,
    /// Which 16 bits of a sample, from the top: at most 3.
    pub word: usize,
}

impl Slot {
    pub fn all(shape: Shape) -> impl Iterator<Item = Self> {
        let (words, channels) = (shape.sample_type().size().div_ceil(2), shape.channels());
        (0..shape.frames() * channels * words).map(move |i| Self {
            shape,
            frame: i / words / channels,
            channel: i / words % channels,
            word: i % words,
        })
    }

    fn is_byte(self) -> bool {
        self.shape.sample_type().size() == 1
    }

    /// The bit to flip, so that signed samples keep their order.
    fn sign(self) -> u16 {
        match self.shape.sample_type() {
            SampleType::I8 => 0x80,
            SampleType::I16 | SampleType::I32 | SampleType::I64 if self.word == 0 => 0x8000,
            _ => 0,
        }
    }

    /// The frame's bytes, the bytes of a pixel, and the layer's offset in a pixel.
    fn layout(self) -> (std::ops::Range<usize>, usize, usize) {
        let (size, frame_len) =
            (self.shape.sample_type().size(), self.shape.byte_len() / self.shape.frames());
        let offset = self.channel * size + size.saturating_sub(2 * self.word + 2);
        (self.frame * frame_len..(self.frame + 1) * frame_len, size * self.shape.channels(), offset)
    }

    pub fn extract(self, bytes: &[u8]) -> Layer {
        let ((frame, step, at), sign, width) = (self.layout(), self.sign(), self.shape.width());
        let pixels = bytes[frame.clone()].chunks_exact(step);
        if self.is_byte() {
            let samples = match step {
                1 => bytes[frame].iter().map(|&byte| u16::from(byte) ^ sign).collect(),
                _ => pixels.map(|pixel| u16::from(pixel[at]) ^ sign).collect(),
            };
            return Layer { samples, width, depth: 8, base: 0 };
        }
        let mut samples: Vec<u16> =
            pixels.map(|p| u16::from_le_bytes([p[at], p[at + 1]]) ^ sign).collect();
        let base = if sign == 0 { 0 } else { samples.iter().copied().fold(u16::MAX, u16::min) };
        samples.iter_mut().for_each(|sample| *sample -= base);
        let depth = samples.iter().fold(1, |all, sample| all | sample).ilog2() + 1;
        Layer { samples, width, depth, base }
    }

    pub fn insert(self, layer: &Layer, bytes: &mut [u8]) {
        let ((frame, step, at), sign) = (self.layout(), self.sign());
        let samples = layer.samples.iter().map(|sample| sample.saturating_add(layer.base) ^ sign);
        if step == 1 {
            return bytes[frame].iter_mut().zip(samples).for_each(|(byte, s)| *byte = s as u8);
        }
        let pixels = bytes[frame].chunks_exact_mut(step).zip(samples);
        if self.is_byte() {
            pixels.for_each(|(pixel, sample)| pixel[at] = sample as u8);
        } else {
            pixels.for_each(|(pixel, sample)| {
                pixel[at..at + 2].copy_from_slice(&sample.to_le_bytes())
            });
        }
    }

    pub fn write_range(self, layer: &Layer, out: &mut Vec<u8>) {
        if !self.is_byte() {
            write_varint(out, u64::from(layer.base) << 4 | u64::from(layer.depth - 1));
        }
    }

    /// Reads the depth and the base.
    pub fn read_range(self, reader: &mut ByteReader<'_>) -> Result<(u32, u16), Failure> {
        if self.is_byte() {
            return Ok((8, 0));
        }
        let range = reader.varint()?;
        match u16::try_from(range >> 4) {
            Ok(base) if base == 0 || self.sign() != 0 => Ok((range as u32 % 16 + 1, base)),
            _ => Err(corrupt("a plane's lowest sample is out of range")),
        }
    }

    pub fn blank(self, (depth, base): (u32, u16)) -> Layer {
        let width = self.shape.width();
        Layer { samples: vec![0; width * self.shape.height()], width, depth, base }
    }
}
