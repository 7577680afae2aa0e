//! `cargo xtask papers`: each paper's figures beside ours and the default codec's, as Markdown.
//!
//! Every size is that of a whole stream, container included, which was decoded and compared.

mod brittain;
mod cooper;
mod daaboul;
mod nagumo;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use imgz::{DecodeOptions, EncodeOptions, Raster, SampleType, Shape, View};

use crate::bench::worker::Worker;

type Report = fn(&Path) -> Result<()>;

const PAPERS: [(&str, Report); 7] = [
    ("nagumo", nagumo::print),
    ("daaboul", daaboul::print),
    ("brittain", brittain::print),
    ("brittain-graphics", brittain::print_graphics),
    ("cooper", cooper::print),
    ("cooper-rivals", cooper::print_rivals),
    ("cooper-variants", cooper::print_variants),
];

#[derive(clap::Args)]
pub struct Args {
    /// The papers to rerun [default: all]
    #[arg(value_parser = PAPERS.map(|(name, _)| name))]
    papers: Vec<String>,
    /// The folder that holds the corpus [default: $IMGZ_DATA]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let data = args.data.or(std::env::var_os("IMGZ_DATA").map(PathBuf::from));
    let corpus =
        data.context("the papers' images are needed: set IMGZ_DATA or give --data")?.join("corpus");
    for (name, print) in PAPERS {
        if args.papers.is_empty() || args.papers.iter().any(|asked| asked == name) {
            print(&corpus)?;
        }
    }
    Ok(())
}

struct Picture {
    shape: Shape,
    samples: Vec<u8>,
}

impl Picture {
    fn open(corpus: &Path, name: &str) -> Result<Self> {
        let path = corpus.join(format!("{name}.png"));
        let image =
            image::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let (width, height) = (image.width() as usize, image.height() as usize);
        let shape =
            Shape::new(width, height, image.color().channel_count().into(), SampleType::U8)?;
        Ok(Self { shape, samples: image.into_bytes() })
    }

    /// One channel, worked out from each pixel of a colour image.
    fn grey(self, of: fn(&[u8]) -> u8) -> Result<Self> {
        if self.shape.channels() == 1 {
            return Ok(self);
        }
        let shape = Shape::new(self.shape.width(), self.shape.height(), 1, SampleType::U8)?;
        Ok(Self { shape, samples: self.samples.chunks(self.shape.channels()).map(of).collect() })
    }

    /// Any image that the rivals' worker reads.
    fn read(worker: &mut Worker, path: &Path) -> Result<Self> {
        let raster = worker.read(path)?;
        Ok(Self { shape: raster.shape(), samples: raster.as_bytes().to_vec() })
    }

    /// The samples' size over a rival's.
    fn rival_ratio(&self, worker: &mut Worker, rival: &str) -> Result<f64> {
        worker.hold(&Raster::from_bytes(self.samples.clone(), self.shape)?)?;
        let measured = worker
            .measure(rival, None)?
            .with_context(|| format!("{rival} cannot take {}", self.shape))?;
        Ok(self.samples.len() as f64 / measured.size as f64)
    }

    /// The samples' size over the stream's, with a method or else the default codec.
    fn ratio(&self, method: Option<&str>) -> Result<f64> {
        let options = match method {
            Some(method) => EncodeOptions::default().with_method(method.parse()?),
            None => EncodeOptions::default(),
        };
        let stream = imgz::encode(View::packed(&self.samples, self.shape)?, &options)?;
        let decoded = imgz::decode(&stream, &DecodeOptions::default())?;
        ensure!(
            decoded.as_bytes() == self.samples,
            "{} lost samples",
            method.unwrap_or("the default")
        );
        Ok(self.samples.len() as f64 / stream.len() as f64)
    }
}

/// The files of one of the corpus's folders.
fn files_of(corpus: &Path, set: &str) -> Result<Vec<PathBuf>> {
    Ok(crate::bench::corpus::sets(corpus, &[set.into()])?
        .into_iter()
        .flat_map(|set| set.files)
        .collect())
}

/// Starts a table. `columns` are separated by ` | `.
fn print_head(title: &str, columns: &str) {
    let rule = "--:|".repeat(columns.matches('|').count());
    println!("\n{title}\n\n| {columns} |\n|---|{rule}");
}

fn print_row(name: &str, cells: impl IntoIterator<Item = String>) {
    println!("| {name} | {} |", cells.into_iter().collect::<Vec<_>>().join(" | "));
}
