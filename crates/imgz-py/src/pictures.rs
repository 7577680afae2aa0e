//! The picture in an archive, read in any part.

use std::io::{Read, Seek};
use std::sync::Mutex;

use imgz::{Picture, Pictures, Region};
use numpy::PyArrayMethods;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::calls::{detached, lock, to_bytes};
use crate::errors::{disk_exception, exception};
use crate::file::File;
use crate::files::End;
use crate::options::Decoding;
use crate::rasters::{Bytes, in_use};

trait Input: Read + Seek + Send {}

impl<T: Read + Seek + Send> Input for T {}

#[pyclass(frozen, module = "imgz._native")]
pub struct TileCache(imgz::TileCache);

#[pymethods]
impl TileCache {
    #[new]
    fn new(bytes: Option<usize>, decoding: Decoding) -> Self {
        Self(bytes.map_or_else(
            || imgz::TileCache::for_options(&decoding.options()),
            imgz::TileCache::new,
        ))
    }
}

#[pyclass(frozen, module = "imgz._native")]
pub struct Reader {
    /// Only to be locked without the GIL, which the lock's holder needs for reading.
    pictures: Mutex<Pictures<Box<dyn Input>>>,
    picture: Picture,
    #[pyo3(get)]
    metadata: Vec<u8>,
    #[pyo3(get)]
    max_error: Option<f64>,
    #[pyo3(get)]
    keep_bits: Option<u8>,
}

#[pymethods]
impl Reader {
    /// `choice` is the member, the series and the overview.
    #[new]
    fn new(
        py: Python<'_>,
        source: End,
        choice: (Option<Vec<u8>>, usize, usize),
        decoding: Decoding,
        cache: &TileCache,
    ) -> PyResult<Self> {
        let input: Box<dyn Input> = match source {
            End::Path(path) => {
                Box::new(std::fs::File::open(path).map_err(|error| disk_exception(error.into()))?)
            }
            End::Object(file) => Box::new(File(file)),
        };
        let (member, series, overview) = choice;
        let open = || -> imgz::Result<Self> {
            let mut pictures = match member {
                Some(name) => Pictures::open_member(input, &name, &decoding.options())?,
                None => Pictures::open(input, &decoding.options())?,
            };
            pictures.set_cache(cache.0.clone());
            Ok(Self {
                picture: pictures.picture(series, overview)?,
                metadata: pictures.metadata().into(),
                max_error: pictures.bound().and_then(imgz::Bound::max_error),
                keep_bits: pictures.bound().and_then(imgz::Bound::keep_bits),
                pictures: Mutex::new(pictures),
            })
        };
        detached(py, || open().map_err(exception))
    }

    /// As JSON.
    fn describe(&self) -> String {
        self.picture.to_json()
    }

    fn palette(&self) -> Option<Vec<[u16; 4]>> {
        self.picture.palette().map(Vec::from)
    }

    fn profile(&self) -> Option<&[u8]> {
        self.picture.profile()
    }

    /// Fills `out` with the part that has this start and end along each axis.
    fn read(&self, py: Python<'_>, ranges: Vec<(usize, usize)>, out: Bytes<'_>) -> PyResult<()> {
        let (ranges, mut out) = (
            Vec::from_iter(ranges.into_iter().map(|(start, end)| start..end)),
            out.try_readwrite().map_err(in_use)?,
        );
        let out = out.as_slice_mut()?;
        detached(py, || lock(&self.pictures).read(&self.picture, &ranges, out).map_err(exception))
    }

    /// The sample type, frames, rows, columns and channels that [`frame`](Self::frame) gives.
    fn frame_shape(&self) -> (&'static str, [usize; 4]) {
        let shape = self.picture.shown_raster().unwrap_or(self.picture.raster());
        (
            shape.sample_type().name(),
            [shape.frames(), shape.height(), shape.width(), shape.channels()],
        )
    }

    /// A frame as pixels that look the same, or as its values if no pixels hold them.
    fn frame<'py>(&self, py: Python<'py>, number: usize) -> PyResult<Bound<'py, PyBytes>> {
        let region =
            Region::all(self.picture.raster()).with_frames(number..number.saturating_add(1));
        let read = || -> imgz::Result<Vec<u8>> {
            let pictures = &mut *lock(&self.pictures);
            if self.picture.shown_raster().is_some() {
                return Ok(pictures.read_shown(&self.picture, region)?.into_bytes());
            }
            let shape = region.shape_in(self.picture.raster())?;
            let mut values = imgz_jobs::zeroed(shape.byte_len()).map_err(std::io::Error::from)?;
            pictures
                .read_region(&self.picture, region, imgz::ViewMut::packed(&mut values, shape)?)
                .map(|()| values)
        };
        to_bytes(py, &detached(py, || read().map_err(exception))?)
    }
}
