use imgz_lzw::{CodeWriter, Dialect, Ending, LzwError, decode, encode};
use weezl::{BitOrder, decode::Decoder, encode::Encoder};

use crate::walk;

fn check(symbols: &[u8], dialect: Dialect, mut their_encoder: Encoder, mut their_decoder: Decoder) {
    let mut ours = Vec::new();
    encode(symbols, dialect, &mut ours).unwrap();
    assert!(ours.len() <= dialect.max_encoded_len(symbols.len()));
    assert_eq!(their_decoder.decode(&ours).unwrap(), symbols);
    for stream in [ours, their_encoder.encode(symbols).unwrap()] {
        let mut out = vec![0xAA; symbols.len()];
        let decoded = decode(&stream, dialect, &mut out).unwrap();
        assert_eq!(out, symbols);
        assert_eq!((decoded.read(), decoded.written()), (stream.len(), symbols.len()));
        assert_eq!(decoded.ending(), Ending::EndCode);
    }
}

#[test]
fn both_dialects_agree_with_weezl() {
    // The short lengths end a stream on each side of the first changes of width.
    for len in (0..300).chain(3830..3900).chain([100_000]) {
        for (step, calm) in [(100, 1), (1, 1), (2, 40), (0, 1)] {
            let (encoder, decoder) =
                (Encoder::with_tiff_size_switch, Decoder::with_tiff_size_switch);
            let symbols = walk(len, 256, step, calm);
            check(&symbols, Dialect::TIFF, encoder(BitOrder::Msb, 8), decoder(BitOrder::Msb, 8));
            for bits in [2, 5, 8] {
                let (encoder, decoder) =
                    (Encoder::new(BitOrder::Lsb, bits), Decoder::new(BitOrder::Lsb, bits));
                check(
                    &walk(len, 1 << bits, step, calm),
                    Dialect::gif(bits).unwrap(),
                    encoder,
                    decoder,
                );
            }
        }
    }
}

#[test]
fn the_example_in_the_tiff_specification() {
    let mut stream = Vec::new();
    encode(&[7, 7, 7, 8, 8, 7, 7, 6, 6], Dialect::TIFF, &mut stream).unwrap();
    let bits: String = stream.iter().map(|byte| format!("{byte:08b}")).collect();
    let expected: String =
        [256, 7, 258, 8, 8, 258, 6, 6, 257].map(|code| format!("{code:09b}")).concat();
    assert!(bits.starts_with(&expected));
}

#[test]
fn a_short_output_or_input_gives_a_prefix() {
    let symbols = walk(600, 4, 1, 30);
    let (dialect, mut stream) = (Dialect::gif(2).unwrap(), Vec::new());
    encode(&symbols, dialect, &mut stream).unwrap();
    for len in 0..symbols.len() {
        let mut out = vec![9; len];
        assert_eq!(decode(&stream, dialect, &mut out).unwrap().ending(), Ending::OutputFull);
        assert_eq!(out, symbols[..len]);
    }
    for len in 0..stream.len() {
        let mut out = vec![9; symbols.len()];
        let decoded = decode(&stream[..len], dialect, &mut out).unwrap();
        assert_eq!(decoded.ending(), Ending::InputEnded);
        assert_eq!(out[..decoded.written()], symbols[..decoded.written()]);
    }
}

#[test]
fn a_full_table_stays_in_use() {
    let (dialect, mut stream) = (Dialect::gif(8).unwrap(), Vec::new());
    let mut writer = CodeWriter::new(dialect, &mut stream);
    (0..6000).for_each(|n| writer.write(n % 251));
    writer.write(4095);
    writer.finish();
    let mut out = vec![0; 6002];
    assert_eq!(decode(&stream, dialect, &mut out).unwrap().written(), 6002);
    assert_eq!(out, Decoder::new(BitOrder::Lsb, 8).decode(&stream).unwrap());
}

#[test]
fn bad_input_is_an_error() {
    assert_eq!(Dialect::gif(0), Err(LzwError::CodeSize(0)));
    assert_eq!(Dialect::gif(12), Err(LzwError::CodeSize(12)));
    assert_eq!(encode(&[4], Dialect::gif(2).unwrap(), &mut Vec::new()), Err(LzwError::Symbol(4)));
    for (bits, code, error) in [(8, 258, LzwError::Code(258)), (9, 300, LzwError::Symbol(300))] {
        let (dialect, mut stream) = (Dialect::gif(bits).unwrap(), Vec::new());
        let mut writer = CodeWriter::new(dialect, &mut stream);
        writer.write(code);
        writer.finish();
        assert_eq!(decode(&stream, dialect, &mut [0; 9]), Err(error));
    }
}

#[test]
fn damaged_streams_decode_as_weezl_decodes_them() {
    let (dialect, mut stream) = (Dialect::gif(3).unwrap(), Vec::new());
    encode(&walk(3000, 8, 1, 9), dialect, &mut stream).unwrap();
    for bit in 8..stream.len() * 8 {
        let mut damaged = stream.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let mut out = vec![0; 100_000];
        let ours = decode(&damaged, dialect, &mut out)
            .ok()
            .filter(|decoded| decoded.ending() == Ending::EndCode);
        let theirs = Decoder::new(BitOrder::Lsb, 3).decode(&damaged).ok();
        assert_eq!(ours.map(|decoded| &out[..decoded.written()]), theirs.as_deref(), "bit {bit}");
    }
}
