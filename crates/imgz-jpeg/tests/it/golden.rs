//! Coded streams that every later version must decode alike. `IMGZ_BLESS=1` adds missing ones.

use std::fs;

use imgz_jpeg::{decode, encode};

use crate::{folder, level, sample};

pub const NAMES: [&str; 7] = [
    "baseline",
    "progressive",
    "restarts",
    "odd-sampling",
    "twelve-bits",
    "four-components",
    "damaged",
];

#[test]
fn golden_streams_are_read_and_written_alike_at_every_vector_level() {
    for (name, number) in NAMES.iter().flat_map(|name| [1, 3, 9].map(|number| (name, number))) {
        let (jpeg, options) = (sample(name), level(number));
        let path = folder().join(format!("{name}-{number}.coded"));
        if std::env::var_os("IMGZ_BLESS").is_some() && !path.exists() {
            fs::write(&path, encode(&jpeg, &options).unwrap()).unwrap();
        }
        let coded = fs::read(&path).unwrap();
        assert!(coded.len() < jpeg.len(), "{path:?}");
        for (vectors, simd) in imgz_simd::levels() {
            imgz_simd::with_level(simd, || {
                assert!(decode(&coded, &options).unwrap() == jpeg, "{path:?} with {vectors}");
                assert!(encode(&jpeg, &options).unwrap() == coded, "{path:?} with {vectors}");
            });
        }
    }
}
