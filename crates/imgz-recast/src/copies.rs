//! Drawn pictures at the fastest level: three lists of bytes for a general coder.
//!
//! Nearly every pixel equals the one above, and most others the one on the left. Two masks say
//! which, and only the pixels that are left are listed. Groups of sixteen that equal the row above
//! are passed in one comparison.

use imgz_raster::Shape;

use crate::tile::pixel_len;

const GROUP: usize = 16;

/// A tile as its lists.
#[derive(Debug, Default)]
pub struct Copies {
    /// For each group of each row, 16 bits: the pixels that differ from the one above.
    pub changed: Vec<u8>,
    /// For each group that has such pixels, 16 bits: those of them that differ from the left too.
    pub fresh: Vec<u8>,
    /// Those pixels.
    pub pixels: Vec<u8>,
    /// The same less the pixel on the left, byte by byte. From three bytes on, the first and third
    /// are also less the second. A decoder needs one of the two lists.
    pub differences: Vec<u8>,
}

/// The bytes of [`Copies::changed`].
pub fn mask_len(shape: Shape) -> usize {
    2 * shape.width().div_ceil(GROUP) * shape.height() * shape.frames()
}

macro_rules! with_pixel {
    ($shape:expr, $function:ident $arguments:tt) => {
        match pixel_len($shape) {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            6 => $function::<6> $arguments,
            8 => $function::<8> $arguments,
            _ => None,
        }
    };
}

/// The lists, unless pixels have an unusual length or over a third of them would be listed.
pub fn split(shape: Shape, samples: &[u8]) -> Option<Copies> {
    with_pixel!(shape, split_as(shape, samples))
}

/// Fills `samples` from the masks, and from the pixels or their differences.
pub fn join(
    lists: [&[u8]; 3],
    are_differences: bool,
    shape: Shape,
    samples: &mut [u8],
) -> Option<()> {
    with_pixel!(shape, join_as(lists, are_differences, shape.width(), samples))
}

#[inline(always)]
fn places(mut mask: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        place
    })
}

fn split_as<const N: usize>(shape: Shape, samples: &[u8]) -> Option<Copies> {
    let mut copies = Copies { changed: vec![0; mask_len(shape)], ..Copies::default() };
    let (zeros, rows) =
        (vec![[0; N]; shape.width()], samples.as_chunks::<N>().0.chunks(shape.width()));
    let masks = copies.changed.as_chunks_mut().0.chunks_mut(shape.width().div_ceil(GROUP));
    for ((row, above), masks) in rows.clone().zip([&zeros[..]].into_iter().chain(rows)).zip(masks) {
        for (number, ((group, above), mask)) in
            row.chunks(GROUP).zip(above.chunks(GROUP)).zip(masks).enumerate()
        {
            if group.first_chunk::<GROUP>().is_some_and(|group| Some(group) == above.first_chunk())
            {
                continue;
            }
            let before = (number * GROUP).checked_sub(1).map_or([0; N], |at| row[at]);
            let (mut changed, mut fresh, mut left) = (0u16, 0u16, before);
            for (place, (&pixel, &above)) in group.iter().zip(above).enumerate() {
                changed |= u16::from(pixel != above) << place;
                fresh |= u16::from(pixel != left) << place;
                left = pixel;
            }
            if changed == 0 {
                continue;
            }
            *mask = changed.to_le_bytes();
            copies.fresh.extend((fresh & changed).to_le_bytes());
            for place in places(fresh & changed) {
                let (pixel, left) =
                    (group[place], place.checked_sub(1).map_or(before, |at| group[at]));
                let mut difference: [u8; N] =
                    std::array::from_fn(|byte| pixel[byte].wrapping_sub(left[byte]));
                if let [red, green, blue, ..] = &mut difference[..] {
                    (*red, *blue) = (red.wrapping_sub(*green), blue.wrapping_sub(*green));
                }
                copies.pixels.extend(pixel);
                copies.differences.extend(difference);
            }
        }
        (copies.pixels.len() <= samples.len() / 3).then_some(())?;
    }
    Some(copies)
}

fn join_as<const N: usize>(
    [changed, fresh, listed]: [&[u8]; 3],
    are_differences: bool,
    width: usize,
    samples: &mut [u8],
) -> Option<()> {
    let (mut changed, mut fresh) =
        (changed.as_chunks().0.chunks(width.div_ceil(GROUP)), fresh.as_chunks().0.iter());
    let (mut listed, mut above) = (listed.as_chunks::<N>().0.iter(), &vec![[0; N]; width][..]);
    for row in samples.as_chunks_mut::<N>().0.chunks_mut(width) {
        row.copy_from_slice(above);
        for (number, &mask) in changed.next()?.iter().enumerate().filter(|mask| *mask.1 != [0; 2]) {
            let fresh = u16::from_le_bytes(*fresh.next()?);
            for place in places(u16::from_le_bytes(mask)) {
                let at = number * GROUP + place;
                let mut pixel = if at == 0 { [0; N] } else { *row.get(at - 1)? };
                if fresh >> place & 1 == 1 {
                    let (left, mut given) = (pixel, *listed.next()?);
                    if are_differences {
                        if let [red, green, blue, ..] = &mut given[..] {
                            (*red, *blue) = (red.wrapping_add(*green), blue.wrapping_add(*green));
                        }
                        given = std::array::from_fn(|byte| given[byte].wrapping_add(left[byte]));
                    }
                    pixel = given;
                }
                *row.get_mut(at)? = pixel;
            }
        }
        above = row;
    }
    (fresh.next().is_none() && listed.next().is_none()).then_some(())
}
