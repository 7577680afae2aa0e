//! Both coders against plain readings of their papers.

use imgz_bits::WordWriter;
use imgz_lz77::window::{Token, Window};
use imgz_lz77::{Lz77Error, nagumo};
use imgz_predict::{Named, Predictor, Scanner};
use imgz_raster::{Plane, PlaneMut};

fn picture(len: usize, max: u16, mut state: u32) -> Vec<u16> {
    let mut level = 0u16;
    let next = |i: usize| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        level = level.wrapping_add((state >> 16) as u16 & [0, 3, 0, 1, max][i / 90 % 5]);
        level & max
    };
    (0..len).map(next).collect()
}

/// Sections 2.3 to 2.7, sentence by sentence.
fn plain_nagumo(plane: Plane<'_, u16>, depth: u32, predictor: Named) -> Vec<u8> {
    let (max, mut bytes, mut size) = (u16::MAX >> (16 - depth), Vec::new(), 2usize);
    let (mut writer, mut scanner) = (WordWriter::new(&mut bytes), Scanner::new(plane.width(), max));
    for row in plane.rows() {
        let mut samples = Vec::new();
        scanner.row(|x, n| {
            let error = i32::from(row[x]) - i32::from(predictor.predict(n, max));
            let error = (error + (1 << (depth - 1))).rem_euclid(1 << depth) - (1 << (depth - 1));
            let fits = |bits: u32| (-(1 << bits)..1 << bits).contains(&(2 * error));
            let estimate = ((n.n - n.nw).abs() + (n.w - n.nw).abs()) / 2;
            let widths =
                ((0..).find(|&b| fits(b)).unwrap(), (0..).find(|b| estimate < 1 << b).unwrap());
            samples.push((error as u32, widths.0, widths.1));
            row[x]
        });
        let mut rest = &samples[..];
        while !rest.is_empty() {
            let len = rest.iter().take(size - 1).take_while(|s| s.1 <= s.2).count();
            writer.write(len as u32, size.ilog2());
            rest[..len].iter().for_each(|&(error, _, estimate)| writer.write(error, estimate));
            let mut all_matched = false;
            if let Some(&(error, needed, estimate)) = rest.get(len) {
                all_matched = needed <= estimate;
                let zeros =
                    if all_matched { 0 } else { needed - estimate - u32::from(len < size - 1) };
                writer.write(1 << zeros, zeros + 1);
                writer.write(error, if all_matched { estimate } else { needed - 1 });
            }
            if all_matched {
                size *= 2;
            } else if len < size / 2 {
                size = (len + 1).next_power_of_two().max(2);
            }
            rest = rest.get(len + 1..).unwrap_or_default();
        }
    }
    writer.finish();
    bytes
}

#[test]
fn nagumo_writes_the_papers_bits_and_reads_them() {
    for (seed, &predictor) in (0..).zip(Named::ALL) {
        for (depth, width, height) in
            [(8, 37, 20), (16, 200, 5), (1, 9, 40), (12, 1, 99), (8, 1, 1)]
        {
            let samples = picture(width * height, u16::MAX >> (16 - depth), seed);
            let plane = Plane::new(&samples, width, height).unwrap();
            let (mut bytes, mut decoded) = (Vec::new(), vec![0; samples.len()]);
            nagumo::encode(plane, depth, &predictor, &mut bytes).unwrap();
            assert_eq!(bytes, plain_nagumo(plane, depth, predictor), "{predictor:?} {depth}");
            let out = PlaneMut::new(&mut decoded, width, height).unwrap();
            assert_eq!(nagumo::decode(&bytes, depth, &predictor, out), Ok(&[][..]));
            assert_eq!(decoded, samples);
        }
    }
}

#[test]
fn nagumo_is_the_same_at_every_vector_level() {
    let samples = picture(3000, u16::MAX, 1);
    let plane = Plane::new(&samples, 100, 30).unwrap();
    for (_, level) in imgz_simd::levels() {
        let (mut bytes, mut decoded) = (Vec::new(), vec![0; 3000]);
        imgz_simd::with_level(level, || {
            nagumo::encode(plane, 16, &Named::Jpeg7, &mut bytes).unwrap();
            let out = PlaneMut::new(&mut decoded, 100, 30).unwrap();
            nagumo::decode(&bytes, 16, &Named::Jpeg7, out).unwrap();
        });
        assert!(bytes == plain_nagumo(plane, 16, Named::Jpeg7) && decoded == samples);
    }
}

#[test]
fn nagumo_takes_runs_longer_than_its_largest_buffer() {
    let (samples, mut bytes, mut decoded) = (vec![9; 200_000], Vec::new(), vec![0; 200_000]);
    nagumo::encode(Plane::new(&samples, 100_000, 2).unwrap(), 8, &Named::Med, &mut bytes).unwrap();
    nagumo::decode(&bytes, 8, &Named::Med, PlaneMut::new(&mut decoded, 100_000, 2).unwrap())
        .unwrap();
    assert!(decoded == samples && bytes.len() < 40);
}

#[test]
fn nagumo_refuses_bad_input() {
    let too_deep = Plane::new(&[256], 1, 1).unwrap();
    assert_eq!(nagumo::encode(too_deep, 8, &Named::Med, &mut vec![]), Err(Lz77Error::Depth));
    let decode = |bytes: &[u8]| {
        nagumo::decode(bytes, 16, &Named::Med, PlaneMut::new(&mut [0; 64], 8, 8).unwrap()).err()
    };
    assert_eq!(decode(&[]), Some(Lz77Error::Truncated));
    assert_eq!(decode(&[0; 999]), Some(Lz77Error::Corrupt));
}

#[test]
fn the_window_finds_the_textbook_tokens() {
    let mut tokens = Vec::new();
    Window::new(7, 6).tokenize(b"abrarrarrad", |t| tokens.push((t.distance, t.len, t.next)));
    assert_eq!(tokens[5..], [(3, 5, b'd')]);
}

#[test]
fn window_tokens_keep_their_limits_and_replay() {
    let symbols = picture(150_000, 15, 3);
    for (search, lookahead) in [(0, 0), (1, 9), (300, 2), (u16::MAX, u16::MAX)] {
        let mut replayed = Vec::new();
        Window::new(search, lookahead).with_tries(8).tokenize(&symbols, |token| {
            assert!(token.distance <= search && token.len <= lookahead);
            token.replay(&mut replayed).unwrap();
        });
        assert!(replayed == symbols);
    }
    assert_eq!(
        Token { distance: 2, len: 1, next: 0 }.replay(&mut vec![0]),
        Err(Lz77Error::Corrupt)
    );
}

#[test]
fn bytes_agree_with_lz4_and_damage_stays_within_the_limit() {
    use imgz_lz77::{Lz77Error, compress, decompress};
    let text =
        |len: usize, period: usize| (0..len).map(move |at| ((at % period).pow(3) / 7 % 251) as u8);
    for (len, period) in
        (0..40).chain([999, 200_000]).flat_map(|len| [1, 3, 50, 70_000].map(|period| (len, period)))
    {
        let bytes: Vec<u8> = text(len, period).collect();
        let (ours, mut theirs) = (compress(&bytes), Vec::new());
        imgz_bits::write_varint(&mut theirs, len as u64);
        assert!(lz4_flex::block::decompress(&ours[theirs.len()..], len).unwrap() == bytes);
        theirs.extend(lz4_flex::block::compress(&bytes));
        assert!(
            decompress(&ours, len).unwrap() == bytes && decompress(&theirs, len).unwrap() == bytes
        );
    }
    let stream = compress(&text(999, 50).collect::<Vec<_>>());
    assert_eq!(decompress(&stream, 998), Err(Lz77Error::Limit));
    for bit in 0..8 * stream.len() {
        let mut damaged = stream.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(decompress(&damaged, 2000).map_or(true, |bytes| bytes.len() == 999));
        assert!(decompress(&stream[..bit / 8], 2000).is_err());
    }
}
