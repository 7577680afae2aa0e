//! A stream that a recoder takes apart is redone exactly, and any corrections are survived.
//! The input is a scheme in its stored form, and then the stream.
#![no_main]

use imgz_bits::ByteReader;
use imgz_fuzz::{seeds, tile};
use imgz_lzw::Dialect;
use imgz_recode::{Recoder, Scheme};

const LIMIT: usize = 1 << 16;

fn samples() -> Vec<Vec<u8>> {
    let mut seeds = vec![vec![4, 6, 0xfd, 7, 1, 8, 9, 0x80, 0xfb, 1]];
    for kind in 0..5 {
        let plain = tile::picture(tile::shape([30, 20, 1, 1, 0]).unwrap(), kind);
        let (mut zlib, mut tiff, mut gif) = (vec![1], vec![2], vec![3, 8]);
        Recoder::default().compress_zlib(&plain, &mut zlib).unwrap();
        imgz_lzw::encode(&plain, Dialect::TIFF, &mut tiff).unwrap();
        imgz_lzw::encode(&plain, Dialect::gif(8).unwrap(), &mut gif).unwrap();
        seeds.extend([[&[0], &zlib[3..]].concat(), zlib, tiff, gif]);
    }
    seeds
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(samples), |input: &[u8]| {
    let mut reader = ByteReader::new(input);
    let Ok(scheme) = Scheme::read(&mut reader) else { return };
    let (stream, mut recoder) = (reader.rest(), Recoder::default());
    let (mut plain, mut corrections, mut again) = (Vec::new(), Vec::new(), Vec::new());
    if let Ok(len) = recoder.undo(scheme, stream, LIMIT, &mut plain, &mut corrections) {
        recoder.redo(scheme, &plain, &corrections, len, &mut again).unwrap();
        assert!(again == stream[..len]);
    }
    again.clear();
    let (plain, corrections) = stream.split_at(stream.len() / 2);
    let _ = recoder.redo(scheme, plain, corrections, LIMIT, &mut again);
    assert!(again.len() <= LIMIT);
});
