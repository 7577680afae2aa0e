//! First inputs, made from the golden streams and from any public files at hand.

use std::fs;
use std::path::{Path, PathBuf};

use imgz::DecodeOptions;

/// Writes a target's seeds into the folder that `IMGZ_FUZZ_SEEDS` names, if it is set.
pub fn sow(seeds: impl FnOnce() -> Vec<Vec<u8>>) {
    let Some(folder) = std::env::var_os("IMGZ_FUZZ_SEEDS") else { return };
    for (number, seed) in seeds().into_iter().enumerate() {
        fs::write(Path::new(&folder).join(format!("seed-{number}")), seed).unwrap();
    }
}

/// The files in a folder of `corpus/golden`, in the order of their names.
pub fn golden(folder: &str) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../corpus/golden").join(folder);
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|e| e.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension != "tsv"));
    paths.sort();
    paths.into_iter().map(|path| fs::read(path).unwrap()).collect()
}

/// Every golden stream.
pub fn streams() -> Vec<Vec<u8>> {
    golden("streams")
}

/// The small files that the golden streams restore to, which are of every format, and the
/// [`public`] ones.
pub fn files() -> Vec<Vec<u8>> {
    let restore = |stream: Vec<u8>| {
        let mut file = Vec::new();
        imgz::decompress(&stream[..], &mut file, &DecodeOptions::default()).ok().map(|_| file)
    };
    let restored = streams().into_iter().filter_map(restore);
    restored.filter(|file| file.len() < 32 << 10).chain(public()).collect()
}

/// The small files in the folders of `$IMGZ_DATA/formats`, which other programs wrote.
pub fn public() -> Vec<Vec<u8>> {
    let Some(data) = std::env::var_os("IMGZ_DATA") else { return Vec::new() };
    let entries = |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().flatten();
    let files = entries(Path::new(&data).join("formats")).flat_map(|folder| entries(folder.path()));
    let small = files.filter(|file| file.metadata().is_ok_and(|file| file.len() <= 16 << 10));
    let mut paths: Vec<_> = small.map(|file| file.path()).collect();
    paths.sort();
    paths.into_iter().filter_map(|path| fs::read(path).ok()).collect()
}
