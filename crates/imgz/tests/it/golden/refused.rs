//! Streams with one fault each. Unless the fault is in the framing, their checksums are right.

use imgz::ErrorKind::{self, Corrupt, Limit, Truncated, Unsupported};
use imgz::{SampleType, View};

use super::records::{Record, join, split, varint};
use crate::archives::archive;
use crate::pictures::{noise, shape};

pub fn all() -> Vec<(&'static str, Vec<u8>, ErrorKind)> {
    let samples = noise(12, 1);
    let view = View::packed(&samples, shape([4, 3, 1, 1], SampleType::U8)).unwrap();
    let good = imgz::encode(view, &Default::default()).unwrap();
    // Four bytes of header, the codec, four of hash, and the samples as they are.
    let solo = split(&good).remove(0);
    let changed = |(kind, payload): &Record, at: usize, byte: u8| {
        (*kind, [&payload[..at], &[byte], &payload[at + 1..]].concat())
    };
    let raster = |at, byte| join(0x10, &[changed(&solo, at, byte)]);
    let [bytes, summary]: [Record; 2] = split(&archive(&samples).0).try_into().unwrap();
    let steps =
        |steps: &[u8]| join(0x12, &[(4, [&[0], steps].concat()), solo.clone(), summary.clone()]);
    let huge = [&[0, 1][..], &varint(1 << 30), &varint(1 << 30), &solo.1[4..]].concat();
    let tile = (2, solo.1[4..].to_vec());
    let one = std::slice::from_ref(&solo);
    vec![
        ("later-version", join(0x20, one), Unsupported),
        ("unknown-content", join(0x1f, one), Unsupported),
        ("unknown-record", join(0x10, &[(0x3e, Vec::new()), solo.clone()]), Unsupported),
        ("unknown-sample-type", raster(0, 15), Unsupported),
        ("unknown-codec", raster(4, 14), Unsupported),
        (
            "unknown-bytes-method",
            join(0x11, &[changed(&bytes, 0, 9), summary.clone()]),
            Unsupported,
        ),
        ("unknown-step", steps(&[9]), Unsupported),
        ("unknown-packing", steps(&[1, 3, 7, 0, 0, 1, 99, 0, 0, 0]), Unsupported),
        ("unknown-coding", steps(&[1, 3, 10, 0, 0, 1, 0, 0, 0, 1, 99, 12, 0]), Unsupported),
        ("cut-short", good[..good.len() - 1].to_vec(), Truncated),
        ("data-after-the-end", [&good[..], &[0]].concat(), Corrupt),
        ("wrong-crc", [&good[..good.len() - 4], &[0; 4]].concat(), Corrupt),
        ("wrong-tile-hash", raster(9, !samples[0]), Corrupt),
        (
            "wrong-file-hash",
            join(0x11, &[changed(&bytes, 1, !samples[0]), summary.clone()]),
            Corrupt,
        ),
        ("no-summary", join(0x11, &[bytes]), Corrupt),
        ("zero-width", raster(2, 0), Corrupt),
        ("padded-varint", join(0x10, &[(3, [&[0, 0x81, 0], &solo.1[2..]].concat())]), Corrupt),
        ("tile-without-raster", join(0x10, std::slice::from_ref(&tile)), Corrupt),
        ("missing-tile", join(0x10, &[(1, vec![0, 1, 4, 6, 4, 3]), tile]), Corrupt),
        ("rows-without-steps", steps(&[]), Corrupt),
        ("huge-claim", join(0x10, &[(3, huge)]), Limit),
    ]
}
