//! The papers' methods, on any payload and on drawn pictures.
#![no_main]

use imgz::Shape;
use imgz_fuzz::{seeds, tile};

/// Changed payloads find the other parameters.
const METHODS: [&str; 14] = [
    "nagumo",
    "nagumo:predictor=gap",
    "daaboul",
    "daaboul:line=7",
    "daaboul:block=5,rows=3",
    "daaboul:predictor=gbsw",
    "gs2dlz",
    "gs2dlz:preset=graphic,search=full",
    "cooper",
    "cooper:predictor=med,bwt=on",
    "cooper:predictor=4,residual=xor,colour=on",
    "xor-huffman",
    "lz77",
    "lz77:predictor=1,window=9,lookahead=4",
];

#[derive(Default)]
struct Classic;

impl tile::Codec for Classic {
    const VARIANTS: usize = METHODS.len();
    const MAX_SAMPLES: usize = 3 << 10;

    fn encode(&mut self, variant: usize, shape: Shape, samples: &[u8], out: &mut Vec<u8>) -> bool {
        imgz_classic::encode(shape, samples, &METHODS[variant].parse().unwrap(), out).is_ok()
    }

    fn decode(&mut self, payload: &[u8], shape: Shape, samples: &mut [u8]) -> bool {
        let has_preview = imgz_classic::preview(payload, shape, &mut samples.to_vec()).is_ok();
        let is_whole = imgz_classic::decode(payload, shape, samples).is_ok();
        assert!(has_preview || !is_whole);
        is_whole
    }
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(tile::seeds::<Classic>), |input: &[u8]| {
    tile::check::<Classic>(input);
});
