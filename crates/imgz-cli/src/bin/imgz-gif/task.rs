//! Carries out one task: merge, resize, recolour, optimise, deliver. Each stage writes a GIF for the
//! next, to scratch space, so memory does not grow with the animation.

use std::io::{self, Seek, SeekFrom};
use std::path::Path;

use image::imageops::FilterType;
use imgz_disk::{is_same_file, printable};
use imgz_gif::{Dither, Goal, Level, Options, Report, optimise_stream, psnr};

use crate::colours::Scheme;
use crate::command::{Command, Task};
use crate::deliver::{Content, check_destination, deliver};
use crate::failure::{InFile, Result};
use crate::files::{Gif, Source, read_from_start, spool};
use crate::geometry::Resize;
use crate::png_frames::PngFilm;
use crate::repaint::{Film, Format, GifFilm, repaint};
use crate::surplus::Surplus;
use crate::{info, merge};

/// Where scaling or dropping frames is allowed, it is preferred to more loss than this.
const TOLERABLE_LOSSINESS: f64 = 1000.0;
/// Each round of scaling multiplies the sides by this.
const SHRINK: f64 = 0.75;
const MOST_SHRINKS: i32 = 12;
/// At least one frame in so many is kept.
const MOST_STEP: usize = 4;

pub fn run(task: &Task, command: &Command, threads: usize) -> Result<()> {
    let own = task.inputs.first().and_then(|input| input.path.as_deref()).filter(|_| command.batch);
    let destination = task.output.path.as_deref().or(own).filter(|&path| path != "-");
    let sources = task
        .inputs
        .iter()
        .map(|input| Source::new(input.path.as_deref()))
        .collect::<Result<Vec<_>>>()?;
    let reads = |path: &Path| {
        task.inputs
            .iter()
            .any(|input| input.path.as_ref().is_some_and(|input| is_same_file(input, path)))
    };
    if command.info > 0 {
        let mut text = spool();
        for (input, source) in task.inputs.iter().zip(&sources) {
            let mut gif = merge::open(input, source, command).in_file(&source.name)?;
            info::describe(&mut text, &source.name, &mut gif, input, command)
                .in_file(&source.name)?;
        }
        text.rewind()?;
        if command.info == 1 {
            if destination.is_some_and(reads) {
                return Err("--info would overwrite its own input".into());
            }
            return deliver(&mut text, destination, Content::Info, &sources);
        }
        let _ = io::copy(&mut text, &mut io::stderr().lock());
    }
    check_destination(destination, Content::Gif)?;
    let name = match &sources[..] {
        [only] => only.name.clone(),
        _ => destination.map_or("<stdout>".into(), printable),
    };
    let work = Work { task, command, sources: &sources, threads };
    let mut made = work.make().in_file(&name)?;
    sources.iter().try_for_each(Source::check_unchanged)?;
    let tell =
        command.verbose || matches!(task.output.goal, Some((Goal::Size(_), _))) && !command.quiet;
    let summary = tell.then(|| work.summary(&mut made)).transpose().in_file(&name)?;
    let result = made.optimised.as_mut().map_or(&mut made.edited, |(gif, _)| gif);
    result.rewind()?;
    deliver(result, destination, Content::Gif, &sources)?;
    summary.inspect(|summary| crate::say(&format!("{name}: {summary}")));
    Ok(())
}

struct Work<'a> {
    task: &'a Task,
    command: &'a Command,
    sources: &'a [Source],
    threads: usize,
}

/// What `--target-size` gave up besides fidelity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Sacrifice {
    shrinks: i32,
    step: usize,
}

struct Made {
    /// The animation as the optimiser got it.
    edited: Gif,
    optimised: Option<(Gif, Report)>,
    sacrifice: Sacrifice,
}

impl Work<'_> {
    fn make(&self) -> Result<Made> {
        let output = &self.task.output;
        let (mut sacrifice, mut fitting) = (Sacrifice { shrinks: 0, step: 1 }, None);
        loop {
            let outcome = self.make_with(sacrifice);
            let strained = |made: &Made| {
                made.optimised
                    .as_ref()
                    .is_some_and(|(_, report)| report.lossiness() > TOLERABLE_LOSSINESS)
            };
            let wants_less = outcome.as_ref().map_or_else(|failure| failure.too_large, strained);
            let can_shrink = output.allow_scale && sacrifice.shrinks < MOST_SHRINKS;
            let can_drop = output.allow_drop_frames && sacrifice.step < MOST_STEP;
            if !wants_less || !(can_shrink || can_drop) {
                return outcome
                    .or_else(|failure| fitting.filter(|_| failure.too_large).ok_or(failure));
            }
            fitting = outcome.ok().or(fitting);
            // The two take turns where both are allowed.
            if can_shrink && (!can_drop || (sacrifice.shrinks as usize) < sacrifice.step) {
                sacrifice.shrinks += 1;
            } else {
                sacrifice.step += 1;
            }
        }
    }

    fn make_with(&self, sacrifice: Sacrifice) -> Result<Made> {
        let (options, limits) = (self.options(), self.command.limits);
        let output = &self.task.output;
        let format = |film: &dyn Film| -> Result<Format> {
            let asked = [film.screen().width, film.screen().height].map(u32::from);
            let asked = output.resize.map_or(asked, |resize| resize.size(asked));
            let [width, height] = Resize::By([SHRINK.powi(sacrifice.shrinks); 2]).size(asked);
            limits.check_size(width, height)?;
            Ok(Format {
                size: [width as u16, height as u16],
                filter: output.filter.unwrap_or(FilterType::Triangle),
                step: sacrifice.step,
            })
        };
        let mut edited;
        if self.has_png() {
            let mut film = PngFilm::new(self.task, self.sources, self.command)?;
            let format = format(&film)?;
            edited = repaint(&mut film, &format, &Scheme::new(output, Dither::FloydSteinberg)?)?;
        } else {
            let scheme = Scheme::new(output, Dither::None)?;
            let mut surplus = Surplus::default();
            edited = merge::merge(
                self.task,
                self.sources,
                &mut surplus,
                self.command,
                options.is_some(),
            )?;
            let mut repainted = None;
            if output.resize.is_some() || sacrifice.shrinks > 0 || sacrifice.step > 1 {
                let mut film = GifFilm::new(&mut edited, limits)?;
                let format = format(&film)?;
                if format.size != [film.screen().width, film.screen().height] || format.step > 1 {
                    repainted = Some(repaint(&mut film, &format, &scheme)?);
                }
            }
            edited = match repainted {
                Some(repainted) => repainted,
                None if output.colours.is_some() || output.colormap.is_some() => {
                    scheme.recolour(edited, limits)?
                }
                None => edited,
            };
            edited = surplus.append_to(edited, limits)?;
        }
        let optimised = options
            .map(|options| optimise_stream(&mut edited, || Ok(spool()), &options))
            .transpose()?;
        Ok(Made {
            edited,
            optimised: optimised.map(|(gif, report)| (Box::new(gif) as Gif, report)),
            sacrifice,
        })
    }

    fn has_png(&self) -> bool {
        self.sources.iter().any(|source| source.is_png)
    }

    /// The optimiser's settings, if it is to run. As in gifsicle, `--lossy` alone leaves the frames'
    /// layout as it is. What gifsicle lacks implies `-O3`.
    fn options(&self) -> Option<Options> {
        let output = &self.task.output;
        let (goal, implied) = match output.goal.clone().map(|(goal, _)| goal) {
            Some(Goal::Lossy(amount)) => {
                (Goal::Lossy(amount * output.strength.unwrap_or(1.0)), Some(Level::Frames))
            }
            Some(goal) => (goal, Some(Level::Best)),
            None => (Goal::Lossless, output.careful.then_some(Level::Frames)),
        };
        // Resizing makes whole frames, which can be far larger than the ones that came in.

        let repainted = if self.has_png() {
            Some(Level::Best)
        } else {
            output.resize.map(|_| Level::Transparency)
        };
        let level = output.level.or(implied.max(repainted))?;
        let keep_empty =
            output.keep_empty || output.level.is_none() && implied != Some(Level::Best);
        let options = Options::default().with_goal(goal).with_level(level);
        let options = options
            .with_threads(self.threads)
            .with_limits(self.command.limits)
            .with_careful(output.careful);
        Some(options.with_keep_empty(keep_empty).with_conserve_memory(self.command.conserve_memory))
    }

    fn summary(&self, made: &mut Made) -> Result<String> {
        let (before, limits): (u64, _) =
            (self.sources.iter().map(|source| source.bytes).sum(), self.command.limits);
        let after = made
            .optimised
            .as_ref()
            .map_or(made.edited.seek(SeekFrom::End(0))?, |(_, report)| report.bytes());
        let mut parts = vec![format!(
            "{before} -> {after} bytes ({:.1}%)",
            100.0 * after as f64 / before as f64
        )];
        if made.sacrifice.shrinks > 0 {
            let screen = read_from_start(&mut made.edited, limits)?.screen().rect();
            parts.push(format!("scaled to {}x{}", screen.width, screen.height));
        }
        parts.extend(
            (made.sacrifice.step > 1).then(|| format!("1 frame in {} kept", made.sacrifice.step)),
        );
        if let Some((gif, report)) = &mut made.optimised {
            made.edited.rewind()?;
            gif.rewind()?;
            parts.extend(
                (report.lossiness() > 0.0)
                    .then(|| format!("loss about --lossy={:.0}", report.lossiness().ceil())),
            );
            parts.push(if report.is_unchanged() {
                "nothing smaller found".into()
            } else {
                format!("up to {} colours a frame", report.colours())
            });
            let decibels = psnr(&mut made.edited, gif, limits)?;
            parts.push(if decibels.is_finite() {
                format!("PSNR {decibels:.2} dB")
            } else {
                "optimised without loss".into()
            });
        }
        Ok(parts.join(", "))
    }
}
