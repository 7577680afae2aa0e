//! Which codecs are tried on a tile at each level.

use imgz_raster::Shape;

use crate::content::Content;

/// A tile of no more bytes cannot pay for a model.
pub const TINY_BYTES: usize = 1024;
/// Up to level 6 decoding must be quick, so the screen codec keeps to its quick form.
const QUICK_SCREEN: u8 = 4;

/// A codec with its settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trial {
    Lanes(u8),
    Screen(u8),
    Best(u8),
    /// The best codec behind the matcher.
    Matched(u8),
}

/// The trials that always run, and those that run only if the result is still heavy. A drawn tile
/// that stays heavy has natural content in it.
pub fn plan(level: u8, shape: Shape, content: Content) -> (Vec<Trial>, Vec<Trial>) {
    use Trial::{Best, Lanes, Matched, Screen};

    // Lanes needs 32 rows of some length to fill its lanes and to pay for their states.
    let is_slight = shape.width() < 8 || shape.height() < 4 || shape.byte_len() <= TINY_BYTES;
    match level {
        1 => return (vec![Lanes(1)], vec![]),
        2..=3 if is_slight => return (vec![Lanes(1)], vec![]),
        4..=6 if is_slight => return (vec![Screen(QUICK_SCREEN), Lanes(1)], vec![]),
        _ if is_slight => return (vec![Screen(level), Lanes(1), Best(level)], vec![]),
        _ => {}
    }
    let (mut first, further) = match (content, level) {
        (Content::Natural | Content::Mixed, ..=6) => (vec![Lanes(level)], vec![]),
        (Content::Drawn, ..=6) => (vec![Screen(QUICK_SCREEN)], vec![Lanes(level)]),
        (Content::Natural, 7) => (vec![Best(level), Lanes(3)], vec![]),
        (Content::Natural, _) => (vec![Best(level), Lanes(6)], vec![]),
        (Content::Mixed, _) => (vec![Best(level), Screen(level), Lanes(6)], vec![]),
        (Content::Drawn, 7) => (vec![Screen(level)], vec![Best(level), Lanes(6)]),
        (Content::Drawn, _) => (vec![Screen(level), Matched(level)], vec![Best(level), Lanes(6)]),
    };
    // Deep samples are often so noisy that the most predictors only learn the noise.
    if level == 6 && shape.sample_type().size() > 1 && first.contains(&Lanes(6)) {
        first.push(Lanes(5));
    }
    (first, further)
}

/// Whether a payload is too large for the tile to be all drawn: above half a bit a pixel, or a third
/// of that where time is no object.
pub fn is_heavy(level: u8, shape: Shape, payload: usize) -> bool {
    let pixels = shape.width() * shape.height() * shape.frames();
    payload.saturating_mul(if level < 7 { 16 } else { 48 }) > pixels
}
