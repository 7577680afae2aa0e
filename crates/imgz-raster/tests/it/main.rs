//! Views, from outside.

use imgz_raster::*;

fn packed(view: View<'_>) -> Vec<u8> {
    let mut bytes = vec![0; view.shape().byte_len()];
    ViewMut::packed(&mut bytes, view.shape()).unwrap().copy_from(view).unwrap();
    bytes
}

#[test]
fn strides_and_byte_order_are_followed() {
    let bytes: Vec<u8> = (0..16).collect();
    let shape = Shape::new(2, 2, 2, SampleType::U16).unwrap();
    let cases = [
        (Strides::packed(shape), ByteOrder::Big, [1, 0, 3, 2, 5, 4, 7, 6]),
        (Strides::new(8, 2, 4, 0), ByteOrder::Little, [0, 1, 8, 9, 2, 3, 10, 11]),
        (Strides::new(2, 4, -8, isize::MIN), ByteOrder::Little, [8, 9, 10, 11, 12, 13, 14, 15]),
        (Strides::new(-2, 0, 1, 0), ByteOrder::Big, [3, 2, 1, 0, 3, 2, 1, 0]),
    ];
    for (strides, order, first_row) in cases {
        assert_eq!(
            packed(View::from_bytes(&bytes, shape, strides, order).unwrap())[..8],
            first_row
        );
    }
}

#[test]
fn crops_flips_and_transposes() {
    let shape = Shape::new(3, 2, 1, SampleType::U8).unwrap();
    let view = View::new(&[1u8, 2, 3, 4, 5, 6], shape).unwrap();
    assert_eq!(packed(view.crop(Region::new(1, 0, 2, 2)).unwrap()), [2, 3, 5, 6]);
    assert_eq!(view.crop(Region::new(0, 1, 3, 1)).unwrap().as_packed(), Some(&[4, 5, 6][..]));
    let mut out = [0u8; 6];
    ViewMut::new(&mut out, shape).unwrap().flipped().copy_from(view).unwrap();
    assert_eq!(out, [4, 5, 6, 1, 2, 3]);
    ViewMut::new(&mut out, shape.transposed()).unwrap().transposed().copy_from(view).unwrap();
    assert_eq!(out, [1, 4, 2, 5, 3, 6]);
}

#[test]
fn bad_views_are_refused() {
    let shape = Shape::new(3, 2, 1, SampleType::U16).unwrap();
    let little = ByteOrder::Little;
    assert_eq!(View::new(&[0i16; 6], shape).unwrap_err(), RasterError::SampleType);
    assert_eq!(View::new(&[0u16; 7], shape).unwrap_err(), RasterError::BufferSize);
    for row in [7, -7, isize::MAX, isize::MIN] {
        let view = View::from_bytes(&[0; 12], shape, Strides::new(2, 2, row, 0), little);
        assert_eq!(view.unwrap_err(), RasterError::BufferSize);
    }
    let overlap = ViewMut::from_bytes(&mut [0; 12], shape, Strides::new(2, 2, 4, 0), little).err();
    assert_eq!(overlap, Some(RasterError::Overlap));
    assert_eq!(Region::new(usize::MAX, 0, 2, 1).shape_in(shape), Err(RasterError::OutOfBounds));
}

#[test]
fn a_raster_gives_its_samples_as_numbers() {
    let shape = Shape::new(2, 1, 1, SampleType::I16).unwrap();
    let raster = Raster::from_bytes(vec![1, 2, 255, 255], shape).unwrap();
    assert_eq!(raster.to_vec::<i16>().unwrap(), [513, -1]);
    assert_eq!(raster.to_vec::<u8>(), Err(RasterError::SampleType));
}
