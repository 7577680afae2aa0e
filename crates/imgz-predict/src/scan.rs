//! A sample's neighbours, and the walk through an image that supplies them.

use alloc::vec;
use alloc::vec::Vec;

/// The samples that come before one in raster order, named by the compass:
///
/// ```text
/// nnww nnw nn nne
/// nww  nw  n  ne  nee
/// ww   w   ?
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the picture above says it")]
pub struct Neighbours {
    pub w: i32,
    pub ww: i32,
    pub n: i32,
    pub nw: i32,
    pub nww: i32,
    pub ne: i32,
    pub nee: i32,
    pub nn: i32,
    pub nnw: i32,
    pub nnww: i32,
    pub nne: i32,
}

impl Neighbours {
    /// Neighbours that all have one value. Predictors expect every field to stay within 16 bits.
    #[inline]
    pub fn flat(value: u16) -> Self {
        let v = value.into();
        Self { w: v, ww: v, n: v, nw: v, nww: v, ne: v, nee: v, nn: v, nnw: v, nnww: v, nne: v }
    }
}

/// A guess at a sample from its neighbours. Any `Fn(&Neighbours) -> i32` is one.
pub trait Predictor {
    /// The guess, which may lie outside the range of samples.
    fn estimate(&self, around: &Neighbours) -> i32;

    /// The guess, brought within `0..=max`.
    #[inline(always)]
    fn predict(&self, around: &Neighbours, max: u16) -> u16 {
        self.estimate(around).max(0).min(max.into()) as u16
    }
}

impl<F: Fn(&Neighbours) -> i32> Predictor for F {
    #[inline(always)]
    fn estimate(&self, around: &Neighbours) -> i32 {
        self(around)
    }
}

/// Samples kept beyond each end of a row.
const MARGIN: usize = 2;

/// Walks an image row by row. An encoder and a decoder use it alike, so they see the same
/// neighbours.
///
/// In the first row everything above equals `w`, which starts at the middle of the range. Later
/// rows start with `w` equal to `n`, and the rows above continue sideways with their end samples.
#[derive(Debug, Clone)]
pub struct Scanner {
    /// The latest row, and the two before it.
    rows: [Vec<u16>; 3],
    middle: u16,
    is_first: bool,
}

impl Scanner {
    /// Starts above an image with rows of `width` samples from 0 to `max`.
    pub fn new(width: usize, max: u16) -> Self {
        let rows = core::array::from_fn(|_| vec![0; width + 2 * MARGIN]);
        Self { rows, middle: max.div_ceil(2), is_first: true }
    }

    /// Walks the next row and returns it. `sample` gets each column with its neighbours, and says
    /// what stands there.
    #[inline(always)]
    pub fn row(&mut self, mut sample: impl FnMut(usize, &Neighbours) -> u16) -> &[u16] {
        self.rows.rotate_right(1);
        let [current, above, before] = &mut self.rows;
        let end = current.len() - MARGIN;
        let slots = current[MARGIN..end].iter_mut().enumerate();
        if self.is_first {
            let (mut w, mut ww) = (self.middle, self.middle);
            for (x, slot) in slots {
                *slot = sample(x, &Neighbours { ww: ww.into(), ..Neighbours::flat(w) });
                (w, ww) = (*slot, if x == 0 { *slot } else { w });
            }
        } else {
            let (mut w, mut ww) = (i32::from(above[MARGIN]), i32::from(above[MARGIN]));
            for ((x, slot), (a, b)) in slots.zip(above.windows(5).zip(before.windows(5))) {
                let (nww, nw, n, ne, nee) =
                    (a[0].into(), a[1].into(), a[2].into(), a[3].into(), a[4].into());
                let (nnww, nnw, nn, nne) = (b[0].into(), b[1].into(), b[2].into(), b[3].into());
                *slot = sample(x, &Neighbours { w, ww, n, nw, nww, ne, nee, nn, nnw, nnww, nne });
                (w, ww) = ((*slot).into(), w);
            }
        }
        let (first, last) = (current[MARGIN], current[end - 1]);
        current[..MARGIN].fill(first);
        current[end..].fill(last);
        if core::mem::take(&mut self.is_first) {
            above.copy_from_slice(current);
        }
        &current[MARGIN..end]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn borders_repeat_the_nearest_known_sample() {
        let mut scanner = Scanner::new(3, 255);
        let mut seen = Vec::new();
        for row in [[1, 2, 3], [4, 5, 6], [7, 8, 9]] {
            let done = scanner.row(|x, n| {
                seen.push([n.ww, n.w, n.nw, n.n, n.ne, n.nee, n.nn]);
                row[x]
            });
            assert_eq!(done, row);
        }
        assert_eq!(seen[0], [128; 7]);
        assert_eq!(seen[2], [1, 2, 2, 2, 2, 2, 2]);
        assert_eq!(seen[3], [1, 1, 1, 1, 2, 3, 1]);
        assert_eq!(seen[8], [7, 8, 5, 6, 6, 6, 3]);
    }
}
