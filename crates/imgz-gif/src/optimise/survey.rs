//! The first pass: checks the whole file, and learns what must be known before the first frame is written.

use std::io::Read;

use super::hunt::log2;
use crate::colour::{ColourMap, distance, rounded};
use crate::frame::played;
use crate::{
    Bitmap, Canvas, Disposal, Error, Extension, Histogram, Level, Options, Reader, Screen,
};

/// The frames whose colours are remembered, to choose a global palette.
const REMEMBERED_FRAMES: usize = 512;

/// How far the output may depart from the input's frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Freedom {
    /// Each frame is recoded by itself. This is safe even where viewers disagree on the pictures.
    None,
    /// Disposals stay. With others, a frame might need more than 256 colours.
    Rectangles,
    Disposals,
}

pub(super) struct Survey {
    pub screen: Screen,
    pub trailing: Vec<Extension>,
    /// Where the bytes after the trailer start.
    pub end: u64,
    pub freedom: Freedom,
    pub frames: u64,
    /// The sum of the frames' times, as played.
    pub duration: u64,
    /// Whether the input clears up after its last frame, for viewers that do not when they loop.
    pub clears_at_end: bool,
    /// The colours that frames change pixels to.
    pub histogram: Histogram,
    colour_sets: Vec<Vec<u32>>,
}

impl Survey {
    pub fn new(input: &mut dyn Read, options: &Options) -> Result<Self, Error> {
        let mut reader = Reader::new(input, options.limits)?;
        let screen = reader.screen().rect();
        let mut canvas = Canvas::blank(screen);
        let (mut histogram, mut colour_sets) = (Histogram::default(), Vec::new());
        let (mut frames, mut duration, mut clears_at_end) = (0, 0, false);
        let (mut disputed, mut disposes, mut layered, mut blank) = (false, false, false, true);
        while let Some(frame) = reader.next_frame()? {
            let bitmap = frame.bitmap()?;
            let visible = bitmap.rect.intersection(screen);
            // Browsers enlarge the screen to hold the first frame; the specification does not.
            disputed |= frames == 0 && visible != bitmap.rect;
            disputed |= frame.waits || matches!(frame.disposal, Disposal::Reserved(_));
            imgz_jobs::check_cancelled()?;
            canvas.dispose();
            let counts = changes(
                &bitmap,
                &canvas,
                &reader,
                disputed || screen.is_empty() || options.level == Level::Frames,
            );
            let painted = || {
                bitmap
                    .colours()
                    .into_iter()
                    .zip(counts)
                    .filter(|&(pixel, count)| pixel != 0 && count > 0)
            };
            painted().for_each(|(pixel, count)| histogram.count(pixel, count as f32, count as f32));
            if colour_sets.len() < REMEMBERED_FRAMES {
                colour_sets.push(painted().map(|(pixel, _)| pixel).collect());
            }
            canvas.draw(&bitmap, frame.disposal)?;
            layered |= !blank;
            blank = match frame.disposal {
                Disposal::Background => blank || visible == screen,
                disposal => blank && disposal == Disposal::Previous,
            };
            clears_at_end = !frame.disposal.keeps();
            disposes |= clears_at_end;
            frames += 1;
            duration += u64::from(played(frame.delay));
        }
        let freedom = if disputed || screen.is_empty() || options.level == Level::Frames {
            Freedom::None
        } else if histogram.fits(255) || disposes && !layered {
            Freedom::Disposals
        } else {
            Freedom::Rectangles
        };
        let (screen, trailing) = (reader.screen().clone(), reader.trailing_extensions().to_vec());
        Ok(Self {
            screen,
            trailing,
            end: reader.bytes_read(),
            freedom,
            frames,
            duration,
            clears_at_end,
            histogram,
            colour_sets,
        })
    }

    /// The loss at which a lossy pass begins to gain: about where it pays to send a colour's nearest neighbour.
    pub fn knee(&self) -> f64 {
        let mut histogram = self.histogram.clone();
        histogram.shrink_to(1024);
        let samples = histogram.samples();
        let (mut sum, mut count) = (0.0, 0.0);
        for sample in &samples {
            let gaps =
                samples.iter().map(|other| distance(rounded(sample.colour), rounded(other.colour)));
            // The square root keeps a lone background colour from deciding the matter.
            let weight = f64::from(sample.count).sqrt();
            sum += weight * log2(gaps.filter(|&gap| gap > 0).min().unwrap_or(1).into());
            count += weight;
        }

        // Where palettes crowd, each frame still uses only a part of them.
        (sum / f64::max(count, 1.0) - 2.5).max(1.5)
    }

    /// The global palette for exact coding: the one that spares the most local palettes. Colours of
    /// frames that use few come first, since low indices allow short codes.
    pub fn shared_colours(&self) -> Vec<u32> {
        let mut sets: Vec<&Vec<u32>> = self.colour_sets.iter().collect();
        sets.sort_by_key(|set| set.len());
        let gather = |seed: &[u32]| {
            let mut shared: ColourMap = seed.iter().copied().collect();
            let (mut spared, mut scores) = (0, [0f32; 256]);
            for set in &sets {
                if shared.len() + set.iter().filter(|&&pixel| shared.get(pixel).is_none()).count()
                    <= 256
                {
                    set.iter().for_each(|&pixel| {
                        scores[shared.add(pixel)] += 1.0 / (set.len() * set.len()) as f32
                    });
                    spared += (set.len() + 1).next_power_of_two().min(256);
                }
            }
            let mut scored: Vec<_> = shared
                .colours()
                .iter()
                .copied()
                .zip(scores)
                .filter(|entry| entry.1 > 0.0)
                .collect();
            scored.sort_by(|a, b| b.1.total_cmp(&a.1));
            (
                spared as isize - scored.len().next_power_of_two() as isize,
                scored.into_iter().map(|entry| entry.0).collect(),
            )
        };
        if self.frames > REMEMBERED_FRAMES as u64 && self.histogram.fits(256) {
            let all = self.histogram.palette(256).into_iter().map(crate::colour::pack);
            let (_, early): (_, Vec<u32>) = gather(&[]);
            return early.into_iter().chain(all).collect::<ColourMap>().colours().to_vec();
        }
        let original: Vec<u32> = self
            .screen
            .palette
            .iter()
            .flat_map(|p| p.iter().copied().map(crate::colour::pack))
            .collect();
        let best = [gather(&original), gather(&[])].into_iter().max_by_key(|&(saving, _)| saving);
        best.filter(|&(saving, _)| saving > 0).map(|(_, colours)| colours).unwrap_or_default()
    }
}

/// How many pixels each index changes. With `all`, every pixel counts, on the screen or off it.
fn changes(
    bitmap: &Bitmap,
    canvas: &Canvas,
    reader: &Reader<&mut dyn Read>,
    all: bool,
) -> [u32; 256] {
    let mut counts = [0; 256];
    if all {
        bitmap.indices.iter().for_each(|&index| counts[usize::from(index)] += 1);
        return counts;
    }
    let (screen, colours) = (reader.screen().rect(), bitmap.colours());
    let (visible, clear) =
        (bitmap.rect.intersection(screen), bitmap.transparent.map(|index| [index; 32]));
    for (under, over) in visible.spans(screen).zip(visible.spans(bitmap.rect)) {
        for (pixels, indices) in
            canvas.pixels()[under].chunks(32).zip(bitmap.indices[over].chunks(32))
        {
            if clear.is_none() || indices.first_chunk() != clear.as_ref() {
                for (&pixel, &index) in pixels.iter().zip(indices) {
                    counts[usize::from(index)] += u32::from(colours[usize::from(index)] != pixel);
                }
            }
        }
    }
    counts
}
