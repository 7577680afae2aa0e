//! Stored payloads that every later version must decode, on every CPU.
//!
//! `IMGZ_BLESS=1` adds the payloads that are missing, and never replaces one. It also rewrites the
//! list of what today's encoders write, which shows that all CPUs write the same.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use imgz_raster::SampleType::{self, F16, F32, I16, U8, U16, U64};

use crate::pictures::Kind::{self, *};
use crate::pictures::{picture, shape};
use crate::plain;
use crate::subjects::Bench;
use crate::subjects::Subject::{self, *};

const CASES: [(&str, Subject, Kind, [usize; 4], SampleType); 22] = [
    ("lanes-constant", Lanes(3), Constant, [40, 40, 3, 2], I16),
    ("lanes-quick-colour", Lanes(1), Photo, [70, 40, 3, 1], U8),
    ("lanes-quick-sparse", Lanes(1), Spikes, [70, 40, 1, 2], U16),
    ("lanes-quick-noise", Lanes(1), Photo, [40, 34, 1, 1], F32),
    ("lanes-colour", Lanes(3), Photo, [256, 130, 3, 1], U8),
    ("lanes-all-taps", Lanes(6), Text, [1024, 1024, 1, 1], U8),
    ("lanes-frames", Lanes(4), Photo, [40, 34, 5, 3], U8),
    ("lanes-deep", Lanes(3), Photo, [70, 40, 1, 1], I16),
    ("lanes-echoes", Lanes(3), Doubled, [128, 70, 1, 1], U16),
    ("lanes-value-set", Lanes(2), Stepped, [70, 40, 1, 1], U8),
    ("lanes-repeated-channel", Lanes(2), Grey, [40, 34, 3, 1], F16),
    ("lanes-palette", Lanes(2), Confetti, [70, 40, 4, 1], U8),
    ("lanes-noise", Lanes(3), Photo, [24, 20, 1, 1], U64),
    ("screen-quick", Screen(3), Text, [200, 80, 3, 2], U8),
    ("screen-quick-deep", Screen(3), Photo, [40, 20, 2, 1], U16),
    ("screen-thorough", Screen(9), Text, [200, 80, 3, 2], U8),
    ("screen-thorough-deep", Screen(9), Photo, [40, 20, 2, 1], U16),
    ("best-7", Best(7), Photo, [70, 40, 3, 1], U8),
    ("best-8-frames", Best(8), Photo, [40, 20, 1, 4], I16),
    ("best-9", Best(9), Photo, [70, 40, 4, 2], U8),
    ("best-9-bands", Best(9), Photo, [20, 12, 5, 1], F32),
    ("best-matched", Matched(9), Text, [200, 80, 3, 1], U8),
];

#[test]
fn golden_tiles_decode_and_every_cpu_writes_the_same() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../corpus/golden/tiles");
    let (is_blessing, mut bench, mut written) =
        (std::env::var_os("IMGZ_BLESS").is_some(), Bench::default(), String::new());
    for (name, subject, kind, size, sample_type) in CASES {
        let (shape, path) = (shape(size, sample_type), folder.join(name).with_extension("tile"));
        let samples = picture(kind, shape);
        let payload = bench.encode(subject, shape, &samples).unwrap();
        let hash = payload
            .iter()
            .fold(0u64, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3));
        writeln!(written, "{name}\t{}\t{hash:016x}", payload.len()).unwrap();
        if is_blessing && !path.exists() {
            fs::write(&path, payload).unwrap();
        }
        let golden = fs::read(&path).unwrap();
        assert!(bench.decode(subject, &golden, shape).as_ref() == Ok(&samples), "{name}");
        assert!(!matches!(subject, Lanes(_)) || plain::decode(&golden, shape) == samples, "{name}");
    }
    if is_blessing {
        fs::write(folder.join("written.tsv"), &written).unwrap();
    }
    assert_eq!(written, fs::read_to_string(folder.join("written.tsv")).unwrap());
}
