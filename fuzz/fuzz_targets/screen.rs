//! The screen codec, on any payload and on drawn pictures.
#![no_main]

use imgz::Shape;
use imgz_fuzz::{seeds, tile};
use imgz_screen::{Coder, Params};

#[derive(Default)]
struct Screen(Coder);

impl tile::Codec for Screen {
    const VARIANTS: usize = 2;
    const MAX_SAMPLES: usize = 16 << 10;

    fn encode(&mut self, variant: usize, shape: Shape, samples: &[u8], out: &mut Vec<u8>) -> bool {
        let params = Params::level([3, 9][variant]);
        self.0.encode(shape, samples, &params, out).is_ok()
    }

    fn decode(&mut self, payload: &[u8], shape: Shape, samples: &mut [u8]) -> bool {
        self.0.decode(payload, shape, samples).is_ok()
    }
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(tile::seeds::<Screen>), |input: &[u8]| {
    tile::check::<Screen>(input);
});
