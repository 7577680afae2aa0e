//! Every flag of the command, in one table. Parsing and `--help` both come from it.

use std::fmt::Write;

use crate::geometry::Fit;

/// What a flag controls. Its `--no-` and `--same-` forms control the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Id {
    Merge,
    Batch,
    Explode,
    ExplodeByName,
    Info,
    ColorInfo,
    ExtensionInfo,
    SizeInfo,
    Json,
    NextFile,
    MultiFile,
    Delete,
    InsertBefore,
    Append,
    Replace,
    Done,
    Output,
    Verbose,
    Warnings,
    IgnoreErrors,
    Threads,
    ConserveMemory,
    Help,
    Version,
    Completions,
    Manual,
    Optimize,
    Lossy,
    Gamma,
    Psnr,
    TargetSize,
    AllowScale,
    AllowDropFrames,
    Method,
    Careful,
    Unoptimize,
    Delay,
    Disposal,
    Loopcount,
    Interlace,
    Crop,
    CropTransparency,
    Position,
    Transparent,
    ChangeColor,
    Comment,
    Name,
    Extension,
    AppExtension,
    Background,
    Screen,
    Fps,
    FlipHorizontal,
    FlipVertical,
    Rotate(u8),
    Comments,
    Names,
    Extensions,
    AppExtensions,
    Resize(Fit, Sides),
    ResizeGeometry,
    Scale,
    ResizeMethod,
    ResizeColors,
    Colors,
    ColorMethod,
    UseColormap,
    UseExactColormap,
    TransformColormap,
    Gray,
    Dither,
    MaxPixels,
    MaxFrames,
    MaxTotalPixels,
}

/// Which sides a flag's value gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sides {
    Both,
    Width,
    Height,
}

/// Whether a flag takes a value, and what the help calls it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Value {
    None,
    /// Only attached: `-O3` or `--lossy=80`.
    Optional(&'static str),
    Required(&'static str),
    Pair(&'static str),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Plain,
    No,
    Same,
}

#[derive(Debug)]
pub struct Flag {
    pub id: Id,
    pub long: &'static str,
    pub shorts: &'static str,
    pub value: Value,
    /// The forms that exist. The help shows the first, and the short letters stand for it.
    pub forms: &'static [Form],
    pub help: &'static str,
}

impl Flag {
    pub fn name(&self, form: Form) -> String {
        let prefix = match form {
            Form::Plain => "",
            Form::No => "no-",
            Form::Same => "same-",
        };
        format!("--{prefix}{}", self.long)
    }
}

const ON: &[Form] = &[Form::Plain];
const ON_OFF: &[Form] = &[Form::Plain, Form::No];
const ON_OFF_SAME: &[Form] = &[Form::Plain, Form::No, Form::Same];
const OFF_ON: &[Form] = &[Form::No, Form::Plain];
const OFF_SAME: &[Form] = &[Form::No, Form::Same];

const fn flag(
    id: Id,
    shorts: &'static str,
    long: &'static str,
    value: Value,
    forms: &'static [Form],
    help: &'static str,
) -> Flag {
    Flag { id, long, shorts, value, forms, help }
}

use Value::{None as Bare, Optional, Pair, Required};

#[rustfmt::skip]
pub const SECTIONS: &[(&str, &[Flag])] = &[
    ("General", &[
        flag(Id::Merge, "m", "merge", Bare, ON, "Join all inputs into one output (the default)"),
        flag(Id::Batch, "b", "batch", Bare, ON, "Replace each input with its result, atomically"),
        flag(Id::Explode, "e", "explode", Bare, ON, "Write each picture to a file NAME.000, NAME.001, ... in this folder"),
        flag(Id::ExplodeByName, "E", "explode-by-name", Bare, ON, "The same, but a named frame goes to NAME.its-name"),
        flag(Id::Info, "I", "info", Bare, ON_OFF, "Describe the inputs; given twice, do so on standard error and go on"),
        flag(Id::ColorInfo, "", "color-info", Bare, ON_OFF, "--info, with the palettes"),
        flag(Id::ColorInfo, "", "cinfo", Bare, ON_OFF, "The same as --color-info"),
        flag(Id::ExtensionInfo, "", "extension-info", Bare, ON_OFF, "--info, with the bytes of extensions"),
        flag(Id::ExtensionInfo, "", "xinfo", Bare, ON_OFF, "The same as --extension-info"),
        flag(Id::SizeInfo, "", "size-info", Bare, ON_OFF, "--info, with each frame's compressed size"),
        flag(Id::SizeInfo, "", "sinfo", Bare, ON_OFF, "The same as --size-info"),
        flag(Id::Output, "o", "output", Required("FILE"), ON, "Write to FILE, not to standard output"),
        flag(Id::Verbose, "vV", "verbose", Bare, ON_OFF, "Print each result's size and measured quality"),
        flag(Id::Json, "", "json", Bare, ON_OFF, "Print what was chosen as JSON, on the stream that the GIF does not take"),
        flag(Id::Warnings, "w", "warnings", Bare, OFF_ON, "Print no warnings"),
        flag(Id::IgnoreErrors, "", "ignore-errors", Bare, ON_OFF, "Use the frames before a damaged one; the status is still 1"),
        flag(Id::NextFile, "", "nextfile", Bare, ON_OFF, "Read the next GIF from a file each time that it is named"),
        flag(Id::MultiFile, "", "multifile", Bare, ON_OFF, "Read all the GIFs that follow one another in a file"),
        flag(Id::Threads, "j", "threads", Optional("N"), ON_OFF, "Use N threads (default: all cores); the output is the same"),
        flag(Id::ConserveMemory, "", "conserve-memory", Bare, ON_OFF, "Hold fewer pictures, at some cost in lossy size"),
        flag(Id::Help, "h", "help", Bare, ON, "Print this help"),
        flag(Id::Version, "", "version", Bare, ON, "Print the version"),
        flag(Id::Completions, "", "completions", Required("SHELL"), ON, "Print the completion script for a shell"),
        flag(Id::Manual, "", "manual", Bare, ON, "Print the manual page, in roff"),
    ]),
    ("Size and quality", &[
        flag(Id::Optimize, "O", "optimize", Optional("LEVEL"), ON_OFF, "1: store changed rectangles; 2: use transparency; 3: try hardest; keep-empty"),
        flag(Id::Lossy, "", "lossy", Optional("N"), ON, "Lose about as much as gifsicle 1.96 does at N (default 20)"),
        flag(Id::Gamma, "", "gamma", Required("G"), ON_OFF, "Read --lossy as gifsicle does at this gamma: a number, srgb or oklab"),
        flag(Id::Psnr, "", "psnr", Required("DB"), ON, "Make the smallest file with this PSNR"),
        flag(Id::TargetSize, "", "target-size", Required("SIZE"), ON, "Make the best file of at most SIZE, such as 500KB or 2MiB"),
        flag(Id::AllowScale, "", "allow-scale", Bare, ON, "Let --target-size shrink the picture"),
        flag(Id::AllowDropFrames, "", "allow-drop-frames", Bare, ON, "Let --target-size drop frames"),
        flag(Id::Method, "", "method", Required("NAME[:K=V,..]"), ON, "Use a coder of Pigeon's paper: llzw, g-llzw or p-llzw; help lists them"),
        flag(Id::Careful, "", "careful", Bare, ON_OFF, "Write a slightly larger file that old decoders read"),
    ]),
    ("Frames (these apply to the inputs and #selections after them)", &[
        flag(Id::Unoptimize, "U", "unoptimize", Bare, ON_OFF, "Make each frame the whole picture that a viewer sees"),
        flag(Id::Delay, "d", "delay", Required("TIME"), ON_OFF_SAME, "Show each frame for TIME hundredths of a second"),
        flag(Id::Disposal, "D", "disposal", Required("METHOD"), ON_OFF_SAME, "none, asis, background, previous, or 0 to 7"),
        flag(Id::Interlace, "i", "interlace", Bare, ON_OFF_SAME, "Interlace the frames"),
        flag(Id::Crop, "", "crop", Required("X,Y+WxH"), ON_OFF_SAME, "Crop; X,Y-X2,Y2 works too"),
        flag(Id::CropTransparency, "", "crop-transparency", Bare, ON_OFF_SAME, "Crop transparent borders, after any --crop"),
        flag(Id::Position, "p", "position", Required("X,Y"), ON_OFF_SAME, "Move a frame, or a whole animation"),
        flag(Id::Transparent, "t", "transparent", Required("COLOR"), ON_OFF_SAME, "Make a colour transparent: #FF00FF, 255,0,255 or an index"),
        flag(Id::Transparent, "", "trans", Required("COLOR"), ON, "The same as --transparent"),
        flag(Id::ChangeColor, "", "change-color", Pair("FROM TO"), ON_OFF, "Change a colour of the palettes"),
        flag(Id::FlipHorizontal, "", "flip-horizontal", Bare, ON_OFF_SAME, "Swap left and right, after any crop"),
        flag(Id::FlipVertical, "", "flip-vertical", Bare, ON_OFF_SAME, "Swap top and bottom, after any crop"),
        flag(Id::Rotate(1), "", "rotate-90", Bare, ON, "Turn clockwise, after any flip"),
        flag(Id::Rotate(2), "", "rotate-180", Bare, ON, "Turn upside down"),
        flag(Id::Rotate(3), "", "rotate-270", Bare, ON, "Turn anticlockwise"),
        flag(Id::Rotate(0), "", "rotate", Bare, OFF_SAME, "Do not turn"),
        flag(Id::Comment, "c", "comment", Required("TEXT"), ON, "Add a comment before the next frame"),
        flag(Id::Name, "n", "name", Required("TEXT"), ON, "Name the next frame"),
        flag(Id::Extension, "x", "extension", Pair("LABEL TEXT"), ON, "Add an extension before the next frame"),
        flag(Id::AppExtension, "", "app-extension", Pair("NAME TEXT"), ON, "Add an application extension before the next frame"),
        flag(Id::Comments, "", "comments", Bare, OFF_SAME, "Remove comments"),
        flag(Id::Names, "", "names", Bare, OFF_SAME, "Remove frame names"),
        flag(Id::Extensions, "", "extensions", Bare, OFF_SAME, "Remove other extensions; looping stays"),
        flag(Id::AppExtensions, "", "app-extensions", Bare, OFF_SAME, "Remove application extensions; looping stays"),
    ]),
    ("Changing the frames of the input before them", &[
        flag(Id::Delete, "", "delete", Bare, ON, "Take out the #selections that follow"),
        flag(Id::InsertBefore, "", "insert-before", Bare, ON, "Before the #frame that follows, put the GIFs after it"),
        flag(Id::Append, "", "append", Bare, ON, "Add the GIFs that follow"),
        flag(Id::Replace, "", "replace", Bare, ON, "Replace the #selection that follows by the GIFs after it"),
        flag(Id::Done, "", "done", Bare, ON, "End the changes"),
    ]),
    ("The whole output", &[
        flag(Id::Loopcount, "l", "loopcount", Optional("N"), ON_OFF_SAME, "Repeat N times, or forever (the default)"),
        flag(Id::Fps, "", "fps", Required("N"), ON_OFF, "Keep at most N frames a second; still images play at this rate"),
        flag(Id::Screen, "S", "logical-screen", Required("WxH"), ON_OFF_SAME, "Set the screen's size; it always holds the frames"),
        flag(Id::Screen, "", "screen", Required("WxH"), ON_OFF_SAME, "The same as --logical-screen"),
        flag(Id::Background, "B", "background", Required("COLOR"), ON_OFF_SAME, "Set the background colour, which browsers ignore"),
        flag(Id::Resize(Fit::Stretch, Sides::Both), "", "resize", Required("WxH"), ON_OFF, "Resize; a side that is _ or empty keeps the proportions"),
        flag(Id::Resize(Fit::Stretch, Sides::Width), "", "resize-width", Required("W"), ON_OFF, "Resize to this width, in proportion"),
        flag(Id::Resize(Fit::Stretch, Sides::Height), "", "resize-height", Required("H"), ON_OFF, "Resize to this height, in proportion"),
        flag(Id::Resize(Fit::Shrink, Sides::Both), "", "resize-fit", Required("WxH"), ON_OFF, "Shrink in proportion to fit"),
        flag(Id::Resize(Fit::Shrink, Sides::Width), "", "resize-fit-width", Required("W"), ON_OFF, "Shrink to at most this width"),
        flag(Id::Resize(Fit::Shrink, Sides::Height), "", "resize-fit-height", Required("H"), ON_OFF, "Shrink to at most this height"),
        flag(Id::Resize(Fit::Touch, Sides::Both), "", "resize-touch", Required("WxH"), ON_OFF, "Shrink or enlarge in proportion to fit"),
        flag(Id::Resize(Fit::Touch, Sides::Width), "", "resize-touch-width", Required("W"), ON_OFF, "The same as --resize-width"),
        flag(Id::Resize(Fit::Touch, Sides::Height), "", "resize-touch-height", Required("H"), ON_OFF, "The same as --resize-height"),
        flag(Id::ResizeGeometry, "", "resize-geometry", Required("WxH[%!^<>]"), ON_OFF, "Resize as ImageMagick does"),
        flag(Id::Scale, "", "scale", Required("X[xY]"), ON_OFF, "Multiply the width and height"),
        flag(Id::ResizeMethod, "", "resize-method", Required("NAME"), ON_OFF, "sample, box, mix (the default), catrom, mitchell, lanczos2 or lanczos3"),
        flag(Id::ResizeColors, "", "resize-colors", Required("N"), ON_OFF, "Let resizing add colours only up to N (default 256)"),
        flag(Id::Colors, "k", "colors", Required("N"), ON_OFF, "Use at most N colours, from 2 to 256"),
        flag(Id::ColorMethod, "", "color-method", Required("NAME"), ON_OFF, "diversity keeps to existing colours; blend-diversity and median-cut do not"),
        flag(Id::UseColormap, "", "use-colormap", Required("MAP"), ON_OFF, "Use these colours: gray, bw, web, or a GIF or text file"),
        flag(Id::UseExactColormap, "", "use-exact-colormap", Required("MAP"), ON_OFF, "The same, and store the map as it is"),
        flag(Id::TransformColormap, "", "transform-colormap", Required("COMMAND"), ON_OFF, "Send each palette, as text, through a shell command"),
        flag(Id::Gray, "", "gray", Bare, ON, "The same as --use-colormap gray"),
        flag(Id::Dither, "f", "dither", Optional("METHOD"), ON_OFF, "floyd-steinberg (the default), atkinson, ordered, o3, o4, o8, ro64, halftone, squarehalftone or diagonal"),
    ]),
    ("Limits", &[
        flag(Id::MaxPixels, "", "max-pixels", Required("N"), ON, "Admit a screen or frame of N pixels (default 16777216)"),
        flag(Id::MaxFrames, "", "max-frames", Required("N"), ON, "Admit N frames (default 1000000)"),
        flag(Id::MaxTotalPixels, "", "max-total-pixels", Required("N"), ON, "Admit N pixels over all frames (default 68719476736)"),
    ]),
];

/// The version of gifsicle whose options these are.
pub const GIFSICLE_VERSION: &str = "1.96";

pub const USAGE: &str = "imgz-gif [OPTION | FILE | #FRAMES]...";
pub const ABOUT: &str = "\
Optimises and edits GIF animations, or makes one from video or from PNG, JPEG or PNM frames.
It takes gifsicle's flags.
With no FILE, or with -, it reads standard input. After a FILE, '#0', '#2-5', '#3-', '#-1' or
'#name' picks frames from it. Long options may be abbreviated.";
pub const EXAMPLES: &[&str] = &[
    "imgz-gif -O3 --lossy=80 in.gif -o out.gif",
    "imgz-gif --target-size 2MB in.gif -o out.gif",
    "imgz-gif -b -O3 *.gif",
    "imgz-gif -d 8 frames/*.png -o out.gif",
    "ffmpeg -i clip.mp4 -f yuv4mpegpipe - | imgz-gif --fps 15 --target-size 5MB -o clip.gif",
];

pub fn all() -> impl Iterator<Item = &'static Flag> {
    SECTIONS.iter().flat_map(|(_, flags)| *flags)
}

/// The flag that `--word` names or abbreviates.
pub fn by_long(word: &str) -> Result<(&'static Flag, Form), String> {
    let names =
        all().flat_map(|flag| flag.forms.iter().map(move |&form| (flag.name(form), (flag, form))));
    let mut found: Vec<_> = names.filter(|(name, _)| name[2..].starts_with(word)).collect();
    found.sort_by_key(|(name, _)| name.len());
    let Some((name, flag)) = found.first() else {
        return Err(format!("unknown option '--{word}'"));
    };
    // An abbreviation of several names means the shortest, if that begins all the others.
    if name[2..] != *word && !found.iter().all(|(other, _)| other.starts_with(name)) {
        let names: Vec<&str> = found.iter().map(|(name, _)| name.as_str()).take(6).collect();
        return Err(format!("option '--{word}' is ambiguous: it could be {}", names.join(", ")));
    }
    Ok(*flag)
}

/// The flag that `-letter` names, or that `+letter` turns off.
pub fn by_short(letter: char, off: bool) -> Result<(&'static Flag, Form), String> {
    match (letter, off) {
        ('c', true) => return by_long("no-comments"),
        ('n', true) => return by_long("no-names"),
        ('x', true) => return by_long("no-extensions"),
        _ => {}
    }
    let flag = all().find(|flag| flag.shorts.contains(letter));
    let found = flag.and_then(|flag| Some((flag, *flag.forms.get(usize::from(off))?)));
    found.ok_or_else(|| format!("unknown option '{}{letter}'", if off { '+' } else { '-' }))
}

pub fn help() -> String {
    let mut text = format!("Usage: {USAGE}\n\n{ABOUT}\n");
    for (title, flags) in SECTIONS {
        let _ = write!(text, "\n{title}:\n");
        for flag in *flags {
            let shorts: String =
                flag.shorts.chars().flat_map(|letter| ['-', letter, ',', ' ']).collect();
            let value = match flag.value {
                Bare => String::new(),
                Optional(name) => format!("[={name}]"),
                Required(name) | Pair(name) => format!(" {name}"),
            };
            let _ = writeln!(
                text,
                "  {:<33} {}",
                format!("{shorts:<4}{}{value}", flag.name(flag.forms[0])),
                flag.help
            );
        }
    }
    text += "\nMost options have a --no- form, and those for frames a --same- form that keeps the input's value.\n\nExamples:\n";
    EXAMPLES.iter().fold(text, |text, example| text + "  " + example + "\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_finds_its_own_flag() {
        for flag in all() {
            for &form in flag.forms {
                let (found, found_form) = by_long(&flag.name(form)[2..]).unwrap();
                assert_eq!((found.id, found_form), (flag.id, form));
            }
            flag.shorts
                .chars()
                .for_each(|letter| assert_eq!(by_short(letter, false).unwrap().0.id, flag.id));
        }
    }

    #[test]
    fn abbreviations_follow_gifsicle() {
        for (word, long) in [
            ("opt", "optimize"),
            ("loop", "loopcount"),
            ("res", "resize"),
            ("use-col", "use-colormap"),
        ] {
            assert_eq!(by_long(word).unwrap().0.long, long);
        }
        for word in ["lo", "color", "de", "no-c"] {
            assert!(by_long(word).unwrap_err().contains("ambiguous"), "{word}");
        }
    }
}
