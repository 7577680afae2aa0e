//! A sliding window over the pictures that the input shows.

use std::collections::VecDeque;
use std::io::Read;

use crate::frame::Image;
use crate::{Canvas, Disposal, Error, Extension, Frame, Reader, Rect};

/// All of a frame but its pixels.
#[derive(Debug, Clone)]
pub(super) struct Timing {
    pub delay: u16,
    pub disposal: Disposal,
    pub waits: bool,
    pub interlaced: bool,
    pub extensions: Vec<Extension>,
}

impl Timing {
    pub fn split(frame: Frame) -> (Self, Image) {
        let Frame { delay, disposal, waits, extensions, image } = frame;
        (Self { delay, disposal, waits, interlaced: image.interlaced, extensions }, image)
    }

    /// The one delay that plays as `earlier` and then this. Browsers stretch delays of 0 and 1, so
    /// those have no sum.
    pub fn added_to(&self, earlier: u16) -> Option<u16> {
        earlier
            .checked_add(self.delay)
            .filter(|_| earlier.min(self.delay) >= 2 && self.extensions.is_empty())
    }
}

pub(super) struct Picture {
    pub pixels: Vec<u32>,
    /// The bounds of the change from the picture before.
    pub changed: Rect,
    /// The input's frame.
    pub source: Image,
    /// Whether that frame was drawn straight over the picture before.
    pub overlays: bool,
    pub timing: Timing,
}

pub(super) struct Pictures<'a> {
    reader: Reader<&'a mut dyn Read>,
    canvas: Canvas,
    screen: Rect,
    merges: bool,
    depth: usize,
    /// Whether the last frame read stays on screen.
    kept: bool,
    /// The current picture, and then those ahead of it.
    pub window: VecDeque<Picture>,
    /// The buffer of the picture that last left the window, so that only changes need copying.
    spare: Option<Vec<u32>>,
}

impl<'a> Pictures<'a> {
    /// Keeps `depth` pictures, two or more. With `merges`, equal pictures in a row become one.
    pub fn new(reader: Reader<&'a mut dyn Read>, depth: usize, merges: bool) -> Self {
        let screen = reader.screen().rect();
        Self {
            reader,
            canvas: Canvas::blank(screen),
            screen,
            merges,
            depth,
            kept: true,
            window: VecDeque::new(),
            spare: None,
        }
    }

    /// Drops the current picture, if any, and fills the window.
    pub fn advance(&mut self) -> Result<(), Error> {
        self.spare = self.window.pop_front().map(|picture| picture.pixels);
        while self.window.len() < self.depth
            && let Some(frame) = self.reader.next_frame()?
        {
            let touched = self.canvas.draw(&frame.bitmap()?, frame.disposal)?;
            let (timing, source) = Timing::split(frame);
            let overlays = std::mem::replace(&mut self.kept, timing.disposal.keeps());
            let mut changed = touched;
            if let Some(last) = self.window.back_mut() {
                changed =
                    touched.bounds(&last.pixels, self.canvas.pixels(), self.screen, |a, b| a != b);
                if self.merges
                    && changed.is_empty()
                    && let Some(delay) = timing.added_to(last.timing.delay)
                {
                    last.timing.delay = delay;
                    continue;
                }
            }
            let pixels = match self.spare.take() {
                Some(mut pixels) => {
                    let stale = self
                        .window
                        .iter()
                        .fold(changed, |stale, picture| stale.union(picture.changed));
                    stale.copy(self.canvas.pixels(), &mut pixels, self.screen);
                    pixels
                }
                None => self.canvas.pixels().to_vec(),
            };
            self.window.push_back(Picture { pixels, changed, source, overlays, timing });
        }
        Ok(())
    }
}
