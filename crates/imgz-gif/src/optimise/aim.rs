//! Runs passes, and searches for the loss that gives a size or a PSNR.

use std::io::{self, Read, Seek, Write};

use super::Report;
use super::budget::Budget;
use super::hunt::{Hunt, LEAST_LOSS, MOST_LOSS, exp2, log2, steady};
use super::lossy::Loss;
use super::pass::{self, Coding, Summary};
use super::survey::Survey;
use crate::{Error, ErrorKind, Options, psnr};

/// Lambda is `LAMBDA_AT_1 * lossiness ^ LAMBDA_POWER`, fitted to the quality of gifsicle 1.96.
const LAMBDA_AT_1: f64 = 0.87;
const LAMBDA_POWER: f64 = 0.75;
/// How the logarithm of size, and the PSNR, usually change with each doubling of lambda.
const SIZE_SLOPE: f64 = -0.42;
const PSNR_SLOPE: f64 = -2.5;
/// Past this loss, repairs at the bounds can cost more than is saved, so this one is tried as well.
const SATURATED_LOSS: f64 = 12.5;
/// A pass can steer towards a size if it has this many frames to do it in.
const STEERABLE_FRAMES: usize = 8;

impl Coding<'_> {
    pub fn from_lossiness(amount: f64) -> Self {
        match log2(LAMBDA_AT_1) + LAMBDA_POWER * log2(amount) {
            loss if loss < LEAST_LOSS - 2.0 => Self::Exact,
            loss => Self::from_loss(loss.min(MOST_LOSS), None),
        }
    }

    fn from_loss(loss: f64, palette_loss: Option<f64>) -> Self {
        Self::Lossy(Loss {
            lambda: exp2(loss) as f32,
            palette_lambda: exp2(palette_loss.unwrap_or(loss)) as f32,
        })
    }

    fn lossiness(self) -> f64 {
        match self {
            Self::Lossy(Loss { lambda, .. }) => {
                exp2(log2(f64::from(lambda) / LAMBDA_AT_1) / LAMBDA_POWER)
            }
            _ => 0.0,
        }
    }
}

pub(super) trait Input: Read + Seek {}

impl<T: Read + Seek> Input for T {}

pub(super) struct Attempt<B> {
    pub buffer: B,
    pub report: Report,
    /// Whether an exact pass is sure to be larger.
    beats_exact: bool,
}

/// A buffer with room for so many bytes. It has none once a write has been refused.
struct Capped<B> {
    buffer: B,
    room: Option<u64>,
}

impl<B: Write> Write for Capped<B> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.room = self.room.and_then(|room| room.checked_sub(bytes.len() as u64));
        self.room.ok_or(io::ErrorKind::FileTooLarge)?;
        self.buffer.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.buffer.flush()
    }
}

pub(super) struct Session<'a, B> {
    input: &'a mut dyn Input,
    input_bytes: u64,
    new_buffer: &'a mut dyn FnMut() -> io::Result<B>,
    options: &'a Options,
    survey: Survey,
    /// The bytes that the last pass had written before each frame, and at its end.
    profile: Vec<u64>,
}

impl<'a, B: Read + Write + Seek + Send> Session<'a, B> {
    pub fn new(
        input: &'a mut dyn Input,
        new_buffer: &'a mut dyn FnMut() -> io::Result<B>,
        options: &'a Options,
    ) -> Result<Self, Error> {
        let input_bytes = input.seek(io::SeekFrom::End(0))?;
        input.rewind()?;
        let survey = Survey::new(input, options)?;
        Ok(Self { input, input_bytes, new_buffer, options, survey, profile: Vec::new() })
    }

    /// One pass, or the exact result or a copy of the input if that is no larger.
    pub fn attempt(&mut self, coding: Coding) -> Result<Attempt<B>, Error> {
        let mut attempt = self.pass(coding, None)?;
        if let Coding::Lossy(loss) = coding {
            if f64::from(loss.lambda) > exp2(SATURATED_LOSS) {
                let milder = Coding::from_loss(SATURATED_LOSS, None);
                attempt = self.capped_pass(milder, None, attempt.report.bytes)?.unwrap_or(attempt);
            }
            attempt = self.or_exact(attempt)?;
        }
        self.or_input(attempt)
    }

    /// The exact result if it is no larger, and otherwise the lossy one.
    fn or_exact(&mut self, lossy: Attempt<B>) -> Result<Attempt<B>, Error> {
        if lossy.beats_exact {
            return Ok(lossy);
        }
        let bytes = lossy.report.bytes;
        let exact = self.capped_pass(Coding::Exact, None, bytes)?;
        Ok(exact.filter(|exact| exact.report.bytes <= bytes).unwrap_or(lossy))
    }

    fn pass(&mut self, coding: Coding, budget: Option<&mut Budget>) -> Result<Attempt<B>, Error> {
        Ok(self.capped_pass(coding, budget, u64::MAX)?.expect("no file fills that room"))
    }

    /// A pass that gives up once it has written more than `room` bytes.
    fn capped_pass(
        &mut self,
        coding: Coding,
        budget: Option<&mut Budget>,
        room: u64,
    ) -> Result<Option<Attempt<B>>, Error> {
        self.input.rewind()?;
        let mut output = Capped { buffer: (self.new_buffer)()?, room: Some(room) };
        let summary =
            pass::run(self.input, &mut output, &self.survey, self.options, coding, budget);
        let Capped { mut buffer, room: Some(_) } = output else { return Ok(None) };
        let Summary { colours, profile, smoothed_grain } = summary?;
        self.profile = profile;
        // What follows the trailer may be a file of its own, such as a zip.
        self.input.seek(io::SeekFrom::Start(self.survey.end))?;
        io::copy(self.input, &mut buffer)?;
        let report = Report {
            bytes: buffer.stream_position()?,
            lossiness: coding.lossiness(),
            colours,
            unchanged: false,
        };
        // An input that has been through a lossy optimiser keeps its own codes in an exact pass.
        let beats_exact = smoothed_grain && report.bytes < self.input_bytes - self.input_bytes / 8;
        Ok(Some(Attempt { buffer, report, beats_exact }))
    }

    fn or_input(&mut self, attempt: Attempt<B>) -> Result<Attempt<B>, Error> {
        if attempt.report.bytes < self.input_bytes || self.options.careful {
            return Ok(attempt);
        }
        self.input.rewind()?;
        let mut buffer = (self.new_buffer)()?;
        let bytes = io::copy(self.input, &mut buffer)?;
        Ok(Attempt {
            buffer,
            report: Report { bytes, lossiness: 0.0, colours: 0, unchanged: true },
            beats_exact: false,
        })
    }

    /// The smallest result found at `decibels` or more. The search stops within half a decibel.
    pub fn reach_psnr(&mut self, decibels: f64) -> Result<Attempt<B>, Error> {
        let mut hunt = Hunt::new(decibels + 0.25, PSNR_SLOPE, LEAST_LOSS - 4.0);
        let first = (6.0 + (38.0 - decibels) / 2.5).max(self.survey.knee() - 1.0);
        let (mut next, mut best) = (Some(first.clamp(LEAST_LOSS, MOST_LOSS)), None::<Attempt<B>>);
        while let Some(loss) = next {
            let mut attempt = self.pass(Coding::from_loss(loss, hunt.anchor), None)?;
            self.input.rewind()?;
            attempt.buffer.rewind()?;
            let reached = steady(psnr(&mut *self.input, &mut attempt.buffer, self.options.limits)?);
            if reached >= decibels
                && best.as_ref().is_none_or(|best| attempt.report.bytes < best.report.bytes)
            {
                best = Some(attempt);
            }
            // A result with no error says only that far more loss is needed.
            next = hunt
                .next(loss, reached.min(decibels + 20.0))
                .filter(|_| !(decibels..=decibels + 0.5).contains(&reached));
        }
        match best {
            Some(best) => {
                let best = self.or_exact(best)?;
                self.or_input(best)
            }
            None => self.attempt(Coding::Exact),
        }
    }

    /// The best result found in `bytes` or fewer. The search stops within 3%.
    pub fn reach_size(&mut self, bytes: u64) -> Result<Attempt<B>, Error> {
        // Most targets are far below the exact size, and such a pass then ends early.
        if let Some(exact) = self.capped_pass(Coding::Exact, None, bytes)?
            && exact.report.bytes <= bytes
        {
            return self.or_input(exact);
        } else if self.input_bytes <= bytes && !self.options.careful {
            return self.attempt(Coding::Exact);
        }
        let aim = bytes.max(1) as f64 * 0.985;
        let surplus = (self.input_bytes - self.survey.end) as f64;
        let mut hunt = Hunt::new(log2(aim), SIZE_SLOPE, self.survey.knee());
        let (mut next, mut best) =
            (Some(hunt.first(log2(0.95 * self.input_bytes as f64))), None::<Attempt<B>>);
        let (mut smallest, mut steers) = (self.input_bytes, false);
        while let Some(loss) = next {
            let profile = std::mem::take(&mut self.profile);
            let mut budget =
                Budget::new((aim - surplus).max(1.0), &profile, hunt.slope.min(SIZE_SLOPE / 2.0));
            let steered =
                steers && profile.len() > STEERABLE_FRAMES && LEAST_LOSS < loss && loss < MOST_LOSS;
            let attempt =
                self.pass(Coding::from_loss(loss, hunt.anchor), steered.then_some(&mut budget))?;
            steers = true;
            let size = attempt.report.bytes;
            smallest = smallest.min(size);
            let close = size <= bytes && size as f64 >= 0.97 * bytes as f64;
            if size <= bytes && (close || best.as_ref().is_none_or(|best| size > best.report.bytes))
            {
                best = Some(attempt);
            }
            next = hunt
                .next((loss + budget.drift).clamp(LEAST_LOSS, MOST_LOSS), log2(size as f64))
                .filter(|_| !close);
        }
        let message = || {
            format!(
                "nothing fits in {bytes} bytes: the smallest result that keeps the content has {smallest}"
            )
        };
        best.ok_or_else(|| Error::new(ErrorKind::TooLarge, message()))
    }
}
