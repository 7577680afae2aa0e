//! First inputs, made from the golden streams.

use std::fs;
use std::path::Path;

use imgz::DecodeOptions;

/// Writes a target's seeds into the folder that `IMGZ_FUZZ_SEEDS` names, if it is set.
pub fn sow(seeds: impl FnOnce() -> Vec<Vec<u8>>) {
    let Some(folder) = std::env::var_os("IMGZ_FUZZ_SEEDS") else { return };
    for (number, seed) in seeds().into_iter().enumerate() {
        fs::write(Path::new(&folder).join(format!("seed-{number}")), seed).unwrap();
    }
}

/// Every golden stream, in the order of their names.
pub fn streams() -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../corpus/golden/streams");
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|e| e.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "imgz"));
    paths.sort();
    paths.into_iter().map(|path| fs::read(path).unwrap()).collect()
}

/// The small files that the golden streams restore to, which are of every format.
pub fn files() -> Vec<Vec<u8>> {
    let restore = |stream: Vec<u8>| {
        let mut file = Vec::new();
        imgz::decompress(&stream[..], &mut file, &DecodeOptions::default()).ok().map(|_| file)
    };
    streams().into_iter().filter_map(restore).filter(|file| file.len() < 32 << 10).collect()
}
