//! PNG files as the pictures of an animation.

use std::io::BufReader;

use image::codecs::png::PngDecoder;
use image::{DynamicImage, ImageDecoder, ImageError};
use imgz_gif::{Extension, Limits, Rect, Screen};

use crate::command::{Command, Task};
use crate::failure::{Failure, InFile, Result};
use crate::files::Source;
use crate::repaint::{Film, Picture};

/// The delay of an animation's frames unless `--delay` is given.
const DEFAULT_DELAY: u16 = 10;

pub struct PngFilm<'a> {
    task: &'a Task,
    sources: &'a [Source],
    screen: Screen,
    limits: Limits,
}

impl<'a> PngFilm<'a> {
    pub fn new(task: &'a Task, sources: &'a [Source], command: &Command) -> Result<Self> {
        let mut screen = Screen::new(0, 0);
        for (number, (input, source)) in task.inputs.iter().zip(sources).enumerate() {
            let mut check = || -> Result<()> {
                if !source.is_png {
                    return Err("is not a PNG file, as the other frames are".into());
                }
                if !input.selections.is_empty() || command.batch || command.info > 0 {
                    return Err(
                        "--batch, --info and frame selections are for GIF files, and this is a PNG"
                            .into(),
                    );
                }
                let [width, height] =
                    input.options.geometry.size(open(source, command.limits)?.1)?;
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
        screen.loop_count = task.output.loop_count.unwrap_or((sources.len() > 1).then_some(0));
        Ok(Self { task, sources, screen, limits: command.limits })
    }
}

fn unreadable(error: ImageError) -> Failure {
    format!("damaged PNG: {error}").into()
}

fn open(source: &Source, limits: Limits) -> Result<(impl ImageDecoder + use<>, Rect)> {
    let decoder = PngDecoder::with_limits(BufReader::new(source.open()?), image::Limits::default())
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
        for (input, source) in self.task.inputs.iter().zip(self.sources) {
            let options = input.options;
            let (decoder, rect) = open(source, self.limits).in_file(&source.name)?;
            let image = DynamicImage::from_decoder(decoder)
                .map_err(unreadable)
                .in_file(&source.name)?
                .into_rgba8();
            let (_, rgba) = options.geometry.apply(rect, rect, image.as_chunks::<4>().0)?;
            let delay =
                options.delay.unwrap_or(if self.sources.len() > 1 { DEFAULT_DELAY } else { 0 });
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
