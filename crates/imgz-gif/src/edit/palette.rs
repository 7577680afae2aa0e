//! Fits frames to new colours.

use std::io::{Read, Seek, Write};

use super::{Edit, Film, Player};
use crate::colour::{Nearest, channels, pack, rounded, unpack};
use crate::{Bitmap, Error, Histogram, Remapper, Writer};

/// Where a new palette's colours come from.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Colours {
    /// They are the ones that serve the pictures best.
    #[default]
    Best,
    /// They all occur in the pictures.
    Existing,
    /// They are these 1 to 256, in this order, or the best of them if they are too many.
    Fixed(Vec<[u8; 3]>),
}

impl Edit {
    /// Readies pixels for counting or remapping.
    pub(super) fn tint(&self, rgba: &mut [[u8; 4]]) {
        for [r, g, b, _] in rgba.iter_mut().filter(|_| self.grey) {
            let luma =
                (299 * u32::from(*r) + 587 * u32::from(*g) + 114 * u32::from(*b) + 500) / 1000;
            [*r, *g, *b] = [luma as u8; 3];
        }
    }

    pub(super) fn remapper(&self, histogram: &Histogram) -> Result<Remapper, Error> {
        let holes = histogram.has_transparency();
        let most = self.most_colours.unwrap_or(256).min(256 - usize::from(holes));
        let nearest_among = |allowed: Vec<u32>| {
            let nearest = |rgb| {
                let groups = allowed
                    .chunks(256)
                    .map(|group| (group, Nearest::new(group).find(channels(pack(rgb)))));
                let best = groups.min_by(|(_, (_, a)), (_, (_, b))| a.total_cmp(b));
                best.map_or(rgb, |(group, (index, _))| unpack(group[usize::from(index)]))
            };
            histogram.palette(most).into_iter().map(nearest).collect()
        };
        let palette = match &self.colours {
            Colours::Best => histogram.palette(most),
            Colours::Existing => nearest_among(
                histogram.samples().iter().map(|sample| rounded(sample.colour)).collect(),
            ),
            Colours::Fixed(fixed) if fixed.len() <= most => fixed.clone(),
            Colours::Fixed(fixed) => nearest_among(fixed.iter().copied().map(pack).collect()),
        };
        Remapper::new(&palette, holes, self.dither)
    }

    /// Gives every frame the new palette, unless the GIF's own will do. Rectangles and disposals stay.
    pub(super) fn recolour<W: Write>(
        &self,
        player: &mut Player<impl Read + Seek>,
        output: W,
    ) -> Result<Option<W>, Error> {
        let is_forced = self.grey || matches!(self.colours, Colours::Fixed(_));
        if !is_forced && self.most_colours.is_none() {
            return Ok(None);
        }
        let tinted = |bitmap: &Bitmap| {
            let mut rgba = bitmap.rgba();
            self.tint(&mut rgba);
            rgba
        };
        let (mut screen, mut histogram, mut has_local) =
            (player.screen().clone(), Histogram::default(), false);
        for number in 0..player.frames() {
            let frame = player.frame(number)?;
            histogram.add(&tinted(&frame.bitmap()?));
            has_local |= screen.palette.as_ref() != Some(frame.palette());
        }
        let len = screen.palette.as_ref().map(|palette| palette.len());
        if !is_forced && !has_local && len <= self.most_colours {
            return Ok(None);
        }
        let mut remapper = self.remapper(&histogram)?;
        (screen.palette, screen.background) = (Some(remapper.palette().clone()), 0);
        let mut writer = Writer::new(output, &screen)?;
        for number in 0..player.frames() {
            let frame = player.frame(number)?;
            let old = frame.bitmap()?;
            let new =
                Bitmap { interlaced: old.interlaced, ..remapper.remap(&tinted(&old), old.rect)? };
            writer.write(&frame.with_bitmap(&new)?)?;
        }
        writer.finish(player.trailing_extensions()).map(Some)
    }
}
