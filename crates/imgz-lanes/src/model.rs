//! What the encoder tells the decoder about a group of planes: taps, weights and contexts.

use imgz_bits::BitsError;
use imgz_entropy::binary::{BitCoder, NumberModel};
use imgz_planes::Planes;

/// A place relative to the sample being coded: columns to the right, rows down.
pub type Tap = (isize, isize);

/// A tap covers two places: the one two to the right in the row above, and its own. A model uses
/// the first few of each list, so the most useful come first.
#[rustfmt::skip]
pub const OWN_TAPS: [Tap; 12] = [
    (-1, 0), (-2, 0), (-1, -1), (-2, -1), (-3, -1), (2, -2),
    (-2, -2), (-3, -2), (3, -3), (-4, -1), (-4, -2), (-3, -3),
];
pub const REFERENCE_TAPS: [Tap; 6] = [(0, 0), (-1, 0), (-2, 0), (-1, -1), (1, 0), (-2, -1)];

/// One class's two weights for each tap of each source.
pub type ClassWeights = [[[i16; 2]; OWN_TAPS.len()]; 1 + MAX_REFERENCES];

pub const MAX_REFERENCES: usize = 3;
pub const MAX_CLASSES: usize = 32;
/// Weights are in 256ths. This bound lets the weight that completes a sum fit 16 bits too.
pub const MAX_WEIGHT: i32 = 1023;
pub const UNIT_WEIGHT: i32 = 256;
/// Planes with the same role share a model: four components, in the first frame and in later ones,
/// and noise.
pub const ROLES: usize = 9;
/// With more components than this, a plane does not refer to the frame before.
pub const MAX_DISTANCE: usize = 8;

/// What a model makes of echoes: samples that repeat their western or northern neighbour.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Echo {
    #[default]
    Ignored,
    /// While the scale is small, tables depend on how near the prediction is to an echo.
    Hinted,
    /// The two echoes have symbols of their own, and tables depend on the neighbours' echoes.
    Coded,
}

impl Echo {
    pub const ALL: [Self; 3] = [Self::Ignored, Self::Hinted, Self::Coded];

    /// The octaves of the scale that the hint counts in.
    pub fn octaves(self) -> i16 {
        [0, 6, 16][self as usize]
    }
}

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
fn distances(planes: &Planes, role: usize) -> Vec<usize> {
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
}

impl Source {
    fn all_taps(&self) -> &'static [Tap] {
        if self.distance == 0 { &OWN_TAPS } else { &REFERENCE_TAPS }
    }

    pub fn taps(&self) -> &'static [Tap] {
        &self.all_taps()[..self.tap_count]
    }

    /// Which of this source's weights belongs to the western neighbour. It is not stored: it makes
    /// the plane's own weights add up to one, and a reference's to zero.
    pub fn west(&self) -> usize {
        if self.distance == 0 { 1 } else { 3 }
    }

    /// The place that one of this source's weights applies to.
    pub fn place(&self, weight: usize) -> Tap {
        let (dx, dy) = self.taps()[weight / 2];
        if weight % 2 == 1 { (dx, dy) } else { (dx + 2, dy - 1) }
    }

    /// The weights that are stored.
    pub fn free_weights(self) -> impl Iterator<Item = usize> {
        (0..2 * self.tap_count).filter(move |&weight| weight != self.west())
    }
}

#[derive(Debug, Clone)]
pub struct Model {
    pub sources: Vec<Source>,
    /// For each class its stored weights, source after source; or none, for a class that always
    /// predicts the middle of the range.
    pub classes: Vec<Option<Vec<i32>>>,
    /// They follow from `classes`.
    pub weights: Vec<ClassWeights>,
    /// Stored weights are multiples of 2 to this power.
    pub coarseness: u32,
    /// An octave of the scale has 2 to this power tables, 0 or 1.
    pub octave_bits: u32,
    pub echo: Echo,
    /// How far back the first component lies, for a second or third one.
    pub echo_distance: Option<usize>,
}

impl Model {
    /// What is known of a role's model before anything is fitted or read.
    pub fn new(planes: &Planes, role: usize) -> Self {
        let source = |distance| Source { distance, tap_count: 0 };
        Self {
            sources: std::iter::once(0).chain(distances(planes, role)).map(source).collect(),
            classes: Vec::new(),
            weights: Vec::new(),
            coarseness: 0,
            octave_bits: 0,
            echo: Echo::Ignored,
            echo_distance: matches!(role % 4, 1 | 2).then_some(role % 4),
        }
    }

    pub fn free_weight_count(&self) -> usize {
        self.sources.iter().map(|source| source.free_weights().count()).sum()
    }

    fn full_weights(&self, class: Option<&[i32]>) -> ClassWeights {
        let mut full = ClassWeights::default();
        let Some(mut stored) = class.map(<[i32]>::iter) else { return full };
        for (source, full) in self.sources.iter().zip(&mut full) {
            let mut west = if source.distance == 0 { UNIT_WEIGHT } else { 0 };
            for (weight, &value) in source.free_weights().zip(&mut stored) {
                full.as_flattened_mut()[weight] = value as i16;
                west -= value;
            }
            full.as_flattened_mut()[source.west()] = west as i16;
        }
        full
    }

    /// Writes this model or, starting from a new one, reads it.
    pub fn code(&mut self, coder: &mut impl BitCoder) -> Result<(), BitsError> {
        for source in &mut self.sources {
            source.tap_count = coder.code_raw(source.tap_count as u32, 4) as usize;
            if !(2..=source.all_taps().len()).contains(&source.tap_count) {
                return Err(BitsError::Malformed);
            }
        }
        self.octave_bits = coder.code_raw(self.octave_bits, 1);
        self.echo = *Echo::ALL
            .get(coder.code_raw(self.echo as u32, 2) as usize)
            .ok_or(BitsError::Malformed)?;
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
        self.weights =
            self.classes.iter().map(|class| self.full_weights(class.as_deref())).collect();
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
