//! Brittain and El-Sakka, tables 2 and 5.

use std::path::Path;

use super::{Picture, Result, Worker, files_of, print_head, print_row};
use crate::bench::corpus::label;

/// The paper's name for an image, ours, and its bits per pixel.
const TABLE: [(&str, &str, f64); 5] = [
    ("Bridge", "5.2.10", 5.35),
    ("Camera", "camera", 4.38),
    ("Couple", "couple", 4.69),
    ("Crowd", "crowd", 4.05),
    ("Man", "man", 4.58),
];

const METHODS: [Option<&str>; 5] = [
    Some("gs2dlz:search=full"),
    Some("gs2dlz"),
    Some("gs2dlz:preset=auto"),
    Some("gs2dlz:search-width=1,search-height=1"),
    None,
];

pub(super) fn print(corpus: &Path) -> Result<()> {
    print_head(
        "Brittain, table 5: bits per pixel.",
        "image | paper | full search | fast search | automatic preset | no matches | default codec",
    );
    for (name, file, published) in TABLE {
        let picture = Picture::open(corpus, &format!("classic/{file}"))?;
        let mut cells = vec![format!("{published:.2}")];
        for method in METHODS {
            cells.push(format!("{:.3}", 8.0 / picture.ratio(method)?));
        }
        print_row(name, cells);
    }
    Ok(())
}

/// The screenshots stand in for the paper's graphics.
pub(super) fn print_graphics(corpus: &Path) -> Result<()> {
    print_head(
        "Brittain, table 2: bits per pixel on graphics, in grey.",
        "image | plain coder | plain, no matches | context mixer | mixer, no matches | PNG | GIF | default codec",
    );
    let (mut worker, mut rows) = (Worker::start()?, Vec::new());
    for path in files_of(corpus, "screen")? {
        let image = image::open(&path)?.into_luma8();
        let (width, height) = (u16::try_from(image.width())?, u16::try_from(image.height())?);
        let shape = imgz::Shape::new(width.into(), height.into(), 1, imgz::SampleType::U8)?;
        let (picture, mut ratios) = (Picture { shape, samples: image.into_raw() }, Vec::new());
        for method in ["gs2dlz-plain", "gs2dlz"] {
            for search in ["preset=graphic", "search-width=1,search-height=1"] {
                ratios.push(picture.ratio(Some(&format!("{method}:{search}")))?);
            }
        }
        let greys: Vec<u8> = (0..=255).flat_map(|grey| [grey; 3]).collect();
        let mut gif = gif::Encoder::new(Vec::new(), width, height, &greys)?;
        gif.write_frame(&gif::Frame::from_indexed_pixels(
            width,
            height,
            picture.samples.clone(),
            None,
        ))?;
        let as_gif = picture.samples.len() as f64 / gif.into_inner()?.len() as f64;
        ratios.extend([picture.rival_ratio(&mut worker, "PNG")?, as_gif, picture.ratio(None)?]);
        print_row(&label(&path), ratios.iter().map(|ratio| format!("{:.3}", 8.0 / ratio)));
        rows.push(ratios);
    }
    let mean =
        |column: usize| rows.iter().map(|row| 8.0 / row[column]).sum::<f64>() / rows.len() as f64;
    print_row("mean", (0..7).map(|column| format!("{:.3}", mean(column))));
    Ok(())
}
