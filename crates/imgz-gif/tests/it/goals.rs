//! Aiming for a size or a quality.

use imgz_gif::{
    Edit, ErrorKind, Goal, Limits, Options, Picture, Screen, from_rgba, optimise, psnr,
};

use crate::samples::{film, jumble};
use crate::viewer::play;

fn aim(input: &[u8], goal: Goal) -> Result<Vec<u8>, ErrorKind> {
    optimise(input, &Options::default().with_goal(goal)).map_err(|error| error.kind())
}

#[test]
fn a_psnr_is_met_within_half_a_decibel() {
    let input = film(120, 80, 8);
    for wanted in [33.0, 36.0, 44.0] {
        let output = aim(&input, Goal::Psnr(wanted)).unwrap();
        let reached = play(&input).unwrap().psnr(&play(&output).unwrap());
        assert!((wanted..=wanted + 0.5).contains(&reached), "{reached} for {wanted}");
        assert!((psnr(&input[..], &output[..], Limits::default()).unwrap() - reached).abs() < 1e-6);
    }
}

#[test]
fn a_size_is_met_within_three_percent() {
    for input in [film(120, 80, 8), film(200, 150, 1)] {
        for percent in [70, 40, 20] {
            let target = input.len() * percent / 100;
            let size = aim(&input, Goal::Size(target as u64)).unwrap().len();
            assert!((target * 97 / 100..=target).contains(&size), "{size} for {target}");
        }
    }
}

#[test]
fn a_roomy_size_loses_nothing_and_a_hopeless_one_fails() {
    let input = film(120, 80, 4);
    let exact = aim(&input, Goal::Lossless).unwrap();
    for target in [exact.len(), input.len() * 2] {
        let output = aim(&input, Goal::Size(target as u64)).unwrap();
        assert!(
            output.len() <= target && play(&output).unwrap().psnr(&play(&input).unwrap()) > 55.0
        );
    }
    assert_eq!(aim(&input, Goal::Size(input.len() as u64)).unwrap(), exact);
    assert_eq!(aim(&input, Goal::Size(30)), Err(ErrorKind::TooLarge));
    assert_eq!(aim(&input, Goal::Psnr(f64::NAN)), Err(ErrorKind::InvalidInput));
    assert_eq!(aim(&input, Goal::Lossy(-1.0)), Err(ErrorKind::InvalidInput));
}

#[test]
fn more_loss_gives_less_size_and_less_quality() {
    let input = film(120, 80, 8);
    let results =
        [0.0, 20.0, 200.0, 2000.0].map(|amount| aim(&input, Goal::Lossy(amount)).unwrap());
    let points =
        results.map(|output| (output.len(), play(&input).unwrap().psnr(&play(&output).unwrap())));
    assert!(
        points.windows(2).all(|pair| pair[1].0 < pair[0].0 && pair[1].1 < pair[0].1),
        "{points:?}"
    );
}

#[test]
fn a_moving_object_leaves_no_trail() {
    let input = film(120, 80, 12);
    let (before, after) =
        (play(&input).unwrap(), play(&aim(&input, Goal::Psnr(32.0)).unwrap()).unwrap());
    // The disc is at least 40 redder than anything behind it.
    for ((before, _), (after, _)) in before.pictures.iter().zip(&after.pictures) {
        let left_behind = before
            .iter()
            .zip(after)
            .filter(|(before, after)| before[0] < 170 && after[0] > 220)
            .count();
        assert_eq!(left_behind, 0);
    }
}

/// The largest error of a pixel where the source is plain, and of a block's mean, in any channel.
fn worst_errors(source: &[[u8; 4]], shown: &[[u8; 4]], width: usize) -> (u8, i32) {
    let (mut pixel_error, mut sums) = (0, vec![[0; 3]; source.len() / 64]);
    for (at, (a, b)) in source.iter().zip(shown).enumerate() {
        let is_plain = at / width >= 48;
        for c in 0..3 {
            sums[at / width / 8 * width / 8 + at % width / 8][c] +=
                i32::from(a[c]) - i32::from(b[c]);
            pixel_error = pixel_error.max(if is_plain { a[c].abs_diff(b[c]) } else { 0 });
        }
    }
    (pixel_error, sums.as_flattened().iter().map(|sum| sum.abs() / 64).max().unwrap())
}

#[test]
fn no_amount_of_loss_moves_a_fill_or_drops_a_speck() {
    // Grain above. Below, on a plain ground, a faint fill and a speck that both move.
    let picture = |frame: usize| {
        let level = |at: usize| match (at % 96, at / 96) {
            (_, ..32) => 90 + ((at * at + frame).wrapping_mul(2_654_435_761) >> 9) as u8 % 60,
            (x, 56..72) if x / 24 == frame % 4 => 218,
            (x, 76) if x == 5 + 11 * frame => 140,
            _ => 240,
        };
        Picture::new((0..96 * 80).map(level).map(|level| [level, level, level, 255]).collect(), 10)
    };
    let pictures: Vec<_> = (0..8).map(picture).collect();
    let input =
        from_rgba(&Screen::new(96, 80), &pictures, &Edit::default(), &Options::default()).unwrap();
    for goal in [Goal::Lossy(1e6), Goal::Psnr(10.0)] {
        let output = aim(&input, goal).unwrap();
        let shown = play(&output).unwrap().pictures;
        assert!(output.len() < input.len() / 2 && shown.len() == pictures.len());
        for (source, (shown, _)) in pictures.iter().zip(shown) {
            let (pixel_error, block_error) = worst_errors(&source.rgba, &shown, 96);
            assert!(pixel_error <= 40 && block_error <= 20, "{pixel_error} {block_error}");
        }
    }
}

#[test]
fn no_lossy_result_is_larger_than_the_exact_one() {
    for input in (0..150).map(jumble) {
        let exact = aim(&input, Goal::Lossless).unwrap().len();
        for amount in [20.0, 5000.0, 1e6] {
            assert!(aim(&input, Goal::Lossy(amount)).unwrap().len() <= exact);
        }
    }
}
