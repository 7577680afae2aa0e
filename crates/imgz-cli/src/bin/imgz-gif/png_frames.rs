//! PNG files as the pictures of an animation.

use std::io::{BufReader, Read, Seek, SeekFrom};

use image::codecs::png::PngDecoder;
use image::{DynamicImage, ImageDecoder, ImageError};
use imgz_gif::{Extension, Limits, Rect, Screen};

use crate::command::{Command, Input, Task};
use crate::failure::{Failure, InFile, Result};
use crate::files::Source;
use crate::repaint::{Film, Picture};

/// The delay of an animation's frames unless `--delay` is given.
const DEFAULT_DELAY: u16 = 10;
const SIGNATURE: &[u8; 8] = b"\x89PNG\r\n\x1a\n";
const CRC_BYTES: i64 = 4;

pub struct PngFilm<'a> {
    /// Each frame's input, and where it starts there.
    frames: Vec<(&'a Input, &'a Source, u64)>,
    screen: Screen,
    limits: Limits,
}

impl<'a> PngFilm<'a> {
    pub fn new(task: &'a Task, sources: &'a [Source], command: &Command) -> Result<Self> {
        let mut screen = Screen::new(0, 0);
        let mut frames = Vec::new();
        for (input, source) in task.inputs.iter().zip(sources) {
            let starts = starts(source).in_file(&source.name)?;
            frames.extend(starts.into_iter().map(|start| (input, source, start)));
        }
        for (number, &(input, source, start)) in frames.iter().enumerate() {
            let mut check = || -> Result<()> {
                if !input.selections.is_empty() || command.batch || command.info > 0 {
                    return Err(
                        "--batch, --info and frame selections are for GIF files, and this is a PNG"
                            .into(),
                    );
                }
                let [width, height] =
                    input.options.geometry.size(open(source, start, command.limits)?.1)?;
                if number > 0 && [width, height] != [screen.width, screen.height] {
                    return Err(format!(
                        "is {width}x{height}, but the frames before it are {}x{}",
                        screen.width, screen.height
                    )
                    .into());
                }
                screen = Screen::new(width, height);
                Ok(())
            };
            check().in_file(&source.name)?;
        }
        screen.loop_count = task.output.loop_count.unwrap_or((frames.len() > 1).then_some(0));
        Ok(Self { frames, screen, limits: command.limits })
    }
}

fn unreadable(error: ImageError) -> Failure {
    format!("damaged PNG: {error}").into()
}

/// Where each PNG starts in a file or pipe that may hold several, one after another.
fn starts(source: &Source) -> Result<Vec<u64>> {
    if !source.is_png {
        return Err("is not a PNG file, as the other frames are".into());
    }
    let (mut file, mut starts) = (BufReader::new(source.open()?), Vec::new());
    let mut head = [0; 8];
    while file.read_exact(&mut head).is_ok() && head == *SIGNATURE {
        starts.push(file.stream_position()? - SIGNATURE.len() as u64);
        while !head.ends_with(b"IEND") {
            if file.read_exact(&mut head).is_err() {
                // The decoder says what is missing.
                return Ok(starts);
            }
            let [len @ .., _, _, _, _] = head;
            file.seek_relative(i64::from(u32::from_be_bytes(len)) + CRC_BYTES)?;
        }
        if file.stream_position()? >= source.bytes {
            return Ok(starts);
        }
    }
    // Programs leave bytes of their own after a PNG file, but on a pipe they would be a lost frame.
    match (starts.len(), source.is_pipe()) {
        (0, _) => Err("damaged PNG: its signature is wrong".into()),
        (count, true) => Err(format!("what follows frame #{} is not a PNG", count - 1).into()),
        (_, false) => Ok(starts),
    }
}

fn open(source: &Source, start: u64, limits: Limits) -> Result<(impl ImageDecoder + use<>, Rect)> {
    let mut file = source.open()?;
    file.seek(SeekFrom::Start(start))?;
    let decoder = PngDecoder::with_limits(BufReader::new(file), image::Limits::default())
        .map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    limits.check_size(width, height)?;
    if decoder.is_apng().map_err(unreadable)? {
        return Err("is an animated PNG; give its frames as separate files".into());
    }
    Ok((decoder, Rect { left: 0, top: 0, width: width as u16, height: height as u16 }))
}

impl Film for PngFilm<'_> {
    fn screen(&self) -> &Screen {
        &self.screen
    }

    fn trailing(&self) -> &[Extension] {
        &[]
    }

    fn play(&mut self, show: &mut dyn FnMut(Picture) -> Result<()>) -> Result<()> {
        for &(input, source, start) in &self.frames {
            let options = input.options;
            let (decoder, rect) = open(source, start, self.limits).in_file(&source.name)?;
            let image = DynamicImage::from_decoder(decoder)
                .map_err(unreadable)
                .in_file(&source.name)?
                .into_rgba8();
            let (_, rgba) = options.geometry.apply(rect, rect, image.as_chunks::<4>().0)?;
            let delay =
                options.delay.unwrap_or(if self.frames.len() > 1 { DEFAULT_DELAY } else { 0 });
            show(Picture {
                rgba,
                delay,
                interlaced: options.interlace == Some(true),
                disposal: options.disposal,
                extensions: Vec::new(),
            })?;
        }
        Ok(())
    }
}
