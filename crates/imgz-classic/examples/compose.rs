//! A new codec from the papers' parts: Daaboul's choice per block, among the gradient predictors of
//! Cooper's thesis, with its baselining and then Golomb codes.

use std::error::Error;

use imgz_entropy::golomb;
use imgz_predict::{Named, Partition, Predictor, Scanner};
use imgz_raster::Plane;
use imgz_residual::Mapping;
use imgz_residual::Named::Baseline;

const SIDE: usize = 256;
const BLOCK: usize = 32;
const PREDICTORS: [Named; 4] = [Named::Med, Named::Gap, Named::Gbsw, Named::Jpeg4];

/// Hands `sample` each index with its prediction. Both directions walk the image this way.
fn walk(choices: &[u8], mut sample: impl FnMut(usize, u16) -> u16) {
    let mut scanner = Scanner::new(SIDE, 255);
    for y in 0..SIDE {
        scanner.row(|x, around| {
            let choice = choices[y / BLOCK * (SIDE / BLOCK) + x / BLOCK];
            sample(y * SIDE + x, PREDICTORS[usize::from(choice)].predict(around, 255))
        });
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let wave = |x: usize, y: usize| 128.0 + 100.0 * ((x * y) as f64 / 900.0).sin();
    let image: Vec<u16> = (0..SIDE * SIDE).map(|i| wave(i % SIDE, i / SIDE) as u16).collect();

    let partition = Partition::new(BLOCK, BLOCK).ok_or("an empty block")?;
    let mut stream = partition.choose(Plane::new(&image, SIDE, SIDE)?, 255, &PREDICTORS);
    let mut symbols = Vec::new();
    walk(&stream, |at, prediction| {
        symbols.push(Baseline.map(image[at], prediction, 255));
        image[at]
    });
    golomb::encode(&symbols, &mut stream);

    let (choices, coded) = stream.split_at((SIDE / BLOCK).pow(2));
    let mut decoded = vec![0; SIDE * SIDE];
    golomb::decode(coded, &mut decoded)?;
    walk(choices, |at, prediction| {
        decoded[at] = Baseline.unmap(decoded[at], prediction, 255);
        decoded[at]
    });
    assert_eq!(decoded, image);
    println!("{} samples in {} bytes, and back", image.len(), stream.len());
    Ok(())
}
