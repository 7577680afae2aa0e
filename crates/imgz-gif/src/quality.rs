use std::io::Read;

use crate::colour::distance;
use crate::frame::played;
use crate::{Canvas, Error, Limits, Reader, Rect};

/// The peak signal-to-noise ratio of `candidate` against `original`, in decibels. It is infinite if
/// they show the same.
///
/// The error is over red, green and blue, at pixels that are opaque in either. Pictures are aligned
/// by time and weighted by how long they show, so merged frames compare correctly.
pub fn psnr(original: impl Read, candidate: impl Read, limits: Limits) -> Result<f64, Error> {
    let (mut a, mut b) = (Viewer::new(original, limits)?, Viewer::new(candidate, limits)?);
    let screen = a.reader.screen().rect();
    if screen != b.reader.screen().rect() {
        return Err(Error::invalid("the two GIFs have different sizes"));
    }
    // The squared error and the visible pixels of each row.
    let mut rows = vec![(0u64, 0u64); screen.height.into()];
    let (mut now, mut error, mut time) = (0, 0.0, 0.0);
    loop {
        let changed = a.advance(now)?.union(b.advance(now)?);
        let Some(until) = [a.until, b.until].into_iter().filter(|&until| until > now).min() else {
            break;
        };
        for (y, span) in
            changed.rows().zip(Rect { left: 0, width: screen.width, ..changed }.spans(screen))
        {
            let (a, b) = (&a.canvas.pixels()[span.clone()], &b.canvas.pixels()[span]);
            let pairs = || a.iter().zip(b);
            let sum =
                if a == b { 0 } else { pairs().map(|(&a, &b)| u64::from(distance(a, b))).sum() };
            rows[y] = (sum, pairs().map(|(&a, &b)| u32::from(a | b != 0)).sum::<u32>().into());
        }
        let (sum, visible) =
            rows.iter().fold((0, 0), |total, row| (total.0 + row.0, total.1 + row.1));
        if visible > 0 {
            error += (until - now) as f64 * sum as f64 / (3 * visible) as f64;
            time += (until - now) as f64;
        }
        now = until;
    }
    Ok(if error > 0.0 { 10.0 * (255.0 * 255.0 * time / error).log10() } else { f64::INFINITY })
}

struct Viewer<R> {
    reader: Reader<R>,
    canvas: Canvas,
    /// When the picture on the canvas ends.
    until: u64,
}

impl<R: Read> Viewer<R> {
    fn new(input: R, limits: Limits) -> Result<Self, Error> {
        let reader = Reader::new(input, limits)?;
        Ok(Self { canvas: Canvas::blank(reader.screen().rect()), reader, until: 0 })
    }

    fn advance(&mut self, now: u64) -> Result<Rect, Error> {
        if self.until <= now
            && let Some(frame) = self.reader.next_frame()?
        {
            self.until = now + u64::from(played(frame.delay));
            return self.canvas.draw(&frame.bitmap()?, frame.disposal);
        }
        Ok(Rect::default())
    }
}
