//! Tiles that are rewritten as simpler ones, and tiles within a bound.

use std::fs;
use std::path::Path;

use imgz_raster::SampleType::{F32, F64, I16, I32, U8, U16};
use imgz_raster::Shape;
use imgz_recast::Form;
use imgz_select::{Bound, Choice, Codec, Loss, TileCoder};

use crate::pictures::{Kind, picture, shape};
use crate::subjects::decode_tile;

/// Between -1 and 1, by exact arithmetic alone.
fn noise(at: usize) -> f64 {
    let mixed = (at as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    (mixed.wrapping_mul(0xbf58_476d_1ce4_e5b9) as i64) as f64 / i64::MAX as f64
}

/// Smooth hills and valleys between -1 and 1, 100 samples wide.
fn hills(at: usize) -> f64 {
    let wave = |along: usize| {
        let phase = (along % 90) as f64 / 45.0 - 1.0;
        4.0 * phase * (1.0 - phase.abs())
    };
    wave(at % 100) * wave(at / 100 + 11)
}

fn field<const N: usize>(sample: impl Fn(usize) -> [u8; N]) -> Vec<u8> {
    (0..100 * 40).flat_map(sample).collect()
}

fn cases() -> Vec<(&'static str, Form, Shape, Vec<u8>)> {
    let photo = |name, form, size, sample_type| {
        (name, form, shape(size, sample_type), picture(Kind::Photo, shape(size, sample_type)))
    };
    let of = |sample_type| shape([100, 40, 1, 1], sample_type);
    let grey = picture(Kind::Photo, shape([200, 200, 1, 1], U8));
    let doubled = (0..129 * 65).map(|at| grey[at / 129 / 2 * 200 + at % 129 / 2]).collect();
    let mut still = grey[..200 * 130].repeat(3);
    still[2 * 200 * 130 - 9..][..4].fill(7);
    let framed = |at: usize| match (at % 400, at / 400) {
        (x @ 70..270, y @ 40..240) => {
            (hills(x % 100 + y * 100) * 90.0 + noise(at) * 4.0 + 128.0) as u8
        }
        _ => 240,
    };
    let thumbnail =
        |at: usize| (at % 12 * 3 + at / 12 % 12) as u8 + (noise(at / 144) * 90.0 + 90.0) as u8;
    let is_hole = |at: usize| at % 100 > 80 + at / 400;
    let decimal = |at| if is_hole(at) { f64::NAN } else { (hills(at) * 3e5).round() / 100.0 };
    let noisy = |at| hills(at) + noise(at) / 50.0;
    vec![
        photo("rows", Form::Folded, [1100, 3, 1, 1], I16),
        photo("columns", Form::Folded, [3, 1500, 1, 1], U16),
        (
            "mosaic",
            Form::Mosaic,
            shape([12, 12, 1, 37], U8),
            (0..144 * 37).map(thumbnail).collect(),
        ),
        ("enlarged", Form::Enlarged, shape([129, 65, 1, 1], U8), doubled),
        ("changes", Form::Changes, shape([200, 130, 1, 3], U8), still),
        ("inset", Form::Inset, shape([400, 300, 1, 1], U8), (0..400 * 300).map(framed).collect()),
        ("decimals", Form::Grid, of(F64), field(|at| decimal(at).to_le_bytes())),
        (
            "eighths",
            Form::Grid,
            of(F32),
            field(|at| (((noisy(at) * 900.0).round() / 8.0) as f32).to_le_bytes()),
        ),
        ("rises", Form::Rises, of(I32), field(|at| ((hills(at) * 1e5) as i32).to_le_bytes())),
        (
            "fixed",
            Form::Fixed,
            of(F32),
            field(|at| (if is_hole(at) { 1e20 } else { noisy(at) as f32 }).to_le_bytes()),
        ),
        ("fixed-doubles", Form::Fixed, of(F64), field(|at| noisy(at).to_le_bytes())),
    ]
}

/// The stored payload of this name. `IMGZ_BLESS=1` stores `fresh` if there is none.
fn golden(name: &str, fresh: &[u8]) -> Vec<u8> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(format!("../../corpus/golden/tiles/{name}.tile"));
    if std::env::var_os("IMGZ_BLESS").is_some() && !path.exists() {
        fs::write(&path, fresh).unwrap();
    }
    fs::read(path).unwrap()
}

/// Damage gives an error or other samples, and no panic.
fn damage(codec: Codec, payload: &[u8], shape: Shape) {
    for at in (0..payload.len()).filter(|at| *at < 48 || at % 97 == 0) {
        let mut damaged = payload.to_vec();
        damaged[at] ^= 1 << (at % 8);
        drop(decode_tile(codec, &damaged, shape));
        assert!(decode_tile(codec, &payload[..at], shape).is_err() || at > 24);
    }
}

#[test]
fn each_golden_form_is_chosen_where_it_suits_and_comes_back() {
    let cases = cases();
    assert!(Form::ALL.iter().all(|form| cases.iter().any(|case| case.1 == *form)));
    for (name, form, shape, samples) in cases {
        let mut payload = Vec::new();
        let codec = TileCoder::default().encode(&Choice::level(3), shape, &samples, &mut payload);
        assert_eq!(codec, Codec::Recast, "{name}");
        assert_eq!(
            imgz_bits::ByteReader::new(&payload).sized_bytes().unwrap()[0],
            form as u8,
            "{name}"
        );
        for payload in [&golden(&format!("recast-{name}"), &payload), &payload] {
            assert!(decode_tile(codec, payload, shape).unwrap() == samples, "{name}");
        }
        damage(codec, &payload, shape);
    }
}

#[test]
fn a_golden_refined_tile_is_the_same_on_every_cpu() {
    let loss = Loss { bound: Bound::Absolute(0.02), exact: vec![-9.0], is_stable: false };
    let shape = shape([100, 40, 1, 4], F32);
    let sample = |at: usize| {
        if at % 4000 < 150 { -9.0 } else { hills(at % 4000) + (at / 4000) as f64 / 90.0 }
    };
    let samples: Vec<u8> = (0..16_000).flat_map(|at| (sample(at) as f32).to_le_bytes()).collect();
    let mut payload = Vec::new();
    let (codec, decoded) =
        TileCoder::default().encode_within(&Choice::level(3), &loss, shape, &samples, &mut payload);
    assert_eq!(codec, Codec::Refined);
    assert!(golden("refined", &payload) == payload);
    assert!(decode_tile(codec, &payload, shape).unwrap() == decoded);
    damage(codec, &payload, shape);
}
