//! The published predictors.

use crate::gradient::{agsp, gap, gbsw, ged, med};
use crate::{Neighbours, Predictor};

/// A predictor from the literature. Stored streams depend on what each one computes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Named {
    /// Always zero, so that the samples are coded as they are.
    None,
    /// W: JPEG's predictor 1.
    West,
    /// N: JPEG's predictor 2.
    North,
    /// NW: JPEG's predictor 3, and Todd's right diagonal.
    NorthWest,
    /// W + N - NW.
    Jpeg4,
    /// W + (N - NW) / 2.
    Jpeg5,
    /// N + (W - NW) / 2.
    Jpeg6,
    /// (W + N) / 2.
    Jpeg7,
    /// NE.
    NorthEast,
    /// Harrison's slope: 2W - WW.
    Slope,
    /// Todd's plane 2: W + (NE - NW) / 2.
    Plane2,
    /// Harrison's plane 3: (2W + 2N - NW) / 3.
    Plane3,
    /// Daaboul's (2W + NW) / 3.
    Pr1,
    /// Daaboul's (2W + N) / 3.
    Pr2,
    /// Daaboul's max(W, N).
    Pr3,
    /// Daaboul's (W + N + NW) / 3.
    Pr4,
    /// Daaboul's (3W + N + NW) / 5.
    Pr5,
    /// Daaboul's max(W, N, NW).
    Pr6,
    /// Daaboul's (W + N + NW + NE) / 4.
    Pr7,
    /// Daaboul's (W + N + NW + NE + NEE) / 5.
    Pr8,
    /// The median edge detector of JPEG-LS.
    Med,
    /// The gradient edge detector, with W + N - NW away from edges.
    Ged,
    /// The gradient edge detector, with a mean of five neighbours away from edges.
    GedComplex,
    /// The gradient-adjusted predictor of CALIC.
    Gap,
    /// The accurate gradient selection predictor.
    Agsp,
    /// Gradient-based selection and weighting.
    Gbsw,
}

impl Named {
    /// Every predictor. A predictor's place here never changes, so it can be stored.
    pub const ALL: &[Self] = &[
        Self::None,
        Self::West,
        Self::North,
        Self::NorthWest,
        Self::Jpeg4,
        Self::Jpeg5,
        Self::Jpeg6,
        Self::Jpeg7,
        Self::NorthEast,
        Self::Slope,
        Self::Plane2,
        Self::Plane3,
        Self::Pr1,
        Self::Pr2,
        Self::Pr3,
        Self::Pr4,
        Self::Pr5,
        Self::Pr6,
        Self::Pr7,
        Self::Pr8,
        Self::Med,
        Self::Ged,
        Self::GedComplex,
        Self::Gap,
        Self::Agsp,
        Self::Gbsw,
    ];

    /// The eight that Daaboul chooses among ("Local Prediction for Lossless Image Compression",
    /// section 3), in that paper's order.
    pub const DAABOUL: [Self; 8] = [
        Self::North,
        Self::West,
        Self::Jpeg6,
        Self::Jpeg5,
        Self::Jpeg7,
        Self::Plane3,
        Self::Pr2,
        Self::Pr3,
    ];

    /// A short name. JPEG's seven go by their numbers in that standard.
    pub const fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::West => "1",
            Self::North => "2",
            Self::NorthWest => "3",
            Self::Jpeg4 => "4",
            Self::Jpeg5 => "5",
            Self::Jpeg6 => "6",
            Self::Jpeg7 => "7",
            Self::NorthEast => "ne",
            Self::Slope => "slope",
            Self::Plane2 => "plane2",
            Self::Plane3 => "plane3",
            Self::Pr1 => "pr1",
            Self::Pr2 => "pr2",
            Self::Pr3 => "pr3",
            Self::Pr4 => "pr4",
            Self::Pr5 => "pr5",
            Self::Pr6 => "pr6",
            Self::Pr7 => "pr7",
            Self::Pr8 => "pr8",
            Self::Med => "med",
            Self::Ged => "ged",
            Self::GedComplex => "ged-complex",
            Self::Gap => "gap",
            Self::Agsp => "agsp",
            Self::Gbsw => "gbsw",
        }
    }
}

impl Predictor for Named {
    /// Always inlined, so that the choice vanishes wherever `self` is a constant.
    #[inline(always)]
    fn estimate(&self, around: &Neighbours) -> i32 {
        let &Neighbours { w, ww, n, nw, ne, nee, nn, .. } = around;
        match self {
            Self::None => 0,
            Self::West => w,
            Self::North => n,
            Self::NorthWest => nw,
            Self::Jpeg4 => w + n - nw,
            Self::Jpeg5 => w + ((n - nw) >> 1),
            Self::Jpeg6 => n + ((w - nw) >> 1),
            Self::Jpeg7 => (w + n) >> 1,
            Self::NorthEast => ne,
            Self::Slope => 2 * w - ww,
            Self::Plane2 => w + ((ne - nw) >> 1),
            Self::Plane3 => (2 * (w + n) - nw) / 3,
            Self::Pr1 => (2 * w + nw) / 3,
            Self::Pr2 => (2 * w + n) / 3,
            Self::Pr3 => w.max(n),
            Self::Pr4 => (w + n + nw) / 3,
            Self::Pr5 => (3 * w + n + nw) / 5,
            Self::Pr6 => w.max(n).max(nw),
            Self::Pr7 => (w + n + nw + ne) / 4,
            Self::Pr8 => (w + n + nw + ne + nee) / 5,
            Self::Med => med(around),
            Self::Ged => ged(around, w + n - nw),
            Self::GedComplex => ged(around, (9 * (w + n) + 2 * (nw + ww + nn) + 12) / 24),
            Self::Gap => gap(around),
            Self::Agsp => agsp(around),
            Self::Gbsw => gbsw(around),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_formula_gives_its_worked_value() {
        let around = Neighbours {
            w: 100,
            ww: 96,
            n: 110,
            nw: 104,
            nww: 98,
            ne: 120,
            nee: 131,
            nn: 112,
            nnw: 106,
            nnww: 99,
            nne: 118,
        };
        let linear = [0, 100, 110, 104, 106, 103, 108, 105, 120, 104, 108, 105];
        let daaboul = [101, 103, 110, 104, 102, 110, 108, 113];
        // GAP: 12 more across than down, so (3 * 109 + 110) / 4. AGSP and GBSW: N and NW.
        let gradient = [106, 106, 105, 109, 108, 108];
        let estimates: Vec<i32> = Named::ALL.iter().map(|named| named.estimate(&around)).collect();
        assert_eq!(estimates, [&linear[..], &daaboul, &gradient].concat());
    }

    #[test]
    fn edges_are_followed() {
        let across = Neighbours { w: 200, ww: 200, ..Neighbours::flat(10) };
        for named in [Named::Med, Named::Ged, Named::GedComplex, Named::Gap, Named::Gbsw] {
            assert_eq!(named.estimate(&across), 200, "{named:?}");
        }
    }

    #[test]
    fn flat_areas_are_exact_and_places_are_stable() {
        for (place, &named) in Named::ALL.iter().enumerate().skip(1) {
            assert_eq!(named as usize, place);
            assert_eq!(named.predict(&Neighbours::flat(65_535), 65_535), 65_535);
        }
    }
}
