//! Fits frames to new colours: `--colors`, `--use-colormap` and `--dither`.

use std::io::Read;
use std::path::Path;

use imgz_gif::{Bitmap, Dither, Histogram, Limits, Reader, Rect, Remapper, Screen, Writer};

use crate::command::OutputOptions;
use crate::failure::{InFile, Result};
use crate::files::{Gif, read_from_start, spool};

/// A colormap file has at most 256 colours, so its start is enough even for a GIF.
const COLORMAP_BYTES: u64 = 1 << 20;

/// The colours that the user asked for.
pub struct Scheme {
    most: usize,
    grey: bool,
    fixed: Option<Vec<[u8; 3]>>,
    dither: Dither,
}

impl Scheme {
    pub fn new(options: &OutputOptions, default_dither: Dither) -> Result<Self> {
        let name = options.colormap.as_deref();
        let (grey, fixed) = match name.map(|name| (name, name.to_str().unwrap_or_default())) {
            None => (false, None),
            Some((_, "gray" | "grey")) => (true, None),
            Some((_, "bw")) => (true, Some(vec![[0; 3], [255; 3]])),
            Some((_, "web")) => (
                false,
                Some(
                    (0..216u8)
                        .map(|n| [n / 36, n / 6 % 6, n % 6].map(|level| level * 51))
                        .collect(),
                ),
            ),
            Some((path, _)) => {
                (false, Some(read_colormap(path.as_ref()).in_file(&imgz_disk::printable(path))?))
            }
        };
        Ok(Self {
            most: options.colours.unwrap_or(256),
            grey,
            fixed,
            dither: options.dither.unwrap_or(default_dither),
        })
    }

    /// Readies pixels for counting or remapping.
    pub fn tint(&self, rgba: &mut [[u8; 4]]) {
        for [r, g, b, _] in rgba.iter_mut().filter(|_| self.grey) {
            let luma = ((299 * u32::from(*r) + 587 * u32::from(*g) + 114 * u32::from(*b) + 500)
                / 1000) as u8;
            (*r, *g, *b) = (luma, luma, luma);
        }
    }

    pub fn remapper(&self, histogram: &Histogram) -> Result<Remapper> {
        let most = self.most.min(256 - usize::from(histogram.has_transparency()));
        let palette = match &self.fixed {
            None => histogram.palette(most),
            Some(fixed) if fixed.len() <= most => fixed.clone(),
            Some(fixed) => {
                let ideal: Vec<_> =
                    histogram.palette(most).iter().map(|&[r, g, b]| [r, g, b, 255]).collect();
                let row = Rect { left: 0, top: 0, width: ideal.len() as u16, height: 1 };
                let nearest = Remapper::new(fixed, false, Dither::None)?.remap(&ideal, row)?;
                nearest.indices.iter().map(|&index| fixed[usize::from(index)]).collect()
            }
        };
        Ok(Remapper::new(&palette, histogram.has_transparency(), self.dither)?)
    }

    /// Gives every frame the new palette. Rectangles and disposals stay.
    pub fn recolour(&self, mut gif: Gif, limits: Limits) -> Result<Gif> {
        let tinted = |bitmap: &Bitmap| {
            let mut rgba = bitmap.rgba();
            self.tint(&mut rgba);
            rgba
        };
        let (mut reader, mut histogram, mut has_local) =
            (read_from_start(&mut gif, limits)?, Histogram::default(), false);
        while let Some(frame) = reader.next_frame()? {
            histogram.add(&tinted(&frame.bitmap()?));
            has_local |= reader.screen().palette.as_ref() != Some(frame.palette());
        }
        let (mut screen, trailing): (Screen, _) =
            (reader.screen().clone(), reader.trailing_extensions().to_vec());
        let small_enough =
            screen.palette.as_ref().is_some_and(|palette| palette.len() <= self.most);
        if small_enough && !has_local && !self.grey && self.fixed.is_none() {
            return Ok(gif);
        }
        let mut remapper = self.remapper(&histogram)?;
        (screen.palette, screen.background) = (Some(remapper.palette().clone()), 0);
        let (mut reader, mut writer) =
            (read_from_start(&mut gif, limits)?, Writer::new(spool(), &screen)?);
        while let Some(frame) = reader.next_frame()? {
            let old = frame.bitmap()?;
            let new =
                Bitmap { interlaced: old.interlaced, ..remapper.remap(&tinted(&old), old.rect)? };
            writer.write(&frame.with_bitmap(&new)?)?;
        }
        Ok(Box::new(writer.finish(&trailing)?))
    }
}

/// A GIF's global palette, or lines of `red green blue` or `#rrggbb`, with comments after `;`.
fn read_colormap(path: &Path) -> Result<Vec<[u8; 3]>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(COLORMAP_BYTES).read_to_end(&mut bytes)?;
    if bytes.starts_with(b"GIF8") {
        let reader = Reader::new(&bytes[..], Limits::default())?;
        return Ok(reader
            .screen()
            .palette
            .as_deref()
            .ok_or("the GIF has no global palette")?
            .to_vec());
    }
    let colour = |line: &str| match line.strip_prefix('#').filter(|hex| hex.len() == 6) {
        Some(hex) => {
            u32::from_str_radix(hex, 16).ok().map(u32::to_be_bytes).map(|[_, r, g, b]| [r, g, b])
        }
        None => line
            .split_whitespace()
            .map(|value| value.parse().ok())
            .collect::<Option<Vec<u8>>>()?
            .try_into()
            .ok(),
    };
    let text = String::from_utf8_lossy(&bytes);
    let lines = text
        .lines()
        .map(|line| line.split(';').next().unwrap_or(line).trim())
        .zip(1..)
        .filter(|(line, _)| !line.is_empty());
    let colours = lines.map(|(line, number)| {
        colour(line).ok_or_else(|| format!("line {number} is not a colour").into())
    });
    let colours = colours.collect::<Result<Vec<_>>>()?;
    if !(1..=256).contains(&colours.len()) {
        return Err("a colormap needs 1 to 256 colours".into());
    }
    Ok(colours)
}
