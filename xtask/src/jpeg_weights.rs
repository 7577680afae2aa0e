//! `cargo xtask jpeg-weights`: makes the built-in weights of `imgz-jpeg` from `$IMGZ_DATA/wild`.
//!
//! The weights are part of the stored format. So these files must come out as they are, and a
//! model with other weights needs a number of its own.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use xtask::project::{entries, root};

pub const SETS: [&str; 2] = ["jpeg-camera", "jpeg-web"];
const STRETCHES: usize = 2000;

/// Whether the file at this place in a set's order is kept out of the training.
pub fn is_held_out(place: usize) -> bool {
    place % 3 == 2
}

pub fn run() -> Result<()> {
    let data = std::env::var_os("IMGZ_DATA").context("IMGZ_DATA must name the public data")?;
    let mut jpegs = Vec::new();
    for set in SETS {
        for (place, path) in entries(&Path::new(&data).join("wild").join(set))?.iter().enumerate() {
            if !is_held_out(place) {
                jpegs.push(fs::read(path).with_context(|| format!("cannot read {path:?}"))?);
            }
        }
    }
    let jpegs: Vec<_> = jpegs.iter().map(Vec::as_slice).collect();
    for (name, level) in [("small", 1), ("medium", 3), ("large", 9)] {
        let path = root().join(format!("crates/imgz-jpeg/weights/{name}.bin"));
        let weights = imgz_jpeg::training::train(&jpegs, level, STRETCHES)?;
        fs::write(&path, weights).with_context(|| format!("cannot write {path:?}"))?;
        eprintln!("Wrote {}", path.display());
    }
    Ok(())
}
