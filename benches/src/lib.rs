//! The inputs of the benchmarks: the images in `corpus/samples`.
//!
//! Run `cargo bench -p imgz-benches`, or for a part `cargo bench -p imgz-benches -- lanes/3`.
//! These show what a change does to one kernel or codec. `cargo xtask bench` compares with rivals.

use imgz_raster::{Raster, SampleType, Shape};

/// A photo-like image, 8-bit RGB.
pub fn landscape() -> Raster {
    read(include_bytes!("../../corpus/samples/landscape.ppm"))
}

/// A 16-bit grey image.
pub fn scan() -> Raster {
    read(include_bytes!("../../corpus/samples/scan.pgm"))
}

/// Flat colours and repeated glyphs, 8-bit RGB.
pub fn chart() -> Raster {
    read(include_bytes!("../../corpus/samples/chart.ppm"))
}

fn read(file: &[u8]) -> Raster {
    let mut fields = file.splitn(5, u8::is_ascii_whitespace);
    let mut field = || fields.next().expect("a sample has a full header");
    let channels = if field() == b"P6" { 3 } else { 1 };
    let [width, height, max]: [usize; 3] =
        [(); 3].map(|()| String::from_utf8_lossy(field()).parse().expect("a number"));
    let kind = if max < 256 { SampleType::U8 } else { SampleType::U16 };
    let mut bytes = field().to_vec();
    // PNM is big-endian.
    bytes.chunks_mut(kind.size()).for_each(<[u8]>::reverse);
    let shape = Shape::new(width, height, channels, kind).expect("a sample is not empty");
    Raster::from_bytes(bytes, shape).expect("a sample is complete")
}
