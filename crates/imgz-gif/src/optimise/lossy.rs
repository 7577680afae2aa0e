//! Codes jobs with loss: trims the rectangle, picks a palette, searches, and tracks what is on screen.

use super::foresight::Outlook;
use super::layout::{Alphabet, Coded, Global, Layout};
use super::leeway::BLOCK;
use super::parse::Parse;
use super::patch::Patch;
use super::plan::{HUGE_PIXELS, Job};
use super::search::{Band, Settings, search};
use super::{exact, parallel};
use crate::frame::{code_size, plain_order, stored_order};
use crate::{Disposal, Error, Level, Options, Rect};

/// A frame is cut into bands with this many pixels to paint, which can be searched side by side.
const BAND_PIXELS: usize = 1 << 18;
/// A frame that misses fewer than one in so many of its pixels is nearly exact.
const NEARLY_EXACT: usize = 50;

/// The squared error that is worth one bit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Loss {
    pub lambda: f32,
    /// The same for choosing palettes. These change in jumps, so a search for a size or a quality
    /// holds this still while it makes its last, small steps.
    pub palette_lambda: f32,
}

pub(super) struct LossyCoder<'a> {
    global: &'a Global,
    options: &'a Options,
    loss: Loss,
    screen: Rect,
    /// What a viewer shows before the next frame.
    shown: Vec<u32>,
    /// The pixels of all frames so far, and how many of them missed their aim.
    pub pixels: u64,
    pub missed: u64,
}

impl<'a> LossyCoder<'a> {
    pub fn new(screen: Rect, global: &'a Global, options: &'a Options, loss: Loss) -> Self {
        Self { global, options, loss, screen, shown: vec![0; screen.area()], pixels: 0, missed: 0 }
    }

    /// Lambda is multiplied by `nudge` for this frame.
    pub fn code(&mut self, job: &Job, outlook: &Outlook, nudge: f32) -> Result<Coded, Error> {
        let lambda = nudge * self.loss.lambda;
        let under = if job.alone {
            vec![0; job.rect.area()]
        } else {
            job.rect.cut(&self.shown, self.screen)
        };
        let patch =
            Patch::new(job, outlook, under, lambda, self.options.level >= Level::Transparency);
        let keyed = patch.through.iter().any(|&pixel| pixel != 0) || patch.outlook.aim.contains(&0);
        let mut palette = patch.palette(
            self.global.colours.colours(),
            self.loss.palette_lambda,
            keyed || job.wants_key,
        );
        if keyed || palette.is_empty() {
            palette.push(0);
        }
        let code_size = code_size(palette.len() + usize::from(job.wants_key && !keyed));
        let settings =
            Settings { palette: &palette, code_size, lambda, careful: self.options.careful };
        let (parse, symbols) = self.search(&patch, settings, job.timing.interlaced)?;

        let mut alphabet: Alphabet = [0; 256];
        alphabet[..palette.len()].copy_from_slice(&palette);
        let (mut layout, _) = self.global.cheapest(&parse, &alphabet, job.wants_key);
        if layout.is_local {
            patch.refit(&mut alphabet, &symbols);
            layout = Layout::local(&alphabet, &parse.used(), job.wants_key);
        }
        let mut coded = layout.code(&parse, patch.rect, job.timing.interlaced)?;
        let target = patch.shown(&alphabet, &symbols);
        match job.timing.disposal {
            _ if job.alone => {}
            Disposal::Previous => {}
            Disposal::Background => {
                patch.rect.spans(self.screen).for_each(|span| self.shown[span].fill(0))
            }
            _ => patch.rect.paste(&target, &mut self.shown, self.screen),
        }

        // Where there was little to lose, the exact coder's care over clear codes is worth more.
        let missed = target.iter().zip(&patch.outlook.aim).filter(|(got, aim)| got != aim).count();
        self.pixels += target.len() as u64;
        self.missed += missed as u64;
        if self.options.level == Level::Best
            && target.len() <= HUGE_PIXELS
            && missed * NEARLY_EXACT < target.len()
        {
            let (rect, under, timing) = (patch.rect, patch.under, job.timing.clone());
            let job = Job { rect, target, under, outlook: None, timing, original: None, ..*job };
            coded = std::cmp::min_by_key(
                coded,
                exact::code(&job, self.global, self.options)?,
                |coded| coded.bits,
            );
        }
        Ok(coded)
    }

    /// Returns the parse, and the symbol of each pixel.
    fn search(
        &self,
        patch: &Patch,
        settings: Settings,
        interlaced: bool,
    ) -> Result<(Parse, Vec<u8>), Error> {
        let (rect, outlook) = (patch.rect, &*patch.outlook);
        let [source, aim] =
            [&outlook.source, &outlook.aim].map(|pixels| stored_order(pixels, rect, interlaced));
        let leeway = stored_order(&outlook.leeway, rect, interlaced);
        let weight = stored_order(&outlook.weight, rect, interlaced);
        let under = stored_order(&patch.through, rect, interlaced);
        let rows: Vec<usize> = rect.rows().collect();
        let rows = stored_order(&rows, Rect { width: 1, ..rect }, interlaced);
        // Bands share no block, so an interlaced frame is one band.
        let count = if interlaced { 1 } else { (patch.painted / BAND_PIXELS).max(1) };
        let (width, step) = (usize::from(rect.width), rows.len().div_ceil(count).max(BLOCK));
        let cuts = (0..rows.len()).step_by(step).skip(1).map(|row| row - rows[row] % BLOCK);
        let cuts: Vec<usize> = [0].into_iter().chain(cuts).chain([rows.len()]).collect();
        let band = |cut: &[usize]| {
            let span = cut[0] * width..cut[1] * width;
            Band {
                source: &source[span.clone()],
                leeway: &leeway[span.clone()],
                aim: &aim[span.clone()],
                weight: &weight[span.clone()],
                under: &under[span],
                rect,
                rows: &rows[cut[0]..cut[1]],
                interlaced,
                blocks: &patch.blocks,
            }
        };
        let bands: Vec<Band> = cuts.windows(2).map(band).collect();
        let (mut parse, mut symbols) = (Parse::default(), Vec::with_capacity(rect.area()));
        for (part, band_symbols) in
            parallel::map(&bands, self.options.threads, |&band| search(band, settings))?
        {
            parse.append(&part);
            symbols.extend(band_symbols);
        }
        Ok((parse, if interlaced { plain_order(&symbols, rect) } else { symbols }))
    }
}
