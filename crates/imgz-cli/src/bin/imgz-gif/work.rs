//! Resizes, recolours and optimises one animation. Each stage writes a GIF for the next, to scratch
//! space, so memory does not grow with the animation.

use std::io::{self, Seek};

use imgz_gif::{Dither, Edit, Film, Goal, Level, Options, Player, Report, Screen, optimise_stream};

use crate::colours;
use crate::command::{Command, OutputOptions};
use crate::failure::Result;
use crate::files::{Gif, spool};
use crate::footage::Footage;
use crate::geometry::Resize;
use crate::surplus::Surplus;

/// Where scaling or dropping frames is allowed, it is preferred to more loss than this.
const TOLERABLE_LOSSINESS: f64 = 1000.0;
/// Each round of scaling multiplies the sides by this.
const SHRINK: f64 = 0.75;
const MOST_SHRINKS: i32 = 12;
/// At least one frame in so many is kept.
const MOST_STEP: usize = 4;

pub enum Material<'a> {
    Gif(Gif, Surplus<'a>),
    Footage(Footage<'a>),
}

pub struct Work<'a> {
    pub output: &'a OutputOptions,
    pub command: &'a Command,
    pub threads: usize,
    pub material: Material<'a>,
}

/// What `--target-size` gave up besides fidelity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sacrifice {
    pub shrinks: i32,
    pub step: usize,
}

pub struct Made {
    /// The animation as the optimiser got it.
    pub edited: Gif,
    pub optimised: Option<(Gif, Report)>,
    pub sacrifice: Sacrifice,
}

impl Made {
    pub fn result(&mut self) -> &mut Gif {
        self.optimised.as_mut().map_or(&mut self.edited, |(gif, _)| gif)
    }
}

impl Work<'_> {
    pub fn make(mut self) -> Result<Made> {
        let output = self.output;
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

    fn make_with(&mut self, sacrifice: Sacrifice) -> Result<Made> {
        let (output, limits) = (self.output, self.command.limits);
        let edit = |screen: &Screen| -> Result<Edit> {
            let own = [screen.width, screen.height].map(u32::from);
            let asked = output.resize.map_or(own, |resize| resize.size(own));
            let mut edit =
                colours::edit(output)?.with_filter(output.filter).with_step(sacrifice.step);
            if output.resize.is_some() || sacrifice.shrinks > 0 {
                let [width, height] = Resize::By([SHRINK.powi(sacrifice.shrinks); 2]).size(asked);
                limits.check_size(width, height)?;
                edit = edit.with_size(width as u16, height as u16);
                if let (Some(most), None, Some(palette)) =
                    (output.resize_colours, output.colours, &screen.palette)
                {
                    edit = edit.with_most_colours(most.max(palette.len()));
                }
            }
            Ok(output.frame_rate.into_iter().fold(edit, Edit::with_frame_rate))
        };
        let no_surplus = Surplus::default();
        let options = self.options();
        let (mut edited, surplus): (Gif, _) = match &mut self.material {
            Material::Footage(footage) => {
                // A lossy search spreads its own errors, and would have to pay for a dither's.
                let usual =
                    if output.goal.is_some() { Dither::None } else { Dither::FloydSteinberg };
                let edit = edit(footage.screen())?.with_dither(output.dither.unwrap_or(usual));
                (Box::new(edit.paint(footage, limits, spool())?), &no_surplus)
            }
            Material::Gif(gif, surplus) => {
                let mut player = Player::new(&mut *gif, limits)?;
                let edit = edit(player.screen())?.with_dither(output.dither.unwrap_or_default());
                let repainted = match edit.repaint(&mut player, spool())? {
                    Some(repainted) => repainted,
                    None => copy(gif)?,
                };
                (Box::new(repainted), &*surplus)
            }
        };
        for line in &output.transforms {
            edited = colours::map_palettes(edited, limits, |palette| {
                colours::transformed(palette, line)
            })?;
        }
        edited = surplus.append_to(edited, limits)?;
        let Some(options) = options else { return Ok(Made { edited, optimised: None, sacrifice }) };
        let (gif, report) = optimise_stream(&mut edited, || Ok(spool()), &options)?;
        let mut gif: Gif = Box::new(gif);
        // The optimiser lays out palettes of its own.
        if output.is_exact_colormap
            && let Some(again) =
                colours::edit(output)?.repaint(&mut Player::new(&mut gif, limits)?, spool())?
        {
            gif = surplus.append_to(Box::new(again), limits)?;
        }
        Ok(Made { edited, optimised: Some((gif, report)), sacrifice })
    }

    /// The optimiser's settings, if it is to run. As in gifsicle, `--lossy` alone leaves the frames'
    /// layout as it is. What gifsicle lacks implies `-O3`.
    fn options(&self) -> Option<Options> {
        let output = self.output;
        let (goal, implied) = match output.goal.clone().map(|(goal, _)| goal) {
            Some(Goal::Lossy(amount)) => {
                (Goal::Lossy(amount * output.strength.unwrap_or(1.0)), Some(Level::Frames))
            }
            Some(goal) => (goal, Some(Level::Best)),
            None => (Goal::Lossless, output.careful.then_some(Level::Frames)),
        };
        // Resizing makes whole frames, which can be far larger than the ones that came in.
        let repainted = match self.material {
            Material::Footage(_) => Some(Level::Best),
            Material::Gif(..) => (output.resize.is_some() || output.frame_rate.is_some())
                .then_some(Level::Transparency),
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
}

fn copy(gif: &mut Gif) -> Result<tempfile::SpooledTempFile> {
    let mut copy = spool();
    gif.rewind()?;
    io::copy(gif, &mut copy)?;
    Ok(copy)
}
