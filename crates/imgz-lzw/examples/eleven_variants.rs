//! Codes one plane with each of Cooper's eleven variants of LZW.

use imgz_lzw::planar::{Variant, encode};
use imgz_raster::Plane;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let symbols: Vec<u8> =
        (0..256 * 256u32).map(|i| ((i % 256) * (i / 256) / 97 % 9) as u8).collect();
    for &variant in Variant::ALL {
        let mut bytes = Vec::new();
        encode(Plane::new(&symbols, 256, 256)?, 8, variant, &mut bytes)?;
        println!("{variant:10} {:6} bytes", bytes.len());
    }
    Ok(())
}
