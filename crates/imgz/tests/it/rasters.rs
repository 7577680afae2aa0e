//! Rasters to streams and back.

use std::io::{Cursor, Read};

use imgz::SampleType::{U8, U16};
use imgz::*;

use crate::pictures::{noise, picture, shape};

fn stream(bytes: &[u8], shape: Shape) -> Vec<u8> {
    encode(View::packed(bytes, shape).unwrap(), &EncodeOptions::default()).unwrap()
}

fn decoded(stream: &[u8]) -> Result<Raster> {
    decode(stream, &DecodeOptions::default())
}

/// Several tiles across and down, and several frames.
fn large() -> Shape {
    shape([4300, 2100, 1, 2], U8)
}

#[test]
fn every_type_and_odd_shape_comes_back_within_the_bound() {
    for &sample_type in SampleType::ALL {
        for size in [[1, 1, 1, 1], [1, 70, 2, 1], [67, 1, 3, 2], [33, 35, 5, 3], [9000, 2, 1, 1]] {
            let shape = shape(size, sample_type);
            for bytes in [picture(shape), noise(shape.byte_len(), 1)] {
                let stream = stream(&bytes, shape);
                assert!(stream.len() <= max_encoded_len(shape), "{shape}");
                assert_eq!(decoded(&stream).unwrap(), Raster::from_bytes(bytes, shape).unwrap());
            }
        }
    }
}

#[test]
fn a_small_raster_has_a_small_overhead() {
    for shape in [shape([16, 16, 4, 1], U8), shape([512, 512, 1, 1], U16)] {
        assert!(stream(&noise(shape.byte_len(), 2), shape).len() <= shape.byte_len() + 24);
    }
}

#[test]
fn strides_and_byte_order_do_not_change_the_stream() {
    let shape = shape([40, 30, 3, 2], U16);
    let bytes = picture(shape);
    let (strides, order) = (Strides::new(2600, 2, -84, 8000), ByteOrder::Big);
    let mut odd = vec![0; 16_001];
    let mut target = ViewMut::from_bytes(&mut odd[1..], shape, strides, order).unwrap();
    target.copy_from(View::packed(&bytes, shape).unwrap()).unwrap();
    let view = View::from_bytes(&odd[1..], shape, strides, order).unwrap();
    let encoded = encode(view, &EncodeOptions::default()).unwrap();
    assert_eq!(encoded, stream(&bytes, shape));

    let mut again = vec![0; odd.len()];
    let mut decoder = Decoder::new(&encoded[..], &DecodeOptions::default()).unwrap();
    decoder
        .read_rows(ViewMut::from_bytes(&mut again[1..], shape, strides, order).unwrap())
        .unwrap();
    assert_eq!(again, odd);
}

#[test]
fn threads_rows_and_regions_agree_with_the_whole() {
    let (whole, bytes) = (large(), picture(large()));
    let expected = stream(&bytes, whole);
    let rows = |len: usize| shape([whole.width(), len / whole.row_len(), 1, 1], U8);
    let options = EncodeOptions::default().with_threads(3);
    assert!(encode(View::packed(&bytes, whole).unwrap(), &options).unwrap() == expected);
    let mut encoder = Encoder::new(Vec::new(), whole, &options).unwrap();
    for batch in bytes.chunks(whole.row_len() * 331) {
        encoder.write_rows(View::packed(batch, rows(batch.len())).unwrap()).unwrap();
    }
    assert!(encoder.finish().unwrap() == expected);

    let options = DecodeOptions::default().with_threads(3);
    assert!(decode(&expected, &options).unwrap().as_bytes() == bytes);
    let mut decoder = Decoder::new(Cursor::new(&expected), &options).unwrap();
    assert!(decoder.info().tile_shape().width() < whole.width());
    let regions = [
        Region::new(4299, 2099, 1, 1).with_frames(1..2),
        Region::new(800, 600, 1500, 700).with_frames(0..2),
    ];
    let mut regions = regions.into_iter();
    for batch in bytes.chunks(whole.row_len() * 777) {
        let mut out = vec![0; batch.len()];
        decoder.read_rows(ViewMut::packed(&mut out, rows(batch.len())).unwrap()).unwrap();
        assert!(out == batch);
        let Some(region) = regions.next() else { continue };
        let shape = region.shape_in(whole).unwrap();
        let mut part = Raster::from_bytes(vec![0; shape.byte_len()], shape).unwrap();
        let mut crop = part.clone();
        decoder.read_region(region, part.view_mut()).unwrap();
        crop.view_mut()
            .copy_from(View::packed(&bytes, whole).unwrap().crop(region).unwrap())
            .unwrap();
        assert_eq!(part, crop);
    }
    assert!(decoder.next_raster().unwrap().is_none());
}

#[test]
fn a_damaged_tile_spoils_only_its_own_region() {
    let whole = shape([9000, 300, 1, 1], U8);
    let bytes = picture(whole);
    let mut stream = stream(&bytes, whole);
    let middle = stream.len() / 2;
    stream[middle] ^= 1;
    assert_eq!(decoded(&stream).unwrap_err().kind(), ErrorKind::Corrupt);

    let mut decoder = Decoder::new(Cursor::new(&stream), &DecodeOptions::default()).unwrap();
    let mut out = Raster::from_bytes(vec![1; bytes.len()], whole).unwrap();
    assert!(decoder.read_region(Region::all(whole), out.view_mut()).is_err());
    let damage = decoder.salvage_region(Region::all(whole), out.view_mut()).unwrap();
    assert!(damage.len() == 1 && damage[0].bytes().contains(&(middle as u64)));
    let lost = damage[0].tile().unwrap().1;
    for (at, (&got, &sample)) in out.as_bytes().iter().zip(&bytes).enumerate() {
        let inside = (lost.x()..lost.x() + lost.width()).contains(&(at % 9000));
        assert_eq!(got, if inside { 0 } else { sample });
    }
}

#[test]
fn every_truncation_and_bit_flip_is_reported() {
    let shape = shape([12, 9, 3, 1], U8);
    let mut stream = stream(&picture(shape), shape);
    for at in 0..stream.len() {
        assert_eq!(decoded(&stream[..at]).unwrap_err().kind(), ErrorKind::Truncated);
        for bit in 0..8 {
            stream[at] ^= 1 << bit;
            assert!(decoded(&stream).is_err(), "bit {bit} of byte {at}");
            stream[at] ^= 1 << bit;
        }
    }
    stream.push(0);
    assert_eq!(decoded(&stream).unwrap_err().kind(), ErrorKind::Corrupt);
}

#[test]
fn joined_streams_decode_in_turn_from_one_byte_reads() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            (&mut self.0).take(1).read(buffer)
        }
    }
    let (first, second) = (shape([9000, 3, 1, 1], U8), shape([5, 4, 2, 1], U16));
    let options = EncodeOptions::default().with_metadata(*b"axes");
    let noted = encode(View::packed(&picture(second), second).unwrap(), &options).unwrap();
    let joined = [stream(&picture(first), first), noted].concat();
    assert_eq!(decoded(&joined).unwrap_err().kind(), ErrorKind::InvalidInput);

    let mut decoder = Decoder::new(Trickle(&joined), &DecodeOptions::default()).unwrap();
    let info = decoder.next_raster().unwrap().unwrap();
    assert_eq!((info.shape(), info.metadata()), (second, &b"axes"[..]));
    let mut out = vec![0; second.byte_len()];
    decoder.read_rows(ViewMut::packed(&mut out, second).unwrap()).unwrap();
    assert_eq!(out, picture(second));
    assert!(decoder.next_raster().unwrap().is_none());
}

#[test]
fn limits_refuse_before_decoding() {
    let shape = shape([500, 500, 1, 1], U8);
    let stream = stream(&vec![0; shape.byte_len()], shape);
    for limits in
        [Limits::default().with_memory(200_000), Limits::default().with_output_bytes(200_000)]
    {
        let error = decode(&stream, &DecodeOptions::default().with_limits(limits)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
    }
}

#[test]
fn wrong_rows_are_refused() {
    let mut encoder =
        Encoder::new(Vec::new(), shape([4, 2, 1, 1], U8), &EncodeOptions::default()).unwrap();
    for wrong in [shape([3, 1, 1, 1], U8), shape([4, 3, 1, 1], U8)] {
        let error = encoder.write_rows(View::packed(&picture(wrong), wrong).unwrap()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
    }
    assert_eq!(encoder.finish().unwrap_err().kind(), ErrorKind::InvalidInput);
}

// `public-api.txt` cannot show these traits, and a private field could take them away.
const _: () = {
    const fn shared<T: Send + Sync + 'static>() {}
    shared::<(EncodeOptions, DecodeOptions, Method, Error, Report, Damage, Info, Raster)>();
    shared::<(Encoder<Vec<u8>>, Decoder<Cursor<Vec<u8>>>)>();
};
