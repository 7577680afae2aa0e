//! One symbol for a sample, given its prediction.

/// A way to turn a sample into a symbol that is likely to be small, and back.
///
/// Samples, predictions and symbols all run from 0 to `max`, which is one less than a power of
/// two. Values outside that range give an unspecified result, and no panic.
pub trait Mapping {
    /// The symbol for `sample`.
    fn map(&self, sample: u16, prediction: u16, max: u16) -> u16;

    /// The sample for `symbol`.
    fn unmap(&self, symbol: u16, prediction: u16, max: u16) -> u16;
}

/// A mapping from the literature.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Named {
    /// The sample less its prediction, wrapped around.
    Difference,
    /// The bits in which the two differ (Cooper, "Exclusive-or preprocessing and dictionary coding
    /// of continuous-tone images", section 4.2).
    Xor,
    /// The sample's rank by distance from the prediction, the higher of two first (Cooper, section
    /// 4.3). The thesis goes through XOR and two tables; this is the same function.
    Baseline,
}

impl Named {
    /// Every mapping. A mapping's place here never changes, so it can be stored.
    pub const ALL: &[Self] = &[Self::Difference, Self::Xor, Self::Baseline];

    /// A short name.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Difference => "difference",
            Self::Xor => "xor",
            Self::Baseline => "baseline",
        }
    }
}

impl Mapping for Named {
    #[inline]
    fn map(&self, sample: u16, prediction: u16, max: u16) -> u16 {
        max & match self {
            Self::Difference => sample.wrapping_sub(prediction),
            Self::Xor => sample ^ prediction,
            Self::Baseline => {
                let distance = sample.abs_diff(prediction);
                let room = prediction.min(max.wrapping_sub(prediction));
                let is_first = sample > prediction && distance <= room;
                distance.wrapping_add(distance.min(room)).wrapping_sub(is_first.into())
            }
        }
    }

    #[inline]
    fn unmap(&self, symbol: u16, prediction: u16, max: u16) -> u16 {
        max & match self {
            Self::Difference => prediction.wrapping_add(symbol),
            Self::Xor => symbol ^ prediction,
            Self::Baseline => {
                let (room, distance) =
                    (prediction.min(max.wrapping_sub(prediction)), symbol.div_ceil(2));
                let step = if symbol % 2 == 1 { distance } else { distance.wrapping_neg() };
                match distance <= room {
                    true => prediction.wrapping_add(step),
                    // One side has run out, and the ranks go on along the other.
                    false if room == prediction => symbol,
                    false => max.wrapping_sub(symbol),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn baselining_is_the_thesis_table_4_7() {
        let table = [
            [0, 2, 4, 6, 7, 7, 7, 7],
            [1, 0, 2, 4, 6, 6, 6, 6],
            [2, 1, 0, 2, 4, 5, 5, 5],
            [3, 3, 1, 0, 2, 4, 4, 4],
            [4, 4, 3, 1, 0, 2, 3, 3],
            [5, 5, 5, 3, 1, 0, 2, 2],
            [6, 6, 6, 5, 3, 1, 0, 1],
            [7, 7, 7, 7, 5, 3, 1, 0],
        ];
        for (target, row) in (0..).zip(table) {
            assert_eq!(
                std::array::from_fn(|source| Named::Baseline.map(target, source as u16, 7)),
                row
            );
        }
    }

    #[test]
    fn the_ramp_of_tables_4_5_and_4_8() {
        let ramp = [0, 1, 2, 3, 4, 5, 6, 7, 6, 5, 4, 3, 2, 1, 0];
        let xor: Vec<u16> =
            ramp.windows(2).map(|pair| Named::Xor.map(pair[1], pair[0], 7)).collect();
        assert_eq!(xor, [1, 3, 1, 7, 1, 3, 1, 1, 3, 1, 7, 1, 3, 1]);
        // Table 4-8 looks its values up with source and target exchanged, and in a range that the
        // top of the ramp does not reach.
        let exchanged = ramp.windows(2).map(|pair| Named::Baseline.map(pair[0], pair[1], 255));
        assert_eq!(exchanged.collect::<Vec<_>>(), [[2; 7], [1; 7]].concat());
    }

    #[test]
    fn every_mapping_comes_back_at_every_depth() {
        for named in Named::ALL {
            for max in (1..=16).map(|bits| u16::MAX >> (16 - bits)) {
                let values =
                    || (0..=max).step_by(usize::from(max) / 200 + 1).chain([max / 2 + 1, max]);
                for (sample, prediction) in values().flat_map(|s| values().map(move |p| (s, p))) {
                    assert_eq!(
                        named.unmap(named.map(sample, prediction, max), prediction, max),
                        sample
                    );
                }
            }
        }
    }
}
