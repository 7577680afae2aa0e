//! `cargo xtask bench`: imgz and its rivals on the same samples, in turn on each file, so that a
//! change in the machine's speed falls on all alike.

pub mod codec;
pub mod corpus;
mod files;
mod plot;
mod scripts;
mod table;
pub mod worker;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueEnum;
use imgz::Raster;
use xtask::project::{root, target};

use codec::{Codec, E1, E3, E7, E9, FAST_RIVALS, JPEG_LS, QOI, SLOW_RIVALS, WEBP};
use corpus::{Set, label};
use table::Figure::{self, Decode, Encode, Size};
use table::{Row, comparison, number};
use worker::Worker;

const RATIOS: [(Figure, &str); 8] = [
    (Size, E1),
    (Size, E7),
    (Size, E9),
    (Size, WEBP),
    (Encode, E1),
    (Encode, E3),
    (Decode, E1),
    (Decode, QOI),
];

/// The slow codecs are timed on the middles of so many images, this many pixels each way.
const SAMPLE_FILES: usize = 2;
const SAMPLE_SIDE: usize = 256;
const METHOD_FILES: usize = 4;
const TILE_SIDE: usize = 128;

/// The tables that follow those of the sets.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// 16-bit files beside JPEG-LS
    Deep,
    /// Two threads against one, and small tiles against the whole, on a large image
    Large,
    /// The speeds of the slow rivals and of levels 7 to 9, on a sample
    Slow,
    /// The methods nagumo and gs2dlz
    Methods,
    /// Whole files beside Lepton, JPEG XL and xz: the corpus's, and those of `wild` beside it
    Files,
    /// Arrays of every kind through Rust, the command, Python and Zarr, with the worst ratios first
    Wide,
    /// Error bounds beside SZ3, SPERR, ZFP, LERC and JPEG-LS, and the plot bounds.svg
    Bounds,
    /// What `cargo xtask bench-gif` prints, which takes several minutes
    Gif,
    /// Only the sets' tables
    None,
}

/// Compare imgz with JPEG XL, QOI, JPEG-LS, WebP, PNG, JPEG 2000 and zstd
#[derive(clap::Args)]
pub struct Args {
    /// The levels to run on every file
    #[arg(long, value_delimiter = ',', default_value = "1,3,6", value_parser = clap::value_parser!(u8).range(1..=9))]
    levels: Vec<u8>,
    /// The corpus's folders to measure; the first is plotted [default: photo,classic,medical,science,screen]
    #[arg(long, value_delimiter = ',')]
    sets: Vec<String>,
    /// A folder of images, or of folders of images [default: $IMGZ_DATA/corpus, or corpus/samples]
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,
    /// The tables to add to those of the sets
    #[arg(long, value_delimiter = ',', default_value = "deep,large,slow,methods,files")]
    parts: Vec<Part>,
    /// The sizes of the generated arrays in the part `wide`
    #[arg(long, value_delimiter = ',', default_value = "1000,1000000,30000000")]
    bytes: Vec<u64>,
    /// Leave out the rivals that only give a size, whose first run takes an hour
    #[arg(long)]
    no_slow_rivals: bool,
    /// Take the best of up to this many runs
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Where report.md, files.tsv and size-speed.svg go [default: target/bench]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

struct Bench {
    worker: Worker,
    levels: Vec<u8>,
    runs: u32,
    report: String,
}

pub fn run(mut args: Args) -> Result<()> {
    let public = || std::env::var_os("IMGZ_DATA").map(|data| Path::new(&data).join("corpus"));
    let folder = args.corpus.or_else(public);
    let is_on_samples = folder.is_none();
    let folder = folder.unwrap_or_else(|| root().join("corpus/samples"));
    let sets = corpus::sets(&folder, &args.sets)?;
    let out = args.out.unwrap_or_else(|| target().join("bench"));
    fs::create_dir_all(&out).with_context(|| format!("cannot make {out:?}"))?;
    args.levels.sort_unstable();
    args.levels.dedup();

    let mut bench = Bench {
        worker: Worker::start()?,
        levels: args.levels,
        runs: args.runs,
        report: String::new(),
    };
    bench.introduce(is_on_samples)?;
    let mut codecs = contestants(&bench.levels, Codec::Sized)?;
    codecs.retain(|codec| !(args.no_slow_rivals && matches!(codec, Codec::Sized(_))));
    let by_set = sets.iter().map(|set| bench.set(set, &codecs)).collect::<Result<Vec<_>>>()?;
    let (first, all) = (&by_set[0], by_set.concat());
    let mut sample = Vec::new();
    for part in &args.parts {
        match part {
            Part::Deep => bench.deep(&all, &codecs),
            Part::Large => bench.large(first)?,
            Part::Slow => sample = bench.slow(first)?,
            Part::Methods => bench.methods(&all)?,
            Part::Files => bench.whole_files(&folder, &out)?,
            Part::Wide => bench.say(&scripts::wide(&bench.levels, &args.bytes)?),
            Part::Bounds => bench.say(&scripts::report(
                "bounds.py",
                &[std::path::absolute(out.join("bounds.svg"))?.into()],
            )?),
            Part::Gif | Part::None => {}
        }
    }

    let svg = plot::draw(&sets[0].name, first, &sample, &names(&codecs))?;
    let files = each_file(&sets, &by_set, &codecs);
    for (name, text) in [("report.md", bench.report), ("files.tsv", files), ("size-speed.svg", svg)]
    {
        let path = out.join(name);
        fs::write(&path, text).with_context(|| format!("cannot write {path:?}"))?;
        eprintln!("Wrote {}", path.display());
    }
    if args.parts.contains(&Part::Gif) {
        crate::gif::run(crate::gif::Args::default())?;
    }
    Ok(())
}

fn contestants(levels: &[u8], slow: fn(&'static str) -> Codec) -> Result<Vec<Codec>> {
    let rivals = FAST_RIVALS.map(Codec::Timed).into_iter().chain(SLOW_RIVALS.map(slow));
    levels.iter().copied().map(Codec::level).chain(rivals.map(Ok)).collect()
}

fn names(codecs: &[Codec]) -> Vec<&str> {
    codecs.iter().map(Codec::name).collect()
}

fn cpu() -> String {
    let about = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = about.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    model.map_or(std::env::consts::ARCH, |(_, name)| name.trim()).to_owned()
}

/// Every measurement behind the sets' tables, as tab-separated values.
fn each_file(sets: &[Set], by_set: &[Vec<Row>], codecs: &[Codec]) -> String {
    let mut text =
        "set\tfile\traw_bytes\tcodec\tbytes\tencode_seconds\tdecode_seconds\n".to_owned();
    for (Set { name: set, .. }, rows) in sets.iter().zip(by_set) {
        for row in rows {
            let (file, raw) = (label(&row.path), row.shape.byte_len());
            for codec in names(codecs) {
                let Some(result) = row.results.get(codec) else { continue };
                let times = result.seconds.map_or("\t".into(), |[a, b]| format!("{a:.6}\t{b:.6}"));
                text += &format!("{set}\t{file}\t{raw}\t{codec}\t{}\t{times}\n", result.size);
            }
        }
    }
    text
}

impl Bench {
    fn say(&mut self, paragraph: &str) {
        let paragraph = format!("{}\n\n", paragraph.trim_end());
        print!("{paragraph}");
        self.report += &paragraph;
    }

    fn introduce(&mut self, is_on_samples: bool) -> Result<()> {
        let cores = std::thread::available_parallelism()?;
        let (cpu, level, versions) = (cpu(), imgz_simd::level_name(), self.worker.versions()?);
        self.say(&format!(
            "CPU: {cpu}, {cores} cores. Vector level of imgz: {level}. Rivals: {versions}."
        ));
        self.say(&format!(
            "Sizes are totals of whole streams, made from the samples alone. Speeds are MB of \
             samples a second, in memory and on one thread: for each file the best of {} runs, or \
             of fewer once they have taken {} s. Every round trip is checked. In a column such as \
             \"size / e7\", e7 is JPEG XL at that effort.",
            self.runs,
            codec::ENOUGH_SECONDS
        ));
        if is_on_samples {
            self.say(
                "IMGZ_DATA is not set, so this run uses the small generated images in \
                 corpus/samples. Its figures say little about real ones.",
            );
        }
        Ok(())
    }

    fn read(&mut self, path: &Path) -> Result<Raster> {
        self.worker.read(path).with_context(|| format!("cannot read {path:?}"))
    }

    /// Runs each codec on a file's samples, or on their middle if `side` is given.
    fn row(&mut self, path: &Path, side: Option<usize>, codecs: &[Codec]) -> Result<Row> {
        eprintln!("{}", label(path));
        let whole = self.read(path)?;
        let raster = [if let Some(side) = side { corpus::middle(&whole, side)? } else { whole }];
        self.worker.hold(&raster[0])?;
        let mut row = Row { path: path.into(), shape: raster[0].shape(), results: [].into() };
        for codec in codecs {
            let result = match codec {
                Codec::Ours(_, options) => codec::measure(&raster, options, 1, self.runs).map(Some),
                Codec::Timed(name) => self.worker.measure(name, Some(self.runs)),
                Codec::Sized(name) => self.worker.measure(name, None),
            };
            let result = result.with_context(|| format!("{} on {path:?}", codec.name()))?;
            row.results.extend(result.map(|result| (codec.name().to_owned(), result)));
        }
        Ok(row)
    }

    fn set(&mut self, set: &Set, codecs: &[Codec]) -> Result<Vec<Row>> {
        let rows = set.files.iter().map(|file| self.row(file, None, codecs));
        let rows = rows.collect::<Result<Vec<_>>>()?;
        let megabytes = rows.iter().map(|row| row.shape.byte_len()).sum::<usize>() as f64 / 1e6;
        self.say(&format!("## {}: {} files, {megabytes:.1} MB", set.name, rows.len()));
        self.say(&comparison(&rows, &names(codecs), &RATIOS));
        let ours = names(codecs).into_iter().filter(|name| codec::is_ours(name));
        let counts: Vec<_> =
            ours.map(|name| format!("{} for {name}", table::defeats(&rows, name))).collect();
        self.say(&format!("Files on which some rival is smaller: {}.", counts.join(", ")));
        Ok(rows)
    }

    fn deep(&mut self, all: &[Row], codecs: &[Codec]) {
        let mut shown = names(codecs);
        shown.retain(|name| codec::is_ours(name) || [JPEG_LS, E1].contains(name));
        for bytes in [2, 1] {
            let mut rows = all.to_vec();
            rows.retain(|row| row.shape.sample_type().size() == bytes);
            if !rows.is_empty() {
                self.say(&format!("## {}-bit files of all sets, beside JPEG-LS", bytes * 8));
                self.say(&comparison(
                    &rows,
                    &shown,
                    &[Size, Encode, Decode].map(|figure| (figure, JPEG_LS)),
                ));
            }
        }
    }

    fn large(&mut self, rows: &[Row]) -> Result<()> {
        let largest = rows.iter().max_by_key(|row| row.shape.byte_len() / row.shape.frames());
        let Row { path, shape, .. } = largest.expect("no set is empty");
        let image = [corpus::middle(&self.read(path)?, usize::MAX)?];
        let tiles = corpus::tiles(&image[0], TILE_SIDE)?;
        self.say(&format!(
            "## Threads and tiles: {}, {}x{}",
            label(path),
            shape.width(),
            shape.height()
        ));
        self.say(&format!(
            "Two threads, and {TILE_SIDE}x{TILE_SIDE} tiles coded as a stream each, over the whole \
             image on one thread."
        ));
        let names = "codec,encode MB/s,decode MB/s,two threads: encode,two threads: decode,\
                     tiles: encode,tiles: decode,tiles: size";
        let mut text = table::head(names.split(',').map(String::from).collect());
        for &level in &self.levels {
            let options = codec::at_level(level)?;
            let measure = |rasters: &[Raster], threads| {
                let result = codec::measure(rasters, &options, threads, self.runs);
                let result = result.with_context(|| format!("level {level} on {path:?}"))?;
                anyhow::Ok((result.size as f64, result.seconds.expect("ours are always timed")))
            };
            // In turn, so that a change in the machine's speed falls on all three alike.
            let mut best = [(0.0, [f64::INFINITY; 2]); 3];
            for _ in 0..self.runs {
                for (best, (rasters, threads)) in
                    best.iter_mut().zip([(&image[..], 1), (&image, 2), (&tiles, 1)])
                {
                    let (size, seconds) = measure(rasters, threads)?;
                    *best = (size, [0, 1].map(|way| seconds[way].min(best.1[way])));
                }
            }
            let [one, two, tiled] = best;
            let mut cells = vec![format!("imgz -{level}")];
            cells.extend(
                one.1.map(|seconds| number(image[0].as_bytes().len() as f64 / 1e6 / seconds)),
            );
            for other in [two, tiled] {
                cells.extend([0, 1].map(|way| number(one.1[way] / other.1[way])));
            }
            cells.push(format!("{:.3}", tiled.0 / one.0));
            text += &table::line(cells);
        }
        self.say(&text);
        Ok(())
    }

    fn slow(&mut self, rows: &[Row]) -> Result<Vec<Row>> {
        let levels: Vec<_> =
            (1..=9).filter(|level| *level >= 7 || self.levels.contains(level)).collect();
        let codecs = contestants(&levels, Codec::Timed)?;
        let ratios = [(Size, E7), (Size, E9), (Encode, E7), (Encode, E9), (Decode, E9)];
        self.sample("The slow codecs", rows, SAMPLE_FILES, SAMPLE_SIDE, &codecs, &ratios)
    }

    /// The papers describe their methods for 8-bit grey images, so those are taken if there are any.
    fn methods(&mut self, all: &[Row]) -> Result<()> {
        let mut rows = all.to_vec();
        rows.retain(|row| row.shape.sample_type() == imgz::SampleType::U8);
        if rows.iter().any(|row| row.shape.channels() == 1) {
            rows.retain(|row| row.shape.channels() == 1);
        }
        if rows.is_empty() {
            self.say("The methods nagumo and gs2dlz are skipped: there is no 8-bit image.");
            return Ok(());
        }
        let codecs = [
            Codec::method("nagumo")?,
            Codec::method("gs2dlz")?,
            Codec::Timed(JPEG_LS),
            Codec::Timed(E9),
        ];
        let ratios = [(Size, JPEG_LS), (Encode, JPEG_LS), (Decode, JPEG_LS), (Encode, E9)];
        self.sample("The papers' methods", &rows, METHOD_FILES, 512, &codecs, &ratios).map(drop)
    }

    fn sample(
        &mut self,
        title: &str,
        rows: &[Row],
        files: usize,
        side: usize,
        codecs: &[Codec],
        ratios: &[(Figure, &str)],
    ) -> Result<Vec<Row>> {
        let sample = corpus::spread(rows, files).map(|row| self.row(&row.path, Some(side), codecs));
        let sample = sample.collect::<Result<Vec<_>>>()?;
        let files: Vec<_> = sample.iter().map(|row| label(&row.path)).collect();
        self.say(&format!("## {title}, on a sample"));
        self.say(&format!("The middle {side}x{side} pixels, at most, of {}.", files.join(", ")));
        self.say(&comparison(&sample, &names(codecs), ratios));
        Ok(sample)
    }
}
