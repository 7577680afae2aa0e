//! The papers' methods, which are used only when named. Without the `papers` feature none can be
//! named, and their tiles are refused.

#[cfg(feature = "papers")]
use imgz_classic::{ClassicError, Method};
use imgz_raster::Shape;

use crate::{Codec, TileCoder, TileError};

/// A named method sees an image up to this size whole.
const SIDE: usize = 4096;

/// The method that was asked for, if any.
#[derive(Debug, Clone, Default)]
pub(crate) struct Named {
    #[cfg(feature = "papers")]
    method: Option<Method>,
}

impl Named {
    pub fn is_some(&self) -> bool {
        #[cfg(feature = "papers")]
        return self.method.is_some();
        #[cfg(not(feature = "papers"))]
        return false;
    }

    pub fn tile_shape(&self, raster: Shape) -> Option<Shape> {
        let (width, height) = (raster.width().min(SIDE), raster.height().min(SIDE));
        let tile = Shape::new(width, height, raster.channels(), raster.sample_type());
        tile.ok().filter(|_| self.is_some())
    }

    /// Codes the tile if a method was asked for, and says whether one was.
    #[cfg_attr(not(feature = "papers"), expect(unused_variables, clippy::ptr_arg))]
    pub fn encode(&self, shape: Shape, samples: &[u8], out: &mut Vec<u8>) -> bool {
        #[cfg(feature = "papers")]
        if let Some(method) = &self.method {
            imgz_classic::encode(shape, samples, method, out)
                .expect("a tile fills its shape, and is far below the methods' size limit");
        }
        self.is_some()
    }
}

#[cfg(feature = "papers")]
impl crate::Choice {
    /// This method for every tile, however well or badly it does.
    pub fn method(method: Method) -> Self {
        Self { named: Named { method: Some(method) }, ..Self::level(1) }
    }
}

impl TileCoder {
    /// Like [`decode`](Self::decode), but leaves out the second part of a tile that has two.
    /// Returns whether the samples are sure to be exact.
    pub fn preview(
        &mut self,
        codec: Codec,
        payload: &[u8],
        shape: Shape,
        samples: &mut [u8],
    ) -> Result<bool, TileError> {
        match codec {
            Codec::Classic => decode(payload, shape, samples, false).map(|()| false),
            _ => self.decode(codec, payload, shape, samples).map(|()| true),
        }
    }
}

#[cfg(feature = "papers")]
pub(crate) fn decode(
    payload: &[u8],
    shape: Shape,
    samples: &mut [u8],
    is_whole: bool,
) -> Result<(), TileError> {
    let decode = if is_whole { imgz_classic::decode } else { imgz_classic::preview };
    decode(payload, shape, samples).map_err(|error| match error {
        ClassicError::Unsupported(cause) => TileError::Unsupported(cause),
        error => TileError::Corrupt(error.to_string()),
    })
}

#[cfg(not(feature = "papers"))]
pub(crate) fn decode(_: &[u8], _: Shape, _: &mut [u8], _: bool) -> Result<(), TileError> {
    Err(TileError::Unsupported(
        "a tile uses a paper's method, which needs the `papers` feature".into(),
    ))
}

/// The method of each plane of a paper's tile, as text. There are none if it cannot be read.
#[cfg_attr(not(feature = "papers"), expect(unused_variables))]
pub fn methods_used(payload: &[u8], shape: Shape) -> Vec<String> {
    #[cfg(feature = "papers")]
    return imgz_classic::methods_used(payload, shape)
        .iter()
        .flatten()
        .map(Method::to_string)
        .collect();
    #[cfg(not(feature = "papers"))]
    return Vec::new();
}

#[cfg(feature = "papers")]
pub(crate) use imgz_classic::scratch_bytes;

#[cfg(not(feature = "papers"))]
pub(crate) fn scratch_bytes(_: Shape) -> usize {
    0
}
