//! Runs ordinary LZ77 on a text, and Nagumo's on a picture with a predictor of our own.

use imgz_lz77::nagumo;
use imgz_lz77::window::Window;
use imgz_predict::Neighbours;
use imgz_raster::Plane;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    Window::new(32, 16).tokenize(b"abracadabra abracadabra", |token| {
        print!("({}, {}, {:?}) ", token.distance, token.len, char::from(token.next));
    });

    let ripple =
        |i: u32| 128.0 + 100.0 * (f64::from(i % 256).hypot(f64::from(i / 256)) / 9.0).sin();
    let samples: Vec<u16> = (0..256 * 256).map(|i| ripple(i) as u16).collect();
    let predictor = |around: &Neighbours| around.w + around.n - around.nw;
    let mut bytes = Vec::new();
    nagumo::encode(Plane::new(&samples, 256, 256)?, 8, &predictor, &mut bytes)?;
    println!("\n{} samples in {} bytes", samples.len(), bytes.len());
    Ok(())
}
