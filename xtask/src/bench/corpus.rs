//! Finds the sets of images, and cuts pieces from an image.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use imgz::{Raster, Region};
use xtask::project::entries;

/// The sets that the project's figures are quoted on.
const USUAL_SETS: [&str; 5] = ["photo", "classic", "medical", "science", "screen"];
const EXTENSIONS: [&str; 7] = ["dcm", "fits", "pgm", "png", "ppm", "tif", "tiff"];

pub struct Set {
    pub name: String,
    pub files: Vec<PathBuf>,
}

/// The named folders of a corpus. Without names: the usual sets that it has, or else the corpus
/// itself and each folder in it, where they hold images.
pub fn sets(corpus: &Path, names: &[String]) -> Result<Vec<Set>> {
    let mut folders: Vec<_> = names.iter().map(|name| corpus.join(name)).collect();
    if names.is_empty() {
        folders.extend(USUAL_SETS.iter().map(|name| corpus.join(name)).filter(|at| at.is_dir()));
    }
    if folders.is_empty() {
        folders.push(corpus.into());
        folders.extend(entries(corpus)?.into_iter().filter(|entry| entry.is_dir()));
    }
    let mut sets = Vec::new();
    for folder in folders {
        let mut files = entries(&folder)?;
        files.retain(|file| {
            let extension = file.extension().unwrap_or_default();
            EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
        });
        if files.is_empty() {
            ensure!(names.is_empty(), "{folder:?} holds no images ({})", EXTENSIONS.join(", "));
        } else {
            sets.push(Set { name: label(&folder.canonicalize()?), files });
        }
    }
    ensure!(!sets.is_empty(), "{corpus:?} holds no images ({})", EXTENSIONS.join(", "));
    Ok(sets)
}

/// A path's last name, with nothing in it that a terminal or Markdown would act on.
pub fn label(path: &Path) -> String {
    let plain = |c: char| if c.is_alphanumeric() || " ._-".contains(c) { c } else { '?' };
    path.file_name().unwrap_or_default().to_string_lossy().chars().map(plain).collect()
}

/// At most `count` items, evenly spaced.
pub fn spread<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    let count = count.min(items.len());
    (0..count).map(move |at| &items[(2 * at + 1) * items.len() / (2 * count)])
}

fn cut(raster: &Raster, x: usize, y: usize, side: usize) -> Result<Raster> {
    let whole = raster.shape();
    let region = Region::new(x, y, side.min(whole.width() - x), side.min(whole.height() - y));
    let view = raster.view().crop(region.with_frames(0..1))?;
    let mut piece = Raster::from_bytes(vec![0; view.shape().byte_len()], view.shape())?;
    piece.view_mut().copy_from(view)?;
    Ok(piece)
}

/// The middle of the first frame, at most `side` each way.
pub fn middle(raster: &Raster, side: usize) -> Result<Raster> {
    let margin = |len: usize| len.saturating_sub(side) / 2;
    cut(raster, margin(raster.shape().width()), margin(raster.shape().height()), side)
}

/// The first frame as tiles. Those on the right and at the bottom may be smaller.
pub fn tiles(raster: &Raster, side: usize) -> Result<Vec<Raster>> {
    let starts = |len: usize| (0..len).step_by(side);
    let row = |y| starts(raster.shape().width()).map(move |x| cut(raster, x, y, side));
    starts(raster.shape().height()).flat_map(row).collect()
}

#[cfg(test)]
mod tests {
    use imgz::{SampleType, Shape};

    use super::*;

    #[test]
    fn pieces_hold_the_right_samples() {
        let shape = Shape::new(3, 3, 1, SampleType::U8).unwrap();
        let raster = Raster::from_bytes((0..9).collect(), shape).unwrap();
        let tiles: Vec<_> =
            tiles(&raster, 2).unwrap().into_iter().map(Raster::into_bytes).collect();
        assert_eq!(tiles, [vec![0, 1, 3, 4], vec![2, 5], vec![6, 7], vec![8]]);
        assert_eq!(middle(&raster, 1).unwrap().as_bytes(), [4]);
        assert_eq!(middle(&raster, 9).unwrap().shape(), shape);
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(label("a/b|<i>\x1b.png".as_ref()), "b??i??.png");
    }
}
