//! Streams from other encoders, and from no sane encoder, must come back bit for bit.

mod segments;

use std::io::Write;

use imgz_bits::{ByteReader, WordWriter};
use imgz_recode::{RecodeError, Recoder, Scheme};

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }
}

/// Noise, runs and repeats, as in a filtered picture.
fn picture(len: usize, seed: u64) -> Vec<u8> {
    let (mut random, mut data) = (Random(seed), vec![0]);
    while data.len() < len {
        match random.below(40) {
            0 => data.resize(data.len() + random.below(300), random.below(2) as u8),
            1..4 => {
                let from = random.below(data.len());
                data.extend_from_within(from..data.len().min(from + random.below(40)));
            }
            _ => data.extend((0..8).map(|_| (random.below(4) * random.below(5)) as u8)),
        }
    }
    data.truncate(len);
    data
}

fn zlib(plain: &[u8], level: u32) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(level));
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

fn zopfli(plain: &[u8]) -> Vec<u8> {
    let options = zopfli::Options { iteration_count: 2.try_into().unwrap(), ..Default::default() };
    let mut stream = Vec::new();
    zopfli::compress(options, zopfli::Format::Zlib, plain, &mut stream).unwrap();
    stream
}

fn tiff_lzw(plain: &[u8]) -> Vec<u8> {
    weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(plain).unwrap()
}

/// Takes the stream apart and restores it with another recoder. Returns the corrections.
fn check(recoder: &mut Recoder, scheme: Scheme, stream: &[u8], expected: &[u8]) -> Vec<u8> {
    let (mut plain, mut corrections, mut again) = (vec![9], vec![9], vec![9]);
    let used = recoder.undo(scheme, stream, expected.len(), &mut plain, &mut corrections);
    assert_eq!(used, Ok(stream.len()));
    assert!(plain[1..] == *expected);
    Recoder::default().redo(scheme, expected, &corrections[1..], stream.len(), &mut again).unwrap();
    assert!(again[1..] == *stream);
    corrections.split_off(1)
}

#[test]
fn zlib_costs_next_to_nothing_at_every_level() {
    let mut recoder = Recoder::default();
    for len in [0, 1, 5, 700, 8000, 300_000] {
        let plain = picture(len, 1);
        for level in 0..=9 {
            let stream = zlib(&plain, level);
            let price = check(&mut recoder, Scheme::Zlib, &stream, &plain).len();
            assert!(price <= 16 + stream.len() / 100, "level {level}, {len} bytes: {price}");
            check(&mut recoder, Scheme::Deflate, &stream[2..stream.len() - 4], &plain);
        }
    }
}

#[test]
fn other_deflate_encoders_cost_a_fraction_of_their_streams() {
    let plain = picture(60_000, 2);
    let mut streams = vec![zopfli(&plain), fdeflate::compress_to_vec(&plain)];
    streams.extend([1, 3, 6, 10].map(|n| miniz_oxide::deflate::compress_to_vec_zlib(&plain, n)));
    for (index, stream) in streams.iter().enumerate() {
        let price = check(&mut Recoder::default(), Scheme::Zlib, stream, &plain).len();
        assert!(price < stream.len() / 4, "encoder {index}: {price} of {}", stream.len());
    }
}

#[test]
fn a_fresh_stream_is_as_good_as_level_six_and_free() {
    let mut recoder = Recoder::default();
    for plain in [picture(0, 8), picture(1, 8), picture(300_000, 8)] {
        let (mut stream, mut expanded) = (Vec::new(), Vec::new());
        recoder.compress_zlib(&plain, &mut stream).unwrap();
        assert!(miniz_oxide::inflate::decompress_to_vec_zlib(&stream).unwrap() == plain);
        assert!(stream.len() <= zlib(&plain, 6).len() * 101 / 100 + 16);
        assert!(check(&mut recoder, Scheme::Zlib, &stream, &plain).len() < 12);
        let used = recoder.expand(Scheme::Zlib, &stream, usize::MAX, &mut expanded);
        assert!(used == Ok(stream.len()) && expanded == plain);
        *stream.last_mut().unwrap() ^= 1;
        assert!(recoder.expand(Scheme::Zlib, &stream, usize::MAX, &mut expanded).is_err());
    }
}

#[test]
fn flushes_and_a_wrong_checksum_come_back() {
    let plain = picture(20_000, 3);
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(6));
    for row in plain.chunks(900) {
        encoder.write_all(row).unwrap();
        encoder.flush().unwrap();
    }
    let mut stream = encoder.finish().unwrap();
    *stream.last_mut().unwrap() ^= 1;
    check(&mut Recoder::default(), Scheme::Zlib, &stream, &plain);
}

#[test]
fn the_longest_match_keeps_its_spelling_and_padding_its_bits() {
    let mut stream = Vec::new();
    let mut writer = WordWriter::new(&mut stream);
    let code = |bits: u32, len: u32| (bits.reverse_bits() >> (32 - len), len);
    let (literal, distance) = (code(0x30, 8), (0, 5));
    let fields = [(3, 3), literal, code(0xc4, 8), (31, 5), distance, code(0xc5, 8), distance];
    fields.into_iter().chain([(0, 7), (0b101, 7)]).for_each(|(bits, len)| writer.write(bits, len));
    writer.finish();
    check(&mut Recoder::default(), Scheme::Deflate, &stream, &[0; 517]);
}

#[test]
fn greedy_lzw_costs_next_to_nothing() {
    let mut recoder = Recoder::default();
    for len in [0, 1, 3000, 200_000] {
        let plain = picture(len, 4);
        assert!(check(&mut recoder, Scheme::TiffLzw, &tiff_lzw(&plain), &plain).len() < 12);
        for code_size in [4, 8] {
            let mut encoder = weezl::encode::Encoder::new(weezl::BitOrder::Lsb, code_size);
            let stream = encoder.encode(&plain).unwrap();
            assert!(check(&mut recoder, Scheme::GifLzw { code_size }, &stream, &plain).len() < 12);
        }
    }
}

/// Random valid codes: phrases that are not greedy, twins, early and deferred clears, no end code.
#[test]
fn any_sequence_of_lzw_codes_comes_back() {
    let mut recoder = Recoder::default();
    for (seed, clear_every) in [(1, 7), (2, 900), (3, 100_000)] {
        let (mut random, mut stream, mut newest) = (Random(seed), Vec::new(), 5usize);
        let mut writer = WordWriter::new(&mut stream);
        for _ in 0..6000 {
            let code = match random.below(newest.min(4095) - 1) {
                _ if random.below(clear_every) == 0 => 4,
                code => code + 2 * usize::from(code > 3),
            };
            writer.write(code as u32, (newest.ilog2() + 1).min(12));
            newest = if code == 4 { 5 } else { newest + 1 };
        }
        writer.finish();
        let mut plain = Vec::new();
        weezl::decode::Decoder::new(weezl::BitOrder::Lsb, 2)
            .into_vec(&mut plain)
            .decode(&stream)
            .status
            .unwrap();
        check(&mut recoder, Scheme::GifLzw { code_size: 2 }, &stream, &plain);
    }
}

#[test]
fn packbits_comes_back_however_it_is_packed() {
    // The example in TIFF 6.0, section 9.
    let stream = b"\xfe\xaa\x02\x80\x00\x2a\xfd\xaa\x03\x80\x00\x2a\x22\xf7\xaa";
    let plain = [&[0xaa; 3][..], b"\x80\x00\x2a", &[0xaa; 4], b"\x80\x00\x2a\x22", &[0xaa; 10]];
    let mut recoder = Recoder::default();
    let scheme = Scheme::PackBits { row_bytes: 0 };
    assert_eq!(check(&mut recoder, scheme, stream, &plain.concat()).len(), 1);

    let (mut random, mut stream, mut plain) = (Random(5), Vec::new(), Vec::new());
    for _ in 0..500 {
        let len = 1 + random.below(128);
        stream.resize(stream.len() + random.below(9) / 8, 128);
        if len > 1 && random.below(2) == 0 {
            stream.extend([(257 - len) as u8, 0]);
            plain.resize(plain.len() + len, 0);
        } else {
            stream.push(len as u8 - 1);
            stream.extend((0..len).map(|_| random.below(2) as u8));
            plain.extend(&stream[stream.len() - len..]);
        }
    }
    for row_bytes in [0, 1, 100] {
        check(&mut recoder, Scheme::PackBits { row_bytes }, &stream, &plain);
    }
}

fn small_streams(plain: &[u8]) -> Vec<(Scheme, Vec<u8>)> {
    let packed = plain.chunks(100).flat_map(|row| [&[99], row].concat()).collect();
    vec![
        (Scheme::Zlib, zlib(plain, 1)),
        (Scheme::Zlib, zlib(plain, 6)),
        (Scheme::Zlib, zopfli(plain)),
        (Scheme::TiffLzw, tiff_lzw(plain)),
        (Scheme::PackBits { row_bytes: 100 }, packed),
    ]
}

#[test]
fn a_damaged_stream_is_refused_or_comes_back_as_it_is() {
    let (mut recoder, mut random, mut accepted) = (Recoder::default(), Random(6), 0);
    for (scheme, stream) in small_streams(&picture(1500, 6)) {
        for _ in 0..400 {
            let mut stream = stream.clone();
            let at = random.below(stream.len());
            stream[at] ^= 1 << random.below(8);
            let (mut plain, mut corrections, mut again) = (Vec::new(), Vec::new(), Vec::new());
            if let Ok(len) = recoder.undo(scheme, &stream, 4000, &mut plain, &mut corrections) {
                recoder.redo(scheme, &plain, &corrections, len, &mut again).unwrap();
                assert!(again == stream[..len]);
                accepted += 1;
            } else {
                assert!(plain.is_empty() && corrections.is_empty());
            }
        }
    }
    assert!(accepted > 500);
}

#[test]
fn wrong_corrections_stay_within_the_limit() {
    let (mut recoder, mut random, plain) = (Recoder::default(), Random(7), picture(1500, 7));
    for (scheme, stream) in small_streams(&plain) {
        let right = check(&mut recoder, scheme, &stream, &plain);
        for _ in 0..600 {
            let mut wrong = right[..random.below(right.len() + 1)].to_vec();
            wrong.extend((0..random.below(60)).map(|_| random.below(256) as u8));
            let mut out = Vec::new();
            let (plain, mut fresh) = (&plain[random.below(2)..], Vec::new());
            let result = recoder.redo(scheme, plain, &wrong, 3000, &mut out);
            // What a recoder did before must never show.
            assert_eq!(result, Recoder::default().redo(scheme, plain, &wrong, 3000, &mut fresh));
            assert!(out == fresh);
            assert!(out.len() <= if result.is_ok() { 3000 } else { 0 });
        }
    }
}

#[test]
fn limits_and_truncation_are_errors() {
    let (mut recoder, plain) = (Recoder::default(), [7; 5000]);
    let stream = zlib(&plain, 6);
    let corrections = check(&mut recoder, Scheme::Zlib, &stream, &plain);
    let redone = recoder.redo(Scheme::Zlib, &plain, &corrections, stream.len() - 1, &mut vec![]);
    assert_eq!(redone, Err(RecodeError::TooLarge));
    let mut undo =
        |bytes, limit| recoder.undo(Scheme::Zlib, bytes, limit, &mut vec![], &mut vec![]);
    assert_eq!(undo(&stream, 4999), Err(RecodeError::TooLarge));
    for len in 0..stream.len() {
        assert_eq!(undo(&stream[..len], 5000), Err(RecodeError::Truncated));
    }
}

#[test]
fn schemes_keep_their_stored_form() {
    let schemes =
        [Scheme::Zlib, Scheme::GifLzw { code_size: 5 }, Scheme::PackBits { row_bytes: 300 }];
    let mut bytes = Vec::new();
    schemes.iter().for_each(|scheme| scheme.write(&mut bytes));
    assert_eq!(bytes, [6, 3, 5, 4, 0xac, 2]);
    let mut reader = ByteReader::new(&bytes);
    assert!(schemes.iter().all(|&scheme| Scheme::read(&mut reader) == Ok(scheme)));
    assert_eq!(Scheme::read(&mut ByteReader::new(&[7])), Err(RecodeError::UnknownScheme(7)));
}
