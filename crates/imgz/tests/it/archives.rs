//! Whole files of any kind: the promises about size, damage and limits.

use std::io::{Cursor, Read, Seek, SeekFrom};

use imgz::SampleType::U8;
use imgz::*;

use crate::pictures::{noise, picture, shape};

/// Compresses `file`, and checks that it comes back and that every report agrees.
pub fn round_trip(file: &[u8], options: &EncodeOptions) -> (Vec<u8>, Report) {
    let (mut archive, mut restored) = (Vec::new(), Vec::new());
    let report = compress(Cursor::new(file), &mut archive, options).unwrap();
    let back = decompress(&archive[..], &mut restored, &DecodeOptions::default()).unwrap();
    assert!(restored == file && read_at_random(&archive) == file);
    assert_eq!(
        (report.file_bytes(), report.archive_bytes()),
        (file.len() as u64, archive.len() as u64)
    );
    assert_eq!(list(Cursor::new(&archive)).unwrap()[0].to_json(), back.to_json());
    assert_eq!(
        check(&archive[..], &DecodeOptions::default()).unwrap()[0].to_json(),
        back.to_json()
    );
    assert_eq!(report.hash(), Some(twox_hash::XxHash3_64::oneshot(file)));
    assert!(report.pixels_saving().is_some() || report.to_json() == back.to_json());
    assert!(archive.len() <= file.len() + 64 + file.len() / 10_000);
    (archive, report)
}

/// The file in an archive, read in three parts from the last to the first.
pub fn read_at_random(archive: &[u8]) -> Vec<u8> {
    let mut original = Original::open(Cursor::new(archive), &DecodeOptions::default()).unwrap();
    let mut file = vec![0; original.len() as usize];
    let step = file.len() / 3 + 1;
    for (number, part) in file.chunks_mut(step).enumerate().rev() {
        original.seek(SeekFrom::Start((number * step) as u64)).unwrap();
        original.read_exact(part).unwrap();
    }
    file
}

pub fn stored() -> DecodeOptions {
    DecodeOptions::default().with_stored(true)
}

pub fn archive(file: &[u8]) -> (Vec<u8>, Report) {
    round_trip(file, &EncodeOptions::default())
}

pub fn pgm(width: usize, height: usize) -> Vec<u8> {
    [format!("P5 {width} {height} 255\n").into_bytes(), picture(shape([width, height, 1, 1], U8))]
        .concat()
}

fn restore(archive: &[u8]) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    decompress(archive, &mut file, &DecodeOptions::default()).map(|_| file)
}

#[test]
fn any_bytes_are_accepted() {
    for file in [Vec::new(), vec![7], b"words ".repeat(999), noise(100_000, 1)] {
        assert_eq!(archive(&file).1.reason(), Some(Reason::UnknownFormat));
    }
    assert_eq!(archive(&pgm(100, 100)[..5000]).1.reason(), Some(Reason::Damaged));
}

#[test]
fn the_report_has_a_fixed_form() {
    let expected = concat!(
        r#"{"file_bytes":0,"archive_bytes":29,"hash":"2d06800538d394c2","format":"unknown","promise":"identical","max_error":null,"keep_bits":null,"coding":"general","#,
        r#""reason":"unknown-format","passed_over":null,"pixels_saving":null,"rasters":[],"codecs":{}}"#
    );
    assert_eq!(archive(&[]).1.to_json(), expected);
}

#[test]
fn a_long_file_of_the_general_coder_keeps_up_with_zstd_and_loses_only_a_part() {
    for len in [20 << 20, 34 << 20] {
        let file = &noise(100_001, 2).repeat(360)[..len];
        let (mut archive, _) = archive(file);
        let parts =
            file.chunks(8 << 20).map(|part| zstd::bulk::compress(part, 3).unwrap().len() + 64);
        assert!(archive.len() <= parts.sum::<usize>());
        archive[150_000] ^= 1;
        let mut salvaged = Vec::new();
        let report =
            salvage(Cursor::new(&archive), &mut salvaged, &DecodeOptions::default()).unwrap();
        assert!(
            matches!(report.lost(), [lost] if lost.start > 0 && lost.end - lost.start <= 9 << 20)
        );
        assert!(crate::damage::is_right_but_for(report.lost(), &salvaged, file));
    }
}

#[test]
fn an_image_too_large_to_hold_is_the_same_on_any_threads() {
    let file = [pgm(7001, 5003), b"and a tail".to_vec()].concat();
    let options = EncodeOptions::default().with_level(Level::FAST);
    let mut alone = Vec::new();
    compress(Cursor::new(&file), &mut alone, &options).unwrap();
    let mut shared = Vec::new();
    let report = compress(Cursor::new(&file), &mut shared, &options.with_threads(3)).unwrap();
    assert!(alone == shared && report.shapes() == [shape([7001, 5003, 1, 1], U8)]);
    let mut restored = Vec::new();
    decompress(&shared[..], &mut restored, &DecodeOptions::default().with_threads(3)).unwrap();
    assert!(restored == file);
}

#[test]
fn an_image_of_far_repeats_keeps_up_with_zstd_and_its_pixels_stay_readable() {
    let samples = noise(50_001, 3).repeat(9)[..600 * 700].to_vec();
    let file = [b"P5 600 700 255\n", &samples[..]].concat();
    let (archive, _) = archive(&file);
    assert!(archive.len() <= zstd::bulk::compress(&file, 3).unwrap().len() + 64);
    assert!(decode(&archive, &crate::archives::stored()).unwrap().as_bytes() == samples);
    let (quick, _) = round_trip(&file, &EncodeOptions::default().with_level(Level::FAST));
    assert!(quick.len() <= zstd::bulk::compress(&file, 1).unwrap().len() + 64);
}

#[test]
fn raw_samples_keep_their_shape_where_the_general_coder_wins() {
    let (shape, file) = (shape([5, 4, 1, 3], SampleType::U16), noise(120, 1));
    let (archive, report) =
        round_trip(&file, &EncodeOptions::default().with_raw(shape, ByteOrder::Big));
    assert_eq!(report.reason(), Some(Reason::NotSmaller));
    let raster = decode(&archive, &crate::archives::stored()).unwrap();
    let words: Vec<u16> = file.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
    assert_eq!((raster.shape(), raster.to_vec().unwrap()), (shape, words));
}

#[test]
fn raw_samples_must_have_the_stated_size() {
    let shape = shape([90, 70, 1, 2], SampleType::U16);
    let options = EncodeOptions::default().with_raw(shape, ByteOrder::Little);
    assert_eq!(round_trip(&picture(shape), &options).1.shapes(), [shape]);
    let error = compress(Cursor::new([0; 9]), Vec::new(), &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
}

#[test]
fn every_truncation_and_bit_flip_is_reported() {
    for (file, is_image) in [(pgm(48, 40), true), (b"plain text ".repeat(9), false)] {
        let (mut archive, report) = archive(&file);
        assert_eq!(report.reason().is_none(), is_image);
        let is_noticed = |archive: &[u8]| {
            let salvaged =
                salvage(Cursor::new(archive), std::io::sink(), &DecodeOptions::default());
            restore(archive).is_err()
                && check(archive, &DecodeOptions::default()).is_err()
                && salvaged.ok().is_none_or(|report| report.damage().len() > 0)
        };
        for at in 0..archive.len() {
            assert!(is_noticed(&archive[..at]), "cut at {at}");
            for bit in 0..8 {
                archive[at] ^= 1 << bit;
                assert!(is_noticed(&archive), "bit {bit} of byte {at}");
                archive[at] ^= 1 << bit;
            }
        }
    }
}

#[test]
fn joined_archives_restore_in_turn() {
    let files = [pgm(90, 80), b"text".to_vec(), pgm(5000, 9)];
    let mut joined: Vec<u8> = files.iter().flat_map(|file| archive(file).0).collect();
    assert!(restore(&joined).unwrap() == files.concat());
    assert_eq!(list(Cursor::new(&joined)).unwrap().len(), 3);
    joined.push(0);
    assert_eq!(restore(&joined).unwrap_err().kind(), ErrorKind::Corrupt);
}

#[test]
fn a_salvage_brings_out_every_intact_tile() {
    let file = pgm(30_000, 40);
    let (mut archive, _) = archive(&file);
    let middle = archive.len() / 2;
    archive[middle] ^= 4;
    let mut salvaged = Vec::new();
    let report = salvage(Cursor::new(&archive), &mut salvaged, &DecodeOptions::default()).unwrap();
    let [damage] = &report.damage().collect::<Vec<_>>()[..] else { panic!("not one damage") };
    let tile = damage.tile().unwrap().1;
    let mut expected = file.clone();
    let header_len = file.len() - 30_000 * 40;
    expected[header_len..]
        .chunks_mut(30_000)
        .for_each(|row| row[tile.x()..][..tile.width()].fill(0));
    assert!(salvaged == expected);

    salvaged.clear();
    let report =
        salvage(Cursor::new(&archive[..middle]), &mut salvaged, &DecodeOptions::default()).unwrap();
    assert!(
        report.damage().len() > 1
            && salvaged[..header_len + tile.x()] == file[..header_len + tile.x()]
    );
}

#[test]
fn damage_around_the_samples_leaves_them_readable() {
    let (file, whole) = (pgm(90, 80), shape([90, 80, 1, 1], U8));
    let (mut archive, _) = archive(&file);
    archive[12] ^= 1;
    assert_eq!(
        decode(&archive, &crate::archives::stored()).unwrap_err().kind(),
        ErrorKind::Corrupt
    );
    let mut decoder = Decoder::new(Cursor::new(&archive), &crate::archives::stored()).unwrap();
    let mut samples = vec![0; whole.byte_len()];
    decoder.read_region(Region::all(whole), ViewMut::packed(&mut samples, whole).unwrap()).unwrap();
    assert_eq!(samples, picture(whole));
}

#[test]
fn limits_hold_for_files() {
    for file in [pgm(700, 700), vec![0; 500_000]] {
        let (archive, _) = archive(&file);
        for limits in
            [Limits::default().with_memory(400_000), Limits::default().with_output_bytes(400_000)]
        {
            let result =
                decompress(&archive[..], Vec::new(), &DecodeOptions::default().with_limits(limits));
            assert_eq!(result.unwrap_err().kind(), ErrorKind::Limit);
        }
    }
}

#[test]
fn a_call_can_be_cancelled() {
    let file = pgm(700, 700);
    let result =
        compress(Cursor::new(&file), Vec::new(), &EncodeOptions::default().with_cancel(|| true));
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    let options = DecodeOptions::default().with_cancel(|| true);
    let result = decompress(&archive(&file).0[..], Vec::new(), &options);
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn the_caller_may_choose_the_tiles() {
    let (archive, _) = round_trip(&pgm(700, 700), &EncodeOptions::default().with_tile(64, 32, 1));
    let info = Decoder::new(&archive[..], &crate::archives::stored()).unwrap().info();
    assert_eq!(info.tile_shape(), shape([64, 32, 1, 1], U8));
}
