//! The streams in `corpus/golden/transcode` come from libjpeg-turbo, DCMTK, CharLS, libtiff and
//! CFITSIO, apart from the `unusual` ones, which are spelt out from the standards. A case is a
//! scheme, the stream and its corrections, each sized, and then the samples that its encoder was given.

use std::fs;
use std::path::{Path, PathBuf};

use imgz_bits::ByteReader;
use imgz_transcode::TranscodeError::{self, *};
use imgz_transcode::{Fax, Jpeg, Rice, Rows, Scheme, is_lossless_jpeg, redo, undo};

struct Case {
    name: String,
    scheme: Scheme,
    stream: Vec<u8>,
    corrections: Vec<u8>,
    samples: Vec<u8>,
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../corpus/golden/transcode")
}

fn case(name: &str) -> Case {
    let bytes = fs::read(folder().join(name).with_extension("case")).unwrap();
    let mut reader = ByteReader::new(&bytes);
    let (scheme, mut stored) = (Scheme::read(&mut reader).unwrap(), Vec::new());
    scheme.write(&mut stored);
    assert!(bytes.starts_with(&stored));
    let [stream, corrections] = [(); 2].map(|()| reader.sized_bytes().unwrap().to_vec());
    Case { name: name.into(), scheme, stream, corrections, samples: reader.rest().to_vec() }
}

fn cases() -> Vec<Case> {
    let names = fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().file_name());
    let cases: Vec<_> =
        names.filter_map(|name| Some(case(name.to_str()?.strip_suffix(".case")?))).collect();
    assert!(cases.len() >= 27);
    cases
}

/// The samples and the corrections.
fn undone(scheme: Scheme, stream: &[u8], len: usize) -> Result<[Vec<u8>; 2], TranscodeError> {
    let (mut samples, mut corrections) = (vec![7], vec![8]);
    let result = undo(scheme, stream, len, &mut samples, &mut corrections);
    assert!(result.is_ok() || (samples == [7] && corrections == [8]));
    result.map(|()| [samples.split_off(1), corrections.split_off(1)])
}

fn redone(case: &Case, limit: usize) -> Result<Vec<u8>, TranscodeError> {
    let mut out = vec![9];
    let result = redo(case.scheme, &case.samples, &case.corrections, limit, &mut out);
    assert!(out[0] == 9 && out.len() <= 1 + if result.is_ok() { limit } else { 0 });
    result.map(|()| out.split_off(1))
}

#[test]
fn golden_streams_are_undone_and_redone_at_every_vector_level() {
    for case in cases() {
        for (_, level) in imgz_simd::levels() {
            imgz_simd::with_level(level, || {
                let [samples, corrections] =
                    undone(case.scheme, &case.stream, case.samples.len()).expect(&case.name);
                assert!(
                    samples == case.samples && corrections == case.corrections,
                    "{}",
                    case.name
                );
                assert!(redone(&case, case.stream.len()).unwrap() == case.stream, "{}", case.name);
            });
        }
        assert_eq!(is_lossless_jpeg(&case.stream), matches!(case.scheme, Scheme::Jpeg(_)));
        assert_eq!(redone(&case, case.stream.len() - 1), Err(TooLarge), "{}", case.name);
    }
}

#[test]
fn every_fax_run_has_libtiffs_code() {
    let runs = (0..64).chain((64..2700).step_by(64)).chain([5200]);
    let row: Vec<u8> = runs.flat_map(|run| [vec![0; run], vec![1; run]].concat()).collect();
    let fax =
        Fax { width: row.len(), rows: Rows::OneDimensional, is_aligned: false, is_inverted: false };
    let stream = fs::read(folder().join("every-run.fax")).unwrap();
    let [samples, corrections] = undone(Scheme::Fax(fax), &stream, row.len()).unwrap();
    assert!(samples == row);
    assert_eq!(corrections.len(), 2);
}

#[test]
fn a_damaged_stream_is_refused_or_comes_back_as_it_is() {
    let (mut taken, mut refused) = (0, 0);
    for case in cases() {
        for bit in (0..8 * case.stream.len()).filter(|bit| bit % 13 == 0 || *bit < 500) {
            let mut stream = case.stream.clone();
            stream[bit / 8] ^= 1 << (bit % 8);
            let Ok([samples, corrections]) = undone(case.scheme, &stream, case.samples.len())
            else {
                refused += 1;
                continue;
            };
            let changed = Case { name: String::new(), stream, samples, corrections, ..case };
            assert!(redone(&changed, changed.stream.len()).unwrap() == changed.stream);
            taken += 1;
        }
        let half = &case.stream[..case.stream.len() / 2];
        assert_eq!(undone(case.scheme, half, case.samples.len()).ok(), None, "{}", case.name);
    }
    assert!(taken > 1000 && refused > 1000);
}

#[test]
fn wrong_samples_and_corrections_stay_within_the_limit() {
    for mut case in cases() {
        let limit = 2 * case.stream.len();
        for at in 0..case.corrections.len() {
            for mask in [1, 6, 0x10, 0x80, 0xff] {
                case.corrections[at] ^= mask;
                // `redone` checks the limit, and that an error leaves nothing behind.
                let _ = redone(&case, limit);
                case.corrections[at] ^= mask;
            }
        }
        case.samples.iter_mut().zip(1u32..).for_each(|(byte, n)| *byte = (n * n / 7) as u8);
        assert!(redone(&case, limit).ok() != Some(case.stream));
    }
}

#[test]
fn odd_padding_and_trailers_cost_only_their_own_bytes() {
    for mut case in cases() {
        case.stream.extend(b"trailer");
        let [_, corrections] = undone(case.scheme, &case.stream, case.samples.len()).unwrap();
        assert_eq!(corrections, [&case.corrections[..], b"trailer"].concat());
    }
    let mut case = case("jpeg-predictor-1");
    let last = case.stream.len() - 3;
    case.stream[last] ^= 1;
    let [_, corrections] = undone(case.scheme, &case.stream, case.samples.len()).unwrap();
    assert_eq!(corrections.len(), case.corrections.len());
}

#[test]
fn each_refusal_names_its_cause() {
    let Case { scheme, stream, samples, .. } = case("ls-by-lines");
    let after = |marker| stream.windows(2).position(|pair| pair == [0xff, marker]).unwrap() + 4;
    let changed = |at: usize, byte: u8| {
        let mut stream = stream.clone();
        stream[at] = byte;
        undone(scheme, &stream, samples.len()).unwrap_err()
    };
    assert_eq!(changed(after(0xda) + 7, 2), Unsupported("near-lossless JPEG-LS"));
    assert_eq!(changed(after(0xf7) - 3, 0xc0), Unsupported("this JPEG process"));
    assert_eq!(changed(after(0xf7) + 7, 0x21), Unsupported("subsampled lossless JPEG"));
    assert_eq!(changed(after(0xf7), 12), WrongSize);
    let transformed = [&stream[..2], b"\xff\xe8\0\x07mrfx\x01", &stream[2..]].concat();
    assert_eq!(
        undone(scheme, &transformed, samples.len()),
        Err(Unsupported("a JPEG-LS colour transform"))
    );
    assert_eq!(undone(scheme, &stream, 2 * samples.len()), Err(WrongSize));
    for scheme in [
        Scheme::Jpeg(Jpeg { sample_bytes: 4, is_signed: false }),
        Scheme::Rice(Rice { sample_bytes: 2, coded_bytes: 1, block: 32 }),
        Scheme::Rice(Rice { sample_bytes: 2, coded_bytes: 2, block: 0 }),
    ] {
        assert_eq!(undone(scheme, &stream, 4), Err(BadScheme));
    }
    assert_eq!(Scheme::read(&mut ByteReader::new(&[3])), Err(UnknownScheme(3)));
}

#[test]
fn a_size_that_the_data_cannot_back_gets_no_memory() {
    let mut jpeg = case("jpeg-predictor-1");
    let at = jpeg.stream.windows(2).position(|pair| pair == [0xff, 0xc3]).unwrap() + 5;
    jpeg.stream[at..at + 4].copy_from_slice(&[0x7f, 0xff, 0x7f, 0xff]);
    for case in [jpeg, case("rice-16-bits")] {
        let mut samples = Vec::new();
        let len = 2 * 0x7fff * 0x7fff;
        assert_eq!(
            undo(case.scheme, &case.stream, len, &mut samples, &mut Vec::new()),
            Err(Truncated)
        );
        assert!(samples.capacity() < 1 << 16);
    }
}
