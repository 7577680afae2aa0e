//! Samples to streams and back.

use std::ffi::{c_char, c_int};
use std::io::{Cursor, Write};

use imgz::{
    ArrayLayout, ByteOrder, ChannelAxis, Decoder, Dtype, EncodeOptions, Encoder, Pictures,
    SampleType, View, ViewMut,
};

use crate::context::{Context, call};
use crate::failure::{Failure, Result, check_room};
use crate::pointers::{In, Out};
use crate::streams::fill;

/// Room for an error bound, and for the record of an array's 64 axes.
const RECORDS_BYTES: usize = 1024;

/// `imgz_shape`.
#[repr(C)]
pub struct Shape {
    width: usize,
    height: usize,
    channels: usize,
    frames: usize,
    sample_type: c_int,
}

impl Shape {
    fn checked(&self) -> Result<imgz::Shape> {
        let sample_type =
            usize::try_from(self.sample_type).ok().and_then(|number| SampleType::ALL.get(number));
        let sample_type = sample_type.ok_or_else(|| {
            Failure::invalid(format_args!("there is no type {}", self.sample_type))
        })?;
        Ok(imgz::Shape::new(self.width, self.height, self.channels, *sample_type)?
            .with_frames(self.frames)?)
    }
}

impl From<imgz::Shape> for Shape {
    fn from(shape: imgz::Shape) -> Self {
        let sample_type =
            SampleType::ALL.iter().take_while(|&&other| other != shape.sample_type()).count()
                as c_int;
        Self {
            width: shape.width(),
            height: shape.height(),
            channels: shape.channels(),
            frames: shape.frames(),
            sample_type,
        }
    }
}

/// `imgz_strides`.
pub type Strides = [isize; 4];

fn strides_of(strides: &In<Strides>, shape: imgz::Shape) -> imgz::Strides {
    strides.optional().map_or(imgz::Strides::packed(shape), |&[channel, pixel, row, frame]| {
        imgz::Strides::new(channel, pixel, row, frame)
    })
}

/// The caller's buffer as a raster to be filled.
pub fn target<'a>(
    shape: imgz::Shape,
    strides: &In<Strides>,
    out: &'a mut [u8],
) -> Result<ViewMut<'a>> {
    let axes = [shape.channels(), shape.width(), shape.height(), shape.frames()];
    let span = strides.optional().map_or(shape.byte_len(), |strides| {
        let reaches = strides
            .iter()
            .zip(axes)
            .map(|(stride, len)| stride.unsigned_abs().saturating_mul(len - 1));
        reaches.fold(shape.sample_type().size(), usize::saturating_add)
    });
    check_room(span, out.len())?;
    Ok(ViewMut::from_bytes(&mut out[..span], shape, strides_of(strides, shape), ByteOrder::Little)?)
}

fn encode(view: View<'_>, options: &EncodeOptions, out: impl Write) -> Result<()> {
    let mut encoder = Encoder::new(out, view.shape(), options)?;
    encoder.write_rows(view)?;
    Ok(encoder.finish().map(drop)?)
}

#[unsafe(no_mangle)]
extern "C" fn imgz_encode_bound(shape: In<Shape>) -> usize {
    let shape = shape.get("shape").and_then(Shape::checked);
    shape.map_or(0, |shape| imgz::max_encoded_len(shape).saturating_add(RECORDS_BYTES))
}

#[unsafe(no_mangle)]
extern "C" fn imgz_encode(
    context: Option<&mut Context>,
    shape: In<Shape>,
    strides: In<Strides>,
    samples: In<u8>,
    samples_size: usize,
    out: Out<u8>,
    out_size: usize,
    written: Out<usize>,
) -> c_int {
    call(context, |context| {
        let (shape, samples) =
            (shape.get("shape")?.checked()?, samples.slice(samples_size, "samples")?);
        let view =
            View::from_bytes(samples, shape, strides_of(&strides, shape), ByteOrder::Little)?;
        fill((out, out_size, written), |out| encode(view, &context.encode, out))
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_encode_array(
    context: Option<&mut Context>,
    dtype: In<c_char>,
    lens: In<usize>,
    rank: usize,
    values: In<u8>,
    values_size: usize,
    out: Out<u8>,
    out_size: usize,
    written: Out<usize>,
) -> c_int {
    call(context, |context| {
        let (dtype, lens): (Dtype, _) = (dtype.text("dtype")?.parse()?, lens.slice(rank, "lens")?);
        let layout = ArrayLayout::new(dtype, lens, ChannelAxis::Auto)?;
        let (shape, values) = (layout.raster(), values.slice(values_size, "values")?);
        let len = if lens.contains(&0) { 0 } else { shape.byte_len() };
        if len != values.len() {
            return Err(Failure::invalid(format_args!(
                "the array takes {len} bytes, not {values_size}"
            )));
        }
        // An empty array is stored as one zero.
        let values = if len == 0 { &[0; 8][..shape.byte_len()] } else { values };
        let view =
            View::from_bytes(values, shape, imgz::Strides::packed(shape), layout.dtype().order())?;
        let options = context.encode.clone().with_metadata(layout.record());
        fill((out, out_size, written), |out| encode(view, &options, out))
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_describe(
    context: Option<&mut Context>,
    data: In<u8>,
    size: usize,
    mut shape: Out<Shape>,
) -> c_int {
    call(context, |context| {
        let mut pictures = Pictures::open(Cursor::new(data.slice(size, "data")?), &context.decode)?;
        shape.set(pictures.picture(0, 0)?.raster().into(), "shape")
    })
}

#[unsafe(no_mangle)]
extern "C" fn imgz_decode(
    context: Option<&mut Context>,
    data: In<u8>,
    size: usize,
    strides: In<Strides>,
    mut out: Out<u8>,
    out_size: usize,
) -> c_int {
    call(context, |context| {
        let data = data.slice(size, "data")?;
        let mut decoder = Decoder::new(data, &context.decode)?;
        decoder.read_rows(target(
            decoder.info().shape(),
            &strides,
            out.bytes(out_size, "out")?,
        )?)?;
        match !imgz::holds_a_file(data) && decoder.next_raster()?.is_some() {
            true => Err(Failure::invalid("the data is several encoded rasters joined")),
            false => Ok(()),
        }
    })
}
