//! The part of a lossy frame that is worth coding, and the colours to code it with.

use std::borrow::Cow;
use std::ops::Range;

use super::foresight::Outlook;
use super::layout::Alphabet;
use super::plan::Job;
use super::survey::Survey;
use crate::colour::{Nearest, Price, Sample, channels, design, distance, rounded};
use crate::frame::{code_size, palette_bits};
use crate::{Histogram, Rect};

/// The bits that it takes to repaint a lone pixel, and to widen a frame by a row or a column.
const PIXEL_BITS: f32 = 8.0;
const LINE_BITS: f32 = 2.0;
/// The bits that a colour costs: its palette entry, and the table's learning to use it.
const COLOUR_BITS: f32 = 40.0;
/// The share of the indices' entropy that reaches the file. The search would merge many close colours anyway.
const ENTROPY_SHARE: f32 = 0.3;
/// A local palette counts for more than its bytes, since its colours do not match those on screen.
const LOCAL_PENALTY: f32 = 1.5;
/// The most pixels, and the most colours, from which a frame's palette is designed.
const SAMPLED_PIXELS: usize = 1 << 13;
const SAMPLED_COLOURS: usize = 1 << 11;

fn price(lambda: f32) -> Price {
    Price { per_colour: COLOUR_BITS * lambda, per_bit: ENTROPY_SHARE * lambda }
}

/// The global palette for a lossy pass. A still has none: its one palette becomes global later.
pub(super) fn shared_colours(survey: &Survey, lambda: f32) -> Vec<u32> {
    if survey.frames < 2 {
        return Vec::new();
    }
    let mut histogram = survey.histogram.clone();
    histogram.shrink_to(4 * SAMPLED_COLOURS);
    // The survey does not know how long pixels last. Half the price stands for that.
    design(&mut histogram.samples(), 255, price(lambda / 2.0))
}

pub(super) struct Patch<'a> {
    pub rect: Rect,
    pub aim: Cow<'a, [u32]>,
    pub weight: Cow<'a, [f32]>,
    /// What the screen shows now.
    pub under: Vec<u32>,
    /// Whether pixels may be left as the screen shows them.
    pub sees_screen: bool,
    /// How many pixels are far enough off to be worth a bit.
    pub painted: usize,
    lambda: f32,
}

impl<'a> Patch<'a> {
    pub fn new(
        job: &Job,
        outlook: &'a Outlook,
        mut under: Vec<u32>,
        lambda: f32,
        transparency: bool,
    ) -> Self {
        let rect = if job.fixed { job.rect } else { trimmed(job.rect, outlook, &under, lambda) };
        let (mut aim, mut weight) = (Cow::from(&outlook.aim), Cow::from(&outlook.weight));
        if rect != job.rect {
            (aim, weight, under) = (
                rect.cut(&aim, job.rect).into(),
                rect.cut(&weight, job.rect).into(),
                rect.cut(&under, job.rect),
            );
        }
        let sees_screen = transparency && under.iter().any(|&pixel| pixel != 0);
        let mut patch = Self { rect, aim, weight, under, sees_screen, painted: 0, lambda };
        patch.painted = patch.to_paint().count();
        patch
    }

    fn to_paint(&self) -> impl Iterator<Item = (u32, f32)> {
        let pixels = self.aim.iter().zip(&self.under).zip(self.weight.iter());
        pixels.filter_map(|((&aim, &under), &weight)| {
            let off = || aim != under && weight * distance(aim, under) as f32 > self.lambda;
            (aim != 0 && (!self.sees_screen || under == 0 || off())).then_some((aim, weight))
        })
    }

    /// The `shared` colours or the patch's own, whichever cost less in error and bits.
    pub fn palette(&self, shared: &[u32], lambda: f32, keyed: bool) -> Vec<u32> {
        // Every pixel counts while colours are few, so that no rare one is missed. After that a sample does.
        let (mut histogram, mut stride, mut pixels) = (Histogram::default(), 1, self.to_paint());
        while let Some((aim, weight)) = pixels.nth(stride - 1) {
            histogram.count(aim, weight * stride as f32, stride as f32);
            stride = if histogram.fits(256) { 1 } else { (self.painted / SAMPLED_PIXELS) | 1 };
        }
        histogram.shrink_to(SAMPLED_COLOURS);
        let (mut samples, price) = (histogram.samples(), price(lambda));
        let own = design(&mut samples, if keyed { 255 } else { 256 }, price);
        if shared.is_empty() {
            return own;
        }
        let stored =
            LOCAL_PENALTY * lambda * (24 << palette_bits(own.len() + usize::from(keyed))) as f32;
        let (cost, used) = fit(&samples, shared, price);
        if fit(&samples, &own, price).0 + stored < cost {
            return own;
        }
        // Colours that no pixel is nearest to would only lengthen the codes.
        shared[..shared.len().min((1 << code_size(used + 1)) - 1)].to_vec()
    }

    /// Moves each colour to the mean of the pixels that the search gave it, unless it is exact for most of them.
    pub fn refit(&self, alphabet: &mut Alphabet, symbols: &[u8]) {
        let mut sums = [[0f64; 5]; 256];
        for ((&symbol, &aim), &weight) in
            symbols.iter().zip(self.aim.iter()).zip(self.weight.iter())
        {
            if alphabet[usize::from(symbol)] != 0 {
                let ([r, g, b], sum) = (channels(aim), &mut sums[usize::from(symbol)]);
                let exact = f32::from(aim == alphabet[usize::from(symbol)]);
                (0..5).for_each(|c| sum[c] += f64::from(weight * [r, g, b, 1.0, exact][c]));
            }
        }
        for (pixel, sum) in alphabet.iter_mut().zip(sums).filter(|(_, sum)| sum[3] > 2.0 * sum[4]) {
            *pixel = rounded([0, 1, 2].map(|c| (sum[c] / sum[3]) as f32));
        }
    }
}

/// What it costs to show samples in a palette, and how many colours of it, from the first, that takes.
fn fit(samples: &[Sample], palette: &[u32], price: Price) -> (f32, usize) {
    let (nearest, mut counts, mut error) = (Nearest::new(palette), [0f32; 256], 0.0);
    for sample in samples {
        let (index, distance) = nearest.find(sample.colour);
        counts[usize::from(index)] += sample.count;
        error += sample.weight * distance;
    }
    // A float's bits are a logarithm that is rough, but the same on every CPU.
    let log2 = |value: f32| value.to_bits() as f32 / (1 << 23) as f32;
    let total: f32 = counts.iter().sum();
    let bits: f32 = counts.iter().map(|&count| count * (log2(total) - log2(count))).sum();
    (
        error + price.per_bit * bits,
        counts.iter().rposition(|&count| count > 0.0).map_or(0, |last| last + 1),
    )
}

/// Shaves off the rows and columns at the edges whose repainting would not pay for its bits.
fn trimmed(rect: Rect, outlook: &Outlook, under: &[u32], lambda: f32) -> Rect {
    let (mut rows, mut columns) = (vec![0f32; rect.height.into()], vec![0f32; rect.width.into()]);
    for (row, span) in rows.iter_mut().zip(rect.spans(rect)) {
        let (aim, under, weight) =
            (&outlook.aim[span.clone()], &under[span.clone()], &outlook.weight[span]);
        for x in (0..aim.len()).filter(|&x| aim[x] != under[x]) {
            let error = if under[x] == 0 {
                f32::INFINITY
            } else {
                weight[x] * distance(aim[x], under[x]) as f32
            };
            let worth = (error - PIXEL_BITS * lambda).max(0.0);
            *row += worth;
            columns[x] += worth;
        }
    }
    // How many lines from one edge are best left out.
    let shave = |lines: &mut dyn Iterator<Item = &f32>| {
        let (mut saving, mut best) = (0.0, (0.0, 0));
        for (index, worth) in lines.enumerate() {
            saving += LINE_BITS * lambda - worth;
            if saving > best.0 {
                best = (saving, index + 1);
            }
        }
        best.1
    };
    let keep = |lines: &[f32], origin: u16| -> Range<usize> {
        let start = shave(&mut lines.iter());
        let end = lines.len() - shave(&mut lines[start..].iter().rev());
        usize::from(origin) + start..usize::from(origin) + end
    };
    let kept = Rect::spanning(keep(&columns, rect.left), keep(&rows, rect.top));
    if kept.is_empty() { Rect { width: 1, height: 1, ..rect } } else { kept }
}
