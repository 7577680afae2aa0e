use imgz_raster::{SampleType, Shape};
use imgz_select::{Choice, Codec, TileCoder};

use crate::pictures::{KINDS, Kind, picture, shape};
use crate::subjects::decode_tile;

/// The codec chosen and the payload's size, after checking the round trip.
fn choose(level: u8, kind: Kind, shape: Shape) -> (Codec, usize) {
    let (samples, mut out) = (picture(kind, shape), vec![7; 3]);
    let codec = TileCoder::default().encode(&Choice::level(level), shape, &samples, &mut out);
    assert_eq!(out[..3], [7; 3]);
    assert!(
        decode_tile(codec, &out[3..], shape) == Ok(samples),
        "level {level} {kind:?} {shape:?}"
    );
    (codec, out.len() - 3)
}

#[test]
fn content_finds_its_codec() {
    let colour = shape([200, 132, 3, 1], SampleType::U8);
    assert_eq!(choose(3, Kind::Photo, colour).0, Codec::Lanes);
    assert_eq!(choose(7, Kind::Photo, colour).0, Codec::Best);
    assert_eq!(choose(1, Kind::Text, colour).0, Codec::Lanes);
    assert_eq!(choose(3, Kind::Text, colour).0, Codec::Screen);
    assert_eq!(choose(3, Kind::Noise, colour), (Codec::Stored, colour.byte_len()));
    assert_eq!(choose(3, Kind::Text, shape([200, 132, 3, 1], SampleType::F64)).0, Codec::Lanes);
}

#[test]
fn higher_levels_give_smaller_totals() {
    let total = |level| {
        [Kind::Photo, Kind::Text]
            .map(|kind| choose(level, kind, shape([160, 128, 3, 1], SampleType::U8)).1)
            .iter()
            .sum()
    };
    let totals: [usize; 5] = [1, 3, 6, 7, 9].map(total);
    assert!(totals.is_sorted_by(|a, b| a > b), "{totals:?}");
}

#[test]
fn odd_shapes_round_trip_and_never_grow() {
    let sizes = [
        [1, 1, 1, 1],
        [1, 1, 3000, 1],
        [1, 1, 1, 3000],
        [3000, 1, 1, 1],
        [1, 3000, 1, 1],
        [5, 4, 40, 3],
    ];
    for (size, kind) in sizes.into_iter().flat_map(|size| KINDS.map(|kind| (size, kind))) {
        for (level, sample_type) in
            [(1, SampleType::U8), (3, SampleType::I16), (3, SampleType::F64), (7, SampleType::U8)]
        {
            let shape = shape(size, sample_type);
            assert!(choose(level, kind, shape).1 <= shape.byte_len());
        }
    }
}

#[test]
fn tiles_are_even_and_of_bounded_size() {
    let tile = |level, size, sample_type| {
        let tile = Choice::level(level).tile_shape(shape(size, sample_type));
        [tile.width(), tile.height(), tile.frames()]
    };
    assert_eq!(tile(3, [768, 512, 3, 1], SampleType::U8), [768, 512, 1]);
    assert_eq!(tile(3, [2050, 1100, 3, 1], SampleType::U8), [684, 576, 1]);
    assert_eq!(tile(3, [512, 512, 1, 100], SampleType::I16), [512, 512, 8]);
    assert_eq!(tile(3, [1024, 1024, 3, 8], SampleType::U8), [512, 512, 8]);
    assert_eq!(tile(3, [1 << 20, 1, 1, 1], SampleType::F32), [1 << 20, 1, 1]);
    assert_eq!(tile(9, [3072, 3072, 3, 1], SampleType::U8), [1536, 1536, 1]);
    assert_eq!(tile(9, [3072, 3072, 4, 4], SampleType::F32), [1024, 1024, 2]);
    assert_eq!(tile(3, [2048, 2048, 128, 1], SampleType::U16), [256, 256, 1]);
}
