//! Each tile codec on one tile, with its buffers warm, as in the middle of a large image.

use criterion::{Criterion, Throughput};
use imgz_benches::{chart, landscape, scan};

/// The codecs share a shape and not a trait.
macro_rules! bench_codec {
    ($criterion:ident, $name:literal, $codec:ident, $levels:expr, $($image:ident),+) => {
        for (image, tile) in [$((stringify!($image), $image())),+] {
            let (shape, samples) = (tile.shape(), tile.as_bytes());
            for level in $levels {
                let mut group = $criterion.benchmark_group(format!("{}/{level}/{image}", $name));
                group.throughput(Throughput::Bytes(samples.len() as u64));
                let (mut coder, params) = ($codec::Coder::default(), $codec::Params::level(level));
                let (mut coded, mut back) = (Vec::new(), vec![0; samples.len()]);
                coder.encode(shape, samples, &params, &mut coded).unwrap();
                coder.decode(&coded, shape, &mut back).unwrap();
                assert!(back == samples, "the round trip failed");

                group.bench_function("decode", |timer| {
                    timer.iter(|| coder.decode(&coded, shape, &mut back).unwrap());
                });
                group.bench_function("encode", |timer| {
                    timer.iter(|| {
                        coded.clear();
                        coder.encode(shape, samples, &params, &mut coded).unwrap();
                    });
                });
            }
        }
    };
}

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    bench_codec!(criterion, "lanes", imgz_lanes, [1, 3, 6], landscape, scan);
    bench_codec!(criterion, "screen", imgz_screen, [1, 6], chart);
    bench_codec!(criterion, "best", imgz_best, [7, 9], landscape, scan);
    criterion.final_summary();
}
