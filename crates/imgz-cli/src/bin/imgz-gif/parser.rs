//! Turns the arguments into tasks, by gifsicle's rules of order.
//!
//! An option for frames applies to the inputs and selections after it. An option for the output
//! applies wherever it stands; with `--batch`, to the files after it, or to the last file if none follows.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use imgz_disk::printable;
use imgz_gif::{Colours, Extension, Goal, Level};

use crate::command::{
    Change, ChangeKind, Colour, Command, FrameOptions, Input, Mode, OutputOptions, Reading,
    Selection, Task,
};
use crate::flags::{self, Flag, Form, GIFSICLE_VERSION, Id, Value};
use crate::geometry::Resize;
use crate::outline::outline;
use crate::values::{self, number};
use crate::video::MOST_FRAME_RATE;

#[derive(Default)]
struct Parser {
    command: Command,
    frames: FrameOptions,
    unoptimize: bool,
    reading: Reading,
    colour_changes: Vec<(Colour, [u8; 3])>,
    /// Extensions for the next frame.
    additions: Vec<Extension>,
    /// Whether inputs and selections belong to the last input's last change.
    is_changing: bool,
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
                (Value::Required(what) | Value::Pair(what), None) => {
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
            let second = match flag.value {
                Value::Pair(what) if form == Form::Plain => {
                    arguments.next().ok_or_else(|| format!("{name} needs two values: {what}"))?
                }
                _ => OsString::new(),
            };
            parser.apply(flag, form, value.as_deref(), &second).map_err(|expected| {
                let values = [value.unwrap_or_default(), second].join(" ".as_ref());
                format!("{name} expects {expected}, not '{}'", printable(values).trim_end())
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
    fn last_input(&mut self) -> Option<&mut Input> {
        self.command.tasks.last_mut()?.inputs.last_mut()
    }

    fn open_change(&mut self) -> Option<&mut Change> {
        let is_changing = self.is_changing;
        self.last_input()?.changes.last_mut().filter(|_| is_changing)
    }

    fn input(&mut self, name: &OsStr) {
        let input = Input {
            path: (name != "-").then(|| name.into()),
            reading: self.reading,
            unoptimize: self.unoptimize,
            colour_changes: self.colour_changes.clone(),
            options: self.frames,
            additions: std::mem::take(&mut self.additions),
            ..Input::default()
        };
        self.unused.clear();
        if let Some(change) = self.open_change().filter(|change| change.kind != ChangeKind::Delete)
        {
            return change.inputs.push(input);
        }
        self.is_changing = false;
        match self.command.tasks.last_mut() {
            Some(task) if self.command.mode == Mode::Merge => task.inputs.push(input),
            _ => self.command.tasks.push(Task { inputs: vec![input], output: self.output.clone() }),
        }
    }

    /// A selection or a change before any file is for standard input.
    fn need_input(&mut self) {
        if self.command.tasks.is_empty() {
            let additions = std::mem::take(&mut self.additions);
            self.input("-".as_ref());
            self.additions = additions;
        }
    }

    fn select(&mut self, text: &str) {
        if self.command.tasks.is_empty() {
            self.need_input();
            // In a batch, the frames that are not selected keep what they have.
            self.command.tasks[0].inputs[0].options = FrameOptions::default();
        }
        if let Some(change) = self.open_change().filter(|change| change.inputs.is_empty()) {
            return change.places.push(text.into());
        }
        let additions = std::mem::take(&mut self.additions);
        let selection = Selection { text: text.into(), options: self.frames, additions };
        let input = match self.is_changing {
            true => self.open_change().and_then(|change| change.inputs.last_mut()),
            false => self.last_input(),
        };
        input.into_iter().for_each(|input| input.selections.push(selection.clone()));
        self.unused.retain(|name| name == "--unoptimize");
    }

    fn change(&mut self, kind: ChangeKind) {
        self.need_input();
        self.is_changing = true;
        if let Some(input) = self.last_input() {
            input.changes.push(Change { kind, places: Vec::new(), inputs: Vec::new() });
        }
    }

    /// Refuses a flag that cannot stand where it does.
    fn check(&self, flag: &Flag) -> Result<(), String> {
        let is_mode = matches!(flag.id, Id::Batch | Id::Merge | Id::Explode | Id::ExplodeByName);
        if is_mode && !self.command.tasks.is_empty() {
            return Err(format!("--{} must come before the inputs", flag.long));
        }
        Ok(())
    }

    fn add(&mut self, extension: Result<Extension, imgz_gif::Error>) -> Result<(), String> {
        self.additions.push(extension.map_err(|error| format!("another value, since {error}"))?);
        Ok(())
    }

    fn aim(&mut self, goal: Goal, flag: &'static Flag) {
        if let Some((_, old)) = self
            .output
            .goal
            .replace((goal, flag))
            .filter(|(_, old)| old.id != flag.id && self.command.mode == Mode::Merge)
        {
            self.command.warnings.push(format!("--{} overrides --{}", flag.long, old.long));
        }
    }

    fn apply(
        &mut self,
        flag: &'static Flag,
        form: Form,
        value: Option<&OsStr>,
        second: &OsStr,
    ) -> Result<(), String> {
        let owned = value.map(OsStr::to_string_lossy);
        let (given, on) = (owned.as_deref(), form == Form::Plain);
        let text = given.unwrap_or_default();
        let bytes = value.unwrap_or_default().as_encoded_bytes();
        let before = (self.frames, self.unoptimize);
        let Self { command, frames, output, .. } = self;
        match flag.id {
            Id::Merge => command.mode = Mode::Merge,
            Id::Batch => command.mode = Mode::Batch,
            Id::Explode => command.mode = Mode::Explode,
            Id::ExplodeByName => command.mode = Mode::ExplodeByName,
            Id::ColorInfo => {
                (command.details.colours, command.info) = (on, command.info.max(on.into()))
            }
            Id::ExtensionInfo => {
                (command.details.extensions, command.info) = (on, command.info.max(on.into()))
            }
            Id::SizeInfo => {
                (command.details.sizes, command.info) = (on, command.info.max(on.into()))
            }
            Id::Json => command.json = on,
            Id::NextFile => self.reading = if on { Reading::Next } else { Reading::Whole },
            Id::MultiFile => self.reading = if on { Reading::All } else { Reading::Whole },
            Id::Delete => self.change(ChangeKind::Delete),
            Id::InsertBefore => self.change(ChangeKind::InsertBefore),
            Id::Append => self.change(ChangeKind::Append),
            Id::Replace => self.change(ChangeKind::Replace),
            Id::Done => self.is_changing = false,
            Id::Info => command.info = if on { command.info.saturating_add(1) } else { 0 },
            Id::Output => output.path = value.map(PathBuf::from),
            Id::Verbose => command.verbose = on,
            Id::Warnings => command.quiet = !on,
            Id::IgnoreErrors => command.ignore_errors = on,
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
                command.reply = Some(format!(
                    "imgz-gif {}, which takes the options of LCDF Gifsicle {GIFSICLE_VERSION}\n",
                    env!("CARGO_PKG_VERSION")
                ))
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
            Id::Method if text == "help" => command.reply = Some(values::METHOD_HELP.into()),
            Id::Method => match values::colour_method(text) {
                Ok(method) => output.colour_method = method,
                Err(_) => self.aim(Goal::Paper(values::method(text)?), flag),
            },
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
            Id::CropTransparency => frames.crop_transparency = on,
            Id::Position => {
                frames.position = unless_same(form, || values::pair(given.unwrap_or("0,0"), ','))?
            }
            Id::Transparent => {
                frames.transparent = unless_same(form, || given.map(values::colour).transpose())?
            }
            Id::ChangeColor if on => match values::colour(&second.to_string_lossy())? {
                Colour::Rgb(to) => self.colour_changes.push((values::colour(text)?, to)),
                Colour::Index(_) => return Err("a new colour that is no index".into()),
            },
            Id::ChangeColor => self.colour_changes.clear(),
            Id::Comment => self.add(Extension::new(Extension::COMMENT, bytes))?,
            Id::Name => self.add(Extension::new(Extension::NAME, bytes))?,
            Id::Extension => {
                self.add(Extension::new(values::label(text)?, second.as_encoded_bytes()))?
            }
            Id::AppExtension => {
                self.add(Extension::application(bytes, second.as_encoded_bytes()))?
            }
            Id::Background => {
                output.background = unless_same(form, || values::colour(given.unwrap_or("0")))?
            }
            Id::Screen => {
                output.screen = unless_same(form, || values::pair(given.unwrap_or("0x0"), 'x'))?
            }
            Id::Fps => {
                output.frame_rate =
                    given.map(|text| number(text, 0.01..=MOST_FRAME_RATE)).transpose()?
            }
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
            Id::ResizeGeometry => output.resize = given.map(values::geometry).transpose()?,
            Id::ResizeMethod => output.filter = values::filter(given.unwrap_or("mix"))?,
            Id::ResizeColors => {
                output.resize_colours = given.map(|text| number(text, 0..=256)).transpose()?
            }
            Id::ColorMethod => {
                output.colour_method = given.map_or(Ok(Colours::Best), values::colour_method)?
            }
            Id::TransformColormap => match value {
                Some(line) => output.transforms.push(line.into()),
                None => output.transforms.clear(),
            },
            Id::Colors => output.colours = given.map(|text| number(text, 2..=256)).transpose()?,
            Id::UseColormap | Id::UseExactColormap => {
                output.colormap = value.map(OsString::from);
                output.is_exact_colormap = on && flag.id == Id::UseExactColormap;
            }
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
        let Self { mut command, mut output, unused, additions, .. } = self;
        output.additions = additions;
        command.warnings.extend(
            unused
                .iter()
                .map(|name| format!("{name} has no effect after the last input; put it before")),
        );
        if output.strength.is_some() && !matches!(output.goal, Some((Goal::Lossy(_), _))) {
            command.warnings.push("--gamma has no effect without --lossy".into());
        }
        if output.is_exact_colormap
            && matches!(output.goal, Some((Goal::Size(_) | Goal::Psnr(_), _)))
        {
            return Err("--use-exact-colormap cannot go with --target-size or --psnr".into());
        }
        if (output.allow_scale || output.allow_drop_frames)
            && !matches!(output.goal, Some((Goal::Size(_), _)))
        {
            return Err("--allow-scale and --allow-drop-frames need --target-size".into());
        }
        if command.mode != Mode::Merge && command.info == 1 {
            return Err(
                "--info suppresses output, so it cannot go with --batch or --explode; use -II for both".into()
            );
        }
        if let Some(last) = command.tasks.last_mut() {
            last.output = output;
        }
        let mut paths: Vec<_> =
            command.tasks.iter().filter_map(|task| task.output.path.as_ref()).collect();
        paths.sort();
        if paths.windows(2).any(|pair| pair[0] == pair[1] && pair[0].as_os_str() != "-") {
            return Err(
                "with --batch or --explode, several results would overwrite one --output file"
                    .into(),
            );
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
