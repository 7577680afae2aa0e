//! Makes a GIF of whole pictures.

use std::io::{Read, Seek, Write};

use fast_image_resize::Resizer;

use super::{Edit, Film, Picture, Player};
use crate::frame::played;
use crate::{Error, Histogram, Limits, Rect, Writer};

impl Edit {
    /// Resizes, thins and recolours a GIF, with only a few pictures in memory. It writes nothing, and
    /// returns `None`, if that would change nothing. Frames are chosen by [`Player::select`].
    pub fn repaint<W: Write>(
        &self,
        player: &mut Player<impl Read + Seek>,
        output: W,
    ) -> Result<Option<W>, Error> {
        let (screen, limits) = (player.screen(), player.limits);
        let is_resized = self.size.is_some_and(|size| size != [screen.width, screen.height]);
        if is_resized || self.step > 1 || self.frame_rate.is_some() {
            return self.paint(player, limits, output).map(Some);
        }
        self.recolour(player, output)
    }

    /// Writes a film as whole frames with one palette, not yet optimised. It is played twice.
    pub fn paint<W: Write>(
        &self,
        film: &mut dyn Film,
        limits: Limits,
        output: W,
    ) -> Result<W, Error> {
        let mut screen = film.screen().clone();
        [screen.width, screen.height] = self.size.unwrap_or([screen.width, screen.height]);
        limits.check_size(screen.width.into(), screen.height.into())?;
        if screen.rect().is_empty() || film.screen().rect().is_empty() {
            return Err(Error::invalid("the screen has no pixels"));
        } else if self.frame_rate.is_some_and(|rate| rate.is_nan() || rate <= 0.0) {
            return Err(Error::invalid("the frame rate must be a number above 0"));
        }
        let (mut histogram, mut frames) = (Histogram::default(), 0);
        self.play(film, screen.rect(), &mut |picture| {
            frames += 1;
            histogram.add(&picture.rgba);
            limits.check_totals(frames, frames.saturating_mul(picture.rgba.len() as u64))
        })?;
        let mut remapper = self.remapper(&histogram)?;
        (screen.palette, screen.background) = (Some(remapper.palette().clone()), 0);
        let mut writer = Writer::new(output, &screen)?;
        self.play(film, screen.rect(), &mut |picture| {
            let bitmap = remapper.remap(&picture.rgba, screen.rect())?;
            writer.write(&picture.into_frame(bitmap, histogram.has_transparency())?)
        })?;
        writer.finish(film.trailing_extensions())
    }

    /// Plays the pictures that are kept, at their new size.
    fn play(
        &self,
        film: &mut dyn Film,
        new: Rect,
        show: &mut dyn FnMut(Picture) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (old, mut resizer) = (film.screen().rect(), Resizer::new());
        let mut finish = |mut picture: Picture| {
            if old != new {
                picture.rgba = self.filter.resize(&mut resizer, picture.rgba, old, new)?;
            }
            self.tint(&mut picture.rgba);
            show(picture)
        };
        let (mut held, mut held_slot, mut slots) = (None::<Picture>, 0, Slots::default());
        film.play(&mut |mut picture| {
            imgz_jobs::check_cancelled()?;
            if picture.rgba.len() != old.area() {
                return Err(Error::invalid("a picture needs one pixel for each of the screen's"));
            }
            let slot = slots.next(picture.delay, self.frame_rate) / self.step.max(1) as u64;
            if let Some(held) = held.as_mut().filter(|_| slot == held_slot)
                && let Ok(delay) = u16::try_from(played(held.delay) + played(picture.delay))
            {
                held.delay = delay;
                held.extensions.append(&mut picture.extensions);
                return Ok(());
            }
            held_slot = slot;
            held.replace(picture).map_or(Ok(()), &mut finish)
        })?;
        finish(held.ok_or_else(|| Error::invalid("there are no pictures"))?)
    }
}

/// Numbers the pictures that a frame rate leaves. Those that it drops take the number before.
#[derive(Default)]
struct Slots {
    /// In hundredths of a second.
    time: u64,
    last: Option<(u64, u64)>,
}

impl Slots {
    fn next(&mut self, delay: u16, frame_rate: Option<f64>) -> u64 {
        // Times are rounded to hundredths, so a picture may come that much early for its tick.
        let tick =
            frame_rate.map_or(self.time, |rate| ((self.time as f64 + 0.5) * rate / 100.0) as u64);
        let slot = self.last.map_or(0, |(last, slot)| slot + u64::from(tick > last));
        (self.time, self.last) = (self.time + u64::from(played(delay)), Some((tick, slot)));
        slot
    }
}
