//! Tiles that hold other tiles: any payload, and drawn pictures through the choice of forms.
#![no_main]

use imgz::Shape;
use imgz_fuzz::{seeds, tile};
use imgz_select::{Choice, Codec, TileCoder, scratch_bytes};

#[derive(Default)]
struct Chosen(TileCoder);

/// A payload starts with its codec's number.
impl tile::Codec for Chosen {
    const VARIANTS: usize = 4;
    const MAX_SAMPLES: usize = 32 << 10;

    fn encode(&mut self, variant: usize, shape: Shape, samples: &[u8], out: &mut Vec<u8>) -> bool {
        let start = out.len();
        out.push(0);
        out[start] = self.0.encode(&Choice::level(1 + variant as u8), shape, samples, out) as u8;
        true
    }

    fn decode(&mut self, payload: &[u8], shape: Shape, samples: &mut [u8]) -> bool {
        let Some((&id, payload)) = payload.split_first() else { return false };
        let codec =
            Codec::from_id(id).filter(|&codec| scratch_bytes(codec, shape, payload) < 64 << 20);
        codec.is_some_and(|codec| self.0.decode(codec, payload, shape, samples).is_ok())
    }
}

/// Adds the golden tiles of 100 by 40 samples, under each sample type that they have.
fn payloads() -> Vec<Vec<u8>> {
    let golden = seeds::golden("tiles").into_iter().flat_map(|payload| {
        [[1, 5, 4], [1, 9, 4], [1, 10, 4], [4, 9, 5]].map(|[frames, sample_type, codec]| {
            [&[100, 40, 1, frames, sample_type, 0, codec][..], &payload].concat()
        })
    });
    golden.chain(tile::seeds::<Chosen>()).collect()
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(payloads), |input: &[u8]| {
    tile::check::<Chosen>(input);
});
