//! Compares two GIFs as a viewer sees them. The `gif` crate decodes, so our own reader is not its own judge.

use anyhow::{Result, ensure};

/// The score of a picture with no error.
pub const NO_ERROR_DB: f64 = 99.0;
/// Blurred PSNR and SSIM look at about this many pixels, in at least this many frames.
const SAMPLED_PIXELS: usize = 4_000_000;
const FEWEST_SAMPLES: usize = 6;

type Pixel = [u8; 4];

/// Every picture that a GIF shows, and for how long.
pub struct Clip {
    width: usize,
    height: usize,
    repeat: gif::Repeat,
    pictures: Vec<(Vec<Pixel>, u64)>,
}

/// Quality in decibels: PSNR, PSNR after a 5x5 binomial blur, SSIM as -10 log10(1 - SSIM), the
/// PSNR of the worst picture, and patch PSNR.
pub type Scores = [f64; 5];

impl Clip {
    pub fn new(bytes: &[u8]) -> Result<Self> {
        let mut options = gif::DecodeOptions::new();
        options.set_color_output(gif::ColorOutput::RGBA);
        let mut decoder = options.read_info(bytes)?;
        let (width, height) = (usize::from(decoder.width()), usize::from(decoder.height()));
        let (mut canvas, mut pictures) = (vec![[0; 4]; width * height], Vec::new());
        while let Some(frame) = decoder.read_next_frame()? {
            let mut shown = canvas.clone();
            let (left, frame_width) =
                (usize::from(frame.left).min(width), usize::from(frame.width).max(1));
            for (y, row) in
                (frame.top.into()..height).zip(frame.buffer.as_chunks::<4>().0.chunks(frame_width))
            {
                let span = y * width + left..y * width + width.min(left + frame_width);
                shown[span.clone()]
                    .iter_mut()
                    .zip(row)
                    .filter(|(_, new)| new[3] != 0)
                    .for_each(|(old, new)| *old = *new);
                match frame.dispose {
                    gif::DisposalMethod::Background => canvas[span].fill([0; 4]),
                    gif::DisposalMethod::Previous => {}
                    _ => canvas[span.clone()].copy_from_slice(&shown[span]),
                }
            }
            pictures.push((shown, if frame.delay < 2 { 10 } else { frame.delay.into() }));
        }
        ensure!(width * height > 0 && !pictures.is_empty(), "the GIF shows nothing");
        Ok(Self { width, height, repeat: decoder.repeat(), pictures })
    }

    /// The number of pixels, if there is only one picture.
    pub fn still_pixels(&self) -> Option<usize> {
        (self.pictures.len() == 1).then_some(self.width * self.height)
    }

    /// The SNR of the first picture, as section 5 of Pigeon's paper defines it.
    pub fn snr(&self, other: &Self) -> f64 {
        let weighted = |[r, g, b, _]: Pixel| {
            [0.299 * f64::from(r), 0.587 * f64::from(g), 0.114 * f64::from(b)]
        };
        let (mut signal, mut noise) = (0.0, 0.0);
        for (&a, &b) in self.pictures[0].0.iter().zip(&other.pictures[0].0) {
            let (a, b) = (weighted(a), weighted(b));
            signal += a.iter().sum::<f64>().powi(2);
            noise += (0..3).map(|c| (a[c] - b[c]).powi(2)).sum::<f64>();
        }
        10.0 * (signal / noise).log10()
    }

    fn duration(&self) -> u64 {
        self.pictures.iter().map(|picture| picture.1).sum()
    }

    /// Scores `other` against this clip, and says whether it kept the duration, looping and transparency.
    pub fn compare(&self, other: &Self) -> (Scores, bool) {
        let mut kept = self.pictures.len() == 1
            || (self.duration(), self.repeat) == (other.duration(), other.repeat);
        let samples = (SAMPLED_PIXELS / (self.width * self.height)).max(FEWEST_SAMPLES);
        let step = self.duration() as f64 / samples as f64;
        let samples_until = |time: u64| (time as f64 / step + 0.5).floor();
        let [mut error, mut blurred, mut ssim, mut worst, mut patch, mut time, mut sampled] =
            [0f64; 7];
        let (mut now, mut theirs, mut their_end) = (0, 0, other.pictures[0].1);
        for (a, delay) in &self.pictures {
            let end = now + delay;
            let share = if samples < self.pictures.len() {
                samples_until(end) - samples_until(now)
            } else {
                *delay as f64
            };
            while now < end {
                while their_end <= now && theirs + 1 < other.pictures.len() {
                    theirs += 1;
                    their_end += other.pictures[theirs].1;
                }
                let until = if their_end > now { their_end.min(end) } else { end };
                let (b, span) = (&other.pictures[theirs].0, (until - now) as f64);
                now = until;
                let (mut visible, mut sum) = (0u64, 0u64);
                for (a, b) in a.iter().zip(b) {
                    visible += u64::from(a[3] | b[3] != 0);
                    kept &= a[3] == b[3];
                    sum += u64::from(
                        (0..3).map(|c| u32::from(a[c].abs_diff(b[c])).pow(2)).sum::<u32>(),
                    );
                }
                if visible == 0 {
                    continue;
                }
                let (full_scale, weight) =
                    (3.0 * 255.0 * 255.0 * visible as f64, share * span / *delay as f64);
                (time, sampled) = (time + span, sampled + weight);
                error += span * sum as f64 / full_scale;
                worst = worst.max(sum as f64 / full_scale);
                if weight > 0.0 && sum > 0 {
                    blurred += weight * self.blurred_energy(a, b) / full_scale;
                    patch += weight * self.patch_power(a, b);
                    ssim += weight * (1.0 - self.ssim(a, b));
                }
            }
        }
        let decibels = |ratio: f64| {
            if ratio > 0.0 { NO_ERROR_DB.min(-10.0 * ratio.log10()) } else { NO_ERROR_DB }
        };
        (
            [error / time, blurred / sampled, ssim / sampled, worst, (patch / sampled).cbrt()]
                .map(decibels),
            kept,
        )
    }

    /// The mean sixth power of the mean errors of 8x8 blocks, each in its worst channel, on a scale of 1.
    fn patch_power(&self, a: &[Pixel], b: &[Pixel]) -> f64 {
        let columns = self.width.div_ceil(8);
        let mut sums = vec![[0i32; 3]; columns * self.height.div_ceil(8)];
        for (at, (a, b)) in a.iter().zip(b).enumerate().filter(|(_, (a, b))| a != b) {
            let sum = &mut sums[at / self.width / 8 * columns + at % self.width / 8];
            (0..3).for_each(|c| sum[c] += i32::from(a[c]) - i32::from(b[c]));
        }
        let power = |&[r, g, b]: &[i32; 3]| {
            (f64::from(r.abs().max(g.abs()).max(b.abs())) / (64.0 * 255.0)).powi(6)
        };
        sums.iter().map(power).sum::<f64>() / sums.len() as f64
    }

    fn blurred_energy(&self, a: &[Pixel], b: &[Pixel]) -> f64 {
        let row = |y: usize| {
            let start = y.saturating_sub(2).min(self.height - 1) * self.width;
            let errors: Vec<[f32; 4]> = (0..self.width + 4)
                .map(|x| start + x.saturating_sub(2).min(self.width - 1))
                .map(|at| [0, 1, 2, 3].map(|c| f32::from(a[at][c]) - f32::from(b[at][c])))
                .collect();
            errors.windows(5).map(|w| binomial([w[0], w[1], w[2], w[3], w[4]])).collect::<Vec<_>>()
        };
        let (mut rows, mut energy) = ([0, 0, 1, 2, 3].map(row), 0.0);
        for y in 0..self.height {
            rows.rotate_left(1);
            rows[4] = row(y + 4);
            let blurred = (0..self.width).map(|x| binomial(rows.each_ref().map(|row| row[x])));
            energy += f64::from(blurred.map(|[r, g, b, _]| r * r + g * g + b * b).sum::<f32>());
        }
        energy
    }

    /// Of brightness, over windows of 8x8 every 4 pixels, each weighted by its visible pixels.
    fn ssim(&self, a: &[Pixel], b: &[Pixel]) -> f64 {
        let luma = |[r, g, b, _]: Pixel| {
            0.299 * f64::from(r) + 0.587 * f64::from(g) + 0.114 * f64::from(b)
        };
        let (columns, rows) = (self.width.div_ceil(4).max(2), self.height.div_ceil(4).max(2));
        let mut cells = vec![[0f64; 5]; columns * rows];
        for y in 0..rows * 4 {
            for x in 0..columns * 4 {
                let at = y.min(self.height - 1) * self.width + x.min(self.width - 1);
                let (p, q, visible) =
                    (luma(a[at]), luma(b[at]), f64::from(u8::from(a[at][3] | b[at][3] != 0)));
                let terms = [p, q, p * p + q * q, (p - q) * (p - q), visible];
                cells[y / 4 * columns + x / 4]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += term);
            }
        }
        let (mut total, mut weight) = (0.0, 0.0);
        for at in (0..columns * (rows - 1)).filter(|at| at % columns + 1 < columns) {
            let mean = |k: usize| {
                [0, 1, columns, columns + 1].map(|d| cells[at + d][k]).iter().sum::<f64>() / 64.0
            };
            let [p, q, squares, difference, visible] = [0, 1, 2, 3, 4].map(mean);
            let (shift, power) = ((p - q) * (p - q), p * p + q * q);
            // The constants are (0.01 * 255)^2 and (0.03 * 255)^2, as usual.
            total += visible
                * (1.0 - shift / (power + 6.5025))
                * (1.0 - (difference - shift) / (squares - power + 58.5225));
            weight += visible;
        }
        total / weight
    }
}

fn binomial(taps: [[f32; 4]; 5]) -> [f32; 4] {
    [0, 1, 2, 3].map(|c| {
        (taps[0][c] + taps[4][c] + 4.0 * (taps[1][c] + taps[3][c]) + 6.0 * taps[2][c]) / 16.0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_even_shift_survives_the_blur() {
        let clip = |grey: u8| Clip {
            width: 8,
            height: 8,
            repeat: gif::Repeat::Infinite,
            pictures: vec![(vec![[grey, grey, grey, 255]; 64], 10)],
        };
        let (scores, kept) = clip(100).compare(&clip(110));
        // 20 log10(255 / 10), and -10 log10(100 / (100^2 + 110^2 + 6.5025)).
        assert!(
            kept && scores
                .iter()
                .zip([28.131, 28.131, 23.445, 28.131, 28.131])
                .all(|(a, b)| (a - b).abs() < 1e-3),
            "{scores:?}"
        );
    }
}
