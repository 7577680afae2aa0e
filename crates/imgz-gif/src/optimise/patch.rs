//! The part of a lossy frame that is worth coding, and the colours to code it with.

use std::borrow::Cow;
use std::ops::Range;

use super::exact::CLEAR_GAIN;
use super::foresight::Outlook;
use super::layout::Alphabet;
use super::leeway::Blocks;
use super::plan::Job;
use super::survey::Survey;
use crate::colour::{
    ColourMap, Nearest, Price, Sample, channels, design, distance, gap, rounded, unpack,
};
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

/// A palette comes within this share of each pixel's leeway, and never further than this many
/// levels from a colour of the source, so that no hue is lost.
const PALETTE_SHARE: f32 = 0.65;
const PALETTE_LEEWAY: u8 = 32;
/// Past this lambda, fewer colours make no smaller file.
const MOST_PALETTE_LAMBDA: f32 = 1000.0;

fn price(lambda: f32) -> Price {
    let lambda = lambda.min(MOST_PALETTE_LAMBDA);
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
    let mut samples = histogram.samples();
    let need = |sample: &Sample| Need { colour: rounded(sample.colour), leeway: PALETTE_LEEWAY };
    let needs: Vec<Need> = samples.iter().map(need).collect();
    completed(design(&mut samples, 255, price(lambda / 2.0)), &needs, 255)
}

pub(super) struct Patch<'a> {
    pub rect: Rect,
    pub outlook: Cow<'a, Outlook>,
    /// What the screen shows now.
    pub under: Vec<u32>,
    /// The errors that stay around the patch, in the blocks that it touches.
    pub blocks: Blocks,
    /// The same, where pixels may be left as the screen shows them. The others are transparent.
    pub through: Vec<u32>,
    /// Which pixels are far enough off to be worth a bit, and how many.
    is_off: Vec<bool>,
    pub painted: usize,
}

impl<'a> Patch<'a> {
    pub fn new(
        job: &Job,
        outlook: &'a Outlook,
        mut under: Vec<u32>,
        lambda: f32,
        transparency: bool,
    ) -> Self {
        let mut blocks = Blocks::new(job.rect, &outlook.leeway);
        blocks.add(job.rect, &outlook.source, &under, 1.0);
        let mut errors = errors(job.rect, outlook, &under, &blocks);
        let rect = if job.fixed { job.rect } else { trimmed(job.rect, &errors, lambda) };
        let mut outlook = Cow::Borrowed(outlook);
        if rect != job.rect {
            outlook = Cow::Owned(outlook.cut(rect, job.rect));
            (under, errors) = (rect.cut(&under, job.rect), rect.cut(&errors, job.rect));
        }
        blocks.add(rect, &outlook.source, &under, -1.0);
        let mut is_off: Vec<bool> = errors.iter().map(|&error| error > lambda).collect();
        let sees_screen = transparency && under.iter().any(|&pixel| pixel != 0);
        let mut through = if sees_screen { under.clone() } else { vec![0; under.len()] };
        if !sees_screen || !transparency_pays(&outlook.aim, &is_off) {
            paint_short_gaps(&outlook.aim, &mut is_off, sees_screen);
            through
                .iter_mut()
                .zip(&is_off)
                .filter(|(_, is_off)| **is_off)
                .for_each(|(pixel, _)| *pixel = 0);
        }
        let painted = is_off.iter().filter(|&&is_off| is_off).count();
        Self { rect, outlook, under, blocks, through, is_off, painted }
    }

    fn to_paint(&self) -> impl Iterator<Item = usize> {
        (0..self.is_off.len()).filter(|&at| self.is_off[at])
    }

    /// The `shared` colours or the patch's own, whichever cost less in error and bits.
    pub fn palette(&self, shared: &[u32], lambda: f32, keyed: bool) -> Vec<u32> {
        // Every pixel counts while colours are few, so that no rare one is missed. After that a sample does.
        let (mut histogram, mut stride, mut pixels) = (Histogram::default(), 1, self.to_paint());
        while let Some(at) = pixels.nth(stride - 1) {
            let Outlook { aim, weight, .. } = &*self.outlook;
            histogram.count(aim[at], weight[at] * stride as f32, stride as f32);
            stride = if histogram.fits(256) { 1 } else { (self.painted / SAMPLED_PIXELS) | 1 };
        }
        histogram.shrink_to(SAMPLED_COLOURS);
        let (mut samples, price) = (histogram.samples(), price(lambda));
        let (needs, most) = (self.needs(), if keyed { 255 } else { 256 });
        let own = completed(design(&mut samples, most, price), &needs, most);
        if shared.is_empty() {
            return own;
        }
        let stored =
            LOCAL_PENALTY * lambda * (24 << palette_bits(own.len() + usize::from(keyed))) as f32;
        let (cost, used) = fit(&samples, shared, price);
        // Colours that no pixel is nearest to would only lengthen the codes.
        let first = &shared[..shared.len().min((1 << code_size(used + 1)) - 1)];
        let serves = |palette: &&[u32]| needs.iter().all(|need| need.is_met_by(palette));
        let is_dearer = fit(&samples, &own, price).0 + stored < cost;
        [first, shared].into_iter().filter(|_| !is_dearer).find(serves).map_or(own, <[u32]>::to_vec)
    }

    /// The source's colours among the pixels to paint.
    fn needs(&self) -> Vec<Need> {
        let (mut colours, mut needs) = (ColourMap::default(), Vec::<Need>::new());
        for at in self.to_paint() {
            let colour = self.outlook.source[at];
            let leeway =
                PALETTE_LEEWAY.min((f32::from(self.outlook.leeway[at]) * PALETTE_SHARE) as u8);
            match needs.get_mut(colours.add(colour)) {
                Some(need) => need.leeway = need.leeway.min(leeway),
                None => needs.push(Need { colour, leeway }),
            }
        }
        needs
    }

    /// The pixels that the screen shows once the patch is painted with these symbols.
    pub fn shown(&self, alphabet: &Alphabet, symbols: &[u8]) -> Vec<u32> {
        let paint = |(&under, &symbol): (&u32, &u8)| {
            let colour = alphabet[usize::from(symbol)];
            std::hint::select_unpredictable(colour == 0, under, colour)
        };
        self.under.iter().zip(symbols).map(paint).collect()
    }

    /// Moves each colour to the mean of the pixels that the search gave it, as far as the leeways
    /// allow. A colour that is exact for most of them stays.
    pub fn refit(&self, alphabet: &mut Alphabet, symbols: &[u8]) {
        let Outlook { source, leeway, aim, weight } = &*self.outlook;
        let (mut sums, mut ranges) = ([[0f64; 5]; 256], [[[0u8, 255]; 3]; 256]);
        for (at, symbol) in symbols.iter().map(|&symbol| usize::from(symbol)).enumerate() {
            if alphabet[symbol] != 0 {
                let ([r, g, b], is_exact) = (channels(aim[at]), aim[at] == alphabet[symbol]);
                for (sum, term) in sums[symbol].iter_mut().zip([r, g, b, 1.0, is_exact.into()]) {
                    *sum += f64::from(weight[at] * term);
                }
                for ([low, high], level) in ranges[symbol].iter_mut().zip(unpack(source[at])) {
                    *low = level.saturating_sub(leeway[at]).max(*low);
                    *high = level.saturating_add(leeway[at]).min(*high);
                }
            }
        }
        let mut moved = *alphabet;
        for ((pixel, sum), range) in moved.iter_mut().zip(sums).zip(ranges) {
            let [.., weight, exact] = sum;
            if weight > 2.0 * exact {
                let held =
                    |c: usize| (sum[c] / weight).max(range[c][0].into()).min(range[c][1].into());
                *pixel = rounded([0, 1, 2].map(|c| held(c) as f32));
            }
        }
        let mut blocks = self.blocks.clone();
        blocks.add(self.rect, source, &self.shown(&moved, symbols), 1.0);
        if blocks.most_spent() <= 1.0 {
            *alphabet = moved;
        }
    }
}

/// A colour of the source, and how near to it a palette must come.
struct Need {
    colour: u32,
    leeway: u8,
}

impl Need {
    fn is_met_by(&self, palette: &[u32]) -> bool {
        palette.iter().fold(u8::MAX, |least, &colour| least.min(gap(colour, self.colour)))
            <= self.leeway
    }
}

/// Adds the colours that are needed. If they leave no room, the least used ones make way.
fn completed(designed: Vec<u32>, needs: &[Need], most: usize) -> Vec<u32> {
    let mut kept = designed.len();
    loop {
        let mut palette = designed[..kept].to_vec();
        for need in needs {
            if !need.is_met_by(&palette) {
                palette.push(need.colour);
            }
        }
        if palette.len() <= most || kept == 0 {
            palette.truncate(most);
            return palette;
        }
        kept = kept.saturating_sub(2 * (palette.len() - most));
    }
}

/// The weighted error of leaving each pixel as it is. It is infinite where the leeway forbids that.
fn errors(rect: Rect, outlook: &Outlook, under: &[u32], blocks: &Blocks) -> Vec<f32> {
    let Outlook { source, leeway, aim, weight } = outlook;
    let mut errors = vec![0.0; under.len()];
    for (y, span) in rect.rows().zip(rect.spans(rect)) {
        for (x, at) in rect.columns().zip(span) {
            if under[at] == source[at] && under[at] == aim[at] {
                continue;
            }
            let must_change = under[at] == 0
                || gap(source[at], under[at]) > leeway[at]
                || (under[at] != source[at] && blocks.at(x, y).spent() > 1.0);
            let error = weight[at] * distance(aim[at], under[at]) as f32;
            errors[at] = if must_change { f32::INFINITY } else { error };
        }
    }
    errors
}

/// Whether leaving pixels clear makes fewer runs. Where sprites move over a plain ground it makes
/// more, since each must be wiped and drawn.
fn transparency_pays(aim: &[u32], is_off: &[bool]) -> bool {
    let (mut solid, mut sparse) = (0u32, 0u32);
    for (aim, is_off) in aim.windows(2).zip(is_off.windows(2)) {
        let differs = aim[0] != aim[1];
        solid += u32::from(differs);
        sparse += u32::from((is_off[0] != is_off[1]) | (is_off[0] & differs));
    }
    sparse <= solid + solid / 10
}

/// Marks all pixels for painting, but for those in clear runs that outlast a run of one colour.
fn paint_short_gaps(aim: &[u32], is_off: &mut [bool], sees_screen: bool) {
    let mut at = 0;
    while at < aim.len() {
        let len = aim[at..].iter().take_while(|&&pixel| pixel == aim[at]).count();
        let clear_len = is_off[at..].iter().take_while(|&&is_off| sees_screen && !is_off).count();
        if clear_len >= len + CLEAR_GAIN {
            at += clear_len;
        } else {
            is_off[at..at + len].fill(aim[at] != 0);
            at += len;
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
fn trimmed(rect: Rect, errors: &[f32], lambda: f32) -> Rect {
    let (mut rows, mut columns) = (vec![0f32; rect.height.into()], vec![0f32; rect.width.into()]);
    for (row, span) in rows.iter_mut().zip(rect.spans(rect)) {
        for (column, error) in columns.iter_mut().zip(&errors[span]) {
            if *error > PIXEL_BITS * lambda {
                *row += error - PIXEL_BITS * lambda;
                *column += error - PIXEL_BITS * lambda;
            }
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
