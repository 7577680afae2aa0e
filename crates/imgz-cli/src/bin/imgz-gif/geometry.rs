//! Crops, flips and turns, and works out new sizes.

use imgz_gif::Rect;

/// How a new size is met.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    Stretch,
    Shrink,
    Touch,
}

/// A width or height of zero or less counts back from the far edge.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Crop {
    pub left: u16,
    pub top: u16,
    pub width: i32,
    pub height: i32,
}

/// As in gifsicle, the crop comes first, then the flips, then the turn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Geometry {
    pub crop: Option<Crop>,
    pub flip_horizontal: bool,
    pub flip_vertical: bool,
    /// Clockwise quarter turns, 0 to 3.
    pub turns: u8,
}

impl Geometry {
    /// The part of the screen that is left.
    pub fn window(self, screen: Rect) -> Result<Rect, String> {
        let Some(Crop { left, top, width, height }) = self.crop else { return Ok(screen) };
        let side = |side: i32, start: u16, whole: u16| {
            let side = if side > 0 {
                side
            } else {
                side.saturating_add(i32::from(whole) - i32::from(start))
            };
            side.clamp(0, u16::MAX.into()) as u16
        };
        let asked = Rect {
            left,
            top,
            width: side(width, left, screen.width),
            height: side(height, top, screen.height),
        };
        let window = Some(asked.intersection(screen)).filter(|window| window.area() > 0);
        window.ok_or_else(|| {
            format!("the crop leaves nothing of the {}x{} picture", screen.width, screen.height)
        })
    }

    pub fn size(self, screen: Rect) -> Result<[u16; 2], String> {
        let Rect { width, height, .. } = self.window(screen)?;
        Ok(if self.turns % 2 == 1 { [height, width] } else { [width, height] })
    }

    /// Moves the pixels of `rect`. The result is empty if none of them is left.
    pub fn apply<T: Copy>(
        self,
        screen: Rect,
        rect: Rect,
        pixels: &[T],
    ) -> Result<(Rect, Vec<T>), String> {
        let window = self.window(screen)?;
        let kept = rect.intersection(window);
        if kept.area() == 0 {
            return Ok((kept, Vec::new()));
        }
        // Every combination is a reversal of either axis, and then perhaps a transposition.
        let reverse_x = self.flip_horizontal != (self.turns >= 2);
        let reverse_y = self.flip_vertical != matches!(self.turns, 1 | 2);
        let place = |reverse: bool, start: u16, len: u16, whole: u16| {
            if reverse { whole - start - len } else { start }
        };
        let left = place(reverse_x, kept.left - window.left, kept.width, window.width);
        let top = place(reverse_y, kept.top - window.top, kept.height, window.height);
        let pixel = |x: u16, y: u16| {
            let x = usize::from(place(reverse_x, x, 1, kept.width))
                + usize::from(kept.left - rect.left);
            let y =
                usize::from(place(reverse_y, y, 1, kept.height)) + usize::from(kept.top - rect.top);
            pixels[y * usize::from(rect.width) + x]
        };
        let transposed = self.turns % 2 == 1;
        let moved = if transposed {
            Rect { left: top, top: left, width: kept.height, height: kept.width }
        } else {
            Rect { left, top, ..kept }
        };
        let places = (0..moved.height).flat_map(|y| (0..moved.width).map(move |x| (x, y)));
        Ok((
            moved,
            places.map(|(x, y)| if transposed { pixel(y, x) } else { pixel(x, y) }).collect(),
        ))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Signs {
    pub percent: bool,
    pub stretches: bool,
    pub covers: bool,
    pub only_up: bool,
    pub only_down: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Resize {
    To(Fit, [Option<u16>; 2]),
    By([f64; 2]),
    /// A geometry of ImageMagick's: sides, and the signs that follow them.
    Magick {
        sides: [Option<u16>; 2],
        signs: Signs,
    },
}

impl Resize {
    pub fn size(self, old: [u32; 2]) -> [u32; 2] {
        let factors = match self {
            Self::By(factors) => factors,
            Self::Magick { sides, signs } => {
                let whole = |k: usize| if signs.percent { 100.0 } else { f64::from(old[k].max(1)) };
                let [x, y] = [0, 1].map(|k| sides[k].map(|side| f64::from(side) / whole(k)));
                let (x, y) = (x.or(y).unwrap_or(1.0), y.or(x).unwrap_or(1.0));
                let factors = match signs {
                    Signs { stretches: true, .. } => [x, y],
                    Signs { covers: true, .. } => [x.max(y); 2],
                    _ => [x.min(y); 2],
                };
                let is_barred = signs.only_up && factors.iter().any(|&factor| factor < 1.0)
                    || signs.only_down && factors.iter().all(|&factor| factor >= 1.0);
                if is_barred { [1.0; 2] } else { factors }
            }
            Self::To(fit, sides) => {
                let factors = [0, 1].map(|k| {
                    sides[k]
                        .map_or(f64::INFINITY, |side| f64::from(side) / f64::from(old[k].max(1)))
                });
                let least = factors[0].min(factors[1]);
                match fit {
                    Fit::Stretch if !sides.contains(&None) => factors,
                    Fit::Shrink => [least.min(1.0); 2],
                    _ => [least; 2],
                }
            }
        };
        [0, 1].map(|k| ((f64::from(old[k]) * factors[k]).round() as u32).max(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turns_are_clockwise_and_follow_flips() {
        let rect = Rect { left: 0, top: 0, width: 3, height: 2 };
        let moved = |turns, flip_horizontal| {
            Geometry { turns, flip_horizontal, ..Geometry::default() }
                .apply(rect, rect, b"abcdef")
                .unwrap()
                .1
        };
        assert_eq!([1, 2, 3].map(|turns| moved(turns, false)), [b"daebfc", b"fedcba", b"cfbead"]);
        assert_eq!(moved(1, true), b"fcebda");
    }

    #[test]
    fn sizes_round_as_gifsicles_do() {
        assert_eq!(Resize::By([0.33; 2]).size([72, 54]), [24, 18]);
        assert_eq!(Resize::To(Fit::Stretch, [Some(33), None]).size([72, 54]), [33, 25]);
        assert_eq!(Resize::To(Fit::Shrink, [Some(50); 2]).size([72, 54]), [50, 38]);
        assert_eq!(Resize::To(Fit::Shrink, [Some(500); 2]).size([72, 54]), [72, 54]);
    }
}
