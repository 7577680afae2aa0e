//! What the encoder tells the decoder about a group of planes: taps, weights and contexts.

use imgz_bits::BitsError;
use imgz_entropy::binary::{BitCoder, NumberModel};
use imgz_planes::Planes;

/// A place relative to the sample being coded: columns to the right, rows down.
pub type Tap = (isize, isize);

/// A tap of the predictor covers its place and the one to the left. A model uses the first few of
/// each list, so the most useful come first.
#[rustfmt::skip]
pub const OWN_TAPS: [Tap; 12] = [
    (-1, 0), (0, -1), (1, -1), (1, -2), (-1, -2), (3, -2),
    (-2, -1), (-3, 0), (1, -3), (-1, -3), (3, -3), (-3, -2),
];
#[rustfmt::skip]
pub const REFERENCE_TAPS: [Tap; 10] = [
    (0, 0), (0, -1), (2, -1), (2, 0), (0, 1), (0, -2), (-2, 0), (2, 1), (2, -2), (-2, -1),
];
/// A tap of the scale covers the error at its place and the mean error leading up to it.
pub const OWN_SCALE_TAPS: [Tap; 7] =
    [(-1, 0), (1, -1), (0, -1), (-1, -1), (-2, 0), (0, -2), (3, -2)];
pub const REFERENCE_SCALE_TAPS: [Tap; 5] = [(0, 0), (0, 1), (1, 0), (-1, 0), (0, -1)];

pub const MAX_CLASSES: usize = 32;
/// Weights are in 256ths. This bound lets the weight that completes a sum fit 16 bits too.
pub const MAX_WEIGHT: i32 = 1023;
pub const UNIT_WEIGHT: i32 = 256;
/// Planes with the same role share a model: four components, in the first frame and in later ones,
/// and noise.
pub const ROLES: usize = 9;
/// With more components than this, a plane does not refer to the frame before.
pub const MAX_DISTANCE: usize = 8;

/// The role of each plane, in coding order: components within frames.
pub fn role(planes: &Planes, plane: usize) -> usize {
    let count = planes.components().len();
    if planes.components()[plane % count].is_noise {
        ROLES - 1
    } else {
        (plane % count).min(3) + if plane >= count && count <= MAX_DISTANCE { 4 } else { 0 }
    }
}

/// How far back the planes lie that a role may refer to: the two components before, and the same
/// component in the frame before.
pub fn distances(planes: &Planes, role: usize) -> Vec<usize> {
    let components = 1..=if role == ROLES - 1 { 0 } else { (role % 4).min(2) };
    components.chain((4..8).contains(&role).then_some(planes.components().len())).collect()
}

/// Which roles a tile has, and which plane takes which.
pub struct Cast {
    /// In the order of their first planes.
    pub roles: Vec<usize>,
    /// For each plane, an index into `roles`.
    pub planes: Vec<usize>,
    /// The farthest that any plane refers back.
    pub reach: usize,
}

pub fn cast(planes: &Planes) -> Cast {
    let mut roles = Vec::new();
    let index = |plane| {
        let role = role(planes, plane);
        roles.iter().position(|&known| known == role).unwrap_or_else(|| {
            roles.push(role);
            roles.len() - 1
        })
    };
    let indices = (0..planes.frames() * planes.components().len()).map(index).collect();
    let reach = roles.iter().flat_map(|&role| distances(planes, role)).max().unwrap_or(0);
    Cast { roles, planes: indices, reach }
}

/// A plane that prediction reads: the one being coded, at distance 0, or an earlier one.
#[derive(Debug, Clone, Copy)]
pub struct Source {
    pub distance: usize,
    pub tap_count: usize,
    pub scale_tap_count: usize,
}

impl Source {
    fn lists(&self) -> (&'static [Tap], &'static [Tap]) {
        match self.distance {
            0 => (&OWN_TAPS, &OWN_SCALE_TAPS),
            _ => (&REFERENCE_TAPS, &REFERENCE_SCALE_TAPS),
        }
    }

    pub fn taps(&self) -> &'static [Tap] {
        &self.lists().0[..self.tap_count]
    }

    pub fn scale_taps(&self) -> &'static [Tap] {
        &self.lists().1[..self.scale_tap_count]
    }

    /// Which of this source's weights belongs to the western neighbour. It is not stored: it makes
    /// the plane's own weights add up to one, and a reference's to zero.
    pub fn west(&self) -> usize {
        usize::from(self.distance == 0)
    }

    /// The place that one of this source's weights applies to.
    pub fn place(&self, weight: usize) -> Tap {
        let (dx, dy) = self.taps()[weight / 2];
        (dx - 1 + (weight % 2) as isize, dy)
    }

    /// The weights that are stored. A place that two taps cover counts under the first.
    pub fn free_weights(self) -> impl Iterator<Item = usize> {
        (0..2 * self.tap_count).filter(move |&weight| {
            weight != self.west()
                && (0..weight).all(|other| self.place(other) != self.place(weight))
        })
    }
}

#[derive(Debug, Clone, Default)]
pub struct Model {
    pub sources: Vec<Source>,
    /// For each class its stored weights, source after source; or none, for a class that always
    /// predicts the middle of the range.
    pub classes: Vec<Option<Vec<i32>>>,
    /// Both weights of every tap, for every class. They follow from `classes`.
    pub weights: Vec<i32>,
    /// Stored weights are multiples of 2 to this power.
    pub coarseness: u32,
    /// Tables for each octave of the scale, 1 to 4.
    pub tables_per_octave: i32,
    /// At small scales, tables also depend on this many bits of the prediction's fraction.
    pub doubt_bits: u32,
    /// Two weights for each tap of the scale, and then its floor. They may change with each band.
    pub scale_weights: Vec<i32>,
}

impl Model {
    pub fn tap_count(&self) -> usize {
        self.sources.iter().map(|source| source.tap_count).sum()
    }

    pub fn free_weight_count(&self) -> usize {
        self.sources.iter().map(|source| source.free_weights().count()).sum()
    }

    fn full_weights(&self) -> Vec<i32> {
        let count = 2 * self.tap_count();
        let mut full = vec![0; count * self.classes.len()];
        let (mut start, mut stored) = (0, 0);
        for source in &self.sources {
            let free: Vec<usize> = source.free_weights().collect();
            for (full, class) in full.chunks_exact_mut(count).zip(&self.classes) {
                let Some(class) = class else { continue };
                let mut west = if source.distance == 0 { UNIT_WEIGHT } else { 0 };
                for (&weight, &value) in free.iter().zip(&class[stored..]) {
                    full[start + weight] = value;
                    west -= value;
                }
                full[start + source.west()] = west;
            }
            (start, stored) = (start + 2 * source.tap_count, stored + free.len());
        }
        full
    }

    /// Writes this model or, starting from an empty one, reads it.
    pub fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        distances: &[usize],
    ) -> Result<(), BitsError> {
        let blank = |&distance| Source { distance, tap_count: 0, scale_tap_count: 0 };
        if !C::ENCODES {
            self.sources = [0].iter().chain(distances).map(blank).collect();
        }
        for source in &mut self.sources {
            source.tap_count = coder.code_raw(source.tap_count as u32, 4) as usize;
            source.scale_tap_count = coder.code_raw(source.scale_tap_count as u32, 3) as usize;
            let (taps, scale_taps) = source.lists();
            if source.tap_count > taps.len() || source.scale_tap_count > scale_taps.len() {
                return Err(BitsError::Malformed);
            }
        }
        if self.sources[0].tap_count == 0 {
            return Err(BitsError::Malformed);
        }
        self.tables_per_octave = coder.code_raw((self.tables_per_octave - 1) as u32, 2) as i32 + 1;
        self.doubt_bits = coder.code_raw(self.doubt_bits, 2);
        self.coarseness = coder.code_raw(self.coarseness, 2);
        let classes = coder.code_raw((self.classes.len() as u32).wrapping_sub(1), 5) + 1;
        self.classes.resize(classes as usize, None);

        let mut numbers = NumberModel::default();
        let mut previous = vec![0; self.free_weight_count()];
        for class in &mut self.classes {
            if !coder.code(class.is_some(), 63_488) {
                continue;
            }
            let weights = class.get_or_insert_with(|| previous.clone());
            for (weight, previous) in weights.iter_mut().zip(&mut previous) {
                let base = (*previous >> self.coarseness) / 2;
                let steps = code_signed(coder, &mut numbers, (*weight >> self.coarseness) - base);
                *weight = bounded((steps + i64::from(base)) << self.coarseness, MAX_WEIGHT)?;
                *previous = *weight;
            }
        }
        self.weights = self.full_weights();
        let scale_taps: usize = self.sources.iter().map(|source| source.scale_tap_count).sum();
        self.scale_weights = vec![0; 2 * scale_taps + 1];
        Ok(())
    }

    /// Codes whether a band brings new weights for the scale, and then those.
    pub fn code_scale(
        &mut self,
        coder: &mut impl BitCoder,
        new: Option<&[i32]>,
    ) -> Result<(), BitsError> {
        if coder.code(new.is_some(), 1 << 13) {
            let mut numbers = NumberModel::default();
            for (index, weight) in self.scale_weights.iter_mut().enumerate() {
                let change =
                    code_signed(coder, &mut numbers, new.map_or(0, |new| new[index] - *weight));
                *weight = bounded(change + i64::from(*weight), MAX_WEIGHT)?;
            }
        }
        Ok(())
    }
}

fn code_signed(coder: &mut impl BitCoder, numbers: &mut NumberModel, value: i32) -> i64 {
    let folded = numbers.code(coder, ((value << 1) ^ (value >> 31)) as u32);
    i64::from(folded >> 1) ^ -i64::from(folded & 1)
}

fn bounded(value: i64, bound: i32) -> Result<i32, BitsError> {
    if value.abs() <= bound.into() { Ok(value as i32) } else { Err(BitsError::Malformed) }
}
