//! Shows the symbols that each mapping gives the samples near one prediction.

use imgz_residual::{Mapping, Named};

fn main() {
    let (prediction, samples) = (128, 124..=132);
    println!("{:10} {:3?}", "sample", samples.clone().collect::<Vec<_>>());
    for mapping in Named::ALL {
        let symbols: Vec<_> = samples.clone().map(|s| mapping.map(s, prediction, 255)).collect();
        println!("{:10} {symbols:3?}", mapping.name());
    }
}
