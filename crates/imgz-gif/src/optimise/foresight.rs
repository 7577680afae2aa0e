//! Decides what each pixel should be painted, and how much its error counts.
//!
//! A pixel stays on screen until a later frame repaints it. So its error counts for as long as the
//! picture stays near its colour, and the best colour to paint is the mean over that time. This
//! keeps still areas clean, and averages away dither and grain that would cost bits in every frame.

use std::collections::VecDeque;

use super::pictures::Picture;

use crate::Rect;
use crate::colour::{channels, rounded, unpack};
use crate::frame::played;

const CHUNK: usize = 32;
/// The side of the blocks in which contrast is measured.
const BLOCK: usize = 4;
/// A flat area weighs twice as much as a busy one. At this variance of brightness it is half way.
const BUSY_VARIANCE: f32 = 30.0;
/// A brief frame still counts for this share of an average one.
const LEAST_TIME: f32 = 0.3;
/// A pixel is sure to be repainted once the picture has moved from it by this many bits' worth of error.
const REACH: f32 = 3.0;
/// It may be repainted anyway, along with its neighbours. So each picture counts less than the one before.
const DECAY: f32 = 0.85;

/// For each pixel of a job, the colour to aim for and the weight of its squared error.
pub(super) struct Outlook {
    pub aim: Vec<u32>,
    pub weight: Vec<f32>,
}

impl Outlook {
    /// For pixels that last one frame.
    pub fn present(target: Vec<u32>, rect: Rect, weight: f32) -> Self {
        Self { weight: vec![weight; target.len()], aim: target }.masked(rect)
    }

    /// Weighs flat areas more than busy ones, where error is harder to see.
    fn masked(mut self, rect: Rect) -> Self {
        let width = usize::from(rect.width).max(1);
        let columns = width.div_ceil(BLOCK);
        // The count, sum and sum of squares of brightness, with a border of empty blocks.
        let mut blocks =
            vec![[0u32; 3]; (columns + 2) * (usize::from(rect.height).div_ceil(BLOCK) + 2)];
        for (y, row) in self.aim.chunks(width).enumerate() {
            for (block, pixels) in
                blocks[(y / BLOCK + 1) * (columns + 2) + 1..].iter_mut().zip(row.chunks(BLOCK))
            {
                for &pixel in pixels {
                    let [r, g, b] = unpack(pixel);
                    let luma = (5 * u32::from(r) + 9 * u32::from(g) + 2 * u32::from(b)) / 16;
                    *block = [block[0] + 1, block[1] + luma, block[2] + luma * luma];
                }
            }
        }
        // The flatness of each window of 2x2 blocks. A block lies in four windows.
        let stride = columns + 2;
        let flatness = |at: usize| {
            let total = |k: usize| {
                blocks[at][k]
                    + blocks[at + 1][k]
                    + blocks[at + stride][k]
                    + blocks[at + stride + 1][k]
            };
            let (count, sum, squares) = (total(0), total(1), total(2));
            let variance = (count * squares - sum * sum) as f32 / (count * count).max(1) as f32;
            BUSY_VARIANCE / (BUSY_VARIANCE + variance)
        };
        let windows: Vec<f32> = (0..blocks.len() - stride - 1).map(flatness).collect();
        for (y, row) in self.weight.chunks_mut(width).enumerate() {
            for (x, weights) in row.chunks_mut(BLOCK).enumerate() {
                let at = y / BLOCK * stride + x;
                let factor = 1.0
                    + 0.25
                        * (windows[at]
                            + windows[at + 1]
                            + windows[at + stride]
                            + windows[at + stride + 1]);
                weights.iter_mut().for_each(|weight| *weight *= factor);
            }
        }
        self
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
    /// The outlook for `rect` of the window's first picture. Unless it `lasts`, its disposal wipes it.
    pub fn outlook(
        self,
        window: &VecDeque<Picture>,
        screen: Rect,
        rect: Rect,
        lasts: bool,
    ) -> Outlook {
        let target = rect.cut(&window[0].pixels, screen);
        let times: Vec<f32> = window
            .iter()
            .map(|p| (played(p.timing.delay) as f32 / self.mean_delay).max(LEAST_TIME))
            .collect();
        if !lasts || window.len() == 1 {
            return Outlook::present(target, rect, times[0]);
        }
        let mut outlook = Outlook { aim: target, weight: vec![0.0; rect.area()] };
        let reach = 1.0 / (REACH * self.lambda);
        for (y, (from, to)) in rect.rows().zip(rect.spans(screen).zip(rect.spans(rect))) {
            let chunks =
                outlook.aim[to.clone()].chunks_mut(CHUNK).zip(outlook.weight[to].chunks_mut(CHUNK));
            for (start, (aim, weight)) in from.step_by(CHUNK).zip(chunks) {
                let span = start..start + aim.len();
                let (mut track, mut time, mut share): (Option<Track>, _, _) = (None, times[0], 1.0);
                let mut last = &window[0].pixels[span.clone()];
                for (picture, &span_time) in window.iter().zip(&times).skip(1) {
                    let pixels = &picture.pixels[span.clone()];
                    if picture.changed.rows().contains(&y) && pixels != last {
                        let alive = match &mut track {
                            Some(track) => track.add(last, time, reach),
                            None => track.insert(Track::new(last, time)).alive(),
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
                track.add(last, time, reach);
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
        outlook.masked(rect)
    }
}

/// A chunk of pixels, followed through time.
struct Track {
    mean: [[f32; CHUNK]; 3],
    weight: [f32; CHUNK],
    /// The chance that the pixel has not been repainted yet.
    survival: [f32; CHUNK],
}

impl Track {
    fn new(pixels: &[u32], time: f32) -> Self {
        let mut track =
            Self { mean: [[0.0; CHUNK]; 3], weight: [time; CHUNK], survival: [0.0; CHUNK] };
        for (x, &pixel) in pixels.iter().enumerate().take(CHUNK) {
            (0..3).for_each(|c| track.mean[c][x] = channels(pixel)[c]);
            track.survival[x] = if pixel == 0 { 0.0 } else { 1.0 };
        }
        track
    }

    fn add(&mut self, pixels: &[u32], time: f32, reach: f32) -> bool {
        let [red, green, blue] = &mut self.mean;
        for (x, &pixel) in pixels.iter().enumerate().take(CHUNK) {
            let channel = |shift: u32| (pixel >> shift & 255) as i32 as f32;
            let (r, g, b) = (channel(0) - red[x], channel(8) - green[x], channel(16) - blue[x]);
            let stays = 1.0 - (r * r + g * g + b * b) * reach;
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
