//! The pictures in `corpus/golden/jpeg` are generated ones, which libjpeg-turbo compressed.

mod golden;
mod variants;

use std::fs;
use std::path::{Path, PathBuf};

use imgz_jpeg::{Error, Options, decode, decode_many, decoded_len, encode, encode_many, find};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../corpus/golden/jpeg")
}

fn sample(name: &str) -> Vec<u8> {
    fs::read(folder().join(name).with_extension("jpg")).unwrap()
}

fn level(level: u8) -> Options {
    Options::default().with_level(level)
}

/// Gives numbers below its argument.
fn random(mut seed: u64) -> impl FnMut(usize) -> usize {
    move |bound| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) as usize % bound
    }
}

fn round_trip(jpeg: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
    let coded = encode(jpeg, options)?;
    assert_eq!(decoded_len(&coded), Ok(jpeg.len()));
    assert!(decode(&coded, options).unwrap() == jpeg);
    Ok(coded)
}

#[test]
fn a_cut_or_a_trailer_costs_a_few_bytes() {
    for name in ["baseline", "progressive", "restarts"] {
        let jpeg = sample(name);
        let whole = round_trip(&jpeg, &level(3)).unwrap().len();
        for changed in [&jpeg[..jpeg.len() - 37], &[&jpeg[..], b"a trailer"].concat()] {
            assert!(round_trip(changed, &level(3)).unwrap().len() < whole + 40, "{name}");
        }
    }
}

#[test]
fn a_damaged_jpeg_is_always_rebuilt() {
    let mut below = random(1);
    for name in golden::NAMES {
        for _ in 0..300 {
            let mut jpeg = sample(name);
            for _ in 0..=below(3) {
                let at = below(jpeg.len());
                match below(4) {
                    0 => jpeg[at] ^= 1 << below(8),
                    1 => jpeg[at] = 0xff,
                    2 => jpeg.insert(at, below(256) as u8),
                    _ => jpeg.truncate(at + 1),
                }
            }
            assert_ne!(round_trip(&jpeg, &level(1)).err(), Some(Error::NotRebuilt), "{name}");
        }
    }
}

#[test]
fn a_damaged_stream_is_refused_or_has_the_length_that_it_states() {
    let mut below = random(2);
    for name in golden::NAMES {
        let coded = encode(&sample(name), &level(3)).unwrap();
        for _ in 0..200 {
            let mut damaged = coded.clone();
            damaged[below(coded.len())] ^= 1 << below(8);
            if let Ok(bytes) = decode(&damaged, &level(3)) {
                assert_eq!(decoded_len(&damaged), Ok(bytes.len()));
            }
            assert_eq!(decode(&coded[..below(coded.len())], &level(3)), Err(Error::Damaged));
        }
    }
}

#[test]
fn many_streams_give_the_same_bytes_on_any_threads() {
    let mut files = golden::NAMES.map(sample).to_vec();
    files.push(b"no picture".to_vec());
    let streams: Vec<&[u8]> = files.iter().map(Vec::as_slice).cycle().take(400).collect();
    let coded = encode_many(&[], &streams, &level(1)).unwrap();
    let threaded = level(1).with_threads(3);
    assert!(encode_many(&[], &streams, &threaded).unwrap() == coded);
    assert!(decode_many(&coded, &threaded).unwrap() == streams);
}

#[test]
fn what_is_not_modelled_says_why() {
    let mut jpeg = sample("baseline");
    let frame = jpeg.windows(2).position(|marker| marker == b"\xff\xc0").unwrap();
    jpeg[frame + 1] = 0xc9;
    assert_eq!(encode(&jpeg, &level(3)), Err(Error::Unsupported("arithmetic coding")));
    assert_eq!(find(&jpeg)[0].refusal(), Some(Error::Unsupported("arithmetic coding")));
    assert_eq!(encode(b"plain words", &level(3)), Err(Error::NotJpeg));

    // The largest frame, over the data of a small one.
    jpeg[frame + 1] = 0xc0;
    jpeg[frame + 5..frame + 9].fill(0xff);
    assert_eq!(
        encode(&jpeg[..1000], &level(3)),
        Err(Error::Unsupported("too little data for its width"))
    );
}

#[test]
fn a_caller_can_stop_the_work() {
    let options = level(3).with_cancel(|| true);
    assert_eq!(encode(&sample("baseline"), &options), Err(Error::Cancelled));
}
