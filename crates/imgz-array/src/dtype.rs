//! The type of an array's values.

use std::fmt;
use std::str::FromStr;

use imgz_raster::{ByteOrder, SampleType};

use crate::ArrayError;

/// The type of an array's values, written as numpy's array interface does: `<u2`, `|b1`, `>c8` or
/// `<M8[ns]`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Dtype {
    sample_type: SampleType,
    order: ByteOrder,
    kind: Kind,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Kind {
    Number,
    Boolean,
    Complex,
    /// A date or a duration, with its code and unit.
    Time(String),
}

fn code(sample_type: SampleType) -> String {
    format!("{}{}", &sample_type.name()[..1], sample_type.size())
}

impl Dtype {
    /// Booleans, stored as bytes of 0 and 1.
    pub const BOOLEAN: Self =
        Self { sample_type: SampleType::U8, order: ByteOrder::Little, kind: Kind::Boolean };

    /// Complex numbers whose parts have this type, which must be `f32` or `f64`.
    pub fn complex(part: SampleType) -> Option<Self> {
        matches!(part, SampleType::F32 | SampleType::F64)
            .then(|| Self { kind: Kind::Complex, ..part.into() })
    }

    /// The same in another byte order.
    pub fn with_order(self, order: ByteOrder) -> Self {
        if self.size() == 1 { self } else { Self { order, ..self } }
    }

    /// The type of the samples that hold a value.
    pub fn sample_type(&self) -> SampleType {
        self.sample_type
    }

    /// The number of samples in a value: 2 for a complex number, and otherwise 1.
    pub fn parts(&self) -> usize {
        if self.kind == Kind::Complex { 2 } else { 1 }
    }

    /// The number of bytes in a value.
    pub fn size(&self) -> usize {
        self.parts() * self.sample_type.size()
    }

    /// The byte order that the array had. Stored samples are always little-endian.
    pub fn order(&self) -> ByteOrder {
        self.order
    }
}

impl From<SampleType> for Dtype {
    fn from(sample_type: SampleType) -> Self {
        Self { sample_type, order: ByteOrder::Little, kind: Kind::Number }
    }
}

impl FromStr for Dtype {
    type Err = ArrayError;

    fn from_str(text: &str) -> Result<Self, ArrayError> {
        let name = text.strip_prefix(['<', '>', '|', '=']).unwrap_or(text);
        let is_unit = |unit: &str| {
            let word = unit.strip_prefix('[').and_then(|unit| unit.strip_suffix(']'));
            unit.is_empty()
                || word.is_some_and(|word| word.chars().all(|c| c.is_ascii_alphanumeric()))
        };
        let dtype = match name {
            "b1" => Some(Self::BOOLEAN),
            "c8" => Self::complex(SampleType::F32),
            "c16" => Self::complex(SampleType::F64),
            _ if name.strip_prefix("m8").or(name.strip_prefix("M8")).is_some_and(is_unit) => {
                Some(Self { kind: Kind::Time(name.into()), ..SampleType::I64.into() })
            }
            _ => SampleType::ALL
                .iter()
                .find(|&&known| code(known) == name)
                .map(|&known| known.into()),
        };
        let order = if text.starts_with('>') { ByteOrder::Big } else { ByteOrder::Little };
        Ok(dtype.ok_or_else(|| ArrayError::Dtype(text.into()))?.with_order(order))
    }
}

impl fmt::Display for Dtype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = match self.order {
            _ if self.size() == 1 => '|',
            ByteOrder::Little => '<',
            ByteOrder::Big => '>',
        };
        match &self.kind {
            Kind::Number => write!(f, "{order}{}", code(self.sample_type)),
            Kind::Boolean => write!(f, "{order}b1"),
            Kind::Complex => write!(f, "{order}c{}", self.size()),
            Kind::Time(name) => write!(f, "{order}{name}"),
        }
    }
}
