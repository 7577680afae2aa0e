/// The type of one sample. Floats are treated as bit patterns throughout.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum SampleType {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
}

impl SampleType {
    /// Every sample type.
    pub const ALL: &[Self] = &[
        Self::U8,
        Self::I8,
        Self::U16,
        Self::I16,
        Self::U32,
        Self::I32,
        Self::U64,
        Self::I64,
        Self::F16,
        Self::F32,
        Self::F64,
    ];

    /// The name as Rust spells it, such as `u16` or `f32`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::U8 => "u8",
            Self::I8 => "i8",
            Self::U16 => "u16",
            Self::I16 => "i16",
            Self::U32 => "u32",
            Self::I32 => "i32",
            Self::U64 => "u64",
            Self::I64 => "i64",
            Self::F16 => "f16",
            Self::F32 => "f32",
            Self::F64 => "f64",
        }
    }

    /// The size of one sample in bytes.
    pub const fn size(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// Whether this is a two's complement integer.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// Whether this is an IEEE 754 float.
    pub const fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F32 | Self::F64)
    }
}

/// A Rust type that holds one sample. `u16` also holds the bits of an [`F16`](SampleType::F16).
pub trait Sample: sealed::Bytes {
    /// The sample type that this Rust type stands for.
    const TYPE: SampleType;
}

pub(crate) fn holds<T: Sample>(sample_type: SampleType) -> bool {
    T::TYPE == sample_type || (T::TYPE, sample_type) == (SampleType::U16, SampleType::F16)
}

mod sealed {
    pub trait Bytes: Copy + Default {
        fn bytes(samples: &[Self]) -> &[u8];
        fn bytes_mut(samples: &mut [Self]) -> &mut [u8];
    }
}

macro_rules! samples {
    ($($rust:ty => $name:ident),*) => {$(
        impl Sample for $rust {
            const TYPE: SampleType = SampleType::$name;
        }

        impl sealed::Bytes for $rust {
            fn bytes(samples: &[Self]) -> &[u8] {
                bytemuck::cast_slice(samples)
            }

            fn bytes_mut(samples: &mut [Self]) -> &mut [u8] {
                bytemuck::cast_slice_mut(samples)
            }
        }
    )*};
}

samples!(u8 => U8, i8 => I8, u16 => U16, i16 => I16, u32 => U32, i32 => I32);
samples!(u64 => U64, i64 => I64, f32 => F32, f64 => F64);
