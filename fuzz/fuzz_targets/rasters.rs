//! Drawn shapes, types, strides, options and regions: samples come back, a region equals the crop,
//! and vector code writes what plain code does.
#![no_main]

use std::io::Cursor;

use arbitrary::Arbitrary;
use imgz::{
    ByteOrder, DecodeOptions, Decoder, EncodeOptions, Level, Method, Region, Shape, Strides, View,
    ViewMut,
};
use imgz_fuzz::{seeds, tile};

#[derive(Arbitrary, Debug)]
struct Case<'a> {
    head: [u8; 5],
    /// Rows so long that the raster has several tiles.
    is_wide: bool,
    /// A level, or past the levels a named method.
    coder: u8,
    layout: Layout,
    region: [(u16, u16); 3],
    kind: u8,
    /// Written over the picture of that kind, again after each gap.
    gap: u8,
    patch: &'a [u8],
}

#[derive(Arbitrary, Debug)]
struct Layout {
    is_planar: bool,
    is_flipped: bool,
    is_big_endian: bool,
    padding: u8,
}

impl Layout {
    /// The strides, the byte order and the length of a buffer.
    fn of(&self, shape: Shape) -> (Strides, ByteOrder, usize) {
        let (size, channels) = (shape.sample_type().size(), shape.channels());
        let (pixel, planes) = if self.is_planar { (size, channels) } else { (size * channels, 1) };
        let row = pixel * shape.width() + usize::from(self.padding % 8);
        let plane = row * shape.height();
        let channel = if self.is_planar { plane } else { size };
        let row = if self.is_flipped { -(row as isize) } else { row as isize };
        let strides =
            Strides::new(channel as isize, pixel as isize, row, (plane * planes) as isize);
        let order = if self.is_big_endian { ByteOrder::Big } else { ByteOrder::Little };
        (strides, order, plane * planes * shape.frames())
    }
}

impl Case<'_> {
    fn shape(&self) -> Option<Shape> {
        let shape = tile::shape(self.head)?;
        // The first six levels are quick enough for larger rasters.
        if tile::words(shape) > if self.coder % 16 < 6 { 16 << 10 } else { 2 << 10 } {
            return None;
        }
        match self.is_wide && self.coder % 16 < 3 {
            true => Shape::new(shape.width() * 100, 2, 1, shape.sample_type()).ok(),
            false => Some(shape),
        }
    }

    fn options(&self) -> EncodeOptions {
        let (options, coder) = (EncodeOptions::default(), self.coder % 16);
        match Level::new(coder + 1) {
            Ok(level) => options.with_level(level),
            Err(_) => {
                let methods: Vec<Method> = Method::all().collect();
                options.with_method(methods[usize::from(self.coder) % methods.len()])
            }
        }
    }

    fn region(&self, shape: Shape) -> Region {
        let sides = [shape.width(), shape.height(), shape.frames()];
        let [x, y, frames] = std::array::from_fn(|axis| {
            let start = usize::from(self.region[axis].0) % sides[axis];
            start..start + 1 + usize::from(self.region[axis].1) % (sides[axis] - start)
        });
        Region::new(x.start, y.start, x.len(), y.len()).with_frames(frames)
    }
}

fn samples() -> Vec<Vec<u8>> {
    let seed = |n: u8| [&[20, 9, 1 + n % 4, 1 + n % 2, n / 5, 0, n][..], &[n; 20]].concat();
    (0..48).map(seed).collect()
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(samples), |case: Case<'_>| {
    let Some(shape) = case.shape() else { return };
    let samples = tile::patched(shape, case.kind, case.gap, case.patch);
    let packed = View::packed(&samples, shape).unwrap();
    let (strides, order, len) = case.layout.of(shape);
    let mut laid_out = vec![0; len];
    ViewMut::from_bytes(&mut laid_out, shape, strides, order).unwrap().copy_from(packed).unwrap();

    let view = View::from_bytes(&laid_out, shape, strides, order).unwrap();
    let (options, plain) = (case.options(), imgz_simd::levels().last().unwrap().1);
    let stream = imgz::encode(view, &options).unwrap();
    assert!(stream == imgz_simd::with_level(plain, || imgz::encode(packed, &options).unwrap()));
    let options = DecodeOptions::default();
    assert!(imgz::decode(&stream, &options).unwrap().as_bytes() == samples);

    let region = case.region(shape);
    let part = region.shape_in(shape).unwrap();
    let (mut read, mut cropped) = (vec![0; part.byte_len()], vec![1; part.byte_len()]);
    let mut decoder = Decoder::new(Cursor::new(&stream), &options).unwrap();
    decoder.read_region(region, ViewMut::packed(&mut read, part).unwrap()).unwrap();
    ViewMut::packed(&mut cropped, part).unwrap().copy_from(view.crop(region).unwrap()).unwrap();
    assert!(read == cropped);
});
