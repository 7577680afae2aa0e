//! Pictures of one plane: its samples, its residuals, and what two of the methods choose where.

use base64::Engine;
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};
use imgz_classic::Layer;
use imgz_disk::{Error, Result};
use imgz_lz2d::{Lz2dError, Match, Params, Preset, Site, TableCoder};
use imgz_predict::{Named, Partition};

/// Okabe and Ito's eight colours, which stay apart for colour-blind readers; grey is for black.
pub const COLOURS: [[u8; 3]; 8] = [
    [230, 159, 0],
    [86, 180, 233],
    [0, 158, 115],
    [240, 228, 66],
    [0, 114, 178],
    [213, 94, 0],
    [204, 121, 167],
    [128, 128, 128],
];
/// The block size that `--method daaboul` uses.
pub const BLOCK: usize = 16;
pub const MATCH_KINDS: [&str; 3] = ["copied from the left", "from above", "from above and left"];

/// The middle of the plane, at most `side` square, as a PNG in a data URL. `pixel` takes an index
/// into the plane, and gives grey or red, green and blue.
pub fn picture<const N: usize>(
    layer: &Layer,
    side: usize,
    pixel: impl Fn(usize) -> [u8; N],
) -> Result<String> {
    let (stride, rows) = (layer.plane().width(), layer.plane().height());
    let (width, height) = (stride.min(side), rows.min(side));
    let first = (rows - height) / 2 * stride + (stride - width) / 2;
    let indices = (0..height).flat_map(|y| (0..width).map(move |x| first + y * stride + x));
    let pixels: Vec<u8> = indices.flat_map(pixel).collect();
    let colour = if N == 1 { ExtendedColorType::L8 } else { ExtendedColorType::Rgb8 };
    let mut png = Vec::new();
    PngEncoder::new(&mut png)
        .write_image(&pixels, width as u32, height as u32, colour)
        .map_err(Error::refused)?;
    Ok(format!("data:image/png;base64,{}", base64::prelude::BASE64_STANDARD.encode(png)))
}

/// The samples as grey levels, stretched so that a few extreme ones do not darken the rest.
pub fn greys(layer: &Layer) -> Vec<u8> {
    let samples = || layer.plane().rows().flatten().map(|&sample| u32::from(sample));
    let mut sorted: Vec<u32> = samples().collect();
    sorted.sort_unstable();
    let (low, high) =
        (sorted[sorted.len() / 1000], sorted[(sorted.len() - 1) - sorted.len() / 1000]);
    samples().map(|s| ((s.clamp(low, high) - low) * 255 / (high - low).max(1)) as u8).collect()
}

/// The sample's grey under a colour, if its place has one.
pub fn tinted(grey: u8, colour: Option<u8>) -> [u8; 3] {
    let tint = |part: u8| ((2 * u16::from(part) + u16::from(grey)) / 3) as u8;
    colour.map_or([grey; 3], |index| COLOURS[usize::from(index)].map(tint))
}

/// For each sample, which of Daaboul's eight predictors its block takes.
pub fn chosen_predictors(layer: &Layer) -> Vec<Option<u8>> {
    let (width, height) = (layer.plane().width(), layer.plane().height());
    let choose = |blocks: Partition| blocks.choose(layer.plane(), layer.max(), &Named::DAABOUL);
    let choices = Partition::new(BLOCK, BLOCK).map(choose).unwrap_or_default();
    let block = |at: usize| at / width / BLOCK * width.div_ceil(BLOCK) + at % width / BLOCK;
    (0..width * height).map(|at| choices.get(block(at)).copied()).collect()
}

/// For each sample in a GS-2D-LZ match, which of `MATCH_KINDS` it is.
pub fn matches(layer: &Layer) -> Result<Vec<Option<u8>>> {
    struct Painter(Vec<Option<u8>>, usize);

    impl TableCoder for Painter {
        fn block(
            &mut self,
            matched: Option<Match>,
        ) -> std::result::Result<Option<Match>, Lz2dError> {
            Ok(matched)
        }

        fn sample(&mut self, site: &Site, sample: u16) -> std::result::Result<u16, Lz2dError> {
            let kind = |found: Match| u8::from(found.up > 0) * (1 + u8::from(found.left > 0));
            self.0[site.y * self.1 + site.x] = site.matched.map(kind);
            Ok(sample)
        }
    }

    let plane = layer.plane();
    let mut painter = Painter(vec![None; plane.width() * plane.height()], plane.width());
    imgz_lz2d::encode(plane, layer.max(), &Params::new(Preset::Natural), &mut painter)
        .map_err(Error::refused)?;
    Ok(painter.0)
}
