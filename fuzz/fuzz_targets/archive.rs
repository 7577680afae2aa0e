//! Every way to read a stream: the container, the headers, and the steps that rebuild a file.
//! Checksums are off in this build, so that changed bytes reach the code behind them.
#![no_main]

use std::io::{Cursor, sink};

use imgz::{DecodeOptions, Decoder, Limits, Region, Shape, ViewMut};
use imgz_fuzz::seeds;

fn read_corners(input: &[u8], options: &DecodeOptions) -> imgz::Result<()> {
    let (mut decoder, _) = Decoder::salvage(Cursor::new(input), options)?;
    for number in 0..decoder.shapes()?.len().min(3) {
        let shape = decoder.select_raster(number)?.shape();
        let pixel = Shape::new(1, 1, shape.channels(), shape.sample_type())?;
        let mut samples = vec![0; pixel.byte_len()];
        let last = Region::new(shape.width() - 1, shape.height() - 1, 1, 1)
            .with_frames(shape.frames() - 1..shape.frames());
        decoder.salvage_region(last, ViewMut::packed(&mut samples, pixel)?)?;
    }
    Ok(())
}

/// Reads the first rows of each raster, and skips the others.
fn read_tops(input: &[u8], options: &DecodeOptions) -> imgz::Result<()> {
    let mut decoder = Decoder::new(input, options)?;
    let mut info = Some(decoder.info());
    while let Some(shape) = info.map(|info| info.shape()).filter(|s| s.row_len() < 64 << 10) {
        let row = Shape::new(shape.width(), 1, shape.channels(), shape.sample_type())?;
        let mut samples = vec![0; row.byte_len()];
        for _ in 0..(shape.height() * shape.frames()).min(input.len() % 5) {
            decoder.read_rows(ViewMut::packed(&mut samples, row)?)?;
        }
        info = decoder.next_raster()?;
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(seeds::streams), |input: &[u8]| {
    let limits = Limits::default().with_memory(128 << 20).with_output_bytes(256 << 10);
    let options = DecodeOptions::default().with_limits(limits);
    let mut file = Vec::new();
    if let Ok(report) = imgz::decompress(input, &mut file, &options) {
        assert_eq!(report.file_bytes(), file.len() as u64);
    }
    let _ = imgz::salvage(Cursor::new(input), sink(), &options);
    let _ = imgz::list(Cursor::new(input));
    let _ = imgz::decode(input, &options);
    let options = options.with_stored(!input.len().is_multiple_of(3));
    let _ = read_corners(input, &options);
    let _ = read_tops(input, &options.with_preview(input.len() % 2 == 1));
});
