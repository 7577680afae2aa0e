//! Inputs in true colour as one film.

use std::io;

use imgz_gif::{Error, Extension, Film, Limits, Picture, Rect, Screen};

use crate::command::{Command, Mode, OutputOptions};
use crate::failure::{InFile, Result};
use crate::files::Kind;
use crate::inputs::Opened;
use crate::stills::{self, Shot};
use crate::video;

/// How long a still shows in an animation, unless a flag says otherwise.
const DEFAULT_MILLISECONDS: f64 = 100.0;
/// Browsers play a shorter delay as a tenth of a second.
const LEAST_DELAY: f64 = 2.0;

pub struct Footage<'a> {
    inputs: &'a [Opened],
    output: &'a OutputOptions,
    screen: Screen,
    limits: Limits,
    is_still: bool,
}

impl<'a> Footage<'a> {
    pub fn new(inputs: &'a [Opened], output: &'a OutputOptions, command: &Command) -> Result<Self> {
        for Opened { input, source, .. } in inputs {
            let options = input.options;
            let is_for_gif = command.mode != Mode::Merge
                || command.info > 0
                || !(input.selections.is_empty()
                    && input.changes.is_empty()
                    && input.colour_changes.is_empty())
                || options.transparent.is_some()
                || options.position.is_some()
                || options.crop_transparency
                || output.screen.is_some();
            if source.kind == Kind::Gif {
                return Err("is a GIF, but other frames are not; make a GIF of those first")
                    .in_file(&source.name);
            } else if is_for_gif {
                return Err("is no GIF, and one of the options is only for GIF files; make a GIF of it first").in_file(&source.name);
            }
        }
        // The first input gives the size.
        let (first, limits) = (inputs.first().ok_or("there is no input")?, command.limits);
        let (mut rect, mut count, mut own_loop_count) = (Rect::default(), 0, None);
        if first.source.kind == Kind::Y4m {
            rect = video::screen(&first.source, limits).in_file(&first.source.name)?;
        } else {
            let played = stills::play(&first.source, limits, &mut |(image, _)| {
                (rect, count) = (if count == 0 { rect_of(&image) } else { rect }, count + 1);
                Ok(())
            });
            own_loop_count = played.in_file(&first.source.name)?;
        }
        let [width, height] =
            first.input.options.geometry.size(rect).in_file(&first.source.name)?;
        let (mut screen, is_still) = (Screen::new(width, height), inputs.len() == 1 && count == 1);
        screen.loop_count =
            output.loop_count.or(own_loop_count).unwrap_or((!is_still).then_some(0));
        Ok(Self { inputs, output, screen, limits, is_still })
    }

    fn play_input(&self, opened: &Opened, show: &mut dyn FnMut(Shot) -> Result<()>) -> Result<()> {
        match opened.source.kind {
            Kind::Y4m => video::play(&opened.source, self.output.frame_rate, self.limits, show),
            _ => stills::play(&opened.source, self.limits, show).map(drop),
        }
    }

    fn play_all(&self, show: &mut dyn FnMut(Picture) -> Result<()>) -> Result<()> {
        // Delays are whole hundredths, so each makes up for the rounding of those before.
        let (mut exact_time, mut time) = (0.0, 0.0);
        let untimed = self.output.frame_rate.map_or(DEFAULT_MILLISECONDS, |rate| 1000.0 / rate);
        for opened in self.inputs {
            let (options, mut additions) = (opened.input.options, opened.input.additions.clone());
            let played = self.play_input(opened, &mut |(image, milliseconds)| {
                let (rect, rgba) = options.geometry.apply(
                    rect_of(&image),
                    rect_of(&image),
                    image.as_chunks::<4>().0,
                )?;
                if rect != self.screen.rect() {
                    let Screen { width, height, .. } = self.screen;
                    return Err(format!(
                        "is {}x{}, but the frames before it are {width}x{height}",
                        rect.width, rect.height
                    )
                    .into());
                }
                exact_time += milliseconds.unwrap_or(untimed) / 10.0;
                let delay = (exact_time - time).round().max(LEAST_DELAY);
                time += delay;
                let mut picture = Picture::new(
                    rgba,
                    options.delay.unwrap_or(if self.is_still { 0 } else { delay as u16 }),
                );
                (picture.interlaced, picture.disposal) =
                    (options.interlace == Some(true), options.disposal);
                picture.extensions = std::mem::take(&mut additions);
                show(picture)
            });
            played.in_file(&opened.source.name)?;
        }
        Ok(())
    }
}

/// The limits have held the image to GIF's sizes.
fn rect_of(image: &image::RgbaImage) -> Rect {
    Rect { left: 0, top: 0, width: image.width() as u16, height: image.height() as u16 }
}

impl Film for Footage<'_> {
    fn screen(&self) -> &Screen {
        &self.screen
    }

    fn trailing_extensions(&self) -> &[Extension] {
        &self.output.additions
    }

    fn play(
        &mut self,
        show: &mut dyn FnMut(Picture) -> std::result::Result<(), Error>,
    ) -> std::result::Result<(), Error> {
        self.play_all(&mut |picture| Ok(show(picture)?))
            .map_err(|failure| io::Error::other(failure).into())
    }
}
