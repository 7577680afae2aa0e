//! Runs passes, and searches for the loss that gives a size or a PSNR.

use std::io::{self, Read, Seek, Write};

use super::Report;
use super::lossy::Loss;
use super::pass::{self, Coding};
use super::survey::Survey;
use crate::{Error, ErrorKind, Options, psnr};

/// Lambda is `LAMBDA_AT_1 * lossiness ^ LAMBDA_POWER`, fitted to the quality of gifsicle 1.96.
const LAMBDA_AT_1: f64 = 0.87;
const LAMBDA_POWER: f64 = 0.75;
/// The search runs over the base-2 logarithm of lambda. Below this range nothing is lost, and above
/// it little of the picture is left.
const LEAST_LOSS: f64 = -2.0;
const MOST_LOSS: f64 = 15.0;
const MOST_ATTEMPTS: usize = 10;
const SMALL_STEP: f64 = 0.5;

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

/// The last bits of a logarithm or a power depend on the platform. Rounding them away keeps the
/// output from doing so.
fn steady(value: f64) -> f64 {
    f64::from(value as f32)
}

fn log2(value: f64) -> f64 {
    steady(value.log2())
}

fn exp2(value: f64) -> f64 {
    steady(value.exp2())
}

pub(super) trait Input: Read + Seek {}

impl<T: Read + Seek> Input for T {}

pub(super) struct Attempt<B> {
    pub buffer: B,
    pub report: Report,
}

pub(super) struct Session<'a, B> {
    input: &'a mut dyn Input,
    input_bytes: u64,
    new_buffer: &'a mut dyn FnMut() -> io::Result<B>,
    options: &'a Options,
    survey: Survey,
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
        Ok(Self { input, input_bytes, new_buffer, options, survey })
    }

    /// One pass, or a copy of the input if that is no larger.
    pub fn attempt(&mut self, coding: Coding) -> Result<Attempt<B>, Error> {
        let attempt = self.pass(coding)?;
        self.or_input(attempt)
    }

    fn pass(&mut self, coding: Coding) -> Result<Attempt<B>, Error> {
        self.input.rewind()?;
        let mut buffer = (self.new_buffer)()?;
        let colours = pass::run(self.input, &mut buffer, &self.survey, self.options, coding)?;
        let report = Report {
            bytes: buffer.stream_position()?,
            lossiness: coding.lossiness(),
            colours,
            unchanged: false,
        };
        #[allow(clippy::all)]
        if std::env::var("TRACE").is_ok() {
            eprint!("[{coding:?} {}] ", report.bytes);
        }
        Ok(Attempt { buffer, report })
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
        })
    }

    /// The smallest result found at `decibels` or more. The search stops within half a decibel.
    pub fn reach_psnr(&mut self, decibels: f64) -> Result<Attempt<B>, Error> {
        let mut hunt = Hunt::new(decibels + 0.2, -2.0);
        let (mut next, mut best) = (
            Some((6.0 + (38.0 - decibels) / 2.0).clamp(LEAST_LOSS, MOST_LOSS)),
            None::<Attempt<B>>,
        );
        while let Some(loss) = next {
            let mut attempt = self.pass(Coding::from_loss(loss, hunt.anchor))?;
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
            Some(best) => self.or_input(best),
            None => self.attempt(Coding::Exact),
        }
    }

    /// The best result found in `bytes` or fewer. The search stops within 3%.
    pub fn reach_size(&mut self, bytes: u64) -> Result<Attempt<B>, Error> {
        let share = bytes as f64 / self.input_bytes as f64;
        // An exact pass is worth trying first only if it may well fit.
        let mut exact = None;
        if share >= 0.97 {
            exact = Some(self.attempt(Coding::Exact)?);
        }
        if let Some(exact) = exact.take_if(|exact| exact.report.bytes <= bytes) {
            return Ok(exact);
        }
        let mut hunt = Hunt::new(log2(bytes.max(1) as f64 * 0.985), -0.35);
        let (mut next, mut best) =
            (Some((4.0 - 2.5 * log2(share)).clamp(LEAST_LOSS, MOST_LOSS)), None::<Attempt<B>>);
        let mut smallest = self.input_bytes;
        while let Some(loss) = next {
            let attempt = self.pass(Coding::from_loss(loss, hunt.anchor))?;
            let size = attempt.report.bytes;
            smallest = smallest.min(size);
            let close = size <= bytes && size as f64 >= 0.97 * bytes as f64;
            if size <= bytes && (close || best.as_ref().is_none_or(|best| size > best.report.bytes))
            {
                best = Some(attempt);
            }
            next = hunt.next(loss, log2(size as f64)).filter(|_| !close);
            if loss == LEAST_LOSS && size <= bytes && exact.is_none() {
                best = Some(self.attempt(Coding::Exact)?)
                    .filter(|exact| exact.report.bytes <= bytes)
                    .or(best);
            }
        }
        let message =
            || format!("nothing fits in {bytes} bytes: the smallest result has {smallest}");
        best.ok_or_else(|| Error::new(ErrorKind::TooLarge, message()))
    }
}

/// Finds where a falling function of the loss meets a goal, from as few values as it can.
struct Hunt {
    goal: f64,
    /// The usual slope, for when the values so far give none.
    slope: f64,
    /// Each loss, and how far above the goal its value is.
    tried: Vec<(f64, f64)>,
    attempts: usize,
    /// The loss at which palettes are held, once the search is down to small steps.
    anchor: Option<f64>,
}

impl Hunt {
    fn new(goal: f64, slope: f64) -> Self {
        Self { goal, slope, tried: Vec::new(), attempts: 0, anchor: None }
    }

    /// Takes one value, and returns the loss to try next, if any could help.
    fn next(&mut self, loss: f64, value: f64) -> Option<f64> {
        self.tried.push((loss, value - self.goal));
        self.attempts += 1;
        let guess = self.guess()?;
        let nearest = self
            .tried
            .iter()
            .copied()
            .min_by(|a, b| (a.0 - guess).abs().total_cmp(&(b.0 - guess).abs()))?;
        if self.anchor.is_none()
            && self.attempts > 1
            && (nearest.0 - guess).abs() < SMALL_STEP
            && LEAST_LOSS < guess
            && guess < MOST_LOSS
        {
            // The other values came from other palettes, and could mislead.
            self.slope = -(nearest.1 / (guess - nearest.0)).abs();
            (self.anchor, self.tried) = (Some(nearest.0), vec![nearest]);
        }
        Some(guess)
    }

    fn guess(&self) -> Option<f64> {
        let (tried, losses) = (&self.tried, |above: bool| {
            self.tried.iter().filter(move |p| (p.1 > 0.0) == above).map(|p| p.0)
        });
        let (low, high) = (losses(true).reduce(f64::max), losses(false).reduce(f64::min));
        // Before giving up, the end of the range must have been tried, so that a refusal is true.
        let end = match (low, high) {
            (Some(low), None) => Some(MOST_LOSS).filter(|&end| low < end),
            (None, Some(high)) => Some(LEAST_LOSS).filter(|&end| high > end),
            _ => None,
        };
        let bracket = low.zip(high).filter(|(low, high)| high - low > 0.002);
        if self.attempts >= MOST_ATTEMPTS || end.or(bracket.map(|bracket| bracket.0)).is_none() {
            return end;
        }
        let mut near = tried.clone();
        near.sort_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let slope = match near[..] {
            [a, b, ..] if a.0 != b.0 => ((a.1 - b.1) / (a.0 - b.0)).min(self.slope / 16.0),
            _ => self.slope,
        };
        let guess = near[0].0 - (near[0].1 / slope).clamp(-5.0, 5.0);
        Some(match bracket {
            Some((low, high)) if !(low < guess && guess < high) => {
                let at = |loss: f64| {
                    tried.iter().find(|point| point.0 == loss).map_or(0.0, |point| point.1)
                };
                low + (high - low) * (at(low) / (at(low) - at(high))).clamp(0.25, 0.75)
            }
            Some(_) => guess,
            None => match (low, high) {
                (Some(low), _) => guess.max(low + 0.02).min(MOST_LOSS),
                (_, high) => guess.min(high.unwrap_or(MOST_LOSS) - 0.02).max(LEAST_LOSS),
            },
        })
    }
}
