//! Seeded damage to the golden streams, and what a salvage brings out.

use std::io::Cursor;
use std::ops::Range;

use imgz::SampleType::U8;
use imgz::*;

use crate::archives::{archive, pgm};
use crate::golden::{self, records};
use crate::pictures::{noise, picture, shape};

fn restore(stream: &[u8]) -> Result<Vec<u8>> {
    let limits = Limits::default().with_memory(128 << 20).with_output_bytes(1 << 20);
    let mut file = Vec::new();
    decompress(stream, &mut file, &DecodeOptions::default().with_limits(limits)).map(|_| file)
}

/// A flipped bit, a changed byte, a run of zeros or noise, a lost or doubled run, or a cut.
fn harm(bytes: &mut Vec<u8>, seed: u64) {
    let random = noise(70, seed);
    let at = u32::from_le_bytes([random[0], random[1], random[2], 0]) as usize % bytes.len().max(1);
    let run = at..bytes.len().min(at + 1 + usize::from(random[3] % 64));
    match (random[4] % 7, bytes.get_mut(at)) {
        (_, None) => {}
        (0, Some(byte)) => *byte ^= 1 << (random[5] % 8),
        (1, Some(byte)) => *byte = random[5],
        (2, _) => bytes[run].fill(0),
        (3, _) => bytes[run.clone()].copy_from_slice(&random[6..][..run.len()]),
        (4, _) => drop(bytes.drain(run)),
        (5, _) => drop(bytes.splice(at..at, bytes[run].to_vec())),
        _ => bytes.truncate(at),
    }
}

/// Whether every byte of `file` that is not in `lost` was salvaged, and lies in its place.
pub fn is_right_but_for(lost: &[Range<u64>], salvaged: &[u8], file: &[u8]) -> bool {
    let (mut start, place) = (0, |offset: u64| offset.min(file.len() as u64) as usize);
    lost.iter().chain([&(u64::MAX..u64::MAX)]).all(|lost| {
        let kept = place(std::mem::replace(&mut start, lost.end))..place(lost.start);
        kept.is_empty() || salvaged.get(kept.clone()) == Some(&file[kept])
    })
}

/// Every other case has its CRCs made right again, so that the damage reaches the codecs and only
/// the hashes can catch it. `IMGZ_DAMAGE_CASES` sets how many there are.
#[test]
fn damage_never_passes_for_the_file() {
    let cases = std::env::var("IMGZ_DAMAGE_CASES").map_or(4000, |cases| cases.parse().unwrap());
    let mut streams = golden::streams();
    // Cutting joined streams apart is no damage, and the long file is over the limit.
    streams.retain(|(name, _)| !["joined", "raster-types", "bytes-continued"].contains(&&**name));
    streams.retain(|(name, _)| !name.starts_with("long-"));
    let files: Vec<_> = streams.iter().map(|(_, stream)| restore(stream).unwrap()).collect();
    let mut damaged = 0usize;
    for case in 0.. {
        if damaged == cases {
            break;
        }
        let ((name, whole), file) =
            (&streams[case / 2 % files.len()], &files[case / 2 % files.len()]);
        let (mut stream, seed) = (whole.clone(), case as u64 + 1);
        let is_forged = case % 2 == 1;
        if is_forged {
            let mut records = records::split(whole);
            let number = case / 2 / files.len() % records.len();
            harm(&mut records[number].1, seed);
            stream = records::join(whole[4], &records);
        } else {
            harm(&mut stream, seed);
        }
        // A stream that is doubled whole is two good streams.
        if stream == *whole || stream == whole.repeat(2) {
            continue;
        }
        damaged += 1;
        let restored = restore(&stream);
        assert!(is_forged || restored.is_err(), "{name}, case {case}");
        assert!(restored.ok().is_none_or(|restored| restored == *file), "{name}, case {case}");
        if !is_forged {
            let mut salvaged = Vec::new();
            if let Ok(report) =
                salvage(Cursor::new(&stream), &mut salvaged, &DecodeOptions::default())
            {
                assert!(report.damage().len() > 0, "{name}, case {case}");
                assert!(is_right_but_for(report.lost(), &salvaged, file), "{name}, case {case}");
            }
        }
    }
}

/// Where the payload of the first record of this kind starts.
fn payload_start(stream: &[u8], kind: u8) -> usize {
    let payload = records::split(stream).into_iter().find(|record| record.0 == kind).unwrap().1;
    stream.windows(payload.len()).position(|bytes| bytes == payload).unwrap()
}

/// A GIF of three rasters, its archive without the spare headers, and where in that the first
/// raster's payload starts.
fn animation() -> (Vec<u8>, Vec<u8>, usize) {
    let file = golden::sources::gif();
    let stream = archive(&file).0;
    let mut records = records::split(&stream);
    records.retain(|record| record.0 < 0x40);
    let stream = records::join(stream[4], &records);
    let start = payload_start(&stream, 3);
    (file, stream, start)
}

fn salvaged(stream: &[u8]) -> (Vec<u8>, Vec<Damage>) {
    let mut file = Vec::new();
    let report = salvage(Cursor::new(stream), &mut file, &DecodeOptions::default()).unwrap();
    (file, report.damage().collect())
}

#[test]
fn a_destroyed_header_or_preamble_costs_nothing() {
    let file = [pgm(30_000, 20), pgm(50, 40)].concat();
    let whole = archive(&file).0;
    let header = payload_start(&whole, 1);
    for (run, filler) in [(header - 2..header + 8, 0), (0..5, 0xff), (4..5, 0x11), (4..5, 0x22)] {
        let mut stream = whole.clone();
        stream[run.clone()].fill(filler);
        let (salvaged, damage) = salvaged(&stream);
        assert!(salvaged == file, "{run:?}");
        assert!(damage.len() == 1 && damage[0].bytes().contains(&(run.start as u64)), "{run:?}");
    }
}

#[test]
fn a_destroyed_single_tile_costs_only_its_own_frame() {
    let file = golden::sources::gif();
    let mut stream = archive(&file).0;
    let start = payload_start(&stream, 3);
    stream[start - 3..][..40].fill(0);
    let (salvaged, damage) = salvaged(&stream);
    assert!(damage.len() == 1 && damage[0].tile().is_some_and(|(raster, _)| raster == 0));
    let second = file.windows(8).position(|bytes| bytes == b",\0\0\0\0\x27\0\x1d").unwrap();
    assert!(salvaged[second..] == file[second..] && salvaged[..400] == file[..400]);
}

#[test]
fn every_intact_tile_can_be_read_when_the_start_is_wiped() {
    let wide = shape([30_000, 20, 1, 1], U8);
    let mut stream = archive(&pgm(30_000, 20)).0;
    stream[..512].fill(0);
    let (mut decoder, _) =
        Decoder::salvage(Cursor::new(&stream), &crate::archives::stored()).unwrap();
    assert_eq!(decoder.shapes().unwrap(), [wide]);
    let (mut samples, mut expected) = (vec![1; wide.byte_len()], picture(wide));
    let view = ViewMut::packed(&mut samples, wide).unwrap();
    let [lost] = &decoder.salvage_region(Region::all(wide), view).unwrap()[..] else { panic!() };
    let first = lost.tile().unwrap().1;
    expected.chunks_mut(30_000).for_each(|row| row[..first.width()].fill(0));
    assert!(first.width() < 30_000 && samples == expected);
}

#[test]
fn a_salvage_goes_on_past_a_lost_single_tile() {
    let (file, mut stream, start) = animation();
    stream[start + 50] ^= 1;
    let mut salvaged = Vec::new();
    let report = salvage(Cursor::new(&stream), &mut salvaged, &DecodeOptions::default()).unwrap();
    let lost: Vec<_> = report.damage().map(|damage| damage.tile()).collect();
    assert_eq!(lost, [Some((0, Region::all(shape([40, 30, 1, 1], U8))))]);
    let second = file.windows(8).position(|bytes| bytes == b",\0\0\0\0\x27\0\x1d").unwrap();
    assert!(salvaged[second..] == file[second..] && salvaged[..400] == file[..400]);
}

#[test]
fn a_wrong_height_in_a_lost_header_is_owned_up_to() {
    let (file, mut stream, start) = animation();
    stream[start + 3] += 1;
    let mut salvaged = Vec::new();
    let report = salvage(Cursor::new(&stream), &mut salvaged, &DecodeOptions::default()).unwrap();
    let [lost] = report.lost() else { panic!("not one loss") };
    assert!(lost.start >= 400 && lost.end >= file.len() as u64 && salvaged[..400] == file[..400]);
}

#[test]
fn the_rasters_after_a_header_without_a_spare_can_be_read() {
    let (_, mut stream, start) = animation();
    stream[start..][..4].fill(0);
    let (mut decoder, damage) =
        Decoder::salvage(Cursor::new(&stream), &crate::archives::stored()).unwrap();
    assert!(damage.len() == 1 && damage[0].bytes().contains(&(start as u64)));
    let last = shape([38, 28, 1, 1], U8);
    assert_eq!(decoder.shapes().unwrap(), [shape([39, 29, 1, 1], U8), last]);
    decoder.select_raster(1).unwrap();
    let mut samples = vec![0; last.byte_len()];
    decoder.read_region(Region::all(last), ViewMut::packed(&mut samples, last).unwrap()).unwrap();
    assert_eq!(samples, picture(last));
}

#[test]
fn an_array_whose_header_is_destroyed_is_reported_lost_to_its_end() {
    let streams = golden::streams();
    for (name, at, noise) in [
        ("raster-refined", 16, [0xf6, 0xa9, 0x4d, 0x63, 0xf2]),
        ("raster-zstd", 12, [0x46, 0xb3, 0xf3, 0x35, 0xe8]),
    ] {
        let mut stream = streams.iter().find(|stream| stream.0 == name).unwrap().1.clone();
        stream[at..][..5].copy_from_slice(&noise);
        let report = salvage(Cursor::new(&stream), &mut Vec::new(), &DecodeOptions::default());
        assert_eq!(report.unwrap().lost(), std::slice::from_ref(&(0..u64::MAX)), "{name}");
    }
}
