//! The Rust side of `measure.py`: `speed WIDTH HEIGHT RUNS` takes RGB bytes on standard input, and
//! prints the least seconds that encoding and decoding took.

use std::error::Error;
use std::hint::black_box;
use std::io::Read;
use std::time::Instant;

use imgz::{SampleType, Shape, View};

fn main() -> Result<(), Box<dyn Error>> {
    let numbers: Result<Vec<usize>, _> = std::env::args().skip(1).map(|n| n.parse()).collect();
    let [width, height, runs] = numbers?[..] else { return Err("speed WIDTH HEIGHT RUNS".into()) };
    let mut samples = Vec::new();
    std::io::stdin().read_to_end(&mut samples)?;
    let view = View::packed(&samples, Shape::new(width, height, 3, SampleType::U8)?)?;
    let (mut encode, mut decode) = (f64::MAX, f64::MAX);
    for _ in 0..runs {
        let start = Instant::now();
        let stream = imgz::encode(view, &Default::default())?;
        encode = encode.min(start.elapsed().as_secs_f64());
        let start = Instant::now();
        black_box(imgz::decode(&stream, &Default::default())?);
        decode = decode.min(start.elapsed().as_secs_f64());
    }
    println!("{encode} {decode}");
    Ok(())
}
