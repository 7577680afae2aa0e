use crate::{Bitmap, Disposal, Error, Limits, Rect};

/// What a browser shows as it draws frame after frame. It starts transparent.
#[derive(Debug, Clone)]
pub struct Canvas {
    screen: Rect,
    pixels: Vec<u32>,
    /// The rectangle that the last frame's disposal will change, and what it will put there.
    /// No pixels mean transparency.
    undo: (Rect, Vec<u32>),
}

impl Canvas {
    /// A transparent canvas, if `limits` admit its size.
    pub fn new(width: u16, height: u16, limits: Limits) -> Result<Self, Error> {
        limits.check_size(width.into(), height.into())?;
        Ok(Self::blank(Rect::sized(width, height)))
    }

    pub(crate) fn blank(screen: Rect) -> Self {
        Self::showing(screen, vec![0; screen.area()])
    }

    pub(crate) fn showing(screen: Rect, pixels: Vec<u32>) -> Self {
        Self { screen, pixels, undo: Default::default() }
    }

    /// Disposes of the last frame and draws this one, clipped to the screen. Returns a rectangle
    /// outside which nothing changed.
    pub fn draw(&mut self, bitmap: &Bitmap, disposal: Disposal) -> Result<Rect, Error> {
        bitmap.check()?;
        let disposed = self.dispose();
        let rect = bitmap.rect.intersection(self.screen);
        match disposal {
            Disposal::Background => self.undo = (rect, Vec::new()),
            Disposal::Previous | Disposal::Reserved(4) => {
                self.undo = (rect, rect.cut(&self.pixels, self.screen))
            }
            _ => {}
        }
        let colours = bitmap.colours();
        for (to, from) in rect.spans(self.screen).zip(rect.spans(bitmap.rect)) {
            let paint = |pixels: &mut [u32], indices: &[u8]| {
                for (pixel, &index) in pixels.iter_mut().zip(indices) {
                    let colour = colours[usize::from(index)];
                    *pixel = std::hint::select_unpredictable(colour == 0, *pixel, colour);
                }
            };
            // Optimised frames are mostly transparent, so whole stretches are skipped at once.
            let clear = bitmap.transparent.map(|index| [index; 32]);
            for (pixels, indices) in
                self.pixels[to].chunks_mut(32).zip(bitmap.indices[from].chunks(32))
            {
                if clear.is_none() || indices.first_chunk() != clear.as_ref() {
                    paint(pixels, indices);
                }
            }
        }
        Ok(rect.union(disposed))
    }

    /// The picture as red, green, blue and alpha. Transparent pixels are all zero.
    pub fn rgba(&self) -> Vec<[u8; 4]> {
        self.pixels.iter().map(|pixel| pixel.to_le_bytes()).collect()
    }

    /// Carries out the last frame's disposal now, and returns the rectangle that it touched.
    pub(crate) fn dispose(&mut self) -> Rect {
        let (rect, saved) = std::mem::take(&mut self.undo);
        if saved.is_empty() {
            rect.spans(self.screen).for_each(|span| self.pixels[span].fill(0));
        } else {
            rect.paste(&saved, &mut self.pixels, self.screen);
        }
        rect
    }

    pub(crate) fn pixels(&self) -> &[u32] {
        &self.pixels
    }
}
