//! Measures the published predictors, and one of our own, on a drawing of rings.

use imgz_predict::{Named, Neighbours, Predictor, Scanner};

const SIDE: usize = 128;

fn mean_error(predictor: &impl Predictor) -> f64 {
    let mut scanner = Scanner::new(SIDE, 255);
    let mut total = 0.0;
    for y in 0..SIDE {
        scanner.row(|x, around| {
            let sample = (128.0 + 100.0 * ((x as f64).hypot(y as f64) / 5.0).sin()) as u16;
            total += f64::from(sample.abs_diff(predictor.predict(around, 255)));
            sample
        });
    }
    total / (SIDE * SIDE) as f64
}

fn main() {
    for named in Named::ALL {
        println!("{:12} {:6.2}", named.name(), mean_error(named));
    }
    let own = |around: &Neighbours| around.w + around.n - (around.ww + around.nn) / 2;
    println!("{:12} {:6.2}", "our own", mean_error(&own));
}
