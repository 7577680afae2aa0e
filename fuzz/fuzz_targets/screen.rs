//! The screen decoder, on any payload.
#![no_main]

use imgz_fuzz::{seeds, tile};
use imgz_screen::{Coder, Params};

fn samples() -> Vec<Vec<u8>> {
    tile::seeds(2, |variant, shape, samples, out| {
        let params = Params::level([3, 9][variant]);
        Coder::default().encode(shape, samples, &params, out).is_ok()
    })
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(samples), |input: &[u8]| {
    let mut coder = Coder::default();
    tile::check(input, |payload, shape, samples| coder.decode(payload, shape, samples).is_ok());
});
