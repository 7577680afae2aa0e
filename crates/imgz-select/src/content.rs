//! A quick look at a tile, to tell drawn content from natural.

use imgz_raster::Shape;

/// At most this many pixels are looked at, and at most one in `THINNING`.
const PROBED: usize = 4096;
const THINNING: usize = 32;
/// A step between neighbours that noise seldom makes in a picture that also has exact copies.
const SHARP: u8 = 12;

/// How much a tile looks like something drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    /// A photograph or a scan, perhaps on a flat background.
    Natural,
    /// Many exact copies beside sharp edges, but few flat areas.
    Mixed,
    /// A screenshot, chart, mask or the like.
    Drawn,
}

/// The content, and whether a fifth of the tile is flat. A part of another tile needs more to count as
/// drawn, since numbers and clipped thumbnails have flat areas and copies too.
pub fn look(shape: Shape, samples: &[u8], is_part: bool) -> (Content, bool) {
    // The usual sizes are compiled apart, without loops over a pixel's bytes.
    match shape.channels() * shape.sample_type().size() {
        1 => look_at_pixels(shape, samples, 1, is_part),
        2 => look_at_pixels(shape, samples, 2, is_part),
        3 => look_at_pixels(shape, samples, 3, is_part),
        4 => look_at_pixels(shape, samples, 4, is_part),
        size => look_at_pixels(shape, samples, size, is_part),
    }
}

#[inline(always)]
fn look_at_pixels(shape: Shape, samples: &[u8], size: usize, is_part: bool) -> (Content, bool) {
    let (row, len) = (shape.width(), samples.len() / size);
    let pixel = |at: usize| &samples[at * size..][..size];
    let (mut flat, mut busy, mut copies, mut repeats) = (0, 0, 0, 0);
    let mut seen = [0u32; 1024];
    for at in (row + 1..len).step_by((len / PROBED).max(THINNING) | 1) {
        let [here, west, north] = [pixel(at), pixel(at - 1), pixel(at - row)];
        // The largest step in any byte: for wide samples, any change in a low byte may be sharp.
        let step =
            |other: &[u8]| here.iter().zip(other).fold(0, |step, (a, b)| a.abs_diff(*b).max(step));
        let (across, down) = (step(west), step(north));
        if across | down == 0 {
            flat += 1;
            continue;
        }
        busy += 1;
        if across.max(down) >= SHARP {
            copies += usize::from(across == 0 || down == 0);
            let corner = [here, west, north, pixel(at - row - 1)].into_iter().flatten();
            let hash =
                corner.fold(1u32, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x9e37_79b1));
            repeats +=
                usize::from(std::mem::replace(&mut seen[(hash >> 22) as usize], hash) == hash);
        }
    }
    // Natural images stay below one copy in 20 busy pixels, and drawn ones above one in 8.
    let has_copies = copies * 12 > busy;
    let content =
        if flat > 4 * busy || (has_copies && flat >= busy && !is_part) || repeats * 2 > busy {
            Content::Drawn
        } else if has_copies || repeats * 8 > busy {
            Content::Mixed
        } else {
            Content::Natural
        };
    (content, 4 * flat > busy)
}
