//! Work on whole pictures rather than on frames: resizing, thinning, unoptimising, and making a GIF
//! from true colour.

use image::imageops::{self, FilterType};
use image::{ImageBuffer, Rgba};
use imgz_gif::{
    Bitmap, Canvas, Disposal, Dither, Extension, Frame, Histogram, Limits, Rect, Remapper, Screen,
    Writer,
};

use crate::colours::Scheme;
use crate::failure::Result;
use crate::files::{Gif, read_from_start, spool};
use crate::index::Index;

/// All that is on the screen at one time.
pub struct Picture {
    pub rgba: Vec<[u8; 4]>,
    pub delay: u16,
    pub interlaced: bool,
    /// The disposal, if the user chose one.
    pub disposal: Option<Disposal>,
    pub extensions: Vec<Extension>,
}

/// Pictures of one size that can be played more than once.
pub trait Film {
    fn screen(&self) -> &Screen;
    fn trailing(&self) -> &[Extension];
    fn play(&mut self, show: &mut dyn FnMut(Picture) -> Result<()>) -> Result<()>;
}

pub struct GifFilm<'a> {
    gif: &'a mut Gif,
    index: Index,
    limits: Limits,
}

impl<'a> GifFilm<'a> {
    pub fn new(gif: &'a mut Gif, limits: Limits) -> Result<Self> {
        let index = Index::new(gif, limits, false)?;
        if index.screen.rect().area() == 0 {
            return Err("the GIF's screen has no pixels".into());
        }
        Ok(Self { index, gif, limits })
    }
}

impl Film for GifFilm<'_> {
    fn screen(&self) -> &Screen {
        &self.index.screen
    }

    fn trailing(&self) -> &[Extension] {
        &self.index.trailing
    }

    fn play(&mut self, show: &mut dyn FnMut(Picture) -> Result<()>) -> Result<()> {
        let mut canvas =
            Canvas::new(self.index.screen.width, self.index.screen.height, self.limits)?;
        let mut reader = read_from_start(self.gif, self.limits)?;
        while let Some(frame) = reader.next_frame()? {
            canvas.draw(&frame.bitmap()?, frame.disposal)?;
            let (delay, interlaced) = (frame.delay, frame.is_interlaced());
            show(Picture {
                rgba: canvas.rgba(),
                delay,
                interlaced,
                disposal: None,
                extensions: frame.extensions,
            })?;
        }
        Ok(())
    }
}

/// What to make of a film.
pub struct Format {
    pub size: [u16; 2],
    pub filter: FilterType,
    /// One picture in so many is kept, and shows for the time of all.
    pub step: usize,
}

/// Makes a GIF of whole frames with one palette, which is drawn from the film's own colours.
pub fn repaint(film: &mut dyn Film, format: &Format, scheme: &Scheme) -> Result<Gif> {
    let mut histogram = Histogram::default();
    film.play(&mut |mut picture| {
        scheme.tint(&mut picture.rgba);
        histogram.add(&picture.rgba);
        Ok(())
    })?;
    let mut remapper = scheme.remapper(&histogram)?;
    let (old, mut screen) = (film.screen().rect(), film.screen().clone());
    [screen.width, screen.height] = format.size;
    (screen.palette, screen.background) = (Some(remapper.palette().clone()), 0);
    let mut writer = Writer::new(spool(), &screen)?;
    let (mut held, mut covers): (Option<Frame>, _) = (None, 0);
    film.play(&mut |mut picture| {
        // Browsers play a delay of 0 or 1 as 10.
        let played = |delay: u16| if delay < 2 { 10 } else { delay };
        if let Some(held) = held.as_mut().filter(|_| covers < format.step)
            && let Some(delay) = played(held.delay).checked_add(played(picture.delay))
        {
            (held.delay, covers) = (delay, covers + 1);
            held.extensions.append(&mut picture.extensions);
            return Ok(());
        }
        let mut rgba = resized(
            std::mem::take(&mut picture.rgba),
            old,
            screen.rect(),
            format.filter,
            histogram.has_transparency(),
        )?;
        scheme.tint(&mut rgba);
        let frame = whole_frame(
            remapper.remap(&rgba, screen.rect())?,
            picture,
            histogram.has_transparency(),
        )?;
        covers = 1;
        Ok(held.replace(frame).map_or(Ok(()), |frame| writer.write(&frame))?)
    })?;
    held.map_or(Ok(()), |frame| writer.write(&frame))?;
    Ok(Box::new(writer.finish(film.trailing())?))
}

/// Makes each frame a whole picture, exactly. That cannot be done if one has over 256 colours.
pub fn unoptimize(gif: &mut Gif, limits: Limits) -> Result<Option<Gif>> {
    let mut film = GifFilm::new(gif, limits)?;
    let exact = |histogram: &Histogram| {
        let holes = histogram.has_transparency();
        histogram
            .fits(256 - usize::from(holes))
            .then(|| Remapper::new(&histogram.palette(256), holes, Dither::None))
            .transpose()
    };
    let mut all = Histogram::default();
    film.play(&mut |picture| {
        all.add(&picture.rgba);
        Ok(())
    })?;
    let (mut shared, mut screen, mut possible) = (exact(&all)?, film.screen().clone(), true);
    (screen.palette, screen.background) =
        (shared.as_ref().map(|remapper| remapper.palette().clone()), 0);
    let mut writer = Writer::new(spool(), &screen)?;
    film.play(&mut |picture| {
        let mut own = None;
        if shared.is_none() && possible {
            let mut histogram = Histogram::default();
            histogram.add(&picture.rgba);
            own = exact(&histogram)?;
        }
        match shared.as_mut().or(own.as_mut()) {
            Some(remapper) => writer.write(&whole_frame(
                remapper.remap(&picture.rgba, screen.rect())?,
                picture,
                all.has_transparency(),
            )?)?,
            None => possible = false,
        }
        Ok(())
    })?;
    let whole: Gif = Box::new(writer.finish(film.trailing())?);
    Ok(possible.then_some(whole))
}

/// If any picture of the film has transparency, each frame must clear up after itself.
fn whole_frame(bitmap: Bitmap, picture: Picture, clears: bool) -> Result<Frame> {
    let mut frame = Frame::new(&Bitmap { interlaced: picture.interlaced, ..bitmap })?;
    frame.disposal = picture.disposal.unwrap_or(if clears {
        Disposal::Background
    } else {
        Disposal::Unspecified
    });
    (frame.delay, frame.extensions) = (picture.delay, picture.extensions);
    Ok(frame)
}

fn resized(
    mut rgba: Vec<[u8; 4]>,
    old: Rect,
    new: Rect,
    filter: FilterType,
    holes: bool,
) -> Result<Vec<[u8; 4]>> {
    if old == new {
        return Ok(rgba);
    }
    // Colours are weighted by alpha, so that what lies under transparency does not bleed out.
    rgba.iter_mut().for_each(|pixel| {
        *pixel = if pixel[3] < 128 { [0; 4] } else { [pixel[0], pixel[1], pixel[2], 255] }
    });
    let image = ImageBuffer::<Rgba<u8>, _>::from_raw(
        old.width.into(),
        old.height.into(),
        rgba.into_flattened(),
    );
    let scaled = imageops::resize(
        &image.ok_or("a picture has the wrong size")?,
        new.width.into(),
        new.height.into(),
        filter,
    );
    let unweighted = |&Rgba([r, g, b, alpha]): &Rgba<u8>| {
        let [r, g, b] = [r, g, b]
            .map(|value| (u32::from(value) * 255 / u32::from(alpha.max(1))).min(255) as u8);
        [r, g, b, if holes { alpha } else { 255 }]
    };
    Ok(scaled.pixels().map(unweighted).collect())
}
