//! One pass from input to output.

use std::io::{Read, Write};
use std::sync::mpsc::sync_channel;

use imgz_lzw::lossy::Coder;

use super::budget::Budget;
use super::foresight::Foresight;
use super::layout::{Coded, Global};
use super::lossy::{Loss, LossyCoder};
use super::plan::{HUGE_PIXELS, Job, plan};
use super::survey::Survey;
use super::{exact, parallel, patch};

use crate::{Disposal, Error, Frame, Options, Screen, Writer};

/// Exact jobs are gathered until each thread has about this many pixels, or this many jobs.
const BATCH_PIXELS: usize = 1 << 19;
const BATCH_JOBS: usize = 64;
/// Grain shows in that one pixel in so many is changed, and that a byte holds no more than so many.
const GRAIN_MISSES: u64 = 4;
const GRAIN_PIXELS_PER_BYTE: u64 = 16;
/// With fewer changes than this, palettes and headers may outweigh them.
const LEAST_GRAIN_MISSES: u64 = 1 << 15;
/// The fixed parts of a file, and of a frame.
const HEADER_BYTES: u64 = 33;
const FRAME_BYTES: u64 = 20;

#[derive(Debug, Clone, Copy)]
pub(super) enum Coding<'a> {
    Exact,
    Paper(&'a Coder),
    Lossy(Loss),
}

/// What a pass did.
pub(super) struct Summary {
    /// The most colours in any frame.
    pub colours: usize,
    /// About how many bytes precede each frame, and the end.
    pub profile: Vec<u64>,
    /// Whether a lossy pass met grain and changed much of it. It is then sure to beat an exact one.
    pub smoothed_grain: bool,
}

pub(super) fn run(
    input: &mut dyn Read,
    output: &mut (dyn Write + Send),
    survey: &Survey,
    options: &Options,
    coding: Coding,
    budget: Option<&mut Budget>,
) -> Result<Summary, Error> {
    let (colours, foresight) = match coding {
        Coding::Lossy(Loss { lambda, palette_lambda }) => {
            let mean_delay = survey.duration as f32 / survey.frames as f32;
            (patch::shared_colours(survey, palette_lambda), Some(Foresight { lambda, mean_delay }))
        }
        _ => (survey.shared_colours(), None),
    };
    let global = Global::new(&colours, options.careful);
    let lossy = match coding {
        Coding::Lossy(loss) => Some(LossyCoder::new(survey.screen.rect(), &global, options, loss)),
        _ => None,
    };
    let sink = Sink {
        output: Some(output),
        writer: None,
        pending: None,
        colours: 0,
        profile: vec![HEADER_BYTES + 3 * colours.len() as u64],
        survey,
        global: &global,
        options,
    };
    let mut stage = Stage { coding, lossy, budget, batch: Vec::new(), sink };
    if options.threads <= 1 || survey.screen.rect().area() > HUGE_PIXELS || options.conserve_memory
    {
        let mut outcome = Ok(());
        plan(input, survey, options, foresight, &mut |job| {
            outcome = stage.take(job);
            outcome.is_ok()
        })?;
        outcome?;
        return stage.finish();
    }
    std::thread::scope(|scope| {
        let (sender, receiver) = sync_channel(1);
        let coder = std::thread::Builder::new().spawn_scoped(scope, move || {
            receiver.into_iter().try_for_each(|job| stage.take(job))?;
            stage.finish()
        })?;
        let planned = plan(input, survey, options, foresight, &mut |job| sender.send(job).is_ok());
        drop(sender);
        planned.and(coder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Codes jobs: lossy ones in turn, since each builds on the last, and exact ones in batches.
struct Stage<'a, 'b> {
    budget: Option<&'a mut Budget<'b>>,
    coding: Coding<'a>,
    lossy: Option<LossyCoder<'a>>,
    batch: Vec<Job>,
    sink: Sink<'a>,
}

impl Stage<'_, '_> {
    fn take(&mut self, job: Job) -> Result<(), Error> {
        if let (Some(coder), Some(outlook)) = (&mut self.lossy, &job.outlook) {
            let (number, spent) = (self.sink.profile.len() - 1, self.sink.spent());
            let coded = coder.code(
                &job,
                outlook,
                self.budget.as_mut().map_or(1.0, |budget| budget.nudge(number, spent)),
            )?;
            return self.sink.put(job, coded);
        }
        self.batch.push(job);
        let spare = self.sink.options.threads.saturating_sub(1);
        let pixels: usize = self.batch.iter().map(|job| job.rect.area()).sum();
        if pixels / BATCH_PIXELS >= spare && (self.batch.len() > spare || pixels > 2 * HUGE_PIXELS)
            || self.batch.len() / BATCH_JOBS >= spare
        {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        let (global, options, coding) = (self.sink.global, self.sink.options, self.coding);
        let images = parallel::map(&self.batch, options.threads, |job| match coding {
            Coding::Paper(coder) => exact::recode(exact::code(job, global, options)?, coder),
            _ => exact::code(job, global, options),
        })?;
        self.batch.drain(..).zip(images).try_for_each(|(job, image)| self.sink.put(job, image?))
    }

    fn finish(mut self) -> Result<Summary, Error> {
        self.flush()?;
        let bytes = self.sink.spent();
        let smoothed_grain = self.lossy.is_some_and(|coder| {
            coder.missed > (coder.pixels / GRAIN_MISSES).max(LEAST_GRAIN_MISSES)
                && bytes > coder.pixels / GRAIN_PIXELS_PER_BYTE
        });
        let (colours, profile) = self.sink.finish()?;
        Ok(Summary { colours, profile, smoothed_grain })
    }
}

/// Writes frames one behind, so that a frame that paints nothing can give its time to the one before.
struct Sink<'a> {
    output: Option<&'a mut (dyn Write + Send)>,
    writer: Option<Writer<&'a mut (dyn Write + Send)>>,
    pending: Option<Frame>,
    colours: usize,
    profile: Vec<u64>,
    survey: &'a Survey,
    global: &'a Global,
    options: &'a Options,
}

impl Sink<'_> {
    fn spent(&self) -> u64 {
        self.profile.last().copied().unwrap_or(0)
    }

    fn put(&mut self, job: Job, coded: Coded) -> Result<(), Error> {
        let timing = job.timing;
        let mut frame = Frame::showing(coded.image);
        self.colours = self.colours.max(coded.colours);
        let idle = coded.colours == 0
            && !job.alone
            && !self.options.keep_empty
            && timing.disposal != Disposal::Background;
        if let Some(pending) =
            self.pending.as_mut().filter(|pending| idle && pending.disposal.keeps())
            && let Some(delay) = timing.added_to(pending.delay)
        {
            pending.delay = delay;
            self.profile.push(self.spent());
            return Ok(());
        }
        (frame.delay, frame.disposal, frame.waits, frame.extensions) =
            (timing.delay, timing.disposal, timing.waits, timing.extensions);
        // Each sub-block of 255 bytes has a length byte.
        self.profile.push(self.spent() + FRAME_BYTES + coded.bits as u64 * 32 / 255);
        self.start(Some(&frame))?;
        self.write_pending()?;
        self.pending = Some(frame);
        Ok(())
    }

    /// Writes the header, once. If no global palette was planned, the first frame's costs nothing more as one.
    fn start(&mut self, first: Option<&Frame>) -> Result<(), Error> {
        if let Some(output) = self.output.take() {
            let old = &self.survey.screen;
            let palette =
                self.global.palette.clone().or_else(|| first.map(|frame| frame.palette().clone()));
            // Viewers that show the background get the same colour, if the palette still has it.
            let colour =
                old.palette.as_ref().and_then(|palette| palette.get(usize::from(old.background)));
            let same = palette
                .as_ref()
                .and_then(|palette| palette.iter().position(|entry| Some(entry) == colour));
            let key = first
                .and_then(Frame::transparent)
                .filter(|&key| palette.as_ref().is_some_and(|p| usize::from(key) < p.len()));
            let background = key.or(same.map(|index| index as u8)).unwrap_or(0);
            self.writer =
                Some(Writer::new(output, &Screen { palette, background, ..old.clone() })?);
        }
        Ok(())
    }

    fn write_pending(&mut self) -> Result<(), Error> {
        match (&mut self.writer, self.pending.take()) {
            (Some(writer), Some(frame)) => writer.write(&frame),
            _ => Ok(()),
        }
    }

    fn finish(mut self) -> Result<(usize, Vec<u64>), Error> {
        self.start(None)?;
        self.write_pending()?;
        self.writer.map(|writer| writer.finish(&self.survey.trailing)).transpose()?;
        Ok((self.colours, self.profile))
    }
}
