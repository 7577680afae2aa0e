//! `--analyze`: how well each predictor, residual mapping and method suits an image.

mod maps;
mod page;
mod statistics;
mod text;

use std::io::{Cursor, Read, Seek, Write};
use std::time::{Duration, Instant};

use imgz::{Decoder, EncodeOptions, Level, Method, Raster, Region, Shape};
use imgz_classic::Layer;
use imgz_disk::{Done, Error, Input, Output, Plan, Result};

use self::statistics::PredictorRow;
use crate::args::Args;
use crate::stdout::print;

/// Of a larger image, only the middle is studied: the slowest methods take a second for each
/// million samples.
const MAX_SIDE: usize = 2048;
const MAX_SAMPLES: usize = 3 * MAX_SIDE * MAX_SIDE;
/// A quick method is run again for this long, and its best time counts.
const PATIENCE: Duration = Duration::from_millis(50);

struct MethodRow {
    name: String,
    bytes: usize,
    /// In MB/s of samples, on one thread.
    encode: f64,
    decode: f64,
}

struct Analysis {
    /// The file's first raster, and the part of its first frame that was studied.
    whole: Shape,
    region: Region,
    shape: Shape,
    layers: Vec<Layer>,
    predictors: Vec<PredictorRow>,
    methods: Vec<MethodRow>,
}

pub fn analyze(args: &Args, plan: &Plan, input: &mut Input<'_>) -> Result<Done> {
    let is_page = args.output.as_ref().is_some_and(|path| {
        path.extension().is_some_and(|suffix| {
            suffix.eq_ignore_ascii_case("html") || suffix.eq_ignore_ascii_case("htm")
        })
    });
    if is_page && args.json {
        return Err(Error::refused(
            "--json cannot be written to an .html file; leave one of them out",
        ));
    }
    let open = |_| {
        Output::open(plan.target(input.path())?, input, input.attributes().derived(), args.force)
    };
    let output = args.output.as_ref().map(open).transpose()?;
    let analysis = Analysis::of(args, input, args.threads())?;
    let report = match (is_page, args.json) {
        (true, _) => page::render(input.path(), &analysis)?,
        (_, true) => text::json(input.path(), &analysis),
        _ => text::tables(input.path(), &analysis),
    };
    match output {
        Some(mut output) => {
            output.fill(|output| output.write_all(report.as_bytes()))?;
            output.commit(false)?;
        }
        None => print(&report)?,
    }
    let mut done = Done::default();
    done.output = args.output.clone();
    Ok(done)
}

impl Analysis {
    fn of(args: &Args, input: &mut Input<'_>, threads: usize) -> Result<Self> {
        let (whole, region, raster) = read_samples(args, input, threads)?;
        let shape = raster.shape();
        let layers: Vec<Layer> =
            imgz_classic::layers(shape, raster.as_bytes()).map_err(Error::refused)?.collect();
        let predictors =
            imgz_predict::Named::ALL.iter().map(|&p| PredictorRow::of(p, &layers)).collect();
        let options = EncodeOptions::default;
        let levels =
            [Level::FAST, args.level()].into_iter().skip(usize::from(args.level() == Level::FAST));
        let levels =
            levels.map(|level| (format!("level {}", level.get()), options().with_level(level)));
        let asked =
            if args.method.is_empty() { Method::all().collect() } else { args.method.clone() };
        let named =
            asked.into_iter().map(|method| (method.to_string(), options().with_method(method)));
        let methods = levels.chain(named).map(|(name, options)| measure(name, &options, &raster));
        Ok(Self {
            whole,
            region,
            shape,
            layers,
            predictors,
            methods: methods.collect::<Result<_>>()?,
        })
    }

    /// What was studied, in words.
    fn subject(&self) -> String {
        if self.shape == self.whole {
            return self.whole.to_string();
        }
        let (shape, whole, x, y) = (self.shape, self.whole, self.region.x(), self.region.y());
        format!("{shape} at {x},{y} in the first frame of {whole}")
    }

    fn bits_per_sample(&self, method: &MethodRow) -> f64 {
        let samples = self.shape.width() * self.shape.height() * self.shape.channels();
        8.0 * method.bytes as f64 / samples as f64
    }

    fn ratio(&self, method: &MethodRow) -> f64 {
        self.shape.byte_len() as f64 / method.bytes as f64
    }
}

/// Finds the samples in any file that imgz knows, by way of an archive of it.
fn read_samples(
    args: &Args,
    input: &mut Input<'_>,
    threads: usize,
) -> Result<(Shape, Region, Raster)> {
    let mut start = Vec::new();
    input.start()?.take(imgz::MAGIC.len() as u64).read_to_end(&mut start)?;
    if start == imgz::MAGIC {
        return read_middle(args, input.start()?);
    }
    let mut archive = Vec::new();
    let report = imgz::compress(
        input.start()?,
        &mut archive,
        &args.encode_options(threads).with_level(Level::FAST),
    )?;
    match report.reason() {
        Some(reason) if report.shapes().is_empty() && reason != imgz::Reason::NotSmaller => {
            Err(Error::refused(format_args!("it has no samples to analyze: {reason}")))
        }
        _ => read_middle(args, Cursor::new(archive)),
    }
}

fn read_middle(args: &Args, archive: impl Read + Seek) -> Result<(Shape, Region, Raster)> {
    let mut decoder = Decoder::new(archive, &args.decode_options(1).with_stored(true))?;
    let whole = decoder.info().shape();
    let side = (MAX_SAMPLES / whole.channels()).isqrt().clamp(1, MAX_SIDE);
    let (width, height) = (whole.width().min(side), whole.height().min(side));
    let region =
        Region::new((whole.width() - width) / 2, (whole.height() - height) / 2, width, height);
    let region = region.with_frames(0..1);
    let shape = region.shape_in(whole)?;
    let mut raster = Raster::from_bytes(vec![0; shape.byte_len()], shape)?;
    decoder.read_region(region, raster.view_mut())?;
    Ok((whole, region, raster))
}

fn measure(name: String, options: &EncodeOptions, raster: &Raster) -> Result<MethodRow> {
    let (stream, encode) = best_time(|| imgz::encode(raster.view(), options))?;
    let (decoded, decode) = best_time(|| imgz::decode(&stream, &Default::default()))?;
    if decoded.as_bytes() != raster.as_bytes() {
        return Err(Error::refused(format_args!("{name} did not give the samples back")));
    }
    let speed =
        |time: Duration| raster.as_bytes().len() as f64 / 1e6 / time.as_secs_f64().max(1e-9);
    Ok(MethodRow { name, bytes: stream.len(), encode: speed(encode), decode: speed(decode) })
}

fn best_time<T>(run: impl Fn() -> imgz::Result<T>) -> imgz::Result<(T, Duration)> {
    let (start, mut best) = (Instant::now(), Duration::MAX);
    loop {
        let begun = Instant::now();
        let result = run()?;
        best = best.min(begun.elapsed());
        if start.elapsed() >= PATIENCE {
            return Ok((result, best));
        }
    }
}
