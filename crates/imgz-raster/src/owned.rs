use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use crate::{RasterError, Sample, Shape, View, ViewMut};

/// A raster that owns its samples, packed and little-endian.
#[derive(Clone, PartialEq, Eq)]
pub struct Raster {
    shape: Shape,
    bytes: Vec<u8>,
}

impl Raster {
    /// Takes exactly the samples of `shape`, packed and little-endian.
    pub fn from_bytes(bytes: Vec<u8>, shape: Shape) -> Result<Self, RasterError> {
        View::packed(&bytes, shape)?;
        Ok(Self { shape, bytes })
    }

    /// The dimensions and sample type.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The samples, packed and little-endian.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The samples, packed and little-endian.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// A copy of the samples as numbers of the raster's sample type.
    pub fn to_vec<T: Sample>(&self) -> Result<Vec<T>, RasterError> {
        let mut samples = vec![T::default(); self.bytes.len() / self.shape.sample_type().size()];
        ViewMut::new(&mut samples, self.shape)?.copy_from(self.view())?;
        Ok(samples)
    }

    /// The samples, for reading.
    pub fn view(&self) -> View<'_> {
        View::packed(&self.bytes, self.shape).expect("the constructor checked the length")
    }

    /// The samples, for writing.
    pub fn view_mut(&mut self) -> ViewMut<'_> {
        ViewMut::packed(&mut self.bytes, self.shape).expect("the constructor checked the length")
    }
}

impl fmt::Debug for Raster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Raster({})", self.shape)
    }
}
