//! Known bytes to known samples. A successful split has also proved the way back.

use imgz_layout::*;
use imgz_raster::ByteOrder::{Big, Little};
use imgz_raster::SampleType::{self, U8, U16};
use imgz_raster::Shape;

fn shape(width: usize, height: usize, channels: usize, sample_type: SampleType) -> Shape {
    Shape::new(width, height, channels, sample_type).unwrap()
}

fn split(
    shape: Shape,
    codings: Vec<Coding>,
    pieces: Vec<Piece>,
    bytes: &[u8],
) -> Scan<(Vec<u8>, Vec<u8>)> {
    let span = Span {
        rows: shape.height(),
        parts: vec![Part::coded(0..bytes.len() as u64, codings, pieces)],
    };
    let mut rows = Vec::new();
    let split = Joiner::default().split(shape, &span, bytes, &mut rows)?;
    Ok((if split.is_identity { bytes.to_vec() } else { rows }, split.parts))
}

#[test]
fn packings_give_the_right_samples_and_keep_their_padding() {
    let check = |shape: Shape, packing, align, bytes: &[u8], samples: &[u8]| {
        let piece = Piece::rows(shape, shape.height(), packing).aligned(align);
        assert_eq!(split(shape, Vec::new(), vec![piece], bytes).unwrap().0, samples, "{packing:?}");
    };
    check(shape(1, 2, 1, U16), Packing::Whole(Big), 4, &[1, 2, 9, 9, 3, 4, 0, 7], &[2, 1, 4, 3]);
    check(shape(1, 1, 4, U8), Packing::Bgr, 1, &[1, 2, 3, 4], &[3, 2, 1, 4]);
    check(shape(2, 1, 1, U16), Packing::Byte(1), 1, &[5, 6], &[0, 5, 0, 6]);
    check(shape(3, 1, 1, U8), Packing::Bits(2, Big), 1, &[0b0110_1101], &[1, 2, 3]);
    check(shape(3, 1, 1, U8), Packing::Bits(2, Little), 1, &[0b0110_1101], &[1, 3, 2]);
    check(
        shape(2, 1, 1, U16),
        Packing::Bits(12, Big),
        1,
        &[0xab, 0xcd, 0xef],
        &[0xbc, 0xa, 0xef, 0xd],
    );
    check(
        shape(1, 1, 3, U8),
        Packing::Fields(2, [0x7c00, 0x3e0, 0x1f, 0]),
        1,
        &[0x43, 0x84],
        &[1, 2, 3],
    );
}

#[test]
fn codings_give_the_right_samples() {
    let check = |shape: Shape, coding: Coding, bytes: &[u8], samples: &[u8]| {
        let piece = Piece::rows(shape, shape.height(), Packing::Whole(Big));
        assert_eq!(
            split(shape, vec![coding.clone()], vec![piece], bytes).unwrap().0,
            samples,
            "{coding:?}"
        );
    };
    let (bytes, words) = (shape(2, 2, 1, U8), shape(2, 1, 1, U16));
    check(bytes, Coding::GifBlocks, &[3, 1, 2, 3, 1, 4], &[1, 2, 3, 4]);
    check(
        bytes,
        Coding::PngFilters { pixel_bytes: 1, passes: vec![(2, 2)] },
        &[1, 5, 1, 2, 2, 2],
        &[5, 6, 7, 8],
    );
    check(bytes, Coding::ReverseBits, &[1, 2, 3, 4], &[128, 64, 192, 32]);
    check(bytes, Coding::SwapPairs, &[1, 2, 3, 4], &[2, 1, 4, 3]);
    check(bytes, Coding::Decimal { size: 1 }, b" 007 #1\n0 255\t10\n", &[7, 0, 255, 10]);
    check(bytes, Coding::Decimal { size: 0 }, b"01 10", &[0, 1, 1, 0]);
    check(
        bytes,
        Coding::BmpRle { width: 2 },
        &[1, 7, 3, 7, 1, 5, 0, 0, 0, 3, 1, 2, 3, 9, 0, 1, 8],
        &[7, 7, 1, 2],
    );
    check(
        words,
        Coding::Difference { size: 2, order: Big, channels: 1, row_bytes: 4 },
        &[0, 255, 0, 2],
        &[255, 0, 1, 1],
    );
    check(
        words,
        Coding::FloatDifference { size: 2, channels: 1, row_bytes: 4 },
        &[1, 1, 1, 1],
        &[3, 1, 4, 2],
    );
}

#[test]
fn a_wrong_layout_is_declined() {
    let shape = shape(2, 2, 1, U8);
    let piece = Piece::rows(shape, 2, Packing::Whole(Big));
    assert_eq!(
        split(shape, vec![Coding::GifBlocks], vec![piece], &[3, 1, 2, 3]),
        Err(Reason::Damaged)
    );
    assert_eq!(split(shape, vec![], vec![Piece { x: 1, ..piece }], &[0; 4]), Err(Reason::Damaged));
    assert_eq!(split(shape, vec![], vec![piece, piece], &[0; 8]), Err(Reason::UnusualSamples));
}

#[test]
fn no_change_to_a_step_makes_the_joiner_panic() {
    let shape = shape(3, 2, 1, U16);
    let piece = Piece::rows(shape, 2, Packing::Bits(5, Big)).aligned(1);
    let predictor = Coding::Difference { size: 1, order: Big, channels: 1, row_bytes: 2 };
    let (rows, body) =
        split(shape, vec![Coding::GifBlocks, predictor], vec![piece], &[4, 1, 2, 3, 4]).unwrap();
    let join = |parts: Parts<'_>| -> Result<(), JoinError> {
        parts.clone().measure()?;
        parts
            .into_iter()
            .try_for_each(|part| Joiner::default().join(&part?, shape, &rows).map(drop))
    };
    let mut refused = 0;
    for (at, value) in (0..body.len()).flat_map(|at| (0..=255).map(move |value| (at, value))) {
        let mut body = body.to_vec();
        body[at] = value;
        refused += usize::from(join(Parts::new(&body, shape)).is_err());
    }
    assert!(refused > body.len() * 128);
}

#[test]
fn neighbours_become_frames_and_impossible_images_are_dropped() {
    let image = |start| Image::packed(shape(4, 4, 1, U8), start..1000, Packing::Whole(Big));
    let arranged = arrange(vec![image(40), image(45), image(10), image(90)], 100).unwrap();
    assert_eq!(arranged.passed_over, Some(Reason::Damaged));
    let arranged = arranged.images;
    assert_eq!((arranged.len(), arranged[0].shape.frames(), arranged[0].range()), (1, 2, 10..56));
    assert_eq!(arrange(vec![image(90)], 100).unwrap_err(), Reason::Damaged);
}

#[test]
fn a_stream_can_be_read_anywhere_that_is_not_released() {
    // A prime length, so that no two nearby mebibytes are alike.
    let bytes = (0..251).collect::<Vec<u8>>().repeat(300_000);
    let mut pipe = &bytes[..];
    let mut source = Source::from_reader(&mut pipe).unwrap();
    assert!(source.size() > bytes.len() as u64 && source.resident().is_none());
    source.release(1000);
    for offset in [70 << 20, 1000, 33 << 20, (66 << 20) - 9, bytes.len() - 5, 2000] {
        let expected = &bytes[offset..bytes.len().min(offset + (5 << 20))];
        assert!(source.read_up_to(offset as u64, 5 << 20).unwrap() == expected, "{offset}");
    }
    assert_eq!(source.size(), bytes.len() as u64);
    assert!(source.read_up_to(999, 1).is_err());
    source.within(2000..2003, |window| {
        assert_eq!((window.size(), window.head(9)), (3, &bytes[2000..2003]));
        assert_eq!(window.bytes(1, 3), Err(Reason::Damaged));
    });
}
