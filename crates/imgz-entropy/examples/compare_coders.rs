//! Codes the same skewed symbols with Huffman, Golomb and arithmetic coding.

use imgz_entropy::binary::Encoder;
use imgz_entropy::order0::Order0;
use imgz_entropy::{golomb, huffman};

fn main() {
    // Each symbol is a quarter as likely as the one before.
    let symbols: Vec<u16> = (1..100_000u32).map(|i| (i.trailing_zeros() / 2) as u16).collect();
    let mut streams = [Vec::new(), Vec::new(), Vec::new()];
    huffman::encode(&symbols, &mut streams[0]);
    golomb::encode(&symbols, &mut streams[1]);
    let (mut encoder, mut model) = (Encoder::new(&mut streams[2]), Order0::new(4));
    for &symbol in &symbols {
        model.code(&mut encoder, symbol);
    }
    encoder.finish();
    for (name, stream) in ["Huffman", "Golomb", "arithmetic"].iter().zip(streams) {
        println!("{name:10} {:.3} bits a symbol", 8.0 * stream.len() as f64 / symbols.len() as f64);
    }
}
