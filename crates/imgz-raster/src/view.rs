//! Borrowed rasters of any stride, alignment and byte order.

use core::fmt;

use crate::geometry::Geometry;
use crate::sample::holds;
use crate::{ByteOrder, RasterError, Region, Sample, Shape, Strides};

/// Samples to be read, in someone else's buffer.
#[derive(Clone, Copy)]
pub struct View<'a> {
    bytes: &'a [u8],
    geometry: Geometry,
}

/// Samples to be written, in someone else's buffer.
pub struct ViewMut<'a> {
    bytes: &'a mut [u8],
    geometry: Geometry,
}

fn typed<T: Sample>(samples: &[T], shape: Shape) -> Result<Geometry, RasterError> {
    if !holds::<T>(shape.sample_type()) {
        return Err(RasterError::SampleType);
    }
    Geometry::packed(size_of_val(samples), shape, ByteOrder::NATIVE)
}

impl<'a> View<'a> {
    /// Views exactly the samples of `shape`: channels within pixels within rows within frames.
    pub fn new<T: Sample>(samples: &'a [T], shape: Shape) -> Result<Self, RasterError> {
        Ok(Self { geometry: typed(samples, shape)?, bytes: T::bytes(samples) })
    }

    /// Views exactly the samples of `shape`, packed and little-endian.
    pub fn packed(bytes: &'a [u8], shape: Shape) -> Result<Self, RasterError> {
        Ok(Self { geometry: Geometry::packed(bytes.len(), shape, ByteOrder::Little)?, bytes })
    }

    /// Views samples at any strides. `bytes` starts with the sample at the lowest address, which
    /// is the first sample unless a stride is negative.
    pub fn from_bytes(
        bytes: &'a [u8],
        shape: Shape,
        strides: Strides,
        order: ByteOrder,
    ) -> Result<Self, RasterError> {
        Ok(Self { geometry: Geometry::new(bytes.len(), shape, strides, order)?, bytes })
    }

    /// The dimensions and sample type.
    pub fn shape(&self) -> Shape {
        self.geometry.shape
    }

    /// A part of this view.
    pub fn crop(&self, region: Region) -> Result<Self, RasterError> {
        Ok(Self { geometry: self.geometry.crop(region)?, bytes: self.bytes })
    }

    /// The samples themselves, if they are packed and little-endian.
    pub fn as_packed(&self) -> Option<&'a [u8]> {
        self.geometry.packed_range().map(|range| &self.bytes[range])
    }
}

impl<'a> ViewMut<'a> {
    /// Like [`View::new`].
    pub fn new<T: Sample>(samples: &'a mut [T], shape: Shape) -> Result<Self, RasterError> {
        Ok(Self { geometry: typed(samples, shape)?, bytes: T::bytes_mut(samples) })
    }

    /// Like [`View::packed`].
    pub fn packed(bytes: &'a mut [u8], shape: Shape) -> Result<Self, RasterError> {
        Ok(Self { geometry: Geometry::packed(bytes.len(), shape, ByteOrder::Little)?, bytes })
    }

    /// Like [`View::from_bytes`], but the axes must nest, so that no two samples share a byte.
    pub fn from_bytes(
        bytes: &'a mut [u8],
        shape: Shape,
        strides: Strides,
        order: ByteOrder,
    ) -> Result<Self, RasterError> {
        let geometry = Geometry::new(bytes.len(), shape, strides, order)?;
        if geometry.is_disjoint() {
            Ok(Self { geometry, bytes })
        } else {
            Err(RasterError::Overlap)
        }
    }

    /// The dimensions and sample type.
    pub fn shape(&self) -> Shape {
        self.geometry.shape
    }

    /// A part of this view.
    pub fn crop(&mut self, region: Region) -> Result<ViewMut<'_>, RasterError> {
        Ok(ViewMut { geometry: self.geometry.crop(region)?, bytes: self.bytes })
    }

    /// The same samples with each frame's rows in reverse order.
    pub fn flipped(self) -> Self {
        Self { geometry: self.geometry.flipped(), bytes: self.bytes }
    }

    /// The same samples with rows and columns exchanged.
    pub fn transposed(self) -> Self {
        Self { geometry: self.geometry.transposed(), bytes: self.bytes }
    }

    /// The samples themselves, if they are packed and little-endian.
    pub fn as_packed_mut(&mut self) -> Option<&mut [u8]> {
        self.geometry.packed_range().map(|range| &mut self.bytes[range])
    }

    /// Copies every sample of `source`, which must have the same shape. Padding is left alone.
    pub fn copy_from(&mut self, source: View<'_>) -> Result<(), RasterError> {
        if source.shape() != self.shape() {
            return Err(RasterError::ShapeMismatch);
        }
        crate::copy::copy(source.bytes, &source.geometry, self.bytes, &self.geometry);
        Ok(())
    }
}

impl fmt::Debug for View<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("View").field(&self.geometry).finish()
    }
}

impl fmt::Debug for ViewMut<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ViewMut").field(&self.geometry).finish()
    }
}
