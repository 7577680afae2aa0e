//! Puts frames in a new order. A frame is often only a patch on those before it, so one that has lost
//! its place is made anew from the picture that it showed there.

use std::io::{Read, Seek, Write};
use std::sync::Arc;

use super::{Film, Player};
use crate::colour::{ColourMap, pack, unpack};
use crate::{
    Bitmap, Canvas, Disposal, Dither, Error, Frame, Histogram, Rect, Remapper, Screen, Writer,
};

/// Whether new frames show their pictures exactly.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fidelity {
    /// They do.
    Exact,
    /// One needed more than the 256 colours that a frame can have, and got the nearest ones.
    FewerColours,
}

impl<R: Read + Seek> Player<R> {
    /// Writes a GIF that shows the pictures of these frames, in this order. Leaving numbers out
    /// deletes frames, and falling numbers reverse them.
    pub fn select<W: Write>(
        &mut self,
        frames: &[usize],
        output: W,
    ) -> Result<(W, Fidelity), Error> {
        if frames.is_empty() {
            return Err(Error::invalid("no frame is selected"));
        }
        let (mut painter, screen) = (Painter::new(self.screen()), self.screen().rect());
        let (mut writer, mut canvas) = (Writer::new(output, self.screen())?, Canvas::blank(screen));
        // The frame before, with the screen that it is drawn on and the picture that it makes.
        let mut held: Option<(Frame, Vec<u32>, Vec<u32>)> = None;
        for &number in frames {
            let mut frame = self.frame(number)?;
            let picture = self.canvas(number)?.pixels().to_vec();
            canvas.dispose();
            let mut base = canvas.pixels().to_vec();
            canvas.draw(&frame.bitmap()?, frame.disposal)?;
            if canvas.pixels() != picture {
                // Only a disposal can turn pixels transparent again.
                let needs_clearing =
                    base.iter().zip(&picture).any(|(&was, &is)| was != 0 && is == 0);
                if let Some((before, its_base, its_picture)) =
                    held.as_mut().filter(|_| needs_clearing)
                {
                    *before = painter.remake(before.clone(), its_base, its_picture, screen)?;
                    before.disposal = Disposal::Background;
                    base.fill(0);
                }
                let changed = screen.bounds(&base, &picture, screen, |was, is| was != is);
                frame = painter.remake(frame, &base, &picture, changed)?;
                canvas = Canvas::showing(screen, picture.clone());
            }
            if let Some((before, ..)) = held.replace((frame, base, picture)) {
                writer.write(&before)?;
            }
        }
        held.map_or(Ok(()), |(last, ..)| writer.write(&last))?;
        Ok((writer.finish(self.trailing_extensions())?, painter.fidelity))
    }

    /// Writes a GIF in which each frame is the whole picture that a viewer sees. The global palette
    /// serves the frames for which it is enough.
    pub fn unoptimise<W: Write>(&mut self, output: W) -> Result<(W, Fidelity), Error> {
        let (mut painter, screen) = (Painter::new(self.screen()), self.screen().rect());
        let mut has_holes = false;
        for number in 0..self.frames() {
            has_holes |= self.canvas(number)?.pixels().contains(&0);
        }
        let (mut writer, blank) = (Writer::new(output, self.screen())?, vec![0; screen.area()]);
        for number in 0..self.frames() {
            let frame = self.frame(number)?;
            let mut whole = painter.remake(frame, &blank, self.canvas(number)?.pixels(), screen)?;
            whole.disposal = if has_holes { Disposal::Background } else { Disposal::Unspecified };
            writer.write(&whole)?;
        }
        Ok((writer.finish(self.trailing_extensions())?, painter.fidelity))
    }
}

/// Makes frames from pictures.
struct Painter {
    screen: Rect,
    global: Option<Arc<[[u8; 3]]>>,
    fidelity: Fidelity,
}

impl Painter {
    fn new(screen: &Screen) -> Self {
        Self { screen: screen.rect(), global: screen.palette.clone(), fidelity: Fidelity::Exact }
    }

    /// Gives a frame the pixels within `rect` that turn `base` into `picture`.
    fn remake(
        &mut self,
        frame: Frame,
        base: &[u32],
        picture: &[u32],
        rect: Rect,
    ) -> Result<Frame, Error> {
        let change = |(&was, &is): (&u32, &u32)| if was == is { 0 } else { is };
        let (base, picture) = (rect.cut(base, self.screen), rect.cut(picture, self.screen));
        let (rect, pixels) = match rect.is_empty() {
            true => (Rect::sized(1, 1), vec![0]),
            false => (rect, base.iter().zip(&picture).map(change).collect()),
        };
        let bitmap = match self.exactly(&pixels, rect, frame.transparent()) {
            Some(bitmap) => bitmap,
            None => {
                self.fidelity = Fidelity::FewerColours;
                let rgba: Vec<[u8; 4]> = pixels.iter().map(|pixel| pixel.to_le_bytes()).collect();
                let mut histogram = Histogram::default();
                histogram.add(&rgba);
                let holes = histogram.has_transparency();
                let palette = histogram.palette(256 - usize::from(holes));
                Remapper::new(&palette, holes, Dither::None)?.remap(&rgba, rect)?
            }
        };
        let bitmap = Bitmap { interlaced: frame.is_interlaced(), ..bitmap };
        Frame { disposal: Disposal::Keep, ..frame }.with_bitmap(&bitmap)
    }

    /// The pixels in the global palette, or else in one of their own, if they have few enough colours.
    fn exactly(&self, pixels: &[u32], rect: Rect, old_key: Option<u8>) -> Option<Bitmap> {
        let mut used = ColourMap::default();
        let has_holes = pixels.contains(&0);
        for run in pixels.chunk_by(u32::eq).filter(|run| run[0] != 0) {
            (used.add(run[0]) < 256 - usize::from(has_holes)).then_some(())?;
        }
        let lay_out = |palette: Arc<[[u8; 3]]>| {
            let place = |&pixel: &u32| {
                palette.iter().position(|&rgb| pack(rgb) == pixel).map(|at| at as u8)
            };
            let places: Vec<u8> = used.colours().iter().map(place).collect::<Option<_>>()?;
            let mut keys = old_key.into_iter().chain(0..=255);
            let is_free = |key: &u8| usize::from(*key) < palette.len() && !places.contains(key);
            let transparent = if has_holes { Some(keys.find(is_free)?) } else { None };
            let index = |&pixel: &u32| {
                used.get(pixel).map_or(transparent.unwrap_or(0), |number| places[number])
            };
            let indices = pixels.iter().map(index).collect();
            Some(Bitmap { rect, palette, transparent, interlaced: false, indices })
        };
        let own =
            used.colours().iter().map(|&pixel| unpack(pixel)).chain(has_holes.then_some([0; 3]));
        self.global.clone().and_then(lay_out).or_else(|| lay_out(own.collect()))
    }
}
