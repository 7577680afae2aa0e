//! The stage crates' calls from bytes to bytes give back what they took, and survive any stream.
#![no_main]

use std::io::{BufReader, Read, Write};

use arbitrary::Arbitrary;
use imgz_entropy::{huffman, rans};
use imgz_lz2d::{Params, Preset};
use imgz_lzw::{Dialect, Reader, Writer, decode_to_vec};

const LIMIT: usize = 1 << 16;

#[derive(Arbitrary, Debug)]
enum Stage {
    Rans,
    Huffman,
    Lz77,
    Lz2d,
    Lzw,
}

#[derive(Arbitrary, Debug)]
struct Case<'a> {
    stage: Stage,
    /// The length of a row, or of the pieces that a stream is cut into.
    width: u8,
    bytes: &'a [u8],
}

libfuzzer_sys::fuzz_target!(|case: Case<'_>| {
    let (bytes, width) = (case.bytes, usize::from(case.width) + 1);
    let (mut code, mut restored) = (Vec::new(), vec![0; bytes.len()]);
    match case.stage {
        Stage::Rans => {
            let _ = rans::decode_bytes(bytes, &mut vec![0; 16 * width]);
            rans::encode_bytes(bytes, &mut code);
            rans::decode_bytes(&code, &mut restored).unwrap();
        }
        Stage::Huffman => {
            let _ = huffman::decode_bytes(bytes, &mut vec![0; 16 * width]);
            huffman::encode_bytes(bytes, &mut code);
            huffman::decode_bytes(&code, &mut restored).unwrap();
        }
        Stage::Lz77 => {
            let _ = imgz_lz77::decompress(bytes, LIMIT);
            restored = imgz_lz77::decompress(&imgz_lz77::compress(bytes), LIMIT).unwrap();
        }
        Stage::Lz2d => {
            let _ = imgz_lz2d::decompress(bytes, LIMIT);
            let Ok(code) = imgz_lz2d::compress(bytes, width, &Params::new(Preset::Graphic)) else {
                return assert!(bytes.is_empty() || bytes.len() % width != 0);
            };
            restored = imgz_lz2d::decompress(&code, LIMIT).unwrap().0;
        }
        Stage::Lzw => restored = lzw_in_pieces(bytes, width),
    }
    assert!(restored == bytes);
});

fn lzw_in_pieces(bytes: &[u8], piece: usize) -> Vec<u8> {
    let read = |stream| {
        let mut symbols = Vec::new();
        let mut reader = Reader::new(BufReader::with_capacity(piece, stream), Dialect::TIFF);
        reader.read_to_end(&mut symbols).map(|_| symbols)
    };
    let mut whole = Vec::new();
    if let Ok(symbols) = read(bytes) {
        decode_to_vec(bytes, Dialect::TIFF, symbols.len(), &mut whole).unwrap();
        assert!(symbols == whole);
    }
    let mut writer = Writer::new(Vec::new(), Dialect::TIFF);
    bytes.chunks(piece).for_each(|piece| writer.write_all(piece).unwrap());
    let stream = writer.finish().unwrap();
    read(&stream).unwrap()
}
