//! The decoders of the papers' methods, on any payload.
#![no_main]

use imgz_classic::Method;
use imgz_fuzz::{seeds, tile};

fn samples() -> Vec<Vec<u8>> {
    let methods: Vec<Method> = Method::all().collect();
    tile::seeds(methods.len(), |variant, shape, samples, out| {
        imgz_classic::encode(shape, samples, &methods[variant], out).is_ok()
    })
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(samples), |input: &[u8]| {
    tile::check(input, |payload, shape, samples| {
        let has_preview = imgz_classic::preview(payload, shape, &mut samples.to_vec()).is_ok();
        let is_whole = imgz_classic::decode(payload, shape, samples).is_ok();
        assert!(has_preview || !is_whole);
        is_whole
    });
});
