//! Our LZW and weezl read each other's streams, and agree on any stream that both accept.
#![no_main]

use arbitrary::Arbitrary;
use imgz_lzw::Dialect;
use weezl::{BitOrder, decode::Decoder, encode::Encoder};

#[derive(Arbitrary, Debug)]
struct Case<'a> {
    is_tiff: bool,
    bits: u8,
    /// The symbols are repeated with an offset, so that short inputs fill the table.
    repeats: u8,
    bytes: &'a [u8],
}

fn decode(stream: &[u8], dialect: Dialect, room: usize) -> Option<Vec<u8>> {
    let mut symbols = vec![0; room];
    let written = imgz_lzw::decode(stream, dialect, &mut symbols).ok()?.written();
    symbols.truncate(written);
    Some(symbols)
}

libfuzzer_sys::fuzz_target!(|case: Case<'_>| {
    let bits = if case.is_tiff { 8 } else { 2 + case.bits % 7 };
    let dialect = if case.is_tiff { Dialect::TIFF } else { Dialect::gif(bits).unwrap() };
    let (mut encoder, decoder): (_, &dyn Fn() -> Decoder) = match case.is_tiff {
        true => (Encoder::with_tiff_size_switch(BitOrder::Msb, 8), &|| {
            Decoder::with_tiff_size_switch(BitOrder::Msb, 8)
        }),
        false => (Encoder::new(BitOrder::Lsb, bits), &|| Decoder::new(BitOrder::Lsb, bits)),
    };
    let symbols: Vec<u8> = (0..=case.repeats % 32)
        .flat_map(|n| case.bytes.iter().map(move |byte| byte.wrapping_add(n) & 0xff >> (8 - bits)))
        .collect();
    let mut ours = Vec::new();
    imgz_lzw::encode(&symbols, dialect, &mut ours).unwrap();
    assert!(decoder().decode(&ours).unwrap() == symbols);
    let theirs = encoder.encode(&symbols).unwrap();
    assert!(decode(&theirs, dialect, symbols.len() + 1).unwrap() == symbols);

    let theirs = decoder().decode(case.bytes).ok();
    let ours = decode(case.bytes, dialect, theirs.as_ref().map_or(4096, Vec::len));
    assert!(ours.is_none() || theirs.is_none() || ours == theirs);
});
