//! Selecting frames, and making and resizing animations.

use std::io::Cursor;

use imgz_gif::{Edit, ErrorKind, Fidelity, Limits, Options, Picture, Player, Screen, from_rgba};

use crate::samples::{film, jumble};
use crate::viewer::play;

#[test]
fn frames_in_any_order_show_the_pictures_that_they_showed() {
    let mut exact = 0;
    for (seed, input) in (0..300).map(jumble).chain([film(40, 30, 70)]).enumerate() {
        let pictures = play(&input).unwrap().pictures;
        let mut player = Player::new(Cursor::new(&input), Limits::default()).unwrap();
        let backwards = (0..pictures.len()).rev();
        let order: Vec<_> =
            backwards.chain((0..6).map(|n| (n * n + seed) % pictures.len())).collect();
        let (output, fidelity) = player.select(&order, Vec::new()).unwrap();
        if fidelity == Fidelity::Exact {
            exact += 1;
            assert!(
                play(&output).unwrap().pictures.iter().eq(order.iter().map(|&n| &pictures[n])),
                "{seed}"
            );
        }
    }
    assert!(exact > 250, "{exact}");
}

#[test]
fn shrinking_mixes_new_colours_and_a_rate_keeps_the_time() {
    let stripes = |shift: usize| {
        (0..16 * 16)
            .map(|at| if (at + shift).is_multiple_of(2) { [255; 4] } else { [0, 0, 0, 255] })
            .collect()
    };
    let pictures: Vec<_> = (0..10).map(|shift| Picture::new(stripes(shift), 4)).collect();
    let options = Options::default().with_keep_empty(true);
    let gif = from_rgba(&Screen::new(16, 16), &pictures, &Edit::default(), &options).unwrap();
    let small =
        Edit::default().with_size(4, 4).with_frame_rate(12.5).apply(&gif, &options).unwrap();
    let shown = play(&small).unwrap().pictures;
    assert!(
        shown.len() == 5
            && shown.iter().all(|(pixels, delay)| *delay == 8 && pixels[5][0].abs_diff(128) < 3)
    );
    for senseless in [
        Edit::default().with_frames([10]),
        Edit::default().with_frames([]),
        Edit::default().with_size(0, 4),
    ] {
        assert_eq!(senseless.apply(&gif, &options).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
}
