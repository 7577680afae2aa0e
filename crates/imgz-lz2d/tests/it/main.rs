//! Round trips through the five tables, and tables that must be refused.

use imgz_lz2d::{Lz2dError, Params, Preset, Tables, decode, encode};
use imgz_raster::{Plane, PlaneMut};

#[test]
fn random_images_come_back_within_random_parameters() {
    let mut state = 1u32;
    let mut below = |bound: u32| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 8) % bound
    };
    let mut matches = 0;
    for round in 0..300 {
        let (width, height) =
            (1 + below(if round == 0 { 999 } else { 40 }) as usize, 1 + below(30) as usize);
        let samples: Vec<u16> =
            (0..width * height).map(|_| (below(3) + below(40) / 39 * 90) as u16).collect();
        let threshold = below(100) as u16;
        let params = Params::new(Preset::ALL[round % 4])
            .with_search_width(below(7) as u8)
            .with_search_height(below(7) as u8)
            .with_threshold(threshold)
            .with_min_match_size(below(20) as u16)
            .with_no_match_block(below(7) as u8, below(7) as u8)
            .with_exhaustive_search(below(2) == 0);
        let (mut tables, mut decoded) = (Tables::default(), vec![0; samples.len()]);
        encode(Plane::new(&samples, width, height).unwrap(), 255, &params, &mut tables).unwrap();
        let out = PlaneMut::new(&mut decoded, width, height).unwrap();
        decode(&mut tables.reader(), 255, &params, out).unwrap();
        assert_eq!(decoded, samples, "round {round}");
        assert_eq!(tables.residuals().len() + tables.errors().len(), samples.len());
        assert!(tables.residuals().iter().all(|residual| residual.abs() <= threshold.into()));
        let squares: i32 = tables.residuals().iter().map(|residual| residual * residual).sum();
        assert!(f64::from(squares) <= 3.8 * tables.residuals().len() as f64);
        matches += tables.locations().len();
    }
    assert!(matches > 1000);
}

#[test]
fn impossible_tables_are_refused() {
    let run = |location, sides, residuals: &[i32]| {
        let tables =
            Tables::new(vec![true], vec![location], vec![sides], residuals.into(), vec![0; 2]);
        let params = Params::new(Preset::Natural);
        decode(&mut tables.reader(), 255, &params, PlaneMut::new(&mut [0; 4], 2, 2).unwrap())
    };
    assert_eq!(run((0, 1), (2, 1), &[0, 0]), Ok(()));
    for (location, sides) in
        [((0, 0), (2, 1)), ((1, 1), (2, 1)), ((0, 1), (3, 1)), ((0, 1), (0, 1))]
    {
        assert_eq!(run(location, sides, &[0, 0]), Err(Lz2dError::Match));
    }
    assert_eq!(run((0, 1), (2, 1), &[0]), Err(Lz2dError::Truncated));
    assert_eq!(run((0, 1), (2, 1), &[0, 128]), Err(Lz2dError::Sample));
}

#[test]
fn bytes_come_back_and_wrong_sizes_are_refused() {
    use imgz_lz2d::{Lz2dError, Params, Preset, compress, decompress};
    let pixels: Vec<u8> = (0..60 * 35u32).map(|at| (at * at / 97 % 256) as u8).collect();
    let params = Params::new(Preset::Natural).with_no_match_block(3, 7);
    let stream = compress(&pixels, 60, &params).unwrap();
    assert_eq!(decompress(&stream, pixels.len()), Ok((pixels.clone(), 60)));
    assert_eq!(decompress(&stream, pixels.len() - 1), Err(Lz2dError::Limit));
    assert!(decompress(&stream[..stream.len() / 2], 9999).is_err());
    for (pixels, width) in [(&pixels[..], 0), (&pixels, 61), (&[], 4)] {
        assert_eq!(compress(pixels, width, &params), Err(Lz2dError::Size));
    }
}
