use imgz_raster::{SampleType, Shape};

use crate::pictures::{KINDS, Kind, Random, TYPES, picture, shape};
use crate::plain;
use crate::subjects::{Bench, SUBJECTS, Subject};

/// Sides fall around the sizes of runs, blocks and bands.
fn draw(random: &mut Random, most: usize) -> (Kind, Shape) {
    loop {
        let mut side = || {
            random.pick(&[1, 2, 3, 7, 15, 16, 17, 31, 32, 33, 47, 62, 63, 64, 65, 66, 97, 130, 200])
        };
        let size = [
            side(),
            side(),
            random.pick(&[1, 1, 1, 2, 3, 3, 3, 4, 5, 9]),
            random.pick(&[1, 1, 1, 2, 4]),
        ];
        let sample_type =
            if random.below(2) == 0 { random.pick(&TYPES[..4]) } else { random.pick(&TYPES) };
        if size.iter().product::<usize>() <= most {
            return (random.pick(&KINDS), shape(size, sample_type));
        }
    }
}

fn most_samples(subject: Subject) -> usize {
    if matches!(subject, Subject::Lanes(_)) { 130_000 } else { 9_000 }
}

#[test]
fn every_codec_gives_back_any_tile() {
    let (mut random, mut bench) = (Random(1), Bench::default());
    for subject in SUBJECTS.into_iter().cycle().take(80 * SUBJECTS.len()) {
        let (kind, shape) = draw(&mut random, most_samples(subject));
        let samples = picture(kind, shape);
        if let Some(payload) = bench.encode(subject, shape, &samples) {
            assert!(
                bench.decode(subject, &payload, shape) == Ok(samples),
                "{subject:?} {kind:?} {shape:?}"
            );
        }
    }
}

#[test]
fn the_vector_kernels_equal_the_plain_decoder() {
    let (mut random, mut bench) = (Random(2), Bench::default());
    for level in (1..=6).cycle().take(240) {
        let (kind, shape) = draw(&mut random, 130_000);
        let samples = picture(kind, shape);
        let payload = bench.encode(Subject::Lanes(level), shape, &samples).unwrap();
        assert!(plain::decode(&payload, shape) == samples, "level {level} {kind:?} {shape:?}");
    }
}

#[test]
fn bytes_depend_on_neither_the_vector_level_nor_earlier_tiles() {
    let (mut random, mut used) = (Random(3), Bench::default());
    for subject in SUBJECTS.into_iter().cycle().take(8 * SUBJECTS.len()) {
        let (kind, shape) = draw(&mut random, most_samples(subject));
        let samples = picture(kind, shape);
        let Some(payload) = Bench::default().encode(subject, shape, &samples) else { continue };
        for (name, level) in imgz_simd::levels() {
            imgz_simd::with_level(level, || {
                let case = format!("{name} {subject:?} {kind:?} {shape:?}");
                assert!(used.encode(subject, shape, &samples).as_ref() == Some(&payload), "{case}");
                assert!(used.decode(subject, &payload, shape).as_ref() == Ok(&samples), "{case}");
            });
        }
    }
}

#[test]
fn damage_never_panics_and_leaves_the_coder_usable() {
    let (mut random, mut bench, mut refused) = (Random(4), Bench::default(), 0);
    for subject in SUBJECTS.into_iter().cycle().take(16 * SUBJECTS.len()) {
        let (kind, shape) = draw(&mut random, most_samples(subject) / 6);
        let samples = picture(kind, shape);
        let Some(payload) = bench.encode(subject, shape, &samples) else { continue };
        for round in 0..24 {
            let mut damaged = payload.clone();
            // Headers are a small part of a payload, and have the most to go wrong.
            let at =
                random.below(if round % 2 == 0 { payload.len().min(48) } else { payload.len() });
            match round % 3 {
                0 => damaged[at] ^= 1 << random.below(8),
                1 => damaged[at..].iter_mut().take(6).for_each(|byte| *byte = random.next() as u8),
                _ => damaged.truncate(at),
            }
            refused += usize::from(bench.decode(subject, &damaged, shape).is_err());
        }
        let longer = [payload.as_slice(), &[0]].concat();
        assert!(bench.decode(subject, &longer, shape).is_err(), "{subject:?} {kind:?} {shape:?}");
        assert!(
            bench.decode(subject, &payload, shape) == Ok(samples),
            "{subject:?} {kind:?} {shape:?}"
        );
    }
    assert!(refused > 3000, "only {refused} were refused");
}

#[test]
fn what_a_tile_does_not_use_costs_next_to_nothing() {
    let size = |kind, channels, sample_type, change: &dyn Fn(&[u8]) -> Vec<u8>, new_type| {
        let samples = change(&picture(kind, shape([128, 96, channels, 1], sample_type)));
        Bench::default()
            .encode(Subject::Lanes(3), shape([128, 96, channels, 1], new_type), &samples)
            .unwrap()
            .len()
    };
    let (u8, same) = (SampleType::U8, &|samples: &[u8]| samples.to_vec());
    let grey = size(Kind::Grey, 1, u8, same, u8);
    assert!(size(Kind::Grey, 3, u8, same, u8) <= grey + 1);
    assert!(size(Kind::Constant, 4, u8, same, u8) <= 12);
    let shifted = |samples: &[u8]| {
        samples.iter().flat_map(|&v| (u16::from(v) << 4 | 3).to_le_bytes()).collect()
    };
    let spread = |samples: &[u8]| {
        samples.iter().flat_map(|&v| (u64::from(v) * 1_000_003).to_le_bytes()).collect()
    };
    let floats = |samples: &[u8]| {
        samples.iter().flat_map(|&v| (f32::from(v) - 99.0).to_le_bytes()).collect()
    };
    assert!(size(Kind::Grey, 1, u8, &shifted, SampleType::U16) < grey + 40);
    assert!(size(Kind::Grey, 1, u8, &spread, SampleType::U64) < grey + 80);
    assert!(size(Kind::Grey, 1, u8, &floats, SampleType::F32) < grey + 120);
    // Eleven colours at random take 3.46 bits each.
    assert!(size(Kind::Confetti, 3, u8, same, u8) < 128 * 96 * 4 / 8);
}

#[test]
fn a_frame_is_predicted_from_the_one_before() {
    for (subject, kind) in [
        (Subject::Lanes(3), Kind::Photo),
        (Subject::Best(7), Kind::Photo),
        (Subject::Screen(3), Kind::Text),
    ] {
        let [one, four] = [1, 4].map(|frames| {
            let shape = shape([96, 64, 1, frames], SampleType::U8);
            Bench::default().encode(subject, shape, &picture(kind, shape)).unwrap().len()
        });
        assert!(four * 10 < one * 35, "{subject:?}: {four} against {one}");
    }
}

#[test]
fn a_buffer_of_the_wrong_size_is_an_error() {
    let (shape, out) = (shape([4, 4, 1, 1], SampleType::U8), &mut Vec::new());
    let mut lanes = imgz_lanes::Coder::default();
    assert_eq!(
        lanes.encode(shape, &[0; 15], &imgz_lanes::Params::level(3), out),
        Err(imgz_raster::CodecError::BufferSize)
    );
    assert_eq!(lanes.decode(&[], shape, &mut [0; 17]), Err(imgz_raster::CodecError::BufferSize));
    let mut screen = imgz_screen::Coder::default();
    assert_eq!(
        screen.encode(shape, &[0; 15], &imgz_screen::Params::level(3), out),
        Err(imgz_raster::CodecError::BufferSize)
    );
    assert_eq!(screen.decode(&[], shape, &mut [0; 17]), Err(imgz_raster::CodecError::BufferSize));
    let mut best = imgz_best::Coder::default();
    assert_eq!(
        best.encode(shape, &[0; 15], &imgz_best::Params::level(7), out),
        Err(imgz_raster::CodecError::BufferSize)
    );
    assert_eq!(best.decode(&[], shape, &mut [0; 17]), Err(imgz_raster::CodecError::BufferSize));
}
