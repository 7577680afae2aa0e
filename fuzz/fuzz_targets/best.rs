//! The best decoder, on any payload.
#![no_main]

use imgz_best::{Coder, Params};
use imgz_fuzz::{seeds, tile};

fn samples() -> Vec<Vec<u8>> {
    tile::seeds(4, |variant, shape, samples, out| {
        let params = Params::level(7 + variant as u8).with_matching(variant == 3);
        Coder::default().encode(shape, samples, &params, out).is_ok()
    })
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(samples), |input: &[u8]| {
    let mut coder = Coder::default();
    tile::check(input, |payload, shape, samples| coder.decode(payload, shape, samples).is_ok());
});
