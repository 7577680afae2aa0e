//! Pieces: samples as they lie in a file.

use super::input::Input;
use super::{Decoder, Size};

/// The rows that a step has taken.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub samples: &'a [u8],
    pub raster: Size,
}

impl Window<'_> {
    fn sample(self, x: usize, y: usize, channel: usize) -> u64 {
        let Size { width, channels, .. } = self.raster;
        let len = self.raster.sample_bytes();
        Input(&self.samples[((y * width + x) * channels + channel) * len..]).little_endian(len)
    }
}

impl Decoder<'_> {
    pub(super) fn piece(&mut self, input: &mut Input<'_>, window: Window<'_>) -> Vec<u8> {
        let byte = input.byte();
        let packing = self.id("packing", byte & 0x7f);
        let parameter = if (3..=6).contains(&packing) { input.byte().into() } else { 0 };
        let masks: [usize; 4] = if packing == 6 { input.varints() } else { [0; 4] };
        let mask_shift = |place: usize| masks[place].trailing_zeros();
        let depth = match packing {
            0 | 1 => 8 * window.raster.sample_bytes(),
            2 | 3 => 8,
            4 | 5 => parameter,
            6 => 8 * parameter,
            _ => panic!("unknown packing {packing}"),
        };
        let pixel_bits = |channels: usize| if packing == 6 { depth } else { depth * channels };

        let [x, y, channel, width, height, channels, step_x, step_y, row_bits] = if byte < 0x80 {
            self.form("whole piece");
            let Size { width, channels, .. } = window.raster;
            let height = window.samples.len() / window.raster.row_bytes();
            [0, 0, 0, width, height, channels, 1, 1, width * pixel_bits(channels)]
        } else {
            self.form("placed piece");
            input.varints()
        };

        let mut bytes = vec![0; (height * row_bits).div_ceil(8)];
        for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column)))
        {
            let pixel = row * row_bits + column * pixel_bits(channels);
            for place in 0..channels {
                let source = if packing == 2 && place < 3 { 2 - place } else { place };
                let sample = window.sample(x + column * step_x, y + row * step_y, channel + source);
                let (start, value) = match packing {
                    3 => (pixel + place * depth, sample >> (8 * parameter)),
                    6 => (pixel, sample << mask_shift(place)),
                    _ => (pixel + place * depth, sample),
                };
                for bit in 0..depth {
                    let at = start + bit;
                    bytes[at / 8] |= match packing {
                        1 | 5 => (value >> (depth - 1 - bit) & 1) << (7 - at % 8),
                        _ => (value >> bit & 1) << (at % 8),
                    } as u8;
                }
            }
        }
        let slack = self.optional("slack", input);
        bytes[..slack.len()].iter_mut().zip(slack).for_each(|(byte, slack)| *byte ^= slack);
        bytes
    }
}
