//! The command line.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgGroup, Command, CommandFactory, FromArgMatches, Parser};
use imgz::{ByteOrder, DecodeOptions, EncodeOptions, Level, Limits, Method, Region, Shape};
use imgz_cli::{Shell, size};
use imgz_disk::{Action, Destination, Plan, Resume};

use crate::values::{max_error, method, raw, region, tile};

const LEVELS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];
/// What an error bound cannot go with. `--rm` would remove the only exact copy.
const LOSSLESS: [&str; 7] = ["decompress", "test", "list", "pack", "unpack", "analyze", "rm"];
const HELP: &str = "\
{about}

Examples:
  imgz scan.dcm                                 writes scan.dcm.imgz
  imgz -d scan.dcm.imgz                         gives the identical file back
  imgz -r studies --output-dir-mirror vault     compresses a tree; add --resume after a stop
  imgz -r studies --output-dir-mirror vault --compare
                                                shows that the vault lacks nothing
  imgz --pack photos -o photos.tar.imgz         makes one archive of a folder
  imgz --unpack photos.tar.imgz -o here         unpacks it; --member NAME takes out one file
  imgz -d --export scan.dcm.imgz -o scan.png    writes the picture in another format

{usage-heading} {usage}

{all-args}";

/// What the command does with each file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Compare,
    Restore,
    /// Makes one archive of all, or compares that with them.
    Pack,
    Unpack,
    /// Writes the picture, or a part of it, in another format.
    Extract,
    Test,
    List,
    Benchmark,
    Analyze,
}

impl Mode {
    /// The action whose sources it takes.
    pub fn action(self) -> Action {
        match self {
            Self::Compress | Self::Pack | Self::Benchmark | Self::Analyze => Action::Compress,
            Self::Compare => Action::Compare,
            Self::Restore | Self::Unpack | Self::Extract => Action::Restore,
            Self::Test | Self::List => Action::Test,
        }
    }

    /// Whether its result is text on standard output.
    pub fn prints_results(self) -> bool {
        matches!(self, Self::List | Self::Benchmark | Self::Analyze)
    }
}

/// Compresses images without loss, and gives the very file back.
#[derive(Parser, Debug)]
#[command(name = "imgz", version, args_override_self = true, help_template = HELP)]
pub struct Args {
    /// Files, or folders with -r. With none, or with -, standard input is read
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,

    /// Restore FILE from FILE.imgz
    #[arg(short, long, alias = "uncompress", help_heading = "Modes")]
    decompress: bool,
    /// Make one archive of files and folders, with -o or -c; it restores to a tar
    #[arg(long, conflicts_with_all = ["decompress", "test", "list", "benchmark", "analyze", "output_dir_mirror", "raw", "pixels"], help_heading = "Modes")]
    pack: bool,
    /// Write the members of such an archive into the folder that -o names
    #[arg(long, requires = "output", conflicts_with_all = ["pack", "compare", "test", "list", "benchmark", "analyze", "rm", "part"], help_heading = "Modes")]
    unpack: bool,
    /// Decode and check archives, and name any damaged parts
    #[arg(short, long, conflicts_with_all = ["list", "benchmark", "rm", "output", "stdout", "output_dir_mirror", "resume"], help_heading = "Modes")]
    test: bool,
    /// Write nothing, and name each source whose archive is missing, damaged or different
    #[arg(long, conflicts_with_all = ["decompress", "test", "list", "benchmark", "analyze", "stdout"], help_heading = "Modes")]
    pub compare: bool,
    /// List each archive's sizes, format, promise, shape and codecs
    #[arg(short, long, conflicts_with_all = ["decompress", "benchmark", "rm", "output", "output_dir_mirror", "resume"], help_heading = "Modes")]
    list: bool,
    /// With -l, list the members of a pack, or of a compressed tar or zip file
    #[arg(long, requires = "list", help_heading = "Modes")]
    pub members: bool,
    /// Measure size and speed in memory
    #[arg(short, long, conflicts_with_all = ["decompress", "rm", "output", "output_dir_mirror", "resume"], help_heading = "Modes")]
    benchmark: bool,
    /// Compare predictors, residual mappings and methods; -o FILE.html adds pictures
    #[arg(long, conflicts_with_all = ["decompress", "test", "list", "benchmark", "pixels", "rm", "output_dir_mirror", "resume"], help_heading = "Modes")]
    analyze: bool,
    /// Print JSON lines instead of a table
    #[arg(long, help_heading = "Modes")]
    pub json: bool,

    /// Effort from 1 to 9, also written -1 .. -9 [default: 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=9), help_heading = "Compressing")]
    level: Option<u8>,
    /// Promise only the pixels and metadata of a PNG or deflated TIFF, where that is smaller
    #[arg(long, conflicts_with_all = ["decompress", "test", "list", "raw"], help_heading = "Compressing")]
    pub pixels: bool,
    /// Let each sample of an NPY, PNM, PFM or raw file move by up to E; 0 is lossless
    #[arg(long, value_name = "E", value_parser = max_error, allow_negative_numbers = true, conflicts_with_all = LOSSLESS, help_heading = "Compressing")]
    max_error: Option<f64>,
    /// Round such a file's floats to N bits of mantissa
    #[arg(long, value_name = "N", conflicts_with = "max_error", conflicts_with_all = LOSSLESS, help_heading = "Compressing")]
    keep_bits: Option<u8>,
    /// Keep this value exactly under --max-error or --keep-bits; may be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, action = ArgAction::Append, conflicts_with_all = LOSSLESS, help_heading = "Compressing")]
    exact: Vec<f64>,
    /// Take each file as bare samples, such as 512x512x1x30:u16 or 640x480x3:f32be
    #[arg(long, value_name = "WxHxC[xFRAMES]:TYPE", value_parser = raw, conflicts_with_all = ["decompress", "test", "list"], help_heading = "Compressing")]
    raw: Option<(Shape, ByteOrder)>,
    /// Cut pictures into tiles of this size, such as 64x64x16, so that small parts are quick to read
    #[arg(long, value_name = "WxH[xFRAMES]", value_parser = tile, conflicts_with_all = ["decompress", "test", "list"], help_heading = "Compressing")]
    tile: Option<[usize; 3]>,
    /// Use a paper's method as given, instead of a level; `--method help` lists them. --analyze compares several
    #[arg(long, value_name = "NAME[:PARAMETERS]", value_parser = method, conflicts_with_all = ["decompress", "test", "list"], help_heading = "Compressing")]
    pub method: Vec<Method>,

    /// Take only this member of a pack, and what lies in it; may be repeated
    #[arg(long, value_name = "NAME", action = ArgAction::Append, help_heading = "Restoring")]
    pub member: Vec<OsString>,
    /// Write only this frame, counted from 0, as OUT's suffix asks: .png, .tif, .pnm or .npy
    #[arg(long, value_name = "N", group = "part", help_heading = "Restoring")]
    pub frame: Option<usize>,
    /// Write only this rectangle, as OUT's suffix asks
    #[arg(long, value_name = "X,Y,W,H", value_parser = region, group = "part", help_heading = "Restoring")]
    pub region: Option<Region>,
    /// Write the 8-bit picture that a viewer shows, with DICOM's window or else a stretch
    #[arg(long, group = "part", help_heading = "Restoring")]
    pub view: bool,
    /// Take this series of the file's pictures, counted from 0
    #[arg(long, value_name = "N", help_heading = "Restoring")]
    pub series: Option<usize>,
    /// Take this smaller copy of the picture, counted from 1
    #[arg(long, value_name = "N", help_heading = "Restoring")]
    pub overview: Option<usize>,
    /// Take the samples as they are stored, instead of the picture that the file means
    #[arg(long, help_heading = "Restoring")]
    pub stored: bool,
    /// Write the whole picture as OUT's suffix asks, instead of the original file
    #[arg(long, group = "part", help_heading = "Restoring")]
    pub export: bool,
    /// Like --export, but decode only the first part of an image coded in two
    #[arg(long, group = "part", help_heading = "Restoring")]
    preview: bool,
    /// Recover what is intact in a damaged archive, list what is not, and exit with status 1
    #[arg(long, conflicts_with_all = ["rm", "resume", "test"], help_heading = "Restoring")]
    pub salvage: bool,
    /// Refuse an archive that needs more memory than this [default: 2GiB]
    #[arg(long, alias = "memory", value_name = "SIZE", value_parser = size, help_heading = "Restoring")]
    max_memory: Option<u64>,
    /// Refuse an archive that decodes to more than this [default: 1TiB]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Restoring")]
    max_output: Option<u64>,

    /// Write to this file
    #[arg(short, long, value_name = "OUT", conflicts_with_all = ["stdout", "output_dir_mirror"], help_heading = "Files")]
    pub output: Option<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long, conflicts_with_all = ["rm", "output_dir_mirror", "resume"], help_heading = "Files")]
    pub stdout: bool,
    /// Overwrite files, take named links and archives as input, and write to a terminal
    #[arg(short, long, help_heading = "Files")]
    pub force: bool,
    /// Keep each source (the default)
    #[arg(short, long, overrides_with = "rm", help_heading = "Files")]
    keep: bool,
    /// Remove each source once its output is checked and on the disk
    #[arg(long, overrides_with = "keep", help_heading = "Files")]
    pub rm: bool,
    /// Go through folders
    #[arg(short, long, help_heading = "Files")]
    pub recursive: bool,
    /// Also take the files named in this one, one a line
    #[arg(long, value_name = "LIST", help_heading = "Files")]
    pub filelist: Option<PathBuf>,
    /// The list's names end in zero bytes, as find -print0 writes them
    #[arg(short = '0', long, requires = "filelist", help_heading = "Files")]
    pub null: bool,
    /// Write the output for a/b into DIR/a, and carry folders, links and attributes there
    #[arg(long, value_name = "DIR", help_heading = "Files")]
    pub output_dir_mirror: Option<PathBuf>,
    /// Skip files whose output is intact and stands for their very bytes
    #[arg(long, help_heading = "Files")]
    pub resume: bool,
    /// Write a JSON line for each file: sizes, format, how it was coded and why
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub report: Option<PathBuf>,

    /// Use this many threads; 0 means all cores
    #[arg(short = 'T', long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u16).range(..=1024))]
    threads: u16,
    /// Print only errors
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Print a detailed line for every file
    #[arg(short, long, overrides_with = "quiet")]
    pub verbose: bool,
    /// Print the completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<Shell>,
    /// Print the manual page, in roff
    #[arg(long, exclusive = true)]
    manual: bool,
}

/// The whole definition of the command.
pub fn command() -> Command {
    let levels = ('1'..='9').zip(LEVELS).map(|(digit, name)| {
        let flag =
            Arg::new(name).short(digit).action(ArgAction::SetTrue).help_heading("Compressing");
        match digit {
            '1' => flag.long("fast").help("Compress fastest"),
            '9' => flag.long("best").help("Compress best"),
            _ => flag.hide(true),
        }
    });
    let part = ArgGroup::new("part").multiple(true).requires_all(["decompress", "output"]);
    Args::command().args(levels).group(part.conflicts_with_all(["rm", "resume", "test"]))
}

/// Reads the command line, or ends the process with a usage message.
pub fn parse() -> Args {
    let mut command = command();
    // Left to itself, the parser would read zstd's -12 as -1 -2.
    for word in wild::args_os().skip(1).take_while(|word| word != "--") {
        if matches!(word.as_encoded_bytes(), [b'-', b'0'..=b'9', b'0'..=b'9', ..]) {
            command.error(ErrorKind::InvalidValue, "levels run from -1 to -9").exit();
        }
    }
    let matches =
        command.try_get_matches_from_mut(wild::args_os()).unwrap_or_else(|error| error.exit());
    let mut args = Args::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let levels = LEVELS.into_iter().zip(1..).chain(args.level.map(|level| ("level", level)));
    let given =
        levels.filter(|(name, _)| matches.value_source(name) == Some(ValueSource::CommandLine));
    args.level = given.max_by_key(|(name, _)| matches.index_of(name)).map(|(_, level)| level);
    if args.output.as_deref() == Some(Path::new("-")) {
        (args.output, args.stdout) = (None, true);
    }
    let is_bare = args.files.is_empty() && args.filelist.is_none() && args.reply().is_none();
    let reads_picture = args.mode() == Mode::Extract || args.list && args.json && !args.members;
    let has_several = args.files.len() > 1 || args.recursive || args.filelist.is_some();
    let mistake = if args.output.is_some() && has_several && !args.pack {
        Some("-o takes one input; use --pack, -c or --output-dir-mirror for several")
    } else if args.pack && args.output.is_none() && !args.stdout {
        Some("--pack needs -o or -c")
    } else if args.unpack && args.stdout {
        Some("--unpack writes into a folder; -d -c gives the tar")
    } else if args.salvage && !args.decompress && !args.unpack {
        Some("--salvage goes with -d or --unpack")
    } else if args.member.len() > usize::from(reads_picture && !args.salvage) && !args.unpack {
        Some("--member goes with --unpack, or once with --export, --view or -l --json")
    } else if (args.stored || args.series.is_some() || args.overview.is_some()) && !reads_picture {
        Some("--series, --overview and --stored go with --export, --view or -l --json")
    } else if args.stdout && (args.rm || args.compare || args.mode() == Mode::Extract) {
        Some("--rm, --compare, --frame, --region and --export need an output file")
    } else if args.stdout && args.mode() == Mode::Compress && args.recursive {
        Some(
            "-r with -c would join the files and lose their names; --pack makes one archive of a folder",
        )
    } else if args.method.len() > 1 && !args.analyze {
        Some("only --analyze takes more than one --method")
    } else if !args.method.is_empty() && args.level.is_some() && !args.analyze {
        Some("a method has no levels; give one or the other")
    } else if args.json && !args.mode().prints_results() {
        Some("--json goes with -l, -b or --analyze; --report FILE describes a run")
    } else if is_bare && (args.recursive || args.pack || std::io::stdin().is_terminal()) {
        Some("no file was given")
    } else {
        None
    };
    if let Some(mistake) = mistake {
        command.error(ErrorKind::ArgumentConflict, mistake).exit();
    }
    if is_bare {
        args.files.push("-".into());
    }
    args
}

impl Args {
    /// Text to print in place of any work.
    pub fn reply(&self) -> Option<String> {
        let script = self.completions.map(|shell| imgz_cli::completions(command(), shell));
        script.or_else(|| self.manual.then(|| imgz_cli::manual(command())))
    }

    pub fn mode(&self) -> Mode {
        let wants_part = self.export
            || self.view
            || self.preview
            || self.frame.is_some()
            || self.region.is_some();
        let flags = [
            (self.list, Mode::List),
            (self.analyze, Mode::Analyze),
            (self.benchmark, Mode::Benchmark),
            (self.test, Mode::Test),
            (self.pack, Mode::Pack),
            (self.unpack, Mode::Unpack),
            (self.compare, Mode::Compare),
            (wants_part, Mode::Extract),
            (self.decompress, Mode::Restore),
        ];
        flags.into_iter().find(|&(is_given, _)| is_given).map_or(Mode::Compress, |(_, mode)| mode)
    }

    /// What is to be done with the files, on all threads.
    pub fn plan(&self) -> Plan {
        let action = match self.mode().action() {
            _ if self.salvage => Action::Salvage,
            _ if self.compare => Action::Compare,
            action => action,
        };
        let destination = match (&self.output, &self.output_dir_mirror) {
            (Some(file), _) => Destination::File(file.clone()),
            (_, Some(folder)) => Destination::Mirror { folder: folder.clone(), base: None },
            _ if self.stdout || self.mode().prints_results() => Destination::Stdout,
            _ => Destination::Beside,
        };
        let threads = self.threads();
        Plan::new(action, destination)
            .with_options(self.encode_options(threads), self.decode_options(threads))
            .with_force(self.force)
            .with_resume(if self.resume { Resume::ByHash } else { Resume::Never })
            .with_removal(self.rm)
            .with_recursion(self.enters_folders())
            .with_left_out(self.report.iter().cloned().collect())
    }

    pub fn enters_folders(&self) -> bool {
        self.recursive || self.pack
    }

    /// Whether the files are not all named on the command line.
    pub fn is_batch(&self) -> bool {
        self.recursive || self.filelist.is_some() || self.pack || self.unpack
    }

    pub fn level(&self) -> Level {
        self.level.and_then(|level| Level::new(level).ok()).unwrap_or_default()
    }

    pub fn threads(&self) -> usize {
        match self.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads.into(),
        }
    }

    pub fn encode_options(&self, threads: usize) -> EncodeOptions {
        let mut options = EncodeOptions::default()
            .with_level(self.level())
            .with_threads(threads)
            .with_pixels_only(self.pixels)
            .with_max_error(self.max_error.unwrap_or(0.0))
            .with_exact(&self.exact[..]);
        if let Some(bits) = self.keep_bits {
            options = options.with_keep_bits(bits);
        }
        if let Some((shape, order)) = self.raw {
            options = options.with_raw(shape, order);
        }
        if let Some([width, height, frames]) = self.tile {
            options = options.with_tile(width, height, frames);
        }
        if let (&[method], false) = (&self.method[..], self.analyze) {
            options = options.with_method(method);
        }
        options
    }

    pub fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        if let Some(bytes) = self.max_memory {
            limits = limits.with_memory(bytes.try_into().unwrap_or(usize::MAX));
        }
        self.max_output.map_or(limits, |bytes| limits.with_output_bytes(bytes))
    }

    pub fn decode_options(&self, threads: usize) -> DecodeOptions {
        DecodeOptions::default()
            .with_threads(threads)
            .with_limits(self.limits())
            .with_preview(self.preview)
            .with_stored(self.stored)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_definition_is_consistent() {
        super::command().debug_assert();
    }
}
