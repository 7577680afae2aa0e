//! Animations as whole pictures.

use crate::{Bitmap, Disposal, Error, Extension, Frame, Screen};

/// All that is on the screen at one time.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Picture {
    /// Red, green, blue and alpha, row by row. A pixel that is less than half opaque is transparent.
    pub rgba: Vec<[u8; 4]>,
    /// How long it shows, in hundredths of a second.
    pub delay: u16,
    /// Whether its frame is to be interlaced.
    pub interlaced: bool,
    /// Its frame's disposal, in place of the one that shows the next picture rightly.
    pub disposal: Option<Disposal>,
    /// The extensions that stand before its frame.
    pub extensions: Vec<Extension>,
}

impl Picture {
    /// A picture that shows for `delay` hundredths of a second.
    pub fn new(rgba: Vec<[u8; 4]>, delay: u16) -> Self {
        Self { rgba, delay, interlaced: false, disposal: None, extensions: Vec::new() }
    }

    /// The frame that shows this picture as `bitmap`. If any picture of the film has transparency,
    /// each frame `clears` up after itself.
    pub(super) fn into_frame(self, bitmap: Bitmap, clears: bool) -> Result<Frame, Error> {
        let mut frame = Frame::new(&Bitmap { interlaced: self.interlaced, ..bitmap })?;
        let needed = if clears { Disposal::Background } else { Disposal::Unspecified };
        frame.disposal = self.disposal.unwrap_or(needed);
        (frame.delay, frame.extensions) = (self.delay, self.extensions);
        Ok(frame)
    }
}

/// Pictures of one size that can be played more than once, so that none need be held.
pub trait Film {
    /// The size and the looping.
    fn screen(&self) -> &Screen;

    /// The extensions that follow the last picture.
    fn trailing_extensions(&self) -> &[Extension] {
        &[]
    }

    /// Gives every picture to `show`, from the first.
    fn play(&mut self, show: &mut dyn FnMut(Picture) -> Result<(), Error>) -> Result<(), Error>;
}

pub(super) struct InMemory<'a> {
    pub screen: &'a Screen,
    pub pictures: &'a [Picture],
}

impl Film for InMemory<'_> {
    fn screen(&self) -> &Screen {
        self.screen
    }

    fn play(&mut self, show: &mut dyn FnMut(Picture) -> Result<(), Error>) -> Result<(), Error> {
        self.pictures.iter().cloned().try_for_each(show)
    }
}
