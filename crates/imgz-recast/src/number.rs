//! Samples of any type as numbers. Every conversion gives the same bits on every CPU.

pub use half::f16;

/// Adding this to a double below 2^51 leaves the nearest integer in the sum's low bits, ties to even.
pub(crate) const ROUNDER: f64 = (3u64 << 51) as f64;

/// A sample type.
pub trait Number: Copy + Default {
    /// Its bytes.
    const SIZE: usize;
    /// From `SIZE` little-endian bytes.
    fn read(bytes: &[u8]) -> Self;
    /// Into `SIZE` little-endian bytes.
    fn write(self, bytes: &mut [u8]);
    /// The nearest double.
    fn to_f64(self) -> f64;
    /// The nearest sample. An integer saturates, and a float overflows to infinity.
    fn from_f64(value: f64) -> Self;
    /// Its bytes as a number.
    fn bits(self) -> u64;
    /// Whether the two are sure to differ by no more than `bound`.
    fn is_within(self, other: Self, bound: f64) -> bool;
}

macro_rules! bytes {
    () => {
        const SIZE: usize = size_of::<Self>();

        #[inline(always)]
        fn read(bytes: &[u8]) -> Self {
            Self::from_le_bytes(bytes.try_into().expect("the caller gives one sample"))
        }

        #[inline(always)]
        fn write(self, bytes: &mut [u8]) {
            bytes.copy_from_slice(&self.to_le_bytes());
        }
    };
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Number for $integer {
            bytes!();

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                // Without a call to the C library. Doubles from 2^51 on are cut short.
                (if value.abs() < ROUNDER / 3.0 { value + ROUNDER - ROUNDER } else { value }) as Self
            }

            #[inline(always)]
            fn bits(self) -> u64 {
                self.abs_diff(Self::MIN) as u64 ^ Self::MIN.abs_diff(0) as u64
            }

            #[inline(always)]
            fn is_within(self, other: Self, bound: f64) -> bool {
                self.abs_diff(other) as u64 <= bound as u64
            }
        }
    )*};
}

macro_rules! floats {
    ($($float:ty: $from:expr),*) => {$(
        impl Number for $float {
            bytes!();

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                $from(value)
            }

            #[inline(always)]
            fn bits(self) -> u64 {
                self.to_bits().into()
            }

            /// The difference is rounded, so one that equals the bound may have been above it.
            #[inline(always)]
            fn is_within(self, other: Self, bound: f64) -> bool {
                (Number::to_f64(self) - Number::to_f64(other)).abs() < bound
            }
        }
    )*};
}

integers!(u8, i8, u16, i16, u32, i32, u64, i64);
// A half is rounded by way of a single, because only some CPUs can do it directly.
floats!(f16: |value| f16::from_f32(value as f32), f32: |value| value as f32, f64: |value| value);

/// The samples in packed bytes.
#[inline(always)]
pub fn numbers<T: Number>(bytes: &[u8]) -> impl ExactSizeIterator<Item = T> + Clone {
    bytes.chunks_exact(T::SIZE).map(T::read)
}

/// The sample at a place in packed bytes.
#[inline(always)]
pub fn number_at<T: Number>(bytes: &[u8], at: usize) -> T {
    T::read(&bytes[at * T::SIZE..][..T::SIZE])
}

/// Evaluates an expression in which a name stands for the [`Number`] of a sample type.
#[macro_export]
macro_rules! with_number {
    ($sample_type:expr, $name:ident => $body:expr) => {
        $crate::with_number!(@ $sample_type, $name, $body,
            U8 u8, I8 i8, U16 u16, I16 i16, U32 u32, I32 i32, U64 u64, I64 i64,
            F16 $crate::number::f16, F32 f32, F64 f64)
    };
    (@ $sample_type:expr, $name:ident, $body:expr, $($variant:ident $number:ty),*) => {
        match $sample_type {
            $(imgz_raster::SampleType::$variant => {
                type $name = $number;
                $body
            })*
            _ => unreachable!("every sample type is listed"),
        }
    };
}
