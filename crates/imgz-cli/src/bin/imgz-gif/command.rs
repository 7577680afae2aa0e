//! Turns the arguments into tasks, by gifsicle's rules of order.
//!
//! An option for frames applies to the inputs and selections after it. An option for the output
//! applies wherever it stands; with `--batch`, to the files after it, or to the last file if none follows.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use image::imageops::FilterType;
use imgz_disk::printable;
use imgz_gif::{Disposal, Dither, Goal, Level, Limits};

use crate::flags::{self, Flag, Form, Id, Value};
use crate::geometry::{Geometry, Resize};
use crate::outline::outline;
use crate::values::{self, choice, number};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct FrameOptions {
    pub delay: Option<u16>,
    pub disposal: Option<Disposal>,
    pub interlace: Option<bool>,
    pub geometry: Geometry,
    pub no_comments: bool,
    pub no_names: bool,
    pub no_extensions: bool,
    pub no_app_extensions: bool,
}

#[derive(Debug, Clone, Default)]
pub struct OutputOptions {
    pub path: Option<PathBuf>,
    pub level: Option<Level>,
    pub keep_empty: bool,
    /// What to aim for, and the flag that said so.
    pub goal: Option<(Goal, &'static Flag)>,
    /// The factor by which `--gamma` changes `--lossy`.
    pub strength: Option<f64>,
    pub allow_scale: bool,
    pub allow_drop_frames: bool,
    pub careful: bool,
    pub loop_count: Option<Option<u16>>,
    pub resize: Option<Resize>,
    pub filter: Option<FilterType>,
    pub colours: Option<usize>,
    pub colormap: Option<OsString>,
    pub dither: Option<Dither>,
}

#[derive(Debug, Clone)]
pub struct Input {
    /// `None` is standard input.
    pub path: Option<PathBuf>,
    pub unoptimize: bool,
    pub options: FrameOptions,
    /// Each selection's text after the `#`, with the options in force there.
    pub selections: Vec<(String, FrameOptions)>,
}

/// What makes one output.
#[derive(Debug, Clone, Default)]
pub struct Task {
    pub inputs: Vec<Input>,
    pub output: OutputOptions,
}

#[derive(Debug, Default)]
pub struct Command {
    pub tasks: Vec<Task>,
    /// Text to print in place of any work.
    pub reply: Option<String>,
    pub warnings: Vec<String>,
    pub batch: bool,
    /// How often `--info` was given.
    pub info: u8,
    pub verbose: bool,
    pub quiet: bool,
    pub threads: Option<usize>,
    pub conserve_memory: bool,
    pub limits: Limits,
}

#[derive(Default)]
struct Parser {
    command: Command,
    frames: FrameOptions,
    unoptimize: bool,
    output: OutputOptions,
    /// The options for frames that no input or selection has followed yet.
    unused: Vec<String>,
}

pub fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Command, String> {
    let mut parser = Parser::default();
    let mut arguments = arguments.into_iter().peekable();
    while let Some(argument) = arguments.next() {
        let text = argument.to_string_lossy();
        let mut given = Vec::new();
        if text == "--" {
            arguments.by_ref().for_each(|name| parser.input(&name));
        } else if let Some(long) = text.strip_prefix("--") {
            let name = long.split('=').next().unwrap_or(long);
            given.push((
                flags::by_long(name)?,
                (name != long).then(|| tail(&argument, name.len() + 3)),
            ));
        } else if text.len() > 1 && text.starts_with(['-', '+']) {
            for (at, letter) in text.char_indices().skip(1) {
                let (flag, form) = flags::by_short(letter, text.starts_with('+'))?;
                let attached =
                    flag.value != Value::None && form == Form::Plain && at + 1 < text.len();
                given.push((
                    (flag, form),
                    attached.then(|| {
                        tail(&argument, at + 1 + usize::from(text[at + 1..].starts_with('=')))
                    }),
                ));
                if attached {
                    break;
                }
            }
        } else if let Some(selection) = text.strip_prefix('#') {
            parser.select(selection);
        } else {
            parser.input(&argument);
        }
        for ((flag, form), attached) in given {
            let name = flag.name(form);
            let value = match (if form == Form::Plain { flag.value } else { Value::None }, attached)
            {
                (Value::None, Some(_)) => return Err(format!("{name} takes no value")),
                (Value::Required(what), None) => {
                    Some(arguments.next().ok_or_else(|| format!("{name} needs a value: {what}"))?)
                }
                (Value::Optional(_), None) => {
                    let stray = arguments.peek().and_then(|next| next.to_str());
                    match stray.filter(|next| {
                        next.parse::<u32>().is_ok() && !std::path::Path::new(next).exists()
                    }) {
                        Some(next) => {
                            return Err(format!(
                                "there is no file '{next}'; did you mean {name}={next}, with an equals sign?"
                            ));
                        }
                        None => None,
                    }
                }
                (_, attached) => attached,
            };
            parser.apply(flag, form, value.as_deref()).map_err(|expected| {
                format!("{name} expects {expected}, not '{}'", printable(value.unwrap_or_default()))
            })?;
            if parser.command.reply.is_some() {
                return Ok(parser.command);
            }
            parser.check(flag)?;
        }
    }
    parser.finish()
}

/// An argument without its first bytes, which are ASCII.
fn tail(argument: &OsStr, from: usize) -> OsString {
    #[cfg(unix)]
    return <OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(
        &argument.as_encoded_bytes()[from..],
    )
    .into();
    #[cfg(not(unix))]
    return argument.to_string_lossy()[from..].into();
}

impl Parser {
    fn input(&mut self, name: &OsStr) {
        if self.command.batch || self.command.tasks.is_empty() {
            self.command.tasks.push(Task { inputs: Vec::new(), output: self.output.clone() });
        }
        let path = (name != "-").then(|| name.into());
        let input = Input {
            path,
            unoptimize: self.unoptimize,
            options: self.frames,
            selections: Vec::new(),
        };
        if let Some(task) = self.command.tasks.last_mut() {
            task.inputs.push(input);
        }
        self.unused.clear();
    }

    fn select(&mut self, selection: &str) {
        if self.command.tasks.is_empty() {
            self.input("-".as_ref());
            // In a batch, the frames that are not selected keep what they have.
            self.command.tasks[0].inputs[0].options = FrameOptions::default();
        }
        if let Some(input) = self.command.tasks.last_mut().and_then(|task| task.inputs.last_mut()) {
            input.selections.push((selection.into(), self.frames));
        }
        self.unused.retain(|name| name == "--unoptimize");
    }

    /// Refuses a flag that cannot stand where it does.
    fn check(&self, flag: &Flag) -> Result<(), String> {
        if matches!(flag.id, Id::Batch | Id::Merge) && !self.command.tasks.is_empty() {
            return Err(format!("--{} must come before the inputs", flag.long));
        }
        Ok(())
    }

    fn aim(&mut self, goal: Goal, flag: &'static Flag) {
        if let Some((_, old)) = self
            .output
            .goal
            .replace((goal, flag))
            .filter(|(_, old)| old.id != flag.id && !self.command.batch)
        {
            self.command.warnings.push(format!("--{} overrides --{}", flag.long, old.long));
        }
    }

    fn apply(
        &mut self,
        flag: &'static Flag,
        form: Form,
        value: Option<&OsStr>,
    ) -> Result<(), String> {
        let owned = value.map(OsStr::to_string_lossy);
        let (given, on) = (owned.as_deref(), form == Form::Plain);
        let text = given.unwrap_or_default();
        let before = (self.frames, self.unoptimize);
        let Self { command, frames, output, .. } = self;
        match flag.id {
            Id::Merge | Id::Batch => command.batch = flag.id == Id::Batch,
            Id::Info => command.info = if on { command.info.saturating_add(1) } else { 0 },
            Id::Output => output.path = value.map(PathBuf::from),
            Id::Verbose => command.verbose = on,
            Id::Warnings => command.quiet = !on,
            Id::IgnoreErrors => {}
            Id::Threads if on => {
                command.threads = given.map(|text| number(text, 0..=4096)).transpose()?
            }
            Id::Threads => command.threads = Some(1),
            Id::ConserveMemory => command.conserve_memory = on,
            Id::Help => command.reply = Some(flags::help()),
            Id::Completions => {
                command.reply = Some(imgz_cli::completions(outline(), imgz_cli::shell(text)?))
            }
            Id::Manual => command.reply = Some(imgz_cli::manual(outline())),
            Id::Version => {
                command.reply = Some(format!("imgz-gif {}\n", env!("CARGO_PKG_VERSION")))
            }
            Id::Optimize => match given.unwrap_or(if on { "1" } else { "0" }) {
                "keep-empty" | "no-drop-empty" => output.keep_empty = true,
                "no-keep-empty" | "drop-empty" => output.keep_empty = false,
                level => {
                    let level: usize =
                        number(level, 0..=99).map_err(|_| "a level from 0 to 3, or keep-empty")?;
                    output.level = [
                        None,
                        Some(Level::Rectangles),
                        Some(Level::Transparency),
                        Some(Level::Best),
                    ][level.min(3)];
                }
            },
            Id::Lossy => self.aim(Goal::Lossy(number(given.unwrap_or("20"), 0.0..=1e6)?), flag),
            Id::Psnr => self.aim(Goal::Psnr(number(text, 1.0..=100.0)?), flag),
            Id::TargetSize => self.aim(Goal::Size(imgz_cli::size(text)?), flag),
            Id::Method => self.aim(Goal::Paper(values::method(text)?), flag),
            Id::Gamma => output.strength = given.map(values::gamma).transpose()?,
            Id::AllowScale => output.allow_scale = true,
            Id::AllowDropFrames => output.allow_drop_frames = true,
            Id::Careful => output.careful = on,
            Id::Unoptimize => self.unoptimize = on,
            Id::Delay => {
                frames.delay = unless_same(form, || number(given.unwrap_or("0"), 0..=u16::MAX))?
            }
            Id::Disposal => {
                frames.disposal = unless_same(form, || values::disposal(given.unwrap_or("none")))?
            }
            Id::Interlace => frames.interlace = unless_same(form, || Ok(on))?,
            Id::Crop => frames.geometry.crop = given.map(values::crop).transpose()?,
            Id::FlipHorizontal => frames.geometry.flip_horizontal = on,
            Id::FlipVertical => frames.geometry.flip_vertical = on,
            Id::Rotate(turns) => frames.geometry.turns = turns,
            Id::Comments => frames.no_comments = form == Form::No,
            Id::Names => frames.no_names = form == Form::No,
            Id::Extensions => frames.no_extensions = form == Form::No,
            Id::AppExtensions => frames.no_app_extensions = form == Form::No,
            Id::Loopcount => {
                let count = given.filter(|&text| text != "forever").unwrap_or("0");
                output.loop_count =
                    unless_same(form, || on.then(|| number(count, 0..=u16::MAX)).transpose())?;
            }
            Id::Resize(fit, sides) => {
                output.resize = given
                    .map(|text| values::sides(text, sides))
                    .transpose()?
                    .map(|sides| Resize::To(fit, sides));
            }
            Id::Scale => output.resize = given.map(values::factors).transpose()?.map(Resize::By),
            Id::ResizeMethod => {
                use FilterType::{CatmullRom, Lanczos3, Nearest, Triangle};
                output.filter = Some(choice(
                    text,
                    &[
                        ("sample", Nearest),
                        ("mix", Triangle),
                        ("catrom", CatmullRom),
                        ("lanczos3", Lanczos3),
                    ],
                )?);
            }
            Id::Colors => output.colours = given.map(|text| number(text, 2..=256)).transpose()?,
            Id::UseColormap => output.colormap = value.map(OsString::from),
            Id::Gray => output.colormap = Some("gray".into()),
            Id::Dither => {
                output.dither =
                    Some(values::dither(given.unwrap_or(if on { "fs" } else { "none" }))?)
            }
            Id::MaxPixels => {
                command.limits = command.limits.with_pixels(number(text, 1..=u64::MAX)?)
            }
            Id::MaxFrames => {
                command.limits = command.limits.with_frames(number(text, 1..=u64::MAX)?)
            }
            Id::MaxTotalPixels => {
                command.limits = command.limits.with_total_pixels(number(text, 1..=u64::MAX)?)
            }
        }
        if before != (self.frames, self.unoptimize) {
            self.unused.push(flag.name(form));
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Command, String> {
        if self.command.tasks.is_empty() {
            self.input("-".as_ref());
        }
        let Self { mut command, output, unused, .. } = self;
        command.warnings.extend(
            unused
                .iter()
                .map(|name| format!("{name} has no effect after the last input; put it before")),
        );
        if output.strength.is_some() && !matches!(output.goal, Some((Goal::Lossy(_), _))) {
            command.warnings.push("--gamma has no effect without --lossy".into());
        }
        if (output.allow_scale || output.allow_drop_frames)
            && !matches!(output.goal, Some((Goal::Size(_), _)))
        {
            return Err("--allow-scale and --allow-drop-frames need --target-size".into());
        }
        if command.batch && command.info == 1 {
            return Err(
                "--info suppresses output, so it cannot go with --batch; use -II for both".into()
            );
        }
        if let Some(last) = command.tasks.last_mut() {
            last.output = output;
        }
        let mut paths: Vec<_> =
            command.tasks.iter().filter_map(|task| task.output.path.as_ref()).collect();
        paths.sort();
        if paths.windows(2).any(|pair| pair[0] == pair[1] && pair[0].as_os_str() != "-") {
            return Err("with --batch, several results would overwrite one --output file".into());
        }
        Ok(command)
    }
}

fn unless_same<T>(
    form: Form,
    value: impl FnOnce() -> Result<T, String>,
) -> Result<Option<T>, String> {
    (form != Form::Same).then(value).transpose()
}
