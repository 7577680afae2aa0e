//! Any bytes at all compress and come back. This reaches every scanner, and the recoders behind them.
#![no_main]

use std::io::Cursor;

use imgz::{DecodeOptions, EncodeOptions, Level, Promise};
use imgz_fuzz::seeds;

libfuzzer_sys::fuzz_target!(init: seeds::sow(seeds::files), |file: &[u8]| {
    let may_differ = file.last().is_some_and(|byte| byte % 8 == 1);
    let options = EncodeOptions::default().with_level(Level::FAST).with_pixels_only(may_differ);
    let (mut archive, mut restored) = (Vec::new(), Vec::new());
    let report = imgz::compress(Cursor::new(file), &mut archive, &options).unwrap();
    imgz::decompress(&archive[..], &mut restored, &DecodeOptions::default()).unwrap();
    assert!(restored == file || (may_differ && report.promise() == Promise::Pixels));
    assert!(archive.len() <= file.len() + 64 + file.len() / 10_000);
});
