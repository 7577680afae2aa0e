//! What a command line asks for.

use std::ffi::OsString;
use std::path::PathBuf;

use imgz_gif::{Colours, Disposal, Dither, Extension, Filter, Goal, Level, Limits};

use crate::flags::Flag;
use crate::geometry::{Geometry, Resize};

/// A colour as a flag names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Colour {
    Index(u8),
    Rgb([u8; 3]),
}

impl Colour {
    pub fn index_in(self, palette: &[[u8; 3]]) -> Option<u8> {
        match self {
            Self::Index(index) => (usize::from(index) < palette.len()).then_some(index),
            Self::Rgb(rgb) => {
                palette.iter().position(|&other| other == rgb).map(|index| index as u8)
            }
        }
    }
}

/// `None` keeps what the input has.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct FrameOptions {
    pub delay: Option<u16>,
    pub disposal: Option<Disposal>,
    pub interlace: Option<bool>,
    pub transparent: Option<Option<Colour>>,
    pub position: Option<[u16; 2]>,
    pub geometry: Geometry,
    pub crop_transparency: bool,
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
    /// The screen has at least this size and holds every frame, whatever the inputs' screens are.
    pub screen: Option<[u16; 2]>,
    pub background: Option<Colour>,
    pub resize: Option<Resize>,
    pub filter: Filter,
    pub resize_colours: Option<usize>,
    pub frame_rate: Option<f64>,
    pub colours: Option<usize>,
    pub colour_method: Colours,
    pub colormap: Option<OsString>,
    pub is_exact_colormap: bool,
    /// Shell commands that each palette goes through.
    pub transforms: Vec<OsString>,
    pub dither: Option<Dither>,
    /// Extensions that no frame follows.
    pub additions: Vec<Extension>,
}

/// Some frames of an input, with the options in force there.
#[derive(Debug, Clone)]
pub struct Selection {
    /// What follows the `#`.
    pub text: String,
    pub options: FrameOptions,
    /// Extensions for the first of them.
    pub additions: Vec<Extension>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ChangeKind {
    Delete,
    InsertBefore,
    Append,
    Replace,
}

/// Frames that are taken out of an input, or put into it.
#[derive(Debug, Clone)]
pub struct Change {
    pub kind: ChangeKind,
    /// The selections that say where.
    pub places: Vec<String>,
    pub inputs: Vec<Input>,
}

/// How many GIFs a name stands for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Reading {
    #[default]
    Whole,
    /// The next one in the file.
    Next,
    /// All that are left in the file.
    All,
}

#[derive(Debug, Clone, Default)]
pub struct Input {
    /// `None` is standard input.
    pub path: Option<PathBuf>,
    pub reading: Reading,
    pub unoptimize: bool,
    pub colour_changes: Vec<(Colour, [u8; 3])>,
    pub options: FrameOptions,
    /// Extensions for the first frame.
    pub additions: Vec<Extension>,
    pub selections: Vec<Selection>,
    pub changes: Vec<Change>,
}

/// What makes one output, or with `--explode` one for each frame.
#[derive(Debug, Clone, Default)]
pub struct Task {
    pub inputs: Vec<Input>,
    pub output: OutputOptions,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Merge,
    Batch,
    Explode,
    ExplodeByName,
}

/// What `--info` adds.
#[derive(Debug, Clone, Copy, Default)]
pub struct Details {
    pub colours: bool,
    pub extensions: bool,
    pub sizes: bool,
}

#[derive(Debug, Default)]
pub struct Command {
    pub tasks: Vec<Task>,
    /// Text to print in place of any work.
    pub reply: Option<String>,
    pub warnings: Vec<String>,
    pub mode: Mode,
    /// How often `--info` was given.
    pub info: u8,
    pub details: Details,
    pub verbose: bool,
    pub json: bool,
    pub quiet: bool,
    pub ignore_errors: bool,
    pub threads: Option<usize>,
    pub conserve_memory: bool,
    pub limits: Limits,
}

impl Command {
    pub fn warn(&self, warning: &str) {
        if !self.quiet {
            crate::failure::say(&format!("warning: {warning}"));
        }
    }
}
