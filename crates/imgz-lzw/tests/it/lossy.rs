use imgz_lzw::lossy::{Coder, Match, Score};
use imgz_lzw::{Dialect, LzwError, encode};
use weezl::{BitOrder, decode::Decoder};

use crate::walk;

fn grey(a: u8, b: u8) -> f32 {
    a.abs_diff(b).into()
}

/// The stream's size, and what weezl makes of it.
fn shown(coder: &Coder, symbols: &[u8]) -> (usize, Vec<u8>) {
    let mut stream = Vec::new();
    coder.encode(symbols, Dialect::gif(8).unwrap(), &grey, &mut stream).unwrap();
    let shown = Decoder::new(BitOrder::Lsb, 8).decode(&stream).unwrap();
    assert_eq!(shown.len(), symbols.len());
    (stream.len(), shown)
}

fn worst(a: &[u8], b: &[u8]) -> u8 {
    a.iter().zip(b).map(|(a, b)| a.abs_diff(*b)).max().unwrap()
}

fn coders(tolerance: f32) -> [Coder; 3] {
    let score = Score::squared_length(0.5).unwrap();
    [Coder::longest(tolerance, 0.0), Coder::greedy(tolerance), Coder::optimising(tolerance, score)]
        .map(Result::unwrap)
}

#[test]
fn no_tolerance_is_plain_lzw() {
    let symbols = walk(40_000, 256, 3, 1);
    for (coder, dialect) in
        coders(0.0).iter().zip([Dialect::TIFF, Dialect::gif(8).unwrap(), Dialect::TIFF])
    {
        let (mut lossy, mut plain) = (Vec::new(), Vec::new());
        coder.encode(&symbols, dialect, &grey, &mut lossy).unwrap();
        encode(&symbols, dialect, &mut plain).unwrap();
        assert_eq!(lossy, plain, "{coder:?}");
    }
}

#[test]
fn each_coder_keeps_its_tolerance_and_saves_bytes() {
    let symbols = walk(60_000, 256, 3, 1);
    let exact = shown(&coders(0.0)[0], &symbols).0;
    for coder in coders(4.0) {
        let (size, shown) = shown(&coder, &symbols);
        assert_eq!(worst(&symbols, &shown), 4, "{coder:?}");
        assert!(size < exact * 9 / 10, "{coder:?}: {size} of {exact}");
    }
}

#[test]
fn the_full_search_finds_longer_strings_than_the_greedy_one() {
    let symbols = walk(60_000, 256, 3, 1);
    let [_, greedy, optimising] = coders(4.0).map(|coder| shown(&coder, &symbols).0);
    assert!(optimising < greedy, "{optimising} against {greedy}");
}

#[test]
fn soft_tolerance_and_variance_reach_past_the_threshold() {
    let symbols = walk(60_000, 256, 3, 1);
    let soft = Coder::soft(2.0, 2.0, Score::squared_length(0.5).unwrap()).unwrap();
    assert_eq!(worst(&symbols, &shown(&soft, &symbols).1), 3);
    assert!(worst(&symbols, &shown(&Coder::longest(2.0, 1.0).unwrap(), &symbols).1) > 2);
}

#[test]
fn the_callers_objective_decides() {
    let symbols = walk(20_000, 256, 3, 1);
    let exact_only = |m: &Match| if m.error() > 0.0 { -1.0 } else { m.length() as f32 };
    assert_eq!(shown(&Coder::optimising(50.0, exact_only).unwrap(), &symbols).1, symbols);
    assert_eq!(Coder::greedy(-1.0).unwrap_err(), LzwError::Parameter("phi"));
}
