//! Arrays to streams and back.

use std::sync::{Mutex, MutexGuard};

use imgz::{ByteOrder, Decoder, Region, SampleType, Shape, Strides, View, ViewMut};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::calls::{detached, to_bytes};
use crate::errors::{ArgumentError, InternalError, UnsupportedError, exception};
use crate::file::File;
use crate::options::{Decoding, Encoding};

type Bytes<'py> = Bound<'py, PyArray1<u8>>;

/// A raster in an array's memory: the bytes that it spans, the sample type, the sizes and strides
/// of frames, rows, columns and channels, and whether it is big-endian.
#[derive(FromPyObject)]
pub struct Samples<'py>(Bytes<'py>, String, [usize; 4], [isize; 4], bool);

impl Samples<'_> {
    fn geometry(&self) -> PyResult<(Shape, Strides, ByteOrder)> {
        let Self(_, name, [frames, height, width, channels], [frame, row, pixel, channel], is_big) =
            self;
        let sample_type = (SampleType::ALL.iter().find(|known| known.name() == name))
            .ok_or_else(|| ArgumentError::new_err(format!("there is no sample type {name}")))?;
        let shape = Shape::new(*width, *height, *channels, *sample_type)
            .and_then(|shape| shape.with_frames(*frames))
            .map_err(exception)?;
        let order = if *is_big { ByteOrder::Big } else { ByteOrder::Little };
        Ok((shape, Strides::new(*channel, *pixel, *row, *frame), order))
    }

    fn fill(&self, fill: impl FnOnce(ViewMut<'_>) -> PyResult<()> + Send) -> PyResult<()> {
        let (shape, strides, order) = self.geometry()?;
        let mut bytes = self.0.try_readwrite().map_err(in_use)?;
        let view = ViewMut::from_bytes(bytes.as_slice_mut()?, shape, strides, order);
        detached(self.0.py(), || fill(view.map_err(exception)?))
    }
}

fn in_use(_: numpy::BorrowError) -> PyErr {
    ArgumentError::new_err("the array shares memory with one that is being encoded or decoded")
}

/// The sample type, the sizes of the raster and of a tile, the metadata, and whether the samples
/// are palette indices.
type Header = (&'static str, [usize; 4], [usize; 4], Vec<u8>, bool);

fn header(info: &imgz::Info) -> Header {
    let sizes = |shape: Shape| [shape.frames(), shape.height(), shape.width(), shape.channels()];
    let (shape, tile) = (info.shape(), info.tile_shape());
    let name = shape.sample_type().name();
    (name, sizes(shape), sizes(tile), info.metadata().into(), info.is_indexed())
}

#[pyfunction]
pub fn encode<'py>(
    py: Python<'py>,
    samples: Samples<'py>,
    metadata: &[u8],
    encoding: Encoding,
) -> PyResult<Bound<'py, PyBytes>> {
    let options = encoding.options()?.with_metadata(metadata);
    let (shape, strides, order) = samples.geometry()?;
    let bytes = samples.0.try_readonly().map_err(in_use)?;
    let view = View::from_bytes(bytes.as_slice()?, shape, strides, order).map_err(exception)?;
    let stream = detached(py, || imgz::encode(view, &options).map_err(exception))?;
    to_bytes(py, &stream)
}

/// Decodes a stream of one raster into the samples that `place` returns for its header.
#[pyfunction]
pub fn decode<'py>(
    py: Python<'py>,
    stream: Bytes<'py>,
    place: Bound<'py, PyAny>,
    decoding: Decoding,
) -> PyResult<()> {
    let stream = stream.try_readonly().map_err(in_use)?;
    let stream = stream.as_slice()?;
    let mut decoder =
        detached(py, || Decoder::new(stream, &decoding.options()).map_err(exception))?;
    place.call1((header(&decoder.info()),))?.extract::<Samples<'_>>()?.fill(|out| {
        decoder.read_rows(out).map_err(exception)?;
        match decoder.next_raster().map_err(exception)? {
            None => Ok(()),
            Some(_) => Err(UnsupportedError::new_err(
                "the data holds several rasters; choose one with imgz.open(..., raster=N)",
            )),
        }
    })
}

/// Reads regions of one raster from a Python file.
#[pyclass(frozen, module = "imgz._native")]
pub struct Reader(Mutex<Decoder<File>>);

impl Reader {
    /// Only to be called without the GIL, which the lock's holder needs for reading.
    fn decoder(&self) -> PyResult<MutexGuard<'_, Decoder<File>>> {
        self.0.lock().map_err(|_| InternalError::new_err("an earlier read met a fault in imgz"))
    }
}

#[pymethods]
impl Reader {
    #[new]
    fn new(py: Python<'_>, file: Py<PyAny>, raster: usize, decoding: Decoding) -> PyResult<Self> {
        detached(py, || {
            let mut decoder = Decoder::new(File(file), &decoding.options()).map_err(exception)?;
            if raster > 0 {
                decoder.select_raster(raster).map_err(exception)?;
            }
            Ok(Self(Mutex::new(decoder)))
        })
    }

    fn header(&self, py: Python<'_>) -> PyResult<Header> {
        detached(py, || Ok(header(&self.decoder()?.info())))
    }

    fn raster_count(&self, py: Python<'_>) -> PyResult<usize> {
        detached(py, || Ok(self.decoder()?.shapes().map_err(exception)?.len()))
    }

    /// Fills `out` with the region that starts at this frame, row and column.
    fn read(&self, start: [usize; 3], out: Samples<'_>) -> PyResult<()> {
        let ([frame, y, x], [frames, height, width, _]) = (start, out.2);
        let region =
            Region::new(x, y, width, height).with_frames(frame..frame.saturating_add(frames));
        out.fill(|out| self.decoder()?.read_region(region, out).map_err(exception))
    }
}
