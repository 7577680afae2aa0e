//! YUV4MPEG video, as `ffmpeg -f yuv4mpegpipe` writes it.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read};

use image::RgbaImage;
use imgz_gif::{Limits, Rect};

use crate::failure::{Failure, Result};
use crate::files::Source;
use crate::stills::Shot;

/// Browsers slow a faster animation down.
pub const MOST_FRAME_RATE: f64 = 50.0;
/// The format does not name its colour matrix. As in players, video with more rows than this is
/// taken to follow BT.709, and other video BT.601.
const STANDARD_DEFINITION_ROWS: usize = 576;

fn unreadable(error: y4m::Error) -> Failure {
    match error {
        y4m::Error::EOF => "damaged video: it ends within a frame".into(),
        y4m::Error::UnknownColorspace => {
            "the video's pixel format is not supported; give ffmpeg -pix_fmt yuv444p".into()
        }
        error => format!("damaged video: {error}").into(),
    }
}

pub fn screen(source: &Source, limits: Limits) -> Result<Rect> {
    let decoder = y4m::decode(BufReader::new(source.open()?)).map_err(unreadable)?;
    let [width, height] =
        [decoder.get_width(), decoder.get_height()].map(|side| side.try_into().unwrap_or(u32::MAX));
    limits.check_size(width, height)?;
    let rate = decoder.get_framerate();
    if rate.num == 0 || rate.den == 0 || width == 0 || height == 0 {
        return Err("damaged video: its size or frame rate is zero".into());
    }
    Ok(Rect { left: 0, top: 0, width: width as u16, height: height as u16 })
}

/// Gives `show` the video's frames, or as many a second as `frame_rate` says.
pub fn play(
    source: &Source,
    frame_rate: Option<f64>,
    limits: Limits,
    show: &mut dyn FnMut(Shot) -> Result<()>,
) -> Result<()> {
    screen(source, limits)?;
    let file = RefCell::new(BufReader::with_capacity(1 << 16, source.open()?));
    let mut decoder = y4m::decode(Shared(&file)).map_err(unreadable)?;
    let rate = decoder.get_framerate();
    let own_rate = rate.num as f64 / rate.den as f64;
    let kept_rate = frame_rate.unwrap_or(MOST_FRAME_RATE).min(own_rate);
    let format = Format::of(&decoder);
    let (mut read, mut kept) = (0.0, 0.0);
    while !file.borrow_mut().fill_buf()?.is_empty() {
        let frame = decoder.read_frame().map_err(unreadable)?;
        read += 1.0;
        // Each tick takes the frame that is on screen at its time.
        if kept * own_rate < read * kept_rate - 1e-6 {
            show((format.convert(&frame), Some(1000.0 / kept_rate)))?;
            kept += 1.0;
        }
    }
    Ok(())
}

/// Lets the end of the file be seen between frames. The decoder takes a cut frame for the end.
struct Shared<'a, R>(&'a RefCell<R>);

impl<R: Read> Read for Shared<'_, R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.borrow_mut().read(bytes)
    }
}

/// How the samples of a frame lie, and what they mean.
struct Format {
    width: usize,
    height: usize,
    /// Colour has one sample for 2 to this power pixels, across and down.
    subsampling: [usize; 2],
    is_deep: bool,
    /// The sample for black and for no colour, and what turns a sample into a level of 255.
    zeros: [f32; 2],
    scales: [f32; 2],
    /// The shares of red and blue in brightness.
    shares: [f32; 2],
}

impl Format {
    fn of(decoder: &y4m::Decoder<impl Read>) -> Self {
        use y4m::Colorspace::{C422, C422p10, C422p12, C444, C444p10, C444p12};
        let mut parameters = decoder.get_raw_params().split(|&byte| byte == b' ');
        let is_full_range = parameters.any(|parameter| parameter == b"XCOLORRANGE=FULL");
        let unit = f32::from(1u16 << (decoder.get_bit_depth() - 8));
        let (black, spans) =
            if is_full_range { (0.0, [255.0, 255.0]) } else { (16.0, [219.0, 224.0]) };
        Self {
            width: decoder.get_width(),
            height: decoder.get_height(),
            subsampling: match decoder.get_colorspace() {
                C444 | C444p10 | C444p12 => [0, 0],
                C422 | C422p10 | C422p12 => [1, 0],
                _ => [1, 1],
            },
            is_deep: decoder.get_bytes_per_sample() > 1,
            zeros: [black * unit, 128.0 * unit],
            scales: spans.map(|span| 255.0 / (span * unit)),
            shares: if decoder.get_height() > STANDARD_DEFINITION_ROWS {
                [0.2126, 0.0722]
            } else {
                [0.299, 0.114]
            },
        }
    }

    fn levels(&self, plane: &[u8], is_colour: bool) -> Vec<f32> {
        let (zero, scale) =
            (self.zeros[usize::from(is_colour)], self.scales[usize::from(is_colour)]);
        let level = |sample: u16| (f32::from(sample) - zero) * scale;
        match self.is_deep {
            true => {
                plane.as_chunks().0.iter().map(|&bytes| level(u16::from_le_bytes(bytes))).collect()
            }
            false => plane.iter().map(|&byte| level(byte.into())).collect(),
        }
    }

    fn convert(&self, frame: &y4m::Frame) -> RgbaImage {
        let luma = self.levels(frame.get_y_plane(), false);
        let [blue, red] =
            [frame.get_u_plane(), frame.get_v_plane()].map(|plane| self.levels(plane, true));
        let ([across, down], [red_share, blue_share]) = (self.subsampling, self.shares);
        let colour_width = self.width.div_ceil(1 << across);
        RgbaImage::from_fn(self.width as u32, self.height as u32, |x, y| {
            let (x, y) = (x as usize, y as usize);
            // Grey video has no planes of colour.
            let colour = |plane: &[f32]| {
                plane.get((y >> down) * colour_width + (x >> across)).copied().unwrap_or(0.0)
            };
            let (r, b) =
                (2.0 * (1.0 - red_share) * colour(&red), 2.0 * (1.0 - blue_share) * colour(&blue));
            let g = -(red_share * r + blue_share * b) * (1.0 - red_share - blue_share).recip();
            let [r, g, b] = [r, g, b].map(|offset| (luma[y * self.width + x] + offset + 0.5) as u8);
            [r, g, b, 255].into()
        })
    }
}
