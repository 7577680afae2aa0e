//! Palettes and dithering.

use imgz_gif::{Dither, Histogram, Rect, Remapper};

const SQUARE: Rect = Rect { left: 0, top: 0, width: 64, height: 64 };

#[test]
fn few_colours_are_kept_exactly_and_many_are_served_well() {
    let mut histogram = Histogram::default();
    histogram.add(&[[1, 2, 3, 255], [1, 2, 4, 200], [9, 9, 9, 127]]);
    assert_eq!(histogram.palette(2), [[1, 2, 3], [1, 2, 4]]);
    assert!(histogram.has_transparency() && histogram.fits(2) && !histogram.fits(1));

    let plane: Vec<_> = (0..=u16::MAX).map(|n| [n as u8, (n >> 8) as u8, 7, 255]).collect();
    histogram.add(&plane);
    let mut remapper = Remapper::new(&histogram.palette(256), false, Dither::None).unwrap();
    let shown = remapper.remap(&plane, Rect { width: 256, height: 256, ..SQUARE }).unwrap().rgba();
    let error: u32 = shown
        .as_flattened()
        .iter()
        .zip(plane.as_flattened())
        .map(|(a, b)| u32::from(a.abs_diff(*b)).pow(2))
        .sum();
    // A grid of 16x16 squares gives 43.
    assert!(error >> 16 <= 45, "{}", error >> 16);
}

#[test]
fn dithering_keeps_the_mean_and_does_not_flicker() {
    for (dither, whites) in [
        (Dither::None, 0..1),
        (Dither::FloydSteinberg, 1500..1580),
        (Dither::Atkinson, 1300..1580),
        (Dither::Ordered, 1500..1580),
    ] {
        let mut remapper = Remapper::new(&[[0; 3], [255; 3]], false, dither).unwrap();
        let mut grey = vec![[96, 96, 96, 255]; 64 * 64];
        let first = remapper.remap(&grey, SQUARE).unwrap().indices;
        let count = first.iter().filter(|&&index| index == 1).count();
        assert!(whites.contains(&count), "{dither:?}: {count}");
        grey[0] = [200, 200, 200, 255];
        assert_eq!(remapper.remap(&grey, SQUARE).unwrap().indices[1..], first[1..]);
    }
}

#[test]
fn a_remapper_refuses_what_it_cannot_hold() {
    assert!(
        Remapper::new(&[], true, Dither::None).is_err()
            && Remapper::new(&[[0; 3]; 256], true, Dither::None).is_err()
    );
    let mut remapper = Remapper::new(&[[0; 3]], false, Dither::None).unwrap();
    assert!(
        remapper.remap(&[[255; 4]], SQUARE).is_err()
            && remapper.remap(&[[0; 4]; 64 * 64], SQUARE).is_err()
    );
}
