//! Seeded damage to the golden streams, and what a salvage brings out.

use std::io::Cursor;

use imgz::SampleType::U8;
use imgz::*;

use crate::archives::archive;
use crate::golden::{self, records};
use crate::pictures::{noise, picture, shape};

fn restore(stream: &[u8]) -> Result<Vec<u8>> {
    let limits = Limits::default().with_memory(64 << 20).with_output_bytes(1 << 20);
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

/// Every other case has its CRCs made right again, so that the damage reaches the codecs and only
/// the hashes can catch it. `IMGZ_DAMAGE_CASES` sets how many there are.
#[test]
fn damage_never_passes_for_the_file() {
    let cases = std::env::var("IMGZ_DAMAGE_CASES").map_or(4000, |cases| cases.parse().unwrap());
    let mut streams = golden::streams();
    // Cutting joined streams apart is no damage, and the long file is over the limit.
    streams.retain(|(name, _)| name != "joined" && name != "bytes-continued");
    let small = shape([24, 16, 3, 1], U8);
    let best = EncodeOptions::default().with_level(Level::BEST);
    let best = encode(View::packed(&picture(small), small).unwrap(), &best).unwrap();
    assert!(list(Cursor::new(&best)).unwrap()[0].codecs().eq([("best", 1)]));
    streams.push(("best".into(), best));
    let files: Vec<_> = streams.iter().map(|(_, stream)| restore(stream).unwrap()).collect();
    for case in 0..cases {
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
        let restored = restore(&stream);
        assert!(is_forged || restored.is_err(), "{name}, case {case}");
        assert!(restored.ok().is_none_or(|restored| restored == *file), "{name}, case {case}");
        if !is_forged {
            let report = salvage(Cursor::new(&stream), std::io::sink(), &DecodeOptions::default());
            assert!(
                report.ok().is_none_or(|report| report.damage().len() > 0),
                "{name}, case {case}"
            );
        }
    }
}

/// A GIF of three rasters, its archive, and where in that the first raster's payload starts.
fn animation() -> (Vec<u8>, Vec<u8>, usize) {
    let file = golden::sources::gif();
    let stream = archive(&file).0;
    let solo = records::split(&stream).into_iter().find(|record| record.0 == 3).unwrap().1;
    let start = stream.windows(solo.len()).position(|bytes| bytes == solo).unwrap();
    (file, stream, start)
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
    let last = report.damage().last().unwrap().bytes();
    assert!(last.is_empty() && last.start < start as u64 && salvaged[..400] == file[..400]);
}

#[test]
fn the_rasters_after_a_lost_header_can_be_read() {
    let (_, mut stream, start) = animation();
    stream[start..][..4].fill(0);
    let (mut decoder, damage) =
        Decoder::salvage(Cursor::new(&stream), &Default::default()).unwrap();
    assert!(damage.len() == 1 && damage[0].bytes().contains(&(start as u64)));
    let last = shape([38, 28, 1, 1], U8);
    assert_eq!(decoder.shapes().unwrap(), [shape([39, 29, 1, 1], U8), last]);
    decoder.select_raster(1).unwrap();
    let mut samples = vec![0; last.byte_len()];
    decoder.read_region(Region::all(last), ViewMut::packed(&mut samples, last).unwrap()).unwrap();
    assert_eq!(samples, picture(last));
}
