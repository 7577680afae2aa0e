//! An error bound holds for every sample type and for the worst values.

use std::io::Cursor;

use imgz::SampleType::*;
use imgz::*;

use crate::archives::pgm;
use crate::pictures::{noise, shape};

/// A sample as an integer, or as a double.
fn value(sample_type: SampleType, bytes: &[u8]) -> (i128, f64) {
    let bits = bytes.iter().rev().fold(0u64, |bits, &byte| bits << 8 | u64::from(byte));
    let unused = 64 - 8 * bytes.len();
    match sample_type {
        F16 => (0, half::f16::from_bits(bits as u16).into()),
        F32 => (0, f32::from_bits(bits as u32).into()),
        F64 => (0, f64::from_bits(bits)),
        _ if sample_type.is_signed() => (((bits << unused) as i64 >> unused).into(), 0.0),
        _ => (bits.into(), 0.0),
    }
}

fn bytes_of(sample_type: SampleType, number: f64) -> Vec<u8> {
    let bits = match sample_type {
        F16 => half::f16::from_f64(number).to_bits().into(),
        F32 => (number as f32).to_bits().into(),
        F64 => number.to_bits(),
        _ => number as i64 as u64,
    };
    bits.to_le_bytes()[..sample_type.size()].to_vec()
}

const FILL: f64 = 99.0;

/// Waves of some size, with extremes, subnormal numbers, fill values and random bits among them.
pub fn field(shape: Shape, size: f64, rarity: u8, seed: u64) -> Vec<u8> {
    let (kind, len) = (shape.sample_type(), shape.sample_type().size());
    let random = noise(shape.byte_len() / len * 10, seed);
    let sample = |(at, random): (usize, &[u8])| {
        let (x, y) = (at / shape.channels() % shape.width(), at / shape.channels() / shape.width());
        let wave = |along: usize| (along % 64).abs_diff(32) as f64 / 32.0;
        let with_top = |rest: u8, top: u8| [vec![rest; len - 1], vec![top]].concat();
        match (random[0] < rarity).then_some(random[1] % 8) {
            None => {
                bytes_of(kind, size * (wave(x) * wave(y + 9) - 0.1 + f64::from(random[1]) / 9e4))
            }
            Some(0) => with_top(0xff, 0x7f),
            Some(1) => with_top(0, 0x80),
            Some(2) => with_top(0xff, 0xff),
            Some(3) => with_top(random[2] & 1, 0),
            Some(4) => bytes_of(
                kind,
                [f64::INFINITY, f32::MAX.into(), f64::MIN, 65504.0][usize::from(random[2] % 4)],
            ),
            Some(5) => random[2..2 + len].to_vec(),
            _ => bytes_of(kind, FILL),
        }
    };
    random.chunks(10).enumerate().flat_map(sample).collect()
}

fn check(sample_type: SampleType, source: &[u8], decoded: &[u8], bound: Bound) {
    for (source, decoded) in
        source.chunks(sample_type.size()).zip(decoded.chunks(sample_type.size()))
    {
        let (was, is) = (value(sample_type, source), value(sample_type, decoded));
        let most = match bound {
            _ if !was.1.is_finite() || was.1 == FILL || was.0 == FILL as i128 => -1.0,
            Bound::MaxError(most) => most,
            _ => was.1.abs() / f64::from(2 << bound.keep_bits().unwrap()),
        };
        let is_near = (was.1 - is.1).abs() <= most && was.0.abs_diff(is.0) <= most as u128;
        assert!(source == decoded || is_near, "{sample_type:?} {bound}: {was:?} became {is:?}");
    }
}

fn options(bound: Bound) -> EncodeOptions {
    let options = EncodeOptions::default().with_exact([FILL]);
    match bound {
        Bound::MaxError(most) => options.with_max_error(most),
        _ => options.with_keep_bits(bound.keep_bits().unwrap()),
    }
}

#[test]
fn the_bound_holds_whatever_the_samples() {
    let (mut codecs, mut seed) = (std::collections::BTreeSet::new(), 0);
    for &sample_type in SampleType::ALL {
        for (size, rarity) in
            [(100.0, 0), (100.0, 3), (6e4, 60), (1e-39, 0), (1e-310, 2), (1e19, 1), (3e38, 0)]
        {
            let absolute = [
                1e-320,
                1e-9 * size,
                1e-7 * size,
                1e-3 * size,
                0.03 * size,
                0.9,
                2.0,
                size,
                f64::MAX,
            ];
            let relative =
                [0, 7, 22].map(Bound::KeepBits).into_iter().filter(|_| sample_type.is_float());
            for bound in
                absolute.into_iter().filter(|&most| most > 0.0).map(Bound::MaxError).chain(relative)
            {
                seed += 1;
                let sizes =
                    [[70, 50, 1, 1], [33, 20, 3, 1], [24, 18, 1, 9], [2100, 1, 1, 1], [1, 1, 1, 1]];
                let (shape, is_stable) =
                    (shape(sizes[seed as usize % 5], sample_type), seed % 3 == 0);
                let source = field(shape, size, rarity, seed);
                let level = Level::new([1, 3, 3, 4][seed as usize % 4]).unwrap();
                let options = options(bound).with_level(level).with_stable_rewrites(is_stable);
                let mut samples = source.clone();
                for _ in 0..if is_stable { 3 } else { 1 } {
                    let stream = encode(View::packed(&samples, shape).unwrap(), &options).unwrap();
                    assert!(stream.len() <= max_encoded_len(shape) + 64);
                    let report = list(Cursor::new(&stream)).unwrap().remove(0);
                    assert_eq!((report.bound(), report.promise()), (Some(bound), Promise::Bounded));
                    codecs.extend(report.codecs().map(|codec| codec.0));
                    samples = decode(&stream, &DecodeOptions::default()).unwrap().into_bytes();
                    check(sample_type, &source, &samples, bound);
                }
            }
        }
    }
    assert!(codecs.is_superset(&["lanes", "recast", "refined"].into()), "{codecs:?}");
}

#[test]
fn threads_and_regions_give_the_same() {
    let shape = shape([150, 140, 1, 2], F32);
    let (source, options) =
        (field(shape, 100.0, 1, 1), options(Bound::MaxError(2.0)).with_tile(64, 64, 1));
    let view = View::packed(&source, shape).unwrap();
    let stream = encode(view, &options).unwrap();
    assert!(encode(view, &options.with_threads(3)).unwrap() == stream);
    let whole = decode(&stream, &DecodeOptions::default()).unwrap();
    let mut decoder = Decoder::new(Cursor::new(&stream), &DecodeOptions::default()).unwrap();
    assert_eq!(decoder.info().bound(), Some(Bound::MaxError(2.0)));
    let mut row = [0; 4 * 90];
    let out = ViewMut::packed(&mut row, Shape::new(90, 1, 1, F32).unwrap()).unwrap();
    decoder.read_region(Region::new(30, 70, 90, 1).with_frames(0..1), out).unwrap();
    assert_eq!(row, whole.as_bytes()[4 * (70 * 150 + 30)..][..4 * 90]);
}

#[test]
fn a_file_keeps_its_header_and_its_range() {
    let samples: Vec<u8> = noise(60 * 50, 1).iter().map(|byte| 3 + byte % 97).collect();
    let (header, mut archive, mut restored) = (b"P5 60 50 99\n", Vec::new(), Vec::new());
    let options = EncodeOptions::default().with_max_error(2.0);
    let report =
        compress(Cursor::new([&header[..], &samples].concat()), &mut archive, &options).unwrap();
    assert_eq!((report.promise(), report.hash()), (Promise::Bounded, None));
    let report = decompress(&archive[..], &mut restored, &DecodeOptions::default()).unwrap();
    assert_eq!(report.bound(), Some(Bound::MaxError(2.0)));
    let decoded = restored.strip_prefix(header).unwrap();
    assert!(decoded != samples && decoded.len() == samples.len());
    assert!(decoded.iter().zip(samples).all(|(&is, was)| is.abs_diff(was) <= 2 && is <= 99));
}

#[test]
fn senseless_bounds_and_other_formats_are_refused() {
    let refusal = |file: &[u8], options: EncodeOptions| {
        let error = compress(Cursor::new(file), std::io::sink(), &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        error.to_string()
    };
    let within = |most| EncodeOptions::default().with_max_error(most);
    for most in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(refusal(&pgm(9, 9), within(most)).contains("finite and not negative"));
    }
    assert!(refusal(&pgm(9, 9), EncodeOptions::default().with_keep_bits(3)).contains("u8"));
    assert!(
        refusal(&crate::wrappers::gzip(&pgm(9, 9)), within(1.0)).ends_with("its format is gzip")
    );
    assert!(refusal(b"P2 2 1 255 10 200\n", within(1.0)).contains("plain text"));
}
