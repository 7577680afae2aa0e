//! A stream that a recoder takes apart is redone exactly, and any corrections are survived.
//! The input is a scheme in its stored form, the stream, and changes to make to its corrections.
#![no_main]

use imgz_bits::ByteReader;
use imgz_fuzz::{seeds, tile};
use imgz_lzw::Dialect;
use imgz_recode::{Recoder, Scheme};

/// More than deflate's window, and than a full LZW table.
const LIMIT: usize = 80 << 10;

fn samples() -> Vec<Vec<u8>> {
    let mut seeds = vec![vec![4, 6, 0xfd, 7, 1, 8, 9, 0x80, 0xfb, 1]];
    let small = (0..tile::KINDS).map(|kind| ([30, 20, 1, 1, 0], kind));
    for (head, kind) in small.chain([([80, 60, 1, 1, 0], 5), ([250, 150, 1, 2, 0], 7)]) {
        let plain = tile::picture(tile::shape(head).unwrap(), kind);
        let (mut zlib, mut tiff, mut gif) = (vec![1], vec![2], vec![3, 8]);
        Recoder::default().compress_zlib(&plain, &mut zlib).unwrap();
        imgz_lzw::encode(&plain, Dialect::TIFF, &mut tiff).unwrap();
        imgz_lzw::encode(&plain, Dialect::gif(8).unwrap(), &mut gif).unwrap();
        seeds.extend([zlib, tiff, gif]);
        for level in [0, 1, 3, 9] {
            seeds.push([vec![0], miniz_oxide::deflate::compress_to_vec(&plain, level)].concat());
        }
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
        if len == stream.len() {
            return;
        }
        corrections.iter_mut().rev().zip(&stream[len..]).for_each(|(byte, mask)| *byte ^= mask);
    } else {
        let (first, second) = stream.split_at(stream.len() / 2);
        (plain, corrections) = (first.to_vec(), second.to_vec());
    }
    again.clear();
    let _ = recoder.redo(scheme, &plain, &corrections, LIMIT, &mut again);
    assert!(again.len() <= LIMIT);
});
