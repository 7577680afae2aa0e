//! Aiming for a size or a quality.

use imgz_gif::{ErrorKind, Goal, Limits, Options, optimise, psnr};

use crate::samples::film;
use crate::viewer::play;

fn aim(input: &[u8], goal: Goal) -> Result<Vec<u8>, ErrorKind> {
    optimise(input, &Options::default().with_goal(goal)).map_err(|error| error.kind())
}

#[test]
fn a_psnr_is_met_within_half_a_decibel() {
    let input = film(120, 80, 8);
    for wanted in [30.0, 36.0, 44.0] {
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
