//! Chooses each frame's rectangle and disposal. The plan looks only at the input, never at what a
//! lossy coder made of it, so planning and coding can run side by side.

use std::io::Read;

use super::foresight::{Foresight, Outlook};
use super::leeway::whole_blocks;
use super::pictures::{Pictures, Timing};
use super::survey::{Freedom, Survey};
use crate::frame::Image;
use crate::{Disposal, Error, Options, Reader, Rect};

/// The pictures that a lossy pass holds, and the pixels that they may add up to.
const MOST_PICTURES: usize = 16;
const WINDOW_PIXELS: usize = 1 << 24;

/// From this size up, a picture is worth less speed or thrift to keep its copies few.
pub(super) const HUGE_PIXELS: usize = 1 << 22;

/// One frame to code.
pub(super) struct Job {
    pub rect: Rect,
    /// Whether the frame must fill `rect`, because its disposal has to clear all of it.
    pub fixed: bool,
    /// Whether the frame is coded without regard to the screen.
    pub alone: bool,
    /// Whether the frame should name a transparent index even if it uses none. Some viewers decide
    /// from that whether an uncovered screen is clear or has the background colour.
    pub wants_key: bool,
    /// The pixels to show, and those that a lossless animation shows there beforehand.
    /// A lossy job has its `outlook` instead.
    pub target: Vec<u32>,
    pub under: Vec<u32>,
    pub outlook: Option<Outlook>,
    pub timing: Timing,
    /// The input's frame, if it would do in this one's place.
    pub original: Option<Image>,
}

/// Hands each job to `emit` until that returns false. `foresight` is for lossy passes.
pub(super) fn plan(
    input: &mut dyn Read,
    survey: &Survey,
    options: &Options,
    foresight: Option<Foresight>,
    emit: &mut dyn FnMut(Job) -> bool,
) -> Result<(), Error> {
    let mut reader = Reader::new(input, options.limits)?;
    let screen = survey.screen.rect();
    if reader.screen().rect() != screen {
        return Err(Error::damaged("the file changed while it was being read"));
    }
    if survey.freedom == Freedom::None {
        while let Some(frame) = reader.next_frame()? {
            let bitmap = frame.bitmap()?;
            let (rect, colours, wants_key) =
                (bitmap.rect, bitmap.colours(), bitmap.transparent.is_some());
            let target: Vec<u32> =
                bitmap.indices.iter().map(|&index| colours[usize::from(index)]).collect();
            let (target, under, outlook) = match foresight {
                Some(foresight) => (Vec::new(), Vec::new(), Some(foresight.present(target, rect))),
                None => (target, vec![0; rect.area()], None),
            };
            let (timing, image) = Timing::split(frame);
            if !emit(Job {
                rect,
                fixed: true,
                alone: true,
                wants_key,
                target,
                under,
                outlook,
                timing,
                original: Some(image),
            }) {
                break;
            }
        }
        return Ok(());
    }
    let free = survey.freedom == Freedom::Disposals;
    let far = foresight.is_some() && !options.conserve_memory;
    let depth = if far { (WINDOW_PIXELS / screen.area()).clamp(2, MOST_PICTURES) } else { 2 };
    let mut pictures = Pictures::new(reader, depth, free && !options.keep_empty);
    pictures.advance()?;
    let restart =
        pictures.window.front().filter(|_| free && survey.clears_at_end && survey.frames > 1);
    let restart = restart.map(|first| first.pixels.clone());
    // The screen before the frame, and the rectangle in which it may differ from the last picture.
    let (mut base, mut disposed) = (vec![0; screen.area()], Rect::default());
    let mut first = true;
    while let Some(picture) = pictures.window.front() {
        let changed =
            picture.changed.union(disposed).bounds(&base, &picture.pixels, screen, |a, b| a != b);
        let source = picture.source.rect.intersection(screen);
        let scene = Scene { screen, base: &base, shown: &picture.pixels, changed };
        let (disposal, rect) = match (pictures.window.get(1), &restart) {
            _ if !free => match picture.timing.disposal {
                Disposal::Background if !source.is_empty() => (Disposal::Background, source),
                Disposal::Previous => (Disposal::Previous, changed),
                _ => (Disposal::Keep, changed),
            },
            (Some(next), _) => scene.cheapest_disposal(&next.pixels, next.changed, !first),
            (None, Some(restart)) => scene.plain_disposal(restart, screen),
            (None, None) => (Disposal::Keep, changed),
        };
        let rect = if rect.is_empty() { Rect::sized(1, 1) } else { rect };
        let fixed = disposal == Disposal::Background;
        // A lossy frame may have to mend all of a block, and trims its rectangle again.
        let rect = if foresight.is_some() && !fixed { whole_blocks(rect, screen) } else { rect };
        let exactly = |pixels: &[u32]| {
            if foresight.is_none() { rect.cut(pixels, screen) } else { Vec::new() }
        };
        let (target, under) = (exactly(&picture.pixels), exactly(&base));
        let outlook = foresight
            .map(|foresight| foresight.outlook(&pictures.window, screen, rect, disposal.keeps()));
        // A still needs no control block, and one that says nothing is left out.
        let said = if disposal == Disposal::Keep && survey.frames == 1 {
            Disposal::Unspecified
        } else {
            disposal
        };
        let timing = Timing { disposal: said, ..picture.timing.clone() };
        let same_base = !free
            || picture.overlays && disposed.is_empty()
            || source == screen && picture.source.transparent.is_none();
        let fits = same_base
            && !source.is_empty()
            && source == picture.source.rect
            && (!fixed || source == rect);
        let original = fits.then(|| picture.source.clone());
        let wants_key = fixed || first && rect != screen;
        match disposal {
            Disposal::Background => rect.spans(screen).for_each(|span| base[span].fill(0)),
            Disposal::Previous => {}
            _ => rect.copy(&picture.pixels, &mut base, screen),
        }
        disposed = if disposal.keeps() { Rect::default() } else { rect };
        if !emit(Job {
            rect,
            fixed,
            alone: false,
            wants_key,
            target,
            under,
            outlook,
            timing,
            original,
        }) {
            break;
        }
        pictures.advance()?;
        first = false;
    }
    Ok(())
}

/// A frame about to be drawn.
struct Scene<'a> {
    screen: Rect,
    base: &'a [u32],
    shown: &'a [u32],
    changed: Rect,
}

impl Scene<'_> {
    /// Keeps the frame, unless `next` has pixels that turn transparent, which only clearing can do.
    fn plain_disposal(&self, next: &[u32], differs: Rect) -> (Disposal, Rect) {
        let vanishing = differs.bounds(self.shown, next, self.screen, vanishes);
        (
            if vanishing.is_empty() { Disposal::Keep } else { Disposal::Background },
            self.changed.union(vanishing),
        )
    }

    fn cheapest_disposal(
        &self,
        next: &[u32],
        differs: Rect,
        may_restore: bool,
    ) -> (Disposal, Rect) {
        let (disposal, rect) = self.plain_disposal(next, differs);
        let region = rect.union(differs);
        if !may_restore || !region.bounds(self.base, next, self.screen, vanishes).is_empty() {
            return (disposal, rect);
        }
        let mut left = region.cut(self.shown, self.screen);
        if disposal == Disposal::Background {
            rect.spans(region).for_each(|span| left[span].fill(0));
        }
        let next = region.cut(next, self.screen);
        let plain = runs(&left, &next, region);
        // The count is rough, and restoring costs viewers memory, so it must win clearly.
        if runs(&region.cut(self.base, self.screen), &next, region) < plain - plain / 8 {
            (Disposal::Previous, self.changed)
        } else {
            (disposal, rect)
        }
    }
}

fn vanishes(before: u32, after: u32) -> bool {
    before != 0 && after == 0
}

/// Stands in for the cost of a frame: the fewest runs of one index that turn `before` into `after`.
fn runs(before: &[u32], after: &[u32], region: Rect) -> usize {
    let changed = region.bounds(before, after, region, |a, b| a != b);
    let (mut runs, mut colour, mut solid, mut clear) =
        (usize::from(changed.height) / 4, 0, false, false);
    for span in changed.spans(region) {
        for (before, after) in before[span.clone()].chunks(16).zip(after[span].chunks(16)) {
            if clear && !solid && before == after {
                continue;
            }
            for (&before, &after) in before.iter().zip(after) {
                let (still_solid, still_clear) =
                    (solid & (after == colour), clear & (after == before));
                let ends = !(still_solid | still_clear);
                runs += usize::from(ends);
                (colour, solid, clear) =
                    (after, ends | still_solid, still_clear | ends & (after == before));
            }
        }
    }
    runs
}
