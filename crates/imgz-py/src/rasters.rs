//! Arrays to streams and back.

use imgz::{
    ArrayLayout, ByteOrder, ChannelAxis, Decoder, SampleType, Shape, Strides, View, ViewMut,
};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::calls::{detached, to_bytes};
use crate::errors::{ArgumentError, UnsupportedError, exception};
use crate::options::{Decoding, Encoding};

pub type Bytes<'py> = Bound<'py, PyArray1<u8>>;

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

pub fn in_use(_: numpy::BorrowError) -> PyErr {
    ArgumentError::new_err("the array shares memory with one that is being encoded or decoded")
}

/// The fields of `imgz._layout.Layout`.
type Layout = (String, Vec<usize>, Option<usize>, &'static str, [usize; 4], Vec<u8>);

fn fields(layout: &ArrayLayout) -> Layout {
    let raster = layout.raster();
    let sizes = [raster.frames(), raster.height(), raster.width(), raster.channels()];
    (
        layout.dtype().to_string(),
        layout.shape().into(),
        layout.channel_axis(),
        raster.sample_type().name(),
        sizes,
        layout.record(),
    )
}

/// How an array is stored. Unless `is_auto`, `channel_axis` says which axis is channels.
#[pyfunction]
pub fn layout(
    dtype: &str,
    shape: Vec<usize>,
    is_auto: bool,
    channel_axis: Option<isize>,
) -> PyResult<Layout> {
    let axis = if is_auto {
        ChannelAxis::Auto
    } else {
        channel_axis.map_or(ChannelAxis::None, ChannelAxis::At)
    };
    dtype
        .parse()
        .and_then(|dtype| ArrayLayout::new(dtype, &shape, axis))
        .map(|layout| fields(&layout))
        .map_err(exception)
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

/// Decodes an encoded array into the samples that `place` returns for its layout, and gives its
/// metadata. Gives `None` for a compressed file, once that is checked.
#[pyfunction]
pub fn decode<'py>(
    py: Python<'py>,
    stream: Bytes<'py>,
    place: Bound<'py, PyAny>,
    decoding: Decoding,
) -> PyResult<Option<Vec<u8>>> {
    let stream = stream.try_readonly().map_err(in_use)?;
    let (stream, options) = (stream.as_slice()?, &decoding.options());
    if imgz::holds_a_file(stream) {
        return detached(py, || imgz::check(stream, options).map(|_| None).map_err(exception));
    }
    let mut decoder = Decoder::new(stream, options).map_err(exception)?;
    let info = decoder.info();
    let layout = ArrayLayout::read(info.shape(), info.metadata()).map_err(exception)?;
    place.call1((fields(&layout),))?.extract::<Samples<'_>>()?.fill(|out| {
        decoder.read_rows(out).map_err(exception)?;
        match decoder.next_raster().map_err(exception)? {
            None => Ok(()),
            Some(_) => Err(UnsupportedError::new_err("the data is several encoded arrays joined")),
        }
    })?;
    Ok(Some(info.metadata().into()))
}
