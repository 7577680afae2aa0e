//! Values as the grey or RGB, with or without alpha, that looks the same.

use imgz_engine::Result;
use imgz_jobs::zeroed;
use imgz_meaning::{Alpha, Colour, Look, Picture, Unreadable, number_at, put_number, rgb_of};
use imgz_raster::{SampleType, Shape};

/// How a picture's values become 8-bit or 16-bit pixels on the full scale.
pub struct Shown<'a> {
    look: &'a Look,
    from: Shape,
    /// The number of channels, from 1 to 4.
    pub channels: usize,
    /// Their type.
    pub sample_type: SampleType,
}

fn full(sample_type: SampleType) -> f64 {
    if sample_type.size() == 1 { 255.0 } else { 65535.0 }
}

impl<'a> Shown<'a> {
    /// Fails if such pixels cannot hold the values.
    pub fn of(picture: &'a Picture) -> std::result::Result<Self, Unreadable> {
        let (look, from) = (&picture.look, picture.raster);
        let mut has_alpha = look.alpha != Alpha::None || look.key.is_some();
        let mut sample_type = from.sample_type();
        let used = look.colour.channels() + usize::from(look.alpha != Alpha::None);
        if !matches!(sample_type, SampleType::U8 | SampleType::U16) {
            return Err(Unreadable(format!("its values are {}", picture.dtype)));
        } else if let Colour::Other(model) = look.colour {
            return Err(Unreadable(format!(
                "its colours are in TIFF's model {model}, which is not converted"
            )));
        } else if from.channels() < used || from.channels() > used && look.colour.channels() == 1 {
            return Err(Unreadable(format!("it has {} bands", from.channels())));
        }
        let is_grey = match &look.colour {
            Colour::Palette(colours) if !colours.is_empty() => {
                has_alpha |= colours.iter().any(|colour| colour[3] < u16::MAX);
                let is_narrow =
                    colours.iter().flatten().all(|&part| part % 257 == 0 || part % 256 == 0);
                sample_type = if is_narrow { SampleType::U8 } else { SampleType::U16 };
                false
            }
            colour => colour.channels() == 1,
        };
        Ok(Self {
            look,
            from,
            channels: if is_grey { 1 } else { 3 } + usize::from(has_alpha),
            sample_type,
        })
    }

    /// The same with all four channels.
    pub fn as_rgba(self) -> Self {
        Self { channels: 4, ..self }
    }

    /// Whether it leaves out channels that mean nothing to a viewer.
    pub fn drops_channels(&self) -> bool {
        self.from.channels()
            > self.look.colour.channels() + usize::from(self.look.alpha != Alpha::None)
    }

    /// Whether the pixels are the values, if those run up to [`Look::white`].
    pub fn keeps_values(&self) -> bool {
        let is_plain = match &self.look.colour {
            Colour::Grey | Colour::Rgb => true,
            Colour::Palette(colours) => colours.is_empty(),
            _ => false,
        };
        is_plain && self.channels == self.from.channels() && self.look.alpha != Alpha::Premultiplied
    }

    /// The pixels for some packed values.
    pub fn convert(&self, values: Vec<u8>) -> Result<Vec<u8>> {
        let (look, stored, top) = (self.look, self.from.sample_type(), full(self.sample_type));
        let white = look.white.map_or(full(stored), f64::from);
        if self.keeps_values() && white == top {
            return Ok(values);
        }
        let (from_len, to_len) =
            (self.from.channels() * stored.size(), self.channels * self.sample_type.size());
        let mut pixels = zeroed(values.len() / from_len * to_len)?;
        for (value, pixel) in values.chunks_exact(from_len).zip(pixels.chunks_exact_mut(to_len)) {
            let at = |channel| number_at(value, channel, stored);
            let scaled = |part: f64| (part * top / white).round();
            let mut alpha =
                if look.alpha == Alpha::None { top } else { scaled(at(look.colour.channels())) };
            let mut colour = match &look.colour {
                Colour::Palette(colours) if !colours.is_empty() => {
                    let entry = colours.get(at(0) as usize).unwrap_or(&[0, 0, 0, u16::MAX]);
                    let [red, green, blue, cover] =
                        entry.map(|part| f64::from(if top < 256.0 { part >> 8 } else { part }));
                    alpha = if look.alpha == Alpha::None { cover } else { alpha };
                    [red, green, blue]
                }
                Colour::Negative => [scaled(look.black.map_or(white, f64::from) - at(0)); 3],
                Colour::Rgb => [0, 1, 2].map(|channel| scaled(at(channel))),
                Colour::YCbCr => rgb_of([0, 1, 2].map(|channel| at(channel) as f32), white as f32)
                    .map(|part| scaled(part.into())),
                Colour::Cmyk => {
                    [0, 1, 2].map(|channel| scaled((white - at(channel)) * (white - at(3)) / white))
                }
                _ => [scaled(at(0)); 3],
            };
            if look.key.is_some_and(|key| {
                (0..look.colour.channels()).all(|channel| at(channel) == f64::from(key[channel]))
            }) {
                alpha = 0.0;
            } else if look.alpha == Alpha::Premultiplied && alpha > 0.0 {
                colour = colour.map(|part| part * top / alpha);
            }
            let parts = if self.channels < 3 {
                [colour[0], alpha, 0.0, 0.0]
            } else {
                [colour[0], colour[1], colour[2], alpha]
            };
            (0..self.channels)
                .for_each(|channel| put_number(pixel, channel, self.sample_type, parts[channel]));
        }
        Ok(pixels)
    }
}
