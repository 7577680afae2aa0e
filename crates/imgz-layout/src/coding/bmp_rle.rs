//! BMP's RLE8. The corrections are the commands without their pixels, two bytes for each.
//!
//! A run is stored as 1 and how far it falls short of the longest possible there. Pixels that no
//! command paints are zeros. Pixels past the end of a row, which some writers add, stay in the
//! corrections.

use std::ops::Range;

struct Pen {
    width: usize,
    x: usize,
    y: usize,
}

impl Pen {
    /// The pixels from here to the end of the row, but at most `count`, in an image of `len`.
    fn reach(&self, count: usize, len: usize) -> Range<usize> {
        let start = self.y.saturating_mul(self.width).saturating_add(self.x).min(len);
        start..start + count.min(self.width.saturating_sub(self.x)).min(len - start)
    }

    fn longest_run(&self, pixels: &[u8]) -> u8 {
        let ahead = &pixels[self.reach(255, pixels.len())];
        ahead.iter().take_while(|&pixel| *pixel == ahead[0]).count() as u8
    }

    /// Follows an escape other than a list of pixels. Says whether more commands follow.
    fn escape(&mut self, code: u8, from: &mut &[u8], to: &mut Vec<u8>) -> Option<bool> {
        match code {
            0 => (self.x, self.y) = (0, self.y + 1),
            1 => to.extend_from_slice(std::mem::take(from)),
            _ => {
                let delta = from.split_off(..2)?;
                to.extend_from_slice(delta);
                (self.x, self.y) = (
                    self.x.saturating_add(delta[0].into()),
                    self.y.saturating_add(delta[1].into()),
                );
            }
        }
        Some(code != 1)
    }
}

pub(super) fn undo(
    width: usize,
    stream: &[u8],
    len: usize,
    pixels: &mut Vec<u8>,
    commands: &mut Vec<u8>,
) -> Option<()> {
    pixels.resize(len, 0);
    // The first pass paints, so that the second can see how long each run might have been.
    for _ in 0..2 {
        commands.clear();
        let (mut pen, mut rest) = (Pen { width, x: 0, y: 0 }, stream);
        while !rest.is_empty() {
            let &[count, code] = rest.split_off(..2)? else { return None };
            if count > 0 {
                let reach = pen.reach(count.into(), len);
                pixels[reach.clone()].fill(code);
                commands.extend([1, pen.longest_run(pixels).wrapping_sub(count)]);
                commands.extend(reach.is_empty().then_some(code));
                pen.x = pen.x.saturating_add(count.into());
            } else if code > 2 {
                let reach = pen.reach(code.into(), len);
                let (inside, extra) =
                    rest.split_off(..usize::from(code).next_multiple_of(2))?.split_at(reach.len());
                pixels[reach].copy_from_slice(inside);
                commands.extend([0, code].iter().chain(extra));
                pen.x = pen.x.saturating_add(code.into());
            } else {
                commands.extend([0, code]);
                if !pen.escape(code, &mut rest, commands)? {
                    break;
                }
            }
        }
    }
    Some(())
}

pub(super) fn redo(
    width: usize,
    pixels: &[u8],
    mut commands: &[u8],
    len: usize,
    stream: &mut Vec<u8>,
) -> Option<()> {
    let (mut pen, end) = (Pen { width, x: 0, y: 0 }, stream.len().saturating_add(len));
    while !commands.is_empty() && stream.len() <= end {
        match *commands.split_off(..2)? {
            [1, short] => {
                let count = pen.longest_run(pixels).wrapping_sub(short);
                let value = pixels[pen.reach(1, pixels.len())]
                    .first()
                    .or_else(|| commands.split_off_first())?;
                stream.extend([count, *value]);
                pen.x = pen.x.saturating_add(count.into());
            }
            [0, code @ 3..=255] => {
                let inside = &pixels[pen.reach(code.into(), pixels.len())];
                let extra =
                    commands.split_off(..usize::from(code).next_multiple_of(2) - inside.len())?;
                stream.extend([0, code].iter().chain(inside).chain(extra));
                pen.x = pen.x.saturating_add(code.into());
            }
            [0, code] => {
                stream.extend([0, code]);
                pen.escape(code, &mut commands, stream)?;
            }
            _ => return None,
        }
    }
    Some(())
}
