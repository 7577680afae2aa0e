//! Colours as the lossy search measures them.

use std::ops::{Add, Mul, Sub};

/// Brightness is a fourth channel, so that its error counts a little more than that of hue.
const BRIGHTNESS: f32 = 0.6;
const LANES: usize = 8;

#[derive(Debug, Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Vector([f32; 4]);

impl Vector {
    /// A transparent pixel lies so far from any colour that neither is ever sent for the other.
    const FAR: Self = Self([1e7; 4]);

    #[inline(always)]
    pub fn of(pixel: u32) -> Self {
        /// Each channel's part of a colour, by its level.
        static PARTS: [[Vector; 256]; 3] = {
            let (mut parts, mut level) = ([[Vector([0.0; 4]); 256]; 3], 0);
            while level < 256 {
                let value = level as f32;
                parts[0][level] = Vector([value, 0.0, 0.0, BRIGHTNESS * 0.299 * value]);
                parts[1][level] = Vector([0.0, value, 0.0, BRIGHTNESS * 0.587 * value]);
                parts[2][level] = Vector([0.0, 0.0, value, BRIGHTNESS * 0.114 * value]);
                level += 1;
            }
            parts
        };
        let [r, g, b] = crate::colour::unpack(pixel).map(usize::from);
        if pixel == 0 { Self::FAR } else { PARTS[0][r] + PARTS[1][g] + PARTS[2][b] }
    }

    #[inline(always)]
    pub fn energy(self) -> f32 {
        self.squares().total()
    }

    #[inline(always)]
    pub fn all(value: f32) -> Self {
        Self([value; 4])
    }

    /// The largest magnitude of a channel. That of brightness is never the largest.
    #[inline(always)]
    pub fn largest(self) -> f32 {
        let [a, b, c, _] = self.zip(self, |a, _| a.abs()).0;
        greater(greater(a, b), c)
    }

    /// Each channel held within `±most`.
    #[inline(always)]
    pub fn within(self, most: f32) -> Self {
        self.zip(self, |a, _| lesser(greater(a, -most), most))
    }

    /// How far each channel lies beyond the range from `low` to `high`.
    #[inline(always)]
    pub fn beyond(self, low: Self, high: Self) -> Self {
        self - self.zip(low, greater).zip(high, lesser)
    }

    /// The sum of the channels.
    #[inline(always)]
    pub fn total(self) -> f32 {
        let [a, b, c, d] = self.0;
        (a + c) + (b + d)
    }

    #[inline(always)]
    pub fn squares(self) -> Self {
        self.zip(self, Mul::mul)
    }

    /// Written out, because `array::map` is not always inlined and then costs more than the search.
    #[inline(always)]
    fn zip(self, Self(b): Self, op: impl Fn(f32, f32) -> f32) -> Self {
        let a = self.0;
        Self([op(a[0], b[0]), op(a[1], b[1]), op(a[2], b[2]), op(a[3], b[3])])
    }
}

impl Add for Vector {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, Add::add)
    }
}

impl Sub for Vector {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, Sub::sub)
    }
}

impl Mul<f32> for Vector {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self.zip(Self([factor; 4]), Mul::mul)
    }
}

/// A palette laid out for finding the colours near a point. It is sorted by brightness, so that those fall in few groups.
pub(super) struct Neighbours {
    /// Eight colours at a time, channel by channel, and their symbols.
    groups: Vec<([[f32; LANES]; 4], [u8; LANES])>,
    energies: Vec<[f32; LANES]>,
}

impl Neighbours {
    pub fn new(palette: &[u32]) -> Self {
        let mut colours: Vec<_> = palette
            .iter()
            .zip(0..=255)
            .filter(|entry| *entry.0 != 0)
            .map(|(&pixel, symbol)| (Vector::of(pixel), symbol))
            .collect();
        colours.sort_by(|a, b| a.0.0[3].total_cmp(&b.0.0[3]));
        // Spare lanes hold a colour that is far from every pixel, transparent or not.
        let mut groups = vec![([[-1e8; LANES]; 4], [0; LANES]); colours.len().div_ceil(LANES)];
        for (index, (colour, symbol)) in colours.into_iter().enumerate() {
            let (channels, symbols) = &mut groups[index / LANES];
            (0..4).for_each(|c| channels[c][index % LANES] = colour.0[c]);
            symbols[index % LANES] = symbol;
        }
        Self { energies: vec![[0.0; LANES]; groups.len()], groups }
    }

    /// Lists the symbols whose squared distance from `point` is within `reach` of the least, and returns how many.
    pub fn near(&mut self, Vector(point): Vector, reach: f32, found: &mut [u8; 257]) -> usize {
        let mut least = [f32::MAX; LANES];
        for ((channels, _), energies) in self.groups.iter().zip(&mut self.energies) {
            for lane in 0..LANES {
                let square =
                    |c: usize| (channels[c][lane] - point[c]) * (channels[c][lane] - point[c]);
                energies[lane] = (square(0) + square(2)) + (square(1) + square(3));
                least[lane] = lesser(energies[lane], least[lane]);
            }
        }
        let (limit, mut count) = (least.into_iter().fold(f32::MAX, lesser) + reach, 0);
        for ((_, symbols), energies) in self.groups.iter().zip(&self.energies) {
            if energies.iter().fold(false, |any, &energy| any | (energy <= limit)) {
                for (&symbol, &energy) in symbols.iter().zip(energies) {
                    found[count.min(256)] = symbol;
                    count += usize::from(energy <= limit);
                }
            }
        }
        count
    }
}

/// One instruction, where `f32::min` takes several to deal with NaN.
#[inline(always)]
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
