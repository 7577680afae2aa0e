//! The contestants, and the timing of our own.

use std::time::Instant;

use anyhow::{Result, ensure};
use imgz::{DecodeOptions, EncodeOptions, Level, Raster};

pub const E1: &str = "JPEG XL e1";
pub const E3: &str = "JPEG XL e3";
pub const E7: &str = "JPEG XL e7";
pub const E9: &str = "JPEG XL e9";
pub const JPEG_LS: &str = "JPEG-LS";
pub const QOI: &str = "QOI";
pub const WEBP: &str = "WebP";

/// Timed on every file.
pub const FAST_RIVALS: [&str; 5] = [E1, E3, QOI, JPEG_LS, "zstd 3"];
/// Sized on every file, once, and timed on a sample.
pub const SLOW_RIVALS: [&str; 6] = [E7, E9, WEBP, "PNG", "JPEG 2000", "zstd 19"];

/// Work that has taken this long is not repeated: a stray interruption hardly changes its time.
pub const ENOUGH_SECONDS: f64 = 0.1;

#[derive(Clone, Copy)]
pub struct Measurement {
    pub size: usize,
    /// To encode and to decode.
    pub seconds: Option<[f64; 2]>,
}

pub enum Codec {
    Ours(String, Box<EncodeOptions>),
    Timed(&'static str),
    Sized(&'static str),
}

impl Codec {
    pub fn level(level: u8) -> Result<Self> {
        Ok(Self::Ours(format!("imgz -{level}"), Box::new(at_level(level)?)))
    }

    pub fn method(name: &str) -> Result<Self> {
        let options = EncodeOptions::default().with_method(name.parse()?);
        Ok(Self::Ours(format!("imgz --method {name}"), Box::new(options)))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Ours(name, _) => name,
            Self::Timed(name) | Self::Sized(name) => name,
        }
    }
}

pub fn is_ours(name: &str) -> bool {
    name.starts_with("imgz")
}

pub fn at_level(level: u8) -> Result<EncodeOptions> {
    Ok(EncodeOptions::default().with_level(Level::new(level)?))
}

/// Codes each raster as a stream of its own, and fails unless all come back.
pub fn measure(
    rasters: &[Raster],
    options: &EncodeOptions,
    threads: usize,
    runs: u32,
) -> Result<Measurement> {
    let options = options.clone().with_threads(threads);
    let (streams, encode) = best_time(runs, || {
        rasters.iter().map(|raster| imgz::encode(raster.view(), &options)).collect()
    })?;
    let options = DecodeOptions::default().with_threads(threads);
    let (back, decode) =
        best_time(runs, || streams.iter().map(|stream| imgz::decode(stream, &options)).collect())?;
    let is_same =
        |(a, b): (&Raster, &Raster)| a.shape() == b.shape() && a.as_bytes() == b.as_bytes();
    ensure!(rasters.iter().zip(&back).all(is_same), "imgz did not give the samples back");
    Ok(Measurement { size: streams.iter().map(Vec::len).sum(), seconds: Some([encode, decode]) })
}

pub fn best_time<T>(runs: u32, work: impl Fn() -> imgz::Result<Vec<T>>) -> Result<(Vec<T>, f64)> {
    let mut times = Vec::new();
    loop {
        let start = Instant::now();
        let result = work()?;
        times.push(start.elapsed().as_secs_f64());
        if times.len() >= runs as usize || times.iter().sum::<f64>() >= ENOUGH_SECONDS {
            return Ok((result, times.into_iter().fold(f64::INFINITY, f64::min)));
        }
    }
}
