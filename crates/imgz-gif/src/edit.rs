//! Edits of what a viewer sees: choosing frames, resizing, thinning and recolouring, and making an
//! animation from true colour.

mod film;
mod paint;
mod palette;
mod player;
mod resize;
mod select;

use std::io::Cursor;

use crate::{Dither, Error, Options, Screen, optimise};
pub use film::{Film, Picture};
pub use palette::Colours;
pub use player::Player;
pub use resize::Filter;
pub use select::Fidelity;

/// What to make of an animation. The default changes nothing.
///
/// ```
/// use imgz_gif::{Edit, Options, Picture, Screen, from_rgba};
///
/// let grey = |level: u8| Picture::new(vec![[level, level, level, 255]; 64 * 48], 10);
/// let (screen, options) = (Screen::new(64, 48), Options::default());
/// let gif = from_rgba(&screen, &[grey(0), grey(90), grey(180)], &Edit::default(), &options)?;
///
/// let backwards = Edit::default().with_frames([2, 1, 0]).with_size(32, 24).apply(&gif, &options)?;
/// assert_eq!(backwards[6..10], [32, 0, 24, 0]);
/// # Ok::<(), imgz_gif::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Edit {
    frames: Option<Vec<usize>>,
    size: Option<[u16; 2]>,
    filter: Filter,
    step: usize,
    frame_rate: Option<f64>,
    most_colours: Option<usize>,
    colours: Colours,
    grey: bool,
    dither: Dither,
}

impl Edit {
    /// Has [`apply`](Self::apply) take these frames, in this order. Each shows as it did in its place.
    pub fn with_frames(self, frames: impl IntoIterator<Item = usize>) -> Self {
        Self { frames: Some(frames.into_iter().collect()), ..self }
    }

    /// Resizes the pictures. The colours that this mixes get places in the palette.
    pub fn with_size(self, width: u16, height: u16) -> Self {
        Self { size: Some([width, height]), ..self }
    }

    /// Sets how to resize.
    pub fn with_filter(self, filter: Filter) -> Self {
        Self { filter, ..self }
    }

    /// Keeps one picture in so many, which shows for the time of all.
    pub fn with_step(self, step: usize) -> Self {
        Self { step, ..self }
    }

    /// Keeps at most so many pictures a second. The animation takes as long as before.
    pub fn with_frame_rate(self, frame_rate: f64) -> Self {
        Self { frame_rate: Some(frame_rate), ..self }
    }

    /// Uses at most so many colours, from 1 to 256.
    pub fn with_most_colours(self, most: usize) -> Self {
        Self { most_colours: Some(most), ..self }
    }

    /// Sets where the colours come from.
    pub fn with_colours(self, colours: Colours) -> Self {
        Self { colours, ..self }
    }

    /// Turns the pictures grey.
    pub fn with_grey(self, grey: bool) -> Self {
        Self { grey, ..self }
    }

    /// Sets how to make up for colours that the palette lacks.
    pub fn with_dither(self, dither: Dither) -> Self {
        Self { dither, ..self }
    }

    /// Edits a GIF, and optimises the result. Bytes after its trailer survive only an edit that changes nothing.
    pub fn apply(&self, gif: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
        let mut player = Player::new(Cursor::new(gif.to_vec()), options.limits)?;
        if let Some(frames) = &self.frames {
            let (selected, _) = player.select(frames, Vec::new())?;
            player = Player::new(Cursor::new(selected), options.limits)?;
        }
        let edited = self.repaint(&mut player, Vec::new())?;
        optimise(&edited.unwrap_or_else(|| player.into_inner().into_inner()), options)
    }
}

/// Makes an optimised GIF of pictures in true colour, which all have the screen's size.
pub fn from_rgba(
    screen: &Screen,
    pictures: &[Picture],
    edit: &Edit,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let mut film = film::InMemory { screen, pictures };
    optimise(&edit.paint(&mut film, options.limits, Vec::new())?, options)
}
