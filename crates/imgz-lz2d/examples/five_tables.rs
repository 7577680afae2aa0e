//! Finds the matches in a drawing with each preset, and prints the sizes of the five tables.

use imgz_lz2d::{Params, Preset, Tables, encode};
use imgz_raster::Plane;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let disc = |x: i32, y: i32| if x * x + y * y < 1600 { x * y % 7 * 9 + 128 } else { x & 3 };
    let samples: Vec<u16> =
        (0..128 * 128).map(|i| disc(i % 128 - 64, i / 128 - 64) as u16).collect();
    for &preset in Preset::ALL {
        let mut tables = Tables::default();
        encode(Plane::new(&samples, 128, 128)?, 255, &Params::new(preset), &mut tables)?;
        println!(
            "{preset:?}: {} flags, {} locations, {} dimensions, {} residuals, {} prediction errors",
            tables.flags().len(),
            tables.locations().len(),
            tables.dimensions().len(),
            tables.residuals().len(),
            tables.errors().len(),
        );
    }
    Ok(())
}
