//! The best codec, on any payload and on drawn pictures.
#![no_main]

use imgz::Shape;
use imgz_best::{Coder, Params};
use imgz_fuzz::{seeds, tile};

#[derive(Default)]
struct Best(Coder);

impl tile::Codec for Best {
    const VARIANTS: usize = 5;
    const MAX_SAMPLES: usize = 3 << 10;

    fn encode(&mut self, variant: usize, shape: Shape, samples: &[u8], out: &mut Vec<u8>) -> bool {
        let params = Params::level([7, 8, 7, 9, 8][variant]).with_matching(variant == 4);
        self.0.encode(shape, samples, &params, out).is_ok()
    }

    fn decode(&mut self, payload: &[u8], shape: Shape, samples: &mut [u8]) -> bool {
        self.0.decode(payload, shape, samples).is_ok()
    }
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(tile::seeds::<Best>), |input: &[u8]| {
    tile::check::<Best>(input);
});
