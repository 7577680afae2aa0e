//! The stages that the codecs are built from. Vector kernels run at each level that the CPU has.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use imgz_benches::{landscape, scan};
use imgz_bits::ByteReader;
use imgz_entropy::binary::Encoder;
use imgz_entropy::lanes::rice;
use imgz_planes::Planes;
use imgz_predict::lanes::{Weights, weighted_sum};
use imgz_simd::{LANES, Lanes, dispatch, levels, with_level};

fn green() -> Vec<u8> {
    landscape().as_bytes().iter().copied().skip(1).step_by(3).collect()
}

/// Each sample's difference from the one before, folded to be unsigned.
fn residuals() -> Vec<u16> {
    let fold = |difference: i16| (difference << 1 ^ difference >> 15) as u16;
    green().windows(2).map(|pair| fold(i16::from(pair[1]) - i16::from(pair[0]))).collect()
}

fn planes(criterion: &mut Criterion) {
    for (image, tile) in [("landscape", landscape()), ("scan", scan())] {
        let (shape, samples) = (tile.shape(), tile.as_bytes());
        let mut group = criterion.benchmark_group(format!("planes/{image}"));
        group.throughput(Throughput::Bytes(samples.len() as u64));
        let (mut planes, mut recipe) = (Planes::default(), Vec::new());
        for (name, level) in levels() {
            let mut split = |planes: &mut Planes| {
                recipe.clear();
                with_level(level, || planes.split(shape, samples, &mut recipe));
            };
            group
                .bench_function(format!("split/{name}"), |timer| timer.iter(|| split(&mut planes)));
            // Joining may work in place, so each run needs planes of its own.
            let fresh = || {
                let mut planes = Planes::default();
                planes.split(shape, samples, &mut Vec::new());
                planes
            };
            let mut back = vec![0; samples.len()];
            let mut join = |planes: &mut Planes| {
                with_level(level, || planes.join(0..shape.height(), &mut back))
            };
            group.bench_function(format!("join/{name}"), |timer| {
                timer.iter_batched_ref(fresh, &mut join, criterion::BatchSize::PerIteration);
            });
        }
    }
}

fn prediction(criterion: &mut Criterion) {
    const TAPS: [usize; 6] = [1, 2, LANES, LANES + 1, 2 * LANES, 2 * LANES + 1];
    let cells: Vec<_> = green().into_iter().map(u16::from).collect();
    let weights = vec![Weights::all([300, -40]); TAPS.len()];
    let mut sums = vec![[0; LANES]; cells.len() / LANES - 4];
    let mut group = criterion.benchmark_group("predict/12 neighbours");
    group.throughput(Throughput::Elements((sums.len() * LANES) as u64));
    for (name, level) in levels() {
        group.bench_function(name, |timer| {
            timer.iter(|| {
                dispatch!(level, simd => for (step, out) in sums.iter_mut().enumerate() {
                    let (zero, cells) = (Lanes::splat(simd, 0), &cells[step * LANES..]);
                    *out = weighted_sum(simd, zero, cells, &TAPS, &weights, TAPS.len()).to_array();
                });
                black_box(&mut sums);
            });
        });
    }
}

fn rice_codes(criterion: &mut Criterion) {
    let residuals = residuals();
    let blocks = &residuals.as_chunks::<LANES>().0[..512];
    let mut group = criterion.benchmark_group("rice");
    group.throughput(Throughput::Elements((blocks.len() * LANES) as u64));
    for (name, level) in levels() {
        let (mut coder, mut coded) = (rice::Encoder::default(), Vec::new());
        let mut encode = || {
            coded.clear();
            dispatch!(level, simd => coder.encode(simd, blocks, false, &mut coded));
        };
        encode();
        group.bench_function(format!("encode/{name}"), |timer| timer.iter(&mut encode));
        let (mut coder, mut back) = (rice::Decoder::default(), vec![[0; LANES]; blocks.len()]);
        let mut decode = || {
            let bytes = &mut ByteReader::new(&coded);
            dispatch!(level, simd => coder.decode(simd, bytes, false, &mut back)).unwrap();
        };
        decode();
        group.bench_function(format!("decode/{name}"), |timer| timer.iter(&mut decode));
        assert!(back == blocks, "the round trip failed");
    }
}

fn arithmetic(criterion: &mut Criterion) {
    let (residuals, mut coded) = (residuals(), Vec::new());
    let mut group = criterion.benchmark_group("arithmetic");
    group.throughput(Throughput::Elements(residuals.len() as u64));
    group.bench_function("encode", |timer| {
        timer.iter(|| {
            coded.clear();
            let (mut model, mut encoder) =
                (imgz_entropy::order0::Order0::new(9), Encoder::new(&mut coded));
            for &residual in &residuals {
                model.code(&mut encoder, residual);
            }
            encoder.finish();
        });
    });
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for bench in [planes, prediction, rice_codes, arithmetic] {
        bench(&mut criterion);
    }
    criterion.final_summary();
}
