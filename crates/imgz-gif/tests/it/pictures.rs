//! Whatever the settings, the animation survives.

use imgz_gif::{ErrorKind, Goal, Level, Limits, Options, Reader, optimise};
use imgz_lzw::lossy::Coder;

use crate::samples::{film, jumble, shared};
use crate::viewer::play;

const LEVELS: [Level; 4] = [Level::Frames, Level::Rectangles, Level::Transparency, Level::Best];

fn check(name: &str, input: &[u8], level: Level, careful: bool) {
    let options = Options::default().with_level(level).with_careful(careful);
    let exact = optimise(input, &options).unwrap();
    assert!(careful || exact.len() <= input.len(), "{name} grew at {level:?}");
    assert!(
        play(&exact).unwrap().merged() == play(input).unwrap().merged(),
        "{name} changed at {level:?}"
    );
    for goal in
        [Goal::Lossy(30.0), Goal::Lossy(20_000.0), Goal::Paper(Coder::greedy(30.0).unwrap())]
    {
        let lossy = optimise(input, &options.clone().with_goal(goal.clone())).unwrap();
        assert!(careful || lossy.len() <= input.len(), "{name} grew with {goal:?}");
        assert!(
            play(&lossy).unwrap().mask() == play(input).unwrap().mask(),
            "{name}: {goal:?} at {level:?} changed time or transparency"
        );
    }
}

#[test]
fn random_animations_keep_their_pictures() {
    for seed in 0..1200 {
        // A careful run never falls back on the input, so it shows faults that a copy would hide.
        check(
            &format!("seed {seed}"),
            &jumble(seed),
            LEVELS[(seed % 6).min(3) as usize],
            seed % 5 < 2,
        );
    }
}

#[test]
fn files_from_other_programs_keep_their_pictures() {
    let damaged = [
        "cut-in-last-frame",
        "pygif_image-zero-height",
        "pygif_image-zero-size",
        "pygif_image-zero-width",
    ];
    for (name, input) in [shared("formats/gif"), shared("cases")].concat() {
        let outcome = optimise(&input, &Options::default());
        if damaged.contains(&name.as_str()) {
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Corrupt, "{name}");
        } else if play(&input).is_ok() {
            check(&name, &input, Level::Best, false);
            check(&name, &input, Level::Best, true);
        } else {
            println!("the gif crate cannot read {name}");
            assert!(outcome.unwrap().len() <= input.len(), "{name}");
        }
    }
}

#[test]
fn full_tables_and_bands_are_the_same_on_any_number_of_threads() {
    for input in [film(900, 620, 1), film(160, 120, 9)] {
        for goal in [Goal::Lossless, Goal::Lossy(40.0)] {
            let on = |threads| {
                optimise(&input, &Options::default().with_goal(goal.clone()).with_threads(threads))
                    .unwrap()
            };
            let (one, many) = (on(1), on(3));
            assert!(one == many && one.len() < input.len(), "{goal:?}");
            let decibels = play(&one).unwrap().psnr(&play(&input).unwrap());
            assert!(
                if matches!(goal, Goal::Lossless) {
                    decibels.is_infinite()
                } else {
                    decibels > 36.0
                },
                "{decibels}"
            );
        }
    }
}

#[test]
fn equal_frames_merge_unless_their_delays_would_play_differently() {
    let delays = |delays: &[u16], keep_empty| {
        let mut encoder = gif::Encoder::new(Vec::new(), 40, 40, &[0, 0, 0, 9, 9, 9]).unwrap();
        for &delay in delays {
            let buffer = (0..1600u32).map(|n| (n * n % 7 % 2) as u8).collect();
            encoder
                .write_frame(&gif::Frame {
                    width: 40,
                    height: 40,
                    delay,
                    buffer,
                    ..gif::Frame::default()
                })
                .unwrap();
        }
        let output = optimise(
            &encoder.into_inner().unwrap(),
            &Options::default().with_keep_empty(keep_empty),
        )
        .unwrap();
        let mut reader = Reader::new(&output[..], Limits::default()).unwrap();
        std::iter::from_fn(|| reader.next_frame().unwrap())
            .map(|frame| frame.delay)
            .collect::<Vec<_>>()
    };
    assert_eq!(delays(&[0, 1, 1, 5, 6, 65_530], false), [0, 1, 1, 11, 65_530]);
    assert_eq!(delays(&[5, 6], true), [5, 6]);
}
