//! Decides what each pixel should be painted, and how much its error counts.
//!
//! A pixel stays on screen until a later frame repaints it. So its error counts for as long as the
//! picture stays near its colour, and the best colour to paint is the mean over that time. This
//! keeps still areas clean, and averages away dither and grain that would cost bits in every frame.

use std::collections::VecDeque;

use super::leeway::{Blocks, leeways};
use super::pictures::Picture;
use super::vector::lesser;
use crate::Rect;
use crate::colour::{channels, gap, rounded};
use crate::frame::played;

const CHUNK: usize = 32;
/// A plain area weighs twice as much as a busy one. At this leeway it is half way.
const BUSY_LEEWAY: f32 = 20.0;
/// However high lambda is, an error as large as the leeway costs this many bits in each channel.
const LEEWAY_BITS: f32 = 0.4;
/// The shares of a pixel's leeway, and of a block's, that an aim may use.
const AIM_PIXEL_SHARE: f32 = 0.75;
const AIM_BLOCK_SHARE: f32 = 0.5;
/// A brief frame still counts for this share of an average one.
const LEAST_TIME: f32 = 0.3;
/// A pixel is sure to be repainted once the picture has moved from it by this many bits' worth of
/// error, or by its leeway in every channel.
const REACH: f32 = 3.0;
/// It may be repainted anyway, along with its neighbours. So each picture counts less than the one before.
const DECAY: f32 = 0.85;

/// For each pixel of a job: the source's colour, how far it may stray from that, the colour to aim
/// for, and the weight of its squared error.
#[derive(Clone)]
pub(super) struct Outlook {
    pub source: Vec<u32>,
    pub leeway: Vec<u8>,
    pub aim: Vec<u32>,
    pub weight: Vec<f32>,
}

impl Outlook {
    /// For pixels that last for `time`, and no longer.
    fn new(source: Vec<u32>, rect: Rect, time: f32) -> Self {
        let (leeway, weight) = (leeways(&source, rect.width.into()), vec![time; source.len()]);
        Self { aim: source.clone(), source, leeway, weight }
    }

    /// The part for `rect`, of an outlook for `outer`.
    pub fn cut(&self, rect: Rect, outer: Rect) -> Self {
        Self {
            source: rect.cut(&self.source, outer),
            leeway: rect.cut(&self.leeway, outer),
            aim: rect.cut(&self.aim, outer),
            weight: rect.cut(&self.weight, outer),
        }
    }

    /// Aims at the source itself wherever the mean over time would use up much of the leeway,
    /// and in flat areas, which have no grain to lose.
    fn hold_aims(&mut self, rect: Rect) {
        let mut blocks = Blocks::new(rect, &self.leeway);
        blocks.add(rect, &self.source, &self.aim, 1.0);
        let (width, pixels) = (usize::from(rect.width), &self.source);
        let is_flat = |at: usize| {
            let around = [at.wrapping_sub(1), at + 1, at.wrapping_sub(width), at + width];
            around.iter().filter(|&&other| pixels.get(other) == Some(&pixels[at])).count() >= 2
        };
        for (y, span) in rect.rows().zip(rect.spans(rect)) {
            for (x, at) in rect.columns().zip(span) {
                let (aim, source) = (self.aim[at], self.source[at]);
                let strays = || {
                    f32::from(gap(aim, source)) > AIM_PIXEL_SHARE * f32::from(self.leeway[at])
                        || blocks.at(x, y).spent() > AIM_BLOCK_SHARE
                };
                if aim != source && (strays() || is_flat(at)) {
                    self.aim[at] = source;
                }
            }
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Foresight {
    /// The squared error that is worth one bit.
    pub lambda: f32,
    /// The time of an average frame, which has weight 1.
    pub mean_delay: f32,
}

impl Foresight {
    /// The outlook for pixels that last one frame.
    pub fn present(self, source: Vec<u32>, rect: Rect) -> Outlook {
        self.weigh(Outlook::new(source, rect, 1.0))
    }

    /// Weighs plain areas more than busy ones, where error is harder to see.
    fn weigh(self, mut outlook: Outlook) -> Outlook {
        for (weight, &leeway) in outlook.weight.iter_mut().zip(&outlook.leeway) {
            let square = f32::from(leeway) * f32::from(leeway);
            let plainness = BUSY_LEEWAY * BUSY_LEEWAY / (BUSY_LEEWAY * BUSY_LEEWAY + square);
            *weight = *weight * (1.0 + plainness) + LEEWAY_BITS * self.lambda / square;
        }
        outlook
    }

    /// The outlook for `rect` of the window's first picture. Unless it `lasts`, its disposal wipes it.
    pub fn outlook(
        self,
        window: &VecDeque<Picture>,
        screen: Rect,
        rect: Rect,
        lasts: bool,
    ) -> Outlook {
        let times: Vec<f32> = window
            .iter()
            .map(|p| (played(p.timing.delay) as f32 / self.mean_delay).max(LEAST_TIME))
            .collect();
        let mut outlook = Outlook::new(rect.cut(&window[0].pixels, screen), rect, times[0]);
        if !lasts || window.len() == 1 {
            return self.weigh(outlook);
        }
        for (y, (from, to)) in rect.rows().zip(rect.spans(screen).zip(rect.spans(rect))) {
            let chunks = outlook.aim[to.clone()]
                .chunks_mut(CHUNK)
                .zip(outlook.weight[to.clone()].chunks_mut(CHUNK));
            let chunks = chunks.zip(outlook.leeway[to].chunks(CHUNK));
            for (start, ((aim, weight), leeway)) in from.step_by(CHUNK).zip(chunks) {
                let span = start..start + aim.len();
                let (mut track, mut time, mut share): (Option<Track>, _, _) = (None, times[0], 1.0);
                let mut last = &window[0].pixels[span.clone()];
                for (picture, &span_time) in window.iter().zip(&times).skip(1) {
                    let pixels = &picture.pixels[span.clone()];
                    if picture.changed.rows().contains(&y) && !are_same(pixels, last) {
                        let alive = match &mut track {
                            Some(track) => track.add(last, time),
                            None => {
                                track.insert(Track::new(last, leeway, time, self.lambda)).alive()
                            }
                        };
                        (last, time) = (pixels, 0.0);
                        if !alive {
                            break;
                        }
                    }
                    share *= DECAY;
                    time += share * span_time;
                }
                let Some(mut track) = track else {
                    weight.fill(time);
                    continue;
                };
                track.add(last, time);
                for (x, (aim, weight)) in aim.iter_mut().zip(weight).enumerate() {
                    *aim = if *aim == 0 {
                        0
                    } else {
                        rounded([track.mean[0][x], track.mean[1][x], track.mean[2][x]])
                    };
                    *weight = track.weight[x];
                }
            }
        }
        outlook.hold_aims(rect);
        self.weigh(outlook)
    }
}

/// For chunks, where a call to compare memory takes longer than the work.
#[inline(always)]
fn are_same(a: &[u32], b: &[u32]) -> bool {
    a.iter().zip(b).fold(0, |differences, (a, b)| differences | (a ^ b)) == 0
}

/// A chunk of pixels, followed through time.
struct Track {
    mean: [[f32; CHUNK]; 3],
    weight: [f32; CHUNK],
    /// The chance that the pixel has not been repainted yet.
    survival: [f32; CHUNK],
    /// The chance of a repaint for each unit of squared error.
    hazard: [f32; CHUNK],
}

impl Track {
    fn new(pixels: &[u32], leeway: &[u8], time: f32, lambda: f32) -> Self {
        let (mean, weight) = ([[0.0; CHUNK]; 3], [time; CHUNK]);
        let mut track = Self { mean, weight, survival: [0.0; CHUNK], hazard: [0.0; CHUNK] };
        for (x, (&pixel, &leeway)) in pixels.iter().zip(leeway).enumerate().take(CHUNK) {
            track.hazard[x] =
                1.0 / lesser(REACH * lambda, 3.0 * f32::from(leeway) * f32::from(leeway));
            (0..3).for_each(|c| track.mean[c][x] = channels(pixel)[c]);
            track.survival[x] = if pixel == 0 { 0.0 } else { 1.0 };
        }
        track
    }

    fn add(&mut self, pixels: &[u32], time: f32) -> bool {
        let [red, green, blue] = &mut self.mean;
        for (x, &pixel) in pixels.iter().enumerate().take(CHUNK) {
            let channel = |shift: u32| (pixel >> shift & 255) as i32 as f32;
            let (r, g, b) = (channel(0) - red[x], channel(8) - green[x], channel(16) - blue[x]);
            let stays = 1.0 - (r * r + g * g + b * b) * self.hazard[x];
            self.survival[x] *= if stays > 0.01 && pixel != 0 { stays } else { 0.0 };
            let weight = self.survival[x] * time;
            self.weight[x] += weight;
            let share = weight / self.weight[x];
            red[x] += share * r;
            green[x] += share * g;
            blue[x] += share * b;
        }
        self.alive()
    }

    fn alive(&self) -> bool {
        self.survival.iter().fold(false, |alive, &survival| alive | (survival > 0.1))
    }
}
