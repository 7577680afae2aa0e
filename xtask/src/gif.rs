//! The GIF benchmark: `imgz-gif` beside gifsicle 1.93 and 1.96, as processes, on the same files.

mod curve;
mod paper;
mod quality;
mod tools;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use curve::{Point, size_ratio, time_ratio};
use quality::{Clip, NO_ERROR_DB};
use tools::{Tools, run_on};

/// Both tools get these, so that neither is charged for metadata.
const COMMON: &str = "-w -O3 --no-interlace --no-comments --no-names --no-extensions";
const THEIR_LOSSES: [u32; 7] = [10, 25, 50, 100, 200, 500, 1500];
/// Ours reach further, because on screen recordings our quality stays high for longer.
const OUR_LOSSES: [u32; 11] = [10, 25, 50, 100, 200, 500, 1500, 5000, 20_000, 100_000, 500_000];
/// The target sizes, as percentages of the lossless size.
const TARGETS: [usize; 3] = [90, 65, 40];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Size at equal quality, and CPU time
    Lossy,
    /// Size and CPU time at -O3
    Lossless,
    /// How close and how fast --target-size is
    Target,
    /// The three coders of Pigeon's paper, on the stills
    Paper,
}

#[derive(clap::Args, Default)]
pub struct Args {
    /// The GIFs to measure [default: those in corpus/gif and wild/gif under $IMGZ_DATA]
    files: Vec<PathBuf>,
    /// The tables to print [default: all]
    #[arg(long, value_delimiter = ',')]
    parts: Vec<Part>,
    /// A gifsicle to compare with; may be repeated [default: the one on PATH, and 1.96 from conda-forge]
    #[arg(long)]
    gifsicle: Vec<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let files = if args.files.is_empty() { corpus()? } else { args.files };
    let tools = Tools::new(args.gifsicle)?;
    for part in if args.parts.is_empty() { Part::value_variants() } else { &args.parts } {
        match part {
            Part::Lossy => lossy(&tools, &files),
            Part::Lossless => lossless(&tools, &files),
            Part::Target => target(&tools, &files),
            Part::Paper => paper::compare(&tools, &files),
        }?;
    }
    Ok(())
}

fn corpus() -> Result<Vec<PathBuf>> {
    let data = std::env::var_os("IMGZ_DATA").context("name some GIF files, or set IMGZ_DATA")?;
    let mut files = Vec::new();
    for folder in ["corpus/gif", "wild/gif"].map(|set| Path::new(&data).join(set)) {
        let entries =
            fs::read_dir(&folder).with_context(|| format!("cannot list {}", folder.display()))?;
        files.extend(entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?);
    }
    files.retain(|path| path.extension().is_some_and(|extension| extension == "gif"));
    files.sort();
    ensure!(!files.is_empty(), "IMGZ_DATA holds no GIF");
    Ok(files)
}

/// A file's name, fit for a cell of a table.
fn label(path: &Path) -> String {
    path.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .escape_debug()
        .to_string()
        .replace('|', "\\|")
}

fn load(path: &Path) -> Result<Clip> {
    Clip::new(&fs::read(path)?).with_context(|| format!("cannot read {}", path.display()))
}

/// Runs a tool and scores its output. Ours must also keep the timing, looping and transparency.
fn measure(tools: &Tools, program: &Path, flags: &str, file: &Path, clip: &Clip) -> Result<Point> {
    let (output, seconds) = run_on(program, &format!("{COMMON} {flags}"), file)?;
    let (scores, kept) = clip.compare(&Clip::new(&output)?);
    ensure!(
        kept || program != tools.ours,
        "{flags} changed the timing or transparency of {}",
        file.display()
    );
    Ok(Point { bytes: output.len(), scores, seconds })
}

fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = values.map(f64::ln).collect();
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

fn lossy(tools: &Tools, files: &[PathBuf]) -> Result<()> {
    println!("\nOurs over the better gifsicle, at equal quality\n");
    println!(
        "| File | PSNR | Blurred PSNR | SSIM | Worst frame | Patch PSNR | Cover | CPU |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    let show = |name: &str, row: [Option<f64>; 7]| {
        println!(
            "| {name} | {} |",
            row.map(|cell| cell.map_or("-".into(), |cell| format!("{cell:.3}"))).join(" | ")
        );
    };
    let mut rows = Vec::new();
    for file in files {
        let clip = load(file)?;
        let sweep = |program: &Path, losses: &[u32]| {
            losses
                .iter()
                .map(|loss| measure(tools, program, &format!("--lossy={loss}"), file, &clip))
                .collect::<Result<Vec<_>>>()
        };
        let theirs = tools
            .rivals
            .iter()
            .map(|rival| sweep(rival, &THEIR_LOSSES))
            .collect::<Result<Vec<_>>>()?;
        let ours = sweep(&tools.ours, &OUR_LOSSES)?;
        let ratios = [0, 1, 2, 3, 4].map(|metric| size_ratio(&ours, &theirs, metric));
        let [psnr, blurred, ssim, worst, patch] = ratios.map(|ratio| ratio.map(|ratio| ratio.0));
        let row = [
            psnr,
            blurred,
            ssim,
            worst,
            patch,
            Some(ratios[0].map_or(0.0, |ratio| ratio.1)),
            Some(time_ratio(&ours, &theirs)),
        ];
        show(&label(file), row);
        rows.push(row);
    }
    let column = |index: usize| rows.iter().filter_map(move |row| row[index]);
    let mut overall = std::array::from_fn(|index| Some(geometric_mean(column(index))));
    overall[5] = Some(column(5).sum::<f64>() / rows.len() as f64);
    show("**Overall**", overall);
    Ok(())
}

fn lossless(tools: &Tools, files: &[PathBuf]) -> Result<()> {
    println!(
        "\nLossless -O3\n\n| File | Better gifsicle | Ours | Size | CPU |\n|---|--:|--:|--:|--:|"
    );
    let show = |name: &str, theirs: (usize, f64), ours: (usize, f64)| {
        println!(
            "| {name} | {} | {} | {:.4} | {:.1} |",
            theirs.0,
            ours.0,
            ours.0 as f64 / theirs.0 as f64,
            ours.1 / theirs.1
        );
    };
    let mut totals = [(0, 0.0); 2];
    for file in files {
        let mut theirs = (usize::MAX, f64::MAX);
        for rival in &tools.rivals {
            let (output, seconds) = run_on(rival, COMMON, file)?;
            theirs = (theirs.0.min(output.len()), theirs.1.min(seconds));
        }
        let ours = measure(tools, &tools.ours, "", file, &load(file)?)?;
        ensure!(ours.scores[0] == NO_ERROR_DB, "-O3 changed the pictures of {}", file.display());
        let ours = (ours.bytes, ours.seconds);
        show(&label(file), theirs, ours);
        totals = [(totals[0], theirs), (totals[1], ours)]
            .map(|(total, more)| (total.0 + more.0, total.1 + more.1));
    }
    show("**Total**", totals[0], totals[1]);
    Ok(())
}

fn target(tools: &Tools, files: &[PathBuf]) -> Result<()> {
    println!(
        "\n--target-size at a share of the lossless size: size over target, and CPU over that of one --lossy run\n"
    );
    println!(
        "| File |{}\n|---|{}",
        TARGETS.map(|percent| format!(" {percent}% |")).concat(),
        "--:|".repeat(TARGETS.len())
    );
    for file in files {
        let exact = run_on(&tools.ours, COMMON, file)?.0.len();
        let one_run = run_on(&tools.ours, &format!("{COMMON} --lossy=200"), file)?.1;
        let least = run_on(&tools.ours, &format!("{COMMON} --lossy=1000000"), file)?.0.len();
        print!("| {} |", label(file));
        for bytes in TARGETS.map(|percent| exact * percent / 100) {
            if bytes < least {
                print!(" out of reach |");
                continue;
            }
            let (output, seconds) =
                run_on(&tools.ours, &format!("{COMMON} --target-size {bytes}"), file)?;
            print!(" {:.3}, {:.1}x |", output.len() as f64 / bytes as f64, seconds / one_run);
        }
        println!();
    }
    Ok(())
}
