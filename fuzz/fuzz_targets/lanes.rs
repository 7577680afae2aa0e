//! The lanes decoder, on any payload.
#![no_main]

use imgz_fuzz::{seeds, tile};
use imgz_lanes::{Coder, Params};

fn samples() -> Vec<Vec<u8>> {
    tile::seeds(3, |variant, shape, samples, out| {
        let params = Params::level([1, 3, 6][variant]);
        Coder::default().encode(shape, samples, &params, out).is_ok()
    })
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(samples), |input: &[u8]| {
    let mut coder = Coder::default();
    tile::check(input, |payload, shape, samples| coder.decode(payload, shape, samples).is_ok());
});
