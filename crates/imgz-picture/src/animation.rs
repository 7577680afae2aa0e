//! Composes the frames of a GIF or an APNG, as browsers do.

use std::io::{Read, Seek};

use imgz_engine::Result;
use imgz_jobs::check_cancelled;
use imgz_meaning::{Cel, Disposal, number_at, put_number};
use imgz_raster::{Region, Shape, View, ViewMut};

use crate::pages::overlap;
use crate::{Pictures, Shown, unreadable};

/// The screen after some frames. A file has at most one animation.
pub(crate) struct Canvas {
    drawn: usize,
    pixels: Vec<u8>,
    /// The rectangle that is to be disposed of before the next frame, and what it then holds.
    disposal: Option<(Region, Vec<u8>)>,
}

/// Draws one row of RGBA over another.
fn blend(below: &mut [u8], above: &[u8], shape: Shape) {
    let (sample_type, pixel_len) = (shape.sample_type(), 4 * shape.sample_type().size());
    let full = f64::from(u16::MAX >> (16 - 2 * pixel_len));
    for (below, above) in below.chunks_mut(pixel_len).zip(above.chunks(pixel_len)) {
        match number_at(above, 3, sample_type) / full {
            0.0 => {}
            1.0 => below.copy_from_slice(above),
            cover => {
                let rest = number_at(below, 3, sample_type) / full * (1.0 - cover);
                for channel in 0..3 {
                    let sum = number_at(above, channel, sample_type) * cover
                        + number_at(below, channel, sample_type) * rest;
                    put_number(below, channel, sample_type, sum / (cover + rest) + 0.5);
                }
                put_number(below, 3, sample_type, (cover + rest) * full + 0.5);
            }
        }
    }
}

impl<R: Read + Seek> Pictures<R> {
    pub(crate) fn read_animation(
        &mut self,
        cels: &[Cel],
        screen: Shape,
        region: Region,
        mut out: ViewMut<'_>,
    ) -> Result<()> {
        let mut canvas =
            match self.canvas.take().filter(|canvas| canvas.drawn <= region.frames().start + 1) {
                Some(canvas) => canvas,
                None => Canvas { drawn: 0, pixels: self.buffer(screen)?, disposal: None },
            };
        for (index, frame) in region.frames().enumerate() {
            for cel in &cels[canvas.drawn..=frame] {
                self.settings.scope(0, |_| check_cancelled())?;
                self.draw(&mut canvas, cel, screen)?;
            }
            let shown = View::packed(&canvas.pixels, screen)?.crop(region.with_frames(0..1))?;
            out.crop(Region::all(shown.shape()).with_frames(index..index + 1))?.copy_from(shown)?;
        }
        self.canvas = Some(canvas);
        Ok(())
    }

    fn draw(&mut self, canvas: &mut Canvas, cel: &Cel, screen: Shape) -> Result<()> {
        canvas.drawn += 1;
        if let Some((region, pixels)) = canvas.disposal.take() {
            let source = View::packed(&pixels, region.shape_in(screen)?)?;
            ViewMut::packed(&mut canvas.pixels, screen)?.crop(region)?.copy_from(source)?;
        }
        let Some(picture) = &cel.picture else { return Ok(()) };
        let [x, y] = cel.place.map(|at| at.min(usize::MAX / 2));
        let place = Region::new(x, y, picture.raster.width(), picture.raster.height());
        let Some(region) = overlap(place, Region::all(screen)) else { return Ok(()) };
        let shape = region.shape_in(screen)?;
        if cel.disposal != Disposal::Keep {
            let mut after = self.buffer(shape)?;
            if cel.disposal == Disposal::Previous {
                ViewMut::packed(&mut after, shape)?
                    .copy_from(View::packed(&canvas.pixels, screen)?.crop(region)?)?;
            }
            canvas.disposal = Some((region, after));
        }
        let shown = Shown::of(picture).map_err(|why| unreadable("a frame", why))?.as_rgba();
        let pixels = shown.convert(self.values(picture, Region::all(shape))?.0)?;
        let left = region.x() * (screen.row_len() / screen.width());
        for (below, above) in canvas
            .pixels
            .chunks_mut(screen.row_len())
            .skip(region.y())
            .zip(pixels.chunks(shape.row_len()))
        {
            let below = &mut below[left..][..above.len()];
            if cel.blends { blend(below, above, shape) } else { below.copy_from_slice(above) }
        }
        Ok(())
    }
}
